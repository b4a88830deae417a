//! The JSON-lines protocol over a channel.

use std::time::{Duration, Instant};

use xrpt_zones::Time;

use super::channel::Channel;
use super::stream::LINGER;
use super::{
    Adapter, Arrived, MOST_EVENTS, Parting, Sut, SutError, Tap, Timeouts, no_reply_within, protocol, too_many_events,
    unasked,
};
use crate::Message;
use crate::text::clipped;

pub(crate) struct JsonLines<'a> {
    channel: Channel,
    timeouts: &'a Timeouts,
    answered: bool,
    /// The SUT broke the protocol, so it is not waited for as long.
    broken: bool,
    /// Those before the last answer. `None` in a model without events.
    events: Option<Vec<Arrived>>,
}

impl<'a> JsonLines<'a> {
    pub(crate) fn new(channel: Channel, timeouts: &'a Timeouts, has_events: bool) -> Self {
        Self { channel, timeouts, answered: false, broken: false, events: has_events.then(Vec::new) }
    }

    fn ask<T>(&mut self, request: &str, timeout: Duration, read: fn(&str) -> Result<T, String>) -> Result<T, SutError> {
        self.broken = true;
        let reply = read(&self.exchange(request, timeout)?)?;
        (self.answered, self.broken) = (true, false);
        Ok(reply)
    }

    fn exchange(&mut self, request: &str, timeout: Duration) -> Result<String, SutError> {
        if self.answered
            && let Some(line) = self.next_answer(Instant::now())?
        {
            return Err(unasked(&line));
        }
        let deadline = Instant::now() + timeout;
        self.channel.write(format!("{request}\n").as_bytes(), deadline)?;
        self.next_answer(deadline)?.ok_or_else(|| {
            let advice = match self.channel.unfinished() {
                Some(start) => format!("; `{}` came without a line end", clipped(&start)),
                None if self.answered => String::new(),
                None => "; check that the SUT flushes each reply, or raise --start-timeout".into(),
            };
            format!("{}{advice}", no_reply_within(timeout)).into()
        })
    }

    /// The next line that is no event.
    fn next_answer(&mut self, deadline: Instant) -> Result<Option<String>, SutError> {
        while let Some(line) = self.next_line(deadline)? {
            let Some((events, event)) = self.events.as_mut().and_then(|own| Some((own, protocol::read_event(&line)?)))
            else {
                return Ok(Some(line));
            };
            events.push(Arrived::now(event?));
            if events.len() > MOST_EVENTS {
                return Err(too_many_events());
            }
        }
        Ok(None)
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
    fn tap(&mut self, tap: Tap) {
        self.channel.tap = tap;
    }

    fn crossing(&mut self) -> Vec<Arrived> {
        self.events.as_mut().map(std::mem::take).unwrap_or_default()
    }

    fn listen(&mut self, deadline: Instant) -> Result<Option<Arrived>, SutError> {
        let Some(line) = self.next_line(deadline)? else { return Ok(None) };
        let event = protocol::read_event(&line).filter(|_| self.events.is_some()).ok_or_else(|| unasked(&line))??;
        Ok(Some(Arrived::now(event)))
    }

    fn let_pass(&mut self, limit: Time) -> Result<(Vec<Message>, Time), SutError> {
        let waited = self.ask(&protocol::write_wait(limit), self.timeouts.usual(), protocol::read_waited)?;
        Ok((self.crossing().into_iter().map(|own| own.event).collect(), waited))
    }

    fn finish(&mut self) -> Parting {
        let (stderr, rest) = (self.channel.close(self.broken, LINGER), self.channel.rest());
        // Whatever else a program prints as it exits is outside the test.
        let is_reply = |line: &&str| protocol::read_output(line).is_ok() || protocol::read_reset(line).is_ok();
        Parting { surplus: rest.lines().find(is_reply).map(unasked), stderr }
    }
}
