//! Counts of work. Each thread keeps its own, so counting costs no lock, and nothing ever decides by them.

use std::cell::RefCell;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub states_expanded: u64,
    /// Of the built-in solver.
    pub solver_calls: u64,
    pub z3_calls: u64,
    pub searches_out_of_budget: u64,
}

thread_local!(static OWN: RefCell<Statistics> = RefCell::default());

impl Statistics {
    pub fn count(change: impl FnOnce(&mut Self)) {
        OWN.with_borrow_mut(change);
    }

    /// Adds what this thread has counted since it last did so.
    pub fn collect(&mut self) {
        let own = OWN.take();
        self.states_expanded += own.states_expanded;
        self.solver_calls += own.solver_calls;
        self.z3_calls += own.z3_calls;
        self.searches_out_of_budget += own.searches_out_of_budget;
    }
}

/// Why a search went no further. Only the first proves anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    /// It has seen every state.
    Exhausted,
    /// It ran out of states, but had left some inputs, replies or states out.
    Pruned,
    OutOfBudget,
}

impl Stopped {
    pub fn out_of_budget() -> Self {
        Statistics::count(|work| work.searches_out_of_budget += 1);
        Self::OutOfBudget
    }
}
