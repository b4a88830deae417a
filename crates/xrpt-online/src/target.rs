//! Where the SUT is, and how to get a fresh connection to it.

use xrpt_model::Model;
use xrpt_zones::Timing;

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
            Self::Simulator => Box::new(Simulator::new(spec, seed)),
            Self::JsonLines(endpoint, timeouts) => {
                let channel = endpoint.open(b'\n', timeouts.opening(), timeouts.start.unwrap_or_default());
                Box::new(JsonLines::new(channel.map_err(Error::new)?, timeouts, spec.model.has_events()))
            }
            Self::Http(url, timeouts) => Box::new(Http::new(url, timeouts)),
            Self::Rigged(rig, endpoint, timeouts) => Box::new(Rigged::new(rig, endpoint, timeouts)),
        })
    }

    /// The error says why this way to the SUT cannot carry the model's events or waits.
    pub(crate) fn timing(&self, model: &Model, is_virtual: bool) -> Result<Timing, Error> {
        let adapter = "write an adapter that speaks JSON lines, and give it as `-- COMMAND`";
        match self {
            _ if !model.is_timed() => Ok(Timing::VIRTUAL),
            Self::Simulator => Ok(Timing::VIRTUAL),
            Self::Rigged(..) if is_virtual => {
                Err(Error::with_help("a rig file has no virtual time", "leave out --virtual-time"))
            }
            Self::Rigged(..) if model.has_events() => {
                Err(Error::with_help("the model has events, which a rig file cannot describe", adapter))
            }
            _ if is_virtual => Ok(Timing::VIRTUAL),
            Self::Http(..) if model.has_events() => {
                Err(Error::with_help("the model has events, which --http carries only with --virtual-time", adapter))
            }
            Self::JsonLines(_, timeouts) | Self::Http(_, timeouts) | Self::Rigged(_, _, timeouts) => {
                Ok(timeouts.timing())
            }
        }
    }

    pub(crate) fn can_reset(&self) -> bool {
        !matches!(self, Self::Rigged(rig, endpoint, _) if !rig.can_reset(endpoint))
    }
}
