//! The steps of the model in which a mutant would do something else.

use xrpt_model::{Cmp, Expr, Model, Mutant, Transition, TransitionId, Trigger};

pub(super) struct Infection {
    pub(super) triggers: Vec<Trigger>,
    /// Until one of them fires, the mutant is sure to do just what the model does.
    pub(super) is_whole: bool,
}

pub(super) fn infection(model: &Model, mutant: &Mutant) -> Infection {
    let mut found = Infection { triggers: Vec::new(), is_whole: true };
    for (id, changed) in mutant.changes() {
        let own = &model.transitions[id];
        let is_comparable = (own.to, own.output) == (changed.to, changed.output);
        found.triggers.push(Trigger::new(id, if is_comparable { difference(model, own, changed) } else { Expr::TRUE }));
        // A trigger needs a step of the model, so it cannot speak of an output or an own move that only the mutant has.
        let has_same_conditions =
            (&own.guard, &own.expect, &own.due) == (&changed.guard, &changed.expect, &changed.due);
        found.is_whole &= !own.has_free_outputs() && !changed.has_free_outputs();
        found.is_whole &=
            !model.is_own_move(own) || (has_same_conditions && model.enabling(id) == model.enabling_of(changed));
        let wider = Expr::all([changed.guard.clone(), model.enabling(id).negated()]);
        let is_rival = |&other: &TransitionId| other != id && model.transitions[other].input == own.input;
        if !own.has_free_outputs() && !model.is_own_move(own) {
            found
                .triggers
                .extend(model.transition_ids().filter(is_rival).map(|other| Trigger::new(other, wider.clone())));
        }
    }
    found
}

/// When `changed` cannot take the very step that `own` takes.
fn difference(model: &Model, own: &Transition, changed: &Transition) -> Expr {
    let unequal = |one: Expr, other: Expr| if one == other { Expr::FALSE } else { Expr::compare(Cmp::Ne, one, other) };
    let after = |transition: &Transition, cell| transition.before(&Expr::variable(cell));
    let cells =
        own.update.iter().chain(&changed.update).map(|&(cell, _)| unequal(after(own, cell), after(changed, cell)));
    let values =
        own.values.iter().zip(&changed.values).filter_map(|(one, other)| Some(unequal(one.clone()?, other.clone()?)));
    Expr::any([model.enabling_of(changed).negated()].into_iter().chain(values).chain(cells))
}
