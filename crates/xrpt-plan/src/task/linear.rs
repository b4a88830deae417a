//! Expressions as sums of terms, and conditions as bounds on such sums. Exact.
//!
//! A term is a slot, or any part that is not linear, which then stands as an unknown of its own.

use std::collections::BTreeMap;

use xrpt_model::{Cmp, Expr, Scope, Slot, SlotTypes};
use xrpt_solver::Linear;

/// Sorted by term, with no coefficient 0.
pub type Form = Vec<(Expr, i128)>;

/// `expr` with some parts replaced, and with what then reads nothing worked out. Members become numbers.
pub(super) fn folded(expr: &Expr, replacement: &impl Fn(&Expr) -> Option<Expr>) -> Expr {
    if let Some(replaced) = replacement(expr) {
        return replaced;
    }
    let is_constant = |part: &Expr| matches!(part, Expr::Int(_) | Expr::Bool(_));
    if let Expr::If(test, then, otherwise) = expr {
        return match folded(test, replacement) {
            Expr::Bool(holds) => folded(if holds { then } else { otherwise }, replacement),
            test => Expr::If(test.into(), folded(then, replacement).into(), folded(otherwise, replacement).into()),
        };
    }
    let (expr, nothing) = (expr.map_children(|child| folded(child, replacement)), Scope::new(&[], &[], &[]));
    match expr {
        Expr::Slot(_) | Expr::Flag(_) | Expr::Bool(_) => expr,
        _ if !expr.children().all(is_constant) => expr,
        Expr::Compare(..) => Expr::Bool(expr.holds(&nothing)),
        _ => Expr::Int(expr.value(&nothing)),
    }
}

/// `expr` is folded.
pub(super) fn linear(expr: &Expr) -> Linear<Expr> {
    match expr {
        Expr::Int(value) => Linear::constant(*value),
        Expr::Bool(value) => Linear::constant((*value).into()),
        Expr::Sum(parts) => parts.iter().fold(Linear::constant(0), |sum, part| sum.plus_scaled(1, &linear(part))),
        Expr::Scale(factor, part) => Linear::constant(0).plus_scaled(*factor, &linear(part)),
        _ => Linear::unknown(expr.clone()),
    }
}

pub fn sum(form: &[(Expr, i128)]) -> Expr {
    let scaled = |(term, factor): &(Expr, i128)| match factor {
        1 => term.clone(),
        _ => Expr::Scale(*factor, term.clone().into()),
    };
    if let [only] = form { scaled(only) } else { Expr::Sum(form.iter().map(scaled).collect()) }
}

/// The parts that must all hold for `condition` to be `wanted`.
pub(super) fn add_clauses(condition: Expr, wanted: bool, clauses: &mut Vec<Expr>) {
    match (condition, wanted) {
        (Expr::Bool(value), _) if value == wanted => {}
        (Expr::Not(inner), _) => add_clauses(*inner, !wanted, clauses),
        (Expr::And(parts), true) | (Expr::Or(parts), false) => {
            parts.into_iter().for_each(|part| add_clauses(part, wanted, clauses));
        }
        (Expr::And(parts), false) => clauses.push(Expr::any(parts.into_iter().map(Expr::negated))),
        (other, _) => clauses.push(if wanted { other } else { other.negated() }),
    }
}

/// Sums that are all at least 0 exactly where `clause` holds. A variable `is_symbolic` if the order of its values
/// means nothing, and a test for one of them is then a term.
pub(super) fn inequalities(clause: &Expr, is_symbolic: &[bool]) -> Vec<Linear<Expr>> {
    let at_most = |sum: &Linear<Expr>, most| Linear::constant(most).plus_scaled(-1, sum);
    let at_least = |sum: &Linear<Expr>, least: i128| Linear::constant(-least).plus_scaled(1, sum);
    let truth = |term: Expr, holds| if holds { at_least(&linear(&term), 1) } else { at_most(&linear(&term), 0) };
    match clause {
        Expr::Compare(cmp @ (Cmp::Eq | Cmp::Ne), a, b)
            if let (variable @ Expr::Slot(Slot::Variable(index)), value @ Expr::Int(_))
            | (value @ Expr::Int(_), variable @ Expr::Slot(Slot::Variable(index))) = (&**a, &**b)
                && is_symbolic[*index] =>
        {
            vec![truth(Expr::compare(Cmp::Eq, variable.clone(), value.clone()), *cmp == Cmp::Eq)]
        }
        Expr::Compare(cmp, a, b) => {
            let difference = linear(a).plus_scaled(-1, &linear(b));
            match cmp {
                Cmp::Eq => vec![at_least(&difference, 0), at_most(&difference, 0)],
                Cmp::Ne => vec![truth(Expr::Compare(Cmp::Eq, a.clone(), b.clone()), false)],
                Cmp::Lt => vec![at_most(&difference, -1)],
                Cmp::Le => vec![at_most(&difference, 0)],
                Cmp::Gt => vec![at_least(&difference, 1)],
                Cmp::Ge => vec![at_least(&difference, 0)],
            }
        }
        Expr::Not(inner) => vec![truth((**inner).clone(), false)],
        _ => vec![truth(clause.clone(), true)],
    }
}

/// `sum >= 0` as a form without a common factor, and its least value.
pub(super) fn normalised(sum: Linear<Expr>) -> (Form, i128) {
    let factor = sum.terms.iter().fold(0, |gcd, term| num_integer::gcd(gcd, term.1)).max(1);
    let least = -sum.constant.div_euclid(factor);
    (sum.terms.into_iter().map(|(term, coefficient)| (term, coefficient / factor)).collect(), least)
}

/// What the types and some conditions say about single terms.
#[derive(Clone)]
pub(super) struct Bounds<'a> {
    pub(super) types: SlotTypes<'a>,
    pub(super) narrowed: BTreeMap<Expr, (i128, i128)>,
}

impl<'a> Bounds<'a> {
    pub(super) fn new(types: SlotTypes<'a>) -> Self {
        Self { types, narrowed: BTreeMap::new() }
    }

    pub(super) fn of(&self, term: &Expr) -> (i128, i128) {
        self.types.range_given(term, &|part| self.narrowed.get(part).copied())
    }

    pub(super) fn most(&self, sum: &Linear<Expr>) -> i128 {
        sum.terms.iter().fold(sum.constant, |most, (term, factor)| most + self.most_of(term, *factor))
    }

    pub(super) fn most_of(&self, term: &Expr, factor: i128) -> i128 {
        let (low, high) = self.of(term);
        factor * if factor > 0 { high } else { low }
    }

    /// Takes in `sum >= 0`. False if that cannot hold.
    pub(super) fn narrow(&mut self, sum: &Linear<Expr>) -> bool {
        if self.most(sum) < 0 {
            return false;
        }
        if let [(term, factor)] = &sum.terms[..] {
            let ((low, high), room) = (self.of(term), sum.constant.div_euclid(factor.abs()));
            let range = if *factor > 0 { (low.max(-room), high) } else { (low, high.min(room)) };
            self.narrowed.insert(term.clone(), range);
            if let (Expr::Compare(Cmp::Eq, variable, value), 1) = (term, range.0)
                && let Expr::Int(value) = **value
            {
                let (low, high) = self.of(variable);
                self.narrowed.insert((**variable).clone(), (value, value));
                return (low..=high).contains(&value);
            }
        }
        true
    }

    /// A sum without the terms that are `unknown`, which is at least `sum` whatever they are.
    pub(super) fn at_best(&self, mut sum: Linear<Expr>, unknown: impl Fn(&Expr) -> bool) -> Linear<Expr> {
        let chosen = sum.terms.iter().filter(|(term, _)| unknown(term));
        sum.constant += chosen.map(|(term, factor)| self.most_of(term, *factor)).sum::<i128>();
        sum.terms.retain(|(term, _)| !unknown(term));
        sum
    }
}
