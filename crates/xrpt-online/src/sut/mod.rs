//! The system under test, and the ways to reach one. Nothing here judges a reply.

pub(crate) mod channel;
mod endpoint;
pub(crate) mod http;
pub(crate) mod json_http;
pub(crate) mod json_lines;
pub(crate) mod process;
pub(crate) mod protocol;
mod simulator;
pub(crate) mod stream;
mod tap;
mod tls;

use std::collections::HashMap;
use std::time::{Duration, Instant};

pub(crate) use endpoint::Endpoint;
pub(crate) use process::Program;
pub(crate) use simulator::Simulator;
pub(crate) use tap::Tap;
pub(crate) use tls::TlsOptions;
use xrpt_zones::{Time, Timing};

use crate::Message;

/// What went wrong in a [`Sut`]. It makes the test fail.
pub type SutError = Box<dyn std::error::Error + Send + Sync>;

/// A system under test.
pub trait Sut {
    /// Returns to the model's initial state. Every run opens with this.
    fn reset(&mut self) -> Result<(), SutError>;

    /// Takes one input, and answers with an output or with `None` for silence.
    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError>;

    /// Gives the oldest event that it has not given yet, and waits at most `limit` in real time for one.
    /// By default there are none. A reset drops those that are left.
    fn next_event(&mut self, limit: Duration) -> Result<Option<Message>, SutError> {
        std::thread::sleep(limit);
        Ok(None)
    }

    /// Whether its clock moves only in [`Self::advance_time`]. By default it is tested in real time.
    fn has_virtual_time(&self) -> bool {
        false
    }

    /// Moves its virtual clock on by `limit`, or to the first moment at which it has events, and says by how much.
    /// Both are whole milliseconds. It makes events, and moves that are not due, only here.
    fn advance_time(&mut self, limit: Duration) -> Result<Duration, SutError> {
        Ok(limit)
    }
}

/// In one answer. A SUT that sends more has failed.
pub(crate) const MOST_EVENTS: usize = 100_000;

/// What the run loop asks of a SUT beyond [`Sut`].
pub(crate) trait Adapter: Sut {
    /// As `send`. An adapter that can tell silence only by waiting asks whether it is a legal answer here.
    fn exchange(&mut self, input: &Message, _may_be_silent: &dyn Fn() -> bool) -> Result<Option<Message>, SutError> {
        self.send(input)
    }

    /// Hands over the events that came during the last exchange.
    fn crossing(&mut self) -> Vec<Arrived> {
        Vec::new()
    }

    /// The next event in real time, or `None` at the deadline.
    fn listen(&mut self, deadline: Instant) -> Result<Option<Arrived>, SutError> {
        Ok(self.next_event(deadline.saturating_duration_since(Instant::now()))?.map(Arrived::now))
    }

    /// If events come on several connections, how far one of those can be behind another.
    fn skew(&self) -> Option<Duration> {
        None
    }

    /// How long after a reply a stray event is still looked for, if the user has said so.
    fn silence(&self) -> Option<Duration> {
        None
    }

    /// If the last reply can be an event too, takes it for one and reads on. The event is then among the `crossing`.
    fn reread(&mut self, _input: &Message) -> Option<Result<Option<Message>, SutError>> {
        None
    }

    /// From now on, it records its bytes there.
    fn tap(&mut self, _: Tap) {}

    /// A wait in virtual time: its events, and how many milliseconds it took.
    fn let_pass(&mut self, _limit: Time) -> Result<(Vec<Message>, Time), SutError> {
        Err(Blameless::Unavailable("this way to the SUT has no virtual time".into()).into())
    }

    /// Takes leave of the SUT.
    fn finish(&mut self) -> Parting {
        Parting::default()
    }
}

/// An event, as it was read.
pub(crate) struct Arrived {
    pub(crate) event: Message,
    pub(crate) at: Instant,
    /// `None` where there is only one.
    pub(crate) connection: Option<String>,
    /// It came after the last reply, on the same connection.
    pub(crate) follows_reply: bool,
}

impl Arrived {
    pub(crate) fn now(event: Message) -> Self {
        Self { event, at: Instant::now(), connection: None, follows_reply: false }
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
    /// The SUT's state is not known until it is reset.
    #[error("the server closed a kept connection as a request was on its way; `keep_alive = false` avoids that")]
    Unread,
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

    /// Real time, in which an event may be as late as a reply.
    pub(crate) fn timing(&self) -> Timing {
        Timing::real(self.usual().as_millis().clamp(1, 1 << 40) as Time)
    }

    pub(crate) fn of_input(&self, label: &str) -> Duration {
        self.per_input.get(label).copied().unwrap_or_else(|| self.usual())
    }
}

pub(crate) fn unasked(reply: &str) -> SutError {
    let plain = || format!("a reply that nobody asked for: `{}`", crate::text::clipped(reply));
    protocol::raised(reply).unwrap_or_else(plain).into()
}

pub(crate) fn no_reply_within(timeout: Duration) -> SutError {
    format!("no reply within {} s", timeout.as_secs_f64()).into()
}

pub(crate) fn too_many_events() -> SutError {
    format!("more than {MOST_EVENTS} events came without an answer").into()
}
