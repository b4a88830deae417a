//! The SUT's own moves, and clocks.

use crate::data::CellRole;
use crate::{Definition, Expr, Slot, State, Transition, Value};

/// The name of the input label that stands for none. No label of the user's is empty.
pub const NO_INPUT: &str = "";

impl Definition {
    /// The label of the transitions that the SUT takes by itself, if there are any. It comes last.
    pub fn no_input(&self) -> Option<usize> {
        self.inputs.last().filter(|label| label.name == NO_INPUT).map(|_| self.inputs.len() - 1)
    }

    /// The inputs that a tester can send.
    pub fn sendable_inputs(&self) -> &[crate::Label] {
        &self.inputs[..self.no_input().unwrap_or(self.inputs.len())]
    }

    pub fn is_own_move(&self, transition: &Transition) -> bool {
        self.no_input() == Some(transition.input)
    }

    pub fn is_silent_move(&self, transition: &Transition) -> bool {
        self.is_own_move(transition) && transition.output.is_none()
    }

    pub fn has_silent_moves(&self) -> bool {
        self.transitions.iter().any(|own| self.is_silent_move(own))
    }

    pub fn has_events(&self) -> bool {
        self.no_input().is_some() && self.transitions.iter().any(|own| self.is_own_move(own) && own.output.is_some())
    }

    pub fn clock_variables(&self) -> impl Iterator<Item = usize> {
        let cells = self.layout.iter().flat_map(|layout| layout.variables.cells().iter().enumerate());
        cells.filter(|(_, cell)| cell.role == CellRole::Clock).map(|(index, _)| index)
    }

    pub fn has_clocks(&self) -> bool {
        self.clock_variables().next().is_some()
    }

    fn is_clock(&self, slot: Slot) -> bool {
        self.cell(None, slot).is_some_and(|cell| cell.role == CellRole::Clock)
    }

    pub fn reads_clock(&self, expr: &Expr) -> bool {
        expr.reads(|slot| self.is_clock(slot))
    }

    /// Whether it matters when `transition` is taken, other than for its clocks.
    pub fn compares_clocks(&self, transition: &Transition) -> bool {
        let updates =
            transition.update.iter().filter(|(cell, _)| !self.is_clock(Slot::Variable(*cell))).map(|(_, value)| value);
        let conditions = [&transition.guard, &transition.expect, &transition.due];
        conditions.into_iter().chain(transition.values.iter().flatten()).chain(updates).any(|own| self.reads_clock(own))
    }

    /// Whether anything can change between a reply and the next input.
    pub fn is_timed(&self) -> bool {
        self.no_input().is_some() || self.has_clocks()
    }

    /// The cells of the clocks that are in use.
    pub fn running_clocks(&self, values: &[Value]) -> Vec<usize> {
        let Some(layout) = &self.layout else { return Vec::new() };
        let mut used = layout.variables.used(values);
        used.retain(|&cell| layout.variables.cells()[cell].role == CellRole::Clock);
        used
    }

    /// `state` after this many milliseconds in which nothing happens.
    pub fn later(&self, state: &State, milliseconds: Value) -> State {
        let mut later = state.clone();
        self.running_clocks(&state.values).into_iter().for_each(|cell| later.values[cell] += milliseconds);
        later
    }
}
