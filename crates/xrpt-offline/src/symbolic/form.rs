//! Linear forms over atoms: slots, flags, and quotients or remainders of other forms.

use std::collections::BTreeMap;

use num_integer::Integer;
use xrpt_model::{Cmp, Expr};

/// Sorted by atom, with no coefficient 0.
pub(super) type Terms = Vec<(Expr, i128)>;

#[derive(Clone, Debug, Default)]
pub(super) struct Form {
    pub(super) terms: BTreeMap<Expr, i128>,
    pub(super) constant: i128,
}

impl Form {
    pub(super) fn constant(constant: i128) -> Self {
        Self { terms: BTreeMap::new(), constant }
    }

    pub(super) fn atom(atom: Expr) -> Self {
        Self { terms: BTreeMap::from([(atom, 1)]), constant: 0 }
    }

    /// `self + factor * other`.
    pub(super) fn plus(mut self, factor: i128, other: &Self) -> Self {
        self.constant += factor * other.constant;
        for (atom, k) in &other.terms {
            *self.terms.entry(atom.clone()).or_default() += factor * k;
        }
        self.terms.retain(|_, k| *k != 0);
        self
    }

    pub(super) fn quotient(self, divisor: i128) -> Self {
        if self.terms.values().all(|k| k % divisor == 0) {
            let terms = self.terms.into_iter().map(|(atom, k)| (atom, k / divisor)).collect();
            return Self { terms, constant: self.constant.div_euclid(divisor) };
        }
        Self::atom(Expr::Div(Box::new(self.to_expr()), divisor))
    }

    pub(super) fn remainder(self, divisor: i128) -> Self {
        let mut reduced = Self::constant(self.constant.rem_euclid(divisor));
        for (atom, k) in self.terms.into_iter().filter(|(_, k)| k % divisor != 0) {
            reduced.terms.insert(atom, k % divisor);
        }
        if reduced.terms.is_empty() { reduced } else { Self::atom(Expr::Mod(Box::new(reduced.to_expr()), divisor)) }
    }

    /// Splits off the common factor, signed so that the first coefficient left is positive.
    pub(super) fn factored(&self) -> (i128, Terms) {
        let sign = self.terms.values().next().map_or(1, |k| k.signum());
        let factor = sign * self.terms.values().fold(0, |gcd, k| k.gcd(&gcd)).max(1);
        (factor, self.terms.iter().map(|(atom, k)| (atom.clone(), k / factor)).collect())
    }

    pub(super) fn to_expr(&self) -> Expr {
        sum(self.terms.iter().map(|(atom, &k)| (atom, k)), self.constant)
    }
}

pub(super) fn sum<'a>(terms: impl Iterator<Item = (&'a Expr, i128)>, constant: i128) -> Expr {
    let mut parts: Vec<_> =
        terms.map(|(atom, k)| if k == 1 { atom.clone() } else { Expr::Scale(k, Box::new(atom.clone())) }).collect();
    if constant != 0 || parts.is_empty() {
        parts.push(Expr::Int(constant));
    }
    if parts.len() == 1 { parts.swap_remove(0) } else { Expr::Sum(parts) }
}

/// `terms cmp bound` as a person would write it, with the negative terms on the right.
pub(super) fn comparison(terms: &Terms, cmp: Cmp, bound: i128) -> Expr {
    let side =
        |sign: i128, constant| sum(terms.iter().filter(|t| t.1.signum() == sign).map(|t| (&t.0, t.1.abs())), constant);
    let balanced = terms.iter().any(|term| term.1 < 0);
    let (cmp, bound) = match (cmp, bound) {
        (Cmp::Le, -1) if balanced => (Cmp::Lt, 0),
        (Cmp::Ge, 1) if balanced => (Cmp::Gt, 0),
        unchanged => unchanged,
    };
    Expr::compare(cmp, side(1, 0), side(-1, bound))
}
