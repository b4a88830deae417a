//! The system under test, and the ways to reach one. Nothing here judges a reply.

pub(crate) mod channel;
mod endpoint;
pub(crate) mod http;
pub(crate) mod json_lines;
pub(crate) mod process;
pub(crate) mod protocol;

mod simulator;

use std::collections::HashMap;
use std::time::Duration;

pub(crate) use endpoint::Endpoint;
pub(crate) use process::Program;
pub(crate) use simulator::Simulator;

use crate::Message;

/// What went wrong in a [`Sut`]. It makes the test fail.
pub type SutError = Box<dyn std::error::Error + Send + Sync>;

/// A system under test.
pub trait Sut {
    /// Returns to the model's initial state. Every run opens with this.
    fn reset(&mut self) -> Result<(), SutError>;

    /// Takes one input, and answers with an output or with `None` for silence.
    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError>;
}

/// What the run loop asks of a SUT beyond [`Sut`].
pub(crate) trait Adapter: Sut {
    /// As `send`. An adapter that can tell silence only by waiting asks whether it is a legal answer here.
    fn exchange(&mut self, input: &Message, _may_be_silent: &dyn Fn() -> bool) -> Result<Option<Message>, SutError> {
        self.send(input)
    }

    /// Takes leave of the SUT.
    fn finish(&mut self) -> Parting {
        Parting::default()
    }
}

#[derive(Default)]
pub(crate) struct Parting {
    /// The fault of having replied again after the last reply.
    pub(crate) surplus: Option<SutError>,
    /// The end of what the SUT wrote to its standard error.
    pub(crate) stderr: String,
}

/// The errors of adapters that are not the SUT's fault. Any other [`SutError`] is.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Blameless {
    #[error("interrupted")]
    Interrupted,
    #[error("{0}")]
    Unavailable(String),
}

/// How long the SUT may take. What is not set falls back on a default.
#[derive(Clone, Default)]
pub(crate) struct Timeouts {
    pub(crate) reply: Option<Duration>,
    pub(crate) start: Option<Duration>,
    pub(crate) per_input: HashMap<String, Duration>,
}

impl Timeouts {
    pub(crate) fn usual(&self) -> Duration {
        self.reply.unwrap_or(Duration::from_secs(10))
    }

    /// For the first answer, which includes the time that the SUT needs to start.
    pub(crate) fn opening(&self) -> Duration {
        self.start.or(self.reply).unwrap_or(Duration::from_secs(120))
    }

    pub(crate) fn of_input(&self, label: &str) -> Duration {
        self.per_input.get(label).copied().unwrap_or_else(|| self.usual())
    }
}

pub(crate) fn unasked(reply: &str) -> SutError {
    format!("a reply that nobody asked for: `{}`", crate::text::clipped(reply)).into()
}

pub(crate) fn no_reply_within(timeout: Duration) -> SutError {
    format!("no reply within {} s", timeout.as_secs_f64()).into()
}
