//! From a model and a goal to an artifact.
//!
//! [`share`] does the backward analysis, trap by trap, and can be split across machines.
//! [`complete`] adds what needs the whole goal in view.

mod planning;
pub(crate) mod reach;
pub(crate) mod rivals;
mod sketch;

use indexmap::IndexMap;
use rayon::prelude::*;
use xrpt_artifact::{Analysis, Artifact, Distances, Plans, Settings, Shard, TrapAnalysis};
use xrpt_model::{Goal, History, Model, TrapId, Trigger};
use xrpt_solver::Stepper;

use crate::progress::Progress;

/// The budgets of the backward analysis for a whole goal, and the most that one trap gets of them.
const WORK: (usize, usize) = (12_000_000, 600_000);
const SIZE: (usize, usize) = (100_000, 30_000);
/// A user who names a depth wants it reached, so the budgets grow by this factor.
const NAMED_DEPTH: usize = 10;
/// Above this many entries, the runner works L^C out as it needs it.
const MOST_NEIGHBOURHOODS: usize = 20_000;

pub(crate) fn settings(depth: Option<u32>, effort: u32) -> Settings {
    Settings { analyser: format!("xrpt {}, Z3 {}", env!("CARGO_PKG_VERSION"), crate::smt::version()), depth, effort }
}

/// The distinct questions that the goal's traps ask, each with those traps. A model without variables needs none.
pub(crate) fn questions(model: &Model, goal: &Goal) -> IndexMap<Vec<Trigger>, Vec<TrapId>> {
    let mut questions = IndexMap::<_, Vec<_>>::new();
    for (id, trap) in goal.traps().iter().enumerate().filter(|_| !model.variables.is_empty()) {
        questions.entry(trap.triggers.iter().map(Trigger::ungated).collect()).or_default().push(id);
    }
    questions
}

/// The artifact with the constraints of `shard`'s traps, or of all.
pub(crate) fn share(
    model: Model,
    goal: Goal,
    settings: Settings,
    shard: Option<Shard>,
    progress: &Progress,
) -> Artifact {
    let (stepper, arrivals, questions) = (Stepper::new(&model), reach::arrivals(&model), questions(&model, &goal));
    let factor = settings.effort as usize * if settings.depth.is_some() { NAMED_DEPTH } else { 1 };
    let budget = |(total, most): (usize, usize)| factor * (total / questions.len().max(1)).clamp(most / 300, most);
    let limits = reach::Limits { depth: settings.depth, work: budget(WORK), size: budget(SIZE) };
    let mine: Vec<_> =
        questions.iter().enumerate().filter(|(at, _)| shard.is_none_or(|s| s.takes(*at))).map(|(_, q)| q).collect();

    let stage = progress.stage("constraints", mine.len());
    let solve = |(triggers, traps): &(&Vec<Trigger>, &Vec<TrapId>)| {
        let reach = reach::reach(&stepper, &arrivals, triggers, limits);
        stage.advance(&goal.traps()[traps[0]].name);
        reach
    };
    let reaches = mine.par_iter().with_max_len(1).map(solve).collect();

    let unanalysed =
        |trap: &xrpt_model::Trap| TrapAnalysis { open: trap.is_open(&History::START), ..Default::default() };
    let mut traps: Vec<_> = goal.traps().iter().map(unanalysed).collect();
    for (index, (_, askers)) in mine.iter().enumerate() {
        askers.iter().for_each(|&trap| traps[trap].reach = Some(index));
    }
    let analysis = Analysis {
        rivals: vec![Vec::new(); model.transitions.len()],
        distances: Distances::new(&model),
        reaches,
        traps,
    };
    Artifact { settings, shard, model, goal, analysis, plans: Plans::default() }
}

/// Finishes an artifact that has the constraints of every trap.
pub(crate) fn complete(mut artifact: Artifact, progress: &Progress) -> Artifact {
    let Artifact { model, analysis, .. } = &mut artifact;
    analysis.rivals = rivals::rivals(&Stepper::new(model));
    if analysis.reaches.len() * model.locations.len() <= MOST_NEIGHBOURHOODS {
        for reach in &mut analysis.reaches {
            reach.neighbourhoods =
                (0..model.locations.len()).map(|at| reach.neighbourhood(at, &analysis.distances)).collect();
        }
    }
    let (plans, proofs) = planning::plan_and_prove(&artifact, progress);
    artifact.plans = plans;
    artifact.analysis.traps.iter_mut().zip(proofs).for_each(|(trap, proof)| trap.proof = proof);
    artifact.shard = None;
    artifact
}
