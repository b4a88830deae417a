//! The `plan` strategy: follows what was planned off-line, and plans again, within bounds, when the SUT deviates.

mod course;
mod refusals;
mod replan;
mod vary;

use std::rc::Rc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Artifact, Choice, Decision, Plan, Step};
use xrpt_solver::Stepper;

use self::course::Course;
use self::refusals::Refusals;
use self::replan::Replanner;
use super::{Options, Proposal, Situation, Strategy};
use crate::space::{Outcome, Position, Space};

/// The policy plays safe once the SUT has refused this many more choices than it has granted.
const GAMBLES: i32 = 2;

pub(super) struct Planner<'a> {
    space: Rc<Space<'a>>,
    replanner: Replanner<'a>,
    refusals: Refusals,
    rng: ChaCha8Rng,
    plan: &'a Plan,
    mode: Mode<'a>,
    position: Position,
    /// What the last proposal hoped for.
    hope: Option<Outcome>,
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
    Course(Course<'a>),
    /// The SUT has left the course, if there was one.
    Adrift(Option<Course<'a>>),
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
            length: 0,
            losses: 0,
            may_reset: options.may_reset,
            space,
        }
    }

    /// The stored plan is for the whole goal. A rig with only a share of it makes its own.
    fn opening(&mut self, situation: &Situation) -> Mode<'a> {
        let (goal, analysis) = (self.space.goal, self.space.analysis);
        if goal.reported().any(|trap| !situation.wanted[trap] && analysis.traps[trap].proof.is_none()) {
            return Mode::Course(Course::new(self.replanner.share_of_route(situation).into(), self.space.start()));
        }
        match self.plan.policy.first() {
            Some(decision) => Mode::Policy(decision, None),
            None => Mode::Course(Course::new(self.plan.route.as_slice().into(), self.space.start())),
        }
    }

    /// The gamble, as long as the goal can still be forced in twice the forced length.
    fn choose(&self, decision: &'a Decision) -> &'a Choice {
        let allowance = self.plan.policy[0].safe.worst.saturating_mul(2);
        let affordable =
            |gamble: &&Choice| self.length.saturating_add(gamble.worst) <= allowance && self.losses < GAMBLES;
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
            Mode::Course(course) => match course.peek()? {
                Step::Reset => return self.may_reset.then_some(Proposal::Reset),
                Step::Take(_) => {
                    vary::vary(space, position, course.fitted(space, position)?, Some(course), &mut self.rng)
                }
            },
            Mode::Start | Mode::Adrift(_) => return None,
        };
        Some(Proposal::Send(self.hope.insert(hope).taken.stimulus(space.model)))
    }

    /// The mode after the SUT's answer took it from `before` to the present position.
    fn following(&mut self, before: &Position, step: &Step, after: &Situation) -> Mode<'a> {
        let (space, hope) = (&*self.space, self.hope.take());
        let actual = super::taken(step).and_then(|taken| space.take(before, taken));
        let alike = |other: &Option<Outcome>| match (&actual, other) {
            (Some(actual), Some(other)) => actual.is_like(other),
            _ => actual.is_none() && other.is_none(),
        };
        let same_transition = actual.as_ref().map(|a| a.taken.transition) == hope.as_ref().map(|h| h.taken.transition);
        let (mode, granted) = match std::mem::replace(&mut self.mode, Mode::Start) {
            Mode::Policy(_, Some(choice)) => {
                let hoped = choice.branches[0].next;
                let outcome = |step| super::taken(step).and_then(|taken| space.take(before, taken));
                let next =
                    choice.branches.iter().find(|branch| alike(&outcome(&branch.step))).and_then(|branch| branch.next);
                let worst = |next: Option<usize>| next.map_or(0, |next| self.plan.policy[next].safe.worst);
                if choice.branches.iter().any(|branch| worst(branch.next) > worst(hoped)) {
                    self.losses += if worst(next) > worst(hoped) { 1 } else { -1 };
                }
                (
                    next.map_or(Mode::Adrift(None), |next| Mode::Policy(&self.plan.policy[next], None)),
                    same_transition || alike(&hope),
                )
            }
            Mode::Course(mut course) => {
                course.advance(space);
                let hit_all = || {
                    actual
                        .iter()
                        .zip(&hope)
                        .all(|(a, h)| h.hits.iter().all(|&trap| !after.wanted[trap] || a.hits.contains(&trap)))
                };
                // A value of the SUT's own choosing is fine as long as the rest of the course can be fitted to it.
                let on_course =
                    alike(&hope) || (same_transition && hit_all() && course.can_follow(space, &self.position));
                if on_course {
                    self.refusals.advanced(hope.as_ref().map(|hope| hope.taken.transition), course.remaining());
                }
                (if on_course { Mode::Course(course) } else { Mode::Adrift(Some(course)) }, on_course)
            }
            other => (other, true),
        };
        if let Some(hope) = hope.filter(|_| !granted) {
            self.refusals.refused(space, before, &hope, actual.as_ref());
        }
        mode
    }
}

impl Strategy for Planner<'_> {
    fn propose(&mut self, situation: &Situation) -> Proposal {
        if matches!(self.mode, Mode::Start) {
            self.mode = self.opening(situation);
        }
        if let Some(proposal) = self.next_step() {
            return proposal;
        }
        let left = if let Mode::Adrift(course) = std::mem::replace(&mut self.mode, Mode::Adrift(None)) {
            course
        } else {
            None
        };
        if let Some(course) = self.replanner.replan(&self.position, left, situation, &mut self.refusals) {
            self.mode = Mode::Course(course);
        }
        self.next_step().unwrap_or_else(|| self.replanner.give_up(&self.position, situation, &self.refusals))
    }

    fn observe(&mut self, step: &Step, after: &Situation) {
        let before =
            std::mem::replace(&mut self.position, self.space.position(after.state.clone(), after.history.clone()));
        self.length = self.length.saturating_add(1);
        self.replanner.earn_credit();
        self.mode = self.following(&before, step, after);
    }
}
