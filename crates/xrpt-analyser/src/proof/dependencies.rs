//! A trap is unreachable if it waits for one that is, or if some wait for each other. Sound.

use xrpt_artifact::TrapAnalysis;
use xrpt_model::{Goal, Model, TrapId};

use super::Proof;

pub(crate) fn add_dependants(goal: &Goal, model: &Model, found: &mut [TrapAnalysis]) {
    let (attainable, regardless) = (goal.attainable(|trap| found[trap].proof.is_some()), goal.attainable(|_| false));
    for trap in goal.trap_ids().filter(|&trap| !attainable[trap]) {
        let name = |other: TrapId| goal.traps()[other].name.clone();
        let cycle = (!regardless[trap]).then(|| goal.blocking_cycle(trap, &regardless)).flatten();
        let proof = match (cycle, goal.traps()[trap].dependencies().find(|&other| !attainable[other])) {
            _ if found[trap].proof.is_some() => continue,
            (Some(cycle), _) => Proof::Cycle(cycle.into_iter().map(name).collect()),
            (None, Some(other)) => Proof::Dependency(name(other)),
            (None, None) => Proof::NeverTrue,
        };
        (found[trap].proof, found[trap].finding) = (Some(proof.describe(model)), None);
    }
}
