//! Picks inputs and waits where the tester has a set of possible states: for models with own moves, clocks or replies
//! that hide what happened.

mod actions;
mod outlook;
mod planner;
mod rehearse;
mod sample;
mod search;
mod walk;

use xrpt_artifact::Artifact;

pub(crate) use self::actions::Moment;
pub use self::outlook::{AdaptiveStrategy, Outlook};
pub use self::rehearse::forced;
pub use self::sample::{Sample, Sampler};
pub use self::search::Search;
pub use self::walk::Walk;
use crate::{Kind, Options};

/// The paper's strategies need a known state, so `plan` stands in for them.
pub fn adaptive_strategy<'a>(artifact: &'a Artifact, options: Options) -> Box<dyn AdaptiveStrategy + 'a> {
    match options.kind {
        Kind::AntiAnt | Kind::Random => Box::new(Walk::new(options)),
        Kind::Plan | Kind::Xrpt | Kind::Rpt => Box::new(planner::Planner::new(artifact, options)),
    }
}
