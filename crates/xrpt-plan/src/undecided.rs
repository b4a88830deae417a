//! What an analysis has left open.

use xrpt_artifact::Artifact;
use xrpt_model::TrapId;
use xrpt_solver::Stepper;

use crate::Space;

/// The reported traps for which the artifact has neither a test nor a proof.
pub fn undecided_traps(artifact: &Artifact, stepper: &Stepper) -> Vec<TrapId> {
    let Artifact { goal, analysis, plans, .. } = artifact;
    if plans.is_adaptive {
        return goal
            .reported()
            .filter(|&trap| analysis.traps[trap].witness.is_none() && analysis.traps[trap].proof.is_none())
            .collect();
    }
    let mut planned = Space::new(stepper, goal, analysis).covered_by(&plans.usual.route);
    for &(trap, _) in plans.mutant_tests.iter().flat_map(|test| &test.kills) {
        planned[trap] = true;
    }
    goal.reported().filter(|&trap| !planned[trap] && analysis.traps[trap].proof.is_none()).collect()
}
