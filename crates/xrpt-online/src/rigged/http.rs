//! A conversation over HTTP.

use std::time::Duration;

use super::reset::{cannot_reset, patience, run_command};
use crate::Message;
use crate::rig::{Call, HttpRig};
use crate::sut::http::{Client, Response, Site};
use crate::sut::{Adapter, Blameless, Parting, Sut, SutError, Tap, Timeouts};

pub(crate) struct RiggedHttp<'a> {
    rig: &'a HttpRig,
    site: &'a Site,
    timeouts: &'a Timeouts,
    client: Client<'a>,
    /// The opening reset is done.
    opened: bool,
}

impl<'a> RiggedHttp<'a> {
    pub(crate) fn new(rig: &'a HttpRig, site: &'a Site, timeouts: &'a Timeouts) -> Self {
        Self { rig, site, timeouts, client: Client::new(site, timeouts, rig.keeps_alive), opened: false }
    }

    fn call(&mut self, call: &Call, input: &Message, timeout: Duration) -> Result<Response, SutError> {
        let request = call.fill(&self.site.url, input).map_err(Blameless::Unavailable)?;
        let timeout = if self.client.has_answered { timeout } else { timeout.max(self.timeouts.opening()) };
        self.client.browse(request, call.redirects(), timeout)
    }

    fn start_afresh(&mut self) -> Result<(), SutError> {
        let reset = &self.rig.reset;
        self.client.cookies.clear();
        if reset.reconnect == Some(true) {
            self.client.disconnect();
        }
        run_command(reset, self.site.url.as_str().trim_end_matches('/').as_ref(), self.timeouts)?;
        self.client.patience = patience(reset, self.timeouts);
        for step in &reset.steps {
            step.check(&self.call(&step.call, &Message::new(""), self.timeouts.usual())?)?;
        }
        Ok(())
    }
}

impl Sut for RiggedHttp<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        if std::mem::replace(&mut self.opened, true) && !self.rig.reset.is_given() {
            return Err(cannot_reset());
        }
        match self.start_afresh() {
            // A whole reset works from any state. This happens once, since no connection is kept after it.
            Err(error) if matches!(error.downcast_ref(), Some(Blameless::Unread)) => self.start_afresh(),
            result => result,
        }
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let call = self.rig.inputs.get(input.label()).ok_or("the rig has no such input")?;
        let response = self.call(call, input, self.timeouts.of_input(input.label()))?;
        Ok(self.rig.read(input.label(), &response, &self.client.tap)?)
    }
}

impl Adapter for RiggedHttp<'_> {
    fn tap(&mut self, tap: Tap) {
        self.client.tap = tap;
    }

    fn finish(&mut self) -> Parting {
        self.client.disconnect();
        Parting::default()
    }
}
