//! The JSON-lines protocol over a channel.

use std::time::{Duration, Instant};

use super::channel::Channel;
use super::{Adapter, Parting, Sut, SutError, Timeouts, no_reply_within, protocol, unasked};
use crate::Message;
use crate::text::clipped;

pub(crate) struct JsonLines<'a> {
    channel: Channel,
    timeouts: &'a Timeouts,
    answered: bool,
    /// The SUT broke the protocol, so it is not waited for as long.
    broken: bool,
}

impl<'a> JsonLines<'a> {
    pub(crate) fn new(channel: Channel, timeouts: &'a Timeouts) -> Self {
        Self { channel, timeouts, answered: false, broken: false }
    }

    fn ask<T>(&mut self, request: &str, timeout: Duration, read: fn(&str) -> Result<T, String>) -> Result<T, SutError> {
        self.broken = true;
        let reply = read(&self.exchange(request, timeout)?)?;
        (self.answered, self.broken) = (true, false);
        Ok(reply)
    }

    fn exchange(&mut self, request: &str, timeout: Duration) -> Result<String, SutError> {
        if self.answered
            && let Some(line) = self.next_line(Instant::now())?
        {
            return Err(unasked(&line));
        }
        let deadline = Instant::now() + timeout;
        self.channel.write(format!("{request}\n").as_bytes(), deadline)?;
        self.next_line(deadline)?.ok_or_else(|| {
            let advice = match self.channel.unfinished() {
                Some(start) => format!("; `{}` came without a line end", clipped(&start)),
                None if self.answered => String::new(),
                None => "; check that the SUT flushes each reply, or raise --start-timeout".into(),
            };
            format!("{}{advice}", no_reply_within(timeout)).into()
        })
    }

    fn next_line(&mut self, deadline: Instant) -> Result<Option<String>, SutError> {
        self.channel.read_line(deadline, |line| protocol::trimmed(line).is_empty())
    }
}

impl Sut for JsonLines<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        let timeout = if self.answered { self.timeouts.usual() } else { self.timeouts.opening() };
        self.ask(protocol::RESET, timeout, protocol::read_reset)
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        self.ask(&protocol::write_input(input), self.timeouts.of_input(input.label()), protocol::read_output)
    }
}

impl Adapter for JsonLines<'_> {
    fn finish(&mut self) -> Parting {
        let (rest, stderr) = self.channel.close(self.broken);
        // Whatever else a program prints as it exits is outside the test.
        let is_reply = |line: &&str| protocol::read_output(line).is_ok() || protocol::read_reset(line).is_ok();
        Parting { surplus: rest.lines().find(is_reply).map(unasked), stderr }
    }
}
