//! The Omega test (Pugh, 1991): decides a conjunction of linear constraints over the integers. Exact.
//!
//! Elimination multiplies coefficients, so this part computes with unbounded integers.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::linear::{Interval, Terms};
use crate::work::{GaveUp, Work};

type Point = Vec<BigInt>;

/// `coefficients . x + constant >= 0`. An equation is two opposite rows.
#[derive(Clone)]
struct Row {
    coefficients: Vec<BigInt>,
    constant: BigInt,
}

impl Row {
    fn negated(&self) -> Self {
        Self { coefficients: self.coefficients.iter().map(|k| -k).collect(), constant: -&self.constant }
    }

    fn value(&self, point: &[BigInt]) -> BigInt {
        self.coefficients.iter().zip(point).map(|(k, x)| k * x).sum::<BigInt>() + &self.constant
    }

    /// `a * self + b * other`.
    fn combined(&self, a: &BigInt, other: &Self, b: &BigInt) -> Self {
        let coefficients = self.coefficients.iter().zip(&other.coefficients).map(|(x, y)| a * x + b * y).collect();
        Self { coefficients, constant: a * &self.constant + b * &other.constant }
    }
}

/// The values `0..=width` of a row, to be tried in turn.
struct Band {
    row: Row,
    width: BigInt,
}

pub(crate) fn solve(
    bounds: &[Interval],
    constraints: &[(Terms, Interval)],
    pick: &impl Fn(usize, Interval) -> i128,
    work: &mut Work,
) -> Result<Option<Vec<i128>>, GaveUp> {
    let boxes = bounds.iter().enumerate().map(|(unknown, &room)| (std::iter::once((unknown, 1)).collect(), room));
    let mut rows = Vec::new();
    for (terms, allowed) in constraints.iter().cloned().chain(boxes) {
        let mut coefficients = vec![BigInt::zero(); bounds.len()];
        terms.iter().for_each(|&(unknown, k)| coefficients[unknown] = k.into());
        rows.push(Row { coefficients: coefficients.clone(), constant: (-allowed.high).into() }.negated());
        rows.push(Row { coefficients, constant: (-allowed.low).into() });
    }
    let wishes = bounds.iter().enumerate().map(|(unknown, &room)| pick(unknown, room).into()).collect();
    let point = Omega { wishes, work }.solve(rows)?;
    point.map(|point| point.iter().map(|x| x.to_i128().ok_or(GaveUp)).collect()).transpose()
}

struct Omega<'a> {
    /// The value that an unknown takes where it has the room.
    wishes: Point,
    work: &'a mut Work,
}

impl Omega<'_> {
    fn solve(&mut self, rows: Vec<Row>) -> Result<Option<Point>, GaveUp> {
        self.work.spend(rows.len())?;
        let Some((rows, narrowest)) = normalised(rows) else { return Ok(None) };
        match narrowest {
            Some(Band { row, width }) if width.is_zero() => self.solve_equation(rows, row),
            band => match cheapest_unknown(&rows) {
                Some(unknown) => self.eliminate(&rows, unknown, band),
                None => Ok(Some(self.wishes.clone())),
            },
        }
    }

    /// Euclid's algorithm as changes of variable, until one coefficient is 1 and its unknown can go.
    fn solve_equation(&mut self, mut rows: Vec<Row>, mut equation: Row) -> Result<Option<Point>, GaveUp> {
        let mut changes = Vec::new();
        loop {
            self.work.spend(rows.len())?;
            let present = equation.coefficients.iter().enumerate().filter(|(_, k)| !k.is_zero());
            let Some((pivot, k)) = present.min_by_key(|(_, k)| k.abs()).map(|(i, k)| (i, k.clone())) else {
                return Ok(None);
            };
            // x[pivot] becomes x[pivot] + shift(x).
            let mut shift = Row {
                coefficients: equation.coefficients.iter().map(|c| -c.div_floor(&k)).collect(),
                constant: -equation.constant.div_floor(&k),
            };
            let last = k.abs().is_one();
            if !last {
                shift.coefficients[pivot].set_zero();
            }
            for row in rows.iter_mut().chain([&mut equation]).filter(|row| !row.coefficients[pivot].is_zero()) {
                *row = row.combined(&BigInt::one(), &shift, &row.coefficients[pivot]);
            }
            changes.push((pivot, shift));
            if last {
                break;
            }
        }
        Ok(self.solve(rows)?.map(|mut point| {
            for (pivot, shift) in changes.iter().rev() {
                let offset = shift.value(&point);
                point[*pivot] += offset;
            }
            point
        }))
    }

    fn eliminate(&mut self, rows: &[Row], unknown: usize, narrowest: Option<Band>) -> Result<Option<Point>, GaveUp> {
        let (lower, upper) = sides(rows, unknown);
        self.work.spend(lower.len() * upper.len())?;
        if let Some(mut point) = self.solve(shadow(rows, unknown, true))? {
            point[unknown].set_zero();
            let limit = |row: &&Row| row.value(&point).div_floor(&row.coefficients[unknown].abs());
            let at_least = lower.iter().map(|row| -limit(row)).fold(self.wishes[unknown].clone(), BigInt::max);
            point[unknown] = upper.iter().map(limit).fold(at_least, BigInt::min);
            return Ok(Some(point));
        }
        if is_exact(&lower, &upper, unknown) || self.solve(shadow(rows, unknown, false))?.is_none() {
            return Ok(None);
        }
        // Any solution outside the dark shadow lies close to a bound on either side, and inside every band.
        let options = [
            Some(splinters(&lower, &upper, unknown)),
            Some(splinters(&upper, &lower, unknown)),
            narrowest.map(|band| vec![band]),
        ];
        let fewest =
            options.into_iter().flatten().min_by_key(|bands| bands.iter().map(|band| &band.width + 1).sum::<BigInt>());
        for Band { mut row, mut width } in fewest.unwrap_or_default() {
            while !width.is_negative() {
                if let Some(point) = self.solve([rows, &[row.clone(), row.negated()]].concat())? {
                    return Ok(Some(point));
                }
                row.constant -= 1;
                width -= 1;
            }
        }
        Ok(None)
    }
}

/// The rows without common factors or repeats, and the narrowest band. `None` on a contradiction.
fn normalised(rows: Vec<Row>) -> Option<(Vec<Row>, Option<Band>)> {
    let mut tightest = BTreeMap::<Vec<BigInt>, BigInt>::new();
    for Row { mut coefficients, mut constant } in rows {
        let gcd = coefficients.iter().fold(BigInt::zero(), |gcd, k| if gcd.is_one() { gcd } else { gcd.gcd(k) });
        if gcd.is_zero() {
            if constant.is_negative() {
                return None;
            }
            continue;
        }
        if !gcd.is_one() {
            coefficients.iter_mut().for_each(|k| *k /= &gcd);
            constant = constant.div_floor(&gcd);
        }
        tightest
            .entry(coefficients)
            .and_modify(|known| *known = constant.clone().min(known.clone()))
            .or_insert(constant);
    }
    let rows: Vec<_> = tightest.iter().map(|(k, c)| Row { coefficients: k.clone(), constant: c.clone() }).collect();
    let widths = rows.iter().filter_map(|row| Some((tightest.get(&row.negated().coefficients)? + &row.constant, row)));
    let narrowest = widths.min_by(|a, b| a.0.cmp(&b.0)).map(|(width, row)| Band { row: row.clone(), width });
    narrowest.as_ref().is_none_or(|band| !band.width.is_negative()).then_some((rows, narrowest))
}

/// The rows that bound `unknown` from below and from above.
fn sides(rows: &[Row], unknown: usize) -> (Vec<&Row>, Vec<&Row>) {
    rows.iter()
        .filter(|row| !row.coefficients[unknown].is_zero())
        .partition(|row| row.coefficients[unknown].is_positive())
}

fn is_exact(lower: &[&Row], upper: &[&Row], unknown: usize) -> bool {
    [lower, upper].iter().any(|side| side.iter().all(|row| row.coefficients[unknown].abs().is_one()))
}

fn cheapest_unknown(rows: &[Row]) -> Option<usize> {
    let present =
        (0..rows.first()?.coefficients.len()).filter(|&i| rows.iter().any(|row| !row.coefficients[i].is_zero()));
    present.min_by_key(|&unknown| {
        let (lower, upper) = sides(rows, unknown);
        let largest = rows.iter().map(|row| row.coefficients[unknown].abs()).max();
        (largest.filter(|_| !is_exact(&lower, &upper, unknown)), lower.len() * upper.len())
    })
}

/// The rows without `unknown`. Every point of the dark shadow leaves room for an integer; the real shadow misses none.
fn shadow(rows: &[Row], unknown: usize, dark: bool) -> Vec<Row> {
    let (lower, upper) = sides(rows, unknown);
    let mut shadow: Vec<_> = rows.iter().filter(|row| row.coefficients[unknown].is_zero()).cloned().collect();
    for (below, above) in lower.iter().flat_map(|below| upper.iter().map(move |above| (below, above))) {
        let (a, b) = (above.coefficients[unknown].abs(), &below.coefficients[unknown]);
        let mut row = below.combined(&a, above, b);
        if dark {
            row.constant -= (a - 1) * (b - 1);
        }
        shadow.push(row);
    }
    shadow
}

fn splinters(near: &[&Row], far: &[&Row], unknown: usize) -> Vec<Band> {
    let largest = far.iter().map(|row| row.coefficients[unknown].abs()).max().unwrap_or_else(BigInt::one);
    let band = |row: &&Row| {
        let own = row.coefficients[unknown].abs();
        Band { row: (*row).clone(), width: (&largest * &own - &largest - own).div_floor(&largest) }
    };
    near.iter().map(band).collect()
}

#[cfg(test)]
mod tests {
    use xrpt_testkit::generate::Generator;

    use super::*;

    /// Three unknowns in -4..=4, with coefficients large enough that the real and the dark shadow differ.
    #[test]
    fn agrees_with_trying_every_point() {
        let mut verdicts = [0; 2];
        for seed in xrpt_testkit::seeds(400) {
            let mut generator = Generator::new(seed);
            let mut number = |most: usize| generator.below(2 * most + 1) as i128 - most as i128;
            let mut row = || {
                let (terms, low) =
                    ((0..3).map(|unknown| (unknown, number(9))).filter(|term| term.1 != 0).collect(), number(20));
                (terms, Interval::new(low, low + number(6).abs()))
            };
            let rows: [(Terms, _); 3] = [row(), row(), row()];
            let holds = |point: &[i128]| {
                rows.iter().all(|(terms, range)| {
                    (range.low..=range.high).contains(&terms.iter().map(|&(at, k)| k * point[at]).sum())
                })
            };
            let exists = (0..729).any(|code| holds(&[code % 9 - 4, code / 9 % 9 - 4, code / 81 - 4]));
            let Ok(found) = solve(&[Interval::new(-4, 4); 3], &rows, &|_, room| room.low, &mut Work(usize::MAX)) else {
                panic!("seed {seed}")
            };
            assert_eq!(found.is_some(), exists, "seed {seed}");
            assert!(
                found.is_none_or(|point| holds(&point) && point.iter().all(|value| value.abs() <= 4)),
                "seed {seed}"
            );
            verdicts[usize::from(exists)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 40), "{verdicts:?}");
    }
}
