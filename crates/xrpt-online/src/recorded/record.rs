//! What one entry of a log or a report records.

use xrpt_source::{Diagnostic, Source};
use xrpt_zones::Time;

use crate::report::entry::Entry;
use crate::transcript::Received;
use crate::{Error, Message};

pub(super) const HALF_A_STEP: &str = r#"a step has both "input" and "output""#;

/// An error at `part`, which is a slice of the source's text.
pub(super) fn error_at(source: &Source, part: &str, problem: impl Into<String>) -> Error {
    let start = part.as_ptr().addr().saturating_sub(source.text().as_ptr().addr());
    Error::one(Diagnostic::error(problem).at(source.span(start..start + part.len())))
}

pub(super) enum Record {
    Reset,
    /// An input whose answer is still to come.
    Request(Message),
    Answer(Received),
    Step(Message, Received),
    /// With whether it came before the reply of the step that follows.
    Event(Message, bool),
    /// A wait whose answer is still to come.
    Wait(Time),
    /// What was asked for, unless an earlier entry says so, and how long it took or what went wrong.
    Waited(Option<Time>, Result<Time, String>),
}

impl TryFrom<Entry> for Record {
    type Error = &'static str;

    fn try_from(entry: Entry) -> Result<Self, &'static str> {
        let Entry {
            reset, input, params, output, output_params, transition, error, event, crossing, wait, waited, ..
        } = entry;
        match (event, wait, waited.map(Ok).or(error.clone().filter(|_| wait.is_some()).map(Err))) {
            _ if reset.is_some() || input.is_some() || output.is_some() => {}
            (_, asked, Some(waited)) => return Ok(Self::Waited(asked, waited)),
            (_, Some(asked), None) => return Ok(Self::Wait(asked)),
            (Some(label), ..) => return Ok(Self::Event(Message::of(label, params.unwrap_or_default()), crossing)),
            _ => {}
        }
        // Half a step is a damaged file, and must not pass for a request or a reply that the SUT is to blame for.
        if (transition.is_some() || output_params.is_some()) && (input.is_none() || output.is_none()) {
            return Err(HALF_A_STEP);
        }
        let (input, output_params) = match input {
            Some(label) => (Some(Message::of(label, params.unwrap_or_default())), output_params),
            None => (None, output_params.or(params)),
        };
        let params = output_params.unwrap_or_default();
        let answer = match (error, output) {
            (Some(cause), _) => Some(Err(cause)),
            (None, Some(None)) if !params.is_empty() => Some(Err("parameters came without an output".into())),
            (None, output) => output.map(|label| Ok(label.map(|label| Message::of(label, params)))),
        };
        match (reset == Some(true), input, answer) {
            (true, None, None) => Ok(Self::Reset),
            (true, ..) => Err("a reset cannot also be a step"),
            (false, Some(input), Some(answer)) => Ok(Self::Step(input, answer)),
            (false, Some(input), None) => Ok(Self::Request(input)),
            (false, None, Some(answer)) => Ok(Self::Answer(answer)),
            (false, None, None) => Err(r#"an entry has "input", "output" or "reset": true"#),
        }
    }
}
