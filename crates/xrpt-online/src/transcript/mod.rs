//! A tester with a record of all that it has observed, and the words for what went wrong.

mod failure;
mod happening;
mod tape;
mod trace;
mod unexplained;

pub(crate) use failure::Failure;
pub(crate) use happening::{Happening, Heard, Said, message, said};
pub(crate) use trace::{Event, Exchange, Trace};
use unexplained::{Inquiry, present, show_explanation};
use xrpt_artifact::Taken;
use xrpt_model::{Stimulus, TransitionId, TrapId};
use xrpt_tester::{Settings, Status, Tester};
use xrpt_zones::{Knowledge, Observation, Span, Time, Timing};

use crate::spec::Spec;
use crate::tokens::Tokens;
use crate::{Error, Message, typing};

/// An output, silence, or what came instead of either.
pub(crate) type Received = Result<Option<Message>, String>;

/// How many of the last things seen a failure looks back on.
const REMEMBERED: usize = 32;

pub(crate) enum Judged {
    /// A step by one transition from a known state.
    Took(Taken),
    Fitted(Observation),
    /// Nothing can be judged until the next reset: the input may have become illegal, or the explanations are too many.
    Unknown,
    /// The trace holds the failure.
    Failed,
}

pub(crate) struct Transcript<'a> {
    pub(crate) spec: &'a Spec<'a>,
    pub(crate) tester: Tester<'a>,
    pub(crate) trace: Trace,
    earlier: Vec<Knowledge>,
}

impl<'a> Transcript<'a> {
    /// For inputs that the caller picks.
    pub(crate) fn new(spec: &'a Spec<'a>, timing: Timing) -> Self {
        Self::of_run(spec, Settings { timing, walk: Some(0), ..Settings::default() })
    }

    pub(crate) fn of_run(spec: &'a Spec<'a>, mut settings: Settings) -> Self {
        if !spec.model.is_timed() {
            settings.timing = Timing::VIRTUAL;
        }
        let mut tester = Tester::new(spec.artifact, &spec.stepper, settings);
        spec.waivers.iter().for_each(|(trap, reason)| tester.waive(*trap, reason));
        let mut trace = Trace::default();
        (trace.tokens, trace.timing) = (Tokens::new(spec.token_style, settings.options.seed), settings.timing);
        Self { spec, tester, trace, earlier: Vec::new() }
    }

    /// Each state that the SUT can be in.
    pub(crate) fn show_states(&self) -> Vec<String> {
        self.trace.tokens.show(self.spec.model, |show| match self.tester.belief() {
            Some(belief) => present(&belief.knowledge).iter().map(|own| show_explanation(show, own)).collect(),
            None => vec![show.state(self.tester.state())],
        })
    }

    pub(crate) fn show_state(&self) -> String {
        crate::text::clipped_list(self.show_states(), " or ")
    }

    /// How far the run has got, in milliseconds.
    pub(crate) fn now(&self) -> Time {
        self.tester.belief().map_or(0, |belief| belief.knowledge.now)
    }

    /// The opening reset, which the trace has no event for.
    pub(crate) fn open(&mut self, span: Span) {
        self.trace.opening = span;
        if self.spec.model.is_timed() {
            self.tester.observe(xrpt_tester::Event::Reset(span));
        }
    }

    pub(crate) fn reset(&mut self, span: Span) {
        self.tester.observe(xrpt_tester::Event::Reset(span));
        self.trace.push_reset(span);
        self.trace.tokens.reset();
        self.earlier.clear();
    }

    /// Judges the answer to a legal input that took no time.
    pub(crate) fn step(&mut self, stimulus: &Stimulus, answer: Received) -> Result<Judged, Error> {
        let (model, step) = (self.spec.model, self.trace.steps() + 1);
        let happening = |own: &Self, answer| {
            Happening::step(typing::input_message(model, &own.trace.tokens, stimulus), answer, [own.now(); 2])
        };
        if self.tester.belief().is_some() {
            return self.judge(happening(self, answer));
        }
        let reply = answer
            .as_ref()
            .map_err(String::clone)
            .and_then(|output| typing::reply(model, &mut self.trace.tokens, output.as_ref()));
        match self.tester.observe(xrpt_tester::Event::Answered(stimulus, reply.as_ref().ok())) {
            Status::Conforms(taken) => {
                self.trace.push_taken(&taken);
                Ok(Judged::Took(taken))
            }
            Status::Failed => {
                let failure = self.trace.tokens.show(model, |show| {
                    Failure::of_step(&self.spec.stepper, show, step, self.tester.state(), stimulus, &answer, &reply)
                });
                self.trace.push_failure(failure, Some(Exchange { stimulus: stimulus.clone(), answer }));
                Ok(Judged::Failed)
            }
            status => {
                let (stimulus, span) = (stimulus.clone(), Span::default());
                self.record(happening(self, answer), Observation::step(stimulus, reply.ok(), span), status)
            }
        }
    }

    /// Judges a wait, or the answer to an input that was legal when it was sent.
    pub(crate) fn judge(&mut self, happening: Happening) -> Result<Judged, Error> {
        let (observation, problem) = happening.typed(self.spec.model, &mut self.trace.tokens).map_err(Error::new)?;
        let status = self.tester.observe(xrpt_tester::Event::Observed(&observation));
        let Some(belief) = self.tester.belief().filter(|_| status == Status::Failed) else {
            return self.record(happening, observation, status);
        };
        let step = self.trace.steps() + u64::from(happening.input.is_some());
        let inquiry = Inquiry { rules: &belief.rules, tokens: &self.trace.tokens, earlier: &self.earlier, step };
        let failure = inquiry.failure(&belief.knowledge, &observation, problem);
        self.trace.push_happening(&happening);
        self.trace.push_failure(failure, None);
        Ok(Judged::Failed)
    }

    /// Whether judging it would not fail the SUT.
    pub(crate) fn fits(&mut self, happening: &Happening) -> bool {
        let typed = happening.typed(self.spec.model, &mut self.trace.tokens).ok();
        typed.zip(self.tester.belief()).is_none_or(|((observation, _), belief)| belief.fits(&observation))
    }

    /// As [`xrpt_tester::Belief::awaits_overtaken`].
    pub(crate) fn awaits_overtaken(&mut self, happening: &Happening, skew: Time) -> Option<Time> {
        let (observation, _) = happening.typed(self.spec.model, &mut self.trace.tokens).ok()?;
        self.tester.belief()?.awaits_overtaken(&observation, skew)
    }

    fn record(&mut self, mut happening: Happening, observation: Observation, status: Status) -> Result<Judged, Error> {
        let indices = |ids: &std::collections::BTreeSet<TransitionId>| ids.iter().map(|id| id.index()).collect();
        happening.transitions = if let Status::Fits(transitions) = &status {
            transitions.iter().map(indices).collect()
        } else {
            Vec::new()
        };
        self.trace.push_happening(&happening);
        match status {
            Status::Fits(_) => {
                self.earlier.drain(..self.earlier.len().saturating_sub(REMEMBERED));
                self.earlier.extend(self.tester.belief().map(|own| own.knowledge.about(&own.rules, &[])));
                Ok(Judged::Fitted(observation))
            }
            Status::RefutedProof(trap) => Err(self.refuted(trap)),
            Status::StopsTime => Err(Error::with_help(
                format!(
                    "the model stops time after step {}: from {} on, a silent move is always due",
                    self.trace.steps(),
                    self.show_state()
                ),
                "no SUT could go on from there; `xrpt-offline check` names the moves",
            )),
            _ => Ok(Judged::Unknown),
        }
    }

    fn refuted(&self, trap: TrapId) -> Error {
        let (name, step) = (&self.spec.goal.traps()[trap].name, self.trace.steps());
        let problem = format!("internal error: step {step} covered `{name}`, which the artifact calls unreachable");
        Error::with_help(problem, "a proof is wrong, so trust none in this artifact; please report this with the model")
    }

    /// Records a failure that answers no input: at a reset, or after the last step.
    pub(crate) fn fail(&mut self, cause: String) {
        let state = self.show_state();
        self.trace.push_failure(Failure::between_steps(self.trace.steps(), state, cause), None);
    }

    /// Judges `trace` again, and shows `visit` each of its events with what is known after it.
    pub(crate) fn retrace(spec: &'a Spec<'a>, trace: &Trace, mut visit: impl FnMut(&Event, &Self)) {
        let mut again = Self::new(spec, trace.timing);
        again.trace.tokens = trace.tokens.clone();
        again.open(trace.opening);
        for event in trace.events(spec.model) {
            match &event {
                Event::Reset(span) => again.reset(*span),
                Event::Took(taken) => {
                    let (stimulus, reply) = (taken.stimulus(spec.model), taken.reply(spec.model));
                    again.tester.observe(xrpt_tester::Event::Answered(&stimulus, Some(&reply)));
                }
                Event::Saw(happening) => drop(again.judge(happening.clone())),
                Event::Failed(..) => {}
            }
            visit(&event, &again);
        }
    }
}
