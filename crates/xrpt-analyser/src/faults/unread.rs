//! Proves that a slip changes only variables that are there for the goals to read. Sound, not complete.

use std::collections::BTreeSet;

use xrpt_model::data::CellRole;
use xrpt_model::{Model, Mutant, Slot, Transition, Type};

/// The variables that no step depends on: nothing reads them but their like, and no value is outside their type.
pub(super) struct Unread(BTreeSet<usize>);

impl Unread {
    pub(super) fn of(model: &Model) -> Self {
        let has_no_range = |variable: usize| {
            let cell = model.cell(None, Slot::Variable(variable));
            cell.is_some_and(|cell| cell.size.is_none() && (cell.role == CellRole::Token || cell.ty == Type::Bool))
        };
        let read = model.transitions.iter().flat_map(|own| {
            let checked = own.update.iter().filter(|(variable, _)| !has_no_range(*variable)).map(|(_, value)| value);
            checked.chain(own.values.iter().flatten()).chain([&own.guard, &own.expect]).flat_map(|expr| expr.slots())
        });
        let matter = model.cone_of_influence(read);
        Self((0..model.variables.len()).filter(|own| has_no_range(*own) && !matter.contains(own)).collect())
    }

    pub(super) fn hides(&self, model: &Model, mutant: &Mutant) -> bool {
        let rest = |own: &Transition| {
            let update = own.update.iter().filter(|(variable, _)| !self.0.contains(variable)).cloned().collect();
            Transition { update, written: None, ..own.clone() }
        };
        !self.0.is_empty() && mutant.changes().all(|(id, changed)| rest(changed) == rest(&model.transitions[id]))
    }
}
