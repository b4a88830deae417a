//! The model itself as a SUT.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_model::State;
use xrpt_solver::Stepper;

use super::{Adapter, Sut, SutError};
use crate::{Message, typing};

/// Strategies draw from the first streams of the same seed.
const STREAM: u64 = u64::MAX;

pub(crate) struct Simulator<'a> {
    stepper: &'a Stepper<'a>,
    state: State,
    rng: ChaCha8Rng,
}

impl<'a> Simulator<'a> {
    pub(crate) fn new(stepper: &'a Stepper<'a>, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(STREAM);
        Self { stepper, state: stepper.model.initial_state(), rng }
    }
}

impl Sut for Simulator<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.state = self.stepper.model.initial_state();
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let model = self.stepper.model;
        let outcome = self.stepper.simulate(&self.state, &typing::stimulus(model, input)?, &mut self.rng);
        let outcome =
            outcome.ok_or_else(|| format!("{input} enables no transition in {}", model.show_state(&self.state)))?;
        self.state = outcome.state;
        Ok(typing::output_message(model, &outcome.reply))
    }
}

impl Adapter for Simulator<'_> {}
