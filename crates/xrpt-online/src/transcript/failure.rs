//! Says why a step failed: what was allowed, and what ruled out each transition.

use serde::Serialize;
use xrpt_model::data::{CellRole, Field, Fields};
use xrpt_model::{Expr, Model, Refusal, Reply, Scope, Show, Slot, State, Stimulus, TransitionId};
use xrpt_solver::{Prefer, Stepper};

use super::Received;
use crate::text::clipped;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Failure {
    /// The failing step, or without an input the number of steps before the failure.
    pub(crate) step: u64,
    pub(crate) cause: String,
    pub(crate) state: String,
    pub(crate) input: Option<String>,
    /// The reply, if one could be read.
    pub(crate) got: Option<String>,
    pub(crate) allowed: Vec<String>,
    pub(crate) candidates: Vec<RuledOut>,
    /// Each that was possible, where the tester keeps a set of them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) states: Vec<String>,
    /// What was due, and what was early.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
}

/// A transition that leaves the location on the input.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct RuledOut {
    pub(crate) transition: String,
    pub(crate) ruled_out_by: String,
    /// If several were possible.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) state: Option<String>,
}

impl Failure {
    pub(super) fn between_steps(step: u64, state: String, cause: String) -> Self {
        Self {
            step,
            cause,
            state,
            input: None,
            got: None,
            allowed: Vec::new(),
            candidates: Vec::new(),
            states: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// What `state` allows, and what rules out each transition whose output `is_candidate`.
    pub(super) fn candidates(
        stepper: &Stepper,
        show: Show,
        state: &State,
        stimulus: &Stimulus,
        reply: &Result<Reply, String>,
        is_candidate: &dyn Fn(Option<usize>) -> bool,
    ) -> (Vec<String>, Vec<RuledOut>) {
        let model = stepper.model;
        let (mut allowed, mut candidates) = (Vec::new(), Vec::new());
        for &id in model
            .answering(state.location, stimulus.input)
            .iter()
            .filter(|&&id| !model.is_silent_move(&model.transitions[id]))
        {
            let case = Case { model, show, id, state, input: &stimulus.params };
            let outcome = stepper.outcome(state, id, &stimulus.params, Prefer::Low);
            let ruled_out_by = match (&outcome, reply) {
                (_, Ok(reply)) if reply.output == model.transitions[id].output => case.refusal(&reply.params),
                (None, _) => case.why_disabled(),
                (Some(outcome), _) => format!("it answers with {}", case.allowed(&outcome.reply)),
            };
            let transition = model.transitions[id].name.clone();
            allowed.extend(outcome.map(|outcome| format!("{}, by {transition}", case.allowed(&outcome.reply))));
            candidates.extend(is_candidate(model.transitions[id].output).then_some(RuledOut {
                transition,
                ruled_out_by,
                state: None,
            }));
        }
        (allowed, candidates)
    }

    pub(super) fn of_step(
        stepper: &Stepper,
        show: Show,
        step: u64,
        state: &State,
        stimulus: &Stimulus,
        answer: &Received,
        reply: &Result<Reply, String>,
    ) -> Self {
        let model = stepper.model;
        let (allowed, candidates) = Self::candidates(stepper, show, state, stimulus, reply, &|_| true);
        let as_it_came = |output: &Option<_>| output.as_ref().map_or("no output".into(), |m| clipped(&format!("{m}")));
        let typed = reply.as_ref().ok().filter(|_| model.layout.is_some()).map(|reply| show.reply(reply));
        Self {
            step,
            cause: reply.as_ref().err().cloned().unwrap_or_else(|| "the model does not allow this reply".into()),
            state: show.state(state),
            input: Some(show.stimulus(stimulus)),
            got: typed.or_else(|| answer.as_ref().ok().map(as_it_came)),
            allowed,
            candidates,
            states: Vec::new(),
            notes: Vec::new(),
        }
    }
}

/// One candidate transition in the failing step.
struct Case<'a> {
    model: &'a Model,
    show: Show<'a>,
    id: TransitionId,
    state: &'a State,
    input: &'a [i64],
}

impl Case<'_> {
    /// The replies of an enabled transition, of which `example` is one.
    fn allowed(&self, example: &Reply) -> String {
        let (model, transition) = (self.model, &self.model.transitions[self.id]);
        let Some(output) = transition.output.filter(|_| transition.has_free_outputs()) else {
            return self.show.reply(example);
        };
        let fields: Vec<_> = (model.output_fields(Some(output)).list().iter())
            .map(|field| match transition.values[field.cells.start] {
                Some(_) => self.show.field(field, &example.params),
                None => format!("{} in {}", field.name, model.show_shape(&field.shape)),
            })
            .collect();
        let expect = model.printer(Some(self.id)).print(&transition.expect);
        let condition = if expect == "true" { String::new() } else { format!(" where {expect}") };
        format!("{}({}){condition}", model.outputs[output].name, fields.join(", "))
    }

    fn why_disabled(&self) -> String {
        let (model, transition) = (self.model, &self.model.transitions[self.id]);
        let scope = Scope::new(&self.state.values, self.input, &[]);
        if transition.has_free_outputs() && transition.guard.holds(&scope) {
            return "no output values satisfy `expect` and keep everything inside its type".into();
        }
        // A fixed value outside its type differs from any stand-in, and the refusal then names it.
        let outputs = model.output_parameters(self.id).iter().zip(&transition.values).map(|(parameter, value)| {
            value.as_ref().and_then(|value| parameter.ty.admit(value.value(&scope))).unwrap_or(parameter.ty.bounds().0)
        });
        self.refusal(&outputs.collect::<Vec<_>>())
    }

    fn refusal(&self, output: &[i64]) -> String {
        let (model, transition) = (self.model, &self.model.transitions[self.id]);
        let scope = Scope::new(&self.state.values, self.input, output);
        match model.step(self.state, self.id, self.input, output) {
            Ok(_) => "the solver could not confirm that it is enabled".into(),
            Err(Refusal::Guard) => format!("its guard needs {}", self.false_clause(&transition.guard, &scope)),
            Err(Refusal::Expect) => format!("it expects {}", self.false_clause(&transition.expect, &scope)),
            Err(Refusal::Value { parameter, .. }) if model.layout.is_some() => {
                let fields = model.output_fields(transition.output);
                self.difference(&fields.list()[fields.cells()[parameter].field], output)
            }
            Err(Refusal::Range { variable, value })
                if let Some(cell) = model
                    .cell(None, Slot::Variable(variable))
                    .filter(|cell| cell.name.is_none() || cell.role != CellRole::Scalar) =>
            {
                let name = model.printer(None).field_name(Slot::Variable(variable));
                match (cell.role, &cell.name) {
                    (CellRole::Size(_), Some(size)) => {
                        format!("`{size}` would become {value}, above the capacity of {}", cell.ty.bounds().1)
                    }
                    (CellRole::Size(_), None) => {
                        format!("a collection in `{name}` would pass its capacity of {}", cell.ty.bounds().1)
                    }
                    _ => format!("`{name}` would get a value outside the type {}", model.show_type(&cell.ty)),
                }
            }
            Err(Refusal::Value { parameter: index, expected }) => {
                let parameter = &model.output_parameters(self.id)[index];
                let (name, ty) = (&parameter.name, &parameter.ty);
                let formula = transition.values[index].as_ref().filter(|value| value.reads(|_| true));
                let source = formula.map(|value| format!(" (from `{}`)", model.printer(Some(self.id)).print(value)));
                let source = source.unwrap_or_default();
                match ty.admit(expected) {
                    Some(expected) => {
                        let [expected, got] = [expected, output[index]].map(|value| model.show_value(ty, value));
                        format!("`{name}` must be {expected}{source}, not {got}")
                    }
                    None => format!("`{name}`{source} would leave its type {}", model.show_type(ty)),
                }
            }
            Err(Refusal::Range { variable, value }) => {
                let variable = &model.variables[variable];
                let shown = i64::try_from(value).map_or(value.to_string(), |v| model.show_value(&variable.ty, v));
                format!("`{}` would become {shown}, outside its type {}", variable.name, model.show_type(&variable.ty))
            }
        }
    }

    /// Where the parameter `field` of `output` is not what the model says.
    fn difference(&self, field: &Field, output: &[i64]) -> String {
        let (model, name) = (self.model, &field.name);
        let values = model.transitions[self.id].written.iter().flat_map(|written| &written.values);
        let source = { values }.find(|value| value.0 == *name).map_or(name, |value| &value.1);
        let is_a_name =
            source.starts_with(char::is_alphabetic) && !source.contains(' ') && source.parse::<bool>().is_err();
        let expected = model.outputs_of(self.id, &self.state.values, self.input, |index| output[index]);
        let difference = expected.and_then(|expected| {
            let [got, expected] = [output, &expected].map(|own| &own[field.cells.clone()]);
            self.show.difference(if is_a_name { source } else { name }, &field.shape, got, expected)
        });
        match difference {
            Some(difference) if is_a_name => format!("in `{name}`, {difference}"),
            Some(difference) => format!("{difference} (from `{source}`)"),
            None => "a value of its output would leave its type".into(),
        }
    }

    /// The first clause of `condition` that is false, with the values that make it so.
    fn false_clause(&self, condition: &Expr, scope: &Scope) -> String {
        let (model, printer, own) = (self.model, self.model.printer(Some(self.id)), &self.model.transitions[self.id]);
        let clause = condition.conjuncts().iter().find(|clause| !clause.holds(scope)).unwrap_or(condition);
        let written = printer.phrases().iter().find(|phrase| phrase.condition.conjuncts().contains(clause));
        let (text, clause) =
            written.map_or_else(|| (printer.print(clause), clause), |own| (own.text.clone(), &own.condition));
        let (variables, input, output) =
            (model.variable_fields(), model.input_fields(own.input), model.output_fields(own.output));
        let shown = |fields: &Fields, cell: usize, values| {
            Some(self.show.field(&fields.list()[fields.cells().get(cell)?.field], values))
        };
        let mut values: Vec<_> = (clause.slots().into_iter())
            .filter_map(|slot| match slot {
                Slot::Variable(cell) => shown(&variables, cell, scope.variables),
                Slot::Input(cell) => shown(&input, cell, scope.input),
                Slot::Output(cell) => shown(&output, cell, scope.output),
            })
            .collect();
        values.dedup();
        let constants = model.layout.iter().flat_map(|layout| &layout.constants);
        let is_named = |name: &str| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name);
        values.extend(constants.filter(|own| is_named(&own.0)).map(|(name, value)| format!("{name} = {value}")));
        format!("`{text}`{}{}", if values.is_empty() { "" } else { ", but " }, values.join(", "))
    }
}
