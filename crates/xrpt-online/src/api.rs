//! Testing from Rust.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use xrpt_tester::Settings;
use xrpt_zones::{Time, Timing};

use crate::report::{Report, summary};
use crate::run::run;
use crate::spec::Loaded;
use crate::sut::{Adapter, Arrived, MOST_EVENTS, Timeouts, too_many_events};
use crate::{Error, Message, Sut, SutError, Verdict};

/// A test of the goal that an artifact was analysed for.
pub struct Test {
    loaded: Loaded,
    settings: Settings,
}

impl Test {
    /// Reads an artifact that `xrpt-offline analyze` wrote.
    pub fn open(artifact: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self { loaded: Loaded::read(artifact.as_ref())?, settings: Settings::default() })
    }

    /// Seeds the choice of inputs. The default is 1.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.options.seed = seed;
        self
    }

    /// Tests `sut` as `xrpt-online run` does by default, but on this thread and with no time-out for replies.
    pub fn run(&self, sut: &mut dyn Sut) -> Result<Outcome, Error> {
        let spec = self.loaded.spec();
        let timing = if sut.has_virtual_time() { Timing::VIRTUAL } else { Timeouts::default().timing() };
        let (settings, has_events) = (Settings { timing, ..self.settings }, spec.model.has_events());
        let (transcript, stopped) =
            run(&spec, settings, None, &mut InProcess { sut, has_events, crossing: Vec::new() }, &mut ())?;
        let report = Report::of_run(transcript, stopped, settings);
        Ok(Outcome { verdict: report.verdict, summary: summary::render(&report, false) })
    }
}

struct InProcess<'a> {
    sut: &'a mut dyn Sut,
    has_events: bool,
    crossing: Vec<Arrived>,
}

impl InProcess<'_> {
    fn waiting_events(&mut self) -> Result<Vec<Message>, SutError> {
        let events = std::iter::from_fn(|| self.sut.next_event(Duration::ZERO).transpose()).take(MOST_EVENTS + 1);
        Some(events.collect::<Result<Vec<_>, _>>()?)
            .filter(|events| events.len() <= MOST_EVENTS)
            .ok_or_else(too_many_events)
    }
}

impl Sut for InProcess<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.sut.reset()
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let reply = self.sut.send(input);
        // An event that is there by now may have come before the input or after it.
        if self.has_events && !self.sut.has_virtual_time() {
            self.crossing = self.waiting_events()?.into_iter().map(Arrived::now).collect();
        }
        reply
    }

    fn next_event(&mut self, limit: Duration) -> Result<Option<Message>, SutError> {
        self.sut.next_event(limit)
    }
}

impl Adapter for InProcess<'_> {
    fn crossing(&mut self) -> Vec<Arrived> {
        std::mem::take(&mut self.crossing)
    }

    fn let_pass(&mut self, limit: Time) -> Result<(Vec<Message>, Time), SutError> {
        let waited = self.sut.advance_time(Duration::from_millis(limit as u64))?;
        Ok((self.waiting_events()?, Time::try_from(waited.as_millis()).unwrap_or(Time::MAX)))
    }
}

/// The result of a test. It displays as the text that `xrpt-online run` prints.
#[derive(Clone, Debug)]
#[must_use = "a failed test is an `Ok` too; look at its verdict"]
pub struct Outcome {
    verdict: Verdict,
    summary: String,
}

impl Outcome {
    /// What the test says about the SUT.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}
