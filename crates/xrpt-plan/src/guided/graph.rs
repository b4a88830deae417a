//! What the tester can know, as a graph that is built as far as it is asked for. Each step is worked out only once,
//! and starts at the moment 0.

use std::cell::OnceCell;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_artifact::Action;
use xrpt_limits::Limits;
use xrpt_model::{Stimulus, TransitionId};
use xrpt_zones::{Expectation, Knowledge, Observation, Possible, Rules, Span, Time};

use super::features::Features;
use crate::adaptive::Moment;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NodeId(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StimulusId(u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ObservationId(u32);

/// An action that keeps its meaning when the steps before it change.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Move {
    Send(StimulusId),
    Wait(Until),
    Reset,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Until {
    /// A part of the way to the next edge, so that clocks come to differ.
    Part,
    BeforeEdge,
    /// Counted from 0, or the last if there are fewer.
    Edge(usize),
}

pub(super) struct Step {
    pub(super) before: NodeId,
    pub(super) after: NodeId,
    /// `None` is a reset.
    pub(super) observation: Option<ObservationId>,
    pub(super) stimulus: Option<StimulusId>,
    pub(super) features: Features,
    /// Where other inputs lead in its place, each with the faults that stand for that.
    pub(super) alternatives: OnceCell<Vec<(NodeId, u16)>>,
}

impl Step {
    pub(super) fn is_change(&self) -> bool {
        self.before != self.after
    }
}

/// With a transition that leads there.
type Target = (NodeId, Option<TransitionId>);
pub(super) type Outcomes = Rc<[Rc<Step>]>;

pub(super) struct Graph<'a> {
    pub(super) rules: Rules<'a>,
    nodes: IndexMap<Rc<Possible>, Knowledge, FxBuildHasher>,
    stimuli: IndexSet<Stimulus, FxBuildHasher>,
    observations: IndexSet<Observation, FxBuildHasher>,
    targets: FxHashMap<(NodeId, ObservationId), Option<Target>>,
    outcomes: FxHashMap<(NodeId, Move), Outcomes>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(rules: Rules<'a>) -> Self {
        let (nodes, stimuli, observations, targets, outcomes) = Default::default();
        Self { rules, nodes, stimuli, observations, targets, outcomes }
    }

    /// Roughly in cells of states.
    pub(super) fn size(&self) -> usize {
        self.nodes.len() * (16 + self.rules.model.variables.len()) + self.targets.len() + 8 * self.outcomes.len()
    }

    /// No id is valid afterwards.
    pub(super) fn clear(&mut self) {
        (self.nodes, self.stimuli, self.observations, self.targets, self.outcomes) = Default::default();
    }

    pub(super) fn node(&mut self, knowledge: &Knowledge) -> NodeId {
        let own = knowledge.timeless(&self.rules);
        NodeId(self.nodes.insert_full(own.possible.clone(), own).0 as u32)
    }

    pub(super) fn knowledge(&self, NodeId(index): NodeId) -> &Knowledge {
        &self.nodes[index as usize]
    }

    pub(super) fn stimulus_id(&mut self, stimulus: Stimulus) -> StimulusId {
        StimulusId(self.stimuli.insert_full(stimulus).0 as u32)
    }

    pub(super) fn stimulus(&self, StimulusId(index): StimulusId) -> &Stimulus {
        &self.stimuli[index as usize]
    }

    /// `None` if it does not fit.
    pub(super) fn after(&mut self, from: NodeId, seen: ObservationId) -> Option<NodeId> {
        Some(self.target(from, seen)?.0)
    }

    fn target(&mut self, from: NodeId, seen: ObservationId) -> Option<Target> {
        if let Some(&known) = self.targets.get(&(from, seen)) {
            return known;
        }
        let fit = self.knowledge(from).after(&self.rules, &self.observations[seen.0 as usize], &|_| false).ok();
        let found =
            fit.map(|fit| (self.node(&fit.knowledge), fit.transitions.last().and_then(|ids| ids.first().copied())));
        self.targets.insert((from, seen), found);
        found
    }

    /// While an event is due, every move is the wait for it.
    pub(super) fn action(&self, from: NodeId, chosen: Move) -> Option<Action> {
        let knowledge = self.knowledge(from);
        match (knowledge.possible.expectation(self.rules.semantics(), 0), chosen) {
            (Expectation::Surely(due) | Expectation::Perhaps(due), _) => Some(Action::Wait(due)),
            (_, Move::Send(id)) => Some(Action::Send(self.stimulus(id).clone())),
            (_, Move::Wait(until)) => self.length(knowledge, until).map(Action::Wait),
            (_, Move::Reset) => Some(Action::Reset),
        }
    }

    fn length(&self, knowledge: &Knowledge, until: Until) -> Option<Time> {
        let ahead = knowledge.times_to_edges(&self.rules);
        // An own move that is not due comes only with a wait.
        let Some(&nearest) = ahead.first() else { return self.rules.model.no_input().map(|_| 1) };
        let length = match until {
            Until::Part => nearest * 3 / 8,
            Until::BeforeEdge => nearest - 1,
            Until::Edge(place) => *ahead.iter().nth(place).or(ahead.last())?,
        };
        (length > 0).then_some(length)
    }

    /// Some of what the SUT may do, and just one only if it has no choice. Empty if the move is not allowed.
    pub(super) fn outcomes(&mut self, from: NodeId, chosen: Move) -> Outcomes {
        if let Some(known) = self.outcomes.get(&(from, chosen)) {
            return known.clone();
        }
        let steps: Outcomes = match self.action(from, chosen) {
            Some(Action::Reset) => self.reset(from).into_iter().collect(),
            Some(action) => {
                let moment = Moment::new(&self.rules, self.knowledge(from), 0, false);
                let seen = moment.map(|own| own.outcomes(&action)).unwrap_or_default();
                let stride = seen.len().div_ceil(Limits::GUIDED_OUTCOMES).max(1);
                seen.into_iter().step_by(stride).filter_map(|own| self.step(from, own)).collect()
            }
            None => Rc::new([]),
        };
        self.outcomes.insert((from, chosen), steps.clone());
        steps
    }

    pub(super) fn reset(&mut self, before: NodeId) -> Option<Rc<Step>> {
        let after = self.node(&Knowledge::start(&self.rules, Span::default(), []).ok()?);
        let (observation, stimulus, features, alternatives) = Default::default();
        Some(Rc::new(Step { before, after, observation, stimulus, features, alternatives }))
    }

    pub(super) fn step(&mut self, before: NodeId, seen: Observation) -> Option<Rc<Step>> {
        let stimulus = match &seen {
            Observation::Step { stimulus, .. } => Some(self.stimulus_id(stimulus.clone())),
            Observation::Wait { .. } => None,
        };
        let index = self.observations.insert_full(seen).0;
        let observation = ObservationId(index as u32);
        let (after, taken) = self.target(before, observation)?;
        let ends = [before, after].map(|own| self.knowledge(own));
        let features = Features::of(&self.rules, ends, &self.observations[index], taken);
        let (observation, alternatives) = (Some(observation), OnceCell::new());
        Some(Rc::new(Step { before, after, observation, stimulus, features, alternatives }))
    }
}
