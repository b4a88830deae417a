//! What an analysis has come to, in words.

use xrpt_artifact::Artifact;
use xrpt_model::{Role, TrapId, counted};
use xrpt_solver::Stepper;

/// Of each kind. `inspect` lists everything.
const MOST_LISTED: usize = 20;

/// What is unreachable, what is undecided, and last of all the totals after `headline`.
pub(super) fn lines(artifact: &Artifact, headline: &str, verbose: bool) -> Vec<String> {
    let Artifact { model, goal, analysis, .. } = artifact;
    let name = |trap: TrapId| &goal.traps()[trap].name;
    let analysed = || goal.reported().filter(|&trap| analysis.traps[trap].reach.is_some());
    let mut lines: Vec<_> =
        analysed().filter(|_| verbose).map(|trap| format!("{}: {}", name(trap), depth(artifact, trap))).collect();
    if let Some(shard) = artifact.shard {
        let worked_on = goal
            .reported()
            .filter(|&trap| analysis.traps[trap].reach.is_some() || analysis.traps[trap].finding.is_some());
        lines.push(format!("{headline}: goal {}, shard {shard}, {}", goal.name, counted(worked_on.count(), "trap")));
        return lines;
    }
    let unreachable: Vec<_> = goal.reported().filter(|&trap| analysis.traps[trap].proof.is_some()).collect();
    let undecided = xrpt_plan::undecided_traps(artifact, &Stepper::new(model));
    for (traps, word) in [(&unreachable, "unreachable"), (&undecided, "undecided")] {
        let shown = if verbose { traps.len() } else { traps.len().min(MOST_LISTED) };
        for &trap in &traps[..shown] {
            let found = &analysis.traps[trap];
            let reason = found
                .proof
                .as_ref()
                .or(found.doubt.as_ref())
                .map_or("neither a test nor a proof was found", String::as_str);
            lines.push(format!("{word} {}: {reason}", name(trap)));
        }
        lines.extend(
            (shown < traps.len()).then(|| format!("... and {} more {word}; -v lists them", traps.len() - shown)),
        );
    }
    if undecided.iter().any(|&trap| analysis.traps[trap].doubt.is_none()) {
        lines.push(format!(
            "A larger --effort, such as {}, may decide more.",
            artifact.settings.effort.saturating_mul(10).min(1000)
        ));
    }
    if undecided.iter().any(|&trap| goal.traps()[trap].role != Role::Optional) {
        lines.push("A run ends `incomplete` while a trap is undecided. To accept that for a built-in goal, run with --waive FILE or --waive-undecided.".into());
    } else if !undecided.is_empty() {
        lines.push("A run waives these undecided traps, and says so.".into());
    }
    let traps = goal.reported().count();
    lines.push(format!(
        "{headline}: goal {}, {}: {} {}, {} unreachable, {} undecided",
        goal.name,
        counted(traps, "trap"),
        traps - unreachable.len() - undecided.len(),
        plan(artifact),
        unreachable.len(),
        undecided.len()
    ));
    lines
}

/// How far the backward analysis of `trap` went, and why it stopped.
pub(super) fn depth(artifact: &Artifact, trap: TrapId) -> String {
    match artifact.analysis.reach(trap) {
        Some(reach) => format!("depth {}, {}", reach.depth, reach.stop),
        None if artifact.goal.traps()[trap].mutant.is_some() => "a mutant".into(),
        None if artifact.analysis.traps[trap].needs_evidence => "a silent move, which needs evidence".into(),
        None if artifact.plans.is_adaptive => "no constraints".into(),
        None if artifact.model.variables.is_empty() => "fixpoint, from the control graph alone".into(),
        None => "no constraints".into(),
    }
}

pub(super) fn plan(artifact: &Artifact) -> String {
    if artifact.plans.is_adaptive {
        return "planned as the run goes".into();
    }
    let (steps, resets) = artifact.plans.length(&artifact.goal);
    let mut text = format!("planned in {}", counted(steps, "step"));
    if resets > 0 {
        text += &format!(" and {}", counted(resets, "reset"));
    }
    let bound = match artifact.plans.at_least {
        0 => None,
        at_least if at_least >= (steps + resets) as u64 => Some("proved shortest".into()),
        at_least => Some(format!("lower bound {at_least}")),
    };
    let policy = artifact.plans.usual.policy.first().filter(|_| artifact.plans.mutant_tests.is_empty());
    let notes: Vec<_> =
        bound.into_iter().chain(policy.map(|first| format!("{} can be forced", first.safe.worst))).collect();
    if notes.is_empty() { text } else { format!("{text} ({})", notes.join("; ")) }
}
