//! Judges replies by the model and marks traps. Every verdict comes from here, and nothing here does I/O.

mod coverage;
mod failure;
mod tape;
mod trace;

pub(crate) use coverage::{Coverage, Status};
pub(crate) use failure::Failure;
pub(crate) use trace::{Event, Exchange, Trace};
use xrpt_artifact::Taken;
use xrpt_model::{History, Scope, State, Stimulus};
use xrpt_plan::Situation;
use xrpt_plan::mutation::{MutantTracker, Observed};

use crate::spec::Spec;
use crate::{Error, Message, typing};

/// An output, silence, or what came instead of either.
pub(crate) type Answer = Result<Option<Message>, String>;

pub(crate) struct Judge<'a> {
    pub(crate) spec: &'a Spec<'a>,
    pub(crate) coverage: Coverage,
    pub(crate) trace: Trace,
    state: State,
    history: History,
    mutants: Option<MutantTracker<'a>>,
    /// The last step that covered a trap for the first time.
    pub(crate) last_gain: u64,
}

impl<'a> Judge<'a> {
    /// Starts in the initial state, as after the opening reset.
    pub(crate) fn new(spec: &'a Spec<'a>) -> Self {
        let (mut coverage, state) = (Coverage::new(spec.artifact), spec.model.initial_state());
        spec.waivers.iter().for_each(|(trap, reason)| coverage.waive(*trap, reason));
        let mutants = MutantTracker::new(&spec.stepper, spec.goal);
        Self { spec, coverage, trace: Trace::default(), state, history: History::START, mutants, last_gain: 0 }
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn situation(&self) -> Situation<'_> {
        Situation {
            state: &self.state,
            history: &self.history,
            wanted: self.coverage.wanted(),
            mutants: self.mutants.as_ref(),
        }
    }

    pub(crate) fn allows(&self, stimulus: &Stimulus) -> bool {
        self.spec.stepper.is_legal(&self.state, stimulus)
    }

    pub(crate) fn reset(&mut self) {
        (self.state, self.history) = (self.spec.model.initial_state(), History::START);
        self.mutants.iter_mut().for_each(MutantTracker::reset);
        self.trace.push_reset();
    }

    /// Judges the answer to a legal input. `None` is a failure, which the trace then holds.
    pub(crate) fn step(&mut self, stimulus: &Stimulus, answer: Answer) -> Result<Option<Taken>, Error> {
        let Spec { model, goal, .. } = *self.spec;
        let reply = answer.as_ref().map_err(String::clone).and_then(|output| typing::reply(model, output.as_ref()));
        let mut fits = reply.as_ref().map_or(Vec::new(), |reply| model.explain(&self.state, stimulus, reply));
        let step = self.trace.steps() + 1;
        let (reply, (transition, after)) = match reply {
            Ok(reply) if fits.len() == 1 => (reply, fits.swap_remove(0)),
            Ok(reply) if fits.len() > 1 => {
                let names: Vec<_> = fits.iter().map(|(id, _)| model.transitions[*id].name.as_str()).collect();
                let problem = format!("the model is ambiguous: `{}` each explain step {step}", names.join("` and `"));
                let (state, input) = (model.show_state(&self.state), model.show_stimulus(stimulus));
                let seen = format!("in {state}, {input} was answered with {}", model.show_reply(&reply));
                return Err(Error::with_help(problem, format!("{seen}; make their guards or their outputs differ")));
            }
            reply => {
                let failure = Failure::of_step(self.spec, step, &self.state, stimulus, &answer, &reply);
                self.trace.push_failure(failure, Some(Exchange { stimulus: stimulus.clone(), answer }));
                return Ok(None);
            }
        };
        let scope = Scope::new(&self.state.values, &stimulus.params, &reply.params).with_history(&self.history);
        let mut hits = goal.hits(self.state.location, transition, &scope);
        self.history = goal.advance(&self.history, &hits);
        let taken = Taken { transition, input: stimulus.params.clone(), output: reply.params };
        let seen = Observed { before: std::mem::replace(&mut self.state, after.clone()), taken, after };
        hits.extend(self.mutants.iter_mut().flat_map(|mutants| mutants.step(&seen)));
        for trap in hits {
            if self.coverage.is_proved_unreachable(trap) {
                let problem = format!(
                    "internal error: step {step} covered `{}`, which the artifact calls unreachable",
                    goal.traps()[trap].name
                );
                return Err(Error::with_help(
                    problem,
                    "a proof is wrong, so trust none in this artifact; please report this with the model",
                ));
            }
            if self.coverage.cover(trap, step) {
                self.last_gain = step;
            }
        }
        self.trace.push_taken(&seen.taken);
        Ok(Some(seen.taken))
    }

    /// Records a failure that answers no input: at a reset, or after the last step.
    pub(crate) fn fail(&mut self, cause: String) {
        let failure = Failure::between_steps(self.trace.steps(), self.spec.model.show_state(&self.state), cause);
        self.trace.push_failure(failure, None);
    }
}
