//! A JSON report, read back. Only its trace is required, and what the trace claims is judged afresh.

use std::collections::HashMap;

use serde::Deserialize;
use serde_json::value::RawValue;
use xrpt_model::TrapId;
use xrpt_source::{Diagnostic, Source};

use super::{HALF_A_STEP, Record, error_at, judge_step};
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
    pub(super) stderr: Option<String>,
    pub(super) reproduced: Option<Reproduced>,
    #[serde(default)]
    pub(super) traps: Vec<StoredTrap>,
    #[serde(borrow)]
    trace: Vec<&'a RawValue>,
    #[serde(borrow)]
    shrunk: Option<Vec<&'a RawValue>>,
}

#[derive(Deserialize)]
struct StoredFailure {
    cause: String,
    input: Option<String>,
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

    /// Adds the whole trace to what `judge` has seen.
    pub(super) fn judge_trace(&self, transcript: &mut Transcript, source: &Source) -> Result<(), Error> {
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
        let mut transcript = Transcript::new(spec);
        self.judge(entries, &mut transcript, source)?;
        Ok(transcript.trace)
    }

    fn judge(&self, entries: &[&RawValue], transcript: &mut Transcript, source: &Source) -> Result<(), Error> {
        let (mut conforming, failures) = (true, transcript.trace.failures().count());
        for text in entries.iter().map(|entry| entry.get()) {
            let refused = |problem: &str| error_at(source, text, problem);
            let entry: Entry = protocol::object(text).map_err(|problem| refused(&problem))?;
            match Record::try_from(entry).map_err(refused)? {
                Record::Reset => {
                    transcript.reset();
                    conforming = true;
                }
                Record::Step(input, answer) if conforming => {
                    conforming = judge_step(transcript, &input, answer, source, text)?
                }
                Record::Step(..) => return Err(refused("the step before this one does not fit the artifact's model")),
                _ => return Err(refused(HALF_A_STEP)),
            }
        }
        // A failure that answers no input has no entry in the trace.
        if let Some(StoredFailure { cause, input: None }) = &self.failure
            && transcript.trace.failures().count() == failures
        {
            transcript.fail(cause.clone());
        }
        Ok(())
    }
}
