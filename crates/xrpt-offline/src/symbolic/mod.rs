//! Sets of states as unions of cubes: normal form, simplification and quantifier elimination.

mod cube;
mod form;
mod normalise;
mod project;
mod simplify;

pub(crate) use cube::Cube;
pub(crate) use simplify::{absorb, merged};
use xrpt_model::SlotTypes;

/// Why a symbolic operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Budget,
    Undecided,
}

/// Symbolic operations over some slots. They draw on a budget, counted in steps of work and never in time.
pub(crate) struct Algebra<'a> {
    pub(crate) types: SlotTypes<'a>,
    pub(crate) budget: &'a mut usize,
}

impl Algebra<'_> {
    fn spend(&mut self, work: usize) -> Result<(), Halt> {
        *self.budget = self.budget.checked_sub(work).ok_or(Halt::Budget)?;
        Ok(())
    }
}
