//! Whether a test would have shown a mutant up, had the SUT been that mutant.

use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_model::{Reply, Stimulus, Value};

use crate::{Observation, Possible, Semantics, Span, Time, TooMany};

/// The explanations of the model and of a mutant, after the same observations.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a> {
    pub(crate) model: &'a Possible,
    pub(crate) mutant: &'a Possible,
    /// The mutant's.
    pub(crate) semantics: Semantics<'a>,
}

impl Pair<'_> {
    /// Whether the mutant could have answered the action behind `observation` as the model cannot.
    pub(crate) fn could_fail(self, now: Time, observation: &Observation) -> Result<bool, TooMany> {
        match observation {
            Observation::Step { crossing, .. } if !crossing.is_empty() => Ok(false),
            Observation::Step { stimulus, reply, span, .. } => self.in_step(stimulus, reply.as_ref(), *span),
            Observation::Wait { until, .. } => {
                self.in_wait(Span { from: now, to: *until }, &mut { Limits::EVENTS_TO_FOLLOW })
            }
        }
    }

    fn states(&self) -> Vec<&[Value]> {
        [self.model.states(), self.mutant.states()].concat()
    }

    /// The model allows the reply that was `seen`.
    fn in_step(self, stimulus: &Stimulus, seen: Option<&Reply>, span: Span) -> Result<bool, TooMany> {
        let (own, semantics) = (self.mutant.by(self.semantics, span.to)?, self.semantics);
        // One that cannot get this far hangs, unless it is only that its event has not come.
        let hangs = own.ready(span).next().is_none() && own.list.iter().all(|own| !own.due.event);
        let is_refused = |reply| {
            let step = Observation::step(stimulus.clone(), Some(reply), span);
            self.model
                .after(semantics.rules.semantics(), &step)
                .is_ok_and(|after| after.possible.list.is_empty() && !after.is_crossed)
        };
        let (replies, is_enabled) = own.replies(semantics, stimulus, span, &self.states());
        Ok(hangs || !is_enabled || replies.into_iter().filter(|reply| Some(reply) != seen).any(is_refused))
    }

    /// The tester goes on waiting for as long as an event is due, so a legal event may lead to a failure too.
    fn in_wait(self, span: Span, room: &mut usize) -> Result<bool, TooMany> {
        let (model, own) = (self.semantics.rules.semantics(), self.mutant.waiting(self.semantics, span.to)?);
        let (events, is_quiet) = (own.own_moves(self.semantics, span, true, &self.states()), own.can_be_quiet(span.to));
        let of_model = self.model.waiting(model, span.to)?;
        if (is_quiet && !of_model.can_be_quiet(span.to)) || (!is_quiet && events.is_empty()) {
            return Ok(true);
        }
        for event in events {
            for moment in BTreeSet::from([event.moments.from, event.moments.to]) {
                let wait = Observation::wait(span.to, [event.reply.clone()], Span::at(moment));
                let after = self.model.after(model, &wait)?.possible;
                if after.list.is_empty() {
                    return Ok(true);
                }
                let Some(left) = room.checked_sub(1).filter(|_| moment == event.moments.to) else { continue };
                *room = left;
                let mutant = self.mutant.after(self.semantics, &wait)?.possible;
                let is_over = mutant.list.is_empty() || mutant.list.iter().chain(&after.list).all(|own| !own.due.event);
                if !is_over && (Pair { model: &after, mutant: &mutant, ..self }).in_wait(Span::at(moment), room)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
