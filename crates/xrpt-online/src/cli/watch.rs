//! Follows a run as it happens: a progress bar on a terminal, and the `--trace` file.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use xrpt_model::{Model, counted};

use super::outputs::unwritable;
use crate::Error;
use crate::report::entry::Entry;
use crate::session::Watcher;
use crate::transcript::{Event, Trace, Transcript};

const REFRESH: Duration = Duration::from_millis(100);

pub(super) struct Watch<'a> {
    model: &'a Model,
    trace: Option<(File, &'a Path)>,
    /// With the time of its next refresh.
    bar: Option<(ProgressBar, Instant)>,
    rounds: u64,
}

impl<'a> Watch<'a> {
    pub(super) fn new(model: &'a Model, trace: Option<&'a Path>) -> Result<Self, Error> {
        let create =
            |path| Ok((xrpt_source::create(path).map_err(|error| Error::one(unwritable(path, &error)))?, path));
        let bar = progress("{spinner} [{bar:24}] {pos}/{len} traps, {msg} ({elapsed})", "starting");
        Ok(Self { model, trace: trace.map(create).transpose()?, bar: bar.map(|bar| (bar, Instant::now())), rounds: 0 })
    }

    /// One unbuffered write per event, so that a kill loses nothing that was judged.
    fn record(&mut self, trace: &Trace, event: &Event) -> Result<(), Error> {
        let Some((file, path)) = &mut self.trace else { return Ok(()) };
        let lines = Entry::all_of(self.model, trace, event)
            .into_iter()
            .map(|entry| serde_json::to_string(&entry).map(|line| line + "\n"));
        let lines = lines.collect::<Result<String, _>>().map_err(io::Error::from);
        lines.and_then(|lines| file.write_all(lines.as_bytes())).map_err(|error| Error::one(unwritable(path, &error)))
    }
}

impl Watcher for Watch<'_> {
    fn opened(&mut self, transcript: &Transcript) -> Result<(), Error> {
        self.rounds += 1;
        self.record(&transcript.trace, &Event::Reset(transcript.trace.opening))
    }

    fn saw(&mut self, transcript: &Transcript) -> Result<(), Error> {
        if let Some((bar, due)) = self.bar.as_mut().filter(|(_, due)| Instant::now() >= *due) {
            *due = Instant::now() + REFRESH;
            let traps = transcript.tester.coverage().reported().count();
            bar.set_length(traps as u64);
            bar.set_position((traps - transcript.tester.coverage().wanted_count()) as u64);
            let round = if self.rounds > 1 { format!(" in round {}", self.rounds) } else { String::new() };
            bar.set_message(counted(transcript.trace.steps(), "step") + &round);
        }
        self.trace
            .as_ref()
            .and_then(|_| transcript.trace.last(self.model))
            .map_or(Ok(()), |event| self.record(&transcript.trace, &event))
    }
}

/// A line on the terminal, if there is one, that stays alive until it is dropped.
pub(super) fn progress(template: &str, message: &'static str) -> Option<ProgressBar> {
    let style = io::stderr().is_terminal().then(|| ProgressStyle::with_template(template))?.ok()?.progress_chars("=> ");
    let bar = ProgressBar::new(0).with_style(style).with_message(message).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(REFRESH);
    Some(bar)
}
