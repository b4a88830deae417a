//! The built-in goals that are made of plain traps, and what all goals share.

mod chosen;
mod guards;
mod structure;

use xrpt_artifact::Step;
use xrpt_formats::WrittenGoal;
use xrpt_limits::Limits;
use xrpt_model::{Goal, Model, Trap, TrapId};
use xrpt_source::Diagnostic;

pub(crate) use self::guards::{boundaries, conditions};
pub(crate) use self::structure::{locations, pairs};
use crate::AnalysisError;

/// A goal, with what its maker already knows about it.
pub(crate) struct PreparedGoal {
    pub(crate) goal: Goal,
    /// A route for the traps that prescribe every step.
    pub(crate) script: Vec<Step>,
}

impl From<Goal> for PreparedGoal {
    fn from(goal: Goal) -> Self {
        Self { goal, script: Vec::new() }
    }
}

pub(crate) fn build(name: &str, traps: Vec<Trap>, model: &Model) -> Result<Goal, AnalysisError> {
    if traps.len() > Limits::TRAPS {
        return Err(AnalysisError::new(format!(
            "the goal `{name}` has more traps than the limit of {}",
            Limits::TRAPS
        )));
    }
    Goal::new(name, traps, model)
        .map_err(|invalid| AnalysisError::new(format!("the goal `{name}` cannot be built: {invalid}")))
}

/// The error for a goal in which a dependency cycle leaves no trap to start with.
pub(crate) fn deadlock(WrittenGoal { goal, span, .. }: &WrittenGoal) -> Option<Diagnostic> {
    let attainable = Some(goal.attainable(|_| false)).filter(|attainable| !attainable.contains(&true))?;
    let cycle = TrapId::range(attainable.len()).find_map(|trap| goal.blocking_cycle(trap, &attainable))?;
    let message =
        format!("no trap of the goal `{}` can come first, because of {}", goal.name, describe_cycle(goal, &cycle));
    Some(Diagnostic::error(message).at(span.clone()).with_help("take one of these dependencies out of a `when`"))
}

pub(crate) fn describe_cycle(goal: &Goal, cycle: &[TrapId]) -> String {
    let names: Vec<_> = cycle.iter().chain(cycle.first()).map(|&trap| goal.traps()[trap].name.as_str()).collect();
    format!("the dependency cycle {}", names.join(" -> "))
}
