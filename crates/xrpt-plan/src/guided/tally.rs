//! How well each fault has been tested in each context. Changes can be taken back.

use xrpt_limits::Limits;

pub(super) const FAULTS: usize = u16::BITS as usize;
pub(super) type PerFault = [f32; FAULTS];

/// Of what is left to gain in a context, the share that one test takes. A bug may need more than the context says.
const SHARE_PER_TEST: f32 = 0.8;

#[derive(Clone, Copy)]
pub(super) struct Context {
    pub(super) digest: u64,
    pub(super) worth: f32,
    /// The chance that a bug which needs this context is set off. No number of weak tests stands in for a strong one.
    pub(super) strength: f32,
}

pub(super) struct Tally {
    /// From 0 to 1. Two contexts may share a row, which only makes the walk a little worse.
    tested: Vec<PerFault>,
    /// Rows as they were.
    undo: Vec<(usize, PerFault)>,
}

impl Tally {
    pub(super) fn new() -> Self {
        Self { tested: vec![[0.0; FAULTS]; 1 << Limits::CONTEXT_BITS], undo: Vec::new() }
    }

    fn row(&mut self, digest: u64) -> &mut PerFault {
        // Fibonacci hashing (Knuth, 1973).
        let row = (digest.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - Limits::CONTEXT_BITS)) as usize;
        self.undo.push((row, self.tested[row]));
        &mut self.tested[row]
    }

    /// Notes that the `faults`, a bit for each, would have shown in `contexts`. Gives what that is worth.
    pub(super) fn add(&mut self, contexts: &[Context], faults: u16, weights: &PerFault) -> f32 {
        let shown: PerFault = std::array::from_fn(|fault| f32::from(faults >> fault & 1));
        let mut gains = [0.0; FAULTS];
        for context in contexts {
            let tested = self.row(context.digest);
            for fault in 0..FAULTS {
                let new = shown[fault] * (context.strength - tested[fault]).max(0.0);
                gains[fault] += context.worth * new;
                tested[fault] += SHARE_PER_TEST * new;
            }
        }
        gains.iter().zip(weights).map(|(gain, weight)| gain * weight).sum()
    }

    /// For what counts just once. Says whether it is new.
    pub(super) fn insert(&mut self, digest: u64) -> bool {
        std::mem::replace(&mut self.row(digest)[0], 1.0) == 0.0
    }

    pub(super) fn mark(&self) -> usize {
        self.undo.len()
    }

    pub(super) fn take_back(&mut self, mark: usize) {
        for (row, old) in self.undo.drain(mark..).rev() {
            self.tested[row] = old;
        }
    }

    /// No earlier mark is valid afterwards.
    pub(super) fn commit(&mut self) {
        self.undo.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weak_tests_leave_a_strong_one_its_worth_and_all_can_be_taken_back() {
        let (mut tally, weights) = (Tally::new(), [1.0; FAULTS]);
        let [weak, strong] = [0.25, 1.0].map(|strength| [Context { digest: 7, worth: 2.0, strength }]);
        let mark = tally.mark();
        let gains = Vec::from_iter((0..20).map(|_| tally.add(&weak, 0b1, &weights)));
        assert!(gains[0] == 0.5 && gains[1] < 0.2 && gains[19] < 0.001, "{gains:?}");
        assert!(tally.add(&strong, 0b1, &weights) >= 1.5);
        tally.take_back(mark);
        assert_eq!(tally.add(&strong, 0b11, &weights), 4.0);
    }
}
