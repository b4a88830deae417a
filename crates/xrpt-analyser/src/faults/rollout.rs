//! Short random ways on from the end of a test, for fault simulation to choose from. No guarantee.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{State, TransitionId, Value};
use xrpt_plan::mutation::{Observed, highest_token, observe};
use xrpt_plan::{Avoided, likely_values};
use xrpt_solver::{Prefer, Stepper};

use super::suite::{Suite, is_forced};

/// It leaves the SUT no choice.
pub(super) fn rollout(suite: &Suite, seed: u64) -> Vec<Taken> {
    let (stepper, model, mut rng) = (suite.stepper, suite.stepper.model, ChaCha8Rng::seed_from_u64(seed));
    let avoided = Avoided::random(model, &mut rng);
    let (mut state, mut history, mut hit) = (suite.state.clone(), suite.history.clone(), Vec::new());
    let mut steps = suite.test.steps[suite.test.steps.len().saturating_sub(Limits::RECENT_STEPS)..].to_vec();
    let (start, has_open) = (steps.len(), suite.open.contains(&true));
    let mut highest = highest_token(model, &suite.test.steps);
    while steps.len() < start + Limits::ROLLOUT_STEPS {
        let transitions = avoided.order(model, &state, &mut rng);
        let tries = if has_open && rng.random_bool(0.75) { Limits::ROLLOUT_TRIES } else { 1 };
        let recent = &steps[steps.len().saturating_sub(Limits::RECENT_STEPS)..];
        let options = transitions.into_iter().filter_map(|id| step(stepper, &state, id, (recent, highest), &mut rng));
        let marked = options.take(tries).map(|step| {
            let mut after = history.clone();
            let hits = suite.hits(&step, &mut after);
            (Vec::from_iter(hits.into_iter().filter(|trap| !hit.contains(trap))), after, step)
        });
        let Some((hits, after, step)) = marked.min_by_key(|own| std::cmp::Reverse(own.0.len())) else { break };
        hit.extend(hits);
        highest = highest.max(highest_token(model, std::slice::from_ref(&step.taken)));
        (state, history) = (step.after, after);
        steps.push(step.taken);
    }
    steps.split_off(start)
}

/// `highest` is the last token that is in use.
fn step(
    stepper: &Stepper,
    state: &State,
    transition: TransitionId,
    (recent, highest): (&[Taken], Value),
    rng: &mut ChaCha8Rng,
) -> Option<Observed> {
    let (model, own) = (stepper.model, &stepper.model.transitions[transition]);
    let sent = recent.iter().map(|taken| (model.transitions[taken.transition].input, &taken.input[..]));
    let mut values = likely_values(stepper, transition, state, sent, rng);
    for (at, (value, slot)) in values.iter_mut().zip(model.slot_types(Some(transition)).parameters()).enumerate() {
        if model.is_token(Some(own), slot) && *value > highest {
            *value = highest + 1 + at as Value;
        }
    }
    let (input, output) = values.split_at(model.input_parameters(transition).len());
    let input = stepper.steer(state, transition, input, output)?.params;
    let output = stepper.outcome(state, transition, &input, Prefer::Near(&values))?.reply.params;
    let observed = observe(model, state, [&Taken { transition, input, output }]);
    is_forced(stepper, &observed).then(|| observed.into_iter().next())?
}
