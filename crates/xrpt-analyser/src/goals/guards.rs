//! The built-in goals that look inside guards: `boundaries` and `conditions`.

use indexmap::IndexMap;
use xrpt_formats::written::{self, Situation, Subject};
use xrpt_limits::Limits;
use xrpt_model::data::CellRole;
use xrpt_model::{Cmp, Expr, Model, Role, Slot, TransitionId, Trap, Trigger, Type};
use xrpt_solver::Stepper;

use super::chosen::Chosen;
use crate::smt;
use crate::symbolic::stride;

/// A condition inside a guard, and when the whole guard hangs on it.
struct Clause<'a> {
    condition: &'a Expr,
    decides: Expr,
}

/// The parts of `condition` that are not made with `&&`, `||`, `!` or `?:`, and those inside its numbers.
fn clauses<'a>(condition: &'a Expr, decides: Expr, found: &mut Vec<Clause<'a>>) {
    let given = |extra: Expr| Expr::all([decides.clone(), extra]);
    match condition {
        Expr::Bool(_) => {}
        Expr::Not(inner) => clauses(inner, decides, found),
        Expr::And(parts) | Expr::Or(parts) => {
            for (at, part) in parts.iter().enumerate() {
                let others = parts.iter().enumerate().filter(|(other, _)| *other != at).map(|(_, other)| other.clone());
                let neutral =
                    others.map(|other| if matches!(condition, Expr::And(_)) { other } else { other.negated() });
                clauses(part, given(Expr::all(neutral)), found);
            }
        }
        Expr::If(test, then, otherwise) => {
            clauses(test, given(Expr::Compare(Cmp::Ne, then.clone(), otherwise.clone())), found);
            clauses(then, given((**test).clone()), found);
            clauses(otherwise, given((**test).clone().negated()), found);
        }
        _ => {
            found.push(Clause { condition, decides: decides.clone() });
            condition.children().for_each(|operand| nested(operand, &decides, found));
        }
    }
}

fn nested<'a>(operand: &'a Expr, decides: &Expr, found: &mut Vec<Clause<'a>>) {
    match operand {
        Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Compare(..) => clauses(operand, decides.clone(), found),
        Expr::If(test, then, otherwise) => {
            clauses(test, decides.clone(), found);
            [then, otherwise].iter().for_each(|branch| nested(branch, decides, found));
        }
        _ => operand.children().for_each(|inner| nested(inner, decides, found)),
    }
}

struct Builder<'a> {
    stepper: Stepper<'a>,
    /// By name, so that a clause written twice gives one trap.
    traps: IndexMap<String, Vec<Trigger>>,
}

impl<'a> Builder<'a> {
    /// A model with data has its `situations` from its text instead.
    fn for_each_clause(
        model: &'a Model,
        situations: impl IntoIterator<Item = Situation>,
        mut visit: impl FnMut(&mut Self, TransitionId, Clause),
    ) -> Self {
        let mut builder = Self { stepper: Stepper::new(model), traps: IndexMap::new() };
        for Situation { transition, subject, name, condition, .. } in situations {
            let trigger = Trigger::new(transition, condition);
            match subject {
                Subject::Guard | Subject::Edge => builder.add_situation(transition, name, trigger.when),
                _ if builder.is_possible(&trigger) => {
                    builder.add(format!("{}: {name}", model.transitions[transition].name), vec![trigger]);
                }
                _ => {}
            }
        }
        for (id, transition) in TransitionId::enumerate(&model.transitions).filter(|_| model.layout.is_none()) {
            let mut found = Vec::new();
            clauses(&transition.guard, Expr::TRUE, &mut found);
            found
                .into_iter()
                .filter(|clause| clause.condition.reads(|_| true))
                .for_each(|clause| visit(&mut builder, id, clause));
        }
        builder
    }

    /// A trap for sending the input of `id` in `situation`: `id` must answer if its guard holds, and any other if not.
    fn add_situation(&mut self, id: TransitionId, name: String, situation: Expr) {
        let model = self.stepper.model;
        let own = &model.transitions[id];
        let mut triggers = vec![Trigger::new(id, situation.clone())];
        // Nothing answers in place of an own move that is not taken.
        if model.is_own_move(own) {
            if self.is_possible(&triggers[0]) {
                self.add(format!("{}: {name}", own.name), triggers);
            }
            return;
        }
        let refused = Expr::all([situation, own.guard.clone().negated()]);
        for (source, &other) in own
            .from
            .iter()
            .flat_map(|&source| model.answering(source, own.input).iter().map(move |other| (source, other)))
        {
            let elsewhere = model.transitions[other].from.iter().any(|from| !own.from.contains(from));
            triggers.extend((other != id).then(|| Trigger {
                transition: other,
                from: elsewhere.then_some(source),
                when: refused.clone(),
            }));
        }
        self.add(format!("{}: {name}", own.name), triggers);
    }

    /// Whether it may fire in some state.
    fn is_possible(&self, trigger: &Trigger) -> bool {
        let condition = Expr::all([self.stepper.enabling(trigger.transition).clone(), trigger.when.clone()]);
        let types = self.stepper.model.slot_types(Some(trigger.transition));
        smt::decide(self.stepper.model, &condition, types, &mut { Limits::WORK_PER_TRIGGER }) != Some(false)
    }

    /// Keeps the triggers that can fire, or else all, so that the proof speaks of them all.
    fn add(&mut self, name: String, mut triggers: Vec<Trigger>) {
        if triggers.len() > 1 && triggers.iter().any(|trigger| self.is_possible(trigger)) {
            triggers.retain(|trigger| self.is_possible(trigger));
        }
        let known = self.traps.entry(name).or_default();
        known.extend(triggers);
        known.sort();
        known.dedup();
    }

    fn finish(self) -> Vec<Trap> {
        self.traps.into_iter().map(|(name, triggers)| Trap::any_of(name, Role::IfReachable, triggers)).collect()
    }
}

/// Each clause of each guard true and false, while the guard hangs on it.
pub(crate) fn conditions(model: &Model) -> Vec<Trap> {
    let visit = |builder: &mut Builder, id, Clause { condition, decides }: Clause| {
        for (truth, situation) in [(true, condition.clone()), (false, condition.clone().negated())] {
            let name = format!("{} decides as {truth}", model.printer(Some(id)).print(condition));
            builder.add_situation(id, name, Expr::all([situation, decides.clone()]));
        }
    };
    Builder::for_each_clause(model, written::conditions(model), visit).finish()
}

/// Each comparison of numbers on both sides of its edge, and each input parameter at the ends of its range.
/// Those that depend on the SUT's choice of values are left out.
pub(crate) fn boundaries(model: &Model) -> Vec<Trap> {
    let chosen = Chosen::new(model);
    let visit = |builder: &mut Builder, id, Clause { condition, decides }: Clause| {
        let (printer, types) = (model.printer(Some(id)), model.slot_types(Some(id)));
        let Expr::Compare(cmp, left, right) = condition else { return };
        if !types.is_number(left) {
            return;
        }
        for gap in edges(*cmp, stride(&(**left).clone().minus((**right).clone()), types)) {
            let shifted = match (&**left, &**right) {
                (_, Expr::Int(n)) => Expr::Compare(Cmp::Eq, left.clone(), Box::new(Expr::Int(n + gap))),
                (Expr::Int(n), _) => Expr::Compare(Cmp::Eq, right.clone(), Box::new(Expr::Int(n - gap))),
                _ if gap == 0 => Expr::Compare(Cmp::Eq, left.clone(), right.clone()),
                _ => Expr::compare(Cmp::Eq, (**left).clone(), Expr::Sum(vec![(**right).clone(), Expr::Int(gap)])),
            };
            if chosen.is_unlikely(model, &shifted) {
                continue;
            }
            let name = format!("{} at {}", printer.print(condition), printer.print(&shifted));
            // An edge shows a slip only while the guard hangs on it, but that may be out of reach where the edge is not.
            if decides != Expr::TRUE {
                builder.add_situation(id, format!("{name}, deciding"), Expr::all([shifted.clone(), decides.clone()]));
            }
            builder.add_situation(id, name, shifted);
        }
    };
    let is_likely = |own: &Situation| match own.subject {
        Subject::Edge => !chosen.has_say_in(&own.condition),
        Subject::Mixed | Subject::Unknown => false,
        _ => true,
    };
    let mut builder = Builder::for_each_clause(model, written::boundaries(model).into_iter().filter(is_likely), visit);
    for (input, label) in model.inputs.iter().enumerate().filter(|(_, label)| !label.parameters.is_empty()) {
        let takers: Vec<_> = model.transition_ids().filter(|&id| model.transitions[id].input == input).collect();
        let fields = model.input_fields(input);
        let is_plain =
            |index: usize| fields.cells()[index].name.is_some() && fields.cells()[index].role == CellRole::Scalar;
        for (index, parameter) in
            label.parameters.iter().enumerate().filter(|own| !takers.is_empty() && is_plain(own.0))
        {
            let ty = &parameter.ty;
            for value in if let Type::Int { low, high } = *ty { vec![low, high] } else { ty.values().collect() } {
                if matches!(ty, Type::Int { .. }) && chosen.decides(&builder.stepper, input, index, value) {
                    continue;
                }
                let when = Expr::compare(Cmp::Eq, Expr::Slot(Slot::Input(index)), ty.literal(value));
                let name = format!("{}({} = {})", label.name, parameter.name, model.show_value(ty, value));
                builder.add(name, takers.iter().map(|&id| Trigger::new(id, when.clone())).collect());
            }
        }
    }
    builder.finish()
}

/// The differences between the two sides that lie next to the edge, if differences are `offset` plus multiples of `step`.
fn edges(cmp: Cmp, (step, offset): (i128, i128)) -> Vec<i128> {
    let at_or_above = offset.rem_euclid(step);
    match (cmp, at_or_above) {
        (Cmp::Eq | Cmp::Ne, 0) => vec![-step, 0, step],
        (Cmp::Le | Cmp::Gt, 0) => vec![0, step],
        _ => vec![at_or_above - step, at_or_above],
    }
}
