//! Lines over a stream. No call outlasts its deadline, and memory is bounded.

use std::time::{Duration, Instant};

use super::stream::{Stream, check_interrupt};
use super::{SutError, Tap};
use crate::text::clipped;

const LONGEST_LINE: usize = 1 << 20;

pub(crate) struct Channel {
    pub(crate) stream: Stream,
    pub(crate) tap: Tap,
    /// The byte that ends a line. Carriage returns and line feeds round a line are dropped.
    terminator: u8,
    /// Where the unread part of the stream's buffer starts, and how far it is known to hold no terminator.
    start: usize,
    scanned: usize,
}

impl Channel {
    pub(crate) fn new(stream: Stream, terminator: u8) -> Self {
        Self { stream, tap: Tap::default(), terminator, start: 0, scanned: 0 }
    }

    pub(crate) fn write(&mut self, bytes: &[u8], deadline: Instant) -> Result<(), SutError> {
        self.tap.sent(bytes);
        self.stream.write(bytes, deadline)
    }

    /// The next line that is not to be skipped, or `None` at the deadline.
    pub(crate) fn read_line(
        &mut self,
        deadline: Instant,
        mut skip: impl FnMut(&str) -> bool,
    ) -> Result<Option<String>, SutError> {
        let mut late = false;
        loop {
            while let Some(bytes) = self.take_line()? {
                let line = String::from_utf8_lossy(bytes);
                let line = line.trim_matches(['\r', '\n', '\u{feff}']);
                if skip(line) {
                    continue;
                }
                if std::str::from_utf8(bytes).is_err() {
                    return Err(
                        format!("a reply that is not UTF-8: `{}`", clipped(&bytes.escape_ascii().to_string())).into()
                    );
                }
                return Ok(Some(line.into()));
            }
            if self.stream.has_ended() {
                return Err(self.stream.ending());
            }
            if late {
                return Ok(None);
            }
            check_interrupt()?;
            // One more look follows the deadline, in case it was the runner that was held up.
            late = Instant::now() >= deadline;
            self.stream.fill(deadline);
        }
    }

    /// What has come of a line that has no end yet.
    pub(crate) fn unfinished(&self) -> Option<String> {
        let rest = self.stream.buffer[self.start..].trim_ascii();
        (!rest.is_empty()).then(|| String::from_utf8_lossy(rest).into())
    }

    /// As [`Stream::close`]. What the SUT still sent can be read afterwards.
    pub(crate) fn close(&mut self, hurry: bool, linger: Duration) -> String {
        self.stream.close(hurry, linger, self.start + LONGEST_LINE)
    }

    /// What has come, and has not been read.
    pub(crate) fn rest(&self) -> String {
        String::from_utf8_lossy(&self.stream.buffer[self.start..]).into()
    }

    fn take_line(&mut self) -> Result<Option<&[u8]>, SutError> {
        let end = match self.stream.buffer[self.scanned..].iter().position(|&byte| byte == self.terminator) {
            Some(offset) => self.scanned + offset + 1,
            None if self.stream.buffer.len() - self.start > LONGEST_LINE => {
                return Err(format!("a line of more than {LONGEST_LINE} bytes").into());
            }
            None if self.stream.has_ended() && self.start < self.stream.buffer.len() => self.stream.buffer.len(),
            None => {
                self.stream.buffer.drain(..self.start);
                (self.start, self.scanned) = (0, self.stream.buffer.len());
                return Ok(None);
            }
        };
        let line = &self.stream.buffer[self.start..end];
        self.tap.received(line);
        (self.start, self.scanned) = (end, end);
        Ok(Some(line.strip_suffix(&[self.terminator]).unwrap_or(line)))
    }
}
