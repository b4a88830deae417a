//! Asks Z3's Horn-clause engine for an invariant. The caller checks what comes back.

use xrpt_model::{Expr, Trap};
use xrpt_solver::Stepper;
use z3::Solver;

use super::certify::Invariant;
use super::horn::Horn;
use crate::smt::{self, Prover, RLIMIT, Verdict};
use crate::symbolic::readable;

pub(super) fn invariant(stepper: &Stepper, trap: &Trap, effort: usize) -> Option<Invariant> {
    let model = stepper.model;
    let count = Some(model.variables.len()).filter(|&count| count > 0)?;
    let found = smt::session(|| {
        let horn = Horn::new(stepper);
        let prover =
            Prover::limited(Solver::new_for_logic("HORN")?, RLIMIT.saturating_mul(u32::try_from(effort).ok()?));
        let Verdict::Satisfied(solution) = prover.check_once(&horn.clauses(trap)?) else { return None };
        let variable = |name: &str| (0..count).map(Expr::variable).find(|v| horn.encoder.number(v).to_string() == name);
        let read =
            |location| smt::decode(&solution.eval(&horn.reached(location, Expr::variable)?, true)?.into(), &variable);
        (0..model.locations.len()).map(read).collect::<Option<Invariant>>()
    })?;
    Some(found.iter().map(|condition| readable(condition, model.slot_types(None))).collect())
}
