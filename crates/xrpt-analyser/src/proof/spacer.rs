//! An invariant for one trap, from Spacer (Komuravelli et al., 2014), Z3's engine for Horn clauses.
//! Sound, since what comes back is checked.

use xrpt_limits::Limits;
use xrpt_model::{Expr, Trap, TrapId};
use xrpt_solver::Stepper;
use z3::{Params, Solver};

use super::certify::{Invariant, certified};
use super::horn::Horn;
use super::{Precision, Proof, infer, monitor};
use crate::problem::Problem;
use crate::smt::{self, Prover, Verdict};
use crate::symbolic::readable;

/// The invariant may mention the traps that this one depends on. Then inference gets a try of its own first.
pub(crate) fn prove(problem: &Problem, trap: TrapId, budget: usize) -> Option<Proof> {
    (problem.model().variables.len() <= Limits::INVARIANT_VARIABLES).then_some(())?;
    let (model, own) = monitor::monitored(problem.model(), problem.goal, trap)?;
    let stepper = Stepper::new(&model);
    let check = |invariant: Invariant| certified(&stepper, &[], &invariant, &own);
    if model.variables.len() > problem.model().variables.len()
        && let Some(obstacles) =
            check(infer::infer(&stepper, std::slice::from_ref(&own), &[], Precision::Relational, &|| false))
    {
        return Some(Proof::Invariant(obstacles));
    }
    let rlimit = u32::try_from(budget / Limits::WORK_PER_Z3_UNIT / 2).unwrap_or(u32::MAX);
    [false, true]
        .into_iter()
        .find_map(|is_guided| check(invariant(&stepper, &own, rlimit, is_guided)?))
        .map(Proof::Spacer)
}

/// Global guidance (Krishnan et al., 2020) finds other lemmas, and neither way finds them all.
fn invariant(stepper: &Stepper, trap: &Trap, rlimit: u32, is_guided: bool) -> Option<Invariant> {
    let model = stepper.model;
    let count = Some(model.variables.len()).filter(|&count| count > 0)?;
    let found = smt::session(|| {
        let (horn, solver, mut params) = (Horn::new(stepper), Solver::new_for_logic("HORN")?, Params::new());
        params.set_bool("fp.spacer.global", is_guided);
        solver.set_params(&params);
        let Verdict::Satisfied(solution) = Prover::limited(solver, rlimit).check_once(&horn.clauses(trap)?) else {
            return None;
        };
        let variable = |name: &str| (0..count).map(Expr::variable).find(|v| horn.encoder.number(v).to_string() == name);
        let read =
            |location| smt::decode(&solution.eval(&horn.reached(location, Expr::variable)?, true)?.into(), &variable);
        model.location_ids().map(read).collect::<Option<Invariant>>()
    })?;
    Some(found.iter().map(|condition| readable(condition, model.slot_types(None))).collect())
}
