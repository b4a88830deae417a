//! Bytes to and from a process, a socket or a device, with or without TLS. No call outlasts its deadline.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustls::ClientConnection;

use super::process::Process;
use super::{Blameless, SutError, tls};
use crate::interrupt;

const CHUNK: usize = 8192;
/// How long a process has to exit once its input is closed.
const GRACE: Duration = Duration::from_secs(5);
const HURRIED_GRACE: Duration = Duration::from_secs(1);
/// How long a socket is watched for what follows once one half is closed.
pub(crate) const LINGER: Duration = Duration::from_millis(100);

pub(crate) enum Peer {
    Process(Process),
    Socket,
    Device,
}

enum End {
    Orderly,
    Abrupt,
    Tls(rustls::Error),
}

/// Nothing more will come from the SUT.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Closed(String);

pub(crate) struct Stream {
    reader: File,
    writer: Option<File>,
    peer: Peer,
    tls: Option<Box<ClientConnection>>,
    /// What has come, until its reader takes it out.
    pub(super) buffer: Vec<u8>,
    has_received: bool,
    end: Option<End>,
}

impl Stream {
    pub(crate) fn new(reader: OwnedFd, writer: OwnedFd, peer: Peer) -> io::Result<Self> {
        rustix::io::ioctl_fionbio(&reader, true)?;
        rustix::io::ioctl_fionbio(&writer, true)?;
        let (reader, writer) = (reader.into(), Some(writer.into()));
        Ok(Self { reader, writer, peer, tls: None, buffer: Vec::new(), has_received: false, end: None })
    }

    /// `tls` has finished its handshake.
    pub(crate) fn of_socket(socket: OwnedFd, tls: Option<ClientConnection>) -> io::Result<Self> {
        let mut stream = Self { tls: tls.map(Box::new), ..Self::new(socket.try_clone()?, socket, Peer::Socket)? };
        // A greeting can come with the end of the handshake.
        stream.take_in(&[]);
        Ok(stream)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    /// If the SUT is gone, this succeeds and the next read says what became of it.
    pub(crate) fn write(&mut self, plain: &[u8], deadline: Instant) -> Result<(), SutError> {
        let sealed = self.tls.as_mut().map(|tls| tls::seal(tls, plain));
        let mut bytes = sealed.as_deref().unwrap_or(plain);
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

    /// Waits a moment for bytes, and takes them in.
    pub(crate) fn fill(&mut self, deadline: Instant) {
        if self.end.is_none() {
            self.wait(deadline, false);
        }
    }

    /// Closes the SUT's input, and takes in up to `most` bytes until it has ended too. A socket gets `linger` for that.
    /// Returns the end of its stderr.
    pub(crate) fn close(&mut self, hurry: bool, linger: Duration, most: usize) -> String {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
            let _ = self.write(&[], Instant::now());
        }
        self.writer = None;
        let patience = match &self.peer {
            Peer::Process(_) if hurry || interrupt::requested() => HURRIED_GRACE,
            Peer::Process(_) => GRACE,
            Peer::Socket => {
                rustix::net::shutdown(&self.reader, rustix::net::Shutdown::Write).map_or(Duration::ZERO, |()| linger)
            }
            Peer::Device => Duration::ZERO,
        };
        let deadline = Instant::now() + patience;
        while self.end.is_none() && Instant::now() < deadline {
            self.wait(deadline, false);
            self.buffer.truncate(most);
        }
        self.end.get_or_insert(End::Orderly);
        if let Peer::Process(process) = &mut self.peer { process.end(deadline) } else { String::new() }
    }

    /// Whether the far end closed in good order, and then refused bytes of ours that it had not read.
    pub(crate) fn was_closed_unread(&self) -> bool {
        let mut watched = [PollFd::new(&self.reader, PollFlags::empty())];
        let mut is_refused = || poll(&mut watched, Timespec::try_from(LINGER).ok().as_ref()).is_ok_and(|n| n > 0);
        matches!(self.end, Some(End::Orderly)) && is_refused()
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
                Ok(0) => self.end = Some(End::Orderly),
                Ok(count) => self.take_in(&chunk[..count]),
                Err(error) if is_transient(&error) && !exited => {}
                Err(_) => self.end = Some(End::Abrupt),
            }
        }
    }

    fn take_in(&mut self, bytes: &[u8]) {
        match self.tls.as_mut().map(|tls| tls::open(tls, bytes, &mut self.buffer)) {
            None => self.buffer.extend_from_slice(bytes),
            Some(Ok(has_closed)) => self.end = has_closed.then_some(End::Orderly),
            Some(Err(error)) => self.end = Some(End::Tls(error)),
        }
        self.has_received |= !self.buffer.is_empty();
    }

    /// Why no more will come.
    pub(crate) fn ending(&mut self) -> SutError {
        let description = match (&self.end, &mut self.peer) {
            // In TLS 1.3, a server refuses a client only after the handshake.
            (Some(End::Tls(error)), _) if !self.has_received => {
                return Blameless::Unavailable(format!("the server refused the connection: {}", tls::explain(error)))
                    .into();
            }
            (Some(End::Tls(error)), _) => return tls::explain(error).into(),
            (_, Peer::Process(process)) => process.describe_end(),
            (_, Peer::Socket) => "the SUT closed the connection".into(),
            (_, Peer::Device) => "the device hung up".into(),
        };
        Closed(description).into()
    }
}

/// Waits a moment for one of `streams` to have something, and takes nothing in.
pub(crate) fn wait_for_any<'a>(streams: impl Iterator<Item = &'a Stream>, deadline: Instant) {
    let patience = deadline.saturating_duration_since(Instant::now()).min(interrupt::POLL_INTERVAL);
    let mut watched = Vec::from_iter(streams.map(|own| PollFd::new(&own.reader, PollFlags::IN)));
    let _ = poll(&mut watched, Timespec::try_from(patience).ok().as_ref());
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

pub(crate) fn check_interrupt() -> Result<(), SutError> {
    if interrupt::requested() { Err(Blameless::Interrupted.into()) } else { Ok(()) }
}
