//! Proofs must not rest on what an importer guessed, so they are done again on a model without the guesses.
//!
//! That model can do all that the system could if every guess were wrong. An assumed range becomes the 64-bit range.
//! An assumed value becomes a parameter of every input, so that it can be anything in any step.

use xrpt_model::data::CellRole;
use xrpt_model::{
    Assumed, Expr, Goal, Model, Mutant, Parameter, Role, Slot, Transition, TransitionId, Trap, Type, Value,
};

const ANY_INTEGER: Type = Type::Int { low: Value::MIN, high: Value::MAX };
const MOST_NAMED: usize = 3;

pub(crate) fn has_guesses(model: &Model) -> bool {
    model.variables.iter().any(|variable| variable.assumed.is_some())
}

pub(crate) struct Unguessed<'a> {
    guessed: &'a Model,
    pub(crate) model: Model,
}

impl<'a> Unguessed<'a> {
    /// `None` if arithmetic on the wider ranges could overflow.
    pub(crate) fn new(guessed: &'a Model) -> Option<Self> {
        let mut definition = guessed.definition().clone();
        let outside: Vec<_> = set_from_outside(guessed).collect();
        let other_text = definition.members.len() as Value;
        definition.members.push("anything else".into());
        // The wider ranges and the new parameters are not those that the layout knows of.
        let layout = definition.layout.take();
        let is_scalar =
            |index: usize| layout.as_ref().is_none_or(|own| own.variables.cells()[index].role == CellRole::Scalar);
        for (_, variable) in definition.variables.iter_mut().enumerate().filter(|(index, _)| is_scalar(*index)) {
            // The other types were worked out from the assumed values, so they are guesses too.
            match (&mut variable.ty, variable.assumed.take().is_some() || !outside.is_empty()) {
                (Type::Int { .. }, true) => variable.ty = ANY_INTEGER,
                (Type::Enum(members), true) => members.push(other_text),
                _ => {}
            }
        }
        for &variable in &outside {
            let parameter = Parameter {
                name: definition.variables[variable].name.clone(),
                ty: definition.variables[variable].ty.clone(),
            };
            definition.inputs.iter_mut().for_each(|input| input.parameters.push(parameter.clone()));
        }
        definition.transitions =
            guessed.transitions.iter().map(|transition| counterpart(guessed, transition)).collect();
        Some(Self { guessed, model: Model::new(definition).ok()? })
    }

    pub(crate) fn mutant(&self, mutant: &Mutant) -> Option<Mutant> {
        let changed =
            |own| Some(counterpart(self.guessed, own)).filter(|own| self.model.validate_transition(own).is_ok());
        let others = mutant.others.iter().map(|(id, own)| Some((*id, changed(own)?))).collect::<Option<_>>()?;
        Some(Mutant { changed: changed(&mutant.changed)?, others, ..*mutant })
    }

    pub(crate) fn goal(&self, goal: &Goal) -> Option<Goal> {
        let mut traps = goal.traps().to_vec();
        for trigger in traps.iter_mut().flat_map(|trap| &mut trap.triggers) {
            trigger.when =
                reading_inputs(self.guessed, self.guessed.transitions[trigger.transition].input, &trigger.when);
        }
        Goal::new(&goal.name, traps, &self.model).ok()
    }
}

fn set_from_outside(model: &Model) -> impl Iterator<Item = usize> {
    (0..model.variables.len()).filter(|&variable| model.variables[variable].assumed == Some(Assumed::Value))
}

fn reading_inputs(model: &Model, input: usize, expr: &Expr) -> Expr {
    expr.rewrite(&|leaf| {
        let Expr::Slot(Slot::Variable(variable)) = leaf else { return None };
        let extra = set_from_outside(model).position(|outside| outside == *variable)?;
        Some(Expr::Slot(Slot::Input(model.inputs[input].parameters.len() + extra)))
    })
}

fn counterpart(model: &Model, transition: &Transition) -> Transition {
    let mut new = Transition { written: None, ..transition.clone() };
    new.update.retain(|(variable, _)| model.variables[*variable].assumed != Some(Assumed::Value));
    let updates = new.update.iter_mut().map(|(_, value)| value);
    for expr in updates.chain(new.values.iter_mut().flatten()).chain([&mut new.guard, &mut new.expect]) {
        *expr = reading_inputs(model, transition.input, expr);
    }
    new
}

/// Whether a written trap reads a counter that stops at its assumed bound. Guards cannot tell that it does, but a trap can.
pub(crate) fn reads_stopped_counter(model: &Model, trap: &Trap) -> bool {
    let is_stopped = |slot| {
        let Slot::Variable(variable) = slot else { return false };
        let mut values = model.transitions.iter().filter_map(|transition| transition.assignment(variable));
        model.variables[variable].assumed.is_some()
            && values.any(|value| matches!(value, Expr::Min(..) | Expr::Max(..)))
    };
    trap.role == Role::Required && trap.triggers.iter().any(|trigger| trigger.when.reads(is_stopped))
}

/// Says that `claim` holds only under the guesses, and what to do. Those that `transitions` read are named first.
pub(crate) fn doubt(model: &Model, claim: &str, transitions: impl IntoIterator<Item = TransitionId>) -> String {
    let read: Vec<_> = transitions.into_iter().flat_map(|id| model.enabling(id).slots()).collect();
    let mut guessed: Vec<_> =
        model.variables.iter().enumerate().filter(|(_, variable)| variable.assumed.is_some()).collect();
    guessed.sort_by_key(|(index, _)| !read.contains(&Slot::Variable(*index)));
    let is_imported = model.transitions.iter().any(|transition| transition.note("edge_id").is_some());
    let describe = |(_, variable): &(usize, &xrpt_model::Variable)| match (variable.assumed, &variable.name) {
        (Some(Assumed::Range), name) => format!("`{name}` stays in {}", model.show_type(&variable.ty)),
        (_, name) => format!("nothing else changes `{name}`"),
    };
    guessed.dedup_by_key(|(_, variable)| &variable.name);
    let guesses: Vec<_> = guessed.iter().take(MOST_NAMED).map(describe).collect();
    let more = if guessed.len() > MOST_NAMED { ", and so on" } else { "" };
    let advice = match guessed.first().map(|(_, variable)| (variable.assumed, variable)) {
        Some((Some(Assumed::Value), variable)) if is_imported => {
            let range = if matches!(variable.ty, Type::Int { .. }) { "=LOW..HIGH" } else { "" };
            format!("if the SUT sets it, read the GraphWalker model with `--sut-sets {}{range}`", variable.name)
        }
        _ if is_imported => "to settle it, guard the edges that count, or convert the model and edit the range".into(),
        _ => "to settle it, correct the variable and remove `assumed`".into(),
    };
    format!("{claim}, but that needs the guess that {}{more}; {advice}", guesses.join(" and "))
}
