//! Asks Z3's Horn-clause engine for an invariant. The caller checks what comes back.

use xrpt_model::{Expr, Slot, Trap};
use xrpt_solver::Stepper;
use z3::ast::{Ast, Bool, Int, forall_const};
use z3::{FuncDecl, Solver, Sort};

use super::certify::Invariant;
use super::needs;
use crate::smt::{self, Encoder, Prover, RLIMIT, Verdict};

pub(super) fn invariant(stepper: &Stepper, trap: &Trap, effort: usize) -> Option<Invariant> {
    let model = stepper.model;
    let count = Some(model.variables.len()).filter(|&count| count > 0)?;
    smt::session(|| {
        let (encoder, int) = (Encoder::new(""), Sort::int());
        let reached: Vec<_> = (0..model.locations.len())
            .map(|at| FuncDecl::new(format!("at{at}"), &vec![&int; count], &Sort::bool()))
            .collect();
        let holds = |location: usize, value: &dyn Fn(usize) -> Expr| {
            let values: Vec<_> = (0..count).map(|variable| encoder.number(&value(variable))).collect();
            reached[location].apply(&values.iter().map(|value| value as &dyn Ast).collect::<Vec<_>>()).as_bool()
        };
        let rule = |source: usize, id: usize, condition: Expr, head: Bool| {
            let types = model.slot_types(Some(id));
            let slots = (0..count)
                .map(Slot::Variable)
                .chain((0..types.input.len()).map(Slot::Input))
                .chain((0..types.output.len()).map(Slot::Output));
            let slots: Vec<_> = slots.collect();
            let bound: Vec<Int> = slots.iter().map(|&slot| encoder.number(&Expr::Slot(slot))).collect();
            let body = Bool::and(&[
                holds(source, &Expr::variable)?,
                encoder.condition(&condition),
                encoder.domains(&slots, types),
            ]);
            Some(forall_const(&bound.iter().map(|b| b as &dyn Ast).collect::<Vec<_>>(), &[], &body.implies(head)))
        };
        let mut rules = vec![holds(model.initial, &|variable| Expr::Int(model.variables[variable].init.into()))?];
        for (id, transition) in model.transitions.iter().enumerate() {
            for &source in &transition.from {
                let head = holds(transition.target(source), &|variable| transition.before(&Expr::variable(variable)))?;
                rules.push(rule(source, id, stepper.enabling(id).clone(), head)?);
            }
        }
        for trigger in &trap.triggers {
            for &source in trigger.sources(model) {
                rules.push(rule(
                    source,
                    trigger.transition,
                    Expr::all(needs(stepper, trigger)),
                    Bool::from_bool(false),
                )?);
            }
        }
        let limit = RLIMIT.saturating_mul(u32::try_from(effort).ok()?);
        let Verdict::Satisfied(solution) = Prover::limited(Solver::new_for_logic("HORN")?, limit).check_once(&rules)
        else {
            return None;
        };
        let variable = |name: &str| (0..count).map(Expr::variable).find(|v| encoder.number(v).to_string() == name);
        let read = |location| smt::decode(&solution.eval(&holds(location, &Expr::variable)?, true)?.into(), &variable);
        let invariant: Invariant = (0..reached.len()).map(read).collect::<Option<_>>()?;
        Some(invariant.iter().map(|condition| crate::symbolic::readable(condition, model.slot_types(None))).collect())
    })
}
