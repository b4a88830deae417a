//! Proves conditions such as "if `i < n`, then `i + 1 <= n`", which intervals alone cannot.

use std::collections::BTreeMap;

use xrpt_model::{Cmp, Expr};

use super::intervals::{Interval, assuming, range};

/// A part of a condition with more cases than this is taken to say nothing.
const MOST_CASES: usize = 64;

/// Whether `condition` is sure to hold wherever the variables are within `state`.
pub(super) fn always_holds(condition: &Expr, state: &[Interval]) -> bool {
    assuming(condition, false, state.to_vec()).is_none()
        || cases(condition, false).into_iter().all(|case| is_impossible(case, state))
}

/// Conjunctions, of which one holds wherever `condition` is `truth`.
fn cases(condition: &Expr, truth: bool) -> Vec<Vec<Expr>> {
    let all = match (condition, truth) {
        (Expr::Not(inner), _) => cases(inner, !truth),
        (Expr::And(parts), true) | (Expr::Or(parts), false) => parts.iter().fold(vec![Vec::new()], |so_far, part| {
            let own = cases(part, truth);
            if so_far.len() * own.len() > MOST_CASES {
                return so_far;
            }
            so_far.iter().flat_map(|case| own.iter().map(move |more| [&case[..], more].concat())).collect()
        }),
        (Expr::And(parts) | Expr::Or(parts), _) => parts.iter().flat_map(|part| cases(part, truth)).collect(),
        _ => vec![vec![if truth { condition.clone() } else { condition.clone().negated() }]],
    };
    if all.len() > MOST_CASES { vec![Vec::new()] } else { all }
}

/// Whether one of the comparisons, or the sum of two, cannot hold.
fn is_impossible(case: Vec<Expr>, state: &[Interval]) -> bool {
    let never_positive: Vec<_> = case.iter().flat_map(differences).take(MOST_CASES).collect();
    let Some(state) = assuming(&Expr::all(case), true, state.to_vec()) else { return true };
    never_positive.iter().enumerate().any(|(at, one)| {
        never_positive[at..].iter().any(|other| {
            let mut factors = BTreeMap::new();
            [one, other].into_iter().for_each(|part| gather(part, 1, &mut factors));
            let terms = factors.into_iter().filter(|(_, factor)| *factor != 0);
            range(&Expr::Sum(terms.map(|(term, factor)| Expr::Scale(factor, term.into())).collect()), &state).low > 0.0
        })
    })
}

/// What is at most 0 if `clause` holds.
fn differences(clause: &Expr) -> Vec<Expr> {
    let Expr::Compare(cmp, left, right) = clause else { return Vec::new() };
    let gap = |low: &Expr, high: &Expr, least| Expr::Sum(vec![low.clone().minus(high.clone()), Expr::Int(least)]);
    match cmp {
        Cmp::Lt => vec![gap(left, right, 1)],
        Cmp::Le => vec![gap(left, right, 0)],
        Cmp::Gt => vec![gap(right, left, 1)],
        Cmp::Ge => vec![gap(right, left, 0)],
        Cmp::Eq => vec![gap(left, right, 0), gap(right, left, 0)],
        Cmp::Ne => Vec::new(),
    }
}

/// Adds `factor` times `expr` to the factors of its terms.
fn gather(expr: &Expr, factor: i128, factors: &mut BTreeMap<Expr, i128>) {
    match expr {
        Expr::Sum(terms) => terms.iter().for_each(|term| gather(term, factor, factors)),
        // Larger factors stay inside their terms, so that no product overflows.
        Expr::Scale(-1, inner) => gather(inner, -factor, factors),
        _ => *factors.entry(expr.clone()).or_default() += factor,
    }
}
