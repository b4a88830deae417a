//! Turns the flags that a trap depends on into ordinary variables, so that methods for states can reason about them.

use xrpt_limits::Limits;
use xrpt_model::{Expr, Flag, Goal, Model, TransitionId, Trap, TrapId, Type, Variable};

/// The model with one more boolean variable per flag, and `trap` reading those instead.
pub(crate) fn monitored(model: &Model, goal: &Goal, trap: TrapId) -> Option<(Model, Trap)> {
    let traps = goal.traps();
    let flags: std::collections::BTreeSet<_> =
        goal.with_dependencies([trap]).into_iter().flat_map(|id| traps[id].flags()).collect();
    let flags = Some(Vec::from_iter(flags)).filter(|flags| flags.len() <= Limits::FLAGS_AS_VARIABLES)?;
    let first = model.variables.len();
    let without_flags = |when: &Expr| {
        when.rewrite(&|e| {
            if let Expr::Flag(flag) = e {
                flags.binary_search(flag).ok().map(|at| Expr::variable(first + at))
            } else {
                None
            }
        })
    };
    let mut definition = model.definition().clone();
    for (at, &flag) in flags.iter().enumerate() {
        let name = model.printer(None).with_traps(traps).print(&Expr::Flag(flag));
        definition.variables.push(Variable { name, ty: Type::Bool, init: (flag == Flag::First).into(), assumed: None });
        for (id, transition) in TransitionId::enumerate(&mut definition.transitions) {
            let triggers = goal.triggers_on(id).filter(|(raised, _)| Some(*raised) == flag.trap());
            // An update cannot ask where the step came from.
            let raising = triggers
                .map(|(_, trigger)| trigger.from.is_none().then(|| without_flags(&trigger.when)))
                .collect::<Option<Vec<_>>>()?;
            let lasting = matches!(flag, Flag::Covered(_)).then(|| Expr::variable(first + at));
            if !raising.is_empty() || lasting.is_none() {
                transition.update.push((first + at, Expr::any(lasting.into_iter().chain(raising))));
            }
        }
    }
    let mut own = traps[trap].clone();
    own.triggers.iter_mut().for_each(|trigger| trigger.when = without_flags(&trigger.when));
    Some((Model::new(definition).ok()?, own))
}
