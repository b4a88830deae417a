//! A run in memory, against a SUT that is a function. Mutation scores, tests and benchmarks use it.
//! Verdicts on real systems come from the runner's own loop.

use xrpt_artifact::{Artifact, Step, Taken};
use xrpt_model::{History, Reply, Role, Scope, State, Stimulus, TrapId};
use xrpt_solver::Stepper;

use crate::mutation::{MutantTracker, Observed};
use crate::{Options, Proposal, Situation, Strategy, strategy};

pub struct Rehearsal<'a> {
    artifact: &'a Artifact,
    strategy: Box<dyn Strategy + 'a>,
    pub state: State,
    pub history: History,
    wanted: Vec<bool>,
    open: usize,
    mutants: Option<MutantTracker<'a>>,
    /// Per trap.
    pub covered: Vec<bool>,
    pub discarded: Vec<(TrapId, String)>,
}

/// Why a rehearsal cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// No trap is wanted any more.
    Finished,
    /// The SUT gave no reply, or one that the model forbids.
    Failed,
    Ambiguous,
}

impl<'a> Rehearsal<'a> {
    pub fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, options: Options) -> Self {
        let traps = artifact.goal.traps().iter().zip(&artifact.analysis.traps);
        let wanted: Vec<_> = traps.map(|(trap, found)| trap.role != Role::Helper && found.is_pursued()).collect();
        Self {
            artifact,
            strategy: strategy(artifact, stepper, options),
            state: artifact.model.initial_state(),
            history: History::START,
            open: wanted.iter().filter(|&&wanted| wanted).count(),
            covered: vec![false; wanted.len()],
            discarded: Vec::new(),
            mutants: MutantTracker::new(stepper, &artifact.goal),
            wanted,
        }
    }

    fn settle(&mut self, traps: &[TrapId]) {
        self.open -= traps.iter().filter(|&&trap| std::mem::take(&mut self.wanted[trap])).count();
    }

    /// Makes one reset, or sends one input to `sut`.
    pub fn step(&mut self, sut: impl FnOnce(&Self, &Stimulus) -> Option<Reply>) -> Result<Step, End> {
        let Artifact { model, goal, .. } = self.artifact;
        let step = loop {
            if self.open == 0 {
                return Err(End::Finished);
            }
            match self.strategy.propose(&Situation {
                state: &self.state,
                history: &self.history,
                wanted: &self.wanted,
                mutants: self.mutants.as_ref(),
            }) {
                Proposal::Discard { traps, reason } => {
                    self.settle(&traps);
                    self.discarded.extend(traps.into_iter().map(|trap| (trap, reason.clone())));
                }
                Proposal::Reset => {
                    (self.state, self.history) = (model.initial_state(), History::START);
                    self.mutants.iter_mut().for_each(MutantTracker::reset);
                    break Step::Reset;
                }
                Proposal::Send(stimulus) => {
                    let reply = sut(self, &stimulus).ok_or(End::Failed)?;
                    let mut fits = model.explain(&self.state, &stimulus, &reply);
                    let (transition, after) = fits.pop().ok_or(End::Failed)?;
                    fits.is_empty().then_some(()).ok_or(End::Ambiguous)?;
                    let scope =
                        Scope::new(&self.state.values, &stimulus.params, &reply.params).with_history(&self.history);
                    let mut hits = goal.hits(self.state.location, transition, &scope);
                    self.history = goal.advance(&self.history, &hits);
                    let taken = Taken { transition, input: stimulus.params, output: reply.params };
                    let step = Observed { before: std::mem::replace(&mut self.state, after.clone()), taken, after };
                    hits.extend(self.mutants.iter_mut().flat_map(|mutants| mutants.step(&step)));
                    hits.iter().for_each(|&trap| self.covered[trap] = true);
                    self.settle(&hits);
                    break Step::Take(step.taken);
                }
            }
        };
        self.strategy.observe(
            &step,
            &Situation {
                state: &self.state,
                history: &self.history,
                wanted: &self.wanted,
                mutants: self.mutants.as_ref(),
            },
        );
        Ok(step)
    }
}
