//! Sets of integer clock values as difference-bound matrices (Dill, 1989). Every matrix is kept closed, so equal sets
//! have equal matrices. Time is whole milliseconds, so no bound is strict.

use crate::{Span, Time};

/// The clock that is always 0.
pub(crate) const ZERO: usize = 0;
/// The time of the run.
pub(crate) const NOW: usize = 1;
/// How long an event has been due.
pub(crate) const LATE: usize = 2;
pub(crate) const FIRST_CLOCK: usize = 3;

/// No bound. Sums of two bounds stay inside the type.
pub(crate) const NEVER: Time = Time::MAX / 4;

fn sum(one: Time, other: Time) -> Time {
    if one >= NEVER || other >= NEVER { NEVER } else { one + other }
}

/// Never empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Zone {
    size: usize,
    /// At `i * size + j`, the most that clock `i` can be ahead of clock `j`.
    bounds: Vec<Time>,
}

impl Zone {
    /// Some moment of `span`, with the model's clocks at these values.
    pub(crate) fn new(span: Span, clocks: &[Time]) -> Self {
        let ranges = [(0, 0), (span.from, span.to), (0, 0)].into_iter().chain(clocks.iter().map(|&own| (own, own)));
        let ranges: Vec<_> = ranges.collect();
        let size = ranges.len();
        let bound = |at: usize| if at / size == at % size { 0 } else { ranges[at / size].1 - ranges[at % size].0 };
        Self { size, bounds: (0..size * size).map(bound).collect() }
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// The most that `clock` can be ahead of `other`.
    pub(crate) fn lead(&self, clock: usize, other: usize) -> Time {
        self.bounds[clock * self.size + other]
    }

    pub(crate) fn least(&self, clock: usize) -> Time {
        -self.lead(ZERO, clock)
    }

    pub(crate) fn most(&self, clock: usize) -> Time {
        self.lead(clock, ZERO)
    }

    /// Keeps the part in which `clock` is at most `lead` ahead of `other`. If there is none, says so and keeps all.
    #[must_use]
    pub(crate) fn limit(&mut self, clock: usize, other: usize, lead: Time) -> bool {
        if sum(lead, self.lead(other, clock)) < 0 {
            return false;
        }
        if lead < self.lead(clock, other) {
            for i in 0..self.size {
                let to_other = sum(self.lead(i, clock), lead);
                for j in 0..self.size {
                    self.bounds[i * self.size + j] = self.lead(i, j).min(sum(to_other, self.lead(other, j)));
                }
            }
        }
        true
    }

    pub(crate) fn limited(mut self, clock: usize, other: usize, lead: Time) -> Option<Self> {
        self.limit(clock, other, lead).then_some(self)
    }

    pub(crate) fn during(&self, span: Span) -> Option<Self> {
        let overlaps = self.least(NOW) <= span.to && span.from <= self.most(NOW);
        overlaps.then(|| self.clone())?.limited(NOW, ZERO, span.to)?.limited(ZERO, NOW, -span.from)
    }

    /// With every later moment.
    pub(crate) fn future(mut self) -> Self {
        (1..self.size).for_each(|clock| self.bounds[clock * self.size] = NEVER);
        self
    }

    /// The zone whose clocks have the values of these. [`ZERO`] restarts one.
    pub(crate) fn of_clocks(&self, sources: &[usize]) -> Self {
        let mut bounds = Vec::with_capacity(sources.len() * sources.len());
        sources.iter().for_each(|&i| bounds.extend(sources.iter().map(|&j| self.lead(i, j))));
        Self { size: sources.len(), bounds }
    }

    /// With `clock` anywhere from `least` to `most`, whatever it was.
    pub(crate) fn with_clock(mut self, clock: usize, least: Time, most: Time) -> Self {
        for other in (0..self.size).filter(|&other| other != clock) {
            let (ahead, behind) = (sum(most, self.lead(ZERO, other)), sum(self.lead(other, ZERO), -least));
            (self.bounds[clock * self.size + other], self.bounds[other * self.size + clock]) = (ahead, behind);
        }
        self
    }

    pub(crate) fn includes(&self, other: &Self) -> bool {
        self.bounds.iter().zip(&other.bounds).all(|(own, theirs)| own >= theirs)
    }

    /// The union of the two, if that is a zone.
    pub(crate) fn union(&self, other: &Self) -> Option<Self> {
        let pairs = || (0..self.size).flat_map(|i| (0..self.size).map(move |j| (i, j)));
        if pairs().any(|(i, j)| sum(self.lead(i, j), other.lead(j, i)) < -1) {
            return None;
        }
        let bounds = self.bounds.iter().zip(&other.bounds).map(|(own, theirs)| *own.max(theirs)).collect();
        let hull = Self { size: self.size, bounds };
        let mut beyond = pairs().filter(|&(i, j)| self.lead(i, j) < hull.lead(i, j));
        let is_exact = beyond
            .all(|(i, j)| hull.clone().limited(j, i, -self.lead(i, j) - 1).is_none_or(|rest| other.includes(&rest)));
        is_exact.then_some(hull)
    }

    /// Forgets how far the model's clocks are past `largest`, which no comparison can tell (Daws and Tripakis, 1998).
    pub(crate) fn extrapolated(mut self, largest: Time) -> Self {
        let (size, mut has_changed) = (self.size, false);
        for (at, bound) in self.bounds.iter_mut().enumerate() {
            let wider = match *bound {
                own if own > largest && at / size >= FIRST_CLOCK => NEVER,
                own if own < -largest && at % size >= FIRST_CLOCK => -largest - 1,
                own => own,
            };
            has_changed |= std::mem::replace(bound, wider) != wider;
        }
        for via in (0..size).filter(|_| has_changed) {
            for at in 0..size * size {
                self.bounds[at] = self.bounds[at].min(sum(self.lead(at / size, via), self.lead(via, at % size)));
            }
        }
        self
    }

    /// The same, in a run whose time is counted from `origin`.
    pub(crate) fn counted_from(mut self, origin: Time) -> Self {
        for other in (0..self.size).filter(|&other| other != NOW) {
            self.bounds[NOW * self.size + other] = sum(self.lead(NOW, other), -origin);
            self.bounds[other * self.size + NOW] = sum(self.lead(other, NOW), origin);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const END: Time = 5;

    fn points(zone: &Zone) -> BTreeSet<[Time; 3]> {
        let all = (0..=END).flat_map(|a| (0..=END).flat_map(move |b| (0..=END).map(move |c| [a, b, c])));
        all.filter(|&[now, a, b]| zone.includes(&Zone::new(Span::at(now), &[a, b]))).collect()
    }

    #[test]
    fn limits_and_unions_agree_with_sets_of_points() {
        let (mut rng, mut unions) = (ChaCha8Rng::seed_from_u64(1), 0);
        let whole = Zone::new(Span { from: 0, to: END }, &[0, 0]).with_clock(3, 0, END).with_clock(4, 0, END);
        let mut random = || {
            let mut zone = whole.clone();
            for _ in 0..3 {
                let ([i, j], lead) = ([0; 2].map(|_| rng.random_range(0..4)), rng.random_range(-3..4));
                let value = |point: &[Time; 3], at: usize| if at == 0 { 0 } else { point[at - 1] };
                let kept: BTreeSet<_> =
                    points(&zone).into_iter().filter(|p| value(p, i) - value(p, j) <= lead).collect();
                let clocks = [ZERO, NOW, 3, 4];
                assert_eq!(zone.limit(clocks[i], clocks[j], lead), !kept.is_empty());
                assert!(kept.is_empty() || points(&zone) == kept);
            }
            zone
        };
        for _ in 0..300 {
            let (one, other) = (random(), random());
            assert_eq!(one.includes(&other), points(&one).is_superset(&points(&other)));
            if let Some(union) = one.union(&other) {
                assert_eq!(points(&union), &points(&one) | &points(&other));
                unions += usize::from(union != one && union != other);
            }
        }
        assert!(unions > 0);
    }
}
