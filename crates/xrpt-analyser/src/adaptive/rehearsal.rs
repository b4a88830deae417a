//! The runner's planning, done in advance for as long as the SUT has no choice. That saves each run its searches.

use xrpt_artifact::{Artifact, Rehearsed};
use xrpt_limits::Limits;
use xrpt_model::TrapId;
use xrpt_plan::adaptive::forced;
use xrpt_plan::{GuidedWalk, Options, Proposal};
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

/// With how many traps it leaves uncovered. The guided walk opens it, and covers most of them in passing.
fn rehearse(artifact: &Artifact, seed: u64, context: Context) -> (Vec<Rehearsed>, usize) {
    let Artifact { model, goal, analysis, .. } = artifact;
    let (stepper, options) = (Stepper::new(model), Options { seed, ..Options::default() });
    let mut tester = Tester::new(artifact, &stepper, Settings { options, walk: Some(0), ..Settings::default() });
    let left = |tester: &Tester| {
        Vec::from_iter(tester.coverage().reported().filter(|own| own.1.step().is_none()).map(|own| own.0))
    };
    let needs_step = |&&trap: &&TrapId| goal.traps()[trap].mutant.is_none() && analysis.traps[trap].witness.is_some();
    let (mut walk, mut steps, mut useful) = (Some(GuidedWalk::in_advance(&stepper, goal, seed)), Vec::new(), 0);
    while !context.is_cancelled() {
        let before = left(&tester);
        walk.take_if(|own| !own.is_worthwhile(steps.len() - useful, before.iter().filter(needs_step).count()));
        let action = match walk.as_mut().and_then(GuidedWalk::propose) {
            Some(Proposal::Send(stimulus)) => Action::Send(tester.admissible(stimulus)),
            Some(Proposal::Wait(until)) => Action::Wait(until),
            _ => {
                walk = None;
                tester.next()
            }
        };
        match take(&mut tester, action, walk.as_mut()) {
            Some(step) => steps.push(step),
            None if walk.take().is_some() => continue,
            None => break,
        }
        useful = if left(&tester).len() < before.len() { steps.len() } else { useful };
    }
    steps.truncate(useful);
    (steps, left(&tester).len())
}

/// `None`, with nothing done, if the SUT has a choice.
fn take(tester: &mut Tester, next: Action, walk: Option<&mut GuidedWalk>) -> Option<Rehearsed> {
    let belief = tester.belief()?;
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
    if let Some(walk) = walk {
        walk.observe(&observation);
    }
    Some(step)
}
