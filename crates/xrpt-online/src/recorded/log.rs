//! `verify`: judges a log, with no SUT.

use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use xrpt_source::Source;
use xrpt_zones::Timing;

use super::Stored;
use super::reader::Reader;
use super::record::error_at;
use crate::Error;
use crate::report::Report;
use crate::report::entry::Entry;
use crate::spec::Spec;
use crate::sut::{Timeouts, protocol};
use crate::transcript::Transcript;

/// Takes a JSON report, or a log of trace entries or protocol messages, one to a line.
pub(crate) fn verify<'a>(spec: &'a Spec<'a>, source: &Source, timeout: Option<Duration>) -> Result<Report<'a>, Error> {
    let real = Timeouts { reply: timeout, ..Timeouts::default() }.timing();
    if is_report(source.text()) {
        let stored = Stored::parse(source)?;
        let timing = Some(stored.timing()).filter(|own| own.is_virtual || timeout.is_none()).unwrap_or(real);
        let mut transcript = Transcript::new(spec, timing);
        transcript.open(stored.opening());
        let gap = stored.judge_trace(&mut transcript, source)?;
        stored.restore_waivers(&mut transcript);
        let stopped = gap.filter(|_| !transcript.tester.coverage().meets(spec.goal));
        return Ok(Report::new(transcript, stopped));
    }
    let has =
        |test: fn(&Entry) -> bool| lines(source).any(|line| protocol::object(line).is_ok_and(|entry| test(&entry)));
    // A log without any times can still be judged by its order, if the model has no clocks.
    let is_real = || has(|entry| entry.at.is_some()) || !(spec.model.has_clocks() || has(|entry| entry.wait.is_some()));
    let mut transcript = Transcript::new(spec, if spec.model.is_timed() && is_real() { real } else { Timing::VIRTUAL });
    let stopped = judge_lines(&mut transcript, source)?;
    Ok(Report::new(transcript, stopped))
}

fn lines(source: &Source) -> impl Iterator<Item = &str> {
    let lines = source.text().lines().map(protocol::trimmed).filter(|line| !line.is_empty());
    lines.map(|line| line.strip_prefix(['>', '<']).unwrap_or(line))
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
    let (mut reader, mut lines) = (Reader::new(transcript, source), lines(source).peekable());
    if lines.peek().is_none() {
        return Err(Error::new(format!("{} is empty", source.name())));
    }
    while let Some(line) = lines.next().filter(|_| !reader.has_failed) {
        let is_last = lines.peek().is_none() && !source.text().ends_with('\n');
        if is_last && reader.transcript.trace.steps() > 0 && is_cut_short(line) {
            return Ok(Some("the last line of the log is cut short".into()));
        }
        // Where a reply is due, it is read as the runner reads one.
        let entry = protocol::object::<Entry>(line);
        let is_step = entry.as_ref().is_ok_and(|entry| entry.output_params.is_some());
        let entry = match protocol::read_output(line) {
            Ok(output) if reader.awaits_reply() && !is_step => {
                let (output, params) = output.map(|own| (own.label, own.params)).unzip();
                Entry { output: Some(output), params, at: entry.ok().and_then(|own| own.at), ..Entry::default() }
            }
            _ if let Some(cause) = protocol::raised(line) => {
                let at = entry.ok().and_then(|own| own.at);
                Entry { error: Some(cause), wait: reader.take_wait(), at, ..Entry::default() }
            }
            _ => entry.map_err(|problem| error_at(source, line, format!("not a log entry: {problem}")))?,
        };
        reader.read(entry, line)?;
    }
    if reader.has_failed {
        return Ok(None);
    }
    Ok(reader.finish()?.or(reader.gap))
}

fn is_cut_short(line: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(line).is_err_and(|error| error.is_eof())
}
