//! The model itself as a SUT.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_model::State;
use xrpt_solver::{Response, Stepper};

use super::{Adapter, Sut, SutError};
use crate::tokens::{Style, Tokens};
use crate::{Message, typing};

/// Strategies draw from the first streams of the same seed.
const STREAM: u64 = u64::MAX;

pub(crate) struct Simulator<'a> {
    stepper: &'a Stepper<'a>,
    state: State,
    rng: ChaCha8Rng,
    tokens: Tokens,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(stepper: &'a Stepper<'a>, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(STREAM);
        Self { stepper, state: stepper.model.initial_state(), rng, tokens: Tokens::new(Style::Serial, seed) }
    }
}

impl Sut for Simulator<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.state = self.stepper.model.initial_state();
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let model = self.stepper.model;
        let stimulus = typing::stimulus(model, &mut self.tokens, input)?;
        let state = || self.tokens.show(model, |show| show.state(&self.state));
        let outcome = self.stepper.simulate(&self.state, &stimulus, &mut self.rng);
        let Response { state, reply, .. } =
            outcome.ok_or_else(|| format!("{input} enables no transition in {}", state()))?;
        self.state = state;
        if model.has_tokens() {
            self.tokens.spell(model.output_fields(reply.output).tokens(&reply.params));
        }
        Ok(typing::output_message(model, &self.tokens, &reply))
    }
}

impl Adapter for Simulator<'_> {}
