//! A budget that progress earns back, so that a search which keeps getting closer is not stopped and started afresh.

use rustc_hash::FxHashMap;
use xrpt_limits::Limits;
use xrpt_model::LocationId;

pub(super) struct Refunds {
    /// The best estimate so far at each location. One at the start can be far too hopeful for all others.
    closest: FxHashMap<LocationId, u64>,
    reserve: usize,
    /// The budget at the last progress.
    mark: usize,
}

impl Refunds {
    pub(super) fn new(budget: usize) -> Self {
        Self {
            closest: FxHashMap::default(),
            reserve: budget.saturating_mul(Limits::PROGRESS_FACTOR).min(Limits::MOST_REFUNDS),
            mark: budget,
        }
    }

    /// Says whether `estimate` is progress, and then gives back what was spent since the last.
    pub(super) fn note(&mut self, location: LocationId, estimate: u64, budget: &mut usize) -> bool {
        let closest = self.closest.entry(location).or_insert(estimate);
        if std::mem::replace(closest, estimate.min(*closest)) <= estimate {
            return false;
        }
        let refund = self.reserve.min(self.mark - *budget);
        (self.reserve, *budget) = (self.reserve - refund, *budget + refund);
        self.mark = *budget;
        true
    }
}
