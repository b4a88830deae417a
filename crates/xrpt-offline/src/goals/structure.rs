//! The built-in goals that follow the control graph: `locations` and `pairs`.

use std::collections::BTreeSet;

use xrpt_model::{Expr, Flag, Model, Role, Trap, Trigger};

use super::MOST_TRAPS;

/// A location is covered by entering it. The initial one is entered by the reset, so leaving it counts too.
pub(super) fn locations(model: &Model) -> Vec<Trap> {
    let mut triggers = vec![BTreeSet::new(); model.locations.len()];
    for (id, transition) in model.transitions.iter().enumerate() {
        let from =
            |source| Trigger { from: (transition.from.len() > 1).then_some(source), ..Trigger::new(id, Expr::TRUE) };
        transition.to.iter().for_each(|&target| _ = triggers[target].insert(Trigger::new(id, Expr::TRUE)));
        for &source in transition.from.iter().filter(|&&source| source == model.initial) {
            triggers[source].insert(from(source));
        }
    }
    // A location that nothing enters still needs a trigger, for the proof to be about.
    for (location, triggers) in triggers.iter_mut().enumerate().filter(|(_, triggers)| triggers.is_empty()) {
        triggers.extend(
            model.leaving(location).iter().map(|&id| Trigger { from: Some(location), ..Trigger::new(id, Expr::TRUE) }),
        );
    }
    let trap = |(name, triggers): (&String, BTreeSet<_>)| Trap {
        name: name.clone(),
        role: Role::IfReachable,
        triggers: Vec::from_iter(triggers),
    };
    model.locations.iter().zip(triggers).map(trap).collect()
}

/// Helper `i` notes that transition `i` was taken, and each pair waits directly on one of them.
pub(super) fn pairs(model: &Model) -> Vec<Trap> {
    let helpers = model
        .transitions
        .iter()
        .enumerate()
        .map(|(id, transition)| Trap::new(&transition.name, Role::Helper, id, Expr::TRUE));
    let pairs = model.transitions.iter().enumerate().flat_map(|(id, first)| {
        let following: BTreeSet<_> =
            first.from.iter().flat_map(|&source| model.leaving(first.target(source))).collect();
        following.into_iter().map(move |&second| {
            let name = format!("{} then {}", first.name, model.transitions[second].name);
            Trap::new(name, Role::IfReachable, second, Expr::Flag(Flag::After(id)))
        })
    });
    helpers.chain(pairs).take(MOST_TRAPS + 1).collect()
}
