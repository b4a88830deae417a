//! Lines to and from a process, a socket or a device. No call outlasts its deadline, and memory is bounded.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::process::Process;
use super::{Blameless, SutError};
use crate::interrupt;
use crate::text::clipped;

pub(crate) const LONGEST_LINE: usize = 1 << 20;
const CHUNK: usize = 8192;
/// How long a process has to exit once its input is closed.
const GRACE: Duration = Duration::from_secs(5);
const HURRIED_GRACE: Duration = Duration::from_secs(1);
/// How long a socket is watched for surplus replies once our half is closed.
const LINGER: Duration = Duration::from_millis(100);

pub(crate) enum Peer {
    Process(Process),
    Socket(TcpStream),
    Device,
}

pub(crate) struct Channel {
    reader: File,
    writer: Option<File>,
    peer: Peer,
    /// The byte that ends a line. Carriage returns and line feeds round a line are dropped.
    terminator: u8,
    buffer: Vec<u8>,
    /// Where the unread part of the buffer starts, and how far it is known to hold no terminator.
    start: usize,
    scanned: usize,
    ended: bool,
}

impl Channel {
    pub(crate) fn new(reader: OwnedFd, writer: OwnedFd, peer: Peer, terminator: u8) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&reader, true)?;
        rustix::io::ioctl_fionbio(&writer, true)?;
        let (reader, writer) = (reader.into(), Some(writer.into()));
        Ok(Self { reader, writer, peer, terminator, buffer: Vec::new(), start: 0, scanned: 0, ended: false })
    }

    /// If the SUT is gone, this succeeds and the next read says what became of it.
    pub(crate) fn write(&mut self, mut bytes: &[u8], deadline: Instant) -> Result<(), SutError> {
        while let (Some(writer), false) = (&mut self.writer, bytes.is_empty()) {
            match writer.write(bytes) {
                Ok(written) => bytes = &bytes[written..],
                Err(error) if is_transient(&error) => {
                    check_interrupt()?;
                    if Instant::now() >= deadline {
                        return Err("the SUT has stopped reading its input".into());
                    }
                    self.wait(deadline, true);
                }
                Err(_) => self.writer = None,
            }
        }
        Ok(())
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
            if self.ended {
                return Err(self.describe_end().into());
            }
            if late {
                return Ok(None);
            }
            check_interrupt()?;
            // One more look follows the deadline, in case it was the runner that was held up.
            late = Instant::now() >= deadline;
            self.wait(deadline, false);
        }
    }

    /// What has come of a line that has no end yet.
    pub(crate) fn unfinished(&self) -> Option<String> {
        let rest = self.buffer[self.start..].trim_ascii();
        (!rest.is_empty()).then(|| String::from_utf8_lossy(rest).into())
    }

    /// Closes the SUT's input and gives it time to exit. Returns what it still sent, and the end of its stderr.
    pub(crate) fn close(&mut self, hurry: bool) -> (String, String) {
        self.writer = None;
        let patience = match &self.peer {
            Peer::Process(_) if hurry || interrupt::requested() => HURRIED_GRACE,
            Peer::Process(_) => GRACE,
            Peer::Socket(socket) => socket.shutdown(Shutdown::Write).map_or(Duration::ZERO, |()| LINGER),
            Peer::Device => Duration::ZERO,
        };
        let deadline = Instant::now() + patience;
        while !self.ended && Instant::now() < deadline {
            self.wait(deadline, false);
            self.buffer.truncate(self.start + LONGEST_LINE);
        }
        let stderr = if let Peer::Process(process) = &mut self.peer { process.end(deadline) } else { String::new() };
        (String::from_utf8_lossy(&self.buffer[self.start..]).into(), stderr)
    }

    fn take_line(&mut self) -> Result<Option<&[u8]>, SutError> {
        let end = match self.buffer[self.scanned..].iter().position(|&byte| byte == self.terminator) {
            Some(offset) => self.scanned + offset + 1,
            None if self.buffer.len() - self.start > LONGEST_LINE => {
                return Err(format!("a line of more than {LONGEST_LINE} bytes").into());
            }
            None if self.ended && self.start < self.buffer.len() => self.buffer.len(),
            None => {
                self.buffer.drain(..self.start);
                (self.start, self.scanned) = (0, self.buffer.len());
                return Ok(None);
            }
        };
        let line = &self.buffer[self.start..end];
        (self.start, self.scanned) = (end, end);
        Ok(Some(line.strip_suffix(&[self.terminator]).unwrap_or(line)))
    }

    /// Waits a moment for room to write, or else for bytes, which it takes in. Keeps stderr flowing meanwhile.
    fn wait(&mut self, deadline: Instant, to_write: bool) {
        let patience = deadline.saturating_duration_since(Instant::now()).min(interrupt::POLL_INTERVAL);
        let main = match &self.writer {
            Some(writer) if to_write => PollFd::new(writer, PollFlags::OUT),
            _ => PollFd::new(&self.reader, PollFlags::IN),
        };
        let mut watched = vec![main];
        if let Peer::Process(process) = &self.peer {
            watched.extend(process.stderr().map(|pipe| PollFd::from_borrowed_fd(pipe.as_fd(), PollFlags::IN)));
        }
        // A signal ends the wait early, with nothing ready.
        let _ = poll(&mut watched, Timespec::try_from(patience).ok().as_ref());
        let [ready, chatter] = [0, 1].map(|index| watched.get(index).is_some_and(|fd| !fd.revents().is_empty()));
        let mut exited = false;
        if let Peer::Process(process) = &mut self.peer {
            if chatter {
                process.drain_stderr();
            }
            // A process that the SUT started may hold the pipe open after the SUT has died.
            exited = !ready && !patience.is_zero() && process.has_exited();
        }
        if !to_write && (ready || exited) {
            let mut chunk = [0; CHUNK];
            match self.reader.read(&mut chunk) {
                Ok(count) if count > 0 => self.buffer.extend_from_slice(&chunk[..count]),
                Err(error) if is_transient(&error) && !exited => {}
                _ => self.ended = true,
            }
        }
    }

    fn describe_end(&mut self) -> String {
        match &mut self.peer {
            Peer::Process(process) => process.describe_end(),
            Peer::Socket(_) => "the SUT closed the connection".into(),
            Peer::Device => "the device hung up".into(),
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

pub(crate) fn check_interrupt() -> Result<(), SutError> {
    if interrupt::requested() { Err(Blameless::Interrupted.into()) } else { Ok(()) }
}
