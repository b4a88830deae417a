//! The tokens of states and steps.

use std::collections::BTreeSet;

use super::{CellRole, Fields, NULL};
use crate::{Definition, Slot, State, Transition, TransitionId, Value};

impl Definition {
    pub fn is_token(&self, transition: Option<&Transition>, slot: Slot) -> bool {
        self.cell(transition, slot).is_some_and(|cell| cell.role == CellRole::Token)
    }

    pub fn has_tokens(&self) -> bool {
        self.layout.as_ref().is_some_and(|layout| layout.inputs.iter().chain(&layout.outputs).any(Fields::has_tokens))
    }

    pub fn token_variables(&self) -> impl Iterator<Item = usize> {
        let cells = self.layout.iter().flat_map(|layout| layout.variables.cells().iter().enumerate());
        cells.filter(|(_, cell)| cell.role == CellRole::Token).map(|(index, _)| index)
    }

    /// Unused cells of variables are null, so this needs no look at sizes.
    pub fn held_tokens(&self, variables: &[Value]) -> BTreeSet<Value> {
        self.token_variables().map(|cell| variables[cell]).filter(|&token| token != NULL).collect()
    }

    /// The output parameters of `transition` that are single tokens of the SUT's choice.
    fn chosen_tokens<'a>(&'a self, transition: &'a Transition) -> impl Iterator<Item = usize> {
        let cells =
            self.layout.iter().zip(transition.output).flat_map(|(layout, output)| layout.outputs[output].cells());
        let is_chosen = |(index, cell): &(usize, &super::Cell)| {
            cell.role == CellRole::Token && cell.size.is_none() && transition.values[*index].is_none()
        };
        cells.enumerate().filter(is_chosen).map(|(index, _)| index)
    }

    /// Puts a new token wherever the SUT may choose one, as a real SUT nearly always does. Each is the least from
    /// `least` on that the state and the step do not have yet.
    pub fn renew_tokens(&self, state: &State, id: TransitionId, input: &[Value], output: &mut [Value], least: Value) {
        let transition = &self.transitions[id];
        let mut chosen = self.chosen_tokens(transition).peekable();
        if chosen.peek().is_none() {
            return;
        }
        let mut taken = self.held_tokens(&state.values);
        taken.extend(self.input_fields(transition.input).tokens(input));
        for index in chosen {
            let new = (least..).find(|token| !taken.contains(token)).unwrap_or(least);
            let old = std::mem::replace(&mut output[index], new);
            if old != new && self.step(state, id, input, output).is_err() {
                output[index] = old;
            }
            taken.insert(output[index]);
        }
    }
}
