//! What happened in a run, packed so that a long one takes little memory.

use xrpt_artifact::Taken;
use xrpt_model::{Definition, State, Stimulus, TransitionId, Value};

use super::{Answer, Failure};

/// An input, with an answer that no transition explains.
#[derive(Clone)]
pub(crate) struct Exchange {
    pub(crate) stimulus: Stimulus,
    pub(crate) answer: Answer,
}

pub(crate) enum Event<'a> {
    Reset,
    Took(Taken),
    /// Without an exchange, the failure came at a reset or after the last step.
    Failed(&'a Failure, Option<&'a Exchange>),
}

#[derive(Clone, Copy)]
enum Mark {
    Reset,
    Took(TransitionId),
    Failed(usize),
}

/// Starts after the opening reset. A single run has at most one failure, at its end.
#[derive(Clone, Default)]
pub(crate) struct Trace {
    marks: Vec<Mark>,
    /// The input and output parameters of each transition taken, end to end.
    values: Vec<Value>,
    failures: Vec<(Failure, Option<Exchange>)>,
    steps: u64,
    resets: u64,
}

impl Trace {
    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    pub(crate) fn resets(&self) -> u64 {
        self.resets
    }

    pub(crate) fn failures(&self) -> impl Iterator<Item = &Failure> {
        self.failures.iter().map(|(failure, _)| failure)
    }

    pub(crate) fn failed(&self) -> bool {
        !self.failures.is_empty()
    }

    pub(super) fn push_reset(&mut self) {
        self.marks.push(Mark::Reset);
        self.resets += 1;
    }

    pub(super) fn push_taken(&mut self, taken: &Taken) {
        self.marks.push(Mark::Took(taken.transition));
        self.values.extend(taken.input.iter().chain(&taken.output));
        self.steps += 1;
    }

    pub(super) fn push_failure(&mut self, failure: Failure, exchange: Option<Exchange>) {
        self.marks.push(Mark::Failed(self.failures.len()));
        self.steps += u64::from(exchange.is_some());
        self.failures.push((failure, exchange));
    }

    pub(crate) fn events<'a>(&'a self, model: &'a Definition) -> impl Iterator<Item = Event<'a>> {
        let mut values = self.values.iter().copied();
        self.marks.iter().map(move |&mark| self.event(model, mark, &mut values))
    }

    pub(crate) fn last(&self, model: &Definition) -> Option<Event<'_>> {
        let mark = *self.marks.last()?;
        let count = match mark {
            Mark::Took(id) => model.input_parameters(id).len() + model.output_parameters(id).len(),
            _ => 0,
        };
        Some(self.event(model, mark, &mut self.values[self.values.len() - count..].iter().copied()))
    }

    /// Each event with the state after it.
    pub(crate) fn walk<'a>(&'a self, model: &'a Definition) -> impl Iterator<Item = (Event<'a>, State)> {
        self.events(model).scan(model.initial_state(), |state, event| {
            match &event {
                Event::Reset => *state = model.initial_state(),
                Event::Took(taken) => *state = model.step(state, taken.transition, &taken.input, &taken.output).ok()?,
                Event::Failed(..) => {}
            }
            Some((event, state.clone()))
        })
    }

    fn event(&self, model: &Definition, mark: Mark, values: &mut impl Iterator<Item = Value>) -> Event<'_> {
        match mark {
            Mark::Reset => Event::Reset,
            Mark::Took(transition) => Event::Took(Taken {
                transition,
                input: values.take(model.input_parameters(transition).len()).collect(),
                output: values.take(model.output_parameters(transition).len()).collect(),
            }),
            Mark::Failed(index) => Event::Failed(&self.failures[index].0, self.failures[index].1.as_ref()),
        }
    }
}
