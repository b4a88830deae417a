//! `verify`: judges a log, with no SUT.

use serde::Deserialize;
use serde::de::IgnoredAny;
use xrpt_source::Source;

use super::{Record, Stored, error_at, judge_step};
use crate::Error;
use crate::report::Report;
use crate::report::entry::Entry;
use crate::spec::Spec;
use crate::sut::protocol;
use crate::transcript::Transcript;

/// Takes a JSON report, or a log of trace entries or protocol messages, one to a line.
pub(crate) fn verify<'a>(spec: &'a Spec<'a>, source: &Source) -> Result<Report<'a>, Error> {
    let mut transcript = Transcript::new(spec);
    if is_report(source.text()) {
        let stored = Stored::parse(source)?;
        stored.judge_trace(&mut transcript, source)?;
        stored.restore_waivers(&mut transcript);
        return Ok(Report::new(transcript, None));
    }
    let stopped = judge_lines(&mut transcript, source)?;
    Ok(Report::new(transcript, stopped))
}

fn is_report(text: &str) -> bool {
    #[derive(Deserialize)]
    struct Head {
        trace: Option<Vec<IgnoredAny>>,
        input: Option<IgnoredAny>,
    }
    // A report that is cut short still opens with a brace on a line of its own, which no log does.
    text.trim_start().lines().next().is_some_and(|line| line.trim() == "{")
        || matches!(protocol::object(text), Ok(Head { trace: Some(_), input: None }))
}

/// Returns why the log could not be judged to its end, if so.
fn judge_lines(transcript: &mut Transcript, source: &Source) -> Result<Option<String>, Error> {
    let (mut request, mut just_reset) = (None, true);
    let lines = source.text().lines().map(protocol::trimmed).filter(|line| !line.is_empty());
    let mut lines = lines.map(|line| line.strip_prefix(['>', '<']).unwrap_or(line)).peekable();
    if lines.peek().is_none() {
        return Err(Error::new(format!("{} is empty", source.name())));
    }
    while let Some(line) = lines.next() {
        if lines.peek().is_none()
            && !source.text().ends_with('\n')
            && transcript.trace.steps() > 0
            && is_cut_short(line)
        {
            return Ok(Some("the last line of the log is cut short".into()));
        }
        let refused = |problem: &str| error_at(source, line, problem);
        // Where a reply is due, it is read as the runner reads one.
        let is_step = protocol::object(line).is_ok_and(|entry: Entry| entry.output_params.is_some());
        let record = match protocol::read_output(line) {
            Ok(output) if request.is_some() && !is_step => Record::Answer(Ok(output)),
            _ => {
                let entry: Entry =
                    protocol::object(line).map_err(|problem| refused(&format!("not a log entry: {problem}")))?;
                Record::try_from(entry).map_err(refused)?
            }
        };
        let (input, answer, place) = match (request.take(), record) {
            (None, Record::Reset) => {
                // The protocol's request and reply look alike, and make one reset.
                if !just_reset {
                    transcript.reset();
                }
                just_reset = true;
                continue;
            }
            (None, Record::Request(input)) => {
                request = Some((input, line));
                continue;
            }
            (None, Record::Answer(answer)) => {
                transcript.fail(answer.err().unwrap_or_else(|| "a reply that nobody asked for".into()));
                return Ok(None);
            }
            (None, Record::Step(input, answer)) => (input, answer, line),
            (Some((input, place)), Record::Answer(answer)) => (input, answer, place),
            (Some((input, place)), _) => (input, Err("the log has no reply to this input".into()), place),
        };
        just_reset = false;
        if !judge_step(transcript, &input, answer, source, place)? {
            return Ok(None);
        }
    }
    Ok(request.map(|(input, _)| format!("the log ends before the reply to {input}")))
}

fn is_cut_short(line: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(line).is_err_and(|error| error.is_eof())
}
