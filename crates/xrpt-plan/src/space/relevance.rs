//! Slicing: which variables and parameters can make a difference to the goal.

use xrpt_model::{Expr, Goal, Slot, TransitionId};
use xrpt_solver::Stepper;

/// The conditions that decide whether `transition` is taken and which traps it covers.
pub(super) fn conditions(stepper: &Stepper, goal: &Goal, transition: TransitionId) -> Vec<Expr> {
    let own = &stepper.model.transitions[transition];
    let triggers = goal.triggers_on(transition).map(|(_, trigger)| &trigger.when).filter(|when| when.reads(|_| true));
    triggers.map(|when| own.with_fixed_outputs(when)).chain([stepper.enabling(transition).clone()]).collect()
}

/// In rising order.
pub(super) fn ignored_variables(stepper: &Stepper, goal: &Goal) -> Vec<usize> {
    let model = stepper.model;
    let mut matters = vec![false; model.variables.len()];
    let mut pending = Vec::new();
    for id in (0..model.transitions.len()).filter(|_| !matters.is_empty()) {
        pending.extend(conditions(stepper, goal, id).iter().chain(model.telling_values(id)).flat_map(Expr::slots));
    }
    while let Some(slot) = pending.pop() {
        if let Slot::Variable(variable) = slot
            && !std::mem::replace(&mut matters[variable], true)
        {
            let sources = model.transitions.iter().filter_map(|t| Some(t.with_fixed_outputs(t.assignment(variable)?)));
            pending.extend(sources.flat_map(|value| value.slots()));
        }
    }
    (0..matters.len()).filter(|&variable| !matters[variable]).collect()
}
