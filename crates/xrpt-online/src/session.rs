//! A tester in conversation with a SUT.

use std::time::Instant;

use xrpt_artifact::Taken;
use xrpt_model::Stimulus;

use crate::sut::{Adapter, Blameless, SutError};
use crate::transcript::Transcript;
use crate::{Error, Message, interrupt, typing};

/// Why a conversation cannot go on.
pub(crate) enum Halt {
    /// The trace holds the failure.
    Failed,
    Interrupted,
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Follows a run as it happens.
pub(crate) trait Watcher {
    /// Comes before the opening reset.
    fn opening(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Comes after each event of the trace.
    fn saw(&mut self, _: &Transcript) -> Result<(), Error> {
        Ok(())
    }
}

impl Watcher for () {}

pub(crate) struct Session<'s, 'a> {
    pub(crate) transcript: &'s mut Transcript<'a>,
    sut: &'s mut dyn Adapter,
    watcher: &'s mut dyn Watcher,
    opened: Instant,
    /// When the SUT last answered.
    answered: Instant,
}

impl<'s, 'a> Session<'s, 'a> {
    /// Sends the opening reset.
    pub(crate) fn open(
        transcript: &'s mut Transcript<'a>,
        sut: &'s mut dyn Adapter,
        watcher: &'s mut dyn Watcher,
    ) -> Result<Self, Halt> {
        watcher.opening()?;
        let mut session = Self { transcript, sut, watcher, opened: Instant::now(), answered: Instant::now() };
        let answer = blame(session.sut.reset())?;
        session.check_reset("the opening reset", answer)?;
        Ok(session)
    }

    pub(crate) fn reset(&mut self) -> Result<(), Halt> {
        let answer = blame(self.sut.reset())?;
        self.transcript.reset();
        self.watcher.saw(self.transcript)?;
        self.check_reset("a reset", answer)
    }

    fn check_reset(&mut self, which: &str, answer: Result<(), String>) -> Result<(), Halt> {
        (self.transcript.trace.elapsed, self.answered) = (self.opened.elapsed(), Instant::now());
        let Err(cause) = answer else { return Ok(()) };
        self.transcript.fail(format!("at {which}: {cause}"));
        self.watcher.saw(self.transcript)?;
        Err(Halt::Failed)
    }

    pub(crate) fn send(&mut self, stimulus: &Stimulus) -> Result<Taken, Halt> {
        let model = self.transcript.spec.model;
        if interrupt::requested() {
            return Err(Halt::Interrupted);
        }
        if !self.transcript.tester.allows(stimulus) {
            let state = self.transcript.show_state();
            let problem = format!("internal error: {stimulus:?} was proposed in {state}, where it is not legal");
            return Err(Error::with_help(problem, "it was not sent; another --strategy may avoid this").into());
        }
        if model.has_tokens() {
            self.transcript.trace.tokens.spell(model.input_fields(stimulus.input).tokens(&stimulus.params));
        }
        let input = typing::input_message(model, &self.transcript.trace.tokens, stimulus);
        let outcomes = || self.transcript.spec.stepper.outcomes(self.transcript.tester.state(), stimulus);
        let may_be_silent = || outcomes().any(|outcome| outcome.reply.output.is_none());
        // In a GraphWalker model, an input at a location is one edge.
        let edge = model.answering(self.transcript.tester.state().location, stimulus.input).first();
        let vertex = edge.and_then(|&edge| model.transitions[edge].note("target")).map(String::from);
        let sent = Instant::now();
        let answer = blame(self.sut.exchange(&Message { vertex, ..input }, &may_be_silent))?;
        let decision = sent - std::mem::replace(&mut self.answered, Instant::now());
        let taken = self.transcript.step(stimulus, answer)?;
        let trace = &mut self.transcript.trace;
        trace.push_times(decision, self.answered - sent);
        trace.elapsed = self.opened.elapsed();
        if self.transcript.tester.coverage().last_gain() == trace.steps() {
            trace.gains.push((trace.steps(), trace.elapsed));
        }
        self.watcher.saw(self.transcript)?;
        taken.ok_or(Halt::Failed)
    }
}

/// Why a conversation ended early, unless by a failure.
pub(crate) fn reason_to_stop(end: Result<Option<String>, Halt>) -> Result<Option<String>, Error> {
    match end {
        Ok(stopped) => Ok(stopped),
        Err(Halt::Failed) => Ok(None),
        Err(Halt::Interrupted) => Ok(Some("interrupted".into())),
        Err(Halt::Error(error)) => Err(error),
    }
}

/// Takes leave of the SUT, which fails if it had more to say. Returns the end of its stderr.
pub(crate) fn part(
    transcript: &mut Transcript,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<String, Error> {
    // After an interrupt, the last request may still be open.
    let settled = !transcript.trace.failed() && !interrupt::requested();
    let parting = sut.finish();
    if let Some(fault) = parting.surplus.filter(|_| settled) {
        transcript.fail(fault.to_string());
        watcher.saw(transcript)?;
    }
    Ok(parting.stderr)
}

/// Separates the SUT's faults from the troubles that are not its own.
fn blame<T>(result: Result<T, SutError>) -> Result<Result<T, String>, Halt> {
    let error = match result {
        Ok(value) => return Ok(Ok(value)),
        Err(error) => error,
    };
    match error.downcast_ref() {
        Some(Blameless::Interrupted) => Err(Halt::Interrupted),
        Some(Blameless::Unavailable(problem)) => Err(Error::new(problem).into()),
        // The signal that stops the runner often stops the SUT as well.
        None if interrupt::requested() => Err(Halt::Interrupted),
        None => Ok(Err(error.to_string())),
    }
}
