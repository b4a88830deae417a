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
use crate::strategy::room;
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
    /// Per location, as [`LongWalk`](crate::LongWalk) counts it.
    room: Vec<usize>,
    /// The calls since the last reset, and the resets that it has asked for.
    age: usize,
    resets: usize,
}

impl<'a> GuidedWalk<'a> {
    pub fn new(stepper: &'a Stepper<'a>, goal: &'a Goal, options: Options) -> Self {
        let (rules, mut rng) = (Rules::new(stepper, goal, Timing::VIRTUAL), ChaCha8Rng::seed_from_u64(options.seed));
        rng.set_stream(2);
        let (may_reset, tally, way) = (options.may_reset, Tally::default(), VecDeque::new());
        let mut walk = Self {
            rules: rules.without_traps(),
            may_reset,
            rng,
            tally,
            trail: None,
            way,
            room: room(stepper.model),
            age: 0,
            resets: 0,
        };
        walk.reset(Span::default());
        walk
    }

    fn start(&self, span: Span) -> Option<Trail> {
        Knowledge::start(&self.rules, span, []).ok().map(Trail::new)
    }

    pub fn reset(&mut self, span: Span) {
        self.trail = self.start(span);
        self.age = 0;
    }

    pub fn observe(&mut self, observation: &Observation) {
        if self.way.pop_front().is_none_or(|hoped| hoped.observation != *observation) {
            self.way.clear();
        }
        self.age += 1;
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
        let now = self.trail.as_ref()?.knowledge.now;
        if self.way.is_empty() {
            let trail = self.trail.clone()?;
            let (rate, way) = self.best_way(&trail, Limits::GUIDED_ROLLOUTS)?;
            // Tests get longer and longer, since wear shows only in those.
            let may_reset = self.may_reset && self.age > Limits::GUIDED_STEPS * self.resets;
            let start = may_reset.then(|| self.start(Span::at(now))).flatten();
            if start.and_then(|start| self.best_way(&start, 1)).is_some_and(|afresh| afresh.0 > 2.0 * rate) {
                self.resets += 1;
                return Some(Proposal::Reset);
            }
            self.way = way.into();
        }
        match &self.way.front()?.action {
            Action::Send(stimulus) => Some(Proposal::Send(stimulus.clone())),
            Action::Wait(length) => Some(Proposal::Wait(now + length)),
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

    /// The best beginning of a random way, each of whose steps is the best of a few. It ends in no dead end.
    fn rollout(&self, mut trail: Trail, seed: u64) -> Option<(f64, Vec<Sample>)> {
        let mut sampler = Sampler::new(&self.rules, ChaCha8Rng::seed_from_u64(seed));
        let (mut way, mut tested, mut gain, mut rates) = (Vec::new(), Vec::new(), 0.0, Vec::new());
        let promise = |trail: &Trail| PROMISE_SHARE * trail.promise(&self.rules, &self.tally);
        let promised = promise(&trail);
        while way.len() <= Limits::GUIDED_STEPS {
            sampler.toss();
            let option = |_| {
                let (sample, mut after) =
                    (sampler.next(&trail.knowledge, &trail.copies(), &trail.recent())?, trail.clone());
                let contexts = after.advance(&self.rules, &sample.observation, &self.tally, &mut sampler)?;
                let worth = contexts.iter().map(|&own| self.tally.worth(own, &tested)).sum::<f64>() + promise(&after);
                self.keeps_room(&trail, &after).then_some((worth, sample, after, contexts))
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
            rates.push(((gain + promise(&trail) - promised) / (way.len() + 2) as f64, way.len()));
        }
        // Nothing is known to follow the last step.
        rates.pop();
        let (rate, length) = rates.into_iter().max_by(|one, other| one.0.total_cmp(&other.0))?;
        way.truncate(length);
        Some((rate, way))
    }

    /// A walk that can reset may go on to a smaller loop, or anywhere if most of the model lies outside its loops.
    fn keeps_room(&self, before: &Trail, after: &Trail) -> bool {
        let (model, room) = (self.rules.model, |own: &Trail| own.knowledge.locations().map(|at| self.room[at]).min());
        let is_narrow = 2 * self.room[model.initial] < model.transitions.len();
        room(after) >= room(before) || (self.may_reset && (room(after) > Some(0) || is_narrow))
    }
}
