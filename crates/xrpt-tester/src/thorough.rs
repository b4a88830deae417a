//! The walk that follows the traps of the goal `thorough`: its length, and its guide.

use xrpt_artifact::Artifact;
use xrpt_limits::Limits;
use xrpt_plan::{GuidedWalk, Proposal};
use xrpt_solver::Stepper;
use xrpt_zones::{Observation, Span};

use crate::driver::{Event, Settings};

/// It does nothing for another goal.
pub(crate) struct ThoroughWalk<'a> {
    guided: Option<GuidedWalk<'a>>,
    is_timed: bool,
    /// Inputs, waits and resets so far.
    calls: u64,
    /// `None` if the settings decide on the length.
    least_calls: Option<u64>,
}

impl<'a> ThoroughWalk<'a> {
    pub(crate) fn new(
        Artifact { model, goal, .. }: &'a Artifact,
        stepper: &'a Stepper<'a>,
        settings: &Settings,
    ) -> Self {
        // In real time, a walk among clocks could wait for hours.
        let is_quick = settings.timing.is_virtual || !model.has_clocks();
        let is_unasked = goal.is_thorough() && settings.walk.is_none() && settings.shard.is_none() && is_quick;
        let can_guide = goal.is_thorough() && (settings.timing.is_virtual || !model.is_timed());
        let is_guided = can_guide && (is_unasked || settings.walk > Some(0));
        Self {
            guided: is_guided.then(|| GuidedWalk::new(stepper, goal, settings.options)),
            is_timed: model.is_timed(),
            calls: 0,
            least_calls: is_unasked.then_some(Limits::THOROUGH_CALLS),
        }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.least_calls.is_none_or(|least| self.calls >= least)
    }

    /// For each call of the run. `is_for_goal` if some trap was still wanted before it.
    pub(crate) fn observe(&mut self, event: Event, is_for_goal: bool) {
        self.calls += 1;
        if let Some(least) = self.least_calls.as_mut().filter(|_| is_for_goal) {
            *least = (*least).max(self.calls + Limits::CALLS_AFTER_GOAL);
        }
        self.guided.take_if(|_| self.calls > Limits::GUIDED_CALLS);
        let Some(walk) = &mut self.guided else { return };
        match event {
            Event::Answered(stimulus, reply) => {
                walk.observe(&Observation::step(stimulus.clone(), reply.cloned(), Span::default()))
            }
            Event::Observed(observation) => walk.observe(observation),
            Event::Reset(span) => walk.reset(if self.is_timed { span } else { Span::default() }),
            Event::Now(_) | Event::TimeUp => {}
        }
    }

    /// `None` leaves the step to a plain walk.
    pub(crate) fn propose(&mut self) -> Option<Proposal> {
        self.guided.as_mut()?.propose()
    }
}
