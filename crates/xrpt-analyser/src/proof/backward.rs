//! The invariant that a backward search leaves: linear ones from the state equation, and the states that it has not met.
//! Sound, since it is checked.

use xrpt_model::TrapId;

use super::Proof;
use super::certify::{Invariant, certified};
use crate::problem::Problem;

pub(crate) fn prove(problem: &Problem, trap: TrapId, invariant: &Invariant) -> Option<Proof> {
    certified(problem.stepper, problem.goal.traps(), invariant, &problem.goal.traps()[trap]).map(Proof::BackwardSearch)
}
