//! The judge against one that lists every concrete explanation, a millisecond at a time.
#![cfg(test)]

use std::collections::BTreeSet;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_model::{Reply, Stimulus, TrapId};
use xrpt_solver::Stepper;
use xrpt_testkit::timed::{self, Course, Point, Ticks};
use xrpt_zones::{Arrival, Knowledge, Observation, Rules, Span, Time, Timing, Unfit};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    point: Point,
    now: Time,
    /// For how long an event has been due.
    late: Time,
    covered: BTreeSet<TrapId>,
}

struct Judge<'a> {
    ticks: Ticks<'a>,
    timing: Timing,
    /// Silent moves do not count for these traps.
    needs_evidence: &'a [bool],
}

type Runs = BTreeSet<Run>;

impl Judge<'_> {
    fn slack(&self) -> Time {
        if self.ticks.model.has_events() { self.timing.slack } else { 0 }
    }

    fn took(&self, run: &Run, course: Course) -> Option<Run> {
        let is_silent = self.ticks.model.is_silent_move(&self.ticks.model.transitions[course.transition]);
        let hits = course.hits.iter().copied().filter(|&trap| !(is_silent && self.needs_evidence[trap]));
        let is_avoided = self.ticks.lacking.is_some_and(|trap| course.hits.contains(&trap));
        (!is_avoided).then(|| Run { point: course.after, covered: &run.covered | &hits.collect(), ..*run })
    }

    fn closed(&self, runs: impl IntoIterator<Item = Run>, until: Time, is_wait: bool) -> Runs {
        let (mut pending, mut all) = (Vec::from_iter(runs), Runs::new());
        while let Some(mut run) = pending.pop() {
            let [silent, event] = self.ticks.due(&run.point);
            run.late *= Time::from(event);
            if !all.insert(run.clone()) {
                continue;
            }
            let may_move =
                |own: &Course| own.reply.output.is_none() && (own.is_due || is_wait || !self.timing.is_virtual);
            pending.extend(
                self.ticks
                    .courses(&run.point, None)
                    .into_iter()
                    .filter(may_move)
                    .filter_map(|own| self.took(&run, own)),
            );
            let point = self.ticks.tick(&run.point);
            if run.now < until && !silent && (!event || (run.late < self.slack() && self.ticks.due(&point)[1])) {
                pending.push(Run { point, now: run.now + 1, late: run.late + Time::from(event), ..run });
            }
        }
        all
    }

    fn start(&self, span: Span) -> Runs {
        let run = |now| Run { point: self.ticks.start(), now, late: 0, covered: BTreeSet::new() };
        self.closed((span.from..=span.to).map(run), span.to, false)
    }

    fn ready<'r>(&self, runs: &'r Runs, span: Span) -> impl Iterator<Item = &'r Run> {
        runs.iter().filter(move |run| (span.from..=span.to).contains(&run.now) && !self.ticks.due(&run.point)[0])
    }

    fn enables(&self, runs: &Runs, stimulus: &Stimulus, span: Span) -> bool {
        self.ready(runs, span).all(|run| !self.ticks.courses(&run.point, Some(stimulus)).is_empty())
    }

    fn event(&self, runs: &Runs, event: &Reply, arrival: Span) -> Vec<Run> {
        let mut found = Vec::new();
        for run in runs.iter().filter(|run| run.now <= arrival.to && run.now - run.late >= arrival.from - self.slack())
        {
            let most = if self.ticks.due(&run.point)[1] { self.slack().min(arrival.to - run.now) } else { 0 };
            for course in self.ticks.courses(&run.point, None).into_iter().filter(|own| own.reply == *event) {
                let cells = Vec::from_iter(self.ticks.restarted(course.transition));
                for (mut after, delay) in self.took(run, course).iter().cycle().cloned().zip(0..=most) {
                    cells.iter().filter(|_| delay > 0).for_each(|&cell| after.point.state.values[cell] = -delay);
                    found.push(Run { late: 0, ..after });
                }
            }
        }
        found
    }

    /// With whether the input may have been illegal.
    fn after(&self, runs: &Runs, observation: &Observation) -> (Runs, bool) {
        let end = observation.end();
        let mut before = self.closed(runs.clone(), end, matches!(observation, Observation::Wait { .. }));
        if let (true, span) = (observation.is_quiet(), observation.span()) {
            let is_settled = |run: &Run| self.slack() > 0 || self.ticks.due(&run.point) == [false; 2];
            before.retain(|run| run.now - run.late >= span.from - self.slack() && is_settled(run));
            return (before, false);
        }
        let (mut all, mut is_crossed) = (Runs::new(), false);
        let is_wait = matches!(observation, Observation::Wait { .. });
        for order in orders(observation) {
            all.extend(order.into_iter().fold(before.clone(), |runs, next| match (next, observation) {
                (Some(own), _) => self.closed(self.event(&runs, &own.event, own.span), end, is_wait),
                (None, Observation::Step { stimulus, reply, span, .. }) => {
                    is_crossed |= !self.enables(&runs, stimulus, *span);
                    let steps = self.ready(&runs, *span).flat_map(|run| {
                        let courses = self.ticks.courses(&run.point, Some(stimulus)).into_iter();
                        courses.filter(|own| Some(&own.reply) == reply.as_ref()).filter_map(|own| self.took(run, own))
                    });
                    self.closed(steps, end, false)
                }
                (None, Observation::Wait { .. }) => runs,
            }));
        }
        (all, is_crossed)
    }
}

/// Every permutation that keeps the order of each connection. `None` is the input.
fn orders(observation: &Observation) -> Vec<Vec<Option<&Arrival>>> {
    let events = observation.events();
    let count = events.len() + usize::from(matches!(observation, Observation::Step { .. }));
    let may_precede = |one: usize, other: usize| match (events.get(one), events.get(other)) {
        (Some(first), Some(second)) => first.connection != second.connection || one < other,
        (Some(first), None) => !first.follows_reply,
        (None, second) => second.is_some(),
    };
    let longer = |orders: Vec<Vec<usize>>, _| {
        let all = orders.iter().flat_map(|order| (0..count).map(move |next| (order, next)));
        all.filter(|(order, next)| order.iter().all(|&earlier| may_precede(earlier, *next)))
            .map(|(order, next)| [&order[..], &[next]].concat())
            .collect()
    };
    let all = (0..count).fold(vec![Vec::new()], longer);
    all.into_iter().map(|order| order.into_iter().map(|at| events.get(at)).collect()).collect()
}

/// Gives `observation` some events that can follow each other, in any order.
fn shuffle_in_events(rules: &Rules, known: &Knowledge, observation: &mut Observation, rng: &mut ChaCha8Rng) {
    let (span, mut known, mut chain) = (observation.span(), known.clone(), Vec::new());
    for _ in 0..rng.random_range(1..=3) {
        let later = known.possible.waiting(rules.semantics(), span.to).unwrap();
        let Some(own) = later.own_moves(rules.semantics(), span, true, &[]).choose(rng).cloned() else { break };
        let Ok(fit) = known.after(rules, &Observation::wait(span.to, [own.reply.clone()], span), &|_| false) else {
            break;
        };
        chain.push(Arrival::new(own.reply, span));
        known = fit.knowledge;
    }
    chain.shuffle(rng);
    let (Observation::Step { crossing: events, .. } | Observation::Wait { events, .. }) = observation;
    *events = chain;
}

/// Spreads the events over three connections, of which 0 has the input, and lets them come later.
fn spread(observation: &mut Observation, rng: &mut ChaCha8Rng) {
    let (is_step, mut span) = (matches!(observation, Observation::Step { .. }), observation.span());
    let (Observation::Step { crossing: events, .. } | Observation::Wait { events, .. }) = observation;
    let mut is_answered = false;
    for own in events {
        if rng.random_ratio(1, 3) {
            (span, is_answered) = (Span { from: span.to, to: span.to + 1 }, is_step);
        }
        (own.span, own.connection) = (span, rng.random_range(0..3));
        own.follows_reply = is_answered && own.connection == 0;
    }
    if let Observation::Wait { span: whole, .. } = observation {
        whole.to = span.to;
    }
}

fn random_observation(judge: &Judge, runs: &Runs, now: Time, rng: &mut ChaCha8Rng) -> Option<Observation> {
    let (replies, blur) = (judge.ticks.replies(), if judge.timing.is_virtual { 0 } else { rng.random_range(1..=2) });
    // Mostly what some explanation allows, so that runs get deep.
    let said = |stimulus: Option<&Stimulus>, rng: &mut ChaCha8Rng| {
        let likely: Vec<_> =
            runs.iter().flat_map(|run| judge.ticks.courses(&run.point, stimulus)).map(|own| own.reply).collect();
        likely.choose(rng).filter(|_| rng.random_ratio(2, 3)).or(replies.choose(rng)).cloned()
    };
    let count = [0, 0, 0, 1, 1, 2][rng.random_range(0..6)];
    let events = Vec::from_iter((0..count).filter_map(|_| said(None, rng)).filter(|own| own.output.is_some()));
    if rng.random_ratio(2, 5) {
        let from = now + rng.random_range(0..=3);
        let span = Span { from, to: from + blur * Time::from(!events.is_empty()) };
        return Some(Observation::wait(from, events, span));
    }
    let (stimulus, span) = (judge.ticks.stimuli().choose(rng)?.clone(), Span { from: now, to: now + blur });
    let crossing =
        events.into_iter().filter(|_| blur > 0 && rng.random()).map(|event| Arrival::new(event, span)).collect();
    Some(Observation::Step { reply: said(Some(&stimulus), rng), stimulus, span, crossing })
}

/// Counts the observations that fitted, failed and crossed, and the traps covered with evidence.
fn compare(seed: u64, text: &str, timing: Timing, tally: &mut [usize; 4]) {
    compare_with(seed, text, timing, tally, &mut |_, _, _, _| {});
}

/// `vary` may change each observation before it is judged.
fn compare_with(
    seed: u64,
    text: &str,
    timing: Timing,
    tally: &mut [usize; 4],
    vary: &mut dyn FnMut(&Rules, &Knowledge, &mut Observation, &mut ChaCha8Rng),
) {
    let (model, goal) = xrpt_testkit::load(text, if seed.is_multiple_of(3) { "story" } else { "transitions" });
    let (stepper, mut rng) = (Stepper::new(&model), ChaCha8Rng::seed_from_u64(seed));
    let mut rules = Rules::new(&stepper, &goal, timing);
    let is_silent = |trap: &xrpt_model::Trap| model.is_silent_move(&model.transitions[trap.triggers[0].transition]);
    rules.needs_evidence = goal.traps().iter().map(|trap| is_silent(trap) && rng.random()).collect();
    let judge = |lacking| {
        let mut ticks = Ticks::new(&model, &goal);
        ticks.lacking = lacking;
        Judge { ticks, timing, needs_evidence: &rules.needs_evidence }
    };
    let (opening, own) = (Span { from: 0, to: Time::from(!timing.is_virtual) }, judge(None));
    let (mut known, mut runs) = (Knowledge::start(&rules, opening, goal.trap_ids()).unwrap(), own.start(opening));
    let lacking = goal.trap_ids().filter(|&trap| rules.needs_evidence[trap]);
    let mut without: Vec<_> = lacking.map(|trap| (trap, judge(Some(trap)).start(opening))).collect();
    let (mut covered, mut story) = (BTreeSet::new(), Vec::new());
    for _ in 0..40 {
        let Some(mut observation) = random_observation(&own, &runs, known.now, &mut rng) else { continue };
        vary(&rules, &known, &mut observation, &mut rng);
        let context = || format!("seed {seed}, after {story:?}: {observation:?}\n{text}");
        if let Observation::Step { stimulus, .. } = &observation {
            let (now, by_now) = (Span::at(known.now), own.closed(runs.clone(), known.now, false));
            let is_legal = own.enables(&by_now, stimulus, now);
            assert_eq!(known.possible.enables(rules.semantics(), stimulus, now), is_legal, "{}", context());
            if !is_legal {
                continue;
            }
        }
        let (after, is_crossed) = own.after(&runs, &observation);
        let expected = if is_crossed { Some(Unfit::Crossed) } else { after.is_empty().then_some(Unfit::Unexplained) };
        let judged = known.after(&rules, &observation, &|trap| !covered.contains(&trap));
        assert_eq!(judged.as_ref().err().copied(), expected, "{}", context());
        tally[expected.map_or(0, |unfit| 1 + usize::from(unfit == Unfit::Crossed))] += 1;
        let Ok(fit) = judged else { continue };
        covered.extend(fit.covered);
        without.iter_mut().for_each(|(trap, runs)| *runs = judge(Some(*trap)).after(runs, &observation).0);
        let is_shown = |trap: &TrapId| without.iter().any(|own| own.0 == *trap && own.1.is_empty());
        let sure = goal.trap_ids().filter(|trap| is_shown(trap) || after.iter().all(|run| run.covered.contains(trap)));
        assert_eq!(covered, sure.collect(), "{}", context());
        (known, runs) = (fit.knowledge, after);
        story.push(observation);
        if runs.len() > 3000 {
            break;
        }
    }
    tally[3] += covered.iter().filter(|&&trap| rules.needs_evidence[trap]).count();
}

#[test]
fn verdicts_legal_inputs_and_coverage_agree_in_virtual_time() {
    let mut tally = [0; 4];
    xrpt_testkit::seeds(300).for_each(|seed| compare(seed, &timed::model(seed, true), Timing::VIRTUAL, &mut tally));
    assert!(tally[0] > 2000 && tally[1] > 1000 && tally[3] > 5, "{tally:?}");
}

#[test]
fn they_agree_in_real_time_with_late_and_crossing_events() {
    let mut tally = [0; 4];
    xrpt_testkit::seeds(300).for_each(|seed| compare(seed, &timed::model(seed, false), Timing::real(2), &mut tally));
    assert!(tally[0] > 500 && tally[1] > 200 && tally[2] > 20, "{tally:?}");
}

#[test]
fn they_agree_on_events_with_too_many_values_to_list() {
    let mut tally = [0; 4];
    for seed in xrpt_testkit::seeds(60) {
        let text = timed::model(seed, true)
            .replace("Ring = {}, Gone = {", "Ring = { w = '0..256' }, Gone = { w = '0..128',")
            .replace("output = 'Ring',", "output = 'Ring', expect = 'w == 99',")
            .replace("output = 'Gone', expect = \"", "output = 'Gone', expect = \"w == 99 && ");
        compare(seed, &text, Timing::VIRTUAL, &mut tally);
    }
    assert!(tally[0] > 300 && tally[1] > 150, "{tally:?}");
}

#[test]
fn they_agree_on_several_connections_and_no_overtaken_event_is_given_up_on() {
    let (mut tally, mut reordered, mut awaited) = ([0; 4], 0, 0);
    let mut vary = |rules: &Rules, known: &Knowledge, observation: &mut Observation, rng: &mut ChaCha8Rng| {
        let fits = |own: &Observation| known.after(rules, own, &|_| false).err() != Some(Unfit::Unexplained);
        if rng.random_ratio(2, 3) {
            shuffle_in_events(rules, known, observation, rng);
        }
        let in_order = fits(observation);
        spread(observation, rng);
        reordered += usize::from(!in_order && fits(observation));
        let mut so_far = observation.clone();
        let (Observation::Step { crossing: events, .. } | Observation::Wait { events, .. }) = &mut so_far;
        if events.pop().is_some() && !so_far.is_quiet() && fits(observation) && !fits(&so_far) {
            awaited += 1;
            assert!(known.possible.overtaken(rules.semantics(), &so_far).unwrap().is_some(), "{observation:?}");
        }
    };
    for seed in xrpt_testkit::seeds(400) {
        compare_with(seed, &timed::model(seed, false), Timing::real(2), &mut tally, &mut vary);
    }
    assert!(tally[0] > 500 && tally[1] > 200 && reordered > 4 && awaited > 10, "{tally:?} {reordered} {awaited}");
}
