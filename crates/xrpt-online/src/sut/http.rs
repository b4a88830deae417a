//! The protocol's messages as the bodies of HTTP POST requests and their responses.

use std::io::{self, ErrorKind};
use std::time::Duration;

use ureq::Agent;
use xrpt_zones::Time;

use super::channel::LONGEST_LINE;
use super::endpoint::{is_absent, persist};
use super::{Adapter, Blameless, Sut, SutError, Timeouts, no_reply_within, protocol};
use crate::text::clipped;
use crate::{Message, interrupt};

pub(crate) struct Http<'a> {
    agent: Agent,
    url: &'a str,
    timeouts: &'a Timeouts,
    answered: bool,
}

impl<'a> Http<'a> {
    pub(crate) fn new(url: &'a str, timeouts: &'a Timeouts) -> Self {
        // Requests go to the given address and nowhere else. Each has its own connection: a server that drops an
        // idle one just as it is used again would otherwise look as if it had died.
        let config = Agent::config_builder().proxy(None).max_redirects(0).max_idle_connections(0);
        Self { agent: config.http_status_as_error(false).build().into(), url, timeouts, answered: false }
    }

    fn post(&mut self, body: &str, timeout: Duration) -> Result<String, SutError> {
        let patience = self.timeouts.start.filter(|_| !self.answered).unwrap_or_default();
        let (status, bytes) =
            persist(patience, || self.attempt(body.into(), timeout)).map_err(|error| match error.kind() {
                ErrorKind::Interrupted => Blameless::Interrupted.into(),
                ErrorKind::TimedOut => no_reply_within(timeout),
                kind if !self.answered
                    && (is_absent(&error) || matches!(kind, ErrorKind::HostUnreachable | ErrorKind::InvalidInput)) =>
                {
                    Blameless::Unavailable(format!("cannot connect to {}: {error}", self.url)).into()
                }
                _ => SutError::from(format!("the HTTP request failed: {error}")),
            })?;
        self.answered = true;
        if !(200..300).contains(&status) {
            return Err(format!("HTTP status {status}: `{}`", clipped(String::from_utf8_lossy(&bytes).trim())).into());
        }
        String::from_utf8(bytes).map_err(|_| "a reply that is not UTF-8".into())
    }

    fn attempt(&self, body: String, timeout: Duration) -> io::Result<(u16, Vec<u8>)> {
        let request = self.agent.post(self.url).content_type("application/json").header("Connection", "close");
        let request = request.config().timeout_global(Some(timeout)).build();
        let exchange = move || {
            let mut response = request.send(body)?;
            let bytes = response.body_mut().with_config().limit(LONGEST_LINE as u64).read_to_vec()?;
            Ok((response.status().as_u16(), bytes))
        };
        interrupt::unless_requested(exchange).ok_or(ErrorKind::Interrupted)?.map_err(|error| match error {
            ureq::Error::Timeout(_) => ErrorKind::TimedOut.into(),
            // A failed name look-up has no error number.
            ureq::Error::Io(error) if error.to_string().contains("lookup") => {
                io::Error::new(ErrorKind::HostUnreachable, error)
            }
            ureq::Error::Io(error) => error,
            ureq::Error::HostNotFound | ureq::Error::ConnectionFailed => {
                io::Error::new(ErrorKind::HostUnreachable, error)
            }
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => io::Error::new(ErrorKind::InvalidInput, error),
            error => io::Error::other(error),
        })
    }
}

impl Sut for Http<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        let timeout = if self.answered { self.timeouts.usual() } else { self.timeouts.opening() };
        Ok(protocol::read_reset(&self.post(protocol::RESET, timeout)?)?)
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let reply = self.post(&protocol::write_input(input), self.timeouts.of_input(input.label()))?;
        Ok(protocol::read_output(&reply)?)
    }
}

impl Adapter for Http<'_> {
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
