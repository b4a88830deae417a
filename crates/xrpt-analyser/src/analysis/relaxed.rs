//! A model without its bookkeeping: the variables, such as tallies, that only their own range checks can act on.
//!
//! Whatever the model can do, the relaxed one can too. So what it cannot reach is unreachable,
//! and a shortest tour of it that stays inside the ranges is a shortest tour of the model.

use xrpt_model::{Goal, Model, Slot, TransitionId};

/// `None` if every variable that changes matters.
pub(super) fn relaxed(model: &Model, goal: &Goal) -> Option<Model> {
    let mut read = Vec::new();
    for (id, transition) in TransitionId::enumerate(&model.transitions) {
        let conditions =
            goal.triggers_on(id).map(|(_, trigger)| &trigger.when).chain([&transition.guard, &transition.expect]);
        read.extend(
            conditions.chain(model.telling_values(id)).flat_map(|expr| transition.with_fixed_outputs(expr).slots()),
        );
    }
    let matter = model.cone_of_influence(read);
    let mut definition = model.definition().clone();
    for transition in &mut definition.transitions {
        transition.update.retain(|(variable, _)| matter.contains(variable));
        for value in &mut transition.values {
            value.take_if(|value| {
                value.reads(|slot| matches!(slot, Slot::Variable(variable) if !matter.contains(&variable)))
            });
        }
    }
    (definition != *model.definition()).then(|| Model::new(definition).ok())?
}
