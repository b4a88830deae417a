//! The model without time: the tester picks every transition, nothing is due, and every clock has any value at each
//! step. It can do all that the model can, so its proofs hold, and its paths are hints.

use std::sync::Arc;

use xrpt_artifact::{Action, Cue, TrapAnalysis};
use xrpt_model::{Expr, Goal, Label, Model, Parameter, Slot, Stimulus, Transition, Trap};

use crate::analysis::{self, Purpose};
use crate::context::Context;

/// Each transition has an input of its own, with a further parameter in place of each clock.
fn relaxed(model: &Model, traps: &[Trap]) -> Option<(Model, Goal)> {
    let (clocks, mut definition) = (Vec::from_iter(model.clock_variables()), model.definition().clone());
    let relax = |input: usize, expr: &mut Expr| {
        let parameter = |cell: &usize| {
            Some(Expr::Slot(Slot::Input(model.inputs[input].parameters.len() + clocks.binary_search(cell).ok()?)))
        };
        *expr = expr.rewrite(&|part| if let Expr::Slot(Slot::Variable(cell)) = part { parameter(cell) } else { None });
    };
    let stand_ins = clocks
        .iter()
        .map(|&cell| &model.variables[cell])
        .map(|own| Parameter { name: own.name.clone(), ty: own.ty.clone() });
    let label = |own: &Transition| Label {
        name: own.name.clone(),
        parameters: model.inputs[own.input].parameters.iter().cloned().chain(stand_ins.clone()).collect(),
    };
    definition.inputs = model.transitions.iter().map(label).collect();
    for layout in definition.layout.iter_mut().map(Arc::make_mut) {
        layout.inputs = model.transitions.iter().map(|own| layout.inputs[own.input].clone()).collect();
    }
    for (index, own) in definition.transitions.iter_mut().enumerate() {
        own.due = Expr::TRUE;
        own.update.retain(|(cell, _)| !clocks.contains(cell));
        let phrases = own
            .written
            .iter_mut()
            .flat_map(|written| &mut Arc::make_mut(written).phrases)
            .map(|own| &mut own.condition);
        let values = own.values.iter_mut().flatten().chain(own.update.iter_mut().map(|(_, value)| value));
        [&mut own.guard, &mut own.expect]
            .into_iter()
            .chain(values)
            .chain(phrases)
            .for_each(|expr| relax(own.input, expr));
        own.input = index;
    }
    let mut traps = traps.to_vec();
    for trigger in traps.iter_mut().flat_map(|trap| &mut trap.triggers) {
        relax(model.transitions[trigger.transition].input, &mut trigger.when);
    }
    let relaxed = Model::new(definition).ok()?;
    Goal::new("", traps, &relaxed).ok().map(|goal| (relaxed, goal))
}

/// Per trap, why it is unreachable, if that needs no clock.
pub(crate) fn proofs(model: &Model, goal: &Goal, context: Context) -> Vec<TrapAnalysis> {
    let open = || vec![TrapAnalysis::default(); goal.traps().len()];
    relaxed(model, goal.traps()).map_or_else(open, |(model, goal)| analysis::proofs(&model, goal, context))
}

/// What is found about each of `traps`, and the inputs of the last test in the plan for them.
pub(super) fn analysed(model: &Model, traps: &[Trap], context: Context) -> Option<(Vec<TrapAnalysis>, Vec<Cue>)> {
    let ((relaxed, goal), nested) = (relaxed(model, traps)?, context.nested(context.limits.effort));
    let artifact =
        analysis::share(analysis::blank(relaxed, goal.into(), None, nested.limits), Purpose::Artifact, nested);
    let cue = |taken: &xrpt_artifact::Taken| {
        let own = Some(&model.transitions[taken.transition]).filter(|own| !model.is_own_move(own))?;
        let params = taken.input[..model.inputs[own.input].parameters.len()].to_vec();
        Some(Cue { action: Action::Send(Stimulus { input: own.input, params }), output: own.output })
    };
    let last = artifact.plans.usual.route.rsplit(|step| step.taken().is_none()).next().unwrap_or_default();
    let hint = last.iter().filter_map(|step| cue(step.taken()?)).collect();
    Some((artifact.analysis.traps, hint))
}
