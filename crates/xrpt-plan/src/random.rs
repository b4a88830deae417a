//! Random choices for tests, weighted towards what finds bugs.

use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, RngExt};
use xrpt_limits::Limits;
use xrpt_model::{Model, Slot, State, TransitionId, Value};
use xrpt_solver::Stepper;

/// As in swarm testing (Groce et al., 2012), a random test avoids some transitions, so that collections fill up.
#[derive(Default)]
pub struct Avoided(pub Vec<bool>);

impl Avoided {
    pub fn random(model: &Model, rng: &mut impl Rng) -> Self {
        let share = rng.random_range(0.0..0.7);
        Self(model.transitions.iter().map(|_| rng.random_bool(share)).collect())
    }

    /// The transitions that leave `state` in a random order, with the avoided ones last.
    pub fn order(&self, model: &Model, state: &State, rng: &mut impl Rng) -> Vec<TransitionId> {
        let mut transitions = model.leaving(state.location).to_vec();
        transitions.shuffle(rng);
        transitions.sort_by_key(|&id| self.0.get(id.index()));
        transitions
    }
}

/// As [`Stepper::random_values`], but often with the same key or value again, or a zero: many bugs need those, and an even
/// spread seldom gives them. `recent` has the last few inputs, each with its parameters.
pub fn likely_values<'a>(
    stepper: &Stepper,
    transition: TransitionId,
    state: &State,
    recent: impl Iterator<Item = (usize, &'a [Value])> + Clone,
    rng: &mut impl Rng,
) -> Vec<Value> {
    let (model, mut values) = (stepper.model, stepper.random_values(transition, state, rng));
    let own = &model.transitions[transition];
    if let Some((_, same)) = recent.clone().filter(|sent| sent.0 == own.input).last().filter(|_| rng.random_bool(0.25))
    {
        values[..same.len()].copy_from_slice(same);
        return values;
    }
    let older = recent.clone().count().saturating_sub(Limits::RECENT_STEPS);
    for (at, parameter) in model.input_parameters(transition).iter().enumerate() {
        let sent =
            recent.clone().skip(older).flat_map(|(input, params)| model.inputs[input].parameters.iter().zip(params));
        let again = sent.filter(|(other, _)| other.ty == parameter.ty).choose(rng).map(|own| *own.1);
        values[at] = match rng.random_range(0..8) {
            0..3 => again.unwrap_or(values[at]),
            7 if parameter.ty.contains(0) && !model.is_token(Some(own), Slot::Input(at)) => 0,
            _ => values[at],
        };
    }
    values
}
