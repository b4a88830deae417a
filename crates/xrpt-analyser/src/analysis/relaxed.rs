//! A model without its bookkeeping: the variables, such as tallies, that only their own range checks can act on.
//!
//! Whatever the model can do, the relaxed one can too. So what it cannot reach is unreachable,
//! and a shortest tour of it that stays inside the ranges is a shortest tour of the model.

use xrpt_artifact::Step;
use xrpt_model::{Goal, Model, Slot, TransitionId, TrapId};

use crate::Phase;
use crate::context::Context;
use crate::problem::{Problem, with_problem};

pub(super) struct Variants<'a> {
    pub(super) exact: &'a Problem<'a>,
    /// Only if the exact model has too many states for a first look.
    relaxed: Option<&'a Problem<'a>>,
}

impl<'a> Variants<'a> {
    /// In the order in which they are tried.
    pub(super) fn all(&self) -> impl Iterator<Item = &'a Problem<'a>> {
        self.relaxed.into_iter().chain([self.exact])
    }

    /// A path from the first states of the relaxed model that works in the exact one too.
    pub(super) fn relaxed_path(&self, trap: TrapId) -> Option<Vec<Step>> {
        let relaxed = self.relaxed?;
        relaxed.path(relaxed.explored(relaxed.first_round()), trap).filter(|path| self.exact.covered_by(path)[trap])
    }

    /// Whether the first states hold a path to `trap`.
    pub(super) fn has_listed(&self, trap: TrapId) -> bool {
        match self.relaxed {
            Some(_) => self.relaxed_path(trap).is_some(),
            None => self.exact.explored(self.exact.first_round()).covered[trap],
        }
    }

    pub(super) fn first(&self) -> &'a Problem<'a> {
        self.relaxed.unwrap_or(self.exact)
    }
}

pub(super) fn with_variants<R>(model: &Model, goal: &Goal, context: Context, work: impl FnOnce(&Variants) -> R) -> R {
    with_problem(model, goal, context, |exact| {
        let simpler = relaxed(model, goal).filter(|_| !exact.explored(0).graph.is_exhaustive());
        let start = |variants: Variants| {
            context.phase(Phase::StateGraph, 0, || variants.first().first_round());
            work(&variants)
        };
        match simpler {
            Some(simpler) => {
                with_problem(&simpler, goal, context, |relaxed| start(Variants { exact, relaxed: Some(relaxed) }))
            }
            None => start(Variants { exact, relaxed: None }),
        }
    })
}

/// `None` if every variable that changes matters.
fn relaxed(model: &Model, goal: &Goal) -> Option<Model> {
    let mut read = Vec::new();
    for (id, transition) in TransitionId::enumerate(&model.transitions) {
        let conditions =
            goal.triggers_on(id).map(|(_, trigger)| &trigger.when).chain([&transition.guard, &transition.expect]);
        read.extend(
            conditions.chain(model.telling_values(id)).flat_map(|expr| transition.with_fixed_outputs(expr).slots()),
        );
    }
    let matter = model.cone_of_influence(read.into_iter().chain(model.token_variables().map(Slot::Variable)));
    let mut definition = model.definition().clone();
    for transition in &mut definition.transitions {
        transition.update.retain(|(variable, _)| matter.contains(variable));
        for value in &mut transition.values {
            value.take_if(|value| {
                value.reads(|slot| matches!(slot, Slot::Variable(variable) if !matter.contains(&variable)))
            });
        }
    }
    (definition != *model.definition()).then(|| Model::new(definition).ok())?
}
