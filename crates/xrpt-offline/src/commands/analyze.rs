//! `xrpt-offline analyze`.

use std::path::{Path, PathBuf};

use xrpt_analyser::GoalSpec;
use xrpt_artifact::{Artifact, Shard};
use xrpt_limits::Limits;

use super::{GoalArgs, Jobs, summary};
use crate::artifact_file;
use crate::console::{self, Failure};
use crate::model_file::ModelArgs;
use crate::progress::Progress;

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
    /// Multiply the budgets of searches and proofs by N, for traps that are neither planned nor proved unreachable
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
    /// Also show the time and work of each phase, and how each trap was settled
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
        let goal = GoalSpec { shard: self.shard, ..self.goal.spec(&loaded) };
        let limits = Limits { depth: self.depth, effort: self.effort, ..self.jobs.limits() };
        if !self.force
            && self.output.is_file()
            && let Ok(old) = artifact_file::read(&self.output)
            && xrpt_analyser::is_current(&old, &loaded.model, &goal, &limits)
        {
            return console::print(summary::lines(
                &old,
                &format!("{} is up to date", self.output.display()),
                self.verbose,
            ));
        }
        let artifact = xrpt_analyser::analyze(&loaded.model, &goal, &limits, &Progress::new(self.verbose))?;
        publish(&artifact, &self.output, self.verbose)
    }
}

/// Writes the artifact and says what is in it.
pub(super) fn publish(artifact: &Artifact, path: &Path, verbose: bool) -> Result<(), Failure> {
    artifact_file::write(path, artifact)?;
    console::print(summary::lines(artifact, &format!("wrote {}", path.display()), verbose))
}
