//! `xrpt-offline merge`.

use std::path::PathBuf;

use xrpt_artifact::{Artifact, Shard};

use super::Jobs;
use super::analyze::publish;
use crate::artifact_file;
use crate::console::Failure;
use crate::progress::Progress;

/// Join the shards of an analysis into the artifact that a single run would write
#[derive(clap::Args)]
#[command(after_help = "Example:\n  xrpt-offline merge part1.xrpt part2.xrpt -o model.xrpt")]
pub(super) struct Args {
    /// One artifact for each shard, in any order
    #[arg(value_name = "ARTIFACT", required = true)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    jobs: Jobs,
    /// Also show the time and work of each phase, and how each trap was settled
    #[arg(long, short)]
    verbose: bool,
    /// Where to write the whole artifact
    #[arg(long, short, value_name = "ARTIFACT")]
    output: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        artifact_file::ensure_writable(&self.output, self.shards.iter())?;
        let mut parts = Vec::new();
        for path in &self.shards {
            let (artifact, name) = (artifact_file::read(path)?, path.display().to_string());
            let whole = || Failure::new(format!("{name} is not a shard: it was analysed without --shard"));
            parts.push((artifact.shard.ok_or_else(whole)?, name, artifact));
        }
        parts.sort_by_key(|(shard, ..)| shard.index);
        ensure_complete_set(&parts)?;
        let joined = xrpt_analyser::join(parts.into_iter().map(|(.., artifact)| artifact).collect());
        let joined = joined.ok_or_else(|| Failure::new("the shards do not hold the traps that their numbers say"))?;
        let whole = xrpt_analyser::complete(joined, self.jobs.limits().threads, &Progress::new(self.verbose))?;
        publish(&whole, &self.output, self.verbose)
    }
}

/// `parts` is sorted by shard and not empty.
fn ensure_complete_set(parts: &[(Shard, String, Artifact)]) -> Result<(), Failure> {
    let (Shard { count, .. }, first_name, first) = &parts[0];
    let analyser = xrpt_analyser::version();
    for (shard, name, artifact) in parts {
        let differences = [
            (artifact.model != first.model, "model"),
            (artifact.goal != first.goal, "goal"),
            (artifact.settings.depth != first.settings.depth, "--depth"),
            (artifact.settings.effort != first.settings.effort, "--effort"),
            (shard.count != *count, "number of shards"),
        ];
        if let Some((_, what)) = differences.iter().find(|(differs, _)| *differs) {
            return Err(Failure::new(format!(
                "{name} (shard {shard}) does not match {first_name}: the {what} differs"
            )));
        }
        if artifact.settings.analyser != analyser {
            return Err(Failure::new(format!(
                "{name} was analysed by {}, but this is {analyser}",
                artifact.settings.analyser
            )));
        }
    }
    if let Some([(shard, one, _), (_, other, _)]) = parts.array_windows().find(|[a, b]| a.0 == b.0) {
        return Err(Failure::new(format!("shard {shard} is repeated: {one} and {other}")));
    }
    let absent = (1..=*count).filter(|&index| parts.binary_search_by_key(&index, |part| part.0.index).is_err());
    let missing: Vec<_> = absent.take(20).map(|index| Shard { index, count: *count }.to_string()).collect();
    match missing.as_slice() {
        [] => Ok(()),
        [one] => Err(Failure::new(format!("shard {one} is missing"))),
        several => Err(Failure::new(format!("{} shards are missing: {}", count - parts.len(), several.join(", ")))),
    }
}
