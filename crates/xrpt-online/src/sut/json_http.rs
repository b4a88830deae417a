//! The protocol's messages as the bodies of HTTP POST requests and their responses.

use std::time::Duration;

use ureq_proto::http::{HeaderMap, HeaderValue, Method, header};
use url::Position;
use xrpt_zones::Time;

use super::http::{Client, Request, Site};
use super::{Adapter, Sut, SutError, Tap, Timeouts, protocol};
use crate::Message;
use crate::text::clipped;

pub(crate) struct JsonHttp<'a> {
    client: Client<'a>,
    site: &'a Site,
    timeouts: &'a Timeouts,
}

impl<'a> JsonHttp<'a> {
    pub(crate) fn new(site: &'a Site, timeouts: &'a Timeouts) -> Self {
        Self { client: Client::new(site, timeouts, false), site, timeouts }
    }

    fn post(&mut self, body: &str, timeout: Duration) -> Result<String, SutError> {
        let headers = HeaderMap::from_iter([(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))]);
        let target = self.site.url[Position::BeforePath..Position::AfterQuery].into();
        let response =
            self.client.send(Request { method: Method::POST, target, headers, body: Some(body.into()) }, timeout)?;
        if !(200..300).contains(&response.status) {
            let start = clipped(String::from_utf8_lossy(&response.body).trim());
            return Err(format!("HTTP status {}: `{start}`", response.status).into());
        }
        String::from_utf8(response.body).map_err(|_| "a reply that is not UTF-8".into())
    }
}

impl Sut for JsonHttp<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        let timeout = if self.client.has_answered { self.timeouts.usual() } else { self.timeouts.opening() };
        Ok(protocol::read_reset(&self.post(protocol::RESET, timeout)?)?)
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let reply = self.post(&protocol::write_input(input), self.timeouts.of_input(input.label()))?;
        Ok(protocol::read_output(&reply)?)
    }
}

impl Adapter for JsonHttp<'_> {
    fn tap(&mut self, tap: Tap) {
        self.client.tap = tap;
    }

    /// The body has a line for each event, and then the answer.
    fn let_pass(&mut self, limit: Time) -> Result<(Vec<Message>, Time), SutError> {
        let body = self.post(&protocol::write_wait(limit), self.timeouts.usual())?;
        let mut lines = body.lines().filter(|line| !protocol::trimmed(line).is_empty()).peekable();
        let events = std::iter::from_fn(|| {
            lines.next_if(|line| protocol::read_event(line).is_some()).and_then(protocol::read_event)
        });
        Ok((events.collect::<Result<_, _>>()?, protocol::read_waited(&String::from_iter(lines))?))
    }
}
