//! The smallest lattice through some points. It captures every linear equation and congruence
//! that they share, such as `y == 2 * x` or `(x + y) % 2 == 0`.

use num_integer::Integer;
use xrpt_model::{Cmp, Expr, Value};

/// Larger numbers would overflow on the way, so the grid gives up and says nothing.
const LARGEST: i128 = 1 << 40;

pub(super) struct Grid {
    origin: Vec<i128>,
    /// In echelon form: the vector at `i`, if any, has its first entry, a positive one, at `i`.
    /// `None` once the numbers have grown too large.
    basis: Option<Vec<Option<Vec<i128>>>>,
}

/// `a * one + b * other`.
fn combined(a: i128, one: &[i128], b: i128, other: &[i128]) -> Option<Vec<i128>> {
    one.iter().zip(other).map(|(x, y)| a.checked_mul(*x)?.checked_add(b.checked_mul(*y)?)).collect()
}

impl Grid {
    pub(super) fn new(point: &[Value]) -> Self {
        Self { origin: point.iter().map(|&value| value.into()).collect(), basis: Some(vec![None; point.len()]) }
    }

    pub(super) fn include(&mut self, point: &[Value]) {
        let offset = point.iter().zip(&self.origin).map(|(&value, origin)| i128::from(value) - origin).collect();
        self.basis = self.basis.take().and_then(|basis| extended(basis, offset));
    }

    /// The conditions that describe the grid, as far as their numbers stay small.
    pub(super) fn conditions(&self) -> Vec<Expr> {
        let (size, mut conditions) = (self.origin.len(), Vec::new());
        // What is left of each coordinate after the basis vectors so far are taken out: a form and its denominator.
        let mut left: Vec<_> =
            (0..size).map(|i| Some(((0..size).map(|j| i128::from(i == j)).collect::<Vec<_>>(), 1i128))).collect();
        for (at, vector) in self.basis.iter().flatten().enumerate() {
            let own = left[at].take();
            let modulus =
                own.as_ref().and_then(|(_, denominator)| denominator.checked_mul(vector.as_ref().map_or(0, |v| v[at])));
            conditions.extend(own.as_ref().zip(modulus).and_then(|((form, _), modulus)| self.condition(form, modulus)));
            for (later, &entry) in vector.iter().flatten().enumerate().skip(at + 1).filter(|(_, entry)| **entry != 0) {
                left[later] = left[later].take().and_then(|(form, denominator)| {
                    let (own, modulus) = (&own.as_ref()?.0, modulus?);
                    let form = combined(modulus, &form, -entry.checked_mul(denominator)?, own)?;
                    let denominator = denominator.checked_mul(modulus)?;
                    let common = form.iter().fold(denominator, |gcd, k| gcd.gcd(k));
                    Some((form.iter().map(|k| k / common).collect(), denominator / common))
                });
            }
        }
        conditions
    }

    /// That `form` has the same remainder as at the origin, or the same value if `modulus` is 0.
    fn condition(&self, form: &[i128], modulus: i128) -> Option<Expr> {
        let common = form.iter().fold(modulus, |gcd, k| gcd.gcd(k)).max(1);
        let modulus = modulus / common;
        let nearest_zero =
            |k: i128| if modulus == 0 { k } else { (k + (modulus - 1) / 2).rem_euclid(modulus) - (modulus - 1) / 2 };
        let form: Vec<_> = form
            .iter()
            .map(|k| Some(k / common).filter(|k| k.abs() <= LARGEST).map(nearest_zero))
            .collect::<Option<_>>()?;
        let value: i128 = form.iter().zip(&self.origin).map(|(k, x)| k * x).sum();
        let sum = Box::new(super::infer::linear(&form));
        match modulus {
            0 => Some(Expr::Compare(Cmp::Eq, sum, Box::new(Expr::Int(value)))),
            2..=LARGEST => Some(Expr::compare(Cmp::Eq, Expr::Mod(sum, modulus), Expr::Int(value.rem_euclid(modulus)))),
            _ => None,
        }
    }
}

fn extended(mut basis: Vec<Option<Vec<i128>>>, mut new: Vec<i128>) -> Option<Vec<Option<Vec<i128>>>> {
    for at in 0..basis.len() {
        if new[at] != 0 {
            let known = basis[at].take().unwrap_or_else(|| vec![0; new.len()]);
            let euclid = known[at].extended_gcd(&new[at]);
            basis[at] = Some(combined(euclid.x, &known, euclid.y, &new)?);
            new = combined(known[at] / euclid.gcd, &new, -new[at] / euclid.gcd, &known)?;
        }
        // Hermite's normal form: small entries above each pivot keep the numbers from growing.
        let (earlier, rest) = basis.split_at_mut(at);
        for (vector, pivot) in earlier.iter_mut().flatten().zip(rest[0].iter().cycle()) {
            if !(0..pivot[at]).contains(&vector[at]) {
                *vector = combined(1, vector, -vector[at].div_euclid(pivot[at]), pivot)?;
            }
        }
    }
    Some(basis)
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
