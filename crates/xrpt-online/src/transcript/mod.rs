//! A tester with a record of all that it has observed, and the words for what went wrong.

mod failure;
mod tape;
mod trace;

pub(crate) use failure::Failure;
pub(crate) use trace::{Event, Exchange, Trace};
use xrpt_artifact::Taken;
use xrpt_model::Stimulus;
use xrpt_tester::{Settings, Status, Tester};

use crate::spec::Spec;
use crate::tokens::Tokens;
use crate::{Error, Message, typing};

/// An output, silence, or what came instead of either.
pub(crate) type Received = Result<Option<Message>, String>;

pub(crate) struct Transcript<'a> {
    pub(crate) spec: &'a Spec<'a>,
    pub(crate) tester: Tester<'a>,
    pub(crate) trace: Trace,
}

impl<'a> Transcript<'a> {
    /// For inputs that the caller picks.
    pub(crate) fn new(spec: &'a Spec<'a>) -> Self {
        Self::of_run(spec, Settings::default())
    }

    pub(crate) fn of_run(spec: &'a Spec<'a>, settings: Settings) -> Self {
        let mut tester = Tester::new(spec.artifact, &spec.stepper, settings);
        spec.waivers.iter().for_each(|(trap, reason)| tester.waive(*trap, reason));
        let mut trace = Trace::default();
        trace.tokens = Tokens::new(spec.token_style, settings.options.seed);
        Self { spec, tester, trace }
    }

    pub(crate) fn show_state(&self) -> String {
        self.trace.tokens.show(self.spec.model, |show| show.state(self.tester.state()))
    }

    pub(crate) fn reset(&mut self) {
        self.tester.observe(xrpt_tester::Event::Reset);
        self.trace.push_reset();
    }

    /// Judges the answer to a legal input. `None` is a failure, which the trace then holds.
    pub(crate) fn step(&mut self, stimulus: &Stimulus, answer: Received) -> Result<Option<Taken>, Error> {
        let (model, goal, step) = (self.spec.model, self.spec.goal, self.trace.steps() + 1);
        let reply = answer
            .as_ref()
            .map_err(String::clone)
            .and_then(|output| typing::reply(model, &mut self.trace.tokens, output.as_ref()));
        match (self.tester.observe(xrpt_tester::Event::Answered(stimulus, reply.as_ref().ok())), &reply) {
            (Status::Conforms(taken), _) => {
                self.trace.push_taken(&taken);
                Ok(Some(taken))
            }
            (Status::Ambiguous(transitions), Ok(reply)) => {
                let names: Vec<_> = transitions.iter().map(|&id| model.transitions[id].name.as_str()).collect();
                let problem = format!("the model is ambiguous: `{}` each explain step {step}", names.join("` and `"));
                let (input, reply) = self.trace.tokens.show(model, |show| (show.stimulus(stimulus), show.reply(reply)));
                let seen = format!("in {}, {input} was answered with {reply}", self.show_state());
                Err(Error::with_help(problem, format!("{seen}; make their guards or their outputs differ")))
            }
            (Status::RefutedProof(trap), _) => {
                let name = &goal.traps()[trap].name;
                let problem =
                    format!("internal error: step {step} covered `{name}`, which the artifact calls unreachable");
                let help = "a proof is wrong, so trust none in this artifact; please report this with the model";
                Err(Error::with_help(problem, help))
            }
            _ => {
                let failure = self.trace.tokens.show(model, |show| {
                    Failure::of_step(&self.spec.stepper, show, step, self.tester.state(), stimulus, &answer, &reply)
                });
                self.trace.push_failure(failure, Some(Exchange { stimulus: stimulus.clone(), answer }));
                Ok(None)
            }
        }
    }

    /// Records a failure that answers no input: at a reset, or after the last step.
    pub(crate) fn fail(&mut self, cause: String) {
        let state = self.show_state();
        self.trace.push_failure(Failure::between_steps(self.trace.steps(), state, cause), None);
    }
}
