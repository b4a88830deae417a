//! A record of the bytes that go to and from the SUT, for a user to read.

use std::cell::RefCell;
use std::rc::Rc;

use crate::text::clipped_to;

const LONGEST_SHOWN: usize = 4096;

/// The default one records nothing. Copies share their record.
#[derive(Clone, Default)]
pub(crate) struct Tap {
    lines: Option<Rc<RefCell<Vec<String>>>>,
    connection: String,
}

impl Tap {
    pub(crate) fn recording() -> Self {
        Self { lines: Some(Rc::default()), connection: String::new() }
    }

    pub(crate) fn on(&self, connection: &str) -> Self {
        Self { connection: connection.into(), ..self.clone() }
    }

    pub(crate) fn sent(&self, bytes: &[u8]) {
        self.bytes('>', bytes);
    }

    pub(crate) fn received(&self, bytes: &[u8]) {
        self.bytes('<', bytes);
    }

    pub(crate) fn note(&self, note: impl FnOnce() -> String) {
        if let Some(lines) = &self.lines {
            lines.borrow_mut().push(self.line('*', &crate::secrets::hidden(&note())));
        }
    }

    pub(crate) fn take(&self) -> Vec<String> {
        self.lines.as_ref().map(|lines| lines.take()).unwrap_or_default()
    }

    fn bytes(&self, mark: char, bytes: &[u8]) {
        let Some(lines) = &self.lines else { return };
        let text = bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()));
        let text = clipped_to(&String::from_iter(text), LONGEST_SHOWN);
        lines.borrow_mut().extend(text.split_inclusive('\n').map(|line| self.line(mark, line)));
    }

    fn line(&self, mark: char, text: &str) -> String {
        let visible = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
        let line = format!("{} {mark} {text}", crate::text::clipped(&self.connection));
        line.trim_start().chars().map(visible).collect()
    }
}
