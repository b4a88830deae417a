//! The grid domain (Granger, 1991): the smallest lattice through some points. It captures exactly the linear equations
//! and congruences that they share, such as `y == 2 * x` or `(x + y) % 2 == 0`.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};
use xrpt_model::{Cmp, Expr, Value};

/// A condition with larger coefficients could overflow when evaluated, and is left out.
const LARGEST: i128 = 1 << 34;

type Vector = Vec<BigInt>;

pub(super) struct Grid {
    origin: Vec<Value>,
    /// In Hermite's normal form: the vector at `i`, if any, has its first entry, a positive one, at `i`.
    basis: Vec<Option<Vector>>,
}

/// `a * one + b * other`.
fn combined(a: &BigInt, one: &[BigInt], b: &BigInt, other: &[BigInt]) -> Vector {
    one.iter().zip(other).map(|(x, y)| a * x + b * y).collect()
}

fn linear(coefficients: &[i128]) -> Expr {
    let term = |(index, &k): (usize, &i128)| {
        if k == 1 { Expr::variable(index) } else { Expr::Scale(k, Box::new(Expr::variable(index))) }
    };
    let mut terms: Vec<_> = coefficients.iter().enumerate().filter(|(_, k)| **k != 0).map(term).collect();
    terms.sort_by_key(|term| matches!(term, Expr::Scale(k, _) if *k < 0));
    if terms.len() == 1 { terms.swap_remove(0) } else { Expr::Sum(terms) }
}

impl Grid {
    pub(super) fn new(point: &[Value]) -> Self {
        Self { origin: point.into(), basis: vec![None; point.len()] }
    }

    pub(super) fn include(&mut self, point: &[Value]) {
        let mut new: Vector =
            point.iter().zip(&self.origin).map(|(&value, origin)| BigInt::from(value) - origin).collect();
        for at in 0..self.basis.len() {
            if !new[at].is_zero() {
                let known = self.basis[at].take().unwrap_or_else(|| vec![BigInt::zero(); new.len()]);
                let euclid = known[at].extended_gcd(&new[at]);
                self.basis[at] = Some(combined(&euclid.x, &known, &euclid.y, &new));
                new = combined(&(&known[at] / &euclid.gcd), &new, &(-&new[at] / &euclid.gcd), &known);
            }
            // Small entries above each pivot keep the numbers from growing.
            let (earlier, rest) = self.basis.split_at_mut(at);
            for (vector, pivot) in earlier.iter_mut().flatten().zip(rest[0].iter().cycle()) {
                let excess = vector[at].div_floor(&pivot[at]);
                if !excess.is_zero() {
                    *vector = combined(&BigInt::one(), vector, &-excess, pivot);
                }
            }
        }
    }

    pub(super) fn conditions(&self) -> Vec<Expr> {
        let (size, mut conditions) = (self.origin.len(), Vec::new());
        // What is left of each coordinate once the basis vectors so far are taken out: a form and its denominator.
        let unit = |i| (0..size).map(|j| BigInt::from(u8::from(i == j))).collect::<Vector>();
        let mut left: Vec<_> = (0..size).map(|i| (unit(i), BigInt::one())).collect();
        for (at, vector) in self.basis.iter().enumerate() {
            let (own, denominator) = left[at].clone();
            let modulus = vector.as_ref().map_or_else(BigInt::zero, |vector| denominator * &vector[at]);
            conditions.extend(self.condition(&own, &modulus));
            for ((form, denominator), entry) in left.iter_mut().zip(vector.iter().flatten()).skip(at + 1) {
                let reduced = combined(&modulus, form, &(-entry * &*denominator), &own);
                *denominator *= &modulus;
                let common = reduced.iter().fold(denominator.clone(), |gcd, k| gcd.gcd(k));
                *form = reduced.iter().map(|k| k / &common).collect();
                *denominator /= common;
            }
        }
        conditions
    }

    /// That `form` has the same remainder as at the origin, or the same value if `modulus` is 0.
    fn condition(&self, form: &[BigInt], modulus: &BigInt) -> Option<Expr> {
        let common = form.iter().fold(modulus.clone(), |gcd, k| gcd.gcd(k));
        let small = |n: BigInt| n.to_i128().filter(|n| n.abs() <= LARGEST);
        let modulus = small(modulus / &common).filter(|&modulus| modulus != 1)?;
        let half = (modulus - 1) / 2;
        let nearest_zero = |k: BigInt| if modulus == 0 { k } else { (k + half).mod_floor(&modulus.into()) - half };
        let form: Vec<_> = form.iter().map(|k| small(nearest_zero(k / &common))).collect::<Option<_>>()?;
        let value: i128 = form.iter().zip(&self.origin).map(|(k, &x)| k * i128::from(x)).sum();
        let sum = linear(&form);
        Some(match modulus {
            0 => Expr::compare(Cmp::Eq, sum, Expr::Int(value)),
            _ => Expr::compare(Cmp::Eq, Expr::Mod(Box::new(sum), modulus), Expr::Int(value.rem_euclid(modulus))),
        })
    }
}

#[cfg(test)]
mod tests {
    use xrpt_model::Scope;

    use super::*;

    #[test]
    fn holds_exactly_on_the_lattice() {
        let mut grid = Grid::new(&[1, 0, 5]);
        [[2, 1, 7], [1, 4, 5], [0, -1, 3]].iter().for_each(|point| grid.include(point));
        let conditions = Expr::all(grid.conditions());
        for point in (-4..5).flat_map(|x| (-4..5).flat_map(move |y| (-9..15).map(move |z| [x, y, z]))) {
            let [x, y, z] = point;
            assert_eq!(
                conditions.holds(&Scope::new(&point, &[], &[])),
                z == 2 * x + 3 && (y - x + 1) % 4 == 0,
                "{point:?}"
            );
        }
    }
}
