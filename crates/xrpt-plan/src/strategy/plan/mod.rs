//! The `plan` strategy: follows what was planned off-line, and plans again, within bounds, when the SUT deviates.

mod refusals;
mod replan;
mod route;
mod vary;

use std::rc::Rc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Artifact, Choice, Decision, Plan, Step};
use xrpt_limits::Limits;
use xrpt_solver::Stepper;

use self::refusals::Refusals;
use self::replan::Replanner;
use self::route::{Aim, Route};
use super::{Options, Proposal, Situation, Strategy};
use crate::space::{Position, Space, Successor};

pub(super) struct Planner<'a> {
    space: Rc<Space<'a>>,
    replanner: Replanner<'a>,
    refusals: Refusals,
    rng: ChaCha8Rng,
    plan: &'a Plan,
    mode: Mode<'a>,
    position: Position,
    /// What the last proposal hoped for.
    hope: Option<Successor>,
    /// The latest reply that differed from the hope but seemed harmless: where, the hope, and the reply.
    tolerated: Option<(Position, Successor, Successor)>,
    /// Inputs and resets so far.
    length: u32,
    /// Under the policy: choices refused, less choices granted.
    losses: i32,
    may_reset: bool,
}

enum Mode<'a> {
    /// Nothing has been proposed yet.
    Start,
    Policy(&'a Decision, Option<&'a Choice>),
    Route(Route<'a>),
    /// The SUT has left the route, if there was one.
    Adrift(Option<Route<'a>>),
}

impl<'a> Planner<'a> {
    pub(super) fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, options: Options) -> Self {
        let space = Rc::new(Space::new(stepper, &artifact.goal, &artifact.analysis));
        let plan =
            artifact.plans.without_resets.as_ref().filter(|_| !options.may_reset).unwrap_or(&artifact.plans.usual);
        Self {
            replanner: Replanner::new(space.clone(), &plan.route, options.may_reset),
            refusals: Refusals::new(options.retries),
            rng: ChaCha8Rng::seed_from_u64(options.seed),
            plan,
            mode: Mode::Start,
            position: space.start(),
            hope: None,
            tolerated: None,
            length: 0,
            losses: 0,
            may_reset: options.may_reset,
            space,
        }
    }

    /// The stored plan is for the whole goal. A rig with only a share of it makes its own.
    fn opening(&mut self, situation: &Situation) -> Mode<'a> {
        let (goal, analysis) = (self.space.goal, self.space.analysis);
        if goal.reported().any(|trap| !situation.wanted[trap] && analysis.traps[trap].is_pursued()) {
            return Mode::Route(Route::new(
                self.replanner.share_of_route(situation).into(),
                self.space.start(),
                Aim::Goal,
            ));
        }
        match self.plan.policy.first() {
            Some(decision) => Mode::Policy(decision, None),
            None => Mode::Route(Route::new(self.plan.route.as_slice().into(), self.space.start(), Aim::Goal)),
        }
    }

    /// The gamble, as long as the goal can still be forced in twice the forced length.
    fn choose(&self, decision: &'a Decision) -> &'a Choice {
        let allowance = self.plan.policy[0].safe.worst.saturating_mul(Limits::FORCED_LENGTH_FACTOR);
        let affordable = |gamble: &&Choice| {
            self.length.saturating_add(gamble.worst) <= allowance && self.losses < Limits::REFUSALS_BEFORE_FORCING
        };
        decision.gamble.as_ref().filter(affordable).unwrap_or(&decision.safe)
    }

    /// The next step of the present mode, if it has one that fits the position.
    fn next_step(&mut self) -> Option<Proposal> {
        let (space, position) = (&*self.space, &self.position);
        let hope = match &mut self.mode {
            &mut Mode::Policy(decision, _) => {
                let choice = self.choose(decision);
                self.mode = Mode::Policy(decision, Some(choice));
                let Step::Take(taken) = &choice.branches[0].step else { return Some(Proposal::Reset) };
                vary::vary(space, position, space.take(position, taken)?, None, &mut self.rng)
            }
            Mode::Route(followed) => match followed.peek()? {
                Step::Reset => return self.may_reset.then_some(Proposal::Reset),
                Step::Take(_) => {
                    vary::vary(space, position, followed.fitted(space, position)?, Some(followed), &mut self.rng)
                }
            },
            Mode::Start | Mode::Adrift(_) => return None,
        };
        Some(Proposal::Send(self.hope.insert(hope).taken.stimulus(space.model)))
    }

    /// The decision that follows `choice`, now that `actual` has come of it.
    fn after_choice(&mut self, choice: &Choice, before: &Position, actual: Option<&Successor>) -> Mode<'a> {
        let came = |step: &Step| match (step.taken(), actual) {
            (Some(taken), Some(actual)) => {
                self.space.take(before, taken).is_some_and(|outcome| outcome.is_like(actual))
            }
            (taken, _) => taken.is_none(),
        };
        let (policy, hoped) = (&self.plan.policy, choice.branches[0].next);
        let next = choice.branches.iter().find(|branch| came(&branch.step)).and_then(|branch| branch.next);
        let worst = |next: Option<usize>| next.map_or(0, |next| policy[next].safe.worst);
        if choice.branches.iter().any(|branch| worst(branch.next) > worst(hoped)) {
            self.losses += if worst(next) > worst(hoped) { 1 } else { -1 };
        }
        next.map_or(Mode::Adrift(None), |next| Mode::Policy(&policy[next], None))
    }

    /// Stays on `route` if the rest of it can be fitted to what the SUT did.
    fn after_step(
        &mut self,
        mut followed: Route<'a>,
        before: Position,
        step: Option<(Successor, Successor)>,
        after: &Situation,
    ) -> Mode<'a> {
        followed.advance(&self.space);
        let Some((hope, actual)) = step else { return Mode::Route(followed) };
        let wish = (hope.taken.transition, before.state.location);
        if !actual.is_like(&hope) {
            let missed_a_trap = hope.hits.iter().any(|&trap| after.wanted[trap]);
            // Other values get the benefit of the doubt, and another transition does not.
            let only_values = actual.taken.transition == hope.taken.transition;
            if missed_a_trap || !followed.can_follow(&self.space, &self.position).unwrap_or(only_values) {
                self.refusals.refused(&self.space, &before, &hope, &actual);
                return Mode::Adrift(Some(followed));
            }
            self.tolerated = Some((before, hope, actual));
        }
        self.refusals.granted(wish, &followed);
        Mode::Route(followed)
    }
}

impl Strategy for Planner<'_> {
    fn prepare(&mut self, situation: &Situation) {
        if matches!(self.mode, Mode::Start) {
            self.mode = self.opening(situation);
        }
    }

    fn propose(&mut self, situation: &Situation) -> Proposal {
        self.prepare(situation);
        if let Some(proposal) = self.next_step() {
            return proposal;
        }
        let (mode, tolerated) = (std::mem::replace(&mut self.mode, Mode::Adrift(None)), self.tolerated.take());
        if let (Mode::Route(followed), Some((before, hope, actual))) = (&mode, tolerated)
            && followed.peek().is_some()
        {
            // The route broke after all, and the count of that keeps it from being tried for ever.
            self.refusals.refused(&self.space, &before, &hope, &actual);
        }
        let left = if let Mode::Adrift(followed) = mode { followed } else { None };
        if let Some(followed) = self.replanner.replan(&self.position, left, situation, &mut self.refusals) {
            self.refusals.replanned(&followed);
            self.mode = Mode::Route(followed);
        }
        self.next_step().unwrap_or_else(|| self.replanner.give_up(&self.position, situation, &self.refusals))
    }

    fn observe(&mut self, step: &Step, after: &Situation) {
        let before =
            std::mem::replace(&mut self.position, self.space.position(after.state.clone(), after.history.clone()));
        self.length = self.length.saturating_add(1);
        self.replanner.earn_credit();
        let (hope, actual) = (self.hope.take(), step.taken().and_then(|taken| self.space.take_exactly(&before, taken)));
        self.mode = match std::mem::replace(&mut self.mode, Mode::Start) {
            Mode::Policy(_, Some(choice)) => self.after_choice(choice, &before, actual.as_ref()),
            Mode::Route(followed) => self.after_step(followed, before, hope.zip(actual), after),
            other => other,
        };
    }
}
