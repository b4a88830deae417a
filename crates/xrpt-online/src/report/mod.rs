//! The result of a test, and the forms that it is written in.

pub(crate) mod altwalker;
pub(crate) mod entry;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod junit;
mod markup;
mod rows;
pub(crate) mod summary;

use serde::{Deserialize, Serialize};
use xrpt_artifact::Shard;
use xrpt_model::Trap;
use xrpt_plan::Kind;
use xrpt_tester::Coverage;
use xrpt_tester::Settings;
use xrpt_tester::TrapStatus;

use crate::run::EarlyEnd;
use crate::spec::Spec;
use crate::transcript::{Trace, Transcript};

/// What a test says about the SUT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The SUT conformed, and the goal is met.
    Passed,
    /// The SUT did something that the model does not allow.
    Failed,
    /// No fault was seen, but the goal is not met.
    Incomplete,
}

impl Verdict {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Incomplete => "incomplete",
        }
    }
}

pub(crate) struct Report<'a> {
    pub(crate) spec: &'a Spec<'a>,
    pub(crate) verdict: Verdict,
    pub(crate) coverage: Coverage,
    pub(crate) trace: Trace,
    pub(crate) seed: Option<u64>,
    pub(crate) strategy: Option<Kind>,
    pub(crate) shard: Option<Shard>,
    /// Why the test ended early, unless by a failure.
    pub(crate) stopped: Option<String>,
    /// Why a walk ended before its length.
    pub(crate) walk_cut_short: Option<String>,
    pub(crate) stderr: String,
    pub(crate) shrunk: Option<Shrunk>,
    pub(crate) soak: Option<Soak>,
    /// What a merged report was made of.
    pub(crate) shards: Vec<Part>,
}

/// A shorter trace that fails too.
pub(crate) struct Shrunk {
    pub(crate) trace: Trace,
    pub(crate) reproduced: Reproduced,
}

/// How the SUT fared when the shrunk trace was played again.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Reproduced {
    pub(crate) failures: u32,
    pub(crate) runs: u32,
}

/// The totals of all rounds of a soak test.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Soak {
    pub(crate) rounds: u64,
    pub(crate) rounds_passed: u64,
    pub(crate) steps: u64,
}

#[derive(Serialize)]
pub(crate) struct Part {
    pub(crate) shard: String,
    pub(crate) verdict: String,
    pub(crate) seed: Option<u64>,
    /// Where its steps are in the merged trace.
    pub(crate) steps_before: u64,
    pub(crate) steps: u64,
}

impl<'a> Report<'a> {
    pub(crate) fn new(transcript: Transcript<'a>, stopped: Option<String>) -> Self {
        let tested_nothing = transcript.tester.coverage().covered_count() == 0
            && transcript.tester.coverage().meets(transcript.spec.goal)
            && !transcript.trace.failed();
        Self::of_share(
            transcript,
            stopped.or_else(|| tested_nothing.then(|| "nothing was tested, since no trap was left to cover".into())),
        )
    }

    /// For a part of the goal, which may be empty.
    pub(crate) fn of_share(transcript: Transcript<'a>, stopped: Option<String>) -> Self {
        let Transcript { spec, tester, trace, .. } = transcript;
        let coverage = tester.into_coverage();
        let verdict = match (trace.failed(), stopped.is_none() && coverage.meets(spec.goal)) {
            (true, _) => Verdict::Failed,
            (false, true) => Verdict::Passed,
            (false, false) => Verdict::Incomplete,
        };
        Self {
            spec,
            verdict,
            coverage,
            trace,
            seed: None,
            strategy: None,
            shard: None,
            stopped,
            walk_cut_short: None,
            stderr: String::new(),
            shrunk: None,
            soak: None,
            shards: Vec::new(),
        }
    }

    pub(crate) fn of_run(transcript: Transcript<'a>, ending: EarlyEnd, settings: Settings) -> Self {
        let (seed, strategy, shard) = (Some(settings.options.seed), Some(settings.options.kind), settings.shard);
        let is_share = shard.is_some_and(|shard| shard.count > 1);
        let report =
            if is_share { Self::of_share(transcript, ending.stopped) } else { Self::new(transcript, ending.stopped) };
        Self { seed, strategy, shard, walk_cut_short: ending.walk_cut_short, ..report }
    }

    pub(crate) fn waived(&self) -> usize {
        self.traps().filter(|(_, status)| matches!(status, TrapStatus::Waived(_))).count()
    }

    pub(crate) fn traps(&self) -> impl Iterator<Item = (&Trap, &TrapStatus)> {
        self.coverage.reported().map(|(trap, status)| (&self.spec.goal.traps()[trap], status))
    }
}
