//! Slicing by cone of influence: which variables and parameters can make a difference to the goal. Sound.

use xrpt_model::{Expr, Goal, Slot, TransitionId};
use xrpt_solver::Stepper;

/// The conditions that decide whether `transition` is taken and which traps it covers.
pub(super) fn conditions(stepper: &Stepper, goal: &Goal, transition: TransitionId) -> Vec<Expr> {
    let own = &stepper.model.transitions[transition];
    let triggers = goal.triggers_on(transition).map(|(_, trigger)| &trigger.when).filter(|when| when.reads(|_| true));
    triggers.map(|when| own.with_fixed_outputs(when)).chain([stepper.enabling(transition).clone()]).collect()
}

/// The variables that make no difference, and those of them that no token depends on either. In rising order.
/// Tokens are always kept, so that every search gives a new one the same number.
pub(super) fn ignored_variables(stepper: &Stepper, goal: &Goal) -> [Vec<usize>; 2] {
    let model = stepper.model;
    let mut read = Vec::new();
    for id in model.transition_ids().filter(|_| !model.variables.is_empty()) {
        read.extend(conditions(stepper, goal, id).iter().chain(model.telling_values(id)).flat_map(Expr::slots));
    }
    let with_tokens = read.iter().copied().chain(model.token_variables().map(Slot::Variable)).collect();
    [read, with_tokens].map(|read| {
        let relevant = model.cone_of_influence(read);
        (0..model.variables.len()).filter(|variable| !relevant.contains(variable)).collect()
    })
}
