//! Sets of states as unions of cubes: normal form, simplification and quantifier elimination.

mod cube;
mod form;
mod normalise;
mod project;
mod simplify;

pub(crate) use cube::Cube;
pub(crate) use normalise::stride;
pub(crate) use simplify::{absorb, merged};
use xrpt_model::{Expr, SlotTypes};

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

/// `condition` with each clause in the model's own syntax, where that is cheap. Z3 knows booleans and members only as numbers.
pub(crate) fn readable(condition: &Expr, types: SlotTypes) -> Expr {
    Expr::all(condition.conjuncts().iter().map(|clause| match (Algebra { types, budget: &mut 20_000 }).cubes(clause) {
        Ok(cubes) => Expr::any(cubes.iter().map(|cube| cube.to_expr(types))),
        Err(_) => clause.clone(),
    }))
}
