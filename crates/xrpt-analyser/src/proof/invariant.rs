//! One inductive invariant for the whole model, on its own or together with a trap's backward constraints. Sound.

use xrpt_artifact::Stop;
use xrpt_limits::Limits;
use xrpt_model::{Expr, LocationId, TrapId};

use super::blame::quote;
use super::certify::{Checker, Invariant};
use super::problem::{Problem, Proved};
use super::{Precision, Proof};
use crate::{parallel, smt};

pub(super) fn prove_simple(problem: &Problem, traps: &[TrapId]) -> Proved {
    prove(problem, traps, problem.invariant(Precision::Simple))
}

pub(super) fn prove_relational(problem: &Problem, traps: &[TrapId]) -> Proved {
    prove(problem, traps, problem.invariant(Precision::Relational))
}

fn prove(problem: &Problem, traps: &[TrapId], invariant: &Invariant) -> Proved {
    let few = traps.len() <= Limits::TRAPS_FOR_UNFINISHED_CONSTRAINTS;
    let batch = |traps: &[TrapId]| {
        let checker = Checker::new(problem.stepper, problem.goal.traps());
        let prove = |&trap: &TrapId| {
            let alone = checker.obstacles(invariant, &problem.goal.traps()[trap]).map(Proof::Invariant);
            Some((trap, alone.or_else(|| with_constraints(problem, &checker, invariant, trap, few))?))
        };
        traps.iter().filter_map(prove).collect::<Vec<_>>()
    };
    parallel::map(traps.chunks(32), |traps| smt::session(|| batch(traps))).concat()
}

fn with_constraints(
    problem: &Problem,
    checker: &Checker,
    invariant: &Invariant,
    trap: TrapId,
    even_unfinished: bool,
) -> Option<Proof> {
    let (model, traps, reach) = (problem.stepper.model, problem.goal.traps(), problem.analysis.reach(trap)?);
    let within_invariant = reach.stop != Stop::Fixpoint;
    if reach.stop == Stop::InitialState || (within_invariant && !even_unfinished) {
        return None;
    }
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
