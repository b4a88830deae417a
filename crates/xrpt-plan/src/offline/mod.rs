//! The off-line planner: tours, paths and chains of paths. The analyser gives them budgets and runs them in parallel.

mod chain;
mod paths;
mod tours;

use xrpt_artifact::Step;
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use crate::space::{Move, Space, Successor};

/// A trap, and a way to it from the start.
pub type Path = (TrapId, Vec<Step>);

pub struct OfflinePlanner<'a> {
    pub space: &'a Space<'a>,
    pub limits: Limits,
}

pub(crate) fn forced(option: &Move, outcome: &Successor) -> bool {
    !option.ambiguous && option.is_forced(outcome)
}

fn possible(option: &Move, _: &Successor) -> bool {
    !option.ambiguous
}

impl OfflinePlanner<'_> {
    /// Whether the SUT has no choice of transition anywhere on `route`.
    pub fn is_forced(&self, route: &[Step]) -> bool {
        !self.has_rivals() || self.space.allows(&self.space.start(), route, &forced)
    }

    pub fn has_rivals(&self) -> bool {
        self.space.analysis.rivals.iter().any(|rivals| !rivals.is_empty())
    }
}
