//! What statements do to the variables, as one simultaneous assignment.

use std::collections::BTreeMap;

use xrpt_model::{Cmp, Expr, Slot};

use super::lexer::LARGEST_EXACT;
use super::list::List;
use crate::limits;

/// Each variable's new value, and what has to hold for those to be JavaScript's. Both read the values from before.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::graphwalker) struct Effect(
    pub(in crate::graphwalker) BTreeMap<usize, Expr>,
    pub(in crate::graphwalker) Vec<Check>,
);

#[derive(Clone, Debug, PartialEq)]
pub(in crate::graphwalker) struct Check {
    pub(in crate::graphwalker) holds: Expr,
    /// Its place among the hazards of the symbols.
    pub(in crate::graphwalker) hazard: usize,
}

impl Check {
    /// For a part of a script that runs only under `condition`.
    pub(in crate::graphwalker) fn only_if(&mut self, condition: &Expr) -> Result<(), String> {
        self.holds = checked(Expr::any([condition.clone().negated(), self.holds.clone()]))?;
        Ok(())
    }
}

impl Effect {
    pub(in crate::graphwalker) fn assigning(values: impl IntoIterator<Item = (usize, Expr)>) -> Self {
        Self(values.into_iter().collect(), Vec::new())
    }

    /// Adds checks that come after this effect.
    pub(in crate::graphwalker) fn check(&mut self, later: &[Check]) -> Result<(), String> {
        for Check { holds, hazard } in later {
            let holds = self.read(holds)?;
            if holds != Expr::TRUE && self.1.iter().all(|known| known.holds != holds) {
                self.1.push(Check { holds, hazard: *hazard });
            }
        }
        Ok(())
    }

    /// `expr`, read after this effect, in terms of the values from before it.
    pub(in crate::graphwalker) fn read(&self, expr: &Expr) -> Result<Expr, String> {
        checked(simplified(&expr.rewrite(&|e| match e {
            Expr::Slot(Slot::Variable(index)) => self.0.get(index).cloned(),
            _ => None,
        })))
    }

    pub(in crate::graphwalker) fn append(&mut self, later: &Self) -> Result<(), String> {
        self.check(&later.1)?;
        let values: Result<Vec<_>, String> = later.0.iter().map(|(&id, value)| Ok((id, self.read(value)?))).collect();
        self.0.extend(values?);
        Ok(())
    }

    pub(in crate::graphwalker) fn either(condition: &Expr, then: &Self, otherwise: &Self) -> Result<Self, String> {
        let value = |effect: &Self, id| effect.0.get(&id).cloned().unwrap_or(Expr::variable(id));
        let merged = |&id| Ok((id, checked(choice(condition.clone(), value(then, id), value(otherwise, id)))?));
        let values = then.0.keys().chain(otherwise.0.keys()).map(merged).collect::<Result<_, String>>()?;
        let mut checks = [&then.1[..], &otherwise.1].concat();
        let (own, others) = checks.split_at_mut(then.1.len());
        own.iter_mut().try_for_each(|check| check.only_if(condition))?;
        others.iter_mut().try_for_each(|check| check.only_if(&condition.clone().negated()))?;
        Ok(Self(values, checks))
    }
}

/// Substitution can double an expression with every statement, so each result is measured.
pub(in crate::graphwalker) fn checked(expr: Expr) -> Result<Expr, String> {
    fn depth(expr: &Expr) -> usize {
        1 + expr.children().map(depth).max().unwrap_or(0)
    }
    let inexact = |e: &Expr| matches!(e, Expr::Int(n) | Expr::Scale(n, _) if n.saturating_abs() > LARGEST_EXACT);
    if expr.size() > limits::SCRIPT_SIZE {
        Err(format!("a value grows past the limit of {} names, numbers and operators", limits::SCRIPT_SIZE))
    } else if depth(&expr) > limits::NESTING {
        Err(too_deep())
    } else if expr.contains(&inexact) {
        Err("a number is past 2^53, where JavaScript stops being exact".into())
    } else {
        Ok(expr)
    }
}

pub(super) fn too_deep() -> String {
    format!("it is nested deeper than the limit of {} levels", limits::NESTING)
}

pub(in crate::graphwalker) fn choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match (condition, then, otherwise) {
        (Expr::Bool(true), then, _) => then,
        (Expr::Bool(false), _, otherwise) => otherwise,
        (_, then, otherwise) if then == otherwise => then,
        (condition, Expr::Bool(true), otherwise) => Expr::any([condition, otherwise]),
        (condition, Expr::Bool(false), otherwise) => Expr::all([condition.negated(), otherwise]),
        (condition, then, otherwise) => Expr::If(condition.into(), then.into(), otherwise.into()),
    }
}

pub(in crate::graphwalker) fn literal(expr: &Expr) -> Option<i128> {
    match *expr {
        Expr::Int(n) => Some(n),
        Expr::Bool(b) => Some(b.into()),
        Expr::Member(member) => Some(member.into()),
        _ => None,
    }
}

fn simplified(expr: &Expr) -> Expr {
    folded(match List::parts(expr) {
        Some((operation, operands)) => operation.of(Vec::from_iter(operands.iter().map(simplified))),
        None => expr.map_children(simplified),
    })
}

/// Works out the top operator as far as its operands allow. A result that saturates fails [`checked`].
pub(super) fn folded(expr: Expr) -> Expr {
    if let Some((operation, operands)) = List::parts(&expr) {
        return folded_list(operation, operands).unwrap_or(expr);
    }
    let operands: Option<Vec<_>> = expr.children().map(literal).collect();
    match (expr, operands.as_deref()) {
        (Expr::If(condition, then, otherwise), _) => choice(*condition, *then, *otherwise),
        (Expr::Sum(parts), _) => sum(parts),
        (Expr::Scale(0, _), _) => Expr::Int(0),
        (Expr::Scale(1, operand), _) => *operand,
        (Expr::Scale(k, _), Some([a])) => Expr::Int(k.saturating_mul(*a)),
        (Expr::Mod(_, k), Some([a])) => Expr::Int(a.rem_euclid(k)),
        (Expr::Abs(_), Some([a])) => Expr::Int(a.saturating_abs()),
        (Expr::Min(..), Some([a, b])) => Expr::Int(*a.min(b)),
        (Expr::Max(..), Some([a, b])) => Expr::Int(*a.max(b)),
        (Expr::Compare(cmp, ..), Some([a, b])) => Expr::Bool(cmp.holds(*a, *b)),
        (expr, _) => expr,
    }
}

fn folded_list(operation: List, operands: &[Expr]) -> Option<Expr> {
    let (list, rest) = operands.split_first().filter(|_| operation != List::Literal)?;
    if let (List::Joined, Some((List::Joined, [front, middle])), [back]) = (operation, List::parts(list), rest) {
        return Some(List::Joined.of([front.clone(), folded_list(operation, &[middle.clone(), back.clone()])?]));
    }
    let mut items = List::items(list)?.to_vec();
    let place = |index| usize::try_from(literal(index)?).ok();
    match (operation, rest) {
        (List::Joined, [back]) => items.extend_from_slice(List::items(back)?),
        (List::WithoutFirst, _) => drop(items.drain(..items.len().min(1))),
        (List::WithoutLast, _) => drop(items.pop()),
        // The checks show that no walk gets to these two, but the language would refuse them.
        (List::WithItem, _) if items.is_empty() => {}
        (List::Item, [.., any]) if items.is_empty() => return Some(any.clone()),
        (List::WithItem, [index, item]) => *items.get_mut(place(index)?)? = item.clone(),
        (List::Item, [index, ..]) => return items.get(place(index)?).cloned(),
        (List::Includes, [value]) => {
            let equal = |item| folded(Expr::compare(Cmp::Eq, value.clone(), item));
            return Some(Expr::any(items.into_iter().map(equal)));
        }
        _ => return None,
    }
    Some(List::Literal.of(items))
}

/// Flat, with its constants added up at the end.
fn sum(parts: Vec<Expr>) -> Expr {
    let (mut terms, mut constant) = (Vec::new(), 0_i128);
    for part in parts.into_iter().flat_map(|part| if let Expr::Sum(inner) = part { inner } else { vec![part] }) {
        match part {
            Expr::Int(n) => constant = constant.saturating_add(n),
            term => terms.push(term),
        }
    }
    if constant != 0 || terms.is_empty() {
        terms.push(Expr::Int(constant));
    }
    if terms.len() == 1 { terms.swap_remove(0) } else { Expr::Sum(terms) }
}
