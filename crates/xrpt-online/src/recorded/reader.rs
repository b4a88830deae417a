//! Judges the entries of a log or a report, one after another.

use xrpt_source::Source;
use xrpt_zones::{Span, Time};

use super::record::{Record, error_at};
use crate::report::entry::{Entry, Stamp};
use crate::transcript::{Happening, Heard, Judged, Received, Transcript, said};
use crate::{Error, Message, typing};

/// Far beyond any run, and far below where sums of times could overflow.
const LATEST: Time = 1 << 52;

pub(super) struct Reader<'r, 'a> {
    pub(super) transcript: &'r mut Transcript<'a>,
    source: &'r Source,
    /// The request whose answer is still to come, with its time and its place.
    request: Option<(Request, [Time; 2], &'r str)>,
    /// Those that belong to that request, or to the next entry.
    events: Vec<(Heard, bool)>,
    /// The span of the last reset, until something else comes.
    reset: Option<Span>,
    /// It has had both its request and its reply.
    is_reset_answered: bool,
    is_opening: bool,
    /// The last time stamp that was a single number.
    latest: f64,
    pub(super) has_failed: bool,
    /// Why some steps could not be judged.
    pub(super) gap: Option<String>,
    is_in_gap: bool,
}

enum Request {
    Input(Message),
    Wait(Time),
}

impl<'r, 'a> Reader<'r, 'a> {
    pub(super) fn new(transcript: &'r mut Transcript<'a>, source: &'r Source) -> Self {
        let (request, events, reset) = (None, Vec::new(), None);
        Self {
            transcript,
            source,
            request,
            events,
            reset,
            is_reset_answered: false,
            is_opening: true,
            latest: 0.0,
            has_failed: false,
            gap: None,
            is_in_gap: false,
        }
    }

    pub(super) fn awaits_reply(&self) -> bool {
        matches!(self.request, Some((Request::Input(_), ..)))
    }

    /// Gives what the log lacks at its end.
    pub(super) fn finish(&mut self) -> Result<Option<String>, Error> {
        self.end_reset();
        Ok(match self.request.take() {
            Some((Request::Input(input), ..)) => Some(format!("the log ends before the reply to {input}")),
            Some((Request::Wait(_), ..)) => Some("the log ends before the answer to a wait".into()),
            None => self.unasked_events(true).map(|()| None)?,
        })
    }

    /// Each reset of a report counts. In a log, the protocol's request and reply look alike, and make one.
    pub(super) fn end_reset(&mut self) {
        self.is_reset_answered = false;
        match (self.reset.take(), std::mem::take(&mut self.is_opening)) {
            (Some(span), true) => self.transcript.open(span),
            (Some(span), false) => self.transcript.reset(span),
            (None, _) => {}
        }
    }

    fn span(&self, at: Option<Stamp>, place: &str) -> Result<[Time; 2], Error> {
        let (timing, model) = (self.transcript.trace.timing, self.transcript.spec.model);
        let now = self.reset.map_or(self.transcript.now(), |reset| reset.to);
        match at.map(Stamp::span).filter(|_| !timing.is_virtual) {
            Some([from, to]) if 0 <= from && from <= to && to <= LATEST => Ok([from, to]),
            Some(_) => Err(error_at(
                self.source,
                place,
                r#""at" is a time in milliseconds from 0 up, or the earliest and the latest"#,
            )),
            None if !timing.is_virtual && model.has_clocks() => {
                Err(error_at(self.source, place, r#"this entry has no number "at", though the log is in real time"#))
            }
            None => Ok([now; 2]),
        }
    }

    /// The length of the wait that has no answer yet, for an entry that stands for the whole wait.
    pub(super) fn take_wait(&mut self) -> Option<Time> {
        let Some((Request::Wait(asked), ..)) = self.request else { return None };
        self.request = None;
        Some(asked)
    }

    pub(super) fn read(&mut self, entry: Entry, place: &'r str) -> Result<(), Error> {
        let at = if entry.error.is_some() && entry.at.is_none() {
            [self.transcript.now(); 2]
        } else {
            self.span(entry.at, place)?
        };
        if self.is_reset_answered && self.transcript.spec.model.is_timed() {
            self.end_reset();
        }
        let stamp = entry.at.filter(|_| !self.transcript.trace.timing.is_virtual);
        let (connection, follows_reply) = (entry.connection.clone().filter(|_| stamp.is_some()), entry.follows_reply);
        let record = Record::try_from(entry).map_err(|problem| error_at(self.source, place, problem))?;
        if let Some(Stamp::Moment(moment)) = stamp {
            let had_failed = self.has_failed;
            self.pass_time(moment, at[0], &record, place)?;
            if self.has_failed && !had_failed {
                return Ok(());
            }
        }
        let is_timed = matches!(record, Record::Event(..) | Record::Wait(..) | Record::Waited(..));
        if is_timed && !self.transcript.spec.model.is_timed() {
            return Err(error_at(self.source, place, "the model has no events and no clocks"));
        }
        if let (Record::Reset, None) = (&record, &self.request) {
            // Events that come before the reply to a reset are dropped.
            if self.reset.is_none() {
                self.unasked_events(true)?;
            }
            self.events.clear();
            self.is_reset_answered = self.reset.is_some();
            self.reset = Some(Span { from: self.reset.map_or(at[0], |first| first.from.min(at[0])), to: at[1] });
            (self.has_failed, self.is_in_gap) = (false, false);
            return Ok(());
        }
        if let Record::Event(event, is_crossing) = record {
            self.is_opening &= self.reset.is_some();
            self.events.push((
                Heard { event: said(event), at, connection, follows_reply },
                is_crossing || self.request.is_some(),
            ));
            return Ok(());
        }
        self.end_reset();
        match (self.request.take(), record) {
            (Some((Request::Input(input), sent, place)), Record::Answer(answer)) => {
                self.step(input, answer, [sent[0], at[1]], place)
            }
            (Some((Request::Input(input), sent, place)), _) => {
                self.step(input, Err("the log has no reply to this input".into()), sent, place)
            }
            (Some((Request::Wait(asked), ..)), Record::Waited(None, waited))
            | (None, Record::Waited(Some(asked), waited)) => self.wait(asked, waited, at, place),
            (Some((_, _, place)), _) => Err(error_at(self.source, place, "the log has no answer to this wait")),
            (None, Record::Waited(None, waited)) => self.wait(*waited.as_ref().unwrap_or(&0), waited, at, place),
            (None, Record::Step(input, answer)) => {
                self.unasked_events(false).and_then(|()| self.step(input, answer, at, place))
            }
            (None, Record::Request(input)) => {
                self.unasked_events(true).map(|()| self.request = Some((Request::Input(input), at, place)))
            }
            (None, Record::Wait(asked)) => {
                self.request = Some((Request::Wait(asked), at, place));
                Ok(())
            }
            (None, Record::Answer(answer)) => {
                self.unasked_events(true)?;
                if !std::mem::replace(&mut self.has_failed, true) {
                    self.transcript.fail(answer.err().unwrap_or_else(|| "a reply that nobody asked for".into()));
                }
                Ok(())
            }
            (None, Record::Reset | Record::Event(..)) => Ok(()),
        }
    }

    /// A log with single time stamps has all that came, so nothing else did before `record`.
    fn pass_time(&mut self, stamp: f64, moment: Time, record: &Record, place: &str) -> Result<(), Error> {
        let (earlier, is_reset) = (std::mem::replace(&mut self.latest, stamp), matches!(record, Record::Reset));
        if stamp < earlier {
            let problem = format!("the time goes back here, from {earlier} to {stamp}");
            return if is_reset { Ok(()) } else { Err(error_at(self.source, place, problem)) };
        }
        if !self.transcript.spec.model.is_timed() || self.request.is_some() {
            return Ok(());
        }
        if self.is_opening && self.reset.is_none() {
            // With no reset to open it, the SUT may have started at any earlier moment.
            if !is_reset {
                self.reset = Some(Span { from: 0, to: moment });
                self.end_reset();
            }
        } else if matches!(record, Record::Request(_)) || (is_reset && self.reset.is_none()) {
            self.end_reset();
            self.unasked_events(true)?;
            let now = self.transcript.now();
            if now < moment {
                self.judge(Happening::wait([now, moment], Vec::new(), [moment; 2]))?;
            }
        }
        Ok(())
    }

    /// Each event that came by itself is a wait of its own. Unless `all`, those that cross the next step stay.
    fn unasked_events(&mut self, all: bool) -> Result<(), Error> {
        for (heard, _) in Vec::from_iter(self.events.extract_if(.., |own| all || !own.1)) {
            let now = self.transcript.now();
            let at = if self.transcript.trace.timing.is_virtual { [now; 2] } else { heard.at };
            self.judge(Happening {
                events: vec![Heard { at, ..heard }],
                ..Happening::wait([now.min(at[1]), at[1]], Vec::new(), at)
            })?;
        }
        Ok(())
    }

    fn wait(&mut self, asked: Time, waited: Result<Time, String>, at: [Time; 2], place: &str) -> Result<(), Error> {
        let (now, length) = (self.transcript.now(), *waited.as_ref().unwrap_or(&0));
        if !(0..=LATEST).contains(&asked) || !(0..=LATEST - now).contains(&length) {
            return Err(error_at(self.source, place, "a wait is a number of milliseconds"));
        }
        let is_virtual = self.transcript.trace.timing.is_virtual;
        let (began, span) = if is_virtual { (now, [now + length; 2]) } else { (at[1] - length, at) };
        let too_long = (is_virtual && length > asked)
            .then(|| format!("the SUT was asked to wait {asked} ms, and says that it waited {length}"));
        let stamped = |(own, _): (Heard, _)| Heard { at: if own.connection.is_some() { own.at } else { span }, ..own };
        let events = self.events.drain(..).map(stamped).collect();
        self.judge(Happening {
            events,
            error: waited.err().or(too_long),
            ..Happening::wait([began, began + asked], Vec::new(), span)
        })
    }

    fn step(&mut self, input: Message, answer: Received, span: [Time; 2], place: &str) -> Result<(), Error> {
        let (model, events) = (self.transcript.spec.model, self.events.drain(..).map(|own| own.0).collect());
        if self.has_failed || self.is_in_gap {
            return Ok(());
        }
        let stimulus = typing::stimulus(model, &mut self.transcript.trace.tokens, &input)
            .map_err(|problem| error_at(self.source, place, problem))?;
        let is_virtual = self.transcript.trace.timing.is_virtual;
        if is_virtual && !self.transcript.tester.allows(&stimulus) {
            let state = self.transcript.show_state();
            let problem = format!("the model does not allow the input {input} in {state}, so it cannot judge the rest");
            return Err(error_at(self.source, place, problem));
        }
        if !model.is_timed() {
            let judged = self.transcript.step(&stimulus, answer)?;
            self.note(&judged);
            return Ok(());
        }
        // A real step takes some time, in which it may turn out not to be legal.
        let span = if is_virtual { [self.transcript.now(); 2] } else { [span[0], span[1].max(span[0] + 1)] };
        self.judge(Happening { events, ..Happening::step(input, answer, span) })
    }

    fn judge(&mut self, happening: Happening) -> Result<(), Error> {
        if !self.has_failed && !self.is_in_gap {
            let judged = self.transcript.judge(happening)?;
            self.note(&judged);
        }
        Ok(())
    }

    fn note(&mut self, judged: &Judged) {
        (self.has_failed, self.is_in_gap) = (matches!(judged, Judged::Failed), matches!(judged, Judged::Unknown));
        if self.is_in_gap {
            let (step, why) = (self.transcript.trace.steps(), crate::run::why_unjudged(&self.transcript.tester));
            self.gap.get_or_insert(format!("from step {step} until the next reset, {why}"));
        }
    }
}
