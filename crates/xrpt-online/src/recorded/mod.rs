//! Judges what was recorded earlier: logs, reports, and the reports of several shards together.

mod log;
mod merge;
mod stored;

pub(crate) use log::verify;
pub(crate) use merge::merge;
pub(crate) use stored::Stored;
use xrpt_source::{Diagnostic, Source};

use crate::report::entry::Entry;
use crate::transcript::{Received, Transcript};
use crate::{Error, Message, typing};

const HALF_A_STEP: &str = r#"a step has both "input" and "output""#;

/// An error at `part`, which is a slice of the source's text.
fn error_at(source: &Source, part: &str, problem: impl Into<String>) -> Error {
    let start = part.as_ptr().addr().saturating_sub(source.text().as_ptr().addr());
    Error::one(Diagnostic::error(problem).at(source.span(start..start + part.len())))
}

/// What one entry records.
enum Record {
    Reset,
    /// An input whose answer is still to come.
    Request(Message),
    Answer(Received),
    Step(Message, Received),
}

impl TryFrom<Entry> for Record {
    type Error = &'static str;

    fn try_from(entry: Entry) -> Result<Self, &'static str> {
        let Entry { reset, input, params, output, output_params, transition, error } = entry;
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

/// Judges a recorded step, which is written at `place`. Says whether it conforms.
fn judge_step(
    transcript: &mut Transcript,
    input: &Message,
    answer: Received,
    source: &Source,
    place: &str,
) -> Result<bool, Error> {
    let model = transcript.spec.model;
    let stimulus = typing::stimulus(model, &mut transcript.trace.tokens, input)
        .map_err(|problem| error_at(source, place, problem))?;
    if !transcript.tester.allows(&stimulus) {
        let state = transcript.show_state();
        let problem = format!("the model does not allow the input {input} in {state}, so it cannot judge the rest");
        return Err(error_at(source, place, problem));
    }
    Ok(transcript.step(&stimulus, answer)?.is_some())
}
