//! Keeps count of the choices that the SUT would not make, so that retries are fair and bounded.
//!
//! A refused choice is set aside while anything else can be done. Only then does the tolerance
//! double, up to the bound. So a stubborn choice starves no other trap, and a way round it is found.

use std::collections::BTreeMap;

use xrpt_model::{LocationId, Reply, TransitionId};

use super::route::{Aim, Route};
use crate::space::{Move, Position, Space, Successor};
use crate::strategy::retry_bound;

/// A transition that was hoped for, and where. The SUT may well grant it elsewhere.
pub(super) type Wish = (TransitionId, LocationId);

struct Record {
    /// By the transition that the SUT took instead, which is the same one if it only chose other values.
    counts: BTreeMap<TransitionId, u32>,
    bound: u32,
    description: String,
}

impl Record {
    fn count(&self) -> u32 {
        self.counts.values().sum()
    }
}

pub(super) struct Refusals {
    retries: Option<u32>,
    records: BTreeMap<Wish, Record>,
    /// A choice refused this often is set aside.
    tolerance: u32,
    latest: Option<Wish>,
    /// The fewest steps that were ever left of a route with this aim.
    closest: BTreeMap<Aim, usize>,
}

impl Refusals {
    pub(super) fn new(retries: Option<u32>) -> Self {
        Self { retries, records: BTreeMap::new(), tolerance: 1, latest: None, closest: BTreeMap::new() }
    }

    pub(super) fn refused(&mut self, space: &Space, from: &Position, hope: &Successor, actual: &Successor) {
        let (model, [wanted, taken]) = (space.model, [hope, actual].map(|outcome| outcome.taken.transition));
        let chance = space.move_for(from, wanted, &hope.taken.input).map_or(1.0, |option| {
            let replies = option.outcomes.iter().filter(|outcome| outcome.taken.transition == wanted).count();
            option.chance(space, hope) / if taken == wanted { replies.max(1) as f64 } else { 1.0 }
        });
        let name = |transition: TransitionId| &model.transitions[transition].name;
        let choice = if taken == wanted {
            let reply = Reply { output: model.transitions[wanted].output, params: hope.taken.output.clone() };
            format!("a value such as {} for {}", model.show_reply(&reply), name(wanted))
        } else {
            format!("{} over {}", name(wanted), name(taken))
        };
        let (stimulus, place) =
            (model.show_stimulus(&hope.taken.stimulus(model)), &model.locations[from.state.location]);
        let wish = *self.latest.insert((wanted, from.state.location));
        let mut counts = self.records.remove(&wish).map(|record| record.counts).unwrap_or_default();
        *counts.entry(taken).or_default() += 1;
        let bound = retry_bound(self.retries, chance);
        self.records
            .insert(wish, Record { counts, bound, description: format!("{choice}, given {stimulus} at {place}") });
    }

    /// Whether fewer steps of `route` are left than ever, if its aim has come up before.
    fn gets_closer(&mut self, route: &Route) -> Option<bool> {
        let (before, remaining) = (self.closest.get(&route.aim).copied(), route.ahead().len());
        self.closest.insert(route.aim, before.map_or(remaining, |before| before.min(remaining)));
        before.map(|before| remaining < before)
    }

    /// A choice that was granted and brought a trap closer than ever starts with a clean slate.
    /// Being granted is not enough, or a SUT that alternates could keep a run going for ever.
    pub(super) fn granted(&mut self, wish: Wish, route: &Route) {
        if self.gets_closer(route) != Some(false) {
            self.records.remove(&wish);
        }
    }

    /// A refusal after which the trap is closer than ever did no harm.
    pub(super) fn replanned(&mut self, route: &Route) {
        let latest = self.latest.take();
        if route.aim == Aim::Closer || self.gets_closer(route) == Some(true) {
            latest.and_then(|wish| self.records.remove(&wish));
        }
    }

    /// Whether `wish` is to wait, given that the SUT could take any of `options` instead.
    pub(super) fn is_set_aside(&self, wish: Wish, options: impl Iterator<Item = TransitionId> + Clone) -> bool {
        self.records.get(&wish).is_some_and(|record| {
            let relevant = record.counts.iter().filter(|(winner, _)| options.clone().any(|option| option == **winner));
            relevant.map(|(_, count)| count).sum::<u32>() >= self.tolerance.min(record.bound).max(1)
        })
    }

    /// Whether the choice that was just refused is to wait.
    pub(super) fn latest_is_set_aside(&self) -> bool {
        self.latest
            .and_then(|wish| self.records.get(&wish))
            .is_some_and(|record| record.count() >= self.tolerance.min(record.bound))
    }

    pub(super) fn allows(&self, option: &Move, outcome: &Successor) -> bool {
        let options = option.outcomes.iter().map(|outcome| outcome.taken.transition);
        !self.is_set_aside((outcome.taken.transition, option.source), options) || option.ensures(outcome)
    }

    fn put_off(&self) -> impl Iterator<Item = u32> {
        self.records
            .values()
            .map(|record| (record.count(), record.bound))
            .filter(|&(count, bound)| (self.tolerance..bound).contains(&count))
            .map(|(count, _)| count)
    }

    pub(super) fn has_put_off(&self) -> bool {
        self.put_off().next().is_some()
    }

    /// Lets the least refused choices be tried again. False if all are at their bound.
    pub(super) fn relent(&mut self) -> bool {
        let Some(least) = self.put_off().min() else { return false };
        self.tolerance = least.saturating_mul(2);
        true
    }

    /// What the SUT would not do, for each choice that has used up its retries.
    pub(super) fn verdicts(&self) -> BTreeMap<TransitionId, String> {
        let verdict = |(&(transition, _), record): (&Wish, &Record)| {
            let tries = if record.count() == 1 { "1 try".into() } else { format!("{} tries", record.count()) };
            (transition, format!("in {tries} the SUT did not choose {}; --retries sets this bound", record.description))
        };
        self.records.iter().filter(|(_, record)| record.count() >= record.bound).map(verdict).collect()
    }
}
