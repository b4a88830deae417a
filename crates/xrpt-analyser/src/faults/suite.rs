//! Joins the tests of single mutants into a few long ones, each of which kills many. Greedy.

use std::collections::VecDeque;

use xrpt_artifact::{MutantTest, Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::{Goal, History, Model, Role, Scope, State, TrapId};
use xrpt_plan::mutation::{Fate, MutantState, MutantSut, Observed, highest_token, observe, observe_with_new_tokens};
use xrpt_plan::{Extent, ProductSearch, Space};
use xrpt_solver::{Response, Stepper};

use crate::{AnalysisError, parallel};

/// A mutant that the suite so far does not kill.
pub(super) struct Target<'a> {
    pub(super) trap: TrapId,
    pub(super) sut: MutantSut<'a>,
    /// It kills the mutant.
    pub(super) own_test: Vec<Taken>,
    /// After the present test.
    pub(super) state: MutantState,
}

/// The tests begin with the stretches of `route`, if that leaves the SUT no choice, and cover its traps of `goal` too.
pub(super) fn join(
    stepper: &Stepper,
    space: &Space,
    (goal, route): (&Goal, &[Step]),
    mut targets: Vec<Target>,
) -> Result<Vec<MutantTest>, AnalysisError> {
    // The longest tests go first, since they kill the most in passing.
    targets.sort_by_key(|target| target.own_test.len());
    let mut tests = Vec::new();
    let (start, mut covered) = (stepper.model.initial_state(), vec![false; goal.traps().len()]);
    let fresh = || Builder { stepper, space, test: MutantTest::default(), state: start.clone() };
    let stretches =
        route.split(|step| *step == Step::Reset).map(|own| Vec::from_iter(own.iter().filter_map(Step::taken).cloned()));
    let mut stretches = VecDeque::from_iter(stretches.filter(|own| !own.is_empty()));
    if !stretches.iter().all(|own| fresh().is_forced(&observe(stepper.model, &start, own))) {
        stretches.clear();
    }
    loop {
        let (mut builder, stretch) = (fresh(), stretches.pop_front());
        builder.test.kills.extend(stretch.iter().flat_map(|own| newly_covered(stepper.model, goal, own, &mut covered)));
        let is_of_route = stretch.is_some();
        let mut next = stretch.or_else(|| Some(targets.last()?.own_test.clone()));
        if next.is_none() {
            return Ok(tests);
        }
        targets.iter_mut().for_each(|target| target.state = MutantState::Uninfected);
        while let Some(steps) = next {
            // After a choice of the SUT's, a longer test would have more to repeat when it chooses otherwise.
            let may_go_on = match is_of_route && builder.test.steps.is_empty() {
                true => (builder.extend(&steps, &mut targets), stretches.is_empty()).1,
                false => builder.extend(&steps, &mut targets),
            };
            next = match (may_go_on, goal.is_thorough()) {
                (false, _) => None,
                (true, false) => {
                    targets.iter().rev().take(Limits::ONWARD_MUTANTS).find_map(|target| builder.onward(target, 1))
                }
                (true, true) => builder.most_gainful(&targets),
            };
        }
        let mut test = builder.test;
        test.steps.truncate(test.kills.iter().map(|&(_, length)| length).max().unwrap_or(0));
        if test.kills.is_empty() && !is_of_route {
            return Err(AnalysisError::new("a shard holds a test that does not kill its mutant"));
        }
        tests.extend(Some(test).filter(|test| !test.kills.is_empty()));
    }
}

/// The traps that `steps` cover and that are not `covered` yet, each with the number of steps that it takes.
fn newly_covered(model: &Model, goal: &Goal, steps: &[Taken], covered: &mut [bool]) -> Vec<(TrapId, usize)> {
    let (mut history, mut found) = (History::START, Vec::new());
    for (Observed { before, taken, .. }, length) in observe(model, &model.initial_state(), steps).iter().zip(1..) {
        let scope = Scope::new(&before.values, &taken.input, &taken.output).with_history(&history);
        let (mut hits, after) = goal.mark(before.location, taken.transition, &scope);
        hits.retain(|&trap| goal.traps()[trap].role != Role::Helper && !std::mem::replace(&mut covered[trap], true));
        found.extend(hits.into_iter().map(|trap| (trap, length)));
        history = after;
    }
    found
}

struct Builder<'a> {
    stepper: &'a Stepper<'a>,
    space: &'a Space<'a>,
    test: MutantTest,
    state: State,
}

impl Builder<'_> {
    /// Appends `steps` and takes the mutants that they kill out of `targets`.
    /// Returns whether that gained something and left the SUT no choice of transition.
    fn extend(&mut self, steps: &[Taken], targets: &mut Vec<Target>) -> bool {
        let (model, known) = (self.stepper.model, self.test.kills.len());
        let observed = observe_with_new_tokens(model, &self.state, steps, highest_token(model, &self.test.steps));
        let follow =
            |target: &mut Target| target.sut.follow(std::mem::replace(&mut target.state, MutantState::Lost), &observed);
        let batch = (Limits::STEPS_PER_JOB / steps.len().max(1)).max(1);
        let fates = parallel::map(targets.chunks_mut(batch), |targets| Vec::from_iter(targets.iter_mut().map(follow)));
        let mut fates = fates.into_iter().flatten();
        targets.retain_mut(|target| match fates.next().unwrap_or(Fate::Alive(MutantState::Lost)) {
            Fate::Killed(length) => {
                self.test.kills.push((target.trap, self.test.steps.len() + length));
                false
            }
            Fate::Alive(state) => {
                target.state = state;
                true
            }
        });
        let forced = self.is_forced(&observed);
        for Observed { taken, after, .. } in observed {
            self.test.steps.push(taken);
            self.state = after;
        }
        forced && self.test.kills.len() > known
    }

    fn is_forced(&self, steps: &[Observed]) -> bool {
        let stepper = self.stepper;
        // A refusal that changes nothing is only asked again.
        let is_harmless = |step: &Observed, other: Response| {
            other.transition == step.taken.transition || (other.state == step.before && step.after != step.before)
        };
        steps.iter().all(|step| {
            stepper.outcomes(&step.before, &step.taken.stimulus(stepper.model)).all(|other| is_harmless(step, other))
        })
    }

    /// Of the ways on for some of `targets`, the one that kills the most per step.
    fn most_gainful(&self, targets: &[Target]) -> Option<Vec<Taken>> {
        let (model, stride) = (self.stepper.model, targets.len().div_ceil(Limits::COMPARED_ONWARD_MUTANTS).max(1));
        let scored = |target: &Target| {
            // A reset would undo what has been set up for the others.
            let steps = self.onward(target, Limits::DETOUR_TO_SPARE_A_RESET)?;
            let observed = observe_with_new_tokens(model, &self.state, &steps, highest_token(model, &self.test.steps));
            let is_killed = |own: &&Target| matches!(own.sut.follow(own.state.clone(), &observed), Fate::Killed(_));
            Some((targets.iter().filter(is_killed).count() as f64 / steps.len() as f64, steps))
        };
        let ways = parallel::map(targets.iter().rev().step_by(stride), scored).into_iter().flatten();
        ways.min_by(|one, other| other.0.total_cmp(&one.0)).map(|best| best.1)
    }

    /// Steps from here that kill `target`, leave the SUT no choice, and are at most `detour` more than its own test.
    fn onward(&self, target: &Target, detour: usize) -> Option<Vec<Taken>> {
        if target.state == MutantState::Lost {
            return None;
        }
        let mut search = ProductSearch::new(target.sut, self.space, Extent::Everywhere, Limits::ONWARD_PRODUCT);
        let steps = search.run((self.state.clone(), target.state.clone()), Limits::ONWARD_PRODUCT.steps)?.steps;
        let is_short = steps.len() <= target.own_test.len() + detour;
        (is_short && self.is_forced(&observe(self.stepper.model, &self.state, &steps))).then_some(steps)
    }
}
