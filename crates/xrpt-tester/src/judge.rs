//! Conformance: where the SUT is, and whether the model explains what it does.
//!
//! For as long as one state is the only explanation, the judge keeps just that. Otherwise it keeps a [`Belief`].

use std::collections::BTreeSet;

use xrpt_artifact::{Artifact, Taken};
use xrpt_model::{History, Reply, Scope, State, Stimulus, TransitionId, TrapId};
use xrpt_plan::Situation;
use xrpt_plan::mutation::{MutantTracker, Observed};
use xrpt_solver::Stepper;
use xrpt_zones::{Knowledge, Observation, Rules, Span, Timing, TooMany, Unfit};

use crate::{Belief, Coverage};

/// What the tester makes of an event.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// There was nothing to judge.
    Ready,
    Conforms(Taken),
    /// Some explanations fit. These transitions explain each event in turn, and last the reply.
    Fits(Vec<BTreeSet<TransitionId>>),
    Failed,
    /// The input may have become illegal on its way. Nothing can be judged until the next reset.
    Crossed,
    /// There are more explanations than the limit.
    TooMany,
    /// The model cannot get through the wait, which is an error in the model.
    StopsTime,
    /// The step covered this trap, which the artifact calls unreachable.
    RefutedProof(TrapId),
}

impl From<TooMany> for Status {
    fn from(_: TooMany) -> Self {
        Self::TooMany
    }
}

pub(crate) struct Judge<'a> {
    pub(crate) artifact: &'a Artifact,
    stepper: &'a Stepper<'a>,
    timing: Timing,
    pub(crate) coverage: Coverage,
    /// Inputs so far, whether their replies conformed or not.
    pub(crate) steps: u64,
    /// With a belief, these are only those of one explanation.
    state: State,
    history: History,
    mutants: Option<MutantTracker<'a>>,
    pub(crate) belief: Option<Belief<'a>>,
}

impl<'a> Judge<'a> {
    /// It has to be reset first.
    pub(crate) fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, timing: Timing) -> Self {
        let mutants = if artifact.plans.is_adaptive { None } else { MutantTracker::new(stepper, &artifact.goal) };
        let (coverage, state) = (Coverage::new(artifact), artifact.model.initial_state());
        Self { artifact, stepper, timing, coverage, steps: 0, state, history: History::START, mutants, belief: None }
    }

    pub(crate) fn ignore_traps(&mut self) {
        self.artifact.goal.reported().for_each(|trap| self.coverage.leave_out(trap));
        self.mutants = None;
    }

    pub(crate) fn situation(&self) -> Situation<'_> {
        let Self { state, history, .. } = self;
        Situation { state, history, wanted: self.coverage.wanted(), mutants: self.mutants.as_ref() }
    }

    pub(crate) fn reset(&mut self, span: Span) -> Result<(), TooMany> {
        (self.state, self.history) = (self.artifact.model.initial_state(), History::START);
        self.mutants.iter_mut().for_each(MutantTracker::reset);
        if self.artifact.plans.is_adaptive {
            self.believe()?;
        }
        self.belief.as_mut().map_or(Ok(()), |belief| belief.reset(span, &self.coverage))
    }

    /// From here on, the judge keeps a set of explanations.
    fn believe(&mut self) -> Result<(), TooMany> {
        if self.belief.is_none() {
            let known = |rules: &Rules| Knowledge::in_state(rules, self.state.clone(), self.history.clone());
            (self.belief, self.mutants) = (Some(Belief::new(self.artifact, self.stepper, self.timing, known)?), None);
        }
        Ok(())
    }

    /// A step that takes no time.
    pub(crate) fn step(&mut self, stimulus: &Stimulus, reply: Option<&Reply>) -> Status {
        let known = reply.filter(|_| self.belief.is_none());
        let mut fits = known.map_or(Vec::new(), |reply| self.artifact.model.explain(&self.state, stimulus, reply));
        if self.belief.is_some() || fits.len() > 1 {
            let span = Span::at(self.belief.as_ref().map_or(0, |belief| belief.knowledge.now));
            return self.observe(&Observation::step(stimulus.clone(), reply.cloned(), span));
        }
        self.steps += 1;
        let (Some((transition, after)), Some(reply)) = (fits.pop(), reply) else { return Status::Failed };
        let scope = Scope::new(&self.state.values, &stimulus.params, &reply.params).with_history(&self.history);
        let (mut hits, history) = self.artifact.goal.mark(self.state.location, transition, &scope);
        self.history = history;
        let taken = Taken { transition, input: stimulus.params.clone(), output: reply.params.clone() };
        let seen = Observed { before: std::mem::replace(&mut self.state, after.clone()), taken, after };
        hits.extend(self.mutants.iter_mut().flat_map(|mutants| mutants.step(&seen)));
        self.cover(hits).unwrap_or(Status::Conforms(seen.taken))
    }

    pub(crate) fn observe(&mut self, observation: &Observation) -> Status {
        self.steps += u64::from(matches!(observation, Observation::Step { .. }));
        let (Ok(()), Some(belief)) = (self.believe(), &mut self.belief) else { return Status::TooMany };
        let (mut covered, transitions) = match belief.observe(observation, &self.coverage) {
            Ok(fit) => fit,
            Err(Unfit::Crossed) => return Status::Crossed,
            Err(Unfit::TooMany) => return Status::TooMany,
            Err(Unfit::Unexplained) => {
                return if observation.is_quiet() && belief.stops_time(observation.span().from) {
                    Status::StopsTime
                } else {
                    Status::Failed
                };
            }
        };
        if let Some(first) = belief.knowledge.possible.explanations().first() {
            self.state = first.concrete(&self.artifact.model, true);
        }
        // An event that is late can open a way that the model does not have.
        let has_slack = self.timing.slack > 0 && self.artifact.model.has_events();
        covered.retain(|&trap| !(has_slack && self.coverage.is_proved_unreachable(trap)));
        self.cover(covered).unwrap_or(Status::Fits(transitions))
    }

    /// Gives a status only if a proof is refuted.
    fn cover(&mut self, traps: Vec<TrapId>) -> Option<Status> {
        for trap in traps {
            if self.coverage.is_proved_unreachable(trap) {
                return Some(Status::RefutedProof(trap));
            }
            self.coverage.cover(trap, self.steps);
        }
        None
    }
}
