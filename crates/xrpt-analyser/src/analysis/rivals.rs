//! Which transitions compete for the same input.

use std::collections::BTreeSet;

use xrpt_artifact::Rival;
use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Model, Parameter, Slot, SlotTypes, TransitionId};
use xrpt_solver::Stepper;

use crate::symbolic::Algebra;
use crate::{parallel, smt};

/// Two transitions on one input side by side: the outputs of `other` follow those of `own`.
pub(crate) struct Pair<'a> {
    model: &'a Model,
    own: TransitionId,
    outputs: Vec<Parameter>,
}

impl<'a> Pair<'a> {
    pub(crate) fn new(model: &'a Model, own: TransitionId, other: TransitionId) -> Self {
        Self { model, own, outputs: [model.output_parameters(own), model.output_parameters(other)].concat() }
    }

    pub(crate) fn types(&self) -> SlotTypes<'_> {
        SlotTypes { output: &self.outputs, ..self.model.slot_types(Some(self.own)) }
    }

    pub(crate) fn both_enabled(&self, stepper: &Stepper, other: TransitionId) -> Expr {
        self.model
            .with_rising_keys(Expr::all([stepper.enabling(self.own).clone(), self.of_other(stepper.enabling(other))]))
    }

    /// An expression of the other transition, in the pair's slots.
    pub(crate) fn of_other(&self, expr: &Expr) -> Expr {
        let offset = self.model.output_parameters(self.own).len();
        expr.rewrite(&|e| {
            if let Expr::Slot(Slot::Output(index)) = e { Some(Expr::Slot(Slot::Output(index + offset))) } else { None }
        })
    }
}

/// Per transition. A pair that cannot be decided counts as rivals, but not as perfect ones.
pub(crate) fn rivals(stepper: &Stepper) -> Vec<Vec<Rival>> {
    let model = stepper.model;
    let of = |own: TransitionId| {
        let transition = &model.transitions[own];
        let others: BTreeSet<_> =
            transition.from.iter().flat_map(|&source| model.answering(source, transition.input)).collect();
        others.into_iter().filter(|&&other| other != own).filter_map(|&other| rivalry(stepper, own, other)).collect()
    };
    parallel::map(model.transition_ids(), of)
}

fn rivalry(stepper: &Stepper, own: TransitionId, other: TransitionId) -> Option<Rival> {
    let model = stepper.model;
    let (pair, mut work) = (Pair::new(model, own, other), Limits::WORK_PER_RIVAL_PAIR);
    let both = pair.both_enabled(stepper, other);
    let may_be_both = match model.layout {
        Some(_) => smt::decide(model, &both, pair.types(), &mut work),
        None => Algebra { types: pair.types(), budget: &mut work }.satisfiable(&both).ok(),
    };
    if may_be_both == Some(false) {
        return None;
    }
    let everywhere = model.transitions[own].from.iter().all(|source| model.transitions[other].from.contains(source));
    let mut can_be_shut_out = || {
        let types = model.slot_types(Some(other));
        let open = Algebra { types, budget: &mut work }.project(
            stepper.enabling(other),
            |slot| matches!(slot, Slot::Output(_)),
            &mut 4,
        )?;
        let alone =
            Expr::all(open.iter().map(|cube| cube.to_expr(types).negated()).chain([stepper.enabling(own).clone()]));
        Algebra { types: model.slot_types(Some(own)), budget: &mut work }.satisfiable(&alone)
    };
    Some(Rival { transition: other, perfect: everywhere && can_be_shut_out() == Ok(false) })
}

/// When both transitions explain the same reply.
pub(crate) fn same_reply(stepper: &Stepper, own: TransitionId, other: TransitionId) -> Expr {
    let [one, two] = [own, other].map(|id| &stepper.model.transitions[id]);
    if one.output != two.output {
        return Expr::FALSE;
    }
    let fixed = [one, two].into_iter().flat_map(|transition| transition.values.iter().enumerate());
    let carried = fixed
        .filter_map(|(index, value)| Some(Expr::compare(Cmp::Eq, Expr::Slot(Slot::Output(index)), value.clone()?)));
    Expr::all(carried.chain([own, other].map(|id| stepper.enabling(id).clone())))
}

/// The pairs of transitions that may give the same reply, in some state.
pub(crate) fn twins(stepper: &Stepper) -> Vec<(TransitionId, TransitionId)> {
    let (model, rivals) = (stepper.model, rivals(stepper));
    let pairs =
        TransitionId::enumerate(&rivals).flat_map(|(own, all)| all.iter().map(move |rival| (own, rival.transition)));
    let is_possible = |&(own, other): &(TransitionId, TransitionId)| {
        let same = model.with_rising_keys(same_reply(stepper, own, other));
        own < other
            && same != Expr::FALSE
            && smt::decide(model, &same, model.slot_types(Some(own)), &mut { Limits::WORK_PER_TRIGGER }) != Some(false)
    };
    pairs
        .filter(|(own, other)| model.transitions[*own].output == model.transitions[*other].output)
        .filter(is_possible)
        .collect()
}
