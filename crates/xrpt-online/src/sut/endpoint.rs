//! The far end of a stream.

use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::termios::{self, ControlModes, InputModes, OptionalActions, QueueSelector};

use super::process::{Process, Program};
use super::stream::{Peer, Stream};
use super::tls::Tls;
use crate::interrupt;

#[derive(Clone)]
pub(crate) enum Endpoint {
    Program(Program),
    Tcp {
        /// `HOST:PORT`.
        address: String,
        tls: Option<Tls>,
    },
    Unix(PathBuf),
    Serial {
        device: PathBuf,
        baud: u32,
    },
}

impl Endpoint {
    /// A refused connection is tried again for as long as `patience`.
    pub(crate) fn open(&self, timeout: Duration, patience: Duration) -> Result<Stream, String> {
        match self {
            Self::Program(program) => Process::start(program.command())
                .and_then(|(process, output, input)| Stream::new(output, input, Peer::Process(process)))
                .map_err(|error| format!("cannot start `{}`: {error}", program.name())),
            Self::Tcp { address, tls } => persist(patience, || connect(address, tls.clone(), timeout))
                .map_err(|error| format!("cannot connect to {address}: {error}")),
            Self::Unix(path) => persist(patience, || connect_locally(path))
                .map_err(|error| format!("cannot connect to {}: {error}", path.display())),
            Self::Serial { device, baud } => persist(patience, || open_serial(device, *baud))
                .map_err(|error| format!("cannot open {} as a serial device: {error}", device.display())),
        }
    }

    /// What a reset command is told of the endpoint.
    pub(crate) fn address(&self) -> std::ffi::OsString {
        match self {
            Self::Program(_) => "".into(),
            Self::Tcp { address, .. } => address.into(),
            Self::Unix(path) | Self::Serial { device: path, .. } => path.into(),
        }
    }
}

/// Whether nothing answers at an address. A name such as `localhost` may end in one of a family that this machine lacks.
fn is_absent(error: &io::Error) -> bool {
    use ErrorKind::{AddrNotAvailable, ConnectionRefused, NetworkUnreachable, NotFound};
    matches!(error.kind(), ConnectionRefused | NotFound | AddrNotAvailable | NetworkUnreachable)
        || Errno::from_io_error(error) == Some(Errno::AFNOSUPPORT)
}

/// Tries again while the SUT is not there yet.
fn persist<T>(patience: Duration, mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let deadline = Instant::now() + patience;

    loop {
        match attempt() {
            Err(error) if is_absent(&error) && Instant::now() < deadline && !interrupt::requested() => {
                std::thread::sleep(interrupt::POLL_INTERVAL);
            }
            result => return result,
        }
    }
}

fn connect(address: &str, tls: Option<Tls>, timeout: Duration) -> io::Result<Stream> {
    let address = address.trim().to_string();
    let attempt = interrupt::unless_requested(move || {
        let mut result = Err(io::Error::other("the name has no address"));
        for address in address.to_socket_addrs()? {
            // A refusal says more than that the next address is of a family that this machine lacks.
            result = result.or_else(|earlier| {
                TcpStream::connect_timeout(&address, timeout)
                    .map_err(|later| if earlier.kind() == ErrorKind::ConnectionRefused { earlier } else { later })
            });
        }
        let mut socket = result?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(timeout))?;
        socket.set_write_timeout(Some(timeout))?;
        let tls = tls.map(|tls| tls.shake_hands(&mut socket)).transpose()?;
        Stream::of_socket(socket.into(), tls)
    });
    attempt.ok_or(ErrorKind::Interrupted)?
}

fn connect_locally(path: &Path) -> io::Result<Stream> {
    let path = path.to_owned();
    let socket = interrupt::unless_requested(move || UnixStream::connect(path)).ok_or(ErrorKind::Interrupted)??;
    Stream::of_socket(socket.into(), None)
}

/// Raw, with 8 data bits, no parity, one stop bit and no flow control.
fn open_serial(device: &Path, baud: u32) -> io::Result<Stream> {
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
    let port = rustix::fs::open(device, flags, Mode::empty())?;
    let mut settings = termios::tcgetattr(&port)?;
    settings.make_raw();
    settings.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
    settings.control_modes -= ControlModes::CSTOPB | ControlModes::CRTSCTS;
    settings.input_modes -= InputModes::IXOFF;
    settings.set_speed(baud)?;
    termios::tcsetattr(&port, OptionalActions::Now, &settings)?;
    // What the device said before the test is no reply to anything.
    termios::tcflush(&port, QueueSelector::IFlush)?;
    Stream::new(port.try_clone()?, port, Peer::Device)
}
