//! What strategies and heuristics may know of a run.

use xrpt_model::{History, State, TrapId};

use crate::mutation::{MutantState, MutantTracker};

/// The run as the tester has judged it so far.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub state: &'a State,
    pub history: &'a History,
    /// Per trap: it is to be covered in this run, and is neither covered, proved unreachable nor discarded yet.
    /// Never true of a helper, and true of at least one trap.
    pub wanted: &'a [bool],
    pub mutants: Option<&'a MutantTracker<'a>>,
}

impl Situation<'_> {
    pub(crate) fn mutant_state(&self, trap: TrapId) -> MutantState {
        self.mutants.map_or(MutantState::Lost, |mutants| mutants.state(trap))
    }

    pub(crate) fn wanted_traps(&self) -> impl Iterator<Item = TrapId> {
        TrapId::range(self.wanted.len()).filter(|&trap| self.wanted[trap])
    }
}
