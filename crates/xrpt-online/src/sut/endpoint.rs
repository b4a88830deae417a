//! The far end of a channel.

use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;
use rustix::termios::{self, ControlModes, InputModes, OptionalActions, QueueSelector};

use super::channel::{Channel, Peer};
use super::process::{Process, Program};
use crate::interrupt;

#[derive(Clone)]
pub(crate) enum Endpoint {
    Program(Program),
    /// `HOST:PORT`.
    Tcp(String),
    Serial {
        device: PathBuf,
        baud: u32,
    },
}

impl Endpoint {
    /// A refused connection is tried again for as long as `patience`.
    pub(crate) fn open(&self, terminator: u8, timeout: Duration, patience: Duration) -> Result<Channel, String> {
        match self {
            Self::Program(program) => Process::start(program.command())
                .and_then(|(process, output, input)| Channel::new(output, input, Peer::Process(process), terminator))
                .map_err(|error| format!("cannot start `{}`: {error}", program.name())),
            Self::Tcp(address) => persist(patience, || connect(address, timeout, terminator))
                .map_err(|error| format!("cannot connect to {address}: {error}")),
            Self::Serial { device, baud } => persist(patience, || open_serial(device, *baud, terminator))
                .map_err(|error| format!("cannot open {} as a serial device: {error}", device.display())),
        }
    }

    /// What a reset command is told of the endpoint.
    pub(crate) fn address(&self) -> std::ffi::OsString {
        match self {
            Self::Program(_) => "".into(),
            Self::Tcp(address) => address.into(),
            Self::Serial { device, .. } => device.into(),
        }
    }
}

/// Whether nothing answers at an address. A name such as `localhost` may end in one of a family that this machine lacks.
pub(crate) fn is_absent(error: &io::Error) -> bool {
    use ErrorKind::{AddrNotAvailable, ConnectionRefused, NetworkUnreachable, NotFound};
    matches!(error.kind(), ConnectionRefused | NotFound | AddrNotAvailable | NetworkUnreachable)
        || Errno::from_io_error(error) == Some(Errno::AFNOSUPPORT)
}

/// Tries again while the SUT is not there yet.
pub(crate) fn persist<T>(patience: Duration, mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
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

fn connect(address: &str, timeout: Duration, terminator: u8) -> io::Result<Channel> {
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
        result
    });
    let socket = attempt.ok_or(ErrorKind::Interrupted)??;
    socket.set_nodelay(true)?;
    Channel::new(socket.try_clone()?.into(), socket.try_clone()?.into(), Peer::Socket(socket), terminator)
}

/// Raw, with 8 data bits, no parity, one stop bit and no flow control.
fn open_serial(device: &Path, baud: u32, terminator: u8) -> io::Result<Channel> {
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
    Channel::new(port.try_clone()?, port, Peer::Device, terminator)
}
