//! The orders in which the things of one observation can have happened. Order is known only within a connection.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use xrpt_limits::Limits;
use xrpt_model::TransitionId;

use crate::{Arrival, Explanation, Observation, Possible, Semantics, Span, Time, TooMany, Variant};

pub(crate) struct After {
    pub(crate) possible: Possible,
    /// Those that explain each event in turn, and last those for the reply.
    pub(crate) transitions: Vec<BTreeSet<TransitionId>>,
    /// In some explanation the input was not legal by the time that it was handled.
    pub(crate) is_crossed: bool,
}

/// A consistent cut: what has happened so far in some order. A cut sorts before all that follow from it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Cut {
    /// Per connection, how many of its events.
    taken: Vec<usize>,
    is_input_done: bool,
}

/// Is shown the explanations at each cut but the last, the events that can be next, and the moment by which the next
/// thing has happened.
type Visitor<'v> = dyn FnMut(&Possible, &[&Arrival], Time) + 'v;

impl Possible {
    pub(crate) fn after(&self, semantics: Semantics, observation: &Observation) -> Result<After, TooMany> {
        let mut after = if observation.is_quiet() {
            let span = observation.span();
            let possible = self.waiting_for(semantics, span)?.into_owned().after_silence(semantics, span.from);
            After { possible, transitions: Vec::new(), is_crossed: false }
        } else {
            self.interleave(semantics, observation, None)?
        };
        after.possible.join();
        Ok(after)
    }

    /// If an event that has not come yet can have happened before something in `observation`, the last moment at which
    /// it can have.
    pub fn overtaken(&self, semantics: Semantics, observation: &Observation) -> Result<Option<Time>, TooMany> {
        let mut latest = None;
        let mut visit = |possible: &Self, next: &[&Arrival], by: Time| {
            let events = possible.own_moves(semantics, Span { from: 0, to: by }, true, &possible.states());
            if events.iter().any(|own| next.iter().all(|seen| seen.event != own.reply)) {
                latest = latest.max(Some(by));
            }
        };
        self.interleave(semantics, observation, Some(&mut visit))?;
        Ok(latest)
    }

    fn interleave(
        &self,
        semantics: Semantics,
        observation: &Observation,
        mut visit: Option<&mut Visitor>,
    ) -> Result<After, TooMany> {
        let (events, span, end) = (observation.events(), observation.span(), observation.end());
        let (step, mut possible) = match observation {
            Observation::Step { stimulus, reply, .. } => (Some((stimulus, reply)), self.by(semantics, end)?),
            Observation::Wait { .. } => (None, self.waiting_for(semantics, span)?),
        };
        let is_free = step.is_none() || !semantics.rules.timing.is_virtual;
        // The input was legal when it was sent.
        let can_cross = matches!(semantics.variant, Variant::Model) && (span.from < span.to || !events.is_empty());
        let (queues, mut is_crossed) = (queues(events), false);
        let mut transitions = vec![BTreeSet::new(); events.len() + usize::from(step.is_some())];
        let mut cut = Cut { taken: vec![0; queues.len()], is_input_done: step.is_none() };
        let mut ahead = BTreeMap::<Cut, Vec<Explanation>>::new();
        for _ in 0..Limits::CUTS + 2 * events.len() {
            let heads =
                || queues.iter().zip(&cut.taken).enumerate().filter_map(|(at, (own, &n))| Some((at, *own.get(n)?)));
            let arrivals = heads().map(|(_, index)| events[index].span.to);
            let Some(by) = arrivals.chain((!cut.is_input_done).then_some(span.to)).min() else {
                return Ok(After { possible: possible.into_owned(), transitions, is_crossed });
            };
            let next = || heads().filter(|&(_, index)| cut.is_input_done || !events[index].follows_reply);
            if let Some(visit) = &mut visit {
                visit(&possible, &Vec::from_iter(next().map(|(_, index)| &events[index])), by);
            }
            if let Some((stimulus, reply)) = step.filter(|_| !cut.is_input_done) {
                let seeds = ahead.entry(Cut { is_input_done: true, ..cut.clone() }).or_default();
                for own in possible.ready(span) {
                    if let Some(reply) = reply {
                        semantics.add_steps(&own, stimulus, reply, &mut transitions[events.len()], seeds)?;
                    }
                    is_crossed = is_crossed || (can_cross && !semantics.enables(&own, stimulus));
                }
            }
            for (queue, index) in next() {
                let mut later = cut.clone();
                later.taken[queue] += 1;
                let seeds = possible.after_event(semantics, &events[index], &mut transitions[index])?;
                ahead.entry(later).or_default().extend(seeds);
            }
            let Some((later, seeds)) = std::iter::from_fn(|| ahead.pop_first()).find(|own| !own.1.is_empty()) else {
                let possible = Self::closed(semantics, Vec::new(), end, is_free)?;
                return Ok(After { possible, transitions, is_crossed });
            };
            (cut, possible) = (later, Cow::Owned(Self::closed(semantics, seeds, end, is_free)?));
        }
        Err(TooMany)
    }
}

/// Per connection, the indices of its events.
fn queues(events: &[Arrival]) -> Vec<Vec<usize>> {
    let mut queues: Vec<Vec<usize>> = Vec::new();
    for (index, event) in events.iter().enumerate() {
        match queues.iter_mut().find(|queue| events[queue[0]].connection == event.connection) {
            Some(queue) => queue.push(index),
            None => queues.push(vec![index]),
        }
    }
    queues
}
