//! Where the SUT is, and how to get a fresh connection to it.

use xrpt_model::Model;
use xrpt_zones::Timing;

use crate::rig::{HttpRig, LineRig};
use crate::rigged::{Discreet, RiggedHttp, RiggedLines};
use crate::spec::Spec;
use crate::sut::channel::Channel;
use crate::sut::http::Site;
use crate::sut::json_http::JsonHttp;
use crate::sut::json_lines::JsonLines;
use crate::sut::{Adapter, Endpoint, Simulator, Timeouts};
use crate::{Error, secrets};

pub(crate) struct Target {
    pub(crate) way: Way,
    pub(crate) timeouts: Timeouts,
}

pub(crate) enum Way {
    Simulator,
    JsonLines(Endpoint),
    JsonHttp(Site),
    RiggedLines(LineRig, Endpoint),
    RiggedHttp(HttpRig, Site),
}

impl Target {
    pub(crate) fn connect<'a>(&'a self, spec: &'a Spec, seed: u64) -> Result<Box<dyn Adapter + 'a>, Error> {
        let timeouts = &self.timeouts;
        let adapter: Box<dyn Adapter> = match &self.way {
            Way::Simulator => Box::new(Simulator::new(spec, seed)),
            Way::JsonLines(endpoint) => {
                let stream =
                    endpoint.open(timeouts.opening(), timeouts.start.unwrap_or_default()).map_err(Error::new)?;
                Box::new(JsonLines::new(Channel::new(stream, b'\n'), timeouts, spec.model.has_events()))
            }
            Way::JsonHttp(site) => Box::new(JsonHttp::new(site, timeouts)),
            Way::RiggedLines(rig, endpoint) => Box::new(RiggedLines::new(rig, endpoint, timeouts)),
            Way::RiggedHttp(rig, site) => Box::new(RiggedHttp::new(rig, site, timeouts)),
        };
        Ok(if self.has_rig() && secrets::reach() > 0 { Box::new(Discreet::new(adapter, spec.model)) } else { adapter })
    }

    fn has_rig(&self) -> bool {
        matches!(self.way, Way::RiggedLines(..) | Way::RiggedHttp(..))
    }

    /// The error says why this way to the SUT cannot carry the model's events or waits.
    pub(crate) fn timing(&self, model: &Model, is_virtual: bool) -> Result<Timing, Error> {
        let adapter = "write an adapter that speaks JSON lines, and give it as `-- COMMAND`";
        match self.way {
            _ if !model.is_timed() => Ok(Timing::VIRTUAL),
            Way::Simulator => Ok(Timing::VIRTUAL),
            _ if is_virtual && self.has_rig() => {
                Err(Error::with_help("a rig file has no virtual time", "leave out --virtual-time"))
            }
            _ if is_virtual => Ok(Timing::VIRTUAL),
            Way::RiggedHttp(..) if model.has_events() => {
                Err(Error::with_help("the model has events, and an HTTP server only answers requests", adapter))
            }
            Way::JsonHttp(_) if model.has_events() => {
                Err(Error::with_help("the model has events, which --http carries only with --virtual-time", adapter))
            }
            _ => Ok(self.timeouts.timing()),
        }
    }

    pub(crate) fn can_reset(&self) -> bool {
        match &self.way {
            Way::RiggedLines(rig, endpoint) => rig.can_reset(endpoint),
            Way::RiggedHttp(rig, _) => rig.reset.is_given(),
            _ => true,
        }
    }
}
