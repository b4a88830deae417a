//! What every strategy has in common.

mod kill;
mod long_walk;
mod memory;
mod plan;
mod renumbered;
mod rpt;
mod tabu;
mod walk;
mod xrpt;

use xrpt_artifact::{Artifact, Step};
use xrpt_limits::Limits;
use xrpt_model::{Stimulus, TrapId};
use xrpt_solver::Stepper;

pub use self::long_walk::LongWalk;
pub(crate) use self::long_walk::room;
pub use self::xrpt::{Candidate, Xrpt};
use crate::Situation;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Plan,
    Xrpt,
    Rpt,
    AntiAnt,
    Random,
}

impl Kind {
    pub const ALL: [Self; 5] = [Self::Plan, Self::Xrpt, Self::Rpt, Self::AntiAnt, Self::Random];

    pub fn name(self) -> &'static str {
        match self {
            Self::Plan => "plan",
            Self::Xrpt => "xrpt",
            Self::Rpt => "rpt",
            Self::AntiAnt => "anti-ant",
            Self::Random => "random",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub kind: Kind,
    pub seed: u64,
    pub may_reset: bool,
    /// `plan`: how often the SUT may refuse one choice before the traps that need it are discarded.
    /// `None` is 100, or 20 times the expected number of tries if weights make that more.
    pub retries: Option<u32>,
    /// `xrpt`: the paper's N, the number of candidates that are optimised.
    pub candidates: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { kind: Kind::default(), seed: 1, may_reset: true, retries: None, candidates: 5 }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Proposal {
    Send(Stimulus),
    /// Until this moment, or the first event. Only an adaptive strategy asks for it.
    Wait(xrpt_zones::Time),
    Reset,
    /// Give up these wanted traps, of which there is at least one, and ask again if any are left.
    /// A discarded trap that is then hit in passing counts as covered.
    Discard {
        traps: Vec<TrapId>,
        reason: String,
    },
}

pub trait Strategy {
    /// Does the work that needs no reply, while no SUT is waiting. It is optional.
    fn prepare(&mut self, _: &Situation) {}

    fn propose(&mut self, situation: &Situation) -> Proposal;

    /// Hears what came of a `Send` or a `Reset`. `after` already includes it.
    fn observe(&mut self, step: &Step, after: &Situation);
}

/// A strategy for one run, which starts in the initial state.
pub fn strategy<'a>(artifact: &'a Artifact, stepper: &'a Stepper<'a>, options: Options) -> Box<dyn Strategy + 'a> {
    let directed: Box<dyn Strategy> = match options.kind {
        Kind::Plan => Box::new(plan::Planner::new(artifact, stepper, options)),
        Kind::Xrpt => Box::new(xrpt::Xrpt::new(artifact, stepper, options)),
        Kind::Rpt => Box::new(rpt::Rpt::new(artifact, stepper, options)),
        Kind::AntiAnt | Kind::Random => return Box::new(walk::Walk::new(artifact, stepper, options)),
    };
    let directed = renumbered::Renumbered::wrapped(&artifact.model, directed);
    if artifact.goal.traps().iter().all(|trap| trap.mutant.is_none()) {
        return directed;
    }
    Box::new(kill::Killer::new(artifact, stepper, options, directed))
}

/// The number of steps after which a run ends if the user sets no limit.
pub fn default_step_limit(artifact: &Artifact) -> u64 {
    let (steps, resets) = artifact.plans.length(&artifact.goal);
    (4 * (steps + resets) as u64).max(100_000)
}

/// How often a choice that the SUT should make with this `chance` is asked for: see [`Options::retries`].
fn retry_bound(retries: Option<u32>, chance: f64) -> u32 {
    retries.unwrap_or(((Limits::RETRY_FACTOR / chance).ceil() as u32).max(Limits::LEAST_RETRIES))
}
