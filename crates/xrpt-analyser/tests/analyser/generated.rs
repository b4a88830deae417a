//! Properties of the analysis and the strategies on generated models, against explicit search.

use std::collections::BTreeMap;

use rayon::prelude::*;
use xrpt_artifact::{Artifact, Stop};
use xrpt_model::{Scope, State, TrapId};
use xrpt_plan::{Kind, Options};
use xrpt_solver::Response;
use xrpt_testkit::explicit::{self, Truth};
use xrpt_testkit::generate;

use crate::support::{Asked, analyse, analyse_in_shards, analyse_to_depth, options, run, simulate};

const GOALS: [&str; 3] = ["transitions", "ordered", "mixed"];

fn seeds(count: u64) -> impl ParallelIterator<Item = u64> {
    xrpt_testkit::seeds(count).into_par_iter()
}

fn assert_proofs_are_exact(artifact: &Artifact, truth: &Truth, seed: u64) {
    for (trap, found) in TrapId::enumerate(&artifact.analysis.traps) {
        assert_eq!(
            found.proof.is_none(),
            truth.reachable.contains(&trap),
            "seed {seed}, trap {trap}: {:?}",
            found.proof
        );
    }
}

#[test]
fn layers_give_the_distances_of_explicit_search() {
    seeds(24).for_each(|seed| {
        let artifact = analyse(&generate::model(seed, seed % 2 == 0), ["transitions", "mixed"][seed as usize % 4 / 2]);
        let Artifact { model, goal, analysis, .. } = &artifact;
        let moves: BTreeMap<_, _> = explicit::all_states(model)
            .into_iter()
            .map(|state| (state.clone(), explicit::moves(model, &state)))
            .collect();
        for (id, trap) in TrapId::enumerate(goal.traps()) {
            let (reach, trigger) = (analysis.reach(id).unwrap(), trap.triggers[0].ungated());
            let mut distances = BTreeMap::<&State, u32>::new();
            for length in 1..=reach.depth + 1 {
                let starts_path = |state: &State, step: &explicit::Move| match length {
                    1 => {
                        step.transition == trigger.transition
                            && trigger.when.holds(&Scope::new(&state.values, &step.input, &step.output))
                    }
                    _ => distances.get(&step.after) == Some(&(length - 1)),
                };
                let layer: Vec<_> = moves
                    .iter()
                    .filter(|(s, steps)| !distances.contains_key(s) && steps.iter().any(|m| starts_path(s, m)))
                    .collect();
                if length > reach.depth {
                    assert!(reach.stop != Stop::Fixpoint || layer.is_empty(), "seed {seed}: a false fixpoint");
                    break;
                }
                for (state, step) in
                    layer.iter().flat_map(|(state, steps)| steps.iter().map(move |step| (*state, step)))
                {
                    let guardings = reach
                        .guardings_at(state.location)
                        .iter()
                        .filter(|g| (g.transition, g.length) == (step.transition, length));
                    let guarded = guardings
                        .into_iter()
                        .any(|g| g.constraint.holds(&Scope::new(&state.values, &step.input, &step.output)));
                    assert_eq!(
                        guarded,
                        starts_path(state, step),
                        "seed {seed}, {}: {step:?} from {state:?}",
                        trap.name
                    );
                }
                distances.extend(layer.into_iter().map(|(state, _)| (state, length)));
            }
            for state in moves.keys() {
                let layer = reach
                    .layers_at(state.location)
                    .iter()
                    .find(|layer| layer.constraint.holds(&Scope::new(&state.values, &[], &[])));
                assert_eq!(
                    layer.map(|layer| layer.length),
                    distances.get(state).copied(),
                    "seed {seed}, {} at {state:?}",
                    trap.name
                );
            }
        }
    });
}

#[test]
fn plans_are_the_shortest_and_proofs_exact_on_deterministic_models() {
    seeds(36).for_each(|seed| {
        let artifact = analyse_to_depth(&generate::model(seed, true), GOALS[seed as usize % 3], 2);
        for may_reset in [true, false] {
            let truth = explicit::solve(&artifact.model, &artifact.goal, may_reset);
            assert_proofs_are_exact(&artifact, &truth, seed);
            let run = simulate(&artifact, Options { may_reset, seed, ..Options::default() });
            assert_eq!(run.met.then_some(run.length()), truth.best, "seed {seed}, resets {may_reset}");
            assert!(!may_reset || Some(artifact.plans.at_least as usize) == truth.best, "seed {seed}");
        }
    });
}

#[test]
fn a_goal_that_can_be_forced_takes_at_most_twice_the_forced_length() {
    seeds(36).for_each(|seed| {
        let artifact = analyse_to_depth(&generate::model(seed, false), GOALS[seed as usize % 3], 2);
        let Artifact { model, goal, .. } = &artifact;
        for may_reset in [true, false] {
            let (truth, options) =
                (explicit::solve(model, goal, may_reset), Options { may_reset, seed, ..Options::default() });
            assert_proofs_are_exact(&artifact, &truth, seed);
            assert!(truth.best.is_none_or(|best| artifact.plans.at_least as usize <= best), "seed {seed}");
            let hostile = |Asked { state, history, stimulus, covered, .. }: Asked| {
                let answers = explicit::moves(model, state).into_iter();
                let answers = answers
                    .filter(|m| model.transitions[m.transition].input == stimulus.input && m.input == stimulus.params);
                let hardship = |step: &explicit::Move| {
                    let hits = step.hits(goal, state, history);
                    let position = (
                        step.after.clone(),
                        goal.advance(history, &hits),
                        covered.iter().copied().chain(hits).collect(),
                    );
                    truth.forced.get(&position).copied().unwrap_or(usize::MAX)
                };
                let step = answers.max_by_key(hardship)?;
                let reply =
                    xrpt_model::Reply { output: model.transitions[step.transition].output, params: step.output };
                Some(Response { transition: step.transition, reply, state: step.after })
            };
            let run = run(&artifact, options, hostile);
            match truth.worst {
                Some(forced) => {
                    assert!(run.met && run.length() <= 2 * forced, "seed {seed}: {} for {forced}", run.length())
                }
                None => assert!(run.met || !run.discarded.is_empty(), "seed {seed} never ends"),
            }
            if may_reset {
                let fair = simulate(&artifact, options);
                assert!(fair.met, "seed {seed}: {:?}", fair.discarded);
            }
        }
    });
}

/// With one more wide counter the states cannot be listed, so invariants and the forward search must do the work.
#[test]
fn beyond_explicit_search_no_live_trap_is_called_unreachable() {
    seeds(6).for_each(|seed| {
        let (small, goal) = (generate::model(seed, true), GOALS[seed as usize % 3]);
        let wide = small
            .replace("[variables]", "[variables]\nclock = { type = '0..9000000000', init = 0 }")
            .replace("update = { ", "update = { clock = 'clock + 1', ");
        // A tally that nothing reads is set aside, so every other model has a guard read it.
        let wide = if seed % 2 == 0 { wide } else { wide.replace("guard = \"", "guard = \"clock != 77777777 && ") };
        let artifact = analyse_to_depth(&wide.replace(",  }", " }"), goal, 2);
        let (model, goal) = xrpt_testkit::load(&small, goal);
        let truth = explicit::solve(&model, &goal, true);
        assert_proofs_are_exact(&artifact, &truth, seed);
        assert!(Some(artifact.plans.at_least as usize) <= truth.best, "seed {seed}");
        assert!(simulate(&artifact, Options::default()).met, "seed {seed}");
    });
}

#[test]
fn a_conforming_sut_never_fails_and_seeded_runs_repeat() {
    seeds(12).for_each(|seed| {
        let artifact = analyse_to_depth(&generate::model(seed, false), GOALS[seed as usize % 3], 3);
        for kind in Kind::ALL {
            let [one, again] = [0; 2].map(|_| simulate(&artifact, Options { seed, ..options(kind) }));
            assert!(!one.failed && one == again, "seed {seed}, {kind:?}");
        }
    });
}

/// Next to the model are counters that no trap needs, but that leave too many states to list. So it is sliced out.
#[test]
fn slices_give_the_answers_of_the_small_model_on_any_threads_and_shards() {
    seeds(24).for_each(|seed| {
        let (small, goal) = if seed % 2 == 0 { (generate::counters(seed), "target") } else { (generate::model(seed, true), GOALS[1 + seed as usize / 2 % 2]) };
        let each = |line: &dyn Fn(usize) -> String| (0..6).map(line).collect::<String>();
        let variables = each(&|n| format!("\nw{n} = {{ type = '0..99999', init = 0 }}"));
        let inputs = each(&|n| format!("\nW{n} = {{}}"));
        let start = if seed % 2 == 0 { "p" } else { "l0" };
        let steps = each(&|n| format!("\n[transitions.w{n}]\nfrom = '{start}'\ninput = 'W{n}'\nguard = 'w{n} != 7777'\nupdate.w{n} = 'w{n} + 1'"));
        let wide = small.replace("[variables]", &format!("[variables]{variables}")).replace("[inputs]", &format!("[inputs]{inputs}")) + &steps;
        let artifact = analyse(&wide, goal);
        assert_eq!(analyse_in_shards(&wide, goal, 2 + seed as usize % 2), artifact, "seed {seed}");
        let (model, goal) = xrpt_testkit::load(&small, goal);
        if goal.traps().iter().flat_map(xrpt_model::Trap::flags).all(|flag| matches!(flag, xrpt_model::Flag::Covered(_))) {
            let truth = explicit::solve(&model, &goal, true);
            assert_proofs_are_exact(&artifact, &truth, seed);
            assert!(Some(artifact.plans.at_least as usize) <= truth.best, "seed {seed}");
            assert!(seed % 2 == 1 || Some(artifact.plans.usual.route.len()) == truth.best, "seed {seed}");
        }
    });
}

#[test]
fn shards_share_the_mutants() {
    seeds(4).for_each(|seed| {
        let model = generate::model_for_mutants(seed);
        assert_eq!(analyse_in_shards(&model, "faults + pairs", 3), analyse(&model, "faults + pairs"), "seed {seed}");
    });
}
