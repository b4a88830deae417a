//! One way in which a reply or an event can look, and how far some lines fit it.

use crate::Message;
use crate::rig::meaning::{Meaning, Names};
use crate::rig::pattern::Pattern;
use crate::rig::sequence::{Part, Progress};

pub(super) struct Lines {
    /// For the connection's name.
    pub(super) on: Option<Pattern>,
    pub(super) parts: Vec<Part>,
}

impl Names for Lines {
    fn names(&self) -> Vec<&str> {
        self.on.iter().chain(self.parts.iter().flat_map(Part::patterns)).flat_map(Pattern::fields).collect()
    }
}

pub(crate) struct Form {
    pub(super) meaning: Meaning,
    pub(super) lines: Lines,
}

impl Form {
    pub(crate) fn has_output(&self) -> bool {
        self.meaning.output.is_some()
    }

    pub(crate) fn may_answer(&self, input: &str) -> bool {
        self.meaning.may_answer(input)
    }

    pub(crate) fn is_event(&self) -> bool {
        self.meaning.is_event
    }

    pub(crate) fn ends_with_closing(&self) -> bool {
        matches!(self.lines.parts.last(), Some(Part::Close))
    }

    /// `None` if it does not come on that connection.
    pub(crate) fn start(&self, connection: &str) -> Option<Reading<'_>> {
        let mut captured = self.meaning.start.clone();
        self.lines.on.iter().try_for_each(|on| captured.take(on, connection)).ok()?;
        Some(Reading { form: self, progress: Progress::new(&self.lines.parts, captured) })
    }
}

impl std::fmt::Display for Form {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.meaning.fmt(f)
    }
}

#[derive(Clone)]
pub(crate) struct Reading<'a> {
    pub(crate) form: &'a Form,
    progress: Progress<'a>,
}

impl Reading<'_> {
    /// `None` is the closing of the connection. The error says why it does not fit.
    pub(crate) fn take(&mut self, line: Option<&str>) -> Result<(), String> {
        self.progress.take(line)
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.progress.is_complete()
    }

    pub(crate) fn wants_more(&self) -> bool {
        self.progress.wants_more()
    }

    /// Whether it asks for an empty line next, as opposed to merely allowing one.
    pub(crate) fn wants_blank(&self) -> bool {
        self.progress.next().any(|own| own.1.is_some_and(Pattern::is_blank))
    }

    pub(crate) fn into_message(self) -> Option<Message> {
        self.form.meaning.message(self.progress.captured)
    }
}
