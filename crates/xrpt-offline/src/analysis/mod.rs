//! From a model and a goal to an artifact.
//!
//! [`share`] does the backward analysis, trap by trap, and can be split across machines.
//! [`complete`] adds what needs the whole goal in view: proofs and plans.

mod paths;
mod planning;
mod reach;
mod relaxed;
pub(crate) mod rivals;
mod sketch;

use indexmap::IndexMap;
use rayon::prelude::*;
use xrpt_artifact::{Analysis, Artifact, Distances, Plan, Plans, Settings, Shard, Step, TrapAnalysis};
use xrpt_model::{Goal, History, Model, TrapId, Trigger};
use xrpt_plan::{Ahead, Space};
use xrpt_solver::Stepper;

pub(crate) use self::planning::Purpose;
use crate::goals::Brief;
use crate::progress::Progress;
use crate::proof::Proofs;
use crate::proof::guesses::{self, Unguessed};

/// The budgets of the backward analysis for a whole goal, and the most that one trap gets of them.
const WORK: (usize, usize) = (6_000_000, 250_000);
const SIZE: (usize, usize) = (100_000, 30_000);
/// Enough for the first layers, however many traps there are.
const LEAST_WORK: usize = 2_500;
/// A user who names a depth wants it reached, so the budgets grow by this factor.
const NAMED_DEPTH: usize = 20;
/// Above this many entries, the runner works L^C out as it needs it.
const MOST_NEIGHBOURHOODS: usize = 20_000;

pub(crate) fn settings(depth: Option<u32>, effort: u32) -> Settings {
    Settings { analyser: format!("xrpt {}, Z3 {}", env!("CARGO_PKG_VERSION"), crate::smt::version()), depth, effort }
}

/// The distinct questions that the goal's traps ask, each with those traps. A model without variables needs none.
fn questions(model: &Model, goal: &Goal) -> IndexMap<Vec<Trigger>, Vec<TrapId>> {
    let mut questions = IndexMap::<_, Vec<_>>::new();
    for (id, trap) in
        goal.traps().iter().enumerate().filter(|(_, trap)| !model.variables.is_empty() && !trap.triggers.is_empty())
    {
        questions.entry(trap.triggers.iter().map(Trigger::ungated).collect()).or_default().push(id);
    }
    questions
}

/// An analysis that knows only what needs no solver.
pub(crate) fn bare(model: &Model, goal: &Goal) -> Analysis {
    let traps =
        goal.traps().iter().map(|trap| TrapAnalysis { open: trap.is_open(&History::START), ..Default::default() });
    Analysis {
        rivals: vec![Vec::new(); model.transitions.len()],
        distances: Distances::new(model),
        reaches: Vec::new(),
        traps: traps.collect(),
    }
}

/// The artifact with the constraints of `shard`'s traps, or of all. Its plan is the brief's script.
pub(crate) fn share(
    model: Model,
    brief: Brief,
    settings: Settings,
    shard: Option<Shard>,
    progress: &Progress,
) -> Artifact {
    let Brief { goal, script, mutant_tests, settled } = brief;
    let (stepper, arrivals, questions) = (Stepper::new(&model), reach::arrivals(&model), questions(&model, &goal));
    let mut analysis = bare(&model, &goal);
    let scripted = Space::new(&stepper, &goal, &analysis).covered_by(&script);
    let factor = settings.effort as usize * if settings.depth.is_some() { NAMED_DEPTH } else { 1 };
    let budget = |(total, most): (usize, usize)| factor * (total / questions.len().max(1)).clamp(most / 1000, most);
    let mine: Vec<_> =
        questions.iter().enumerate().filter(|(at, _)| shard.is_none_or(|s| s.takes(*at))).map(|(_, q)| q).collect();

    let stage = progress.stage("constraints", mine.len());
    let solve = |(triggers, traps): &(&Vec<Trigger>, &Vec<TrapId>)| {
        // Each step of a script directly follows the one before, so longer paths would be of no use.
        let depth = if traps.iter().all(|&trap| scripted[trap]) { Some(1) } else { settings.depth };
        let reach = reach::reach(
            &stepper,
            &arrivals,
            triggers,
            reach::Limits { depth, work: budget(WORK).max(LEAST_WORK), size: budget(SIZE) },
        );
        stage.advance(&goal.traps()[traps[0]].name);
        reach
    };
    analysis.reaches = mine.par_iter().with_max_len(1).map(solve).collect();
    for (index, (_, askers)) in mine.iter().enumerate() {
        askers.iter().for_each(|&trap| analysis.traps[trap].reach = Some(index));
    }
    settled.into_iter().for_each(|(trap, found)| analysis.traps[trap] = found);
    let plans = Plans { usual: Plan { route: script, policy: Vec::new() }, without_resets: None, mutant_tests };
    Artifact { settings, shard, model, goal, analysis, plans }
}

/// What [`share`] gives without a shard, from all the shards in order.
pub(crate) fn join(mut shards: Vec<Artifact>) -> Option<Artifact> {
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
pub(crate) fn complete(artifact: Artifact, progress: &Progress) -> Artifact {
    complete_for(Purpose::Artifact, artifact, progress)
}

fn complete_for(purpose: Purpose, mut artifact: Artifact, progress: &Progress) -> Artifact {
    let Artifact { model, goal, analysis, plans, settings, .. } = &mut artifact;
    let stepper = Stepper::new(model);
    analysis.rivals = rivals::rivals(&stepper);

    let script = std::mem::take(&mut plans.usual.route);
    let scripted = Space::new(&stepper, goal, analysis).covered_by(&script);
    let left = goal
        .with_dependencies(goal.reported().filter(|&trap| !scripted[trap] && !goal.traps()[trap].triggers.is_empty()));
    if !left.is_empty() {
        let (part, mutant_tests) = (goal.restricted_to(&left), std::mem::take(&mut plans.mutant_tests));
        let (planned, proofs) =
            planning::plan_and_prove(&stepper, &part, &restricted(analysis, &left), settings.effort, purpose, progress);
        *plans = Plans { mutant_tests, ..planned };
        if purpose == Purpose::Artifact {
            for (&trap, found) in left.iter().zip(without_guesses(model, &part, proofs, settings.effort as usize)) {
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
    if analysis.reaches.len().max(model.locations.len()) * model.locations.len() <= MOST_NEIGHBOURHOODS {
        (0..model.locations.len()).for_each(|target| _ = analysis.distances.towards(target));
        for reach in &mut analysis.reaches {
            reach.neighbourhoods =
                (0..model.locations.len()).map(|at| reach.neighbourhood(at, &analysis.distances)).collect();
        }
    }
    artifact.shard = None;
    artifact
}

/// The analysis for [`Goal::restricted_to`] the same traps.
fn restricted(analysis: &Analysis, kept: &[TrapId]) -> Analysis {
    let mut used = indexmap::IndexSet::new();
    let own = |&trap: &TrapId| {
        let found = &analysis.traps[trap];
        TrapAnalysis { reach: found.reach.map(|index| used.insert_full(index).0), ..found.clone() }
    };
    let traps = kept.iter().map(own).collect();
    let reaches = used.into_iter().map(|index| analysis.reaches[index].clone()).collect();
    let mut part = Analysis { rivals: analysis.rivals.clone(), distances: analysis.distances.clone(), reaches, traps };
    let renumber = |constraint: &mut xrpt_model::Expr| {
        *constraint = constraint.with_traps_renumbered(|old| kept.partition_point(|&k| k < old))
    };
    for reach in part.reaches.iter_mut().filter(|_| kept.len() < analysis.traps.len()) {
        reach.layers.iter_mut().for_each(|layer| renumber(&mut layer.constraint));
        reach.guardings.iter_mut().for_each(|guarding| renumber(&mut guarding.constraint));
    }
    part
}

/// The whole analysis, with default settings and in silence.
pub(crate) fn quietly(model: &Model, brief: Brief, purpose: Purpose) -> Artifact {
    complete_for(purpose, share(model.clone(), brief, settings(None, 1), None, &Progress::Silent), &Progress::Silent)
}

/// Per transition, why it is unreachable or seems to be. Nothing is planned.
pub(crate) fn unreachable_transitions(model: &Model) -> Vec<TrapAnalysis> {
    let goal = Goal::transitions(model);
    without_guesses(model, &goal, prove(model, &goal, 1), 1)
}

/// Keeps the `proofs`, one per trap, that hold whatever was guessed about the model. The others become doubts.
fn without_guesses(model: &Model, goal: &Goal, proofs: Vec<Option<String>>, effort: usize) -> Vec<TrapAnalysis> {
    let mut found: Vec<_> = proofs.into_iter().map(|proof| TrapAnalysis { proof, ..Default::default() }).collect();
    let proved = goal.with_dependencies((0..found.len()).filter(|&trap| found[trap].proof.is_some()));
    if proved.is_empty() || !guesses::has_guesses(model) {
        return found;
    }
    let prove_again =
        |unguessed: Unguessed| Some(prove(&unguessed.model, &unguessed.goal(&goal.restricted_to(&proved))?, effort));
    let mut second_opinions = Unguessed::new(model).and_then(prove_again).unwrap_or_default().into_iter();
    for id in proved {
        let (trap, second_opinion) = (&goal.traps()[id], second_opinions.next().flatten());
        let Some(proof) = found[id].proof.take() else { continue };
        found[id].proof = second_opinion.filter(|_| !guesses::reads_stopped_counter(model, trap));
        if found[id].proof.is_none() {
            found[id].doubt =
                Some(guesses::doubt(model, &proof, trap.triggers.iter().map(|trigger| trigger.transition)));
        }
    }
    found
}

/// Per trap, the reason why it is unreachable, if that can be proved.
fn prove(model: &Model, goal: &Goal, effort: usize) -> Vec<Option<String>> {
    let stepper = Stepper::new(model);
    let mut analysis = bare(model, goal);
    let graph = Ahead { space: &Space::new(&stepper, goal, &analysis), effort }.explore();
    let covered = graph.covers(goal.traps().len());
    let doubtful: Vec<_> = (0..covered.len()).filter(|&trap| !covered[trap]).collect();
    if !graph.is_exhaustive() {
        let is_plain = |trap: &TrapId| goal.traps()[*trap].flags().next().is_none();
        let plain: Vec<_> = doubtful.iter().copied().filter(is_plain).collect();
        let part = share(model.clone(), goal.restricted_to(&plain).into(), settings(None, 1), None, &Progress::Silent)
            .analysis;
        analysis.reaches = part.reaches;
        plain.iter().zip(part.traps).for_each(|(&trap, found)| analysis.traps[trap] = found);
    }
    let mut proofs = Proofs::new(&stepper, goal, &analysis, &graph);
    proofs.deepen(&doubtful, effort);
    proofs.reasons
}
