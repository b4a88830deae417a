//! What every proof method is given.

use std::sync::OnceLock;

use xrpt_artifact::Analysis;
use xrpt_model::{Goal, TrapId};
use xrpt_plan::Graph;
use xrpt_solver::Stepper;

use super::Proof;
use super::certify::Invariant;
use super::infer::{self, Precision};
use crate::context::Context;
use crate::parallel;

pub(super) type Proved = Vec<(TrapId, Proof)>;

pub(super) struct Problem<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) goal: &'a Goal,
    pub(super) analysis: &'a Analysis,
    pub(super) graph: &'a Graph,
    /// Per trap, whether the graph covers it.
    pub(super) covered: Vec<bool>,
    pub(super) context: Context<'a>,
    /// Per precision, once needed.
    pub(super) invariants: [OnceLock<Invariant>; 2],
}

impl Problem<'_> {
    pub(super) fn invariant(&self, precision: Precision) -> &Invariant {
        self.invariants[precision as usize]
            .get_or_init(|| infer::from_graph(self.stepper, self.goal.traps(), self.graph, precision))
    }

    /// Tries `prove` on the traps in parallel.
    pub(super) fn each(&self, traps: &[TrapId], prove: &(dyn Fn(TrapId) -> Option<Proof> + Sync)) -> Proved {
        let attempt = |&trap| if self.context.is_cancelled() { None } else { Some((trap, prove(trap)?)) };
        parallel::map(traps, attempt).into_iter().flatten().collect()
    }
}
