//! A judge in conversation with a SUT.

use std::time::Instant;

use xrpt_artifact::Taken;
use xrpt_model::Stimulus;

use crate::judge::Judge;
use crate::sut::{Adapter, Blameless, SutError};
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
    fn saw(&mut self, _: &Judge) -> Result<(), Error> {
        Ok(())
    }
}

impl Watcher for () {}

pub(crate) struct Session<'s, 'a> {
    pub(crate) judge: &'s mut Judge<'a>,
    sut: &'s mut dyn Adapter,
    watcher: &'s mut dyn Watcher,
    opened: Instant,
}

impl<'s, 'a> Session<'s, 'a> {
    /// Sends the opening reset.
    pub(crate) fn open(
        judge: &'s mut Judge<'a>,
        sut: &'s mut dyn Adapter,
        watcher: &'s mut dyn Watcher,
    ) -> Result<Self, Halt> {
        watcher.opening()?;
        let mut session = Self { judge, sut, watcher, opened: Instant::now() };
        let answer = blame(session.sut.reset())?;
        session.check_reset("the opening reset", answer)?;
        Ok(session)
    }

    pub(crate) fn reset(&mut self) -> Result<(), Halt> {
        let answer = blame(self.sut.reset())?;
        self.judge.reset();
        self.watcher.saw(self.judge)?;
        self.check_reset("a reset", answer)
    }

    fn check_reset(&mut self, which: &str, answer: Result<(), String>) -> Result<(), Halt> {
        self.judge.trace.elapsed = self.opened.elapsed();
        let Err(cause) = answer else { return Ok(()) };
        self.judge.fail(format!("at {which}: {cause}"));
        self.watcher.saw(self.judge)?;
        Err(Halt::Failed)
    }

    pub(crate) fn send(&mut self, stimulus: &Stimulus) -> Result<Taken, Halt> {
        let model = self.judge.spec.model;
        if interrupt::requested() {
            return Err(Halt::Interrupted);
        }
        if !self.judge.allows(stimulus) {
            let state = model.show_state(self.judge.state());
            let problem = format!("internal error: {stimulus:?} was proposed in {state}, where it is not legal");
            return Err(Error::with_help(problem, "it was not sent; another --strategy may avoid this").into());
        }
        let outcomes = || self.judge.spec.stepper.outcomes(self.judge.state(), stimulus);
        let may_be_silent = || outcomes().any(|outcome| outcome.reply.output.is_none());
        // In a GraphWalker model, an input at a location is one edge.
        let edge = model.answering(self.judge.state().location, stimulus.input).first();
        let vertex = edge.and_then(|&edge| model.transitions[edge].note("target")).map(String::from);
        let answer =
            blame(self.sut.exchange(&Message { vertex, ..typing::input_message(model, stimulus) }, &may_be_silent))?;
        let taken = self.judge.step(stimulus, answer)?;
        let trace = &mut self.judge.trace;
        trace.elapsed = self.opened.elapsed();
        if self.judge.last_gain == trace.steps() {
            trace.gains.push((trace.steps(), trace.elapsed));
        }
        self.watcher.saw(self.judge)?;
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
pub(crate) fn part(judge: &mut Judge, sut: &mut dyn Adapter, watcher: &mut dyn Watcher) -> Result<String, Error> {
    // After an interrupt, the last request may still be open.
    let settled = !judge.trace.failed() && !interrupt::requested();
    let parting = sut.finish();
    if let Some(fault) = parting.surplus.filter(|_| settled) {
        judge.fail(fault.to_string());
        watcher.saw(judge)?;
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
