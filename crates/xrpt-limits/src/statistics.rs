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

    /// What this thread has counted since it was last asked.
    pub fn take() -> Self {
        OWN.take()
    }
}

impl std::iter::Sum for Statistics {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            states_expanded: a.states_expanded + b.states_expanded,
            solver_calls: a.solver_calls + b.solver_calls,
            z3_calls: a.z3_calls + b.z3_calls,
            searches_out_of_budget: a.searches_out_of_budget + b.searches_out_of_budget,
        })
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
