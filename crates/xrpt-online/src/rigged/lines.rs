//! A conversation in lines, on one connection or several.

use std::time::{Duration, Instant};

use super::connection::{Allowance, Connection};
use super::reset::{cannot_reset, patience, run_command};
use crate::Message;
use crate::rig::{LineRig, Script};
use crate::sut::channel::Channel;
use crate::sut::stream::{LINGER, check_interrupt, wait_for_any};
use crate::sut::{Adapter, Arrived, Blameless, Endpoint, Parting, Sut, SutError, Tap, Timeouts};
use crate::text::clipped;

/// How long the SUT has to close its half of a connection. Until it has, an input on another could overtake the closing.
const CLOSING: Duration = Duration::from_secs(2);

pub(crate) struct RiggedLines<'a> {
    rig: &'a LineRig,
    endpoint: &'a Endpoint,
    timeouts: &'a Timeouts,
    connections: Vec<Connection<'a>>,
    /// Those of the last exchange.
    crossing: Vec<Arrived>,
    /// The connection of the last input.
    last: String,
    /// The opening reset is done.
    opened: bool,
    was_reached: bool,
    was_heard: bool,
    /// The last exchange did not end well, so the SUT is not waited for as long.
    broken: bool,
    tap: Tap,
}

/// `result`, with the connection's name in its fault.
fn on<T>(name: &str, result: Result<T, SutError>) -> Result<T, SutError> {
    result.map_err(|error| match name.is_empty() || error.is::<Blameless>() {
        true => error,
        false => format!("on connection `{}`: {error}", clipped(name)).into(),
    })
}

impl<'a> RiggedLines<'a> {
    pub(crate) fn new(rig: &'a LineRig, endpoint: &'a Endpoint, timeouts: &'a Timeouts) -> Self {
        Self {
            rig,
            endpoint,
            timeouts,
            connections: Vec::new(),
            crossing: Vec::new(),
            last: String::new(),
            opened: false,
            was_reached: false,
            was_heard: false,
            broken: false,
            tap: Tap::default(),
        }
    }

    /// Takes the connection out of the list, and opens it if it is not there.
    fn take(&mut self, name: &str) -> Result<Connection<'a>, SutError> {
        self.connections.retain(|own| !(own.is_done && own.name == name));
        if let Some(at) = self.connections.iter().position(|own| own.name == name) {
            return Ok(self.connections.remove(at));
        }
        let stream = self.endpoint.open(self.timeouts.opening(), patience(&self.rig.reset, self.timeouts));
        check_interrupt()?;
        let blame = |problem: String| -> SutError {
            if self.was_reached { problem.into() } else { Blameless::Unavailable(problem).into() }
        };
        let mut channel = Channel::new(stream.map_err(blame)?, self.rig.terminator);
        (channel.tap, self.was_reached) = (self.tap.on(name), true);
        channel.tap.note(|| "opened".into());
        let has_started = self.was_heard && !name.is_empty() && !matches!(self.endpoint, Endpoint::Program(_));
        let mut connection = Connection::new(self.rig, name, channel, has_started);
        let time = self.allowance(&connection, self.timeouts.usual());
        match connection.expect(&self.rig.greeting, time) {
            Ok(()) => Ok(connection),
            Err(fault) => {
                self.connections.push(connection);
                Err(if fault.is::<Blameless>() { fault } else { format!("in the greeting: {fault}").into() })
            }
        }
    }

    /// Does `talk` on a connection, and gathers the events that come meanwhile.
    fn with<T>(
        &mut self,
        name: &str,
        talk: impl FnOnce(&mut Connection<'a>, &Self) -> Result<T, SutError>,
    ) -> Result<T, SutError> {
        let mut connection = on(name, self.take(name))?;
        let result = talk(&mut connection, self);
        self.crossing.append(&mut connection.events);
        self.was_heard |= connection.is_heard;
        if !connection.is_closing || result.is_err() {
            self.connections.push(connection);
        }
        on(name, result)
    }

    fn allowance(&self, connection: &Connection, usual: Duration) -> Allowance {
        Allowance::from_now(if connection.is_heard { usual } else { usual.max(self.timeouts.opening()) })
    }

    /// A line counts as unasked only once the SUT has answered.
    fn is_watched(&self, connection: &Connection) -> bool {
        !connection.is_over && (connection.is_heard || self.rig.has_events())
    }

    /// Keeps the events that have come on the connection, if it is open.
    fn drain(&mut self, name: &str) -> Result<(), SutError> {
        if !self.connections.iter().any(|own| own.name == name && self.is_watched(own)) {
            return Ok(());
        }
        self.with(name, |connection, own| connection.drain(own.timeouts.usual(), false))
    }

    /// Keeps the events that come until the SUT has closed its half too. Anything else is outside the test.
    fn close(&self, connection: &mut Connection, follows_reply: bool) {
        connection.hang_up(false, CLOSING);
        let _ = connection.drain(self.timeouts.usual(), follows_reply);
    }

    fn perform(&mut self, script: &Script, input: &Message, may_be_silent: bool) -> Result<Option<Message>, SutError> {
        let ((name, lines), label) = (script.fill(input)?, input.label());
        self.broken = true;
        // Where events are listened for, that has just been done.
        let others =
            self.connections.iter().map(|own| own.name.clone()).filter(|own| *own == name || !self.rig.has_events());
        Vec::from_iter(others).iter().try_for_each(|name| self.drain(name))?;
        if script.opens && self.connections.iter().any(|own| own.name == name && !own.is_done) {
            self.with(&name, |connection, own| {
                own.close(connection, false);
                Ok(())
            })?;
        }
        self.last.clone_from(&name);
        let reply = self.with(&name, |connection, own| {
            let time = own.allowance(connection, own.timeouts.of_input(label));
            connection.is_closing = script.closes;
            connection.write(&lines, time)?;
            if script.closes && lines.is_empty() {
                connection.hang_up(false, CLOSING);
            }
            let reply = connection.reply(label, may_be_silent, time)?;
            if script.closes {
                own.close(connection, true);
            }
            Ok(reply)
        })?;
        self.broken = false;
        Ok(reply)
    }

    /// Closes the connections that `leaves` picks.
    fn part(&mut self, hurry: bool, linger: Duration, leaves: impl Fn(&Connection) -> bool) -> Parting {
        let mut all = Parting::default();
        for connection in self.connections.extract_if(.., |own| leaves(own)) {
            let (name, linger) = (connection.name.clone(), if connection.name.is_empty() { LINGER } else { linger });
            let Parting { surplus, stderr } = connection.part(hurry, linger);
            all.surplus = all.surplus.or(surplus.and_then(|fault| on::<()>(&name, Err(fault)).err()));
            all.stderr = format!("{}\n{stderr}", all.stderr).trim_matches('\n').into();
        }
        all
    }
}

impl Sut for RiggedLines<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        let (rig, reconnects) = (self.rig, self.rig.reconnects(self.endpoint));
        if self.opened && !rig.can_reset(self.endpoint) {
            return Err(cannot_reset());
        }
        self.broken = true;
        let parting = self.part(false, CLOSING, |own| reconnects || !own.name.is_empty() || own.is_over);
        parting.surplus.map_or(Ok(()), Err)?;
        if !self.connections.is_empty() {
            self.with("", |connection, own| connection.drain(own.timeouts.usual(), false))?;
            self.connections.retain(|own| !own.is_over);
        }
        run_command(&rig.reset, &self.endpoint.address(), self.timeouts)?;
        if rig.opens_at_reset() {
            self.with("", |_, _| Ok(()))?;
        }
        for (script, expected) in &rig.reset.steps {
            let (name, lines) = script.fill(&Message::new(""))?;
            self.with(&name, |connection, own| {
                connection.write(&lines, own.allowance(connection, own.timeouts.usual()))?;
                connection.expect(expected, own.allowance(connection, own.timeouts.usual()))
            })?;
        }
        (self.opened, self.broken) = (true, false);
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        self.exchange(input, &|| true)
    }
}

impl Adapter for RiggedLines<'_> {
    fn exchange(&mut self, input: &Message, may_be_silent: &dyn Fn() -> bool) -> Result<Option<Message>, SutError> {
        self.perform(self.rig.inputs.get(input.label()).ok_or("the rig has no such input")?, input, may_be_silent())
    }

    fn crossing(&mut self) -> Vec<Arrived> {
        std::mem::take(&mut self.crossing)
    }

    fn listen(&mut self, deadline: Instant) -> Result<Option<Arrived>, SutError> {
        loop {
            // One more look follows the deadline, in case it was the runner that was held up.
            let is_last = Instant::now() >= deadline;
            for at in 0..self.connections.len() {
                if !self.is_watched(&self.connections[at]) {
                    continue;
                }
                let connection = &mut self.connections[at];
                let event = connection.event(self.timeouts.usual());
                if let Some(event) = on(&connection.name, event)? {
                    let arrived = Arrived { follows_reply: connection.name == self.last, ..connection.arrived(event) };
                    // The others are next, so that a busy connection starves none.
                    self.connections.rotate_left(at + 1);
                    return Ok(Some(arrived));
                }
            }
            check_interrupt()?;
            if is_last {
                return Ok(None);
            }
            wait_for_any(self.connections.iter().filter(|own| self.is_watched(own)).map(Connection::stream), deadline);
        }
    }

    fn skew(&self) -> Option<Duration> {
        (self.rig.names_connections() && self.rig.has_events()).then_some(self.rig.silence)
    }

    fn silence(&self) -> Option<Duration> {
        Some(self.rig.silence)
    }

    fn reread(&mut self, input: &Message) -> Option<Result<Option<Message>, SutError>> {
        let event = self.connections.iter_mut().find(|own| own.name == self.last)?.doubtful.take()?;
        self.crossing.push(event);
        let time = Allowance::from_now(self.timeouts.of_input(input.label()));
        Some(self.with(&self.last.clone(), |connection, _| connection.reply(input.label(), false, time)))
    }

    fn tap(&mut self, tap: Tap) {
        self.tap = tap;
    }

    fn finish(&mut self) -> Parting {
        self.part(self.broken, LINGER, |_| true)
    }
}
