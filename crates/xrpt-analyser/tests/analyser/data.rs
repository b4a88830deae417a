//! Generated models with collections, against a direct reading of them: steps, coverage, proofs, lengths and mutants.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rayon::prelude::*;
use xrpt_artifact::{Artifact, Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::data::CellRole;
use xrpt_model::{Kill, Model, Mutant, Reply, Scope, Slot, State, Stimulus, TransitionId, TrapId};
use xrpt_plan::{Kind, Options};
use xrpt_solver::{Prefer, Stepper};
use xrpt_source::Source;
use xrpt_testkit::data::{self, Datum, Sample, Store};

use crate::support::{Run, analyse, analyse_for_walk, analyse_in_shards, proofs, run_against, simulate};

type Explored = Vec<(Store, Vec<data::Step>)>;

/// The samples that have at most `most` states and more than a few, each with its seed.
fn samples(count: u64, most: usize) -> impl ParallelIterator<Item = (u64, Sample, Explored)> {
    xrpt_testkit::seeds(count).into_par_iter().filter_map(move |seed| {
        let sample = data::sample(seed, seed % 5 == 0);
        // Two members that are written out may be refused as never equal.
        if let Err(errors) = xrpt_formats::load(&Source::new("model.toml", &sample.text()), &[]) {
            let text = xrpt_source::render(&errors, false);
            assert!(errors.iter().all(|error| error.message.contains("can never be a member")), "seed {seed}: {text}");
            return None;
        }
        let explored = sample.explore(most).filter(|states| states.len() > 3)?;
        Some((seed, sample, explored))
    })
}

fn state_of(model: &Model, store: &Store) -> State {
    State { location: model.initial, values: Datum::to_cells(store, &model.variable_fields()) }
}

fn taken_of(model: &Model, step: &data::Step) -> Taken {
    let (transition, own) = (TransitionId::new(step.transition), &model.transitions[step.transition]);
    let output = Datum::to_cells(step.output.as_slice(), &model.output_fields(own.output));
    Taken { transition, input: Datum::to_cells(&step.input, &model.input_fields(own.input)), output }
}

#[test]
fn steps_and_the_solver_agree_with_a_direct_reading() {
    let check = |(seed, sample, explored): (u64, Sample, Explored)| {
        let (model, goal) = xrpt_testkit::load(&sample.text(), "wanted");
        let stepper = Stepper::new(&model);
        assert_eq!(state_of(&model, &sample.start()), model.initial_state(), "seed {seed}");
        let inputs: BTreeSet<_> =
            explored.iter().flat_map(|own| &own.1).map(|step| taken_of(&model, step).stimulus(&model)).collect();
        for (store, steps) in explored.iter().step_by(explored.len().div_ceil(40)) {
            let (state, what) = (state_of(&model, store), format!("seed {seed} in {store:?}"));
            assert!(model.unused_cells_are_least().holds(&Scope::new(&state.values, &[], &[])), "{what}");
            for step in steps {
                let Taken { transition, input, output } = taken_of(&model, step);
                assert_eq!(
                    model.step(&state, transition, &input, &output),
                    Ok(state_of(&model, &step.after)),
                    "{what}"
                );
                let hits = goal.hits(state.location, transition, &Scope::new(&state.values, &input, &output));
                assert_eq!(Vec::from_iter(hits.iter().map(|trap| trap.index())), step.hits, "{what}");
            }
            let enabled: BTreeSet<_> = steps.iter().map(|step| step.transition).collect();
            for id in model.transition_ids() {
                let is_enabled = stepper.enabled(id, &state.values).solve(Prefer::High).found().is_some();
                assert_eq!(is_enabled, enabled.contains(&id.index()), "{what}, t{id}");
            }
            for response in
                inputs.iter().flat_map(|own| stepper.outcomes(&state, own).map(move |response| (own, response)))
            {
                let (Stimulus { input, params }, own) = response;
                let (input, output) = (model.input_fields(*input), model.output_fields(own.reply.output));
                let chosen = Datum::of_cells(&output, &own.reply.params).pop();
                let step = sample.step(store, own.transition.index(), &Datum::of_cells(&input, params), chosen);
                assert_eq!(
                    step.map(|step| state_of(&model, &step.after)),
                    Some(own.state),
                    "{what}, t{}",
                    own.transition
                );
            }
        }
    };
    assert!(samples(400, 3_000).map(check).count() > 150);
}

/// The traps that a step covers, in the goal `wanted` or else in `transitions`.
fn hits(step: &data::Step, goal: &str) -> Vec<usize> {
    if goal == "wanted" { step.hits.clone() } else { vec![step.transition] }
}

/// The fewest inputs and resets that cover all of `traps`, with a helpful SUT.
fn shortest(explored: &Explored, goal: &str, traps: &BTreeSet<usize>) -> usize {
    let (nodes, all): (BTreeMap<_, _>, usize) =
        (explored.iter().map(|own| &own.0).zip(0..).collect(), traps.iter().map(|trap| 1 << trap).sum());
    let (mut queue, mut seen) = (VecDeque::from([(0, 0, 0)]), BTreeSet::new());
    loop {
        let (node, covered, length): (usize, usize, _) = queue.pop_front().unwrap();
        if covered & all == all {
            return length;
        }
        let after = |step: &data::Step| {
            (nodes[&step.after], hits(step, goal).iter().fold(covered, |set, trap| set | 1 << trap))
        };
        let next = explored[node].1.iter().map(after).chain([(0, covered)]);
        queue.extend(next.filter(|own| seen.insert(*own)).map(|(node, covered)| (node, covered, length + 1)));
    }
}

/// What the direct reading sees a run cover.
fn covered(sample: &Sample, model: &Model, run: &Run, goal: &str) -> BTreeSet<TrapId> {
    let (mut store, mut covered) = (sample.start(), BTreeSet::new());
    for step in &run.trace {
        let Step::Take(Taken { transition, input, output }) = step else {
            store = sample.start();
            continue;
        };
        let own = &model.transitions[*transition];
        let (input, chosen) = (
            Datum::of_cells(&model.input_fields(own.input), input),
            Datum::of_cells(&model.output_fields(own.output), output).pop(),
        );
        let step = sample.step(&store, transition.index(), &input, chosen).unwrap();
        covered.extend(hits(&step, goal).into_iter().map(TrapId::new));
        store = step.after;
    }
    covered
}

#[test]
fn proofs_lengths_and_coverage_agree_with_brute_force() {
    let check = |(seed, sample, explored): (u64, Sample, Explored)| {
        let goal = ["wanted", "transitions"][seed as usize / 4 % 2];
        let artifact = analyse(&sample.text(), goal);
        let reachable: BTreeSet<_> = explored.iter().flat_map(|own| &own.1).flat_map(|step| hits(step, goal)).collect();
        for (trap, found) in artifact.analysis.traps.iter().enumerate() {
            assert_eq!(found.proof.is_none(), reachable.contains(&trap), "seed {seed}, trap {trap}: {:?}", found.proof);
        }
        let stepper = Stepper::new(&artifact.model);
        let open: Vec<_> = xrpt_plan::undecided_traps(&artifact, &stepper).iter().map(|trap| trap.index()).collect();
        let best = shortest(&explored, goal, &reachable.iter().copied().filter(|trap| !open.contains(trap)).collect());
        assert!(artifact.plans.at_least <= best as u64, "seed {seed}: the bound is above {best}");
        for kind in Kind::ALL {
            let run = simulate(&artifact, Options { kind, seed, retries: Some(20), ..Options::default() });
            assert_eq!(
                (covered(&sample, &artifact.model, &run, goal), run.failed),
                (run.covered.clone(), false),
                "seed {seed}, {kind:?}"
            );
            if kind == Kind::Plan && !sample.has_choices() && seed % 5 != 0 {
                assert_eq!((run.met, run.length()), (true, best), "seed {seed}: {:?}", run.discarded);
            }
        }
        proofs(&artifact).len()
    };
    assert!(samples(120, 1_000).map(check).sum::<usize>() > 20);
}

#[test]
fn the_traps_of_built_in_goals_are_proved_unreachable_only_if_they_are() {
    let check = |(seed, sample, explored): (u64, Sample, Explored)| {
        let artifact = analyse(&sample.text(), ["boundaries", "conditions"][seed as usize % 3 / 2]);
        let Artifact { model, goal, analysis, .. } = &artifact;
        // The model may have a ghost variable more, so its own steps have to say what the states are.
        let (plain, mut reached) = (xrpt_testkit::load(&sample.text(), "transitions").0, BTreeSet::new());
        let (mut pending, mut seen) = (vec![model.initial_state()], BTreeSet::new());
        while let Some(state) = pending.pop().filter(|_| seen.len() < 4 * explored.len()) {
            for step in sample.steps(&Datum::of_cells(&plain.variable_fields(), &state.values)) {
                let Taken { transition, input, output } = taken_of(model, &step);
                reached.extend(goal.hits(state.location, transition, &Scope::new(&state.values, &input, &output)));
                pending.extend(
                    Some(model.step(&state, transition, &input, &output).unwrap())
                        .filter(|after| seen.insert(after.clone())),
                );
            }
        }
        for &trap in &reached {
            assert_eq!(analysis.traps[trap].proof, None, "seed {seed}, `{}`", goal.traps()[trap].name);
        }
        let run = simulate(&artifact, Options { seed, retries: Some(20), ..Options::default() });
        assert!(!run.failed && (run.met || sample.has_choices() || seed % 5 == 0), "seed {seed}: {:?}", run.discarded);
        proofs(&artifact).len()
    };
    assert!(samples(48, 300).map(check).sum::<usize>() > 20);
}

/// What a program with the slip answers, and its state then. Its collections hold as much as their cells have room for.
fn answers(model: &Model, mutant: &Mutant, state: &State, stimulus: &Stimulus) -> Vec<(Reply, Option<State>, bool)> {
    let scope = Scope::new(&state.values, &stimulus.params, &[]);
    let answer = |&id: &TransitionId| {
        let own =
            Some(mutant.replacement(id).unwrap_or(&model.transitions[id])).filter(|own| own.guard.holds(&scope))?;
        let params: Vec<_> =
            own.values.iter().map(|value| value.as_ref().map_or(-1, |value| value.value(&scope) as i64)).collect();
        let (scope, mut after) = (Scope { output: &params, ..scope }, state.clone());
        own.update.iter().for_each(|(variable, value)| after.values[*variable] = value.value(&scope) as i64);
        let is_typed = model.variables.iter().zip(&after.values).all(|(variable, &value)| variable.ty.contains(value))
            && model.parameters_of(own.output).iter().zip(&params).all(|(own, &value)| own.ty.contains(value));
        let has_room = |(at, &value): (usize, &i64)| match model.cell(None, Slot::Variable(at)).map(|cell| cell.role) {
            Some(CellRole::Size(room)) => value <= room as i64,
            _ => value.abs() < 8 || model.is_token(None, Slot::Variable(at)),
        };
        let is_followed = after.values.iter().enumerate().all(has_room);
        own.expect
            .holds(&scope)
            .then(|| (Reply { output: own.output, params: params.clone() }, is_followed.then_some(after), is_typed))
    };
    model.answering(state.location, stimulus.input).iter().filter_map(answer).collect()
}

/// Whether a program with the slip, which checks its ranges, never fails. It looks at a few thousand pairs of states.
fn conforms(sample: &Sample, model: &Model, mutant: &Mutant) -> bool {
    let start = (model.initial_state(), model.initial_state());
    let (mut pending, mut seen) = (VecDeque::from([start]), BTreeSet::new());
    while let Some((expected, actual)) = pending.pop_front().filter(|_| seen.len() < 2_000) {
        for step in sample.steps(&Datum::of_cells(&model.variable_fields(), &expected.values)) {
            let taken = taken_of(model, &step);
            let mut own = answers(model, mutant, &actual, &taken.stimulus(model));
            own.retain(|answer| answer.2);
            if own.is_empty() || own.iter().any(|answer| answer.0 != taken.reply(model)) {
                return false;
            }
            let pairs = own.into_iter().filter_map(|answer| Some((state_of(model, &step.after), answer.1?)));
            pending.extend(pairs.filter(|pair| seen.insert(pair.clone())));
        }
    }
    true
}

/// Whether a program with the slip could have given all the replies of `run`, where a widened guard wins.
fn could_pass(model: &Model, mutant: &Mutant, run: &Run) -> bool {
    let mut state = Some(model.initial_state());
    run.trace.iter().all(|step| {
        let (Step::Take(taken), Some(before)) = (step, state.take()) else {
            state = (*step == Step::Reset).then(|| model.initial_state());
            return true;
        };
        let mut own = answers(model, mutant, &before, &taken.stimulus(model));
        own.retain(|answer| answer.2 || mutant.kill == Kill::PastRange);
        let is_widened = |id: TransitionId| {
            let own = &model.transitions[id];
            own.input == taken.stimulus(model).input && !own.guard.holds(&Scope::new(&before.values, &taken.input, &[]))
        };
        let wins = |answer: &(Reply, _, _)| {
            mutant.changes().any(|(id, changed)| changed.output == answer.0.output && is_widened(id))
        };
        if own.iter().any(wins) && mutant.kill == Kill::Sure {
            own.retain(wins);
        }
        let is_right = !own.is_empty() && own.iter().all(|answer| answer.0 == taken.reply(model));
        state = own.pop().and_then(|answer| answer.1);
        is_right
    })
}

#[test]
fn equivalent_mutants_conform_and_killed_ones_cannot_pass() {
    let check = |(seed, sample, _): (u64, Sample, Explored)| {
        let (artifact, mut counts) = (analyse(&sample.text(), "faults"), [0; 3]);
        let (model, run) = (&artifact.model, simulate(&artifact, Options { seed, ..Options::default() }));
        for (id, trap) in TrapId::enumerate(artifact.goal.traps()) {
            let (mutant, what) = (trap.mutant.as_ref().unwrap(), format!("seed {seed}, `{}`", trap.name));
            // One that answers with another label chooses its values, which the reading above cannot follow.
            if mutant.changed.has_free_outputs() {
                continue;
            }
            let kind = match (&artifact.analysis.traps[id].proof, run.covered.contains(&id)) {
                (Some(_), is_covered) => {
                    (assert!(!is_covered && conforms(&sample, model, mutant), "{what} is not equivalent"), 0).1
                }
                (None, true) => {
                    (assert!(mutant.kill == Kill::ByChance || !could_pass(model, mutant, &run), "{what} passes"), 1).1
                }
                (None, false) => (println!("{what}: {:?}", run.discarded.get(&id)), 2).1,
            };
            counts[kind] += 1;
        }
        counts
    };
    let plain = samples(60, 120).filter(|(seed, sample, _)| seed % 5 != 0 && !sample.has_choices());
    let counts = plain.map(check).reduce(|| [0; 3], |a, b| [0, 1, 2].map(|kind| a[kind] + b[kind]));
    println!("equivalent, killed, open: {counts:?}");
    assert!(counts[0].min(counts[1]) > 100 && counts[2] * 50 < counts[0] + counts[1], "{counts:?}");
}

#[test]
fn thorough_passes_a_correct_sut_and_no_mutant_that_it_has_killed() {
    let check = |(seed, sample, _): (u64, Sample, Explored)| {
        let (artifact, mut killed) = (analyse(&sample.text(), "thorough"), 0);
        let (model, run) = (&artifact.model, simulate(&artifact, Options { seed, ..Options::default() }));
        assert!(!run.failed && run.met, "seed {seed}: {:?}", run.discarded);
        for (id, trap) in TrapId::enumerate(artifact.goal.traps()) {
            let Some(mutant) = trap.mutant.as_ref().filter(|own| !own.changed.has_free_outputs()) else { continue };
            let what = format!("seed {seed}, `{}`", trap.name);
            if trap.name.starts_with("unmodelled/") {
                assert!(run.covered.contains(&id) && artifact.analysis.traps[id].proof.is_none(), "{what} is open");
                killed += 1;
            }
            let is_ruled_out = run.covered.contains(&id) && mutant.kill != Kill::ByChance;
            assert!(!is_ruled_out || !could_pass(model, mutant, &run), "{what} passes");
        }
        killed
    };
    let plain = samples(16, 120).filter(|(seed, sample, _)| seed % 5 != 0 && !sample.has_choices());
    let killed: usize = plain.map(check).sum();
    assert!(killed > 20, "{killed}");
}

#[test]
fn thorough_shares_steps_and_catches_what_faults_misses() {
    let model = lru(2);
    let artifact = analyse(&model, "thorough");
    let steps = |artifact: &xrpt_artifact::Artifact| artifact.plans.length(&artifact.goal).0;
    let with_route = artifact.plans.mutant_tests.iter().flat_map(|test| &test.kills).map(|kill| kill.0);
    assert!(
        artifact
            .goal
            .reported()
            .all(|trap| artifact.analysis.traps[trap].proof.is_some() || with_route.clone().any(|own| own == trap))
    );
    assert!(steps(&artifact) < 400, "{}", steps(&artifact));
    assert!(artifact.to_bytes() == analyse_in_shards(&model, "thorough", 2).to_bytes());
    for name in ["ask: does to cache what hit does", "after pop with cache has one, store: takes no last entry"] {
        let id =
            TrapId::new(artifact.goal.traps().iter().position(|own| own.name == format!("unmodelled/{name}")).unwrap());
        assert!(simulate(&artifact, Options::default()).covered.contains(&id), "{name}");
    }
}

#[test]
fn the_walk_of_thorough_is_legal_whatever_the_sut_chooses() {
    let check = |(seed, sample, _): (u64, Sample, Explored)| {
        let run = simulate(&analyse(&sample.text(), "thorough"), Options { seed, ..Options::default() });
        assert!(!run.failed && run.length() as u64 >= Limits::THOROUGH_CALLS, "seed {seed}: {}", run.length());
    };
    assert!(samples(4, 120).filter(|own| own.1.has_choices()).map(check).count() > 0);
}

/// The SUT remembers its last answer to `Has`, and only `Pop` forgets to drop it.
#[test]
fn the_walk_of_thorough_catches_state_that_no_mutant_has() {
    let (model, drop) = (lru(3), ", update.asked = 0, update.cache");
    let stale = (model.replace(", update.cache", drop))
        .replace("update.asked = 0, update.cache = \"without(k)\" ", "update.cache = \"without(k)\" ")
        .replace("[definitions]", "asked = { type = '0..4' }\nanswer = { type = 'bool' }\n[definitions]")
        .replace("\"has(k)\" }", "'asked == k ? answer : has(k)', update = { asked = 'k', answer = 'has(k)' } }");
    let artifact = analyse(&model, "thorough");
    assert!(run_against(&artifact, &stale).failed);
    assert!(
        !run_against(&artifact, &stale.replace(", update.cache = \"without(k)\" ", &format!("{drop} = 'without(k)' ")))
            .failed
    );
}

#[test]
fn the_guided_walk_takes_only_steps_that_a_direct_reading_has() {
    let check = |(seed, sample, _): (u64, Sample, Explored)| {
        let artifact = analyse_for_walk(&sample.text());
        let run = simulate(&artifact, Options { seed, may_reset: seed % 3 > 0, ..Options::default() });
        assert!(!run.failed && run.covered == covered(&sample, &artifact.model, &run, "transitions"), "seed {seed}");
        run.length()
    };
    assert!(samples(24, 3_000).map(check).filter(|&length| length >= 420).count() >= 5);
}

/// A SUT may keep what belongs to a token after it has let go of it.
#[test]
fn the_guided_walk_sends_tokens_that_are_held_and_tokens_that_were() {
    let artifact = analyse_for_walk(&xrpt_testkit::fixture("blog"));
    let (model, run) = (&artifact.model, simulate(&artifact, Options::default()));
    let (mut state, mut once, mut counts) = (model.initial_state(), BTreeSet::new(), [0; 2]);
    for step in &run.trace {
        let Some(Taken { transition, input, output }) = step.taken() else {
            state = model.initial_state();
            continue;
        };
        let (held, sent) =
            (model.held_tokens(&state.values), model.input_fields(model.transitions[*transition].input).tokens(input));
        once.extend(held.iter().copied());
        sent.iter()
            .filter(|token| once.contains(token))
            .for_each(|token| counts[usize::from(held.contains(token))] += 1);
        state = model.step(&state, *transition, input, output).unwrap();
    }
    assert!(counts[0] >= 10 && counts[1] >= 100, "{counts:?}");
}

#[test]
fn to_clear_what_is_empty_is_proved_equivalent_where_the_states_are_too_many_to_list() {
    let model = "name = 'm'\nvariables.q.type = 'list<1..2000, 3>'
        inputs = { Put.x = '1..2000', Get = {} }\noutputs = { Item.x = '1..2000', Empty = {} }\n[transitions]
        put = { input = 'Put', guard = 'all(old in q, old < x)', update.q = 'q + [x]' }
        get = { input = 'Get', output = 'Item', values.x = 'q[0]', update.q = 'tail(q)' }
        empty = { input = 'Get', guard = 'q == []', output = 'Empty' }";
    assert!(proofs(&analyse(model, "faults")).contains_key("empty: resets q"));
}

#[test]
fn a_trap_that_needs_an_old_token_again_is_given_up_at_once() {
    let model = "name = 'm'\nvariables = { now.type = 'token', last.type = 'token' }
        inputs = { Rotate = {}, Use.t = 'token' }\noutputs = { New.id = 'token', Ok = {}, Stale = {} }\n[transitions]
        rotate = { input = 'Rotate', output = 'New', update = { now = 'id', last = 'now' } }
        ok = { input = 'Use', guard = 't == now', output = 'Ok' }
        stale = { input = 'Use', guard = 't == last && t != now', output = 'Stale' }";
    for (goal, may_reset, most) in [("conditions", true, 20), ("conditions", false, 20), ("thorough", true, 420)] {
        let run = simulate(&analyse(model, goal), Options { may_reset, ..Options::default() });
        assert!(run.length() <= most, "{goal}: {}", run.length());
        let reasons = Vec::from_iter(run.discarded.values());
        assert!(
            goal == "thorough" || matches!(reasons[..], [own] if own.contains("issue a token again")),
            "{reasons:?}"
        );
    }
}

const ROLL: &str = "name = 'm'\ninitial = 'up'\nvariables = { q.type = 'list<0..2, 2>', n.type = '0..2' }
    inputs = { Put = { v = '0..2' }, Roll = {}, Kill = {} }\noutputs = { Busy = {}, Val = { x = '0..2' } }\n[transitions]
    put = { from = 'up', input = 'Put', update.q = 'q + [v]' }
    busy = { from = 'up', input = 'Put', guard = 'size(q) >= 1', output = 'Busy' }
    roll = { from = 'up', input = 'Roll', output = 'Val', expect = 'x != n', update.n = 'x' }
    kill = { from = 'up', to = 'dead', input = 'Kill', guard = 'n == 2' }";

#[test]
fn thorough_enters_a_dead_end_only_as_far_as_it_can_afford() {
    let artifact = analyse(ROLL, "thorough");
    for seed in 1..10 {
        let run = simulate(&artifact, Options { seed, may_reset: false, ..Options::default() });
        assert!(!run.failed && run.discarded.is_empty(), "seed {seed}: {:?}", run.discarded);
    }
    let trace = simulate(&artifact, Options::default()).trace;
    assert!(trace.split(|step| *step == Step::Reset).any(|test| test.len() > 40));
}

fn lru(capacity: usize) -> String {
    xrpt_testkit::fixture("lru").replace("CAPACITY = 3", &format!("CAPACITY = {capacity}"))
}

#[test]
fn a_larger_cache_takes_one_step_more_for_each_entry() {
    for capacity in [3, 12] {
        let artifact = analyse(&lru(capacity), "transitions");
        assert_eq!(
            (simulate(&artifact, Options::default()).length(), artifact.plans.at_least),
            (capacity + 8, capacity as u64 + 8)
        );
    }
}

#[test]
fn every_strategy_meets_the_goals_of_the_fixtures_whatever_the_tokens() {
    let blog = xrpt_testkit::fixture("blog");
    for (model, goal) in [(&lru(3), "transitions"), (&blog, "transitions"), (&blog, "lifecycle"), (&blog, "boundaries")]
    {
        let artifact = analyse(model, goal);
        for (kind, seed) in Kind::ALL.into_iter().zip(1..) {
            let run = simulate(&artifact, Options { kind, seed, ..Options::default() });
            let is_blind = matches!(kind, Kind::AntiAnt | Kind::Random) && goal != "transitions";
            assert!(!run.failed && (run.met || is_blind), "{goal}, {kind:?}: {:?}", run.discarded);
        }
    }
}

#[test]
fn faults_leaves_nothing_open_and_catches_slips_made_in_the_text() {
    let (blog, lru) = (xrpt_testkit::fixture("blog"), lru(3));
    let slips = [
        (&lru, "tail(cache) + [{key: k, value: v}]", "[{key: k, value: v}] + tail(cache)"),
        (&lru, "without(k) + [entry(k)]", "cache"),
        (&lru, "update.cache = \"without(k)\" }", "update.cache = \"[]\" }"),
        (&lru, "size(cache) == CAPACITY\"", "size(cache) >= CAPACITY - 1\""),
        (&blog, "posts = \"remove(posts, id)\", ", ""),
        (&blog, "\"posts[id].likes\" = \"likes\"", "\"posts[id].likes\" = \"posts[id].likes\""),
    ];
    for model in [&blog, &lru] {
        let artifact = analyse(model, "faults");
        assert!(simulate(&artifact, Options::default()).met);
        assert!(artifact.to_bytes() == analyse_in_shards(model, "faults", 2).to_bytes());
        for (_, right, wrong) in slips.iter().filter(|slip| slip.0 == model) {
            assert!(model.contains(right) && run_against(&artifact, &model.replace(right, wrong)).failed, "{wrong}");
        }
    }
}

/// The size of `m` depends on its keys, which the planning task does not follow.
#[test]
fn a_bound_does_not_take_the_keys_of_a_map_to_stay_as_they_are() {
    let model = r#"
        name = "m"
        types = { K = ["a", "b", "c"], N = "0..1", R = { k = "K", n = "N" } }
        variables = { q.type = "list<R, 2>", m.type = "map<N, list<K, 1>, 2>" }
        inputs = { Push = { k = "K", i = "N" }, Put = { k = "K", i = "N" }, Ask = { i = "N" }, Copy = { k = "K" } }
        [transitions]
        push = { input = "Push", update.q = "q + [{k: k, n: i}]" }
        put = { input = "Put", update."m[i]" = "[k]" }
        ask = { input = "Ask" }
        copy = { input = "Copy", guard = "1 in m", update.m = "put(m, 1, m[0])" }
        [goals.all.traps]
        differs = { transition = "copy", when = "m != map(x in m, map(y in q, k))" }
        same = { transition = "put", when = "q[i] in q && k == q[i].k" }
        known = { transition = "ask", when = "i in m" }
        one = { transition = "ask", when = "1 in m" }
        never = { transition = "push", when = "k == 'a' && false" }
    "#;
    let artifact = analyse(model, "all");
    assert_eq!((artifact.plans.usual.route.len(), artifact.plans.at_least), (5, 5));
}
