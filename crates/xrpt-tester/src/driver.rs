//! What the tester and its driver say to each other.

use xrpt_artifact::Shard;
use xrpt_model::{Reply, Stimulus};
use xrpt_plan::Options;
use xrpt_zones::{Observation, Span, Time, Timing};

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub options: Options,
    pub max_steps: Option<u64>,
    pub shard: Option<Shard>,
    /// The inputs to send in all, by walking on after the goal. Without it, the goal `thorough` has a walk of its own.
    pub walk: Option<u64>,
    pub timing: Timing,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Send(Stimulus),
    /// Until this moment, or the first event.
    Wait(Time),
    Reset,
    Stop(Ending),
}

#[derive(Clone, Copy, Debug)]
pub enum Event<'e> {
    /// The SUT was sent a legal input. `None` is an answer that is neither an output of the model nor silence.
    Answered(&'e Stimulus, Option<&'e Reply>),
    /// In a model with own moves or clocks, this takes the place of `Answered`.
    Observed(&'e Observation),
    /// The SUT handled a reset at some moment of this span.
    Reset(Span),
    /// It is this late, and the tester has not looked for events meanwhile.
    Now(Time),
    TimeUp,
}

/// Why a test is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// No trap is wanted, and the walk is done.
    Finished,
    /// A step did not conform, or could not be judged.
    Failed,
    StepLimit(u64),
    TimeUp,
    /// There is no input to send, and no reset that would help.
    Stuck,
    /// There are more explanations than the limit.
    TooMany,
    /// An input may have become illegal on its way, and there is no reset to go on after.
    Crossed,
}
