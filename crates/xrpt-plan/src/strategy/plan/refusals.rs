//! Keeps count of the choices that the SUT would not make, so that retries are fair and bounded.
//!
//! A refused choice is set aside while anything else can be done. Only then does the tolerance
//! double, up to the bound. So a stubborn choice starves no other trap, and a way round it is found.

use std::collections::BTreeMap;

use xrpt_model::TransitionId;

use crate::space::{Outcome, Position, Space};

const DEFAULT_RETRIES: u32 = 100;
/// Without a set bound, an unlikely choice gets this many times the tries that it is expected to need.
const SAFETY_FACTOR: f64 = 20.0;

struct Record {
    count: u32,
    bound: u32,
    description: String,
}

pub(super) struct Refusals {
    retries: Option<u32>,
    records: BTreeMap<TransitionId, Record>,
    /// A choice refused this often is set aside.
    tolerance: u32,
    /// The fewest steps that were ever left of a course, since the wanted traps last changed.
    closest: (usize, usize),
}

impl Refusals {
    pub(super) fn new(retries: Option<u32>) -> Self {
        Self { retries, records: BTreeMap::new(), tolerance: 1, closest: (usize::MAX, usize::MAX) }
    }

    fn count(&self, transition: TransitionId) -> u32 {
        self.records.get(&transition).map_or(0, |record| record.count)
    }

    pub(super) fn refused(&mut self, space: &Space, from: &Position, hope: &Outcome, actual: Option<&Outcome>) {
        let (model, transition) = (space.model, hope.taken.transition);
        let chance = space.move_for(from, transition, &hope.taken.input).map_or(1.0, |option| {
            let replies = option.outcomes.iter().filter(|outcome| outcome.taken.transition == transition).count();
            option.chance(space, hope)
                / if actual.is_some_and(|a| a.taken.transition == transition) { replies.max(1) as f64 } else { 1.0 }
        });
        let bound = self.retries.unwrap_or(DEFAULT_RETRIES.max((SAFETY_FACTOR / chance).ceil() as u32));
        let name = |outcome: &Outcome| &model.transitions[outcome.taken.transition].name;
        let stimulus = model.show_stimulus(&hope.taken.stimulus(model));
        let place = format!("given {stimulus} at {}", model.locations[from.state.location]);
        let description = match actual.filter(|actual| actual.taken.transition != transition) {
            Some(actual) => format!("never chose {} over {}, {place}", name(hope), name(actual)),
            None => {
                let reply = xrpt_model::Reply {
                    output: model.transitions[transition].output,
                    params: hope.taken.output.clone(),
                };
                format!("never chose a value such as {} for {}, {place}", model.show_reply(&reply), name(hope))
            }
        };
        let count = self.count(transition) + 1;
        self.records.insert(transition, Record { count, bound, description });
    }

    /// A choice that was granted and brought the goal closer than ever starts with a clean slate.
    /// Being granted is not enough, or a SUT that alternates could keep a run going for ever.
    pub(super) fn advanced(&mut self, transition: Option<TransitionId>, remaining: usize) {
        if remaining < self.closest.1 {
            self.closest.1 = remaining;
            transition.and_then(|transition| self.records.remove(&transition));
        }
    }

    pub(super) fn note_wanted(&mut self, wanted: usize) {
        if wanted < self.closest.0 {
            self.closest = (wanted, usize::MAX);
        }
    }

    pub(super) fn is_set_aside(&self, transition: TransitionId) -> bool {
        self.records.get(&transition).is_some_and(|record| record.count >= self.tolerance.min(record.bound))
    }

    /// Lets the least refused choices be tried again. False if all are at their bound.
    pub(super) fn relent(&mut self) -> bool {
        let waiting = self.records.values().filter(|record| (self.tolerance..record.bound).contains(&record.count));
        waiting.map(|record| record.count).min().map(|least| self.tolerance = least.saturating_mul(2)).is_some()
    }

    /// What the SUT would not do, if `transition` has used up its retries.
    pub(super) fn verdict_on(&self, transition: TransitionId) -> Option<String> {
        let record = self.records.get(&transition).filter(|record| record.count >= record.bound)?;
        let tries = if record.count == 1 { "try" } else { "tries" };
        Some(format!("in {} {tries} the SUT {}; --retries sets this bound", record.count, record.description))
    }

    pub(super) fn transitions(&self) -> impl Iterator<Item = TransitionId> {
        self.records.keys().copied()
    }
}
