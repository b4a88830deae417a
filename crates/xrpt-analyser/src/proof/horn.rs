//! Reachability of a trap as Horn clauses. They have a solution exactly if the trap is unreachable.

use xrpt_model::{Expr, LocationId, Slot, TransitionId, Trap};
use xrpt_solver::Stepper;
use z3::ast::{Ast, Bool, Int, forall_const};
use z3::{FuncDecl, Sort};

use crate::smt::Encoder;

pub(crate) struct Horn<'a> {
    stepper: &'a Stepper<'a>,
    pub(crate) encoder: Encoder,
    /// Per location, the predicate "these values can be reached here".
    reached: Vec<FuncDecl>,
}

impl<'a> Horn<'a> {
    pub(crate) fn new(stepper: &'a Stepper<'a>) -> Self {
        let (model, int) = (stepper.model, Sort::int());
        let predicate = |at| FuncDecl::new(format!("at{at}"), &vec![&int; model.variables.len()], &Sort::bool());
        Self { stepper, encoder: Encoder::new(""), reached: model.location_ids().map(predicate).collect() }
    }

    /// That `location` is reached with each variable at its `value`.
    pub(crate) fn reached(&self, location: LocationId, value: impl Fn(usize) -> Expr) -> Option<Bool> {
        let values: Vec<_> =
            (0..self.stepper.model.variables.len()).map(|variable| self.encoder.number(&value(variable))).collect();
        self.reached[location].apply(&values.iter().map(|value| value as &dyn Ast).collect::<Vec<_>>()).as_bool()
    }

    fn rule(&self, source: LocationId, transition: TransitionId, condition: &Expr, head: Bool) -> Option<Bool> {
        let (encoder, types) = (&self.encoder, self.stepper.model.slot_types(Some(transition)));
        let slots: Vec<_> = (0..types.variables.len()).map(Slot::Variable).chain(types.parameters()).collect();
        let bound: Vec<Int> = slots.iter().map(|&slot| encoder.number(&Expr::Slot(slot))).collect();
        let step = [self.stepper.enabling(transition), condition].map(|condition| encoder.condition(condition));
        let body =
            Bool::and(&[self.reached(source, Expr::variable)?, Bool::and(&step), encoder.domains(&slots, types)]);
        Some(forall_const(&bound.iter().map(|b| b as &dyn Ast).collect::<Vec<_>>(), &[], &body.implies(head)))
    }

    /// `trap` reads no flags.
    pub(crate) fn clauses(&self, trap: &Trap) -> Option<Vec<Bool>> {
        let model = self.stepper.model;
        let mut clauses =
            vec![self.reached(model.initial, |variable| Expr::Int(model.variables[variable].init.into()))?];
        for (id, transition) in TransitionId::enumerate(&model.transitions) {
            for &source in &transition.from {
                let head =
                    self.reached(transition.target(source), |variable| transition.before(&Expr::variable(variable)))?;
                clauses.push(self.rule(source, id, &Expr::TRUE, head)?);
            }
        }
        for trigger in &trap.triggers {
            let when = model.transitions[trigger.transition].with_fixed_outputs(&trigger.when);
            for &source in trigger.sources(model) {
                clauses.push(self.rule(source, trigger.transition, &when, Bool::from_bool(false))?);
            }
        }
        Some(clauses)
    }
}
