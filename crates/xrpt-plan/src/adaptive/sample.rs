//! Random inputs and waits in virtual time, with what may come of them. No guarantee.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Action, Cue};
use xrpt_model::{Stimulus, TransitionId};
use xrpt_zones::{Expectation, Knowledge, Observation, Rules, Span};

use super::actions::Moment;
use super::search::said;
use crate::{Avoided, likely_values};

/// Each has habits of its own.
pub struct Sampler<'a> {
    rules: &'a Rules<'a>,
    rng: ChaCha8Rng,
    avoided: Avoided,
    /// The chance of a wait.
    waiting: f64,
}

/// An action, as the SUT may answer it.
pub struct Sample {
    pub action: Action,
    pub observation: Observation,
    /// The SUT has no other choice.
    pub is_forced: bool,
}

impl Sample {
    pub fn cue(&self) -> Cue {
        Cue { action: self.action.clone(), output: said(&self.observation).and_then(|reply| reply.output) }
    }
}

impl<'a> Sampler<'a> {
    pub fn new(rules: &'a Rules<'a>, mut rng: ChaCha8Rng) -> Self {
        let (avoided, waiting) = (Avoided::random(rules.model, &mut rng), rng.random_range(0.1..0.5));
        Self { rules, rng, avoided, waiting: if rules.model.is_timed() { waiting } else { 0.0 } }
    }

    /// It often sends values of the `recent` inputs again.
    pub fn next(&mut self, knowledge: &Knowledge, recent: &[&Stimulus]) -> Option<Sample> {
        let moment = Moment::new(self.rules, knowledge, 0, false).ok()?;
        if let Expectation::Surely(due) | Expectation::Perhaps(due) = moment.expectation {
            return self.outcome(&moment, Action::Wait(due - knowledge.now));
        }
        if self.rng.random_bool(self.waiting) {
            self.wait(&moment, knowledge).or_else(|| self.input(&moment, knowledge, recent))
        } else {
            self.input(&moment, knowledge, recent).or_else(|| self.wait(&moment, knowledge))
        }
    }

    fn outcome(&mut self, moment: &Moment, action: Action) -> Option<Sample> {
        let outcomes = moment.outcomes(&action);
        Some(Sample { action, is_forced: outcomes.len() == 1, observation: outcomes.choose(&mut self.rng)?.clone() })
    }

    fn input(&mut self, moment: &Moment, knowledge: &Knowledge, recent: &[&Stimulus]) -> Option<Sample> {
        let Rules { model, stepper, .. } = self.rules;
        let state = knowledge.possible.ready(Span::at(knowledge.now)).choose(&mut self.rng)?.concrete(model, true);
        let is_input = |id: &TransitionId| !model.is_own_move(&model.transitions[*id]);
        self.avoided.order(model, &state, &mut self.rng).into_iter().filter(is_input).find_map(|id| {
            let sent = recent.iter().map(|own| (own.input, &own.params[..]));
            let values = likely_values(stepper, id, &state, sent, &mut self.rng);
            let (input, output) = values.split_at(model.input_parameters(id).len());
            self.outcome(moment, Action::Send(stepper.steer(&state, id, input, output)?))
        })
    }

    /// Until some clock is at an edge or just before it, or else for a part of that time, so that clocks come to differ.
    fn wait(&mut self, moment: &Moment, knowledge: &Knowledge) -> Option<Sample> {
        let ahead = Vec::from_iter(knowledge.times_to_edges(self.rules));
        let (&nearest, &any) = (ahead.first()?, ahead.choose(&mut self.rng)?);
        let length = match self.rng.random_range(0..8) {
            0..3 => self.rng.random_range(nearest / 4..=nearest - nearest / 8),
            3 => nearest - 1,
            4 | 5 => nearest,
            _ => any,
        };
        self.outcome(moment, Action::Wait(length.max(1)))
    }
}
