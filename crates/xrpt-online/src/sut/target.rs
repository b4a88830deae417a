//! Where the SUT is, and how to get a fresh connection to it.

use std::ffi::OsString;

use super::channel::{Channel, Peer};
use super::json_lines::JsonLines;
use super::process::Process;
use super::{Adapter, Simulator, Timeouts};
use crate::Error;
use crate::spec::Spec;

/// The far end of a channel.
#[derive(Clone)]
pub(crate) enum Endpoint {
    Command(Vec<OsString>),
}

impl Endpoint {
    pub(super) fn open(&self, terminator: u8) -> Result<Channel, String> {
        match self {
            Self::Command(command) => Process::start(command)
                .and_then(|(process, output, input)| Channel::new(output, input, Peer::Process(process), terminator))
                .map_err(|error| format!("cannot start `{}`: {error}", command[0].display())),
        }
    }
}

pub(crate) enum Target {
    Simulator,
    JsonLines(Endpoint, Timeouts),
}

impl Target {
    pub(crate) fn connect<'a>(&'a self, spec: &'a Spec, seed: u64) -> Result<Box<dyn Adapter + 'a>, Error> {
        Ok(match self {
            Self::Simulator => Box::new(Simulator::new(&spec.stepper, seed)),
            Self::JsonLines(endpoint, timeouts) => {
                Box::new(JsonLines::new(endpoint.open(b'\n').map_err(Error::new)?, timeouts))
            }
        })
    }
}
