//! Speaks a SUT's own text protocol, as a rig file describes it.

use std::time::{Duration, Instant};

use crate::Message;
use crate::rig::{Form, Pattern, Rig};
use crate::sut::channel::{Channel, check_interrupt};
use crate::sut::process::Process;
use crate::sut::{Adapter, Blameless, Endpoint, Parting, Sut, SutError, Timeouts, no_reply_within, unasked};
use crate::text::clipped;

pub(crate) struct Rigged<'a> {
    rig: &'a Rig,
    endpoint: &'a Endpoint,
    timeouts: &'a Timeouts,
    channel: Option<Channel>,
    /// The opening reset is done.
    opened: bool,
    /// Something has come on this connection, so the SUT has finished starting.
    heard: bool,
    /// The last exchange did not end well, so the SUT is not waited for as long.
    broken: bool,
    /// Since the last request: how many lines `ignore` has dropped, and the last of them.
    ignored: (usize, String),
}

impl<'a> Rigged<'a> {
    pub(crate) fn new(rig: &'a Rig, endpoint: &'a Endpoint, timeouts: &'a Timeouts) -> Self {
        Self {
            rig,
            endpoint,
            timeouts,
            channel: None,
            opened: false,
            heard: false,
            broken: false,
            ignored: Default::default(),
        }
    }

    fn connect(&mut self) -> Result<(), SutError> {
        // A reset command may have restarted the SUT, which then needs a moment.
        let restart = self.rig.reset.command.as_ref().map(|_| self.timeouts.usual());
        let patience = self.timeouts.start.or(restart).unwrap_or_default();
        let channel = self.endpoint.open(self.rig.terminator, self.timeouts.opening(), patience);
        self.channel = Some(channel.map_err(|problem| -> SutError {
            if self.opened { problem.into() } else { Blameless::Unavailable(problem).into() }
        })?);
        self.heard = false;
        self.expect(&self.rig.greeting).map_err(|fault| format!("in the greeting: {fault}").into())
    }

    fn allowance(&self, usual: Duration) -> Duration {
        if self.heard { usual } else { usual.max(self.timeouts.opening()) }
    }

    /// The next line that means something, or `None` at the deadline.
    fn next_line(&mut self, deadline: Instant, skip_blank: bool) -> Result<Option<String>, SutError> {
        let (rig, channel) = (self.rig, self.channel.as_mut().ok_or("the SUT is not connected")?);
        let line = channel.read_line(deadline, |line| {
            let is_noise = rig.is_noise(line, skip_blank);
            if is_noise && !rig.bare(line).is_empty() {
                self.ignored = (self.ignored.0 + 1, clipped(line));
            }
            is_noise
        })?;
        self.heard |= line.is_some();
        Ok(line.map(|line| rig.bare(&line).into()))
    }

    fn expect(&mut self, patterns: &[Pattern]) -> Result<(), SutError> {
        let timeout = self.allowance(self.timeouts.usual());
        let deadline = Instant::now() + timeout;
        for pattern in patterns {
            let line = self.next_line(deadline, !pattern.is_blank())?.ok_or_else(|| self.overdue(timeout))?;
            if !pattern.matches(&line) {
                return Err(format!("expected `{pattern}`, got `{}`", clipped(&line)).into());
            }
        }
        Ok(())
    }

    fn overdue(&self, timeout: Duration) -> SutError {
        let mut message = no_reply_within(timeout).to_string();
        if let Some(start) = self.unfinished() {
            message += &format!("; `{}` came without a line end", clipped(&start));
        }
        if let (count @ 1.., last) = &self.ignored {
            message += &format!("; `ignore` dropped {}, the last being `{last}`", xrpt_model::counted(count, "line"));
        }
        message.into()
    }

    /// The start of a line that is on its way, unless it is only a prompt.
    fn unfinished(&self) -> Option<String> {
        self.channel.as_ref()?.unfinished().filter(|start| !self.rig.bare(start).is_empty())
    }

    fn check_quiet(&mut self) -> Result<(), SutError> {
        self.next_line(Instant::now(), true)?.map_or(Ok(()), |line| Err(unasked(&line)))
    }

    fn write(&mut self, lines: &[String], timeout: Duration) -> Result<(), SutError> {
        let deadline = Instant::now() + timeout;
        self.ignored.0 = 0;
        let text: String = lines.iter().flat_map(|line| [line.as_str(), &self.rig.line_ending]).collect();
        self.channel.as_mut().ok_or("the SUT is not connected")?.write(text.as_bytes(), deadline)?;
        for sent in lines.iter().filter(|line| self.rig.echo && !line.trim().is_empty()) {
            let echo = self.next_line(deadline, true)?.ok_or_else(|| self.overdue(timeout))?;
            if echo != sent.trim() {
                return Err(format!("expected the echo of `{}`, got `{}`", clipped(sent), clipped(&echo)).into());
            }
        }
        Ok(())
    }

    fn close(&mut self, hurry: bool) -> Parting {
        let Some(channel) = &mut self.channel else { return Parting::default() };
        let (rest, stderr) = channel.close(hurry);
        // Whatever else a SUT says as it goes is outside the test.
        let is_reply = |line: &&str| {
            !self.rig.is_noise(line, true)
                && self.rig.forms.iter().any(|form| form.lines[0].matches(self.rig.bare(line)))
        };
        let surplus = rest.split(char::from(self.rig.terminator)).find(is_reply).map(|line| unasked(line.trim()));
        Parting { surplus, stderr }
    }

    /// Reads lines for as long as some form fits them and wants more. The longest complete form wins.
    fn read_reply(&mut self, label: &str, timeout: Duration, may_be_silent: bool) -> Result<Option<Message>, SutError> {
        let (rig, deadline) = (self.rig, Instant::now() + timeout);
        let mut fitting: Vec<&Form> = rig.forms.iter().filter(|form| form.may_answer(label)).collect();
        // A SUT that acknowledges where the model has no output owes that acknowledgement.
        let may_be_silent = may_be_silent && fitting.iter().all(|form| form.has_output());
        let mut lines: Vec<String> = Vec::new();
        loop {
            let complete = fitting.iter().copied().find(|form| form.lines.len() == lines.len());
            fitting.retain(|form| form.lines.len() > lines.len());
            let may_end = complete.is_some() || (lines.is_empty() && may_be_silent);
            let mut line = None;
            if !(complete.is_some() && fitting.is_empty()) {
                let skip_blank = !fitting.iter().any(|form| form.lines[lines.len()].is_blank()) && lines.is_empty();
                line = self.next_line(if may_end { Instant::now() + rig.silence } else { deadline }, skip_blank)?;
                // Half a line is not silence.
                if line.is_none() && self.unfinished().is_some() {
                    line = Some(self.next_line(deadline, skip_blank)?.ok_or_else(|| self.overdue(timeout))?);
                }
            }
            let Some(line) = line else {
                return match complete {
                    Some(form) => Ok(form.read(&lines)),
                    None if may_end => Ok(None),
                    None if lines.is_empty() => Err(self.overdue(timeout)),
                    None => Err(format!("the reply `{}` was never finished", clipped(&lines.join(" / "))).into()),
                };
            };
            fitting.retain(|form| form.lines[lines.len()].matches(&line));
            lines.push(line);
            if fitting.is_empty() {
                return Err(format!("the reply `{}` matches no output of the rig", clipped(&lines.join(" / "))).into());
            }
        }
    }
}

impl Sut for Rigged<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        let reset = &self.rig.reset;
        if self.opened && !self.rig.can_reset(self.endpoint) {
            return Err(Blameless::Unavailable("a reset is needed, and the rig file has no [reset]".into()).into());
        }
        self.broken = true;
        if self.opened && self.rig.reconnects(self.endpoint) {
            let surplus = self.close(false).surplus;
            surplus.map_or(Ok(()), Err)?;
            self.channel = None;
        } else if self.opened {
            self.check_quiet()?;
        }
        if let Some(program) = &reset.command {
            let mut command = program.command();
            command.env("XRPT_ADDRESS", self.endpoint.address());
            let result = Process::run(command, self.timeouts.opening());
            check_interrupt()?;
            result.map_err(|problem| {
                Blameless::Unavailable(format!("the reset command `{}` {problem}", program.name()))
            })?;
        }
        if self.channel.is_none() {
            self.connect()?;
        }
        for step in &reset.steps {
            let lines = self.rig.lines(&step.send, &Message::new(""))?;
            self.write(&lines, self.allowance(self.timeouts.usual()))?;
            self.expect(&step.expect)?;
        }
        (self.opened, self.broken) = (true, false);
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        self.exchange(input, &|| true)
    }
}

impl Adapter for Rigged<'_> {
    fn exchange(&mut self, input: &Message, may_be_silent: &dyn Fn() -> bool) -> Result<Option<Message>, SutError> {
        let request = self.rig.inputs.get(input.label()).ok_or("the rig has no such input")?;
        let timeout = self.allowance(self.timeouts.of_input(input.label()));
        let lines = self.rig.lines(request, input)?;
        self.broken = true;
        if self.heard {
            self.check_quiet()?;
        }
        self.write(&lines, timeout)?;
        let reply = self.read_reply(input.label(), timeout, may_be_silent())?;
        self.broken = false;
        Ok(reply)
    }

    fn listen(&mut self, deadline: Instant) -> Result<Option<Message>, SutError> {
        // As before an input, a line counts as unasked only once the SUT has answered.
        if !self.heard {
            return self.next_event(deadline.saturating_duration_since(Instant::now()));
        }
        self.next_line(deadline, true)?.map_or(Ok(None), |line| Err(unasked(&line)))
    }

    fn finish(&mut self) -> Parting {
        self.close(self.broken)
    }
}
