//! A mutant in the place of the system under test.

use xrpt_model::data::Symmetry;
use xrpt_model::{Kill, Mutant, State, Transition, TransitionId};
use xrpt_solver::Stepper;

#[derive(Clone, Copy)]
pub struct MutantSut<'a> {
    pub stepper: &'a Stepper<'a>,
    pub mutant: &'a Mutant,
    pub kill: Kill,
}

impl<'a> MutantSut<'a> {
    pub fn new(stepper: &'a Stepper<'a>, mutant: &'a Mutant) -> Self {
        Self { stepper, mutant, kill: mutant.kill }
    }

    pub(crate) fn by_chance(&self) -> bool {
        self.kill == Kill::ByChance
    }

    pub fn transition(&self, id: TransitionId) -> &'a Transition {
        self.mutant.replacement(id).unwrap_or(&self.stepper.model.transitions[id])
    }

    /// Whether a changed transition has a say in the answer to `input`.
    pub(crate) fn is_involved(&self, state: &State, input: usize) -> bool {
        self.mutant.changes().any(|(_, changed)| changed.input == input && changed.from.contains(&state.location))
    }

    /// That of the model and the mutant together.
    pub fn symmetry(&self) -> Option<Symmetry> {
        Symmetry::of(self.stepper.model, self.mutant.changes().map(|(_, changed)| changed))
    }
}
