//! A conjunction of linear constraints: what one branch of the search has assumed.

use crate::condition::Condition;
use crate::linear::{Interval, Linear, Terms};
use crate::omega;
use crate::work::{GaveUp, Work};
use xrpt_limits::Limits;

#[derive(Clone, Debug, Default)]
pub(crate) struct Region {
    pub(crate) bounds: Vec<Interval>,
    /// Constraints on several unknowns, in factored form.
    rows: Vec<(Terms, Interval)>,
    /// Dividend, divisor, and the unknown for the quotient. The next unknown is the remainder.
    divisions: Vec<(Linear, i128, usize)>,
    pub(crate) empty: bool,
    /// Of the unknowns that stand for large terms. Whoever lowers an expression takes these among its clauses.
    pub(crate) definitions: Vec<Condition>,
}

impl Region {
    pub(crate) fn add_unknown(&mut self, bounds: Interval) -> usize {
        self.bounds.push(bounds);
        self.bounds.len() - 1
    }

    fn range_of_terms(&self, terms: &[(usize, i128)]) -> Interval {
        terms.iter().fold(Interval::point(0), |sum, &(unknown, k)| sum.plus(self.bounds[unknown].scaled(k)))
    }

    pub(crate) fn range(&self, linear: &Linear) -> Interval {
        let mut range = self.range_of_terms(&linear.terms);
        if linear.terms.len() > 1 && !self.rows.is_empty() {
            let (factor, terms) = linear.factored();
            if let Some((_, known)) = self.rows.iter().find(|row| row.0 == terms) {
                range = range.meet(known.scaled(factor));
            }
        }
        range.plus(Interval::point(linear.constant))
    }

    /// Assumes `low <= linear <= high`.
    pub(crate) fn assume(&mut self, linear: &Linear, low: Option<i128>, high: Option<i128>) {
        let range = self.range(linear);
        let wanted = range.meet(Interval::new(low.unwrap_or(range.low), high.unwrap_or(range.high)));
        self.empty |= wanted.is_empty();
        if self.empty || wanted == range {
            return;
        }
        let (factor, terms) = linear.factored();
        let wanted = wanted.plus(Interval::point(-linear.constant)).unscaled(factor);
        self.empty |= wanted.is_empty();
        match (&terms[..], self.rows.iter_mut().find(|row| row.0 == terms)) {
            _ if self.empty => return,
            ([(unknown, _)], _) => self.bounds[*unknown] = wanted,
            (_, Some(row)) => row.1 = wanted,
            (_, None) => self.rows.push((terms, wanted)),
        }
        self.propagate();
    }

    fn propagate(&mut self) {
        for _ in 0..Limits::PROPAGATION_ROUNDS {
            let mut changed = false;
            for (terms, allowed) in &self.rows {
                let total = self.range_of_terms(terms);
                for &(unknown, k) in terms {
                    let own = self.bounds[unknown].scaled(k);
                    let room =
                        Interval::new(allowed.low - (total.high - own.high), allowed.high - (total.low - own.low));
                    let narrowed = self.bounds[unknown].meet(room.unscaled(k));
                    if narrowed.is_empty() {
                        self.empty = true;
                        return;
                    }
                    changed |= narrowed != self.bounds[unknown];
                    self.bounds[unknown] = narrowed;
                }
            }
            if !changed {
                return;
            }
        }
    }

    /// Quotient and remainder as linear forms, through new unknowns where needed.
    pub(crate) fn divide(&mut self, dividend: &Linear, divisor: i128) -> (Linear, Linear) {
        let range = self.range(dividend);
        let quotients = Interval::new(range.low.div_euclid(divisor), range.high.div_euclid(divisor));
        if quotients.low >= quotients.high {
            return (Linear::constant(quotients.low), dividend.clone().plus(-quotients.low * divisor));
        }
        let known = self.divisions.iter().find(|(d, k, _)| d == dividend && *k == divisor).map(|division| division.2);
        let quotient = known.unwrap_or_else(|| {
            let quotient = self.add_unknown(quotients);
            let remainder = self.add_unknown(Interval::new(0, divisor - 1));
            let mut balance = dividend.clone();
            balance.terms.extend([(quotient, -divisor), (remainder, -1)]);
            self.assume(&balance, Some(0), Some(0));
            self.divisions.push((dividend.clone(), divisor, quotient));
            quotient
        });
        (Linear::unknown(quotient), Linear::unknown(quotient + 1))
    }

    /// Whether some point within the bounds could still break a row.
    fn is_box(&self) -> bool {
        self.rows.iter().all(|(terms, allowed)| {
            let range = self.range_of_terms(terms);
            allowed.meet(range) == range
        })
    }

    /// A point of the region. `pick` chooses an unknown's value from the room left for it.
    pub(crate) fn point(
        &self,
        pick: &impl Fn(usize, Interval) -> i128,
        work: &mut Work,
    ) -> Result<Option<Vec<i128>>, GaveUp> {
        if self.empty {
            return Ok(None);
        }
        if self.is_box() {
            return Ok(Some(self.bounds.iter().enumerate().map(|(unknown, &room)| pick(unknown, room)).collect()));
        }
        let mut greedy = self.clone();
        for unknown in 0..self.bounds.len() {
            let value = Some(pick(unknown, greedy.bounds[unknown]));
            greedy.assume(&Linear::unknown(unknown), value, value);
        }
        if !greedy.empty && greedy.is_box() {
            return Ok(Some(greedy.bounds.iter().map(|bounds| bounds.low).collect()));
        }
        omega::solve(&self.bounds, &self.rows, pick, work)
    }

    /// A point where `objective` is least.
    pub(crate) fn lowest_point(
        &self,
        objective: &Linear,
        pick: &impl Fn(usize, Interval) -> i128,
        work: &mut Work,
    ) -> Result<Option<Vec<i128>>, GaveUp> {
        let downhill = |unknown, room: Interval| match objective.terms.iter().find(|term| term.0 == unknown) {
            Some((_, k)) if *k > 0 => room.low,
            Some(_) => room.high,
            None => pick(unknown, room),
        };
        let Some(mut best) = self.point(&downhill, work)? else { return Ok(None) };
        let mut floor = self.range(objective).low;
        // Optima tend to lie near the bound, so the probes start there and double their stride.
        let mut stride = 0;
        while floor < objective.value(&best) {
            let ceiling = floor + stride.min((objective.value(&best) - floor) / 2);
            let mut lower = self.clone();
            lower.assume(objective, Some(floor), Some(ceiling));
            match lower.point(&downhill, work)? {
                Some(better) => best = better,
                None => (floor, stride) = (ceiling + 1, stride.saturating_mul(4).saturating_add(1)),
            }
        }
        Ok(Some(best))
    }
}
