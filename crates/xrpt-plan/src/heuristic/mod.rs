//! Estimates of how far a position is from a target. Each heuristic has its own file.

mod relaxed_plan;
mod state_distance;
mod state_equation;
mod violation;

pub(crate) use relaxed_plan::{Planned, RelaxedPlan};
pub(crate) use state_distance::StateDistance;
pub(crate) use state_equation::{Equation, StateEquation};
pub(crate) use violation::ViolationDegree;

use crate::space::{Move, Position};

pub(crate) trait Heuristic {
    fn estimate(&mut self, position: &Position) -> Estimate;

    /// A move that the search should try first, and keep.
    fn preferred_move(&mut self, _: &Position) -> Option<Move> {
        None
    }
}

/// Rates every position alike, which leaves the search to novelty. Admissible.
pub(crate) struct Blind;

impl Heuristic for Blind {
    fn estimate(&mut self, _: &Position) -> Estimate {
        Estimate::default()
    }
}

/// Less is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Estimate {
    /// The traps still to be covered on the way.
    stages: usize,
    pub(crate) violation: i128,
    /// Over all alternatives. It keeps a slope when the nearest one is a dead end.
    total: i128,
    /// In the control graph.
    distance: u32,
}

/// As the stages of a position from which the trap cannot be covered.
const DEAD_END: usize = usize::MAX;

impl Estimate {
    pub(crate) fn is_dead_end(&self) -> bool {
        self.stages == DEAD_END
    }
}
