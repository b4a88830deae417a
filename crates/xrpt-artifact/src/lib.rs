//! What `xrpt-offline` hands to `xrpt-online`, and the bytes that carry it.
//!
//! Internal to xrpt: the types may change, but every released format version stays readable.
//! Knows nothing of how an analysis is computed, and does no I/O.

mod analysis;
mod container;
mod distances;
mod error;
mod plan;
mod v1;
mod v2;
mod v3;
mod v4;
mod validate;

pub use analysis::{Analysis, Finding, Guarding, Layer, Reach, Rival, Stop, TrapAnalysis};
pub use distances::{Distances, FAR};
pub use error::ArtifactError;
pub use plan::{Action, Branch, Choice, Cue, Decision, MutantTest, Plan, Plans, Rehearsed, Step, Taken};
use xrpt_model::{Goal, Model};

pub const FORMAT_VERSION: u32 = 4;

#[derive(Clone, Debug, PartialEq)]
pub struct Artifact {
    pub settings: Settings,
    /// `None` once the artifact covers the whole goal. Only then can it be run.
    pub shard: Option<Shard>,
    pub model: Model,
    pub goal: Goal,
    pub analysis: Analysis,
    pub plans: Plans,
}

/// Everything besides the model and the goal that shapes an analysis.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The versions of the analyser and its Z3.
    pub analyser: String,
    pub depth: Option<u32>,
    /// Multiplies every budget.
    pub effort: u32,
}

/// Share `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    /// Whether the item at `position` is this shard's when items are dealt out in turn.
    pub fn takes(self, position: usize) -> bool {
        position % self.count + 1 == self.index
    }
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(k, n)| Some((k.trim().parse().ok()?, n.trim().parse().ok()?)));
        match numbers {
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self { index, count }),
            _ => Err("write K/N, where K is from 1 to N, as in 2/4".into()),
        }
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
