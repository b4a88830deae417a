//! Linear forms, over whatever stands for an unknown, and intervals.

use num_integer::Integer;
use smallvec::SmallVec;

/// Unknown and coefficient, sorted by unknown. No coefficient is 0.
pub(crate) type Terms<U = usize> = SmallVec<[(U, i128); 2]>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Linear<U = usize> {
    pub terms: Terms<U>,
    pub constant: i128,
}

impl<U: Clone + Ord> Linear<U> {
    pub fn constant(constant: i128) -> Self {
        Self { terms: Terms::new(), constant }
    }

    pub fn unknown(unknown: U) -> Self {
        Self { terms: std::iter::once((unknown, 1)).collect(), constant: 0 }
    }

    pub(crate) fn plus(mut self, constant: i128) -> Self {
        self.constant += constant;
        self
    }

    pub fn plus_scaled(mut self, factor: i128, other: &Self) -> Self {
        self.constant += factor * other.constant;
        for (unknown, coefficient) in &other.terms {
            match self.terms.binary_search_by(|term| term.0.cmp(unknown)) {
                Ok(at) => self.terms[at].1 += factor * coefficient,
                Err(at) => self.terms.insert(at, (unknown.clone(), factor * coefficient)),
            }
        }
        self.terms.retain(|term| term.1 != 0);
        self
    }

    /// Splits off the common factor, signed so that the first coefficient left is positive.
    pub fn factored(&self) -> (i128, Terms<U>) {
        let sign = self.terms.first().map_or(1, |term| term.1.signum());
        let factor = sign * self.terms.iter().fold(0, |gcd, term| term.1.gcd(&gcd)).max(1);
        (factor, self.terms.iter().map(|(unknown, coefficient)| (unknown.clone(), coefficient / factor)).collect())
    }
}

impl Linear {
    pub(crate) fn value(&self, point: &[i128]) -> i128 {
        self.constant + self.terms.iter().map(|&(unknown, coefficient)| coefficient * point[unknown]).sum::<i128>()
    }
}

/// Both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) low: i128,
    pub(crate) high: i128,
}

impl Interval {
    pub(crate) fn new(low: i128, high: i128) -> Self {
        Self { low, high }
    }

    pub(crate) fn point(value: i128) -> Self {
        Self::new(value, value)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }

    pub(crate) fn scaled(self, factor: i128) -> Self {
        let (a, b) = (self.low * factor, self.high * factor);
        if factor < 0 { Self::new(b, a) } else { Self::new(a, b) }
    }

    /// The integers whose product with `factor` lies inside.
    pub(crate) fn unscaled(self, factor: i128) -> Self {
        let Self { low, high } = self.scaled(factor.signum());
        match factor.abs() {
            1 => Self::new(low, high),
            factor => Self::new(-(-low).div_euclid(factor), high.div_euclid(factor)),
        }
    }

    pub(crate) fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_cancel_and_factor() {
        let [x, y, z] = ['x', 'y', 'z'].map(Linear::unknown);
        let form = z.clone().plus_scaled(6, &y).plus_scaled(-4, &x).plus_scaled(-1, &z);
        assert_eq!(form.factored(), (-2, Terms::from_iter([('x', 2), ('y', -3)])));
    }

    #[test]
    fn dividing_an_interval_keeps_exactly_the_integers_that_fit() {
        for (low, high, factor) in
            (-7..7).flat_map(|low| (low..7).flat_map(move |high| [-3, -1, 2].map(|factor| (low, high, factor))))
        {
            let room = Interval::new(low, high).unscaled(factor);
            assert!(
                (-9..9).filter(|x| (low..=high).contains(&(x * factor))).eq(room.low..=room.high),
                "{low}..{high} / {factor}"
            );
        }
    }
}
