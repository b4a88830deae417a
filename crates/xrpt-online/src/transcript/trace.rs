//! What happened in a run, packed so that a long one takes little memory.

use std::time::Duration;

use xrpt_artifact::Taken;
use xrpt_model::{Definition, State, Stimulus, TransitionId};
use xrpt_zones::{Span, Time, Timing};

use super::tape::Tape;
use super::{Failure, Happening, Received};
use crate::tokens::Tokens;

/// An input, with an answer that no transition explains.
#[derive(Clone)]
pub(crate) struct Exchange {
    pub(crate) stimulus: Stimulus,
    pub(crate) answer: Received,
}

pub(crate) enum Event<'a> {
    Reset(Span),
    Took(Taken),
    Saw(Happening),
    /// Without an exchange, the failure is that of the happening before it, or came at a reset or after the last step.
    Failed(&'a Failure, Option<&'a Exchange>),
}

/// What stands on the tape in place of a transition. A reset's span, a failure's index, or a happening as JSON follows.
const RESET: i64 = -1;
const FAILED: i64 = -2;
const SAW: i64 = -3;

/// Starts after the opening reset. A single run has at most one failure, at its end.
#[derive(Clone, Default)]
pub(crate) struct Trace {
    /// Each transition taken, followed by its input and output parameters.
    tape: Tape,
    /// The last event, as it is on the tape.
    last: Vec<i64>,
    failures: Vec<(Failure, Option<Exchange>)>,
    steps: u64,
    resets: u64,
    /// Per step that was sent, the microseconds before it and for its reply.
    times: Tape,
    /// Since the opening reset was sent. Zero in a trace that was read back.
    pub(crate) elapsed: Duration,
    /// The steps that covered a new trap, each with the time at its end.
    pub(crate) gains: Vec<(u64, Duration)>,
    pub(crate) tokens: Tokens,
    pub(crate) timing: Timing,
    pub(crate) opening: Span,
    /// In all its waits.
    pub(crate) waited: Time,
    pub(crate) has_happenings: bool,
}

impl Trace {
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    pub(crate) fn resets(&self) -> u64 {
        self.resets
    }

    pub(crate) fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.failures.iter().map(|(failure, _)| failure)
    }

    pub(crate) fn failed(&self) -> bool {
        !self.failures.is_empty()
    }

    pub(crate) fn push_times(&mut self, decision: Duration, reply: Duration) {
        for time in [decision, reply] {
            self.times.push(i64::try_from(time.as_micros()).unwrap_or(i64::MAX));
        }
    }

    /// Per step, the seconds since the SUT last answered, and those that it then took. None for a trace that was read back.
    pub(crate) fn times(&self) -> impl Iterator<Item = [f64; 2]> {
        let mut seconds = self.times.numbers().map(|micros| micros as f64 / 1e6);
        std::iter::from_fn(move || Some([seconds.next()?, seconds.next()?]))
    }

    pub(super) fn push_reset(&mut self, span: Span) {
        self.push([RESET, span.from, span.to]);
        self.resets += 1;
    }

    pub(super) fn push_taken(&mut self, taken: &Taken) {
        self.push([taken.transition.index() as i64].iter().chain(&taken.input).chain(&taken.output).copied());
        self.steps += 1;
    }

    pub(super) fn push_happening(&mut self, happening: &Happening) {
        let json = serde_json::to_vec(happening).unwrap_or_default();
        self.push([SAW, json.len() as i64].into_iter().chain(json.into_iter().map(i64::from)));
        self.steps += u64::from(happening.input.is_some());
        self.waited += if happening.input.is_some() { 0 } else { (happening.span[1] - happening.asked[0]).max(0) };
        self.has_happenings = true;
    }

    pub(super) fn push_failure(&mut self, failure: Failure, exchange: Option<Exchange>) {
        // A happening and its failure are one event to whoever follows the run.
        let unfitting = Some(self.last.clone()).filter(|last| last.first() == Some(&SAW) && !failure.states.is_empty());
        self.push([FAILED, self.failures.len() as i64]);
        self.last = unfitting.unwrap_or(std::mem::take(&mut self.last));
        self.steps += u64::from(exchange.is_some());
        self.failures.push((failure, exchange));
    }

    fn push(&mut self, event: impl IntoIterator<Item = i64>) {
        self.last.clear();
        self.last.extend(event);
        self.last.iter().for_each(|&number| self.tape.push(number));
    }

    pub(crate) fn events<'a>(&'a self, model: &'a Definition) -> impl Iterator<Item = Event<'a>> {
        let mut numbers = self.tape.numbers();
        std::iter::from_fn(move || self.event(model, &mut numbers))
    }

    pub(crate) fn last(&self, model: &Definition) -> Option<Event<'_>> {
        self.event(model, &mut self.last.iter().copied())
    }

    /// Each event with the state after it, as far as that is known.
    pub(crate) fn walk<'a>(&'a self, model: &'a Definition) -> impl Iterator<Item = (Event<'a>, State)> {
        self.events(model).scan(model.initial_state(), |state, event| {
            match &event {
                Event::Reset(_) => *state = model.initial_state(),
                Event::Took(taken) => *state = model.step(state, taken.transition, &taken.input, &taken.output).ok()?,
                Event::Saw(_) | Event::Failed(..) => {}
            }
            Some((event, state.clone()))
        })
    }

    fn event(&self, model: &Definition, numbers: &mut impl Iterator<Item = i64>) -> Option<Event<'_>> {
        Some(match numbers.next()? {
            RESET => Event::Reset(Span { from: numbers.next()?, to: numbers.next()? }),
            SAW => {
                let length = numbers.next()? as usize;
                Event::Saw(serde_json::from_slice(&Vec::from_iter(numbers.take(length).map(|byte| byte as u8))).ok()?)
            }
            FAILED => {
                let (failure, exchange) = &self.failures[numbers.next()? as usize];
                Event::Failed(failure, exchange.as_ref())
            }
            transition => {
                let transition = TransitionId::new(transition as usize);
                let input = numbers.take(model.input_parameters(transition).len()).collect();
                Event::Took(Taken {
                    transition,
                    input,
                    output: numbers.take(model.output_parameters(transition).len()).collect(),
                })
            }
        })
    }
}
