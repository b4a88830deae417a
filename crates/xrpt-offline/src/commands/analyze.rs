//! `xrpt-offline analyze`.

use std::path::{Path, PathBuf};

use xrpt_artifact::{Artifact, Shard, Step};
use xrpt_model::counted;

use super::Jobs;
use crate::console::{self, Failure};
use crate::goals::GoalArgs;
use crate::model_file::ModelArgs;
use crate::progress::Progress;
use crate::{analysis, artifact_file};

/// A larger goal gets only its unreachable traps listed. `inspect` lists everything.
const MOST_LISTED: usize = 100;

const EXAMPLES: &str = "\
Examples:
  xrpt-offline analyze model.toml -o model.xrpt
  xrpt-offline analyze model.toml --goal pairs --goal boundaries -o model.xrpt
  xrpt-offline analyze model.toml --shard 2/4 -o part2.xrpt";

/// Analyse a goal and write the artifact that xrpt-online runs
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    goal: GoalArgs,
    /// Stop the backward analysis at paths of N steps [default: as deep as the budget allows]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    depth: Option<u32>,
    /// Multiply every budget by N, for traps that are neither planned nor proved unreachable
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000))]
    effort: u32,
    #[command(flatten)]
    jobs: Jobs,
    /// Analyse only share K of N of the traps; `merge` joins the shares
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// Analyse even if the artifact is up to date
    #[arg(long)]
    force: bool,
    /// Where to write the artifact
    #[arg(long, short, value_name = "ARTIFACT")]
    output: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        artifact_file::ensure_writable(&self.output, self.model.files())?;
        let loaded = self.model.load()?;
        self.jobs.run(|| {
            let settings = analysis::settings(self.depth, self.effort);
            let is_current = |old: Artifact| {
                old.settings == settings
                    && old.shard == self.shard
                    && old.model == loaded.model
                    && self.goal.selects(&loaded, &old.goal)
            };
            if !self.force && self.output.is_file() && artifact_file::read(&self.output).is_ok_and(is_current) {
                return console::print([format!("{} is up to date", self.output.display())]);
            }
            let progress = Progress::for_stderr();
            let brief = self.goal.select(&loaded, &progress)?;
            let artifact = analysis::share(loaded.model, brief, settings, self.shard, &progress);
            publish(
                &if self.shard.is_some() { artifact } else { analysis::complete(artifact, &progress) },
                &self.output,
            )
        })
    }
}

/// Writes the artifact and says what is in it.
pub(super) fn publish(artifact: &Artifact, path: &Path) -> Result<(), Failure> {
    artifact_file::write(path, artifact)?;
    let Artifact { goal, analysis, .. } = artifact;
    let traps: Vec<_> =
        goal.reported().filter(|&trap| artifact.shard.is_none() || analysis.traps[trap].reach.is_some()).collect();
    let dead: Vec<_> = traps.iter().copied().filter(|&trap| analysis.traps[trap].proof.is_some()).collect();
    let listed = if traps.len() <= MOST_LISTED { &traps } else { &dead };
    let mut lines: Vec<_> = listed
        .iter()
        .take(MOST_LISTED)
        .map(|&trap| format!("{}: {}", goal.traps()[trap].name, outcome(artifact, trap)))
        .collect();
    if lines.len() < traps.len() {
        lines.push(format!("`xrpt-offline inspect` shows the other {}", counted(traps.len() - lines.len(), "trap")));
    }
    let summary = match artifact.shard {
        Some(shard) => format!("shard {shard}, {}", counted(traps.len(), "trap")),
        None => format!("{}, {} unreachable, {}", counted(traps.len(), "trap"), dead.len(), describe_plan(artifact)),
    };
    lines.push(format!("wrote {}: goal {}, {summary}", path.display(), goal.name));
    console::print(lines)
}

pub(super) fn outcome(artifact: &Artifact, trap: usize) -> String {
    let depth = match artifact.analysis.reach(trap) {
        Some(reach) => format!("depth {}, {}", reach.depth, reach.stop),
        None if artifact.model.variables.is_empty() => "fixpoint, from the control graph alone".into(),
        None => "no constraints".into(),
    };
    match &artifact.analysis.traps[trap].proof {
        Some(proof) => format!("{depth}; unreachable: {proof}"),
        None if artifact.goal.traps()[trap].triggers.is_empty() => "undecided".into(),
        None => depth,
    }
}

pub(super) fn describe_plan(artifact: &Artifact) -> String {
    let plan = &artifact.plans.usual;
    let resets = plan.route.iter().filter(|step| **step == Step::Reset).count();
    let mut text = format!("planned in {}", counted(plan.route.len() - resets, "step"));
    if resets > 0 {
        text += &format!(" and {}", counted(resets, "reset"));
    }
    if let Some(first) = plan.policy.first() {
        text += &format!(" ({} can be forced)", first.safe.worst);
    }
    text
}
