//! `merge`: one verdict from the reports of all shards.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use xrpt_artifact::Shard;
use xrpt_source::Source;
use xrpt_zones::Timing;

use super::Stored;
use crate::Error;
use crate::report::{Part, Report, Shrunk, Verdict};
use crate::spec::Spec;
use crate::transcript::Transcript;

const MOST_NAMED: usize = 20;

/// The shards' traces are judged again, end to end with a reset between them. So a trap counts as covered
/// whichever rig came across it, and only if a step covers it.
pub(crate) fn merge<'a>(spec: &'a Spec<'a>, paths: &[PathBuf]) -> Result<Report<'a>, Error> {
    let traps: HashMap<_, _> = spec.goal.reported().map(|trap| (spec.goal.traps()[trap].name.as_str(), trap)).collect();
    let mut transcript = Transcript::new(spec, Timing::VIRTUAL);
    let (mut parts, mut stopped, mut stderr, mut shrunk) = (Vec::new(), Vec::new(), Vec::new(), None);
    for (shard, path) in in_order(spec, paths)? {
        let source = Source::read(path).map_err(Error::one)?;
        let stored = Stored::parse(&source)?;
        if parts.is_empty() {
            transcript = Transcript::new(spec, stored.timing());
            transcript.open(stored.opening());
        } else if spec.model.is_timed() && stored.timing() != transcript.trace.timing {
            let problem = format!(
                "{} (shard {shard}) was run with another --virtual-time or --timeout than the first",
                source.name()
            );
            return Err(Error::new(problem));
        } else {
            transcript.reset(stored.opening());
        }
        let (steps_before, failures) = (transcript.trace.steps(), transcript.trace.failures().count());
        stored.judge_trace(&mut transcript, &source)?;
        let (failed, verdict) =
            (transcript.trace.failures().count() > failures, stored.verdict.clone().unwrap_or_default());
        if failed != (verdict == Verdict::Failed.name()) {
            return Err(Error::new(format!("{} says `{verdict}`, which its trace does not bear out", source.name())));
        }
        stored.restore_waivers(&mut transcript);
        for trap in stored.traps.iter().filter(|trap| trap.status == "discarded") {
            transcript
                .tester
                .discard(traps.get(trap.name.as_str()).copied(), trap.reason.as_deref().unwrap_or_default());
        }
        if failed {
            // One shrunk trace cannot stand for the failures of several shards.
            let trace = stored.shrunk(spec, &source)?.filter(|_| failures == 0);
            shrunk = trace.map(|trace| Shrunk { trace, reproduced: stored.reproduced.unwrap_or_default() });
            stderr.extend(stored.stderr.filter(|text| !text.is_empty()).map(|text| format!("[shard {shard}]\n{text}")));
        }
        stopped.extend(stored.stopped.map(|reason| format!("shard {shard}: {reason}")));
        let steps = transcript.trace.steps() - steps_before;
        parts.push(Part { shard: shard.to_string(), verdict, seed: stored.seed, steps_before, steps });
    }
    let stopped = (!stopped.is_empty() && !transcript.tester.coverage().meets(spec.goal)).then(|| stopped.join("; "));
    Ok(Report { shards: parts, stderr: stderr.join("\n"), shrunk, ..Report::new(transcript, stopped) })
}

/// Checks that the reports are one full set from this artifact.
fn in_order<'p>(spec: &Spec, paths: &'p [PathBuf]) -> Result<Vec<(Shard, &'p PathBuf)>, Error> {
    let mut found = BTreeMap::<usize, (Shard, &PathBuf)>::new();
    for path in paths {
        let source = Source::read(path).map_err(Error::one)?;
        let (stored, name) = (Stored::parse(&source)?, source.name());
        let Some(shard) = stored.shard.and_then(|text| text.parse::<Shard>().ok()) else {
            return Err(Error::with_help(format!("{name} is not the report of a shard"), "run with --shard K/N"));
        };
        if stored.artifact.as_ref() != Some(&spec.fingerprint) {
            let problem = format!("{name} (shard {shard}) was made with another artifact");
            return Err(Error::with_help(problem, "give every rig a copy of the same artifact file"));
        }
        if let Some((other, path)) = found.values().next().filter(|(other, _)| other.count != shard.count) {
            return Err(Error::new(format!("{name} is shard {shard}, but {} is shard {other}", path.display())));
        }
        if let Some((_, earlier)) = found.insert(shard.index, (shard, path)) {
            return Err(Error::new(format!("shard {shard} is repeated: {} and {name}", earlier.display())));
        }
    }
    let count = found.values().next().map_or(0, |(shard, _)| shard.count);
    let missing = (1..=count).filter(|index| !found.contains_key(index)).take(MOST_NAMED);
    let missing: Vec<_> = missing.map(|index| Shard { index, count }.to_string()).collect();
    if !missing.is_empty() {
        let more = if count - found.len() > MOST_NAMED { " and more" } else { "" };
        return Err(Error::new(format!("the report is missing for shard {}{more}", missing.join(", "))));
    }
    Ok(found.into_values().collect())
}
