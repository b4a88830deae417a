//! Swarm testing (Groce et al., 2012): random walks that each avoid some transitions and keep to one end of each
//! input's range. They run counters to their limits, which a breadth-first search of wide domains never does.
//! No guarantee.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::TransitionId;
use xrpt_plan::Avoided;
use xrpt_plan::mutation::{Observed, observe};
use xrpt_solver::{Prefer, Stepper};

pub(super) fn walks(stepper: &Stepper, limits: Limits) -> Vec<Vec<Observed>> {
    (0..limits.of(Limits::SWARM_WALKS) as u64).map(|seed| walk(stepper, ChaCha8Rng::seed_from_u64(seed))).collect()
}

fn walk(stepper: &Stepper, mut rng: ChaCha8Rng) -> Vec<Observed> {
    let model = stepper.model;
    let habits = model.transitions.iter().map(|_| (rng.random_bool(0.4), rng.random_bool(0.7)));
    let (avoided, prefers_high): (_, Vec<_>) = habits.unzip();
    let (avoided, mut state, mut steps) = (Avoided(avoided), model.initial_state(), Vec::new());
    while steps.len() < Limits::SWARM_STEPS {
        let transitions = avoided.order(model, &state, &mut rng);
        // Only steps that leave the SUT no choice of transition, since a long test cannot afford a refusal.
        let take = |transition: TransitionId| {
            let end = if prefers_high[transition] { Prefer::High } else { Prefer::Low };
            // At an end of its range, each token would be the same.
            let values = model.has_tokens().then(|| stepper.random_values(transition, &state, &mut rng));
            let end = values.as_deref().map_or(end, Prefer::Folded);
            let solution = stepper.enabled(transition, &state.values).solve(end).found()?;
            let taken = Taken { transition, input: solution.input, output: solution.output };
            let is_forced = stepper.outcomes(&state, &taken.stimulus(model)).count() == 1;
            observe(model, &state, [&taken]).pop().filter(|_| is_forced)
        };
        let Some(step) = transitions.into_iter().find_map(take) else { break };
        state = step.after.clone();
        steps.push(step);
    }
    steps
}
