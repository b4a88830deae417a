//! Testing from Rust.

use std::fmt;
use std::path::Path;
use xrpt_tester::Settings;

use crate::report::{Report, summary};
use crate::run::run;
use crate::spec::Loaded;
use crate::sut::Adapter;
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

    /// Tests `sut` as `xrpt-online run` does by default, but on this thread and with no time-out.
    pub fn run(&self, sut: &mut dyn Sut) -> Result<Outcome, Error> {
        let spec = self.loaded.spec();
        let (transcript, stopped) = run(&spec, self.settings, None, &mut InProcess(sut), &mut ())?;
        let report = Report::of_run(transcript, stopped, self.settings);
        Ok(Outcome { verdict: report.verdict, summary: summary::render(&report, false) })
    }
}

struct InProcess<'a>(&'a mut dyn Sut);

impl Sut for InProcess<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.0.reset()
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        self.0.send(input)
    }
}

impl Adapter for InProcess<'_> {}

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
