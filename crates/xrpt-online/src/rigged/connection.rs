//! One connection of a line rig: from its lines to replies and events.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::Message;
use crate::rig::{Form, LineRig, Pattern, Reading};
use crate::sut::channel::Channel;
use crate::sut::stream::{Closed, Stream};
use crate::sut::{Arrived, MOST_EVENTS, Parting, SutError, no_reply_within, too_many_events, unasked};
use crate::text::{clipped, ruled_out};

/// In one reply or event.
const MOST_LINES: usize = 100_000;

pub(super) struct Connection<'a> {
    rig: &'a LineRig,
    /// Empty if it has none.
    pub(super) name: String,
    channel: Channel,
    /// Lines that were read for a longer form, and turned out to belong to what follows.
    unread: VecDeque<String>,
    /// Since the last request: how many lines `ignore` has dropped, and the last of them.
    ignored: (usize, String),
    /// Something has come, so the SUT has finished starting.
    pub(super) is_heard: bool,
    /// The rig closes it, so its end is no event and no fault.
    pub(super) is_closing: bool,
    has_hung_up: bool,
    /// Its end has been seen and dealt with.
    pub(super) is_over: bool,
    /// A form has said that it ends, so the next input opens another.
    pub(super) is_done: bool,
    /// The last reply, if it can be an event too.
    pub(super) doubtful: Option<Arrived>,
    /// Those that came while something else was awaited.
    pub(super) events: Vec<Arrived>,
}

/// The time for one exchange.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    timeout: Duration,
    deadline: Instant,
}

impl Allowance {
    pub(super) fn from_now(timeout: Duration) -> Self {
        Self { timeout, deadline: Instant::now() + timeout }
    }
}

impl<'a> Connection<'a> {
    pub(super) fn new(rig: &'a LineRig, name: &str, channel: Channel, is_heard: bool) -> Self {
        let (name, unread, ignored, events) = (name.into(), VecDeque::new(), Default::default(), Vec::new());
        Self {
            rig,
            name,
            channel,
            unread,
            ignored,
            is_heard,
            is_closing: false,
            has_hung_up: false,
            is_over: false,
            is_done: false,
            doubtful: None,
            events,
        }
    }

    pub(super) fn stream(&self) -> &Stream {
        &self.channel.stream
    }

    /// The next line that means something, or `None` at the deadline.
    fn next_line(&mut self, deadline: Instant, skip_blank: bool) -> Result<Option<String>, SutError> {
        if let Some(line) = std::iter::from_fn(|| self.unread.pop_front()).find(|line| !(skip_blank && line.is_empty()))
        {
            return Ok(Some(line));
        }
        let rig = self.rig;
        let line = self.channel.read_line(deadline, |line| {
            let is_noise = rig.is_noise(line, skip_blank);
            if is_noise && !rig.bare(line).is_empty() {
                self.ignored = (self.ignored.0 + 1, clipped(line));
            }
            is_noise
        })?;
        self.is_heard |= line.is_some();
        Ok(line.map(|line| rig.bare(&line).into()))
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
        self.channel.unfinished().filter(|start| !self.rig.bare(start).is_empty())
    }

    pub(super) fn write(&mut self, lines: &[String], time: Allowance) -> Result<(), SutError> {
        (self.ignored.0, self.doubtful) = (0, None);
        let text: String = lines.iter().flat_map(|line| [line.as_str(), &self.rig.line_ending]).collect();
        self.channel.write(text.as_bytes(), time.deadline)?;
        for sent in lines.iter().filter(|line| self.rig.echo && !line.trim().is_empty()) {
            self.expect_line(&|line| line == sent.trim(), &format!("the echo of `{}`", clipped(sent)), true, time)?;
        }
        Ok(())
    }

    pub(super) fn expect(&mut self, patterns: &[Pattern], time: Allowance) -> Result<(), SutError> {
        patterns
            .iter()
            .try_for_each(|own| self.expect_line(&|line| own.matches(line), &format!("`{own}`"), !own.is_blank(), time))
    }

    /// Events may come before it.
    fn expect_line(
        &mut self,
        fits: &dyn Fn(&str) -> bool,
        wanted: &str,
        skip_blank: bool,
        time: Allowance,
    ) -> Result<(), SutError> {
        loop {
            let line = self.next_line(time.deadline, skip_blank)?.ok_or_else(|| self.overdue(time.timeout))?;
            if fits(&line) {
                return Ok(());
            }
            let unexpected = format!("expected {wanted}, got `{}`", clipped(&line));
            self.unread.push_front(line);
            let event = self.event(time.timeout).ok().flatten().ok_or(unexpected)?;
            self.keep(event, false)?;
        }
    }

    fn keep(&mut self, event: Message, follows_reply: bool) -> Result<(), SutError> {
        self.events.push(Arrived { follows_reply, ..self.arrived(event) });
        if self.events.len() > MOST_EVENTS { Err(too_many_events()) } else { Ok(()) }
    }

    pub(super) fn arrived(&self, event: Message) -> Arrived {
        Arrived { connection: self.rig.names_connections().then(|| self.name.clone()), ..Arrived::now(event) }
    }

    fn may_be_event(&self, form: &Form) -> bool {
        form.is_event() && !(form.ends_with_closing() && (self.is_closing || self.is_over))
    }

    /// An event that has begun to come. Any other line is a fault.
    pub(super) fn event(&mut self, timeout: Duration) -> Result<Option<Message>, SutError> {
        let forms = Vec::from_iter(self.rig.forms.iter().filter(|form| self.may_be_event(form)));
        match self.read(&forms, false, false, Instant::now(), Allowance::from_now(timeout)) {
            // If that matters, the next input on it will show.
            Err(error) if error.is::<Closed>() && (self.is_over || !self.name.is_empty()) => {
                self.is_over = true;
                Ok(None)
            }
            reading => Ok(reading?.and_then(Reading::into_message)),
        }
    }

    /// Keeps all the events that have come.
    pub(super) fn drain(&mut self, timeout: Duration, follows_reply: bool) -> Result<(), SutError> {
        while let Some(event) = self.event(timeout)? {
            self.keep(event, follows_reply)?;
        }
        Ok(())
    }

    /// Keeps the events that come before it.
    pub(super) fn reply(
        &mut self,
        label: &str,
        may_be_silent: bool,
        time: Allowance,
    ) -> Result<Option<Message>, SutError> {
        let answers = || self.rig.forms.iter().filter(|form| form.may_answer(label));
        // A SUT that acknowledges where the model has no output owes that acknowledgement.
        let may_be_silent = may_be_silent && answers().all(Form::has_output);
        let may_be_empty =
            !may_be_silent && answers().any(|form| form.start(&self.name).is_some_and(|own| own.is_complete()));
        let until = if may_be_silent || may_be_empty { Instant::now() + self.rig.silence } else { time.deadline };
        loop {
            let forms =
                Vec::from_iter(self.rig.forms.iter().filter(|own| own.may_answer(label) || self.may_be_event(own)));
            match self.read(&forms, true, may_be_empty, until, time)? {
                Some(reading) if reading.form.may_answer(label) => {
                    let (may_be_event, reply) = (self.may_be_event(reading.form), reading.into_message());
                    self.doubtful = reply.clone().filter(|_| may_be_event).map(|event| self.arrived(event));
                    return Ok(reply);
                }
                Some(event) => event.into_message().map_or(Ok(()), |event| self.keep(event, false))?,
                None if may_be_silent || self.is_over => return Ok(None),
                None => return Err(self.overdue(time.timeout)),
            }
        }
    }

    /// Reads lines for as long as some form fits them and wants more. The longest complete form wins.
    /// `None` if no line has come by `until`, unless a reply `may_be_empty`.
    fn read(
        &mut self,
        forms: &[&'a Form],
        is_asked: bool,
        may_be_empty: bool,
        until: Instant,
        time: Allowance,
    ) -> Result<Option<Reading<'a>>, SutError> {
        let mut fitting = Vec::from_iter(forms.iter().filter_map(|form| form.start(&self.name)));
        let (mut lines, mut longest) = (Vec::new(), None);
        let problem = loop {
            let complete = fitting
                .iter()
                .find(|own| own.is_complete() && (!lines.is_empty() || (may_be_empty && !own.form.is_event())));
            let may_end = complete.is_some();
            longest = complete.map(|own| (own.clone(), lines.len())).or(longest);
            fitting.retain(Reading::wants_more);
            if may_end && fitting.is_empty() {
                break None;
            }
            if lines.len() >= MOST_LINES {
                return Err(format!("a reply of more than {MOST_LINES} lines").into());
            }
            let skip_blank = lines.is_empty() && !fitting.iter().any(Reading::wants_blank);
            let rest = if may_end { Instant::now() + self.rig.silence } else { time.deadline };
            let mut next = self.next_line(if lines.is_empty() { until } else { rest }, skip_blank);
            // Half a line is not silence.
            if matches!(next, Ok(None)) && (is_asked || !lines.is_empty()) && self.unfinished().is_some() {
                next = Ok(Some(self.next_line(time.deadline, skip_blank)?.ok_or_else(|| self.overdue(time.timeout))?));
            }
            let line = match next {
                Ok(Some(line)) => line,
                Ok(None) if may_end || lines.is_empty() => break None,
                Ok(None) => {
                    break Some(format!("the reply `{}` was never finished", clipped(&lines.join(" / "))).into());
                }
                Err(error) if !error.is::<Closed>() => return Err(error),
                Err(error) => {
                    let closing = fitting.into_iter().find_map(|mut own| own.take(None).is_ok().then_some(own));
                    let is_expected = closing.is_some() || (self.is_closing && lines.is_empty());
                    (self.is_over, self.is_done) = (self.is_over || is_expected, self.is_done || closing.is_some());
                    longest = closing.map(|own| (own, lines.len())).or(longest);
                    break (!is_expected && !may_end).then_some(error);
                }
            };
            let mut reasons = String::new();
            fitting
                .retain_mut(|own| own.take(Some(&line)).map_err(|why| reasons += &ruled_out(own.form, &why)).is_ok());
            lines.push(line);
            if fitting.is_empty() {
                break Some(self.unfit(&lines, is_asked, &reasons));
            }
        };
        // What follows a complete form can be the start of an event.
        if let Some(problem) = problem.filter(|_| longest.is_none() || !self.rig.has_events()) {
            return Err(problem);
        }
        let Some((reading, length)) = longest else { return Ok(None) };
        lines.drain(length..).rev().for_each(|line| self.unread.push_front(line));
        self.channel.tap.note(|| format!("fits {}", reading.form));
        Ok(Some(reading))
    }

    fn unfit(&self, lines: &[String], is_asked: bool, reasons: &str) -> SutError {
        let text = clipped(&lines.join(" / "));
        match (is_asked, self.rig.has_events()) {
            (true, _) => format!("the reply `{text}` matches no output of the rig{reasons}").into(),
            (false, true) => format!("`{text}` came unasked, and matches no event of the rig{reasons}").into(),
            (false, false) => unasked(&text),
        }
    }

    /// Closes our half, and waits up to `linger` for the SUT to close its own. Returns the end of its stderr.
    pub(super) fn hang_up(&mut self, hurry: bool, linger: Duration) -> String {
        self.is_closing = true;
        if !std::mem::replace(&mut self.has_hung_up, true) {
            self.channel.tap.note(|| "closing".into());
        }
        self.channel.close(hurry, linger)
    }

    pub(super) fn part(mut self, hurry: bool, linger: Duration) -> Parting {
        let stderr = self.hang_up(hurry, linger);
        // Whatever else a SUT says as it goes is outside the test, and a line of an event can look like any reply.
        let is_reply = |line: &&str| {
            let starts =
                |form: &Form| form.start(&self.name).is_some_and(|mut own| own.take(Some(self.rig.bare(line))).is_ok());
            !self.rig.has_events() && !self.rig.is_noise(line, true) && self.rig.forms.iter().any(starts)
        };
        let rest = self.channel.rest();
        Parting {
            surplus: rest.split(char::from(self.rig.terminator)).find(is_reply).map(|line| unasked(line.trim())),
            stderr,
        }
    }
}
