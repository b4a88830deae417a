//! A tester in conversation with a SUT. It holds the one real clock.

use std::time::{Duration, Instant};

use xrpt_model::Stimulus;
use xrpt_tester::Event;
use xrpt_zones::{Span, Time};

use crate::sut::{Adapter, Arrived, Blameless, SutError};
use crate::transcript::{Happening, Heard, Judged, Received, Transcript, said};
use crate::{Error, Message, interrupt, secrets, typing};

/// How often a wait in real time notes that nothing has come yet.
const LISTENING: Duration = Duration::from_millis(50);
/// The waits in a row in which a SUT in virtual time may do nothing and get nowhere.
const IDLE_WAITS: u32 = 1000;

/// Why a conversation cannot go on.
pub(crate) enum Halt {
    /// The trace holds the failure.
    Failed,
    Interrupted,
    Error(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// Follows a run as it happens.
pub(crate) trait Watcher {
    /// Comes after the opening reset.
    fn opened(&mut self, _: &Transcript) -> Result<(), Error> {
        Ok(())
    }

    /// Comes after each event of the trace.
    fn saw(&mut self, _: &Transcript) -> Result<(), Error> {
        Ok(())
    }
}

impl Watcher for () {}

pub(crate) struct Session<'s, 'a> {
    pub(crate) transcript: &'s mut Transcript<'a>,
    sut: &'s mut dyn Adapter,
    watcher: &'s mut dyn Watcher,
    opened: Instant,
    /// When the SUT last answered.
    answered: Instant,
    /// Whatever has not been read yet came after this moment.
    quiet: Time,
    idle_waits: u32,
    /// In real time, when the last input was answered, unless nothing can be judged since.
    last_reply: Option<Time>,
}

impl<'s, 'a> Session<'s, 'a> {
    /// Sends the opening reset.
    pub(crate) fn open(
        transcript: &'s mut Transcript<'a>,
        sut: &'s mut dyn Adapter,
        watcher: &'s mut dyn Watcher,
    ) -> Result<Self, Halt> {
        let (opened, answered) = (Instant::now(), Instant::now());
        let mut session =
            Self { transcript, sut, watcher, opened, answered, quiet: 0, idle_waits: 0, last_reply: None };
        let (answer, span) = session.ask_for_reset()?;
        session.transcript.open(span);
        session.watcher.opened(session.transcript)?;
        session.check_reset("the opening reset", answer)?;
        Ok(session)
    }

    fn is_virtual(&self) -> bool {
        self.transcript.trace.timing.is_virtual
    }

    /// The last whole millisecond of the run at `instant`, and the next.
    fn stamp(&self, instant: Instant) -> [Time; 2] {
        let before = instant.saturating_duration_since(self.opened).as_millis() as Time;
        if self.is_virtual() { [self.transcript.now(); 2] } else { [before, before + 1] }
    }

    /// Tells the tester what time it is.
    pub(crate) fn catch_up(&mut self) {
        if !self.is_virtual() {
            self.transcript.tester.observe(Event::Now(self.stamp(Instant::now())[0]));
        }
    }

    fn ask_for_reset(&mut self) -> Result<(Result<(), String>, Span), Halt> {
        self.quiet = self.stamp(Instant::now())[0];
        let answer = blame(self.sut.reset())?;
        self.sut.crossing();
        Ok((answer, Span { from: self.quiet, to: self.stamp(Instant::now())[1] }))
    }

    pub(crate) fn reset(&mut self) -> Result<(), Halt> {
        let (answer, span) = self.ask_for_reset()?;
        self.transcript.reset(span);
        self.last_reply = None;
        self.watcher.saw(self.transcript)?;
        self.check_reset("a reset", answer)
    }

    fn check_reset(&mut self, which: &str, answer: Result<(), String>) -> Result<(), Halt> {
        (self.transcript.trace.elapsed, self.answered) = (self.opened.elapsed(), Instant::now());
        let Err(cause) = answer else { return Ok(()) };
        self.transcript.fail(format!("at {which}: {cause}"));
        self.watcher.saw(self.transcript)?;
        Err(Halt::Failed)
    }

    /// `None` if it was not sent after all, because an event came first or the time for it is over, or if it may not have arrived and the
    /// SUT has been reset.
    pub(crate) fn send(&mut self, stimulus: &Stimulus) -> Result<Option<Judged>, Halt> {
        let model = self.transcript.spec.model;
        if interrupt::requested() {
            return Err(Halt::Interrupted);
        }
        self.catch_up();
        if !self.transcript.tester.allows(stimulus) {
            let state = self.transcript.show_state();
            let problem = format!("internal error: {stimulus:?} was proposed in {state}, where it is not legal");
            let error = Error::with_help(problem, "it was not sent; another --strategy may avoid this");
            return if self.is_virtual() { Err(error.into()) } else { Ok(None) };
        }
        if !self.is_virtual()
            && let Some(heard) = Some(self.listen(0)?).filter(|own| !own.events.is_empty() || own.error.is_some())
        {
            return self.judge_in_any_order(heard).map(|_| None);
        }
        if model.has_tokens() {
            self.transcript.trace.tokens.spell(model.input_fields(stimulus.input).tokens(&stimulus.params));
        }
        let (input, tester) =
            (typing::input_message(model, &self.transcript.trace.tokens, stimulus), &self.transcript.tester);
        let may_be_silent = || tester.may_be_silent(stimulus);
        // In a GraphWalker model, an input at a location is one edge.
        let edge = model.answering(tester.state().location, stimulus.input).first();
        let input = Message {
            vertex: edge.and_then(|&edge| model.transitions[edge].note("target")).map(String::from),
            ..input
        };
        let sent = Instant::now();
        let answer = match self.sut.exchange(&input, &may_be_silent) {
            Err(error) if matches!(error.downcast_ref(), Some(Blameless::Unread)) && tester.may_reset() => {
                return self.reset().map(|()| None);
            }
            answer => blame(answer)?,
        };
        let (crossing, from) = (self.sut.crossing(), self.stamp(sent)[0]);
        let decision = sent - std::mem::replace(&mut self.answered, Instant::now());
        self.transcript.trace.push_times(decision, self.answered - sent);
        if !model.is_timed() {
            return self.judged(|transcript| transcript.step(stimulus, answer)).map(Some);
        }
        let mut happening = self.step(&input, answer, from, Vec::new(), crossing);
        while self.sut.silence().is_some()
            && !self.transcript.fits(&happening)
            && let Some(answer) = self.sut.reread(&input)
        {
            // If no other reply comes, it was the reply after all.
            let (Ok(answer), crossing) = (blame(answer)?, self.sut.crossing()) else { break };
            self.answered = Instant::now();
            happening = self.step(&input, Ok(answer), from, happening.events, crossing);
        }
        self.last_reply = Some(happening.span[1]).filter(|_| !self.is_virtual());
        self.judge_in_any_order(happening).map(Some)
    }

    /// One that was sent at `from`, and has just been answered.
    fn step(
        &self,
        input: &Message,
        answer: Received,
        from: Time,
        mut events: Vec<Heard>,
        more: Vec<Arrived>,
    ) -> Happening {
        events.extend(more.into_iter().map(|own| self.heard(from, own)));
        Happening { events, ..Happening::step(input.clone(), answer, [from, self.stamp(self.answered)[1]]) }
    }

    /// Before a reset or the end, listens a little for an event that the last input should not have caused.
    pub(crate) fn linger(&mut self) -> Result<(), Halt> {
        let Some(margin) = self.transcript.tester.belief().map(|own| own.rules.timing.margin) else { return Ok(()) };
        let length = self.sut.silence().map_or(margin, |own| own.as_millis() as Time);
        while let Some(until) = self.last_reply.map(|reply| reply + length).filter(|&own| self.quiet < own)
            && self.transcript.spec.model.has_events()
            && self.transcript.now() < until + length
        {
            self.wait(until)?;
        }
        Ok(())
    }

    /// Leaves no trace, and drops the events that come meanwhile.
    pub(crate) fn send_unjudged(&mut self, stimulus: &Stimulus) -> Result<Received, Halt> {
        let input = typing::input_message(self.transcript.spec.model, &self.transcript.trace.tokens, stimulus);
        let answer = blame(self.sut.send(&input));
        self.sut.crossing();
        answer
    }

    /// `from` is when it had not come yet.
    fn heard(&self, from: Time, Arrived { event, at, connection, follows_reply }: Arrived) -> Heard {
        Heard { event: said(event), at: [from, self.stamp(at)[1]], connection, follows_reply }
    }

    /// On several connections, it first waits for the events that `happening` may have overtaken.
    fn judge_in_any_order(&mut self, mut happening: Happening) -> Result<Judged, Halt> {
        let is_orderly = happening.input.is_none() && (happening.events.is_empty() || happening.error.is_some());
        let (skew, mut fault) = (self.sut.skew().filter(|_| !is_orderly), None);
        while let Some(until) =
            skew.and_then(|own| self.transcript.awaits_overtaken(&happening, own.as_millis() as Time))
        {
            let more = self.listen(until)?;
            if more.events.is_empty() {
                fault = more.error.is_some().then_some(more);
                break;
            }
            if happening.input.is_none() {
                happening.span[1] = more.span[1];
            }
            happening.events.extend(more.events);
            if self.quiet >= until {
                break;
            }
        }
        if happening.input.is_none() {
            happening.events.iter_mut().for_each(|own| own.follows_reply = false);
        }
        match (self.judged(|transcript| transcript.judge(happening))?, fault) {
            (Judged::Fitted(_), Some(fault)) => self.judged(|transcript| transcript.judge(fault)),
            (judged, _) => Ok(judged),
        }
    }

    /// Until that moment, or the first event.
    pub(crate) fn wait(&mut self, until: Time) -> Result<Judged, Halt> {
        if interrupt::requested() {
            return Err(Halt::Interrupted);
        }
        let happening = if self.is_virtual() { self.let_pass(until)? } else { self.listen(until)? };
        self.answered = Instant::now();
        self.judge_in_any_order(happening)
    }

    fn let_pass(&mut self, until: Time) -> Result<Happening, Halt> {
        let (now, length) = (self.transcript.now(), (until - self.transcript.now()).max(0));
        let answer = blame(self.sut.let_pass(length))?.and_then(|(events, waited)| {
            self.idle_waits = if events.is_empty() && waited == 0 && length > 0 { self.idle_waits + 1 } else { 0 };
            match (0..=length).contains(&waited) {
                false => Err(format!("the SUT was asked to wait {length} ms, and says that it waited {waited}")),
                true if self.idle_waits > IDLE_WAITS => {
                    Err("the SUT's time does not move, though it sends no event".into())
                }
                true => Ok((events, waited)),
            }
        });
        Ok(match answer {
            Ok((events, waited)) => Happening::wait([now, now + length], events, [now + waited; 2]),
            Err(cause) => {
                Happening { error: Some(cause), ..Happening::wait([now, now + length], Vec::new(), [now; 2]) }
            }
        })
    }

    fn listen(&mut self, until: Time) -> Result<Happening, Halt> {
        let began = self.stamp(Instant::now())[0].max(self.transcript.now());
        let (asked, end) = ([began, until.max(began)], self.opened + Duration::from_millis(until.max(0) as u64));
        loop {
            // The last look comes after the end, in case it was the runner that was held up.
            let start = Instant::now();
            let heard = blame(self.sut.listen(end.clamp(start, start + LISTENING)))?;
            let span = [self.quiet, self.stamp(Instant::now())[1].max(began)];
            match heard {
                Err(cause) => return Ok(Happening { error: Some(cause), ..Happening::wait(asked, Vec::new(), span) }),
                Ok(Some(own)) => {
                    let events = vec![Heard { at: span, ..self.heard(self.quiet, own) }];
                    return Ok(Happening { events, ..Happening::wait(asked, Vec::new(), span) });
                }
                Ok(None) => self.quiet = self.stamp(start)[0],
            }
            if start >= end {
                return Ok(Happening::wait(asked, Vec::new(), [self.quiet, self.quiet.max(began)]));
            }
            if interrupt::requested() {
                return Err(Halt::Interrupted);
            }
        }
    }

    fn judged(&mut self, judge: impl FnOnce(&mut Transcript) -> Result<Judged, Error>) -> Result<Judged, Halt> {
        let covered = self.transcript.tester.coverage().covered_count();
        let (judged, trace) = (judge(self.transcript)?, &mut self.transcript.trace);
        trace.elapsed = self.opened.elapsed();
        if self.transcript.tester.coverage().covered_count() > covered {
            let step = trace.steps();
            trace.gains.pop_if(|last| last.0 == step);
            trace.gains.push((step, trace.elapsed));
        }
        self.last_reply.take_if(|_| matches!(judged, Judged::Unknown));
        self.watcher.saw(self.transcript)?;
        if matches!(judged, Judged::Failed) { Err(Halt::Failed) } else { Ok(judged) }
    }
}

/// Why a conversation ended early, unless by a failure.
pub(crate) fn reason_to_stop(end: Result<Option<String>, Halt>) -> Result<Option<String>, Error> {
    match end {
        Ok(stopped) => Ok(stopped),
        Err(Halt::Failed) => Ok(None),
        Err(Halt::Interrupted) => Ok(Some("interrupted".into())),
        Err(Halt::Error(error)) => Err(error),
    }
}

/// Takes leave of the SUT, which fails if it had more to say. Returns the end of its stderr.
pub(crate) fn part(
    transcript: &mut Transcript,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<String, Error> {
    // After an interrupt, the last request may still be open.
    let settled = !transcript.trace.failed() && !interrupt::requested();
    let parting = sut.finish();
    if let Some(fault) = parting.surplus.filter(|_| settled) {
        transcript.fail(fault.to_string());
        watcher.saw(transcript)?;
    }
    Ok(parting.stderr)
}

/// Separates the SUT's faults from the troubles that are not its own.
fn blame<T>(result: Result<T, SutError>) -> Result<Result<T, String>, Halt> {
    let error = match result {
        Ok(value) => return Ok(Ok(value)),
        Err(error) => error,
    };
    match error.downcast_ref() {
        Some(Blameless::Interrupted) => Err(Halt::Interrupted),
        Some(problem) => Err(Error::new(secrets::hidden(&problem.to_string())).into()),
        // The signal that stops the runner often stops the SUT as well.
        None if interrupt::requested() => Err(Halt::Interrupted),
        None => Ok(Err(secrets::hidden(&error.to_string()).into())),
    }
}
