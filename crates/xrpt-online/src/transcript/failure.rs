//! Says why a step failed: what was allowed, and what ruled out each transition.

use serde::Serialize;
use xrpt_model::{Expr, Model, Refusal, Reply, Scope, Slot, State, Stimulus, TransitionId};
use xrpt_solver::Prefer;

use super::Received;
use crate::spec::Spec;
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
}

/// A transition that leaves the location on the input.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct RuledOut {
    pub(crate) transition: String,
    pub(crate) ruled_out_by: String,
}

impl Failure {
    pub(super) fn between_steps(step: u64, state: String, cause: String) -> Self {
        Self { step, cause, state, input: None, got: None, allowed: Vec::new(), candidates: Vec::new() }
    }

    pub(super) fn of_step(
        spec: &Spec,
        step: u64,
        state: &State,
        stimulus: &Stimulus,
        answer: &Received,
        reply: &Result<Reply, String>,
    ) -> Self {
        let model = spec.model;
        let (mut allowed, mut candidates) = (Vec::new(), Vec::new());
        for &id in model.answering(state.location, stimulus.input) {
            let case = Case { model, id, state, input: &stimulus.params };
            let outcome = spec.stepper.outcome(state, id, &stimulus.params, Prefer::Low);
            let ruled_out_by = match (&outcome, reply) {
                (_, Ok(reply)) if reply.output == model.transitions[id].output => case.refusal(&reply.params),
                (None, _) => case.why_disabled(),
                (Some(outcome), _) => format!("it answers with {}", case.allowed(&outcome.reply)),
            };
            let transition = model.transitions[id].name.clone();
            allowed.extend(outcome.map(|outcome| format!("{}, by {transition}", case.allowed(&outcome.reply))));
            candidates.push(RuledOut { transition, ruled_out_by });
        }
        let show = |output: &Option<_>| output.as_ref().map_or("no output".into(), |m| clipped(&format!("{m}")));
        Self {
            step,
            cause: reply.as_ref().err().cloned().unwrap_or_else(|| "the model does not allow this reply".into()),
            state: model.show_state(state),
            input: Some(model.show_stimulus(stimulus)),
            got: answer.as_ref().ok().map(show),
            allowed,
            candidates,
        }
    }
}

/// One candidate transition in the failing step.
struct Case<'a> {
    model: &'a Model,
    id: TransitionId,
    state: &'a State,
    input: &'a [i64],
}

impl Case<'_> {
    /// The replies of an enabled transition, of which `example` is one.
    fn allowed(&self, example: &Reply) -> String {
        let (model, transition) = (self.model, &self.model.transitions[self.id]);
        let Some(output) = transition.output.filter(|_| transition.has_free_outputs()) else {
            return model.show_reply(example);
        };
        let fields: Vec<_> = (model.output_parameters(self.id).iter().enumerate())
            .map(|(index, parameter)| match transition.values[index] {
                Some(_) => format!("{} = {}", parameter.name, model.show_value(&parameter.ty, example.params[index])),
                None => format!("{} in {}", parameter.name, model.show_type(&parameter.ty)),
            })
            .collect();
        let condition = match &transition.expect {
            Expr::Bool(true) => String::new(),
            expect => format!(" where {}", model.printer(Some(self.id)).print(expect)),
        };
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

    /// The first clause of `condition` that is false, with the values that make it so.
    fn false_clause(&self, condition: &Expr, scope: &Scope) -> String {
        let (model, printer) = (self.model, self.model.printer(Some(self.id)));
        let clause = condition.conjuncts().iter().find(|clause| !clause.holds(scope)).unwrap_or(condition);
        let values: Vec<_> = (clause.slots().into_iter())
            .map(|slot| {
                let ty = match slot {
                    Slot::Variable(index) => &model.variables[index].ty,
                    Slot::Input(index) => &model.input_parameters(self.id)[index].ty,
                    Slot::Output(index) => &model.output_parameters(self.id)[index].ty,
                };
                format!("{} = {}", printer.slot_name(slot), model.show_value(ty, scope.get(slot)))
            })
            .collect();
        format!("`{}`{}{}", printer.print(clause), if values.is_empty() { "" } else { ", but " }, values.join(", "))
    }
}
