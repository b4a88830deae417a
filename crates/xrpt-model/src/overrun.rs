//! Values that leave their types. That disables a transition of the model, but a mutant may lack the range check.

use crate::data::CellRole;
use crate::{Comparer, Definition, Evaluator, Flag, Leaves, Slot, Transition, Value};

/// The same leaves, with other output parameters.
struct WithOutput<'a, L>(&'a L, &'a [Value]);

impl<L: Leaves> Leaves for WithOutput<'_, L> {
    fn slot(&self, slot: Slot) -> i128 {
        if let Slot::Output(index) = slot { self.1[index].into() } else { self.0.slot(slot) }
    }

    fn flag(&self, flag: Flag) -> bool {
        self.0.flag(flag)
    }

    fn comparer(&self) -> Option<&dyn Comparer> {
        self.0.comparer()
    }

    fn stored(&self, value: i128) -> i128 {
        self.0.stored(value)
    }
}

impl Definition {
    /// Whether the update of `transition` leaves each variable within its type.
    pub fn stays_within_types(&self, transition: &Transition, leaves: &impl Leaves) -> bool {
        let mut evaluator = Evaluator::new(leaves);
        let mut updates = transition.update.iter();
        updates.all(|(cell, value)| self.variables[*cell].ty.admit(leaves.stored(evaluator.value(value))).is_some())
    }

    /// Whether a range check disables `transition` although its guard holds. Every program has to have such a check.
    /// `chosen` are the outputs that it leaves open, and may be those of another label.
    pub fn is_out_of_range(&self, transition: &Transition, leaves: &impl Leaves, chosen: &[Value]) -> bool {
        let output = || self.outputs_in(transition, leaves, |index| chosen.get(index).copied().unwrap_or(0));
        transition.guard.holds_in(leaves)
            && output().is_none_or(|output| !self.stays_within_types(transition, &WithOutput(leaves, &output)))
    }

    /// `before` after the update of `transition`, without range checks. `None` if a value gets too far to be followed.
    pub fn updated_past_range(
        &self,
        transition: &Transition,
        leaves: &impl Leaves,
        before: &[Value],
    ) -> Option<Vec<Value>> {
        let (mut evaluator, mut after) = (Evaluator::new(leaves), before.to_vec());
        for (cell, value) in &transition.update {
            let value = Value::try_from(leaves.stored(evaluator.value(value))).ok();
            after[*cell] = value.filter(|&value| self.can_follow(*cell, value))?;
        }
        Some(after)
    }

    /// A collection has cells for one entry too many.
    fn can_follow(&self, variable: usize, value: Value) -> bool {
        match self.cell(None, Slot::Variable(variable)).map(|cell| cell.role) {
            Some(CellRole::Size(room)) => usize::try_from(value).is_ok_and(|size| size <= room),
            _ => self.variables[variable].ty.is_near(value),
        }
    }
}
