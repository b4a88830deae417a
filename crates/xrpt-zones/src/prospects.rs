//! What may be seen next: the replies to an input, the end of a wait, and the moments at which that changes.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use xrpt_limits::Limits;
use xrpt_model::{Reply, Stimulus, TransitionId, Value};

use crate::cases::{Edge, cases};
use crate::semantics::Choice;
use crate::zone::{LATE, ZERO};
use crate::{Explanation, Possible, Semantics, Span, Time};

/// Whether an event is due at some moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expectation {
    Nothing,
    /// In some explanations. They are ruled out if nothing has come by this moment.
    Perhaps(Time),
    Surely(Time),
}

/// A move that the SUT may take by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OwnMove {
    pub transition: TransitionId,
    pub reply: Reply,
    /// From the first moment at which it can be taken to the last at which a prompt SUT can.
    pub moments: Span,
    /// The first moment at which it is due in some explanation.
    pub due: Option<Time>,
    /// Otherwise it needs some event to be late.
    pub is_prompt: bool,
}

impl Possible {
    pub(crate) fn states(&self) -> Vec<&[Value]> {
        let mut states: Vec<_> = self.list.iter().map(|own| &own.position.state.values[..]).collect();
        states.dedup();
        states
    }

    /// It has to be closed until `now`.
    pub fn expectation(&self, semantics: Semantics, now: Time) -> Expectation {
        let Some(due_by) = self.list.iter().filter(|own| own.due.event).map(Explanation::due_by).max() else {
            return Expectation::Nothing;
        };
        let deadline = (due_by + semantics.slack() + Time::from(semantics.slack() > 0)).max(now);
        if self.can_be_quiet(now) { Expectation::Perhaps(deadline) } else { Expectation::Surely(deadline) }
    }

    /// Whether a prompt SUT can have nothing to do at `moment`.
    pub fn can_be_quiet(&self, moment: Time) -> bool {
        self.list.iter().any(|own| !own.due.is_any() && own.moments().to >= moment)
    }

    /// Some of each transition's replies, and all if they are few; and whether [`Self::enables`] holds. `states` are those
    /// that their values may meet.
    pub fn replies(
        &self,
        semantics: Semantics,
        stimulus: &Stimulus,
        span: Span,
        states: &[&[Value]],
    ) -> (Vec<Reply>, bool) {
        let (mut found, mut is_enabled) = (IndexSet::new(), true);
        for own in self.ready(span) {
            let (ids, mut is_whole) =
                (semantics.rules.model.answering(own.position.state.location, stimulus.input), false);
            semantics.for_each_likely(&own, ids, &stimulus.params, states, |_, reply, part| {
                is_whole |= part.zone == own.zone;
                found.insert(reply);
            });
            is_enabled = is_enabled && (is_whole || semantics.enables(&own, stimulus));
        }
        (found.into_iter().collect(), is_enabled)
    }

    /// The events, or else the silent moves, that can be taken during `span`. It has to be closed that far.
    pub fn own_moves(&self, semantics: Semantics, span: Span, are_events: bool, states: &[&[Value]]) -> Vec<OwnMove> {
        let mut found = BTreeMap::<_, (Span, Option<Time>, bool)>::new();
        for own in &self.list {
            // One that was due in the past may still be on its way.
            let Some(own) = own.during(Span { from: if own.due.event { 0 } else { span.from }, ..span }) else {
                continue;
            };
            let mut ids = semantics.own_moves(own.position.state.location).to_vec();
            ids.retain(|&id| semantics.transition(id).output.is_some() == are_events);
            semantics.for_each_likely(&own, &ids, &[], states, |choice, reply, taken| {
                let prompt = taken.zone.clone().limited(LATE, ZERO, 0).map(|zone| taken.with_zone(zone).moments().to);
                let first = taken.moments().from.max(span.from);
                let (moments, due, is_prompt) =
                    found.entry((choice.0, reply)).or_insert((Span::at(first), None, false));
                *is_prompt |= prompt.is_some();
                *moments = Span { from: moments.from.min(first), to: moments.to.max(prompt.unwrap_or(first)) };
                if own.due.is_any() {
                    let parts = cases(taken.zone.clone(), |splitter| semantics.is_due(splitter, &own.position, choice));
                    let starts = parts
                        .into_iter()
                        .filter(|part| part.result)
                        .map(|part| own.with_zone(part.zone).moments().from);
                    *due = starts.chain(*due).min();
                }
            });
        }
        found
            .into_iter()
            .map(|((transition, reply), (moments, due, is_prompt))| OwnMove {
                transition,
                reply,
                moments,
                due,
                is_prompt,
            })
            .collect()
    }

    /// Adds the moments after `now` at which a comparison of a clock changes, for own moves and for `stimuli`.
    pub(crate) fn add_edges(&self, semantics: Semantics, now: Time, stimuli: &[Stimulus], found: &mut BTreeSet<Time>) {
        for own in self.list.iter().filter_map(|own| own.during(Span::at(now))) {
            for (clock, edge) in semantics.edges(&own, stimuli) {
                let moments = [own.zone.most(clock), own.zone.least(clock)].map(|value| now + edge - value);
                found.extend(
                    moments.into_iter().filter(|&moment| now < moment && moment - now <= Limits::FARTHEST_EDGE),
                );
            }
        }
    }
}

impl Semantics<'_> {
    /// Visits each way of taking one of `ids`, with the part of `from` in which it can be. A SUT is taken to make up
    /// new tokens wherever it may.
    fn for_each_likely(
        self,
        from: &Explanation,
        ids: &[TransitionId],
        input: &[Value],
        states: &[&[Value]],
        mut visit: impl FnMut(&Choice, Reply, Explanation),
    ) {
        let (model, mut renewed) = (self.rules.model, None);
        let is_held = |token: &Value| states.iter().any(|values| model.held_tokens(values).contains(token));
        let has_tokens = model.has_tokens();
        for choice in self.choices(ids, (&from.position, &from.zone), input, states).list {
            let own = self.transition(choice.0);
            let repeats = has_tokens
                && model
                    .output_fields(own.output)
                    .tokens(&choice.1)
                    .iter()
                    .any(|token| is_held(token) || model.input_fields(own.input).tokens(input).contains(token));
            if repeats && renewed == Some(choice.0) {
                continue;
            }
            for case in cases(from.zone.clone(), |splitter| self.respond(splitter, &from.position, &choice, input)) {
                let Some((reply, _)) = case.result.filter(|(_, outcome)| outcome.answers()) else { continue };
                renewed = if repeats { renewed } else { Some(choice.0) };
                visit(&choice, reply, from.with_zone(case.zone));
            }
        }
    }

    /// The edges that lie ahead of `from`.
    pub(crate) fn edges(self, from: &Explanation, stimuli: &[Stimulus]) -> BTreeSet<Edge> {
        let (rules, position, mut found) = (self.rules, &from.position, BTreeSet::new());
        if from.zone.size() == crate::zone::FIRST_CLOCK {
            return found;
        }
        let no_input = rules.model.no_input().map(|input| Stimulus { input, params: Vec::new() });
        let future = from.zone.clone().future();
        for Stimulus { input, params } in stimuli.iter().chain(&no_input) {
            let mut ids = rules.model.answering(position.state.location, *input).to_vec();
            ids.retain(|&id| rules.reads_clocks[id] || self.changed(id).is_some());
            for choice in self.choices(&ids, (position, &from.zone), params, &[&position.state.values]).list {
                let evaluate = |splitter: &_| {
                    self.respond(splitter, position, &choice, params).is_some()
                        && rules.model.no_input() == Some(*input)
                        && self.is_due(splitter, position, &choice)
                };
                found.extend(cases(future.clone(), evaluate).into_iter().flat_map(|case| case.edges));
            }
        }
        let largest = found.iter().map(|edge| edge.1).max().unwrap_or(0);
        rules.largest_edge.set(rules.largest_edge.get().max(largest));
        let mut known = rules.edges.borrow_mut();
        let room = Limits::KNOWN_EDGES.saturating_sub(known.len());
        known.extend(found.iter().map(|edge| edge.1).filter(|&edge| edge <= Limits::FARTHEST_EDGE).take(room));
        found
    }
}
