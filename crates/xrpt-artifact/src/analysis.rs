//! The results of the off-line analysis.

use xrpt_model::{Expr, Goal, History, Kill, LocationId, Model, TransitionId, TrapId};

use crate::{Cue, Distances, FAR, Taken};

#[derive(Clone, Debug, PartialEq)]
pub struct Analysis {
    /// Per transition.
    pub rivals: Vec<Vec<Rival>>,
    pub distances: Distances,
    /// Traps that differ only in what they depend on share one of these.
    pub reaches: Vec<Reach>,
    /// Per trap of the goal.
    pub traps: Vec<TrapAnalysis>,
}

impl Analysis {
    /// An analysis that knows only what needs no solver.
    pub fn bare(model: &Model, goal: &Goal) -> Self {
        let traps =
            goal.traps().iter().map(|trap| TrapAnalysis { open: trap.is_open(&History::START), ..Default::default() });
        Self {
            rivals: vec![Vec::new(); model.transitions.len()],
            distances: Distances::new(model),
            reaches: Vec::new(),
            traps: traps.collect(),
        }
    }

    pub fn reach(&self, trap: TrapId) -> Option<&Reach> {
        self.traps[trap].reach.map(|index| &self.reaches[index])
    }
}

/// A transition that the SUT may take instead, for some state and input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rival {
    pub transition: TransitionId,
    /// No input shuts it out.
    pub perfect: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TrapAnalysis {
    /// An index into [`Analysis::reaches`]. `None` in a model without variables, where Dist says it all.
    pub reach: Option<usize>,
    /// In Tr+ at the start, as opposed to Tr-.
    pub open: bool,
    /// Why the trap is unreachable, if that is proved.
    pub proof: Option<String>,
    /// Why the trap is left open although the model as written cannot reach it: the proof needs a guess.
    pub doubt: Option<String>,
    /// Only in a shard, for the traps that it has worked on.
    pub finding: Option<Finding>,
    /// Where plans are adaptive: some test that covers the trap, from a reset.
    pub witness: Option<Vec<Cue>>,
    /// A silent move covers the trap only once something is seen that would not have fitted without that move.
    pub needs_evidence: bool,
    /// The evidence or the kill has to be a reply that would have differed. That an input would have been illegal is too little.
    pub needs_reply: bool,
}

/// What a shard passes on about one trap, besides a proof.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Finding {
    /// From the start to the trap, or to the kill of its mutant. Empty if none was found.
    pub path: Vec<Taken>,
    /// No path is shorter.
    pub at_least: u64,
    pub kill: Option<Kill>,
    /// What settled the trap, in the analyser's own numbering.
    pub method: Option<u8>,
}

impl TrapAnalysis {
    /// Whether the model as written may have a way to the trap.
    pub fn is_pursued(&self) -> bool {
        self.proof.is_none() && self.doubt.is_none()
    }
}

/// The backward reachability constraints of a trap.
#[derive(Clone, Debug, PartialEq)]
pub struct Reach {
    pub stop: Stop,
    /// The length of the longest paths that were analysed in full.
    pub depth: u32,
    /// Sorted by location and then length. The paper's C* is the union of a location's layers.
    pub layers: Vec<Layer>,
    /// Sorted by source and then length.
    pub guardings: Vec<Guarding>,
    /// [`Self::neighbourhood`] per location, or empty where the table would be too large to store.
    pub neighbourhoods: Vec<Vec<LocationId>>,
}

impl Reach {
    pub fn layers_at(&self, location: LocationId) -> &[Layer] {
        let start = self.layers.partition_point(|layer| layer.location < location);
        &self.layers[start..self.layers.partition_point(|layer| layer.location <= location)]
    }

    pub fn guardings_at(&self, location: LocationId) -> &[Guarding] {
        let start = self.guardings.partition_point(|guarding| guarding.source < location);
        &self.guardings[start..self.guardings.partition_point(|guarding| guarding.source <= location)]
    }

    /// The paper's L^C: `location` if it has constraints, and the closest others that have,
    /// without those whose constraint is trivial.
    pub fn neighbourhood(&self, location: LocationId, distances: &Distances) -> Vec<LocationId> {
        if let Some(stored) = self.neighbourhoods.get(location.index()) {
            return stored.clone();
        }
        let constrained = self.layers.chunk_by(|a, b| a.location == b.location).filter_map(<[Layer]>::last);
        let reachable =
            constrained.map(|last| (distances.between(location, last.location), last)).filter(|(way, _)| *way != FAR);
        let closest = reachable.clone().map(|(way, _)| way).filter(|&way| way > 0).min().unwrap_or(0);
        reachable
            .filter(|(way, last)| *way <= closest && last.constraint != Expr::TRUE)
            .map(|(_, last)| last.location)
            .collect()
    }

    /// The paper's C* at `location`.
    pub fn constraint(&self, location: LocationId) -> Expr {
        Expr::any(self.layers_at(location).iter().map(|layer| layer.constraint.clone()))
    }
}

/// States that can cover the trap in `length` steps. A state's first layer gives its exact distance.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    pub location: LocationId,
    pub length: u32,
    pub constraint: Expr,
}

/// Where `transition`, if enabled, starts a path of `length` steps to the trap.
#[derive(Clone, Debug, PartialEq)]
pub struct Guarding {
    pub source: LocationId,
    pub length: u32,
    pub transition: TransitionId,
    pub constraint: Expr,
}

/// Why the backward analysis went no deeper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Fixpoint,
    InitialState,
    DepthBound,
    Budget,
    /// Z3 answered "unknown", or the numbers outgrew exact arithmetic.
    Undecided,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Fixpoint => "fixpoint",
            Self::InitialState => "initial state reached",
            Self::DepthBound => "depth bound",
            Self::Budget => "budget spent",
            Self::Undecided => "the solver could not decide the next layer",
        })
    }
}
