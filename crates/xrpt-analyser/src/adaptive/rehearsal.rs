//! The runner's planning, done in advance for as long as the SUT has no choice. That saves each run its searches.

use xrpt_artifact::{Artifact, Rehearsed};
use xrpt_limits::Limits;
use xrpt_plan::Options;
use xrpt_plan::adaptive::forced;
use xrpt_solver::Stepper;
use xrpt_tester::{Action, Event, Settings, Tester};
use xrpt_zones::{Observation, Span};

use crate::context::Context;
use crate::parallel;

/// Of a few seeds, the one that covers the most in the fewest calls.
pub(super) fn best(artifact: &Artifact, context: Context) -> Vec<Rehearsed> {
    let all = parallel::map(1..=Limits::REHEARSALS, |seed| rehearse(artifact, seed, context));
    all.into_iter().min_by_key(|(steps, left)| (*left, steps.len())).map(|own| own.0).unwrap_or_default()
}

/// With how many traps it leaves uncovered.
fn rehearse(artifact: &Artifact, seed: u64, context: Context) -> (Vec<Rehearsed>, usize) {
    let (stepper, options) = (Stepper::new(&artifact.model), Options { seed, ..Options::default() });
    let mut tester = Tester::new(artifact, &stepper, Settings { options, walk: Some(0), ..Settings::default() });
    let left = |tester: &Tester| tester.coverage().reported().filter(|own| own.1.step().is_none()).count();
    let (mut steps, mut useful) = (Vec::new(), 0);
    while !context.is_cancelled() {
        let before = left(&tester);
        let Some(step) = take(&mut tester) else { break };
        steps.push(step);
        useful = if left(&tester) < before { steps.len() } else { useful };
    }
    steps.truncate(useful);
    (steps, left(&tester))
}

fn take(tester: &mut Tester) -> Option<Rehearsed> {
    let (next, belief) = (tester.next(), tester.belief()?);
    let (now, is_timed) = (belief.knowledge.now, belief.rules.model.is_timed());
    let action = match next {
        Action::Send(stimulus) => xrpt_artifact::Action::Send(stimulus),
        Action::Wait(until) => xrpt_artifact::Action::Wait(until - now),
        Action::Reset => {
            tester.observe(Event::Reset(Span::at(now)));
            return Some(Rehearsed { action: xrpt_artifact::Action::Reset, reply: None, length: 0 });
        }
        Action::Stop(_) => return None,
    };
    let (step, observation) = forced(&belief.rules, &belief.knowledge, action)?;
    tester.observe(match &observation {
        Observation::Step { stimulus, reply, .. } if !is_timed => Event::Answered(stimulus, reply.as_ref()),
        _ => Event::Observed(&observation),
    });
    Some(step)
}
