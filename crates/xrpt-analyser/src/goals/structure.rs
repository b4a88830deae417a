//! The built-in goals that follow the control graph: `locations` and `pairs`.

use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_model::{Expr, Flag, Model, Role, TransitionId, Trap, TrapId};

/// Of a GraphWalker model, only the locations that are vertices.
pub(crate) fn locations(model: &Model) -> Vec<Trap> {
    let mut is_real = vec![false; model.locations.len()];
    is_real[model.initial] = model.leaving(model.initial).is_empty();
    for transition in &model.transitions {
        let is_written = transition.note("edge_id").is_none();
        // The importer lists an edge's own source last.
        let sources = transition.from.iter().rev().take(if is_written {
            usize::MAX
        } else {
            usize::from(transition.note("source_id").is_some())
        });
        let target = transition.to.filter(|_| is_written || transition.note("target_id").is_some());
        sources.chain(&target).for_each(|&location| is_real[location] = true);
    }
    let all = model.locations.iter().zip(model.visits()).zip(is_real);
    all.filter(|(_, is_real)| *is_real)
        .map(|((name, triggers), _)| Trap::any_of(name, Role::IfReachable, triggers))
        .collect()
}

/// Helper `i` notes that transition `i` was taken, and each pair waits directly on one of them.
pub(crate) fn pairs(model: &Model) -> Vec<Trap> {
    let helpers = TransitionId::enumerate(&model.transitions)
        .map(|(id, transition)| Trap::new(&transition.name, Role::Helper, id, Expr::TRUE));
    let pairs = TransitionId::enumerate(&model.transitions).flat_map(|(id, first)| {
        let following: BTreeSet<_> =
            first.from.iter().flat_map(|&source| model.leaving(first.target(source))).collect();
        following.into_iter().map(move |&second| {
            let name = format!("{} then {}", first.name, model.transitions[second].name);
            Trap::new(name, Role::IfReachable, second, Expr::Flag(Flag::After(TrapId::new(id.index()))))
        })
    });
    helpers.chain(pairs).take(Limits::TRAPS + 1).collect()
}
