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

    /// Puts a new token wherever the SUT may choose one, as a real SUT nearly always does. Each is the least from
    /// `least` on that the state and the step do not have yet. Gives the tokens that it replaced, each with its new one.
    pub fn renew_tokens(
        &self,
        state: &State,
        id: TransitionId,
        input: &[Value],
        output: &mut [Value],
        least: Value,
    ) -> Vec<(Value, Value)> {
        let transition = &self.transitions[id];
        let fields = self.layout.as_ref().zip(transition.output).map(|(layout, output)| &layout.outputs[output]);
        let Some(fields) = fields.filter(|fields| fields.has_tokens() && transition.has_free_outputs()) else {
            return Vec::new();
        };
        let mut taken = self.held_tokens(&state.values);
        taken.extend(self.input_fields(transition.input).tokens(input));
        let is_chosen = |&at: &usize| fields.cells()[at].role == CellRole::Token && transition.values[at].is_none();
        // Its keys stay in their cells until the end.
        let (mut unsorted, mut replaced) = (output.to_vec(), Vec::new());
        let sorted = |cells: &[Value]| fields.renamed(cells, |_, value| value);
        for at in fields.used(output).into_iter().filter(is_chosen) {
            let is_beside = |token: &Value| *token != unsorted[at] && fields.tokens(&unsorted).contains(token);
            let is_free =
                |token: &Value| !taken.contains(token) && (fields.cells()[at].size.is_none() || !is_beside(token));
            let new = (least..).find(is_free).unwrap_or(least);
            let old = std::mem::replace(&mut unsorted[at], new);
            if old != new && self.step(state, id, input, &sorted(&unsorted)).is_ok() {
                replaced.push((old, new));
            } else {
                unsorted[at] = old;
            }
            taken.insert(unsorted[at]);
        }
        output.copy_from_slice(&sorted(&unsorted));
        replaced
    }
}
