//! A JSON report, read back. Only its trace is required, and what the trace claims is judged afresh.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use xrpt_model::TrapId;
use xrpt_source::{Diagnostic, Source};
use xrpt_zones::{Span, Time, Timing};

use super::reader::Reader;
use super::record::{HALF_A_STEP, error_at};
use crate::Error;
use crate::report::Reproduced;
use crate::report::entry::Entry;
use crate::spec::Spec;
use crate::sut::protocol;
use crate::transcript::{Trace, Transcript};

#[derive(Deserialize)]
pub(crate) struct Stored<'a> {
    pub(super) verdict: Option<String>,
    pub(crate) seed: Option<u64>,
    pub(super) artifact: Option<String>,
    pub(super) shard: Option<String>,
    pub(super) stopped: Option<String>,
    failure: Option<StoredFailure>,
    time: Option<StoredTime>,
    pub(super) stderr: Option<String>,
    pub(super) reproduced: Option<Reproduced>,
    #[serde(default)]
    pub(super) traps: Vec<StoredTrap>,
    #[serde(borrow)]
    trace: Vec<&'a RawValue>,
    #[serde(borrow)]
    shrunk: Option<Vec<&'a RawValue>>,
}

/// Only real time has these.
#[derive(Deserialize)]
struct StoredTime {
    timeout: Option<u32>,
    opening: Option<[u32; 2]>,
    shrunk_opening: Option<[u32; 2]>,
}

fn span(opening: Option<[u32; 2]>) -> Span {
    let [from, to] = opening.unwrap_or_default().map(Time::from);
    Span { from: from.min(to), to }
}

#[derive(Deserialize)]
struct StoredFailure {
    cause: String,
    input: Option<String>,
    /// Only where the trace has the entry that failed.
    states: Option<serde::de::IgnoredAny>,
}

#[derive(Deserialize)]
pub(super) struct StoredTrap {
    pub(super) name: String,
    pub(super) status: String,
    pub(super) reason: Option<String>,
    #[serde(default)]
    pub(super) waived: bool,
}

impl<'a> Stored<'a> {
    pub(crate) fn parse(source: &'a Source) -> Result<Self, Error> {
        let problem = match serde_json::from_str(source.text()) {
            Ok(stored) if source.text().trim_start().starts_with('{') => return Ok(stored),
            Ok(_) => "it is not a JSON object".into(),
            Err(error) => error.to_string(),
        };
        let problem = Diagnostic::error(format!("{} is not a report: {problem}", source.name()));
        Err(Error::one(problem.with_help("`xrpt-online run --json FILE` writes one")))
    }

    pub(super) fn timing(&self) -> Timing {
        self.time.as_ref().and_then(|time| time.timeout).map_or(Timing::VIRTUAL, |timeout| Timing::real(timeout.into()))
    }

    pub(super) fn opening(&self) -> Span {
        span(self.time.as_ref().and_then(|time| time.opening))
    }

    /// Adds the whole trace to what `transcript` has seen. Gives the reason if a part could not be judged.
    pub(super) fn judge_trace(&self, transcript: &mut Transcript, source: &Source) -> Result<Option<String>, Error> {
        self.judge(&self.trace, transcript, source)
    }

    pub(super) fn restore_waivers(&self, transcript: &mut Transcript) {
        let waived: HashMap<_, _> =
            self.traps.iter().filter(|trap| trap.waived).map(|trap| (&trap.name, &trap.reason)).collect();
        for (id, trap) in TrapId::enumerate(transcript.spec.goal.traps()) {
            if let Some(reason) = waived.get(&trap.name) {
                transcript.tester.waive(id, reason.as_deref().unwrap_or("waived"));
            }
        }
    }

    pub(super) fn shrunk(&self, spec: &Spec, source: &Source) -> Result<Option<Trace>, Error> {
        self.shrunk.as_ref().map(|entries| self.rebuilt(entries, spec, source)).transpose()
    }

    /// The shrunk trace if there is one, or else the whole.
    pub(crate) fn shortest(&self, spec: &Spec, source: &Source) -> Result<Trace, Error> {
        self.rebuilt(self.shrunk.as_ref().unwrap_or(&self.trace), spec, source)
    }

    fn rebuilt(&self, entries: &[&RawValue], spec: &Spec, source: &Source) -> Result<Trace, Error> {
        let mut transcript = Transcript::new(spec, self.timing());
        let of_shrunk = self.time.as_ref().and_then(|time| time.shrunk_opening).filter(|_| self.shrunk.is_some());
        transcript.open(of_shrunk.map_or(self.opening(), |own| span(Some(own))));
        self.judge(entries, &mut transcript, source)?;
        Ok(transcript.trace)
    }

    fn judge(
        &self,
        entries: &[&RawValue],
        transcript: &mut Transcript,
        source: &Source,
    ) -> Result<Option<String>, Error> {
        let (failures, mut reader) = (transcript.trace.failures().count(), Reader::new(transcript, source));
        reader.end_reset();
        for text in entries.iter().map(|entry| entry.get()) {
            let refused = |problem: &str| error_at(source, text, problem);
            let entry: Entry = protocol::object(text).map_err(|problem| refused(&problem))?;
            let is_reset = entry.reset == Some(true);
            if !is_reset
                && entry.event.is_none()
                && entry.wait.is_none()
                && (entry.input.is_none() || (entry.output.is_none() && entry.error.is_none()))
            {
                return Err(refused(HALF_A_STEP));
            }
            if !is_reset && reader.has_failed {
                return Err(refused("the step before this one does not fit the artifact's model"));
            }
            reader.read(entry, text)?;
            if is_reset {
                reader.end_reset();
            }
        }
        let gap = reader.finish()?.or(reader.gap);
        // A failure that answers no input has no entry in the trace.
        if let Some(StoredFailure { cause, input: None, states: None }) = &self.failure
            && transcript.trace.failures().count() == failures
        {
            transcript.fail(cause.clone());
        }
        Ok(gap)
    }
}
