//! Conformance: where the SUT is, and whether the model explains its replies.

use xrpt_artifact::{Artifact, Taken};
use xrpt_model::{History, Reply, Scope, State, Stimulus, TransitionId, TrapId};
use xrpt_plan::Situation;
use xrpt_plan::mutation::{MutantTracker, Observed};
use xrpt_solver::Stepper;

use crate::Coverage;

/// What the tester makes of an event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// There was nothing to judge.
    Ready,
    Conforms(Taken),
    Failed,
    /// Each of these transitions explains the reply, which is an error in the model.
    Ambiguous(Vec<TransitionId>),
    /// The step covered this trap, which the artifact calls unreachable.
    RefutedProof(TrapId),
}

pub(crate) struct Judge<'a> {
    pub(crate) artifact: &'a Artifact,
    pub(crate) coverage: Coverage,
    /// Inputs so far, whether their replies conformed or not.
    pub(crate) steps: u64,
    state: State,
    history: History,
    mutants: Option<MutantTracker<'a>>,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>) -> Self {
        let (state, mutants) = (artifact.model.initial_state(), MutantTracker::new(stepper, &artifact.goal));
        Self { artifact, coverage: Coverage::new(artifact), steps: 0, state, history: History::START, mutants }
    }

    pub(crate) fn situation(&self) -> Situation<'_> {
        let Self { state, history, .. } = self;
        Situation { state, history, wanted: self.coverage.wanted(), mutants: self.mutants.as_ref() }
    }

    pub(crate) fn reset(&mut self) {
        (self.state, self.history) = (self.artifact.model.initial_state(), History::START);
        self.mutants.iter_mut().for_each(MutantTracker::reset);
    }

    pub(crate) fn step(&mut self, stimulus: &Stimulus, reply: Option<&Reply>) -> Status {
        self.steps += 1;
        let Some(reply) = reply else { return Status::Failed };
        let mut fits = self.artifact.model.explain(&self.state, stimulus, reply);
        if fits.len() > 1 {
            return Status::Ambiguous(fits.into_iter().map(|(id, _)| id).collect());
        }
        let Some((transition, after)) = fits.pop() else { return Status::Failed };
        let scope = Scope::new(&self.state.values, &stimulus.params, &reply.params).with_history(&self.history);
        let (mut hits, history) = self.artifact.goal.mark(self.state.location, transition, &scope);
        self.history = history;
        let taken = Taken { transition, input: stimulus.params.clone(), output: reply.params.clone() };
        let seen = Observed { before: std::mem::replace(&mut self.state, after.clone()), taken, after };
        hits.extend(self.mutants.iter_mut().flat_map(|mutants| mutants.step(&seen)));
        for trap in hits {
            if self.coverage.is_proved_unreachable(trap) {
                return Status::RefutedProof(trap);
            }
            self.coverage.cover(trap, self.steps);
        }
        Status::Conforms(seen.taken)
    }
}
