//! Joins the tests of single mutants into a few long ones, each of which kills many. Greedy.

use xrpt_artifact::{MutantTest, Taken};
use xrpt_limits::Limits;
use xrpt_model::{State, TrapId};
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

pub(super) fn join(
    stepper: &Stepper,
    space: &Space,
    mut targets: Vec<Target>,
) -> Result<Vec<MutantTest>, AnalysisError> {
    // The longest tests go first, since they kill the most in passing.
    targets.sort_by_key(|target| target.own_test.len());
    let mut tests = Vec::new();
    while let Some(first) = targets.last() {
        let mut next = Some(first.own_test.clone());
        let mut builder = Builder { stepper, space, test: MutantTest::default(), state: stepper.model.initial_state() };
        targets.iter_mut().for_each(|target| target.state = MutantState::Uninfected);
        while let Some(steps) = next {
            // After a choice of the SUT's, a longer test would have more to repeat when it chooses otherwise.
            let may_go_on = builder.extend(&steps, &mut targets);
            next = targets
                .iter()
                .rev()
                .take(Limits::ONWARD_MUTANTS)
                .filter(|_| may_go_on)
                .find_map(|target| builder.onward(target));
        }
        let mut test = builder.test;
        test.steps.truncate(test.kills.iter().map(|&(_, length)| length).max().unwrap_or(0));
        if test.kills.is_empty() {
            return Err(AnalysisError::new("a shard holds a test that does not kill its mutant"));
        }
        tests.push(test);
    }
    Ok(tests)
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

    /// Steps from here that kill `target`, leave the SUT no choice, and are no more than a reset and its own test.
    fn onward(&self, target: &Target) -> Option<Vec<Taken>> {
        if target.state == MutantState::Lost {
            return None;
        }
        let mut search = ProductSearch::new(target.sut, self.space, Extent::Everywhere, Limits::ONWARD_PRODUCT);
        let steps = search.run((self.state.clone(), target.state.clone()), Limits::ONWARD_PRODUCT.steps)?.steps;
        let is_short = steps.len() <= target.own_test.len() + 1;
        (is_short && self.is_forced(&observe(self.stepper.model, &self.state, &steps))).then_some(steps)
    }
}
