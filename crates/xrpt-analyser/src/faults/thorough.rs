//! One suite for all the parts of the goal `thorough`, in the order that test generators for circuits use: random tests
//! that are chosen by fault simulation come first, and only what they leave gets a search of its own.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_artifact::{Artifact, MutantTest, Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::{Goal, History, Kill, Model, Role, TrapId};
use xrpt_plan::mutation::{Fate, MutantState, MutantSut, Observed, observe};
use xrpt_plan::{GuidedWalk, Proposal, Space};
use xrpt_solver::Stepper;
use xrpt_zones::{Observation, Span};

use super::examine::{Examiner, Finding, trimmed};
use super::rollout::rollout;
use super::suite::{Suite, Target, is_forced};
use super::{findings, mutants_of, stretches, unmodelled};
use crate::analysis::{self, Purpose};
use crate::context::Context;
use crate::{Method, Phase, parallel};

/// The tests, and what has been found about the mutants. `space` must keep every variable.
pub(super) fn plan(
    artifact: &Artifact,
    stepper: &Stepper,
    space: &Space,
    context: Context,
) -> (Vec<MutantTest>, Vec<(TrapId, Finding)>) {
    let Artifact { model, goal, analysis, plans, .. } = artifact;
    let target = |(trap, mutant)| {
        let sut = MutantSut::new(stepper, mutant);
        Target { trap, sut, own_test: Vec::new(), state: MutantState::Uninfected }
    };
    let suite = Suite::new(stepper, space, goal, mutants_of(goal).into_iter().map(target).collect());
    let is_guess = |target: &Target| unmodelled::is_guess(&goal.traps()[target.trap]);
    let slips = suite.targets.iter().filter(|own| !is_guess(own)).count();
    let mut planner = Planner { suite, context, rounds: 0, found: Vec::new() };

    // Where the SUT has choices on the route, that is left to the runner, which can react.
    let observed = |steps: &[Taken]| observe(model, &model.initial_state(), steps);
    let is_sure = |route: &[Step]| stretches(route).all(|own| is_forced(stepper, &observed(&own)));
    let route = if plans.usual.policy.is_empty() && is_sure(&plans.usual.route) { &plans.usual.route[..] } else { &[] };
    let on_route = Space::new(stepper, goal, analysis).covered_by(route);
    goal.reported().for_each(|trap| planner.suite.open[trap] = on_route[trap]);
    // Without variables, the route is a complete suite that nothing else can stand in for.
    if !model.variables.is_empty() {
        context.phase(Phase::Suite, 0, || planner.walk(goal));
        context.phase(Phase::Suite, 0, || planner.gather());
        let rest = context.phase(Phase::Tour, 0, || route_for(model, goal, &planner.suite.open, context));
        rest.filter(|rest| is_sure(rest)).iter().for_each(|rest| planner.follow(rest));
    }
    planner.follow(route);

    let tests = planner.suite.tests().map(|test| test.steps.clone());
    let seeds = || Vec::from_iter(stretches(&plans.usual.route).chain(tests).map(|own| observed(&own)));
    let mut examiner = Examiner::new(stepper, space, seeds, slips.max(1), context);
    examiner.are_optional = true;
    let left = Vec::from_iter(planner.suite.targets.extract_if(.., |own| !is_guess(own)));
    let found = findings(&examiner, &Vec::from_iter(left.iter().map(|own| own.sut.mutant)));
    planner.take_in(left, found);
    context.phase(Phase::Suite, 0, || planner.kill_tested(usize::MAX));

    let length = planner.suite.length();
    let most = Limits::THOROUGH_STEPS.max(length + length / Limits::GUESSES_SHARE);
    context.phase(Phase::Suite, 0, || planner.kill_guesses(&examiner, most));
    planner.finish(goal)
}

/// A route from the start for the `open` traps.
fn route_for(model: &Model, goal: &Goal, open: &[bool], context: Context) -> Option<Vec<Step>> {
    let kept = goal.with_dependencies(goal.trap_ids().filter(|&trap| open[trap]));
    let mut traps = goal.restricted_to(&kept).traps().to_vec();
    traps.iter_mut().zip(&kept).filter(|own| !open[*own.1]).for_each(|own| own.0.role = Role::Helper);
    let (goal, nested) = (Goal::new("", traps, model).ok().filter(|_| !kept.is_empty())?, context.nested(1));
    let blank = analysis::blank(model.clone(), goal.into(), None, nested.limits);
    Some(analysis::share(blank, Purpose::Route, nested).plans.usual.route)
}

struct Planner<'a> {
    suite: Suite<'a>,
    context: Context<'a>,
    /// Of comparing ways on. Each has seeds of its own.
    rounds: usize,
    /// For the mutants that have been examined.
    found: Vec<(TrapId, Finding)>,
}

/// Steps from the end of the present test, and what they gain per step.
struct Way {
    steps: Vec<Taken>,
    rate: f64,
}

impl<'a> Planner<'a> {
    /// Opens the first test with the guided walk, which covers most traps in passing.
    fn walk(&mut self, goal: &'a Goal) {
        let (stepper, suite) = (self.suite.stepper, &mut self.suite);
        let mut walk = GuidedWalk::in_advance(stepper, goal, 0);
        let idle = |test: &MutantTest| test.steps.len() - test.kills.last().map_or(0, |kill| kill.1);
        while !self.context.is_cancelled()
            && walk.is_worthwhile(idle(&suite.test), suite.open.iter().filter(|&&is_open| is_open).count())
            && let Some(Proposal::Send(stimulus)) = walk.propose()
            && let Some(taken) = suite.send(stimulus)
        {
            let (stimulus, reply) = (taken.stimulus(stepper.model), taken.reply(stepper.model));
            walk.observe(&Observation::step(stimulus, Some(reply), Span::default()));
        }
    }

    /// Goes on for as long as that gains more than a route would.
    fn gather(&mut self) {
        let mut poor_rounds = 0;
        while poor_rounds < Limits::POOR_ROUNDS && !self.context.is_cancelled() {
            match self.best_way(|_| true).filter(|way| way.rate >= Limits::LEAST_GAIN) {
                Some(way) if self.suite.extend(&way.steps) => poor_rounds = 0,
                _ => poor_rounds += 1,
            }
        }
    }

    /// Each stretch that covers an open trap, as far as it does.
    fn follow(&mut self, route: &[Step]) {
        let model = self.suite.stepper.model;
        for stretch in stretches(route) {
            let gains = new_hits(&self.suite, &observe(model, &model.initial_state(), &stretch), History::START);
            if let Some(last) = gains.iter().rposition(|&gain| gain > 0.0) {
                self.suite.reset();
                self.suite.extend(&stretch[..=last]);
            }
        }
    }

    /// Puts back those of `targets` that have a test now.
    fn take_in(&mut self, targets: Vec<Target<'a>>, findings: Vec<Finding>) {
        let tested = parallel::map(targets.iter().zip(&findings), |(target, finding)| {
            let Finding::Killed { test, kill, .. } = finding else { return None };
            let sut = MutantSut { kill: *kill, ..target.sut };
            Some((target.trap, sut, trimmed(&sut, test.clone())))
        });
        tested.into_iter().flatten().for_each(|(trap, sut, own_test)| self.suite.add(trap, sut, own_test));
        self.found.extend(targets.iter().map(|target| target.trap).zip(findings));
    }

    /// Kills the targets that have a test of their own, until the suite is `most` long.
    fn kill_tested(&mut self, most: usize) {
        let has_test = |target: &Target| !target.own_test.is_empty();
        while self.suite.length() < most
            && !self.context.is_cancelled()
            && let Some(at) = (0..self.suite.targets.len()).max_by_key(|&at| self.suite.targets[at].own_test.len())
            && has_test(&self.suite.targets[at])
        {
            // A reset would undo what has been set up for the others.
            let longest = self.suite.targets[at].own_test.len() + Limits::DETOUR_TO_SPARE_A_RESET;
            let way = self.best_way(has_test).filter(|way| way.steps.len() <= longest);
            let steps = way.map(|way| way.steps).unwrap_or_else(|| {
                self.suite.reset();
                std::mem::take(&mut self.suite.targets[at].own_test)
            });
            self.suite.extend(&steps);
        }
    }

    /// A few at a time, since the tests for those kill others.
    fn kill_guesses(&mut self, examiner: &Examiner, most: usize) {
        let cells = self.suite.stepper.model.variables.len().max(1);
        for _ in 0..self.context.limits.of(Limits::GUESSES_WORK).div_ceil(cells * cells * Limits::GUESSES_AT_ONCE) {
            if self.suite.length() >= most || self.suite.targets.is_empty() || self.context.is_cancelled() {
                break;
            }
            let count = self.suite.targets.len().min(Limits::GUESSES_AT_ONCE);
            let some = Vec::from_iter(self.suite.targets.drain(..count));
            let found = parallel::map(&some, |target| examiner.look_for_test(target.sut.mutant));
            self.take_in(some, found);
            self.kill_tested(most);
        }
    }

    /// Of random ways on, and of searches for some of the targets that `counts`.
    fn best_way(&mut self, counts: impl Fn(&Target) -> bool) -> Option<Way> {
        self.rounds += 1;
        let (suite, round) = (&self.suite, self.rounds);
        if !suite.is_forced {
            return None;
        }
        let alive = Vec::from_iter(suite.targets.iter().filter(|own| own.state != MutantState::Lost && counts(own)));
        let sample = |most: usize| {
            let stride = alive.len().div_ceil(most).max(1);
            (Vec::from_iter(alive.iter().skip(round % stride).step_by(stride).copied()), stride)
        };
        let (simulated, stride) = sample(Limits::SIMULATED_MUTANTS);
        let worth = Limits::MUTANT_WORTH * stride as f64;
        let sought = sample(Limits::ONWARD_MUTANTS).0;
        let ways = parallel::map(0..sought.len() + Limits::ROLLOUTS, |at| {
            let steps = match sought.get(at) {
                Some(target) => suite.onward(target)?,
                None => rollout(suite, (round << 16 | at) as u64),
            };
            best_part(suite, steps, &simulated, worth)
        });
        ways.into_iter().flatten().min_by(|one, other| other.rate.total_cmp(&one.rate))
    }

    /// Only a mutant that the tests kill counts as killed.
    fn finish(self, goal: &Goal) -> (Vec<MutantTest>, Vec<(TrapId, Finding)>) {
        let (tests, mut found) = (self.suite.finish(), BTreeMap::from_iter(self.found));
        let killed = BTreeSet::from_iter(tests.iter().flat_map(|test| &test.kills).map(|kill| kill.0));
        found.retain(|trap, finding| killed.contains(trap) || !matches!(finding, Finding::Killed { .. }));
        for &trap in killed.iter().filter(|&&trap| goal.traps()[trap].mutant.is_some()) {
            let in_passing = Finding::Killed { test: Vec::new(), kill: Kill::Sure, method: Method::InPassing };
            found.entry(trap).or_insert(in_passing);
        }
        (tests, found.into_iter().collect())
    }
}

/// Per step, how many open traps it is the first to cover.
fn new_hits(suite: &Suite, steps: &[Observed], mut history: History) -> Vec<f64> {
    let mut hit = BTreeSet::new();
    let hits = steps.iter().map(|step| suite.hits(step, &mut history));
    hits.map(|traps| traps.into_iter().filter(|&trap| hit.insert(trap)).count() as f64).collect()
}

/// The beginning of `steps` that gains the most per step. An open trap counts 1, and each of `mutants` its `worth`.
fn best_part(suite: &Suite, mut steps: Vec<Taken>, mutants: &[&Target], worth: f64) -> Option<Way> {
    let observed = suite.observed(&steps);
    let mut gains = new_hits(suite, &observed, suite.history.clone());
    for target in mutants {
        if let Fate::Killed(length) = target.sut.follow(target.state.clone(), &observed) {
            gains[length - 1] += worth;
        }
    }
    let mut total = 0.0;
    let rates = gains.iter().zip(1..).map(|(gain, length)| {
        total += gain;
        // With a step added to the cost, a longer way wins at the same rate, which saves rounds.
        (total / (length + 1) as f64, length)
    });
    let (rate, length) = rates.max_by(|one, other| one.0.total_cmp(&other.0))?;
    steps.truncate(length);
    (rate > 0.0).then_some(Way { steps, rate })
}
