//! The walk of the goal `thorough`. Of some random ways on, it takes the one that shows the most transient faults per
//! step, in the contexts that the run has tested least. No guarantee.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::Action;
use xrpt_limits::Limits;
use xrpt_model::Goal;
use xrpt_solver::Stepper;
use xrpt_zones::{Knowledge, Observation, Rules, Span, Timing};

use super::sample::{Sample, Sampler};
use super::transient::{Tally, Trail};
use crate::{Options, Proposal};

/// Of the worth of a fault, what counts once it is set off, before a reply has shown it.
const PROMISE_SHARE: f64 = 0.3;

/// For virtual time, or a model without own moves and clocks. It has to hear of the whole run.
pub struct GuidedWalk<'a> {
    rules: Rules<'a>,
    may_reset: bool,
    rng: ChaCha8Rng,
    tally: Tally,
    /// `None` if it has lost track, until the next reset.
    trail: Option<Trail>,
    way: VecDeque<Sample>,
}

impl<'a> GuidedWalk<'a> {
    pub fn new(stepper: &'a Stepper<'a>, goal: &'a Goal, options: Options) -> Self {
        let (rules, mut rng) = (Rules::new(stepper, goal, Timing::VIRTUAL), ChaCha8Rng::seed_from_u64(options.seed));
        rng.set_stream(2);
        let (may_reset, tally, way) = (options.may_reset, Tally::default(), VecDeque::new());
        let mut walk = Self { rules: rules.without_traps(), may_reset, rng, tally, trail: None, way };
        walk.reset(Span::default());
        walk
    }

    fn start(&self, span: Span) -> Option<Trail> {
        Knowledge::start(&self.rules, span, []).ok().map(Trail::new)
    }

    pub fn reset(&mut self, span: Span) {
        self.trail = self.start(span);
    }

    pub fn observe(&mut self, observation: &Observation) {
        if self.way.pop_front().is_none_or(|hoped| hoped.observation != *observation) {
            self.way.clear();
        }
        let Some(trail) = &mut self.trail else { return };
        if self.rules.model.has_clocks() {
            trail.knowledge.learn_edges(&self.rules);
        }
        let mut sampler = Sampler::new(&self.rules, ChaCha8Rng::seed_from_u64(self.rng.random()));
        match trail.advance(&self.rules, observation, &self.tally, &mut sampler) {
            Some(tested) => self.tally.add(&tested),
            None => self.trail = None,
        }
    }

    /// `None` if it sees no way on.
    pub fn propose(&mut self) -> Option<Proposal> {
        let trail = self.trail.clone()?;
        if self.way.is_empty() {
            let (rate, way) = self.best_way(&trail, Limits::GUIDED_ROLLOUTS)?;
            let start = self.start(Span::at(trail.knowledge.now)).filter(|_| self.may_reset && !trail.is_at_start());
            if start.and_then(|start| self.best_way(&start, 1)).is_some_and(|afresh| afresh.0 > 2.0 * rate) {
                return Some(Proposal::Reset);
            }
            self.way = way.into();
        }
        match &self.way.front()?.action {
            Action::Send(stimulus) => Some(Proposal::Send(stimulus.clone())),
            Action::Wait(length) => Some(Proposal::Wait(trail.knowledge.now + length)),
            Action::Reset => None,
        }
    }

    /// With what it gains per step.
    fn best_way(&mut self, from: &Trail, rollouts: usize) -> Option<(f64, Vec<Sample>)> {
        let seeds = Vec::from_iter((0..rollouts).map(|_| self.rng.random()));
        let most = self.rules.work() + Limits::GUIDED_WORK;
        let seeds = seeds.into_iter().take_while(|_| self.rules.work() <= most);
        seeds.filter_map(|seed| self.rollout(from.clone(), seed)).max_by(|one, other| one.0.total_cmp(&other.0))
    }

    /// The best beginning of a random way, each of whose steps is the best of a few.
    fn rollout(&self, mut trail: Trail, seed: u64) -> Option<(f64, Vec<Sample>)> {
        let mut sampler = Sampler::new(&self.rules, ChaCha8Rng::seed_from_u64(seed));
        let (mut way, mut tested, mut gain, mut best) = (Vec::new(), Vec::new(), 0.0, None);
        let promised = trail.promise(&self.tally);
        while way.len() < Limits::GUIDED_STEPS {
            let option = |_| {
                let (sample, mut after) =
                    (sampler.next(&trail.knowledge, &trail.copies(), &trail.recent())?, trail.clone());
                let contexts = after.advance(&self.rules, &sample.observation, &self.tally, &mut sampler)?;
                let worth = contexts.iter().map(|&own| self.tally.worth(own, &tested)).sum::<f64>()
                    + PROMISE_SHARE * after.promise(&self.tally);
                Some((worth, sample, after, contexts))
            };
            let options = (0..Limits::GUIDED_TRIES).filter_map(option);
            let Some((_, sample, after, contexts)) = options.max_by(|one, other| one.0.total_cmp(&other.0)) else {
                break;
            };
            trail = after;
            for context in contexts {
                gain += self.tally.worth(context, &tested);
                tested.push(context);
            }
            way.push(sample);
            // With steps added to the cost, a longer way wins at the same rate, which saves work.
            let rate = (gain + PROMISE_SHARE * (trail.promise(&self.tally) - promised)) / (way.len() + 2) as f64;
            best = best.filter(|&(most, _)| most >= rate).or(Some((rate, way.len())));
        }
        let (rate, length) = best?;
        way.truncate(length);
        Some((rate, way))
    }
}
