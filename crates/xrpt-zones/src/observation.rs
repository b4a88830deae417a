//! What a tester sees, and when.

use xrpt_limits::Limits;
use xrpt_model::{Reply, Stimulus};

/// Milliseconds.
pub type Time = i64;

/// The moments at which something can have happened, both ends included. In virtual time it is just one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub from: Time,
    pub to: Time,
}

impl Span {
    pub const fn at(moment: Time) -> Self {
        Self { from: moment, to: moment }
    }
}

/// An event as it came.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Arrival {
    pub event: Reply,
    pub span: Span,
    /// Events with the same number happened in the order in which they came.
    pub connection: usize,
    /// It came after the reply of its step, on the same connection.
    pub follows_reply: bool,
}

impl Arrival {
    /// On the only connection, and before any reply.
    pub fn new(event: Reply, span: Span) -> Self {
        Self { event, span, connection: 0, follows_reply: false }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Observation {
    /// From the sending of an input to its answer.
    Step {
        stimulus: Stimulus,
        /// `None` is an answer that is neither an output of the model nor silence.
        reply: Option<Reply>,
        span: Span,
        /// The events that came before the answer, and those that were waited for because it may have overtaken them.
        crossing: Vec<Arrival>,
    },
    /// Nothing came until the start of the span, and the `events`, if any, had come by its end.
    Wait {
        /// How long the tester would have gone on waiting.
        until: Time,
        events: Vec<Arrival>,
        span: Span,
    },
}

impl Observation {
    /// A step that no event crosses.
    pub fn step(stimulus: Stimulus, reply: Option<Reply>, span: Span) -> Self {
        Self::Step { stimulus, reply, span, crossing: Vec::new() }
    }

    /// A wait whose events came together, on one connection.
    pub fn wait(until: Time, events: impl IntoIterator<Item = Reply>, span: Span) -> Self {
        Self::Wait { until, events: events.into_iter().map(|event| Arrival::new(event, span)).collect(), span }
    }

    pub fn events(&self) -> &[Arrival] {
        let (Self::Step { crossing: events, .. } | Self::Wait { events, .. }) = self;
        events
    }

    /// The same, in a run whose time is counted from `origin`.
    pub fn counted_from(&self, origin: Time) -> Self {
        let (mut own, shift) =
            (self.clone(), |span: &mut Span| (span.from, span.to) = (span.from - origin, span.to - origin));
        let (Self::Step { span, crossing: events, .. } | Self::Wait { span, events, .. }) = &mut own;
        events.iter_mut().map(|event| &mut event.span).chain([span]).for_each(shift);
        if let Self::Wait { until, .. } = &mut own {
            *until -= origin;
        }
        own
    }

    /// All of it had come by this moment.
    pub fn end(&self) -> Time {
        self.events().iter().map(|own| own.span.to).fold(self.span().to, Time::max)
    }

    /// A wait in which nothing came.
    pub fn is_quiet(&self) -> bool {
        matches!(self, Self::Wait { events, .. } if events.is_empty())
    }

    pub fn span(&self) -> Span {
        let (Self::Step { span, .. } | Self::Wait { span, .. }) = self;
        *span
    }
}

/// How exactly a run keeps time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    pub is_virtual: bool,
    /// How long after it is due an event may arrive.
    pub slack: Time,
    /// How far the planner stays from the edge of a window.
    pub margin: Time,
}

impl Default for Timing {
    fn default() -> Self {
        Self::VIRTUAL
    }
}

impl Timing {
    pub const VIRTUAL: Self = Self { is_virtual: true, slack: 0, margin: 0 };

    pub fn real(timeout: Time) -> Self {
        Self { is_virtual: false, slack: timeout, margin: Limits::LEAST_MARGIN }
    }

    /// The least error in the edge of a window that a test is meant to show.
    pub fn tolerance(self) -> Time {
        (self.margin * Limits::MARGINS_IN_TOLERANCE).max(1)
    }
}
