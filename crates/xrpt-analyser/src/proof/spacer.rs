//! An invariant for one trap, from Spacer (Komuravelli et al., 2014), Z3's engine for Horn clauses.
//! Sound, since what comes back is checked.

use xrpt_limits::Limits;
use xrpt_model::{Expr, Trap, TrapId};
use xrpt_solver::Stepper;
use z3::Solver;

use super::certify::{Checker, Invariant};
use super::horn::Horn;
use super::problem::{Problem, Proved};
use super::{Precision, Proof, infer, monitor};
use crate::smt::{self, Prover, Verdict};
use crate::symbolic::readable;

pub(super) fn prove(problem: &Problem, traps: &[TrapId]) -> Proved {
    let most = problem.context.limits.of(Limits::TRAPS_FOR_SPACER);
    problem.each(&traps[..most.min(traps.len())], &|trap| prove_one(problem, trap))
}

/// The invariant may mention the traps that this one depends on. Then inference gets a try of its own first.
fn prove_one(problem: &Problem, trap: TrapId) -> Option<Proof> {
    let (model, own) = monitor::monitored(problem.stepper.model, problem.goal, trap)?;
    let stepper = Stepper::new(&model);
    let check = |invariant: Invariant| {
        smt::session(|| {
            let checker = Checker::new(&stepper, &[]);
            if checker.is_inductive(&invariant) { checker.obstacles(&invariant, &own) } else { None }
        })
    };
    if model.variables.len() > problem.stepper.model.variables.len()
        && let Some(obstacles) = check(infer::infer(&stepper, std::slice::from_ref(&own), &[], Precision::Relational))
    {
        return Some(Proof::Invariant(obstacles));
    }
    check(invariant(&stepper, &own, problem.context.limits.effort)?).map(Proof::Spacer)
}

fn invariant(stepper: &Stepper, trap: &Trap, effort: u32) -> Option<Invariant> {
    let model = stepper.model;
    let count = Some(model.variables.len()).filter(|&count| count > 0)?;
    let found = smt::session(|| {
        let horn = Horn::new(stepper);
        let prover = Prover::limited(Solver::new_for_logic("HORN")?, Limits::Z3_RLIMIT.saturating_mul(effort));
        let Verdict::Satisfied(solution) = prover.check_once(&horn.clauses(trap)?) else { return None };
        let variable = |name: &str| (0..count).map(Expr::variable).find(|v| horn.encoder.number(v).to_string() == name);
        let read =
            |location| smt::decode(&solution.eval(&horn.reached(location, Expr::variable)?, true)?.into(), &variable);
        model.location_ids().map(read).collect::<Option<Invariant>>()
    })?;
    Some(found.iter().map(|condition| readable(condition, model.slot_types(None))).collect())
}
