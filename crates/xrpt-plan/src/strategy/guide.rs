//! The paper's RPT on-line algorithm: following the reachability constraints once they hold.

use std::collections::BTreeSet;

use xrpt_artifact::{Artifact, FAR};
use xrpt_model::{Flag, Scope, Stimulus, TransitionId, TrapId};
use xrpt_solver::{Prefer, Query, Stepper};

use super::Situation;

#[derive(Clone, Copy)]
pub(super) struct Guide<'a> {
    pub(super) artifact: &'a Artifact,
    pub(super) stepper: &'a Stepper<'a>,
}

impl Guide<'_> {
    /// The paper's Tr+: the wanted traps that wait for no other, and the open traps that the rest wait for.
    pub(super) fn open_traps(&self, situation: &Situation) -> Vec<TrapId> {
        let traps = self.artifact.goal.traps();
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
            let reachable = |&other: &TrapId| self.artifact.analysis.traps[other].proof.is_none();
            pending.extend(awaited.filter(reachable).filter(|&other| !situation.wanted[other] && needed.insert(other)));
        }
        open.sort_unstable();
        open
    }

    /// The steps left to `trap`, if its constraints hold here.
    pub(super) fn remaining(&self, trap: TrapId, situation: &Situation) -> Option<u32> {
        let state = situation.state;
        match self.artifact.analysis.reach(trap) {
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
    pub(super) fn graph_distance(&self, trap: TrapId, location: usize) -> u32 {
        let sources =
            self.artifact.goal.traps()[trap].triggers.iter().flat_map(|trigger| trigger.sources(&self.artifact.model));
        sources.map(|&source| self.artifact.analysis.distances.between(location, source)).min().unwrap_or(FAR)
    }

    /// A query for inputs that enable `transition`, where flags have their present values.
    pub(super) fn enabled<'q>(&'q self, transition: TransitionId, situation: &Situation<'q>) -> Query<'q> {
        let mut query = self.stepper.enabled(transition, &situation.state.values);
        query.with_history(situation.history);
        query
    }

    /// The rivals of `transition` where the SUT is.
    pub(super) fn rivals(&self, transition: TransitionId, situation: &Situation) -> impl Iterator<Item = TransitionId> {
        let location = situation.state.location;
        let rivals = self.artifact.analysis.rivals[transition].iter().map(|rival| rival.transition);
        rivals.filter(move |&rival| self.artifact.model.transitions[rival].from.contains(&location))
    }

    /// The first step of a shortest path to `trap`, with as few rivals as can be.
    fn step_towards(&self, trap: TrapId, situation: &Situation) -> Option<Stimulus> {
        let (model, location) = (&self.artifact.model, situation.state.location);
        let remaining = self.remaining(trap, situation)?;
        let constrained = |transition, constraint| {
            let mut query = self.enabled(transition, situation);
            query.require(constraint);
            (transition, query)
        };
        let triggers =
            self.artifact.goal.traps()[trap].triggers.iter().filter(|t| t.sources(model).contains(&location));
        let options: Vec<_> = match self.artifact.analysis.reach(trap) {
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
    pub(super) fn follow(&self, traps: &[TrapId], setbacks: &mut Setbacks, situation: &Situation) -> Option<Stimulus> {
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
pub(super) struct Setbacks {
    counts: rustc_hash::FxHashMap<TrapId, u32>,
    /// The trap being followed, and the steps that were left to it.
    following: Option<(TrapId, u32)>,
}

impl Setbacks {
    const TOLERATED: u32 = 20;

    pub(super) fn observe(&mut self, guide: &Guide, after: &Situation) {
        if let Some((trap, before)) = self.following.take() {
            // A last step that worked ends the trap or arms another, so counting it does no harm.
            if guide.remaining(trap, after).is_none_or(|now| now >= before) {
                *self.counts.entry(trap).or_default() += 1;
            }
        }
    }

    fn tolerable(&self, trap: TrapId) -> bool {
        self.counts.get(&trap).is_none_or(|&count| count < Self::TOLERATED)
    }

    pub(super) fn forget(&mut self) {
        self.counts.clear();
    }
}
