//! A set of explanations, and what is left of it after a wait, an event or a step.

use std::borrow::Cow;
use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_model::{Reply, Stimulus, TransitionId, TrapId};

use crate::cases::cases;
use crate::zone::{LATE, NOW, ZERO, Zone};
use crate::{Arrival, Explanation, Rules, Semantics, Span, Time, TooMany};

/// Every explanation, at every moment from the last thing seen until `until`. In real time that takes in the recent
/// past, in which an event may have happened that is still on its way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Possible {
    /// Sorted.
    pub(crate) list: Vec<Explanation>,
    until: Time,
    /// It has the moves that are not due, which in virtual time come only with a wait.
    is_free: bool,
}

impl Possible {
    pub(crate) fn start(semantics: Semantics, span: Span) -> Result<Self, TooMany> {
        let model = semantics.rules.model;
        let start = Explanation::of(model, model.initial_state(), span);
        Self::closed(semantics, vec![start], span.to, !semantics.rules.timing.is_virtual)
    }

    pub(crate) fn closed(
        semantics: Semantics,
        seeds: Vec<Explanation>,
        until: Time,
        is_free: bool,
    ) -> Result<Self, TooMany> {
        Ok(Self { list: semantics.closure(seeds, until, is_free, Limits::EXPLANATIONS)?, until, is_free })
    }

    pub fn explanations(&self) -> &[Explanation] {
        &self.list
    }

    /// With what can happen until `moment`, without a wait.
    pub fn by(&self, semantics: Semantics, moment: Time) -> Result<Cow<'_, Self>, TooMany> {
        self.extended(semantics, moment, !semantics.rules.timing.is_virtual)
    }

    /// With what can happen in a wait until `moment`.
    pub fn waiting(&self, semantics: Semantics, moment: Time) -> Result<Cow<'_, Self>, TooMany> {
        self.waiting_for(semantics, Span { from: 0, to: moment })
    }

    /// For a wait that ends at some moment of `end`. One in which much happens unseen is taken in parts, and of the
    /// earlier parts only the explanations are kept in which an event can end it.
    pub(crate) fn waiting_for(&self, semantics: Semantics, end: Span) -> Result<Cow<'_, Self>, TooMany> {
        let (moment, earliest) = (end.to, end.from - semantics.slack() - 1);
        if moment <= self.until {
            return self.extended(semantics, moment, true);
        }
        let (mut seeds, mut reached, mut length, mut past) =
            (self.list.clone(), self.until, moment - self.until, Vec::new());
        loop {
            let until = moment.min(reached + length);
            let most = if length > 1 { Limits::EXPLANATIONS_PER_PART + 4 * seeds.len() } else { Limits::EXPLANATIONS };
            match semantics.closure(seeds.clone(), until, true, most.min(Limits::EXPLANATIONS)) {
                Ok(mut list) if until == moment => {
                    list.append(&mut past);
                    list.sort_unstable();
                    return Ok(Cow::Owned(Self { list, until, is_free: true }));
                }
                Ok(list) => {
                    length += length * Time::from(list.len() < most / 4);
                    let recent = until - semantics.slack() - 1;
                    past.extend(
                        list.iter()
                            .filter(|own| {
                                own.moments().from < recent
                                    && own.moments().to >= earliest
                                    && semantics.can_send_event(own)
                            })
                            .cloned(),
                    );
                    let mut kept = Self { list, until, is_free: true };
                    kept.list.retain_mut(|own| own.zone.limit(ZERO, NOW, -recent));
                    kept.join();
                    (seeds, reached) = (kept.list, until);
                }
                Err(TooMany) if length > 1 => length = (length / 8).max(1),
                Err(TooMany) => return Err(TooMany),
            }
            if past.len() > Limits::EXPLANATIONS {
                return Err(TooMany);
            }
        }
    }

    fn extended(&self, semantics: Semantics, until: Time, freely: bool) -> Result<Cow<'_, Self>, TooMany> {
        if until <= self.until && (self.is_free || !freely) {
            return Ok(Cow::Borrowed(self));
        }
        Self::closed(semantics, self.list.clone(), until.max(self.until), freely || self.is_free).map(Cow::Owned)
    }

    /// With the explanations of `other` too, and all under `semantics`.
    pub(crate) fn joined_with(&self, semantics: Semantics, other: Self) -> Result<Self, TooMany> {
        Self::closed(semantics, [self.list.clone(), other.list].concat(), self.until, self.is_free)
    }

    /// Those in which an input can be handled during `span`. It has to be closed that far.
    pub fn ready(&self, span: Span) -> impl Iterator<Item = Explanation> {
        self.list.iter().filter(|own| !own.due.silent).filter_map(move |own| own.during(span))
    }

    /// Whether every one of those enables `stimulus`.
    pub fn enables(&self, semantics: Semantics, stimulus: &Stimulus, span: Span) -> bool {
        self.ready(span).all(|own| semantics.enables(&own, stimulus))
    }

    /// Those at `moment`, in virtual time that is counted from then, and with clocks past every known edge all alike.
    pub(crate) fn restarted(&self, rules: &Rules, moment: Time) -> Self {
        let mut list = Vec::from_iter(self.list.iter().filter_map(|own| own.during(Span::at(moment))).map(|own| {
            Explanation { zone: own.zone.counted_from(moment).extrapolated(rules.largest_edge.get()), ..own }
        }));
        list.sort_unstable();
        list.dedup();
        Self { list, until: 0, is_free: false }
    }

    /// Nothing has arrived by `moment`.
    pub(crate) fn after_silence(mut self, semantics: Semantics, moment: Time) -> Self {
        let slack = semantics.slack();
        self.list.retain_mut(|own| (slack > 0 || !own.due.is_any()) && own.zone.limit(LATE, NOW, slack - moment));
        self
    }

    pub(crate) fn after_event(
        &self,
        semantics: Semantics,
        Arrival { event, span: arrival, .. }: &Arrival,
        taken: &mut BTreeSet<TransitionId>,
    ) -> Result<Vec<Explanation>, TooMany> {
        let (slack, mut found) = (semantics.slack(), Vec::new());
        for own in &self.list {
            let fitting = own.zone.clone().limited(NOW, ZERO, arrival.to);
            let Some(zone) = fitting.and_then(|zone| zone.limited(LATE, NOW, slack - arrival.from)) else { continue };
            let ids = semantics.own_moves(own.position.state.location).iter();
            for &id in ids.filter(|&&id| event.output.is_some() && semantics.transition(id).output == event.output) {
                for case in
                    cases(zone.clone(), |splitter| semantics.step(splitter, &own.position, id, &[], &event.params))
                {
                    let Some(stepped) = case.result.followed()? else { continue };
                    // An event that is due may be late in starting its clocks too, which are then below 0 at first.
                    let delay = case.zone.with_clock(LATE, if own.due.event { -slack } else { 0 }, 0);
                    let Some(delay) = delay.limited(NOW, LATE, arrival.to) else { continue };
                    let after = semantics.after(own, stepped, &delay, false, LATE);
                    found.push(Explanation { zone: after.zone.with_clock(LATE, 0, 0), ..after });
                    taken.insert(id);
                }
            }
        }
        Ok(found)
    }

    /// Makes one explanation of two wherever that loses nothing.
    pub(crate) fn join(&mut self) {
        let mut joined: Vec<Explanation> = Vec::with_capacity(self.list.len());
        for mut own in std::mem::take(&mut self.list) {
            let is_alike = |other: &&Explanation| other.position == own.position && other.due == own.due;
            let start = joined.len() - joined.iter().rev().take(64).take_while(is_alike).count();
            let union = |other: &Explanation, own: &Explanation| -> Option<Zone> {
                match other.record == own.record {
                    true => other.zone.union(&own.zone),
                    false => (other.zone == own.zone).then(|| own.zone.clone()),
                }
            };
            while let Some((at, zone)) = (start..joined.len()).find_map(|at| Some((at, union(&joined[at], &own)?))) {
                let other = joined.remove(at);
                own.record.retain(|trap| other.record.contains(trap));
                own.zone = zone;
            }
            joined.push(own);
        }
        self.list = joined;
    }

    /// Takes the traps that every explanation has covered out of the records, and those that are not `open`.
    pub(crate) fn settle(&mut self, is_open: &dyn Fn(TrapId) -> bool) -> Vec<TrapId> {
        let mut common = self.list.first().map(|first| first.record.clone()).unwrap_or_default();
        common.retain(|trap| is_open(*trap) && self.list.iter().all(|own| own.record.contains(trap)));
        self.list.iter_mut().for_each(|own| own.record.retain(|trap| is_open(*trap) && !common.contains(trap)));
        common
    }

    /// Whether the two have the same states at the same moments, whatever those have covered.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let is_same = |(own, theirs): (&Explanation, &Explanation)| {
            own.position.state == theirs.position.state && own.zone == theirs.zone
        };
        self.list.len() == other.list.len() && self.list.iter().zip(&other.list).all(is_same)
    }
}

impl Semantics<'_> {
    pub(crate) fn add_steps(
        self,
        from: &Explanation,
        stimulus: &Stimulus,
        reply: &Reply,
        taken: &mut BTreeSet<TransitionId>,
        found: &mut Vec<Explanation>,
    ) -> Result<(), TooMany> {
        let ids = self.rules.model.answering(from.position.state.location, stimulus.input).iter();
        for &id in ids.filter(|&&id| self.transition(id).output == reply.output) {
            let step = |splitter: &_| self.step(splitter, &from.position, id, &stimulus.params, &reply.params);
            for case in cases(from.zone.clone(), step) {
                let Some(stepped) = case.result.followed()? else { continue };
                found.push(self.after(from, stepped, &case.zone, false, ZERO));
                taken.insert(id);
            }
        }
        Ok(())
    }

    fn can_send_event(self, Explanation { position, zone, .. }: &Explanation) -> bool {
        let mut events = self.own_choices(position, zone);
        events.retain(|choice| self.transition(choice.0).output.is_some());
        let can = cases(zone.clone(), |splitter| {
            events.iter().any(|choice| self.respond(splitter, position, choice, &[]).is_some())
        });
        can.iter().any(|case| case.result)
    }

    /// Whether `stimulus` has an answer throughout `own`.
    pub(crate) fn enables(self, Explanation { position, zone, .. }: &Explanation, stimulus: &Stimulus) -> bool {
        let (model, input) = (self.rules.model, &stimulus.params);
        let choices = self.choices(
            model.answering(position.state.location, stimulus.input),
            (position, zone),
            input,
            &[&position.state.values],
        );
        let answered = cases(zone.clone(), |splitter| {
            choices.list.iter().any(|choice| self.respond(splitter, position, choice, input).is_some())
        });
        // A wide output may have to follow a clock, with another value for each of its moments.
        let at_both_ends = |zone: &Zone| {
            [false, true]
                .into_iter()
                .all(|end| self.has_answer(&crate::explanation::corner(model, &position.state, zone, end), stimulus))
        };
        answered.iter().all(|case| case.result || (!choices.is_whole && at_both_ends(&case.zone)))
    }
}
