//! The model itself as a SUT, in virtual time.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_model::Reply;
use xrpt_zones::{Rules, Simulation, Time, Timing};

use super::{Adapter, Sut, SutError};
use crate::spec::Spec;
use crate::tokens::{Style, Tokens};
use crate::{Message, typing};

/// Strategies draw from the first streams of the same seed.
const STREAM: u64 = u64::MAX;

pub(crate) struct Simulator<'a> {
    rules: Rules<'a>,
    simulation: Simulation,
    rng: ChaCha8Rng,
    tokens: Tokens,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(spec: &'a Spec, seed: u64) -> Self {
        let (mut rng, rules) = (ChaCha8Rng::seed_from_u64(seed), Rules::new(&spec.stepper, spec.goal, Timing::VIRTUAL));
        rng.set_stream(STREAM);
        Self { simulation: Simulation::start(&rules), rules, rng, tokens: Tokens::new(Style::Serial, seed) }
    }

    /// How long it is until a comparison in an own move changes.
    pub(crate) fn next_edge(&self) -> Option<Time> {
        self.simulation.next_edge(&self.rules)
    }

    fn message(&mut self, reply: &Reply) -> Option<Message> {
        let model = self.rules.model;
        if model.has_tokens() {
            self.tokens.spell(model.output_fields(reply.output).tokens(&reply.params));
        }
        typing::output_message(model, &self.tokens, reply)
    }
}

impl Sut for Simulator<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.simulation = Simulation::start(&self.rules);
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let model = self.rules.model;
        let stimulus = typing::stimulus(model, &mut self.tokens, input)?;
        let reply = self.simulation.answer(&self.rules, &stimulus, &mut self.rng);
        let state = || self.tokens.show(model, |show| show.state(&self.simulation.state));
        let reply = reply.ok_or_else(|| format!("{input} enables no transition in {}", state()))?;
        Ok(self.message(&reply))
    }
}

impl Adapter for Simulator<'_> {
    fn let_pass(&mut self, limit: Time) -> Result<(Vec<Message>, Time), SutError> {
        let (events, waited) = self.simulation.wait(&self.rules, limit, &mut self.rng);
        Ok((events.iter().filter_map(|event| self.message(event)).collect(), waited))
    }
}
