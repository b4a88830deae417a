//! The analysis of a model with own moves, clocks or hidden state. Its tests are planned as the run goes, so each trap
//! gets a witness or a proof, and there is no tour.

pub(crate) mod hazards;
mod infection;
mod liveness;
mod rehearsal;
pub(crate) mod relaxation;
mod settle;
mod simulate;

use std::collections::BTreeMap;

use xrpt_artifact::{Analysis, Artifact, Plans, Shard, TrapAnalysis};
use xrpt_limits::Limits;
use xrpt_model::{Goal, Kill, Model, Role, Trap, TrapId, Trigger};
use xrpt_plan::undecided_traps;
use xrpt_solver::Stepper;
use xrpt_zones::{Rules, Timing, reachable};

use self::settle::Settler;
use crate::analysis::rivals;
use crate::context::Context;
use crate::faults::unmodelled;
use crate::{AnalysisError, Method, Phase, Settlement, goals, parallel};

/// Whether the goal cannot be analysed as if the SUT's state were always known.
pub(crate) fn is_needed(model: &Model, goal: &Goal, context: Context) -> bool {
    model.is_timed() || (goal.traps().iter().any(|trap| trap.mutant.is_some()) && can_hide_state(model, context))
}

/// Whether some reachable state may have two transitions that give the same reply.
fn can_hide_state(model: &Model, context: Context) -> bool {
    let (stepper, mut triggers) = (Stepper::new(model), Vec::new());
    for (own, other) in rivals::twins(&stepper) {
        let sources =
            model.transitions[own].from.iter().filter(|source| model.transitions[other].from.contains(source));
        let when = rivals::same_reply(&stepper, own, other);
        triggers.extend(sources.map(|&source| Trigger { transition: own, from: Some(source), when: when.clone() }));
    }
    let is_unreachable = |goal| relaxation::proofs(model, &goal, context.nested(1))[0].proof.is_some();
    !triggers.is_empty()
        && !Goal::new("", vec![Trap::any_of("", Role::IfReachable, triggers)], model).is_ok_and(is_unreachable)
}

/// Whether the plan may have left traps out only because it keeps to replies that show which transition was taken.
pub(crate) fn could_do_better(artifact: &Artifact, context: Context) -> bool {
    let is_open = |&trap: &TrapId| artifact.analysis.traps[trap].is_pursued();
    let is_known = artifact.plans.is_adaptive || artifact.goal.traps().iter().any(|trap| trap.mutant.is_some());
    let has_rivals = || artifact.analysis.rivals.iter().any(|rivals| !rivals.is_empty());
    !is_known
        && has_rivals()
        && undecided_traps(artifact, &Stepper::new(&artifact.model)).iter().any(is_open)
        && can_hide_state(&artifact.model, context)
}

/// What is found about each of `traps`.
pub(crate) fn settled(model: &Model, goal: &Goal, traps: &[TrapId], context: Context) -> Vec<TrapAnalysis> {
    let stepper = Stepper::new(model);
    let share = if goal.is_thorough() { Limits::OPTIONAL_SHARE } else { 1 };
    let budget = context.limits.of(Limits::ZONE_GRAPH_WORK) / share;
    let list = || reachable(&Rules::new(&stepper, goal, Timing::VIRTUAL), budget).ok();
    let has_triggers = traps.iter().any(|&trap| goal.traps()[trap].mutant.is_none());
    let reached = has_triggers.then(|| context.phase(Phase::StateGraph, 0, list)).flatten();
    let settler = Settler { stepper: &stepper, goal, reached, context };
    // Whether a silent move needs evidence is known only once its trap is examined.
    let is_silent = |own: &Trigger| model.is_silent_move(&model.transitions[own.transition]);
    let is_plain = |trap: &Trap| trap.role == Role::Optional && !trap.triggers.iter().any(is_silent);
    let plain = Vec::from_iter(traps.iter().copied().filter(|&trap| is_plain(&goal.traps()[trap])));
    let simulate = || context.phase(Phase::Suite, 0, || simulate::witnesses(&stepper, goal, &plain));
    let witnesses = BTreeMap::from_iter(plain.iter().zip((!plain.is_empty()).then(simulate).unwrap_or_default()));
    let settle = |&trap: &TrapId| {
        let found = match witnesses.get(&trap) {
            Some(Some(witness)) => settler.in_passing(trap, witness.clone()),
            _ if context.is_cancelled() => TrapAnalysis::default(),
            _ => settler.settle(trap),
        };
        context.observer().item_finished(&goal.traps()[trap].name);
        found
    };
    context.phase(Phase::Traps, traps.len(), || parallel::map(traps, settle))
}

/// Settles the traps of the artifact's shard that have no proof yet.
pub(crate) fn share(artifact: &mut Artifact, context: Context) {
    let Artifact { model, goal, analysis, shard, plans, .. } = artifact;
    let earlier = std::mem::replace(analysis, Analysis::bare(model, goal));
    let is_mine = |(place, _): &(usize, TrapId)| shard.is_none_or(|shard: Shard| shard.takes(*place));
    let mine = goal.reported().enumerate().filter(is_mine).map(|own| own.1);
    let (proved, open): (Vec<_>, Vec<_>) = mine.partition(|&trap| !earlier.traps[trap].is_pursued());
    for trap in proved {
        analysis.traps[trap] = TrapAnalysis { reach: None, ..earlier.traps[trap].clone() };
    }
    for (&trap, found) in open.iter().zip(settled(model, goal, &open, context)) {
        analysis.traps[trap] = TrapAnalysis { open: analysis.traps[trap].open, ..found };
    }
    *plans = Plans { is_adaptive: true, ..Plans::default() };
}

/// Notes in the goal how each mutant is killed, once all the shards are in, and rehearses the goal `thorough`.
pub(crate) fn complete(artifact: &mut Artifact, context: Context) -> Result<(), AnalysisError> {
    let Artifact { model, goal, analysis, shard, .. } = artifact;
    let mut traps = goal.traps().to_vec();
    for (trap, found) in traps.iter_mut().zip(&mut analysis.traps) {
        let Some(finding) = found.finding.take() else { continue };
        if found.witness.is_none() && unmodelled::leave_out_if_guess(trap) {
            continue;
        }
        if let (Some(mutant), Some(Kill::ByChance)) = (&mut trap.mutant, finding.kill) {
            mutant.kill = Kill::ByChance;
            trap.name += " (by chance)";
        }
        let settlement = match finding.method.and_then(Method::numbered) {
            Some(method) if found.proof.is_some() => Settlement::Proof(method),
            Some(method) if found.witness.is_some() => Settlement::Test(method),
            _ => Settlement::Undecided,
        };
        context.observer().settled(&trap.name, settlement);
    }
    (*goal, *shard) = (goals::build(&goal.name, traps, model)?, None);
    if artifact.goal.is_thorough() {
        artifact.plans.rehearsal = context.phase(Phase::Tour, 0, || rehearsal::best(artifact, context));
    }
    Ok(())
}
