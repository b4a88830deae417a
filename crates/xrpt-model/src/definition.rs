//! The parts of a model.

use std::sync::Arc;

use crate::layout::{Layout, Written};
use crate::{Expr, LocationId, Parameter, Slot, TransitionId, Type, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub init: Value,
    /// A proof counts only if it also holds without this guess.
    pub assumed: Option<Assumed>,
}

/// What is only a guess about a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assumed {
    /// The ends of its range.
    Range,
    /// Its value: something outside the model may change it.
    Value,
}

/// An input or an output.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub name: String,
    pub parameters: Vec<Parameter>,
}

impl Label {
    /// The number of combinations of parameter values, or the largest number if they are more.
    pub fn count(&self) -> u128 {
        self.parameters.iter().fold(1, |count, parameter| count.saturating_mul(parameter.ty.count()))
    }

    pub fn admits(&self, values: &[Value]) -> bool {
        self.parameters.len() == values.len()
            && self.parameters.iter().zip(values).all(|(own, &value)| own.ty.contains(value))
    }

    /// Every combination of parameter values. The caller knows that they are few.
    pub fn assignments(&self) -> Vec<Vec<Value>> {
        self.parameters.iter().fold(vec![Vec::new()], |prefixes, parameter| {
            prefixes
                .iter()
                .flat_map(|prefix| parameter.ty.values().map(move |value| [prefix, &[value][..]].concat()))
                .collect()
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub name: String,
    pub from: Vec<LocationId>,
    /// `None` stays where it is.
    pub to: Option<LocationId>,
    /// See [`Definition::no_input`].
    pub input: usize,
    pub guard: Expr,
    /// `None` is silence.
    pub output: Option<usize>,
    /// One entry per output parameter; `None` leaves the value to the SUT.
    pub values: Vec<Option<Expr>>,
    pub expect: Expr,
    /// Of a move of the SUT's own: when it must be taken, if it is enabled.
    pub due: Expr,
    /// Variable and new value, sorted by variable.
    pub update: Vec<(usize, Expr)>,
    /// How often the SUT takes this transition, relative to its rivals. Positive; 1 unless stated.
    pub weight: f64,
    pub requirements: Vec<String>,
    /// Free text by key, without effect on behaviour. Importers keep an element's origin here.
    pub notes: Vec<(String, String)>,
    /// Only in a model with data.
    pub written: Option<Arc<Written>>,
}

impl Transition {
    pub fn target(&self, source: LocationId) -> LocationId {
        self.to.unwrap_or(source)
    }

    pub fn assignment(&self, variable: usize) -> Option<&Expr> {
        self.update.iter().find(|(assigned, _)| *assigned == variable).map(|(_, value)| value)
    }

    /// In place of any value that it has for `variable`.
    pub fn assign(&mut self, variable: usize, value: Expr) {
        self.update.retain(|(assigned, _)| *assigned != variable);
        self.update.insert(self.update.partition_point(|(assigned, _)| *assigned < variable), (variable, value));
    }

    pub fn assigning(&self, variable: usize, value: Expr) -> Self {
        let mut changed = self.clone();
        changed.assign(variable, value);
        changed
    }

    pub fn note(&self, key: &str) -> Option<&str> {
        self.notes.iter().find(|(known, _)| known == key).map(|(_, text)| text.as_str())
    }

    /// Whether the SUT picks any output parameter.
    pub fn has_free_outputs(&self) -> bool {
        self.values.iter().any(Option::is_none)
    }

    /// `expr` with each output parameter that the model fixes replaced by its value.
    pub fn with_fixed_outputs(&self, expr: &Expr) -> Expr {
        expr.rewrite(&|e| match e {
            Expr::Slot(Slot::Output(index)) => self.values[*index].clone(),
            _ => None,
        })
    }

    /// Turns an expression about the state after this transition into one about the step.
    pub fn before(&self, after: &Expr) -> Expr {
        after.rewrite(&|e| match e {
            Expr::Slot(Slot::Variable(index)) => self.assignment(*index).map(|value| self.with_fixed_outputs(value)),
            _ => None,
        })
    }
}

/// A model's parts, not yet validated.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Definition {
    pub name: String,
    pub locations: Vec<String>,
    pub initial: LocationId,
    /// The members of all enumerations, each name once.
    pub members: Vec<String>,
    pub variables: Vec<Variable>,
    pub inputs: Vec<Label>,
    pub outputs: Vec<Label>,
    pub transitions: Vec<Transition>,
    /// Only in a model with data: collections, records, tokens, definitions, clocks or own moves.
    pub layout: Option<Arc<Layout>>,
}

impl Definition {
    pub fn location_ids(&self) -> impl Iterator<Item = LocationId> + Clone + use<> {
        LocationId::range(self.locations.len())
    }

    pub fn transition_ids(&self) -> impl Iterator<Item = TransitionId> + Clone + use<> {
        TransitionId::range(self.transitions.len())
    }

    /// What a bare `assumed = true` means: the range, if the model counts with the variable, and otherwise the value.
    pub fn likely_assumption(&self, variable: usize) -> Assumed {
        let Variable { ty, init, .. } = &self.variables[variable];
        let mut values = self.transitions.iter().filter_map(|transition| transition.assignment(variable));
        let changes = values.any(|value| *value != ty.literal(*init));
        if changes && matches!(ty, Type::Int { .. }) { Assumed::Range } else { Assumed::Value }
    }

    pub fn input_parameters(&self, transition: TransitionId) -> &[Parameter] {
        &self.inputs[self.transitions[transition].input].parameters
    }

    pub fn output_parameters(&self, transition: TransitionId) -> &[Parameter] {
        self.parameters_of(self.transitions[transition].output)
    }

    pub fn parameters_of(&self, output: Option<usize>) -> &[Parameter] {
        output.map_or(&[], |output| &self.outputs[output].parameters)
    }

    /// The conditions that keep the fixed outputs and the updated variables of `transition` inside their types.
    pub fn range_checks<'a>(&'a self, transition: &'a Transition) -> impl Iterator<Item = Expr> {
        let outputs = self.parameters_of(transition.output).iter().zip(&transition.values);
        let outputs = outputs.filter_map(|(parameter, value)| Some((&parameter.ty, value.as_ref()?)));
        let updates = transition.update.iter().map(|(variable, value)| (&self.variables[*variable].ty, value));
        outputs.chain(updates).map(|(ty, value)| ty.holding(&transition.with_fixed_outputs(value)))
    }
}
