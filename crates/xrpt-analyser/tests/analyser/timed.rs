//! Proofs, plans and warnings on models with own moves, clocks and hidden state.

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::Artifact;
use xrpt_limits::Limits;
use xrpt_model::{Mutant, Reply, TrapId};
use xrpt_plan::{Kind, Options};
use xrpt_solver::Stepper;
use xrpt_tester::{Action, Ending, Event, Settings, Status, Tester};
use xrpt_testkit::timed::{self, Course, Point, Ticks};
use xrpt_testkit::{fixture, seeds};
use xrpt_zones::{Observation, Span, Timing};

use crate::support::{analyse, analyse_for_walk, analyse_in_shards, proofs};

/// A conforming SUT in virtual time, which notes what it really covers.
struct Sut<'a> {
    ticks: Ticks<'a>,
    point: Point,
    covered: BTreeSet<TrapId>,
    rng: ChaCha8Rng,
}

impl Sut<'_> {
    fn take(&mut self, courses: &[Course]) -> Option<Reply> {
        let course = courses.choose(&mut self.rng)?;
        self.covered.extend(&course.hits);
        self.point = course.after.clone();
        Some(course.reply.clone())
    }

    /// `None` if the model stops time.
    fn act(&mut self, is_wait: bool) -> Option<Vec<Reply>> {
        let (mut events, is_eager) = (Vec::new(), is_wait && self.rng.random_ratio(1, 4));
        for count in 0..50 {
            let mut courses = self.ticks.courses(&self.point, None);
            courses.retain(|own| (own.is_due || (is_eager && count == 0)) && (is_wait || own.reply.output.is_none()));
            let Some(reply) = self.take(&courses) else { return Some(events) };
            events.extend(Some(reply).filter(|own| own.output.is_some()));
        }
        None
    }
}

/// Whether the goal is met. `None` if the model stops time.
fn run(artifact: &Artifact, options: Options, timing: Timing) -> Option<bool> {
    run_noting(artifact, Settings { options, timing, max_steps: Some(150), ..Settings::default() }, &mut Vec::new())
}

/// `seen` gets the input and the reply or event of each call.
fn run_noting(artifact: &Artifact, settings: Settings, seen: &mut Vec<(Option<usize>, Option<Reply>)>) -> Option<bool> {
    let (stepper, ticks) = (Stepper::new(&artifact.model), Ticks::new(&artifact.model, &artifact.goal));
    let rng = ChaCha8Rng::seed_from_u64(settings.options.seed);
    let mut tester = Tester::new(artifact, &stepper, settings);
    let mut sut = Sut { point: ticks.start(), ticks, covered: BTreeSet::new(), rng };
    let mut now = 0;
    for _ in 0..600 {
        let observation = match tester.next() {
            Action::Stop(Ending::Failed) => unreachable!(),
            Action::Stop(_) => break,
            Action::Reset => {
                sut.point = sut.ticks.start();
                tester.observe(Event::Reset(Span::at(now)));
                seen.push((None, None));
                continue;
            }
            Action::Send(stimulus) => {
                sut.act(false)?;
                let courses = sut.ticks.courses(&sut.point, Some(&stimulus));
                assert!(!courses.is_empty() && sut.ticks.due(&sut.point) == [false; 2], "{stimulus:?} is illegal");
                Observation::Step { stimulus, reply: sut.take(&courses), span: Span::at(now), crossing: Vec::new() }
            }
            Action::Wait(until) => {
                let mut events = sut.act(true)?;
                while events.is_empty() && now < until {
                    (sut.point, now) = (sut.ticks.tick(&sut.point), now + 1);
                    events = sut.act(true)?;
                }
                Observation::wait(until, events, Span::at(now))
            }
        };
        seen.push(match &observation {
            Observation::Step { stimulus, reply, .. } => (Some(stimulus.input), reply.clone()),
            Observation::Wait { events, .. } => (None, events.first().map(|own| own.event.clone())),
        });
        let status = match &observation {
            Observation::Step { stimulus, reply, .. } if !artifact.model.is_timed() => {
                tester.observe(Event::Answered(stimulus, reply.as_ref()))
            }
            _ => tester.observe(Event::Observed(&observation)),
        };
        assert!(matches!(status, Status::Fits(_) | Status::Conforms(_)), "{status:?} after {observation:?}");
    }
    sut.act(false)?;
    for (trap, _) in tester.coverage().reported().filter(|own| own.1.step().is_some()) {
        assert!(
            artifact.goal.traps()[trap].mutant.is_some() || sut.covered.contains(&trap),
            "false coverage of {trap}"
        );
    }
    Some(tester.coverage().meets(&artifact.goal))
}

#[test]
fn proofs_are_right_and_a_conforming_sut_is_tested_legally() {
    let (mut proved, mut met, mut runs) = (0, 0, 0);
    for seed in seeds(60) {
        let text = timed::model(seed, true);
        println!("seed {seed}\n{text}");
        let artifact =
            analyse(&text, ["transitions", "story", "transitions", "conditions + locations"][seed as usize % 4]);
        let reachable = Ticks::new(&artifact.model, &artifact.goal).reachable();
        for trap in artifact.goal.reported() {
            let is_proved = artifact.analysis.traps[trap].proof.is_some();
            assert_eq!(is_proved, !reachable.contains(&trap), "{}", artifact.goal.traps()[trap].name);
            proved += usize::from(is_proved);
        }
        for kind in [Kind::Plan, Kind::Random] {
            let is_met =
                run(&artifact, Options { kind, seed, retries: Some(12), ..Options::default() }, Timing::VIRTUAL);
            let is_planned =
                kind == Kind::Plan && xrpt_plan::undecided_traps(&artifact, &Stepper::new(&artifact.model)).is_empty();
            if let Some(is_met) = is_met.filter(|_| is_planned && artifact.goal.name != "story") {
                (met, runs) = (met + usize::from(is_met), runs + 1);
            }
        }
    }
    assert!(proved > 20 && runs > 10 && met * 10 >= runs * 7, "{proved} proofs; {met} of {runs} goals met");
}

#[test]
fn a_plan_in_real_time_does_not_hope_for_a_late_event() {
    let artifact = analyse(&fixture("broker").replace("5s", "3ms").replace("8s", "7ms"), "story");
    for seed in 1..4 {
        let options = Options { seed, retries: Some(8), ..Options::default() };
        assert_eq!(run(&artifact, options, Timing { is_virtual: false, slack: 10_000, margin: 25 }), Some(true));
    }
}

/// With range checks of its own, or without.
fn can_fail(model: &Ticks, mutant: &Mutant) -> bool {
    [true, false].into_iter().any(|has_range_checks| model.can_fail(&model.mutated(mutant, has_range_checks), 300))
}

#[test]
fn no_test_fails_a_mutant_that_is_called_equivalent() {
    let (mut equivalent, mut killable) = (0, 0);
    for seed in seeds(6) {
        let text = timed::model(1000 + seed, true);
        println!("seed {seed}\n{text}");
        let artifact = analyse(&text, "faults");
        let model = Ticks::new(&artifact.model, &artifact.goal);
        // In a model that stops time, even the model fails.
        if model.can_fail(&model, 300) {
            continue;
        }
        for (trap, found) in artifact.goal.traps().iter().zip(&artifact.analysis.traps) {
            let Some(mutant) = &trap.mutant else { continue };
            let can_fail = || can_fail(&model, mutant);
            assert!(found.proof.is_none() || !can_fail(), "{}", trap.name);
            equivalent += usize::from(found.proof.is_some());
            killable += usize::from(found.witness.is_some() && killable < 20 && can_fail());
        }
    }
    assert!(equivalent > 20 && killable == 20, "{equivalent} {killable}");
}

#[test]
fn thorough_claims_only_what_is_so_and_walks_legally() {
    let (mut witnesses, mut runs) = (0, 0);
    for seed in seeds(2) {
        let text = timed::model(2000 + seed, true);
        println!("seed {seed}\n{text}");
        let artifact = analyse(&text, "thorough");
        let model = Ticks::new(&artifact.model, &artifact.goal);
        let (reachable, stops_time) = (model.reachable(), model.can_fail(&model, 300));
        for id in artifact.goal.reported() {
            let (trap, found) = (&artifact.goal.traps()[id], &artifact.analysis.traps[id]);
            let is_possible = match &trap.mutant {
                None => reachable.contains(&id),
                Some(mutant) if found.proof.is_some() && !stops_time => can_fail(&model, mutant),
                Some(_) => continue,
            };
            assert!(if is_possible { found.proof.is_none() } else { found.witness.is_none() }, "{}", trap.name);
            witnesses += usize::from(found.witness.is_some());
        }
        let options = Options { seed, retries: Some(2), ..Options::default() };
        runs += usize::from(run(&artifact, options, Timing::VIRTUAL).is_some());
    }
    assert!(witnesses > 20 && runs > 0, "{witnesses} {runs}");
}

#[test]
fn a_run_of_thorough_begins_as_it_was_rehearsed_and_plans_the_rest() {
    let forced = "out = { from = 'on', to = 'off', guard = 'on >= 3ms', output = 'Beep' }
        lit = { from = 'on', input = 'Ask', output = 'Lit' }\ndark = { from = 'off', input = 'Ask', output = 'Dark' }";
    let free = "\nadd = { from = 'on', input = 'Add', guard = 'on >= 2ms', output = 'Lit' }
        skip = { from = 'on', input = 'Add', guard = 'on >= 2ms', output = 'Dark' }";
    for more in ["", free] {
        let model = format!("{}{forced}{more}", LAMP.replace("0..1000000", "0..1").replace("1..100000", "1..1"));
        let artifact = analyse(&model, "thorough");
        let rehearsed = Vec::from_iter(artifact.plans.rehearsal.iter().map(|own| own.reply.clone()));
        assert!(rehearsed.len() > 1, "{more}");
        for seed in 1..4 {
            // With no retries, a trap that the rehearsal has left still gets its one try.
            let (options, mut seen) = (Options { seed, retries: Some(0), ..Options::default() }, Vec::new());
            let settings = Settings { options, timing: Timing::VIRTUAL, walk: Some(0), ..Settings::default() };
            let is_met = run_noting(&artifact, settings, &mut seen);
            let (inputs, replies): (Vec<_>, Vec<_>) = seen.into_iter().unzip();
            assert!(replies.starts_with(&rehearsed), "{more}");
            let add = artifact.model.inputs.iter().position(|own| own.name == "Add");
            assert!(if more.is_empty() { is_met == Some(true) } else { inputs[rehearsed.len()..].contains(&add) });
        }
        assert_eq!(run(&artifact, Options { may_reset: false, ..Options::default() }, Timing::VIRTUAL), Some(true));
    }
}

#[test]
fn the_guided_walk_is_legal_whatever_the_sut_does_by_itself() {
    let walk = |seed| {
        let text = timed::model(3000 + seed, seed % 2 == 0);
        let (options, mut seen) =
            (Options { seed, retries: Some(2), may_reset: seed % 3 > 0, ..Options::default() }, Vec::new());
        let settings = Settings { options, timing: Timing::VIRTUAL, max_steps: Some(80), ..Settings::default() };
        println!("seed {seed}\n{text}");
        run_noting(&analyse_for_walk(&text), settings, &mut seen);
        seen.len()
    };
    let long = seeds(24).map(walk).filter(|&calls| calls >= 80).count();
    assert!(long >= 10, "{long}");
}

#[test]
fn a_walk_resets_where_only_events_are_left() {
    let model =
        "name = 'm'\ninitial = 'a'\nvariables.c.type = 'clock'\ninputs.Start = {}\noutputs.Tick = {}\n[transitions]
        start = { from = 'a', to = 'b', input = 'Start', update.c = 0 }
        tick = { from = 'b', guard = 'c >= 3', output = 'Tick', update.c = 0 }";
    let (settings, mut seen) =
        (Settings { timing: Timing::VIRTUAL, walk: Some(30), ..Settings::default() }, Vec::new());
    assert_eq!(run_noting(&analyse(model, "transitions"), settings, &mut seen), Some(true));
    assert_eq!(seen.iter().filter(|own| own.0.is_some()).count(), 30);
}

#[test]
fn a_mutant_that_leads_another_transition_to_overflow_is_not_called_equivalent() {
    let model = "name = 'm'\nvariables.q.type = 'list<token, 1>'\ninputs.Put.t = 'token'\noutputs.Out.t = 'token'
        [transitions]\nput = { input = 'Put', update.q = 'q + [t]' }
        out = { output = 'Out', values.t = 'q[0]', update.q = 'tail(q)', due = false }";
    let (artifact, name) = (analyse(model, "faults"), "put: sets q to `q + [null]`");
    assert!(artifact.goal.traps().iter().any(|trap| trap.name == name) && !proofs(&artifact).contains_key(name));
}

/// An entry that is removed and added again must get a whole new life.
#[test]
fn thorough_lets_time_pass_between_two_lives_of_an_entry() {
    let model = "name = 'm'\ntypes.Key = '1..2'\nvariables.age.type = 'map<Key, clock>'
        inputs = { Add.k = 'Key', Drop.k = 'Key', Has.k = 'Key' }\noutputs.Is.there = 'bool'\n[transitions]
        add = { input = 'Add', update.'age[k]' = 0 }\ndrop = { input = 'Drop', update.age = 'remove(age, k)' }
        has = { input = 'Has', output = 'Is', values.there = 'k in age && age[k] < 8s' }";
    let (mut now, mut lives, mut is_shown) = (0, [None::<(i64, i64, bool)>; 3], false);
    for step in analyse(model, "thorough").plans.rehearsal {
        now += step.length;
        let xrpt_artifact::Action::Send(stimulus) = step.action else {
            lives = if step.length == 0 { [None; 3] } else { lives };
            continue;
        };
        // Its end, the end that a faulty SUT would keep from before the drop, and whether it is dropped.
        let life = &mut lives[stimulus.params[0] as usize];
        match (stimulus.input, *life) {
            (0, Some((end, _, true))) if now < end => *life = Some((now + 8000, end, false)),
            (0, _) => *life = Some((now + 8000, now + 8000, false)),
            (1, _) => *life = life.map(|(end, faulty, _)| (end, faulty, true)),
            (_, own) => is_shown |= own.is_some_and(|(end, faulty, is_gone)| !is_gone && (faulty..end).contains(&now)),
        }
    }
    assert!(is_shown);
}

#[test]
fn a_mutant_may_lack_a_range_check() {
    let model = |more: &str| {
        format!(
            "name = 'm'\nvariables = {{ n.type = '0..2', t.type = 'clock' }}\ninputs = {{ Inc = {{}}, Read = {{}} }}
            outputs.Val.x = '0..2'\n[transitions]\n{more}
            inc = {{ input = 'Inc', guard = 'n < 2', update.n = 'n + 1' }}
            read = {{ input = 'Read', guard = 't >= 0', output = 'Val', values.x = 'n' }}"
        )
    };
    // Beside a rival it is not equivalent, and alone it is not killed before a reply has shown it.
    for more in ["lose = { input = 'Inc' }", ""] {
        let artifact = analyse(&model(more), "faults");
        let slip = artifact.goal.traps().iter().position(|own| own.name == "inc: sets n to `n - 1`").unwrap();
        let witness = artifact.analysis.traps[slip].witness.as_ref().unwrap();
        assert_eq!(Vec::from_iter(witness.iter().map(|cue| cue.output)), [None, Some(0)], "{more}");
        let (model, mutant) = (Ticks::new(&artifact.model, &artifact.goal), &artifact.goal.traps()[slip].mutant);
        assert!(model.can_fail(&model.mutated(mutant.as_ref().unwrap(), false), 300), "{more}");
    }
}

#[test]
fn an_own_move_whose_guard_is_widened_past_its_range_is_still_due() {
    let more = "fall = { guard = 'on >= 1s && n > 0', update = { n = 'n - 1', on = 0 } }
        ask = { input = 'Ask', guard = 'n == 0', output = 'Dark' }\nlit = { input = 'Ask', guard = 'n != 0', output = 'Lit' }";
    let artifact =
        analyse(&format!("{}{more}", LAMP.replace("0..1000000", "0..2").replace("1..100000", "1..1")), "faults");
    let slip = artifact.goal.traps().iter().position(|own| own.name == "fall: guard has `n >= 0` for `n > 0`").unwrap();
    assert!(artifact.analysis.traps[slip].witness.is_some());
}

#[test]
fn without_resets_a_dead_end_comes_last() {
    let more = "quit = { from = 'off', to = 'gone', input = 'Ask' }
        out = { from = 'on', to = 'off', input = 'Ask', guard = 'on >= 3ms' }";
    let artifact = analyse(&format!("{}{more}", LAMP.replace("1..100000", "1..1")), "transitions");
    assert_eq!(run(&artifact, Options { may_reset: false, ..Options::default() }, Timing::VIRTUAL), Some(true));
}

#[test]
fn shards_give_the_same_artifact() {
    for (model, goal) in
        [("expiry", "boundaries"), ("lossy", "transitions"), ("lossy", "faults"), ("lossy", "thorough")]
    {
        assert!(analyse(&fixture(model), goal) == analyse_in_shards(&fixture(model), goal, 3), "{model} {goal}");
    }
}

const LAMP: &str = "name = 'm'\ninitial = 'off'\nvariables = { on = { type = 'clock' }, n = { type = '0..1000000' } }
    inputs = { Press = {}, Ask = {}, Add = { d = '1..100000' } }\noutputs = { Lit = {}, Dark = {}, Beep = {} }\n[transitions]
    press = { from = 'off', to = 'on', input = 'Press', update = { on = 0 } }\n";

#[test]
fn a_proof_can_rest_on_time_or_on_wide_data() {
    let by_time = analyse(
        &format!(
            "{LAMP}out = {{ from = 'on', to = 'off', guard = 'on >= 1min' }}\nlate = {{ from = 'on', input = 'Ask', guard = 'on > 1h' }}"
        ),
        "transitions",
    );
    assert_eq!(Vec::from_iter(proofs(&by_time).into_keys()), ["late"]);
    let by_data = analyse(
        &format!("{LAMP}add = {{ from = 'on', input = 'Add', guard = 'on < 1s', update = {{ n = 'n + 2 * d' }} }}\nodd = {{ guard = 'n == 777', output = 'Beep' }}
        exact = {{ from = 'on', to = 'off', guard = 'n == 456788 && on > 1s', output = 'Beep' }}"),
        "transitions",
    );
    assert!(proofs(&by_data)["odd"].contains("n % 2 == 0"), "{:?}", proofs(&by_data));
    assert!(by_data.analysis.traps[3].witness.is_some());
}

#[test]
fn a_silent_move_is_shown_by_a_reply_where_one_can_show_it() {
    let out = "out = { from = 'on', to = 'off', guard = 'on >= 2s' }\n";
    let asks =
        "lit = { from = 'on', input = 'Ask', output = 'Lit' }\ndark = { from = 'off', input = 'Ask', output = 'Dark' }";
    // Without `Ask`, all that shows is that `Press` is legal again.
    for (more, last) in [(asks, Some(1)), ("", None)] {
        for goal in ["transitions", "faults", "thorough"] {
            let artifact = analyse(&format!("{LAMP}{out}{more}"), goal);
            let is_it = |name: &str| ["out", "transitions/out"].contains(&name) || name.ends_with("out: is lost");
            let traps = artifact.goal.traps().iter().zip(&artifact.analysis.traps).filter(|own| is_it(&own.0.name));
            let ends = traps.map(|own| (own.1.needs_reply, own.1.witness.as_ref().unwrap().last().unwrap().output));
            assert_eq!(BTreeSet::from_iter(ends), [(last.is_some(), last)].into(), "{goal} {more}");
        }
    }
}

#[test]
fn a_silent_move_needs_evidence_only_if_any_can_be_had() {
    let needs_evidence = |more: &str| analyse(&format!("{LAMP}{more}"), "transitions").analysis.traps[1].needs_evidence;
    assert!(needs_evidence("out = { from = 'on', to = 'off', guard = 'on >= 1s' }"));
    assert!(!needs_evidence("tidy = { from = 'on', guard = 'on >= 1s && n == 0', update = { n = 1 } }"));
}

#[test]
fn check_warns_of_stopped_time_silent_loops_and_what_never_shows() {
    let warnings = |more: &str| {
        let loaded =
            xrpt_formats::load(&xrpt_source::Source::new("model.toml", &format!("{LAMP}{more}")), &[]).unwrap();
        xrpt_source::render(&xrpt_analyser::lint(&loaded, &Limits::DEFAULT).unwrap(), false)
    };
    for (more, expected) in [
        (
            "beep = { from = 'on', guard = 'on >= 1s', output = 'Beep' }",
            "can stop time: from on(on = 1s, n = 0) on, a move is always due (`beep`)",
        ),
        (
            "flip = { from = 'on', due = false, update = { n = '1 - n' } }",
            "can loop silently for ever, with no time passing: by `flip`",
        ),
        (
            "one = { input = 'Ask', output = 'Lit', update = { n = 1 } }\ntwo = { input = 'Ask', output = 'Lit' }",
            "`one` can never be told apart from `two`",
        ),
    ] {
        assert!(warnings(more).contains(expected), "{}", warnings(more));
    }
    assert_eq!(warnings("beep = { from = 'on', guard = 'on >= 1s', output = 'Beep', update = { on = 0 } }"), "");
}

#[test]
fn each_limit_of_a_move_has_its_own_probes() {
    let two = format!(
        "{LAMP}use = {{ from = 'on', input = 'Ask', update = {{ idle = 0 }} }}
        out = {{ from = 'on', to = 'off', guard = 'idle >= 15min || on >= 1h', output = 'Beep' }}"
    );
    let artifact = analyse(&two.replace("variables = { ", "variables = { idle = { type = 'clock' }, "), "boundaries");
    let probes = artifact.goal.traps().iter().zip(&artifact.analysis.traps).filter(|own| own.1.witness.is_some());
    assert_eq!(probes.filter(|own| own.0.name.contains("`on >= 1h`")).count(), 2);
}

#[test]
fn a_slip_in_a_dead_variable_is_harmless_on_wide_data_too() {
    let timer = format!(
        "{LAMP}arm = {{ to = 'on', input = 'Add', update = {{ on = 0, n = 'd' }} }}
        ring = {{ from = 'on', to = 'done', guard = 'on >= n', output = 'Beep' }}"
    );
    assert!(proofs(&analyse(&timer, "faults"))["ring: resets n"].contains("set again before"));
}
