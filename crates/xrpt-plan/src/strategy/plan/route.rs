//! A route being followed. The SUT's values may differ from the planned ones, and the inputs are then fitted to them.

use std::borrow::Cow;
use std::collections::VecDeque;

use xrpt_artifact::{Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::TrapId;
use xrpt_solver::Prefer;

use crate::space::{Position, Space, Successor};

/// What a route is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Aim {
    /// All that it can cover.
    Goal,
    Trap(TrapId),
    /// A position with a better score, where no whole path was found.
    Closer,
    /// Time to search on.
    Pause,
}

pub(super) struct Route<'a> {
    pub(super) aim: Aim,
    steps: Cow<'a, [Step]>,
    next: usize,
    /// Where the plan expects to be before the next step, and before the few steps preceding it, latest first.
    planned: VecDeque<Position>,
}

impl<'a> Route<'a> {
    pub(super) fn new(steps: Cow<'a, [Step]>, start: Position, aim: Aim) -> Self {
        Self { aim, steps, next: 0, planned: VecDeque::from([start]) }
    }

    pub(super) fn peek(&self) -> Option<&Step> {
        self.steps.get(self.next)
    }

    pub(super) fn advance(&mut self, space: &Space) {
        match self.peek().and_then(|step| space.replay(&self.planned[0], std::slice::from_ref(step), |_, _| {})) {
            Some(after) => {
                self.planned.push_front(after);
                self.planned.truncate(Limits::ROUTE_LOOKBACK);
                self.next += 1;
            }
            None => *self = Self::new(Cow::Borrowed(&[]), space.start(), self.aim),
        }
    }

    /// The next step, which is an input, as it can be taken from `actual`.
    pub(super) fn fitted(&self, space: &Space, actual: &Position) -> Option<Successor> {
        fit(space, &self.planned[0], actual, self.peek()?.taken()?, true).map(|(_, fitted)| fitted)
    }

    /// Whether the rest can be followed from `actual`. `None` if that lies beyond the horizon.
    pub(super) fn can_follow(&self, space: &Space, actual: &Position) -> Option<bool> {
        self.can_follow_from(0, space, actual)
    }

    fn can_follow_from(&self, back: usize, space: &Space, actual: &Position) -> Option<bool> {
        let (planned, steps) = (&self.planned[back], &self.steps[self.next - back..]);
        if planned.state.location != actual.state.location {
            return Some(false);
        }
        lockstep(space, planned.clone(), actual.clone(), steps, true, &mut { Limits::ROUTE_LOOKAHEAD })
    }

    /// Whether the steps after the next one are sure to work unchanged if it ends in `actual`.
    pub(super) fn tolerates(&self, space: &Space, actual: &Position, budget: &mut usize) -> bool {
        let planned = space.replay(&self.planned[0], &self.steps[self.next..=self.next], |_, _| {});
        planned
            .and_then(|planned| lockstep(space, planned, actual.clone(), &self.steps[self.next + 1..], false, budget))
            == Some(true)
    }

    /// Steps back to the latest point from which the route can be followed at `actual`.
    pub(super) fn rejoin(mut self, space: &Space, actual: &Position) -> Option<Self> {
        // The step that went wrong may have been there to cover a trap, so it cannot be skipped.
        let places = 1..self.planned.len();
        let exact = places.clone().find(|&back| self.planned[back] == *actual);
        let mut alike = places.filter(|&back| self.planned[back].state.location == actual.state.location).take(2);
        let back = exact.or_else(|| alike.find(|&back| self.can_follow_from(back, space, actual) != Some(false)))?;
        self.planned.drain(..back);
        self.next -= back;
        Some(self)
    }

    pub(super) fn ahead(&self) -> &[Step] {
        &self.steps[self.next..]
    }
}

/// Whether `steps` do from `actual` what they do from `planned`. `None` if `budget` steps do not show it.
fn lockstep(
    space: &Space,
    mut planned: Position,
    mut actual: Position,
    steps: &[Step],
    refit: bool,
    budget: &mut usize,
) -> Option<bool> {
    for step in steps {
        let Step::Take(taken) = step else { break };
        if planned == actual {
            break;
        }
        let is_solved = refit && (space.model.transitions[taken.transition].has_free_outputs());
        *budget = budget.checked_sub(if is_solved { Limits::STEPS_PER_SOLVED_FIT } else { 1 })?;
        match fit(space, &planned, &actual, taken, refit) {
            Some((expected, fitted)) => (planned, actual) = (expected.after, fitted.after),
            None => return Some(false),
        }
    }
    Some(true)
}

/// What `taken` does from `planned`, and a step from `actual` with the same transition, the same traps and no more rivals.
fn fit(
    space: &Space,
    planned: &Position,
    actual: &Position,
    taken: &Taken,
    refit: bool,
) -> Option<(Successor, Successor)> {
    let (expected, transition) = (space.take(planned, taken)?, taken.transition);
    if planned == actual {
        return Some((expected.clone(), expected));
    }
    // If the SUT has only picked other keys, the step is the same with those.
    let name = |own: &Position| space.symmetry.as_ref().map(|symmetry| symmetry.canonical(&[&own.state.values]));
    let is_renamed = space.symmetry.is_some() && name(planned) == name(actual);
    let taken = &if is_renamed { space.carried_over(taken, &planned.state, &actual.state) } else { taken.clone() };
    // Where no input can shut out a rival, the rivals need no look.
    let covers_as_much = |outcome: &Successor| expected.hits.iter().all(|trap| outcome.hits.contains(trap));
    if space.analysis.rivals[transition].iter().all(|rival| rival.perfect)
        && let Some(same) = space.take(actual, taken).filter(covers_as_much)
    {
        return Some((expected, same));
    }
    let known = space.move_for(planned, transition, &expected.taken.input)?;
    let attempt = |input: &[i64]| {
        let option = space.move_for(actual, transition, input).filter(|option| known.ambiguous || !option.ambiguous)?;
        if !option
            .outcomes
            .iter()
            .all(|new| known.outcomes.iter().any(|old| old.taken.transition == new.taken.transition))
        {
            return None;
        }
        let as_planned = space.take(actual, &Taken { transition, input: input.into(), output: taken.output.clone() });
        let does_as_much = |outcome: &Successor| outcome.taken.transition == transition && covers_as_much(outcome);
        as_planned.into_iter().chain(option.outcomes).find(does_as_much)
    };
    let solved = || {
        let mut query = space.stepper.enabled(transition, &actual.state.values);
        query.with_history(&actual.history);
        for (_, trigger) in space.goal.triggers_on(transition).filter(|(trap, _)| expected.hits.contains(trap)) {
            query.require(&space.model.transitions[transition].with_fixed_outputs(&trigger.when));
        }
        let rivals = space.model.answering(actual.state.location, space.model.transitions[transition].input);
        space.stepper.exclude_rivals(&mut query, rivals.iter().copied().filter(|&rival| rival != transition));
        attempt(&query.solve(Prefer::Near(&taken.input)).found()?.input)
    };
    let fitted = attempt(&taken.input).or_else(|| refit.then(solved)?)?;
    Some((expected, fitted))
}
