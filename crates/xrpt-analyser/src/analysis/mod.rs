//! From a model and a goal to an artifact.
//!
//! [`share`] does the backward analysis, trap by trap, and can be split across machines.
//! [`complete`] adds what needs the whole goal in view: proofs and plans.

mod bmc;
mod paths;
mod planning;
mod reach;
mod relaxed;
mod restriction;
pub(crate) mod rivals;

use indexmap::IndexMap;
use xrpt_artifact::{Analysis, Artifact, Distances, Plan, Plans, Settings, Shard, Step, TrapAnalysis};
use xrpt_limits::Limits;
use xrpt_model::{Goal, Model, Role, TrapId, Trigger};
use xrpt_plan::{OfflinePlanner, Space};
use xrpt_solver::Stepper;

pub(crate) use self::paths::Purpose;
use self::restriction::restricted;
use crate::context::Context;
use crate::goals::PreparedGoal;
use crate::proof::guesses::{self, Unguessed};
use crate::proof::{Cost, Proof, Proofs};
use crate::{AnalysisError, Method, Phase, Settlement, parallel};

/// Of the analyser and its Z3.
pub fn version() -> String {
    format!("xrpt {}, Z3 {}", env!("CARGO_PKG_VERSION"), crate::smt::version())
}

pub(crate) fn settings(Limits { depth, effort, .. }: Limits) -> Settings {
    Settings { analyser: version(), depth, effort }
}

/// The distinct questions that the goal's traps ask, each with those traps. A model without variables needs none.
fn questions(model: &Model, goal: &Goal) -> IndexMap<Vec<Trigger>, Vec<TrapId>> {
    let mut questions = IndexMap::<_, Vec<_>>::new();
    for (id, trap) in
        TrapId::enumerate(goal.traps()).filter(|(_, trap)| !model.variables.is_empty() && !trap.triggers.is_empty())
    {
        questions.entry(trap.triggers.iter().map(Trigger::ungated).collect()).or_default().push(id);
    }
    questions
}

/// The artifact with the constraints of `shard`'s traps, or of all. Its plan is the goal's script.
pub(crate) fn share(
    model: Model,
    prepared: PreparedGoal,
    shard: Option<Shard>,
    context: Context,
) -> Result<Artifact, AnalysisError> {
    let (PreparedGoal { goal, script, mutant_tests, settled }, limits) = (prepared, context.limits);
    let (stepper, arrivals, questions) = (Stepper::new(&model), reach::arrivals(&model), questions(&model, &goal));
    let mut analysis = Analysis::bare(&model, &goal);
    let scripted = Space::new(&stepper, &goal, &analysis).covered_by(&script);
    let factor = limits.scale(if limits.depth.is_some() { Limits::NAMED_DEPTH_FACTOR } else { 1 });
    let budget = |(total, most): (usize, usize)| factor * (total / questions.len().max(1)).clamp(most / 1000, most);
    let mine: Vec<_> =
        questions.iter().enumerate().filter(|(at, _)| shard.is_none_or(|s| s.takes(*at))).map(|(_, q)| q).collect();

    let (work, size) = (budget(Limits::BACKWARD_WORK).max(Limits::LEAST_BACKWARD_WORK), budget(Limits::BACKWARD_SIZE));
    let solve = |(triggers, traps): &(&Vec<Trigger>, &Vec<TrapId>)| {
        if context.is_cancelled() {
            return Err(AnalysisError::Cancelled);
        }
        // Each step of a script directly follows the one before, so longer paths would be of no use.
        let depth = if traps.iter().all(|&trap| scripted[trap]) { Some(1) } else { limits.depth };
        let reach = reach::reach(&stepper, &arrivals, triggers, reach::Allowance { depth, work, size });
        context.observer().item_finished(&goal.traps()[traps[0]].name);
        Ok(reach)
    };
    let solve_all = || parallel::map(&mine, solve).into_iter().collect::<Result<_, _>>();
    analysis.reaches = context.phase(Phase::Constraints, mine.len(), solve_all)?;
    for (index, (_, askers)) in mine.iter().enumerate() {
        askers.iter().for_each(|&trap| analysis.traps[trap].reach = Some(index));
    }
    settled.into_iter().for_each(|(trap, found)| analysis.traps[trap] = found);
    let plans = Plans { usual: Plan { route: script, policy: Vec::new() }, without_resets: None, mutant_tests };
    Ok(Artifact { settings: settings(limits), shard, model, goal, analysis, plans })
}

/// The constraints of every trap, from all the shards in order. `None` if they do not fit together.
pub fn join(mut shards: Vec<Artifact>) -> Option<Artifact> {
    let mut parts: Vec<_> =
        shards.iter_mut().map(|shard| std::mem::take(&mut shard.analysis.reaches).into_iter()).collect();
    let (count, mut whole) = (shards.len(), shards.into_iter().next()?);
    for (index, askers) in questions(&whole.model, &whole.goal).values().enumerate() {
        whole.analysis.reaches.push(parts[index % count].next()?);
        askers.iter().for_each(|&trap| whole.analysis.traps[trap].reach = Some(index));
    }
    Some(whole)
}

/// Finishes an artifact that has the constraints of every trap.
pub(crate) fn complete(mut artifact: Artifact, purpose: Purpose, context: Context) -> Artifact {
    let Artifact { model, goal, analysis, plans, .. } = &mut artifact;
    let stepper = Stepper::new(model);
    analysis.rivals = context.phase(Phase::Rivals, 0, || rivals::rivals(&stepper));

    let script = std::mem::take(&mut plans.usual.route);
    let scripted = Space::new(&stepper, goal, analysis).covered_by(&script);
    let left = goal
        .with_dependencies(goal.reported().filter(|&trap| !scripted[trap] && !goal.traps()[trap].triggers.is_empty()));
    for trap in goal.reported().filter(|&trap| scripted[trap] && left.binary_search(&trap).is_err()) {
        context.observer().settled(&goal.traps()[trap].name, Settlement::Test(Method::Hsi));
    }
    if !left.is_empty() && !context.is_cancelled() {
        let (part, mutant_tests) = (goal.restricted_to(&left), std::mem::take(&mut plans.mutant_tests));
        let (planned, proofs) =
            planning::plan_and_prove(&stepper, &part, &restricted(analysis, &left), purpose, context);
        *plans = Plans { mutant_tests, ..planned };
        if purpose == Purpose::Artifact {
            for (&trap, found) in left.iter().zip(without_guesses(model, &part, proofs, context)) {
                (analysis.traps[trap].proof, analysis.traps[trap].doubt) = (found.proof, found.doubt);
            }
        }
    }
    if !script.is_empty() {
        let planned = std::mem::take(&mut plans.usual);
        let parts = [&script, &planned.route].into_iter().filter(|part| !part.is_empty()).cloned();
        plans.usual.route = parts.collect::<Vec<_>>().join(&Step::Reset);
        plans.without_resets = plans.without_resets.take().or((!left.is_empty()).then_some(planned));
    }

    // Afresh, so that the stored columns do not depend on what the searches happened to look up.
    analysis.distances = Distances::new(model);
    if analysis.reaches.len().max(model.locations.len()) * model.locations.len() <= Limits::STORED_NEIGHBOURHOODS {
        for target in model.location_ids() {
            analysis.distances.towards(target);
        }
        for reach in &mut analysis.reaches {
            reach.neighbourhoods =
                model.location_ids().map(|at| reach.neighbourhood(at, &analysis.distances)).collect();
        }
    }
    artifact.shard = None;
    artifact
}

/// Per transition, why it is unreachable or seems to be. Nothing is planned.
pub(crate) fn unreachable_transitions(model: &Model, context: Context) -> Result<Vec<TrapAnalysis>, AnalysisError> {
    let goal = Goal::transitions(model);
    Ok(without_guesses(model, &goal, prove(model, &goal, context)?, context))
}

/// Puts the `proofs`, one per trap, into words. Those that do not hold without the guesses about the model become doubts.
fn without_guesses(model: &Model, goal: &Goal, proofs: Vec<Option<Proof>>, context: Context) -> Vec<TrapAnalysis> {
    let mut found = vec![TrapAnalysis::default(); proofs.len()];
    let proved = goal.with_dependencies(TrapId::range(proofs.len()).filter(|&trap| proofs[trap].is_some()));
    let prove_again = || {
        let unguessed = Unguessed::new(model)?;
        prove(&unguessed.model, &unguessed.goal(&goal.restricted_to(&proved))?, context.nested(context.limits.effort))
            .ok()
    };
    let confirmed = match !proved.is_empty() && guesses::has_guesses(model) {
        true => context.phase(Phase::Guesses, 0, prove_again).unwrap_or_default(),
        false => proved.iter().map(|&trap| proofs[trap].clone()).collect(),
    };
    for (place, &id) in proved.iter().enumerate() {
        let (trap, Some(proof)) = (&goal.traps()[id], &proofs[id]) else { continue };
        let confirmed =
            confirmed.get(place).and_then(Option::as_ref).filter(|_| !guesses::reads_stopped_counter(model, trap));
        if trap.role != Role::Helper {
            context.observer().settled(&trap.name, confirmed.map_or(Settlement::NeedsGuess, Settlement::Proof));
        }
        let transitions = trap.triggers.iter().map(|trigger| trigger.transition);
        match confirmed {
            Some(proof) => found[id].proof = Some(proof.describe(model)),
            None => found[id].doubt = Some(guesses::doubt(model, &proof.describe(model), transitions)),
        }
    }
    found
}

/// Per trap, a proof that it is unreachable, if one is found.
fn prove(model: &Model, goal: &Goal, context: Context) -> Result<Vec<Option<Proof>>, AnalysisError> {
    let stepper = Stepper::new(model);
    let mut analysis = Analysis::bare(model, goal);
    let graph = OfflinePlanner { space: &Space::new(&stepper, goal, &analysis), limits: context.limits }.explore();
    let covered = graph.covers(goal.traps().len());
    let doubtful: Vec<_> = TrapId::range(covered.len()).filter(|&trap| !covered[trap]).collect();
    if !graph.is_exhaustive() {
        let is_plain = |trap: &TrapId| goal.traps()[*trap].flags().next().is_none();
        let plain: Vec<_> = doubtful.iter().copied().filter(is_plain).collect();
        let part = share(model.clone(), goal.restricted_to(&plain).into(), None, context.nested(1))?.analysis;
        analysis.reaches = part.reaches;
        plain.iter().zip(part.traps).for_each(|(&trap, found)| analysis.traps[trap] = found);
    }
    let mut proofs = Proofs::new(&stepper, goal, &analysis, &graph, context);
    proofs.attempt(&doubtful, Cost::Moderate..=Cost::High);
    Ok(proofs.found)
}
