//! The small slips that a model, or its implementation, can have.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use xrpt_formats::written::{self, WrittenSlip};
use xrpt_limits::Limits;
use xrpt_model::data::{CellRole, Operand};
use xrpt_model::{Cmp, Expr, LocationId, Model, Mutant, Slot, SlotTypes, Transition, TransitionId, Type};

use super::slip::{Part, Slip, nameless};
use super::timing;
use crate::parallel;

/// Up to [`Limits::MUTANT_ALTERNATIVES`] of `0..count` other than `own`, evenly spread.
fn alternatives(count: usize, own: Option<usize>) -> impl Iterator<Item = usize> {
    let picks = count.min(Limits::MUTANT_ALTERNATIVES + 1);
    (0..picks)
        .map(move |pick| (own.unwrap_or(0) + pick * count / picks) % count)
        .filter(move |&other| Some(other) != own)
}

pub(crate) fn slips(model: &Model) -> Vec<Slip> {
    let mut slips: Vec<_> = model.transition_ids().flat_map(|id| Slips::of(model, id)).collect();
    let (mut behaviours, mut names) = (FxHashSet::default(), FxHashSet::default());
    let behaviour = |own: &Transition| (own.guard.clone(), own.values.clone(), own.expect.clone(), own.update.clone());
    for WrittenSlip { mut changes, is_in_guard, is_in_values, name } in
        written::slips(model, None, |count, of| parallel::map(0..count, of))
    {
        changes.retain(|(id, changed)| behaviour(changed) != behaviour(&model.transitions[*id]));
        let is_new = behaviours.insert(Vec::from_iter(changes.iter().map(|(id, own)| (*id, behaviour(own)))))
            && names.insert(name.clone());
        let mut changes = changes.into_iter().map(|(id, own)| (id, nameless(&own)));
        let Some((transition, changed)) = changes.next().filter(|_| is_new) else { continue };
        let mutant = Mutant { others: changes.collect(), ..Mutant::new(transition, changed) };
        let part = if is_in_guard {
            Part::Guard
        } else if is_in_values {
            Part::Values
        } else {
            Part::Update
        };
        let is_valid = mutant.changes().all(|(_, own)| model.validate_transition(own).is_ok());
        slips.extend(is_valid.then_some(Slip { mutant, part, name }));
    }
    slips.extend(timing::slips(model));
    slips.sort_by_key(|slip| slip.mutant.transition);
    slips
}

struct Slips<'a> {
    model: &'a Model,
    id: TransitionId,
    own: &'a Transition,
    types: SlotTypes<'a>,
    found: Vec<Slip>,
}

impl<'a> Slips<'a> {
    fn of(model: &'a Model, id: TransitionId) -> Vec<Slip> {
        let mut slips =
            Self { model, id, own: &model.transitions[id], types: model.slot_types(Some(id)), found: Vec::new() };
        slips.targets();
        // In a model with data, the slips inside expressions are made in its text.
        let is_plain = model.layout.is_none();
        if is_plain {
            slips.guards();
            slips.updates();
        }
        slips.resets();
        slips.outputs();
        if is_plain {
            slips.values();
        }
        slips.found
    }

    fn add(&mut self, part: Part, slip: String, change: impl FnOnce(&mut Transition)) {
        let (mut changed, name) = (nameless(self.own), format!("{}: {slip}", self.own.name));
        change(&mut changed);
        let is_new = !self.found.iter().any(|known| known.mutant.changed == changed || known.name == name);
        if is_new && self.model.validate_transition(&changed).is_ok() {
            let mutant = Mutant::new(self.id, changed);
            self.found.push(Slip { mutant, part, name });
        }
    }

    fn print(&self, expr: &Expr) -> String {
        self.model.printer(Some(self.id)).print(expr)
    }

    fn targets(&mut self) {
        let own = self.own.to.or((self.own.from.len() == 1).then(|| self.own.from[0]));
        for target in alternatives(self.model.locations.len(), own.map(LocationId::index)).map(LocationId::new) {
            self.add(Part::Target, format!("goes to {}", self.model.locations[target]), |t| t.to = Some(target));
        }
    }

    fn guards(&mut self) {
        for guard in self.variants(&self.own.guard) {
            // Quoting only the clause that changed keeps the names of a long guard's slips short and apart.
            let (old, new) = (self.own.guard.conjuncts(), guard.conjuncts());
            let only = |these: &[Expr], others: &[Expr]| {
                self.print(&Expr::all(these.iter().filter(|c| !others.contains(c)).cloned()))
            };
            let slip = format!("guard has `{}` for `{}`", only(new, old), only(old, new));
            self.add(Part::Guard, slip, |t| t.guard = guard);
        }
    }

    fn updates(&mut self) {
        for &(variable, ref value) in &self.own.update {
            let name = &self.model.variables[variable].name;
            self.add(Part::Update, format!("loses the update of {name}"), |t| {
                t.update.retain(|(assigned, _)| *assigned != variable)
            });
            for wrong in self.wrong_values(value, &self.model.variables[variable].ty) {
                self.add(Part::Update, format!("sets {name} to `{}`", self.print(&wrong)), |t| {
                    t.assign(variable, wrong)
                });
            }
        }
    }

    fn resets(&mut self) {
        let (model, fields) = (self.model, self.model.declared_variables());
        let (all, start) = (model.variable_fields(), model.initial_state().values);
        for field in alternatives(fields.len(), None).map(|field| &fields[field]) {
            if field.cells.clone().any(|cell| self.own.assignment(cell).is_some()) {
                continue;
            }
            self.add(Part::Update, format!("resets {}", field.name), |t| {
                field.cells.clone().for_each(|cell| t.assign(cell, model.variables[cell].ty.literal(start[cell])));
                // It names the values that the variable starts with, other than an array's keys, which are all there.
                if let Some(written) = t.written.as_mut().map(Arc::make_mut) {
                    let named = all
                        .used(&start)
                        .into_iter()
                        .filter(|cell| field.cells.contains(cell) && all.cells()[*cell].role != CellRole::ArrayKey);
                    written.uses.extend(
                        named.map(|cell| vec![Operand::Column(Slot::Variable(cell)), Operand::Constant(start[cell])]),
                    );
                }
            });
        }
    }

    fn outputs(&mut self) {
        let (model, own) = (self.model, self.own);
        // Expressions may read the output's parameters, so only a label with the same ones can stand in for it.
        let reads_outputs = own
            .update
            .iter()
            .map(|(_, value)| value)
            .chain([&own.expect, &own.due])
            .any(|e| e.reads(|s| matches!(s, Slot::Output(_))));
        let others = alternatives(model.outputs.len(), own.output).take(2).map(Some).chain(own.output.map(|_| None));
        for output in others {
            let parameters = output.map_or(&[][..], |output| &model.outputs[output].parameters);
            let slip = output
                .map_or_else(|| "stays silent".into(), |output| format!("answers {}", model.outputs[output].name));
            if parameters == self.types.output {
                self.add(Part::Output, slip, |t| t.output = output);
            } else if !reads_outputs {
                self.add(Part::Output, slip, |t| {
                    (t.output, t.values) = (output, vec![None; parameters.len()]);
                    let is_of_output = |operand: &Operand| matches!(operand, Operand::Column(Slot::Output(_)));
                    t.written
                        .iter_mut()
                        .for_each(|own| Arc::make_mut(own).uses.retain(|group| !group.iter().any(is_of_output)));
                });
            }
        }
    }

    fn values(&mut self) {
        let own = self.own;
        for (index, (value, parameter)) in own.values.iter().zip(self.types.output).enumerate() {
            for wrong in value.iter().flat_map(|value| self.wrong_values(value, &parameter.ty)).collect::<Vec<_>>() {
                let slip = format!("reports {} as `{}`", parameter.name, self.print(&wrong));
                self.add(Part::Values, slip, |t| t.values[index] = Some(wrong));
            }
        }
    }

    fn wrong_values(&self, value: &Expr, ty: &Type) -> Vec<Expr> {
        let whole: Vec<_> = match (ty, value) {
            (Type::Int { .. }, Expr::Int(_)) => Vec::new(),
            (Type::Int { .. }, Expr::Sum(terms)) if terms.iter().any(|term| matches!(term, Expr::Int(_))) => Vec::new(),
            (Type::Int { .. }, _) => [1, -1].map(|offset| Expr::Sum(vec![value.clone(), Expr::Int(offset)])).into(),
            (Type::Bool, _) => vec![value.clone().negated()],
            (Type::Enum(members), _) => {
                members.iter().take(Limits::MUTANT_ALTERNATIVES).map(|&member| Expr::Member(member)).collect()
            }
        };
        let possible = |wrong: &Expr| wrong != value && ty.holding(wrong) != Expr::FALSE;
        whole.into_iter().chain(self.variants(value)).filter(possible).collect()
    }

    /// `expr` with one slip somewhere inside.
    fn variants(&self, expr: &Expr) -> Vec<Expr> {
        let mut variants = self.at_top(expr);
        for (at, child) in expr.children().enumerate() {
            for changed in self.variants(child) {
                let mut index = 0..;
                variants.push(expr.map_children(|old| if index.next() == Some(at) { &changed } else { old }.clone()));
            }
        }
        variants.retain(|variant| variant != expr);
        variants
    }

    fn at_top(&self, expr: &Expr) -> Vec<Expr> {
        let without = |parts: &[Expr], at: usize| [&parts[..at], &parts[at + 1..]].concat();
        let flipped = |term: &Expr| match term {
            Expr::Int(n) => Expr::Int(-n),
            Expr::Scale(-1, inner) => (**inner).clone(),
            _ => Expr::Scale(-1, Box::new(term.clone())),
        };
        match expr {
            Expr::Int(n) => vec![Expr::Int(n + 1), Expr::Int(n - 1)],
            Expr::Slot(slot) => self.other_slots(*slot),
            Expr::Not(inner) | Expr::Abs(inner) => vec![(**inner).clone()],
            Expr::And(parts) => {
                (0..parts.len()).flat_map(|at| [Expr::all(without(parts, at)), regrouped(parts, at, true)]).collect()
            }
            Expr::Or(parts) => {
                (0..parts.len()).flat_map(|at| [Expr::any(without(parts, at)), regrouped(parts, at, false)]).collect()
            }
            Expr::Compare(cmp, a, b) if self.types.is_number(a) => Cmp::ALL
                .map(|other| Expr::Compare(other, a.clone(), b.clone()))
                .into_iter()
                .filter(|e| !matches!(e, Expr::Compare(c, ..) if c == cmp))
                .collect(),
            Expr::Compare(_, a, b) => {
                let members =
                    if let (Expr::Slot(slot), Expr::Member(_)) = (&**a, &**b) { self.types.get(*slot) } else { None };
                let others = members.into_iter().flat_map(Type::values).take(Limits::MUTANT_ALTERNATIVES);
                others
                    .map(|member| expr.map_children(|old| if old == &**b { Expr::Member(member) } else { old.clone() }))
                    .chain([expr.clone().negated()])
                    .collect()
            }
            Expr::Sum(terms) => (1..terms.len())
                .map(|at| Expr::Sum([&terms[..at], &[flipped(&terms[at])], &terms[at + 1..]].concat()))
                .collect(),
            Expr::Scale(k, inner) if k.abs() > 1 => [k + 1, k - 1].map(|k| Expr::Scale(k, inner.clone())).into(),
            Expr::Div(inner, k) => [k + 1, (k - 1).max(1)].map(|k| Expr::Div(inner.clone(), k)).into(),
            Expr::Mod(inner, k) => [k + 1, (k - 1).max(1)].map(|k| Expr::Mod(inner.clone(), k)).into(),
            Expr::Min(a, b) => vec![Expr::Max(a.clone(), b.clone()), (**a).clone(), (**b).clone()],
            Expr::Max(a, b) => vec![Expr::Min(a.clone(), b.clone()), (**a).clone(), (**b).clone()],
            Expr::If(test, a, b) => vec![Expr::If(test.clone(), b.clone(), a.clone())],
            _ => Vec::new(),
        }
    }

    /// A boolean negated, or a variable mistaken for the next one of the same sort.
    fn other_slots(&self, slot: Slot) -> Vec<Expr> {
        let (own, variables) = (self.types.get(slot), &self.model.variables);
        let alike = |other: &usize| {
            own.is_some_and(|own| {
                *own == variables[*other].ty
                    || matches!((own, &variables[*other].ty), (Type::Int { .. }, Type::Int { .. }))
            })
        };
        let neighbour = if let Slot::Variable(index) = slot {
            (1..variables.len()).map(|step| (index + step) % variables.len()).find(alike)
        } else {
            None
        };
        neighbour
            .map(Expr::variable)
            .into_iter()
            .chain((own == Some(&Type::Bool)).then(|| Expr::Slot(slot).negated()))
            .collect()
    }
}

/// The connective before part `at` swapped for the other, as `&&` binding tighter than `||` would have it.
fn regrouped(parts: &[Expr], at: usize, conjunction: bool) -> Expr {
    match (at, conjunction) {
        (0, true) => Expr::Or(parts.into()),
        (0, false) => Expr::And(parts.into()),
        (_, true) => Expr::any([Expr::all(parts[..at].to_vec()), Expr::all(parts[at..].to_vec())]),
        (_, false) => {
            Expr::any([&parts[..at - 1], &[Expr::all(parts[at - 1..=at].to_vec())], &parts[at + 1..]].concat())
        }
    }
}
