//! `xrpt-offline analyze`.

use std::path::{Path, PathBuf};

use xrpt_artifact::{Artifact, Shard};

use super::{Jobs, summary};
use crate::console::{self, Failure};
use crate::goals::GoalArgs;
use crate::model_file::ModelArgs;
use crate::progress::Progress;
use crate::{analysis, artifact_file};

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
    /// Also show progress, and how deep the analysis of each trap went
    #[arg(long, short)]
    verbose: bool,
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
            let is_current = |old: &Artifact| {
                old.settings == settings
                    && old.shard == self.shard
                    && old.model == loaded.model
                    && self.goal.selects(&loaded, self.effort as usize, &old.goal)
            };
            if !self.force
                && self.output.is_file()
                && let Some(old) = artifact_file::read(&self.output).ok().filter(is_current)
            {
                return console::print(summary::lines(
                    &old,
                    &format!("{} is up to date", self.output.display()),
                    self.verbose,
                ));
            }
            let progress = Progress::for_stderr(self.verbose);
            let brief = self.goal.select(&loaded, self.effort as usize, &progress)?;
            let artifact = analysis::share(loaded.model, brief, settings, self.shard, &progress);
            let artifact = if self.shard.is_some() { artifact } else { analysis::complete(artifact, &progress) };
            publish(&artifact, &self.output, self.verbose)
        })
    }
}

/// Writes the artifact and says what is in it.
pub(super) fn publish(artifact: &Artifact, path: &Path, verbose: bool) -> Result<(), Failure> {
    artifact_file::write(path, artifact)?;
    console::print(summary::lines(artifact, &format!("wrote {}", path.display()), verbose))
}
