//! Where the SUT is, and how to get a fresh connection to it.

use crate::Error;
use crate::rig::Rig;
use crate::rigged::Rigged;
use crate::spec::Spec;
use crate::sut::http::Http;
use crate::sut::json_lines::JsonLines;
use crate::sut::{Adapter, Endpoint, Simulator, Timeouts};

pub(crate) enum Target {
    Simulator,
    JsonLines(Endpoint, Timeouts),
    Http(String, Timeouts),
    Rigged(Box<Rig>, Endpoint, Timeouts),
}

impl Target {
    pub(crate) fn connect<'a>(&'a self, spec: &'a Spec, seed: u64) -> Result<Box<dyn Adapter + 'a>, Error> {
        Ok(match self {
            Self::Simulator => Box::new(Simulator::new(&spec.stepper, seed)),
            Self::JsonLines(endpoint, timeouts) => {
                let channel = endpoint.open(b'\n', timeouts.opening(), timeouts.start.unwrap_or_default());
                Box::new(JsonLines::new(channel.map_err(Error::new)?, timeouts))
            }
            Self::Http(url, timeouts) => Box::new(Http::new(url, timeouts)),
            Self::Rigged(rig, endpoint, timeouts) => Box::new(Rigged::new(rig, endpoint, timeouts)),
        })
    }

    pub(crate) fn can_reset(&self) -> bool {
        !matches!(self, Self::Rigged(rig, endpoint, _) if !rig.can_reset(endpoint))
    }
}
