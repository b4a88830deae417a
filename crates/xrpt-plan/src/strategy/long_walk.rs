//! A walk without a goal, for faults that only show with use. It varies routes and data, and keeps out of dead ends.
//! A random walk that prefers what it has visited least. No guarantee.

use std::hash::BuildHasher;

use petgraph::graph::{DiGraph, NodeIndex};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxBuildHasher;
use xrpt_limits::Limits;
use xrpt_model::{LocationId, Model, State, Stimulus, TransitionId};
use xrpt_solver::{Prefer, Stepper};

use super::{Options, Proposal};

/// How often a transition is picked blindly, and how often a value is an end of its range.
const BY_LOT: f64 = 0.25;

pub struct LongWalk<'a> {
    stepper: &'a Stepper<'a>,
    may_reset: bool,
    rng: ChaCha8Rng,
    visits: Vec<u32>,
    /// Per location, the most transitions that a walk from there can go round for ever.
    room: Vec<usize>,
    /// The resets so far plus 1, and the steps since the last.
    life: u64,
    age: u64,
}

/// What can come of an input, the least welcome last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Risk {
    None,
    LessRoom,
    DeadEnd,
    AmbiguousReply,
}

impl<'a> LongWalk<'a> {
    pub fn new(stepper: &'a Stepper<'a>, options: Options) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
        rng.set_stream(1);
        Self {
            stepper,
            may_reset: options.may_reset,
            rng,
            visits: vec![0; Limits::VISIT_COUNTERS],
            room: room(stepper.model),
            life: 1,
            age: 0,
        }
    }

    /// An input, or a reset if the walk is stuck. `None` if it is stuck for good.
    pub fn propose(&mut self, state: &State) -> Option<Proposal> {
        let model = self.stepper.model;
        let may_reset = self.may_reset && *state != model.initial_state();
        let is_confined = 2 * self.room[state.location] < self.room[model.initial];
        // Where most of the model lies outside the loop, the walk must go on through it. Most stays are short, and a few long.
        let is_narrow = 2 * self.room[state.location] < model.transitions.len();
        let goes_on = self.may_reset && is_narrow && self.age >= 1 << self.life.trailing_zeros();
        self.age += 1;
        match self.pick(state, if goes_on { Risk::DeadEnd } else { Risk::None }) {
            Some((risk, stimulus)) if risk != Risk::AmbiguousReply && !(is_confined && may_reset) => {
                Some(Proposal::Send(stimulus))
            }
            _ => {
                (self.life, self.age) = (self.life + 1, 0);
                may_reset.then_some(Proposal::Reset)
            }
        }
    }

    fn pick(&mut self, state: &State, acceptable: Risk) -> Option<(Risk, Stimulus)> {
        let here = FxBuildHasher.hash_one(state);
        let counter = |transition| FxBuildHasher.hash_one((here, transition)) as usize % Limits::VISIT_COUNTERS;
        let mut transitions = self.stepper.model.leaving(state.location).to_vec();
        transitions.shuffle(&mut self.rng);
        if !self.rng.random_bool(BY_LOT) {
            transitions.sort_by_key(|&transition| self.visits[counter(transition)]);
        }
        let mut best: Option<(Risk, TransitionId, Stimulus)> = None;
        for transition in transitions {
            let Some(stimulus) = self.input_for(transition, state) else { continue };
            let risk = self.risk(state, &stimulus);
            if best.as_ref().is_none_or(|(least, ..)| risk < *least) {
                best = Some((risk, transition, stimulus));
            }
            if risk <= acceptable {
                break;
            }
        }
        let (risk, transition, stimulus) = best?;
        self.visits[counter(transition)] = self.visits[counter(transition)].wrapping_add(1);
        Some((risk, stimulus))
    }

    fn input_for(&mut self, transition: TransitionId, state: &State) -> Option<Stimulus> {
        let values = self.stepper.random_values(transition, state, &mut self.rng);
        let end = if self.rng.random() { Prefer::Low } else { Prefer::High };
        let prefer = if self.rng.random_bool(BY_LOT) { end } else { Prefer::Folded(&values) };
        let solution = self.stepper.enabled(transition, &state.values).solve(prefer).found()?;
        Some(Stimulus { input: self.stepper.model.transitions[transition].input, params: solution.input })
    }

    fn risk(&self, state: &State, stimulus: &Stimulus) -> Risk {
        let model = self.stepper.model;
        let is_enabled =
            |id, state: &State| self.stepper.enabled(id, &state.values).solve(Prefer::Low).found().is_some();
        let risks = self.stepper.outcomes(state, stimulus).map(|outcome| {
            if model.explain(state, stimulus, &outcome.reply).len() > 1 {
                Risk::AmbiguousReply
            } else if !model.leaving(outcome.state.location).iter().any(|&id| is_enabled(id, &outcome.state)) {
                Risk::DeadEnd
            } else if self.room[outcome.state.location] < self.room[state.location] {
                Risk::LessRoom
            } else {
                Risk::None
            }
        });
        risks.max().unwrap_or(Risk::AmbiguousReply)
    }
}

/// Per location, the transitions of the largest strongly connected part of the control graph that it leads to.
pub(crate) fn room(model: &Model) -> Vec<usize> {
    let targets =
        |source: LocationId| model.leaving(source).iter().map(move |&id| model.transitions[id].target(source));
    let mut control = DiGraph::<(), ()>::new();
    for _ in &model.locations {
        control.add_node(());
    }
    for source in model.location_ids() {
        control.extend_with_edges(
            targets(source).map(|target| (NodeIndex::new(source.index()), NodeIndex::new(target.index()))),
        );
    }
    let (mut room, mut part_of) = (vec![0; model.locations.len()], vec![usize::MAX; model.locations.len()]);
    // Later parts come first.
    for (part, members) in petgraph::algo::kosaraju_scc(&control).iter().enumerate() {
        members.iter().for_each(|member| part_of[member.index()] = part);
        let onward = || members.iter().flat_map(|member| targets(LocationId::new(member.index())));
        let inside = onward().filter(|&target| part_of[target] == part).count();
        let most = onward().map(|target| room[target]).fold(inside, usize::max);
        members.iter().for_each(|member| room[member.index()] = most);
    }
    room
}
