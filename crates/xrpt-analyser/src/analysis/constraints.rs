//! The backward constraints of a goal's traps. Traps that differ only in what they depend on ask one question.

use indexmap::IndexMap;
use xrpt_artifact::{Analysis, Reach};
use xrpt_limits::Limits;
use xrpt_model::{Goal, Model, TrapId, Trigger};
use xrpt_solver::Stepper;

use super::reach::{self, Allowance};
use crate::context::Context;
use crate::{Phase, parallel};

/// The distinct questions, each with its traps. A model without variables needs none.
fn questions(model: &Model, goal: &Goal) -> IndexMap<Vec<Trigger>, Vec<TrapId>> {
    let mut questions = IndexMap::<_, Vec<_>>::new();
    for (id, trap) in
        TrapId::enumerate(goal.traps()).filter(|(_, trap)| !model.variables.is_empty() && !trap.triggers.is_empty())
    {
        questions.entry(trap.triggers.iter().map(Trigger::ungated).collect()).or_default().push(id);
    }
    questions
}

/// Adds the constraints of the `wanted` traps. Those that are `scripted` need only their last step.
pub(super) fn add(
    analysis: &mut Analysis,
    stepper: &Stepper,
    goal: &Goal,
    wanted: &[bool],
    scripted: &[bool],
    context: Context,
) {
    let (limits, arrivals, questions) =
        (context.limits, reach::arrivals(stepper.model), questions(stepper.model, goal));
    let factor = limits.scale(if limits.depth.is_some() { Limits::NAMED_DEPTH_FACTOR } else { 1 });
    let budget = |(total, most): (usize, usize)| factor * (total / questions.len().max(1)).clamp(most / 1000, most);
    let (work, size) = (budget(Limits::BACKWARD_WORK).max(Limits::LEAST_BACKWARD_WORK), budget(Limits::BACKWARD_SIZE));
    let mine: Vec<_> = questions.iter().filter(|(_, traps)| traps.iter().any(|&trap| wanted[trap])).collect();
    let solve = |(triggers, traps): &(&Vec<Trigger>, &Vec<TrapId>)| {
        let depth = if traps.iter().all(|&trap| scripted[trap]) { Some(1) } else { limits.depth };
        let work = if context.is_cancelled() { 0 } else { work };
        let reach = reach::reach(stepper, &arrivals, triggers, Allowance { depth, work, size });
        context.observer().item_finished(&goal.traps()[traps[0]].name);
        reach
    };
    analysis.reaches = context.phase(Phase::Constraints, mine.len(), || parallel::map(&mine, solve));
    for (index, (_, askers)) in mine.iter().enumerate() {
        askers.iter().for_each(|&trap| analysis.traps[trap].reach = Some(index));
    }
}

/// The constraints of every question, from whichever of `parts` has them, and per trap its place among them.
pub(super) fn joined(model: &Model, goal: &Goal, parts: &[Analysis]) -> Option<(Vec<Reach>, Vec<Option<usize>>)> {
    let (mut reaches, mut places) = (Vec::new(), vec![None; goal.traps().len()]);
    for askers in questions(model, goal).values() {
        askers.iter().for_each(|&trap| places[trap] = Some(reaches.len()));
        reaches.push(parts.iter().find_map(|part| part.reach(askers[0]))?.clone());
    }
    Some((reaches, places))
}
