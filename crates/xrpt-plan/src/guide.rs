//! The paper's RPT on-line algorithm: follows the reachability constraints. Where they hold, its path is the shortest.

use std::collections::BTreeSet;

use xrpt_artifact::{Analysis, Artifact, FAR};
use xrpt_limits::Limits;
use xrpt_model::{Flag, Goal, LocationId, Scope, Stimulus, TransitionId, TrapId};
use xrpt_solver::{Prefer, Query, Stepper};

use crate::Situation;

#[derive(Clone, Copy)]
pub(crate) struct Guide<'a> {
    pub(crate) goal: &'a Goal,
    pub(crate) analysis: &'a Analysis,
    pub(crate) stepper: &'a Stepper<'a>,
}

impl<'a> Guide<'a> {
    pub(crate) fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>) -> Self {
        Self { goal: &artifact.goal, analysis: &artifact.analysis, stepper }
    }

    /// The paper's Tr+: the wanted traps that wait for no other, and the open traps that the rest wait for.
    pub(crate) fn open_traps(&self, situation: &Situation) -> Vec<TrapId> {
        let traps = self.goal.traps();
        let (mut open, mut needed) = (Vec::new(), BTreeSet::new());
        let mut pending: Vec<_> = situation.wanted_traps().collect();
        while let Some(trap) = pending.pop() {
            if traps[trap].is_open(situation.history) {
                open.push(trap);
                continue;
            }
            // Covering a trap that `trap` needs uncovered would not help.
            let helps = |&flag: &Flag| {
                !situation.history.holds(flag) && traps[trap].possible_given(&|other| (other == flag).then_some(true))
            };
            let awaited = traps[trap].flags().filter(helps).filter_map(Flag::trap);
            let reachable = |&other: &TrapId| self.analysis.traps[other].is_pursued();
            pending.extend(awaited.filter(reachable).filter(|&other| !situation.wanted[other] && needed.insert(other)));
        }
        open.sort_unstable();
        open
    }

    /// The steps left to `trap`, if its constraints hold here.
    pub(crate) fn remaining(&self, trap: TrapId, situation: &Situation) -> Option<u32> {
        let state = situation.state;
        match self.analysis.reach(trap) {
            Some(reach) => {
                let scope = Scope::of_state(&state.values, situation.history);
                reach
                    .layers_at(state.location)
                    .iter()
                    .find(|layer| layer.constraint.holds(&scope))
                    .map(|layer| layer.length)
            }
            None if state.values.is_empty() => self.graph_distance(trap, state.location).checked_add(1),
            None => None,
        }
    }

    /// Dist from `location` to the nearest source of `trap`.
    pub(crate) fn graph_distance(&self, trap: TrapId, location: LocationId) -> u32 {
        let sources = self.goal.traps()[trap].triggers.iter().flat_map(|trigger| trigger.sources(self.stepper.model));
        sources.map(|&source| self.analysis.distances.between(location, source)).min().unwrap_or(FAR)
    }

    /// A query for inputs that enable `transition`, where flags have their present values.
    pub(crate) fn enabled<'q>(&'q self, transition: TransitionId, situation: &Situation<'q>) -> Query<'q> {
        let mut query = self.stepper.enabled(transition, &situation.state.values);
        query.with_history(situation.history);
        query
    }

    /// The rivals of `transition` where the SUT is.
    pub(crate) fn rivals(&self, transition: TransitionId, situation: &Situation) -> impl Iterator<Item = TransitionId> {
        let location = situation.state.location;
        let rivals = self.analysis.rivals[transition].iter().map(|rival| rival.transition);
        rivals.filter(move |&rival| self.stepper.model.transitions[rival].from.contains(&location))
    }

    /// The first step of a shortest path to `trap`, with as few rivals as can be.
    pub(crate) fn step_towards(&self, trap: TrapId, situation: &Situation) -> Option<Stimulus> {
        let (model, location) = (self.stepper.model, situation.state.location);
        let remaining = self.remaining(trap, situation)?;
        let constrained = |transition, constraint| {
            let mut query = self.enabled(transition, situation);
            query.require(constraint);
            (transition, query)
        };
        let triggers = self.goal.traps()[trap].triggers.iter().filter(|t| t.sources(model).contains(&location));
        let options: Vec<_> = match self.analysis.reach(trap) {
            _ if remaining == 1 => triggers.map(|trigger| constrained(trigger.transition, &trigger.when)).collect(),
            Some(reach) => {
                let shortest = reach.guardings_at(location).iter().filter(|guarding| guarding.length == remaining);
                shortest.map(|guarding| constrained(guarding.transition, &guarding.constraint)).collect()
            }
            None => {
                let closer = |&&id: &&TransitionId| {
                    self.graph_distance(trap, model.transitions[id].target(location)) < remaining - 1
                };
                model.leaving(location).iter().filter(closer).map(|&id| (id, self.enabled(id, situation))).collect()
            }
        };
        let attempts =
            options.into_iter().filter(|(_, query)| !query.is_hopeless()).filter_map(|(transition, mut query)| {
                self.stepper.exclude_rivals(&mut query, self.rivals(transition, situation));
                let params = query.solve(Prefer::Low).found()?.input;
                Some(Stimulus { input: model.transitions[transition].input, params })
            });
        attempts.min_by_key(|stimulus| self.stepper.outcomes(situation.state, stimulus).count())
    }

    /// A step towards the nearest of `traps` whose constraints hold.
    pub(crate) fn follow(&self, traps: &[TrapId], setbacks: &mut Setbacks, situation: &Situation) -> Option<Stimulus> {
        let worth_trying = traps.iter().filter(|&&trap| setbacks.tolerable(trap));
        let mut within_reach: Vec<_> =
            worth_trying.filter_map(|&trap| Some((self.remaining(trap, situation)?, trap))).collect();
        while let Some(nearest) = (0..within_reach.len()).min_by_key(|&at| within_reach[at]) {
            let (remaining, trap) = within_reach.swap_remove(nearest);
            if let Some(stimulus) = self.step_towards(trap, situation) {
                setbacks.following = Some((trap, remaining));
                return Some(stimulus);
            }
        }
        None
    }
}

/// Counts how often the SUT has turned away from the path to each trap.
/// Without a bound, one trap behind a perfect rival would hold the run for ever.
#[derive(Default)]
pub(crate) struct Setbacks {
    counts: rustc_hash::FxHashMap<TrapId, u32>,
    /// The trap being followed, and the steps that were left to it.
    following: Option<(TrapId, u32)>,
}

impl Setbacks {
    pub(crate) fn observe(&mut self, guide: &Guide, after: &Situation) {
        if let Some((trap, before)) = self.following.take() {
            // A last step that worked ends the trap or arms another, so counting it does no harm.
            if guide.remaining(trap, after).is_none_or(|now| now >= before) {
                *self.counts.entry(trap).or_default() += 1;
            }
        }
    }

    fn tolerable(&self, trap: TrapId) -> bool {
        self.counts.get(&trap).is_none_or(|&count| count < Limits::FAILURES_TO_FOLLOW_CONSTRAINTS)
    }

    pub(crate) fn forget(&mut self) {
        self.counts.clear();
    }
}
