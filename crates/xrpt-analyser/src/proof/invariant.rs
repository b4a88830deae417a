//! One inductive invariant for the whole model, on its own or together with a trap's backward constraints. Sound.

use xrpt_artifact::{Analysis, Reach, Stop};
use xrpt_limits::Limits;
use xrpt_model::{Expr, LocationId, TrapId};
use xrpt_solver::satisfiable;

use super::blame::{needs, quote};
use super::certify::{Checker, Invariant};
use super::{Precision, Proof, infer};
use crate::problem::Problem;
use crate::smt;

pub(crate) fn prove(
    problem: &Problem,
    analysis: &Analysis,
    trap: TrapId,
    precision: Precision,
    stop: &(dyn Fn() -> bool + Sync),
) -> Option<Proof> {
    let (stepper, traps) = (problem.stepper, problem.goal.traps());
    let samples =
        || &problem.explored(if precision == Precision::Simple { 0 } else { Limits::FIRST_SHORTENING_ROUND }).graph;
    let infer = || Some(infer::from_graph(stepper, traps, samples(), precision, stop)).filter(|_| !stop());
    let invariant = &*problem.invariant(precision as usize, infer)?;
    // The built-in solver spares most traps a session of Z3.
    let may_fire = traps[trap].triggers.iter().filter(|trigger| trigger.predecessor().is_none()).any(|trigger| {
        trigger.sources(stepper.model).iter().any(|&source| {
            let firing = Expr::all(needs(stepper, trigger).into_iter().chain([invariant[source].clone()]));
            let firing = stepper.model.with_rising_keys(firing);
            satisfiable(&firing, stepper.model.slot_types(Some(trigger.transition)), &mut { Limits::WORK_PER_TRIGGER })
                == Some(true)
        })
    });
    let is_worth_checking = |reach: &&Reach| match reach.stop {
        Stop::Fixpoint => precision == Precision::Simple,
        Stop::InitialState => false,
        _ => precision == Precision::Relational && reach.depth > 2,
    };
    let reach = analysis.reach(trap).filter(is_worth_checking);
    if may_fire && reach.is_none() {
        return None;
    }
    smt::session(|| {
        let checker = Checker::new(stepper, traps);
        let alone = (!may_fire).then(|| checker.obstacles(invariant, &traps[trap])).flatten();
        alone.map(Proof::Invariant).or_else(|| with_constraints(problem, &checker, invariant, trap, reach?))
    })
}

/// With no invariant but that of the types, which for sets and maps says more than the ranges of their cells.
pub(crate) fn prove_by_types(problem: &Problem, trap: TrapId) -> Option<Proof> {
    problem.model().layout.as_ref()?;
    let (traps, anything) = (problem.goal.traps(), vec![Expr::TRUE; problem.model().locations.len()]);
    smt::session(|| Checker::new(problem.stepper, traps).obstacles(&anything, &traps[trap])).map(Proof::Invariant)
}

fn with_constraints(
    problem: &Problem,
    checker: &Checker,
    invariant: &Invariant,
    trap: TrapId,
    reach: &Reach,
) -> Option<Proof> {
    let (model, traps) = (problem.model(), problem.goal.traps());
    let within_invariant = reach.stop != Stop::Fixpoint;

    let outside = LocationId::enumerate(invariant)
        .map(|(at, known)| Expr::all([known.clone(), reach.constraint(at).negated()]))
        .collect();
    if !checker.is_inductive(&outside) || !checker.excludes(&outside, &traps[trap]) {
        return None;
    }
    let needed = reach.constraint(model.initial);
    let at_start = (needed != Expr::FALSE).then(|| quote(model, traps, None, &needed));
    Some(Proof::BackwardFixpoint { at_start, within_invariant })
}
