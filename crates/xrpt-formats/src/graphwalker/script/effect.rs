//! What statements do to the variables, as one simultaneous assignment.

use std::collections::BTreeMap;

use xrpt_model::{Expr, Slot};

use super::lexer::LARGEST_EXACT;
use crate::limits;

/// Each variable's new value, in terms of the values from before.
#[derive(Clone, Debug, Default, PartialEq)]
pub(in crate::graphwalker) struct Effect(pub(in crate::graphwalker) BTreeMap<usize, Expr>);

impl Effect {
    /// `expr`, read after this effect, in terms of the values from before it.
    pub(in crate::graphwalker) fn read(&self, expr: &Expr) -> Result<Expr, String> {
        checked(simplified(&expr.rewrite(&|e| match e {
            Expr::Slot(Slot::Variable(index)) => self.0.get(index).cloned(),
            _ => None,
        })))
    }

    pub(in crate::graphwalker) fn append(&mut self, later: &Self) -> Result<(), String> {
        let values: Result<Vec<_>, String> = later.0.iter().map(|(&id, value)| Ok((id, self.read(value)?))).collect();
        self.0.extend(values?);
        Ok(())
    }

    pub(in crate::graphwalker) fn either(condition: &Expr, then: &Self, otherwise: &Self) -> Result<Self, String> {
        let value = |effect: &Self, id| effect.0.get(&id).cloned().unwrap_or(Expr::variable(id));
        let merged = |&id| Ok((id, checked(choice(condition.clone(), value(then, id), value(otherwise, id)))?));
        then.0.keys().chain(otherwise.0.keys()).map(merged).collect::<Result<_, _>>().map(Self)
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
    folded(expr.map_children(simplified))
}

/// Works out the top operator as far as its operands allow. A result that saturates fails [`checked`].
pub(super) fn folded(expr: Expr) -> Expr {
    let operands: Option<Vec<_>> = expr.children().map(literal).collect();
    match (expr, operands.as_deref()) {
        (Expr::If(condition, then, otherwise), _) => choice(*condition, *then, *otherwise),
        (Expr::Sum(parts), _) => sum(parts),
        (Expr::Scale(0, _), _) => Expr::Int(0),
        (Expr::Scale(1, operand), _) => *operand,
        (Expr::Scale(k, _), Some([a])) => Expr::Int(k.saturating_mul(*a)),
        (Expr::Div(_, k), Some([a])) => Expr::Int(a.div_euclid(k)),
        (Expr::Mod(_, k), Some([a])) => Expr::Int(a.rem_euclid(k)),
        (Expr::Abs(_), Some([a])) => Expr::Int(a.saturating_abs()),
        (Expr::Min(..), Some([a, b])) => Expr::Int(*a.min(b)),
        (Expr::Max(..), Some([a, b])) => Expr::Int(*a.max(b)),
        (Expr::Compare(cmp, ..), Some([a, b])) => Expr::Bool(cmp.holds(*a, *b)),
        (expr, _) => expr,
    }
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
