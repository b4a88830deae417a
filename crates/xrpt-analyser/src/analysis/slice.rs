//! Slicing (Weiser, 1981): the part of a model that one trap can depend on. Exact.
//!
//! A transition stays if it is a trigger, changes the location, assigns a variable that stays, or is the rival of one
//! that stays. A variable stays if such a transition reads or assigns it. The other steps only leave all that as it is.

use std::collections::BTreeSet;

use xrpt_artifact::{Rival, Step, Taken};
use xrpt_model::{Definition, Expr, Flag, Goal, Model, Slot, Transition, TransitionId, Trap, closure};

pub(super) struct Slicer<'a> {
    model: &'a Model,
    rivals: &'a [Vec<Rival>],
    /// Per variable, the transitions that assign it.
    writers: Vec<Vec<TransitionId>>,
    /// Per transition.
    variables: Vec<Vec<usize>>,
    moving: Vec<TransitionId>,
}

pub(super) struct Slice {
    pub(super) model: Model,
    pub(super) goal: Goal,
    /// Their ids in the whole model.
    transitions: Vec<TransitionId>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Transition(TransitionId),
    Variable(usize),
}

fn variables_of(expr: &Expr) -> impl Iterator<Item = usize> + use<> {
    expr.slots().into_iter().filter_map(Slot::variable)
}

impl<'a> Slicer<'a> {
    pub(super) fn new(model: &'a Model, rivals: &'a [Vec<Rival>]) -> Self {
        let (mut writers, mut variables) = (vec![Vec::new(); model.variables.len()], Vec::new());
        for (id, own) in TransitionId::enumerate(&model.transitions) {
            own.update.iter().for_each(|(variable, _)| writers[*variable].push(id));
            let read = own
                .update
                .iter()
                .map(|(_, value)| value)
                .chain(own.values.iter().flatten())
                .chain([&own.guard, &own.expect]);
            variables
                .push(read.flat_map(variables_of).chain(own.update.iter().map(|(variable, _)| *variable)).collect());
        }
        let moves = |&id: &TransitionId| {
            model.transitions[id].from.iter().any(|&from| model.transitions[id].target(from) != from)
        };
        Self { model, rivals, writers, variables, moving: model.transition_ids().filter(moves).collect() }
    }

    /// For a goal of `traps`. `None` unless the slice has at most half the variables.
    pub(super) fn slice(&self, mut traps: Vec<Trap>) -> Option<Slice> {
        // A collection cannot be taken apart. The searches still ignore its cells if they make no difference.
        self.model.layout.is_none().then_some(())?;
        // These flags notice any step at all.
        traps.iter().flat_map(Trap::flags).all(|flag| matches!(flag, Flag::Covered(_))).then_some(())?;
        let triggers = || traps.iter().flat_map(|trap| &trap.triggers);
        let firing =
            triggers().map(|trigger| trigger.transition).chain(self.moving.iter().copied()).map(Part::Transition);
        let read = triggers().flat_map(|trigger| variables_of(&trigger.when)).map(Part::Variable);
        let parts = closure(firing.chain(read), |part| match part {
            Part::Variable(variable) => Vec::from_iter(self.writers[variable].iter().copied().map(Part::Transition)),
            Part::Transition(id) => {
                let rivals = self.rivals[id].iter().map(|rival| Part::Transition(rival.transition));
                self.variables[id].iter().copied().map(Part::Variable).chain(rivals).collect()
            }
        });
        let (mut transitions, mut variables) = (Vec::new(), Vec::new());
        parts.into_iter().for_each(|part| match part {
            Part::Transition(id) => transitions.push(id),
            Part::Variable(variable) => variables.push(variable),
        });
        (2 * variables.len() <= self.model.variables.len() && !self.model.variables.is_empty()).then_some(())?;

        let whole = self.model;
        let inputs = Vec::from_iter(BTreeSet::from_iter(transitions.iter().map(|&id| whole.transitions[id].input)));
        let place = |kept: &[usize], old: usize| kept.partition_point(|&other| other < old);
        let renumbered = |expr: &Expr| {
            expr.rewrite(&|e| match *e {
                Expr::Slot(Slot::Variable(old)) => Some(Expr::variable(place(&variables, old))),
                _ => None,
            })
        };
        let sliced = |own: &Transition| Transition {
            input: place(&inputs, own.input),
            guard: renumbered(&own.guard),
            expect: renumbered(&own.expect),
            values: own.values.iter().map(|value| value.as_ref().map(renumbered)).collect(),
            update: own.update.iter().map(|(old, value)| (place(&variables, *old), renumbered(value))).collect(),
            ..own.clone()
        };
        let model = Model::new(Definition {
            name: whole.name.clone(),
            locations: whole.locations.clone(),
            initial: whole.initial,
            members: whole.members.clone(),
            variables: variables.iter().map(|&variable| whole.variables[variable].clone()).collect(),
            inputs: inputs.iter().map(|&input| whole.inputs[input].clone()).collect(),
            outputs: whole.outputs.clone(),
            layout: None,
            transitions: transitions.iter().map(|&id| sliced(&whole.transitions[id])).collect(),
        })
        .ok()?;
        for trigger in traps.iter_mut().flat_map(|trap| &mut trap.triggers) {
            trigger.transition = TransitionId::new(transitions.partition_point(|&other| other < trigger.transition));
            trigger.when = renumbered(&trigger.when);
        }
        Some(Slice { goal: Goal::new("slice", traps, &model).ok()?, model, transitions })
    }
}

impl Slice {
    /// The same steps in the whole model.
    pub(super) fn lifted(&self, path: &[Step]) -> Vec<Step> {
        let lifted =
            |taken: &Taken| Step::Take(Taken { transition: self.transitions[taken.transition], ..taken.clone() });
        path.iter().filter_map(Step::taken).map(lifted).collect()
    }
}
