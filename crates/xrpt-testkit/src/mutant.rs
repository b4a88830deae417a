//! A mutant by brute force, written apart from the product's own account of what a mutant can do.

use std::collections::BTreeSet;

use xrpt_model::{Model, Mutant, Reply, Scope, State, Stimulus, Transition, Value};

use crate::explicit::assignments;

/// How a program treats a value that leaves its type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Overrun {
    Disables,
    /// Except where that range check is what disables the transition in the model.
    GoesOn,
}

pub struct Program<'a> {
    pub model: &'a Model,
    pub mutant: &'a Mutant,
    pub overrun: Overrun,
    /// Whether a guard that the slip has widened wins against the others.
    pub slip_wins: bool,
}

/// The outputs that `transition` may have in `values`, inside their types or not, each with the values afterwards.
fn results(model: &Model, transition: &Transition, values: &[Value], input: &[Value]) -> Vec<(Vec<Value>, Vec<Value>)> {
    let scope = Scope::new(values, input, &[]);
    if !transition.guard.holds(&scope) {
        return Vec::new();
    }
    let free =
        model.parameters_of(transition.output).iter().zip(&transition.values).filter(|(_, fixed)| fixed.is_none());
    let results = assignments(free.map(|(parameter, _)| &parameter.ty)).into_iter().filter_map(|chosen| {
        let mut chosen = chosen.into_iter();
        let output = transition
            .values
            .iter()
            .map(|fixed| fixed.as_ref().map_or_else(|| chosen.next(), |fixed| Some(fixed.value(&scope) as Value)));
        let output: Vec<_> = output.collect::<Option<_>>()?;
        let (scope, mut after) = (Scope::new(values, input, &output), values.to_vec());
        transition.update.iter().for_each(|(variable, value)| after[*variable] = value.value(&scope) as Value);
        transition.expect.holds(&scope).then(|| (output.clone(), after))
    });
    results.collect()
}

fn is_typed(model: &Model, transition: &Transition, output: &[Value], after: &[Value]) -> bool {
    model.parameters_of(transition.output).iter().zip(output).all(|(parameter, &value)| parameter.ty.contains(value))
        && transition.update.iter().all(|(variable, _)| model.variables[*variable].ty.contains(after[*variable]))
}

impl Program<'_> {
    /// Everything that the program, in `actual`, may do while the model is in `expected`.
    pub fn answers(&self, expected: &State, actual: &State, stimulus: &Stimulus) -> Vec<(Reply, State)> {
        let (model, input, mut answers) = (self.model, &stimulus.params, Vec::new());
        for &id in model.answering(actual.location, stimulus.input) {
            let original = &model.transitions[id];
            let own = self.mutant.replacement(id).unwrap_or(original);
            let is_checked = |output: &[Value]| {
                let unconstrained = Transition { expect: xrpt_model::Expr::TRUE, ..original.clone() };
                let same_choice = |other: &[Value]| {
                    model.parameters_of(own.output) != model.parameters_of(original.output)
                        || (0..other.len()).all(|at| original.values[at].is_some() || other[at] == output[at])
                };
                let mut in_model = results(model, &unconstrained, &expected.values, input)
                    .into_iter()
                    .filter(|(other, _)| same_choice(other));
                in_model.any(|(output, after)| !is_typed(model, original, &output, &after))
            };
            let allowed = |(output, after): &(Vec<_>, Vec<_>)| {
                is_typed(model, own, output, after) || (self.overrun == Overrun::GoesOn && !is_checked(output))
            };
            let answer = |(params, values)| {
                (Reply { output: own.output, params }, State { location: own.target(actual.location), values })
            };
            let own_answers: Vec<_> =
                results(model, own, &actual.values, input).into_iter().filter(allowed).map(answer).collect();
            if self.slip_wins
                && !own_answers.is_empty()
                && !original.guard.holds(&Scope::new(&actual.values, input, &[]))
            {
                return own_answers;
            }
            answers.extend(own_answers);
        }
        answers
    }

    /// Whether the program may give no reply, or a wrong one.
    pub fn may_fail(&self, expected: &State, actual: &State, stimulus: &Stimulus) -> bool {
        let answers = self.answers(expected, actual, stimulus);
        answers.is_empty() || answers.iter().any(|(reply, _)| self.after(expected, stimulus, reply).is_none())
    }

    fn after(&self, expected: &State, stimulus: &Stimulus, reply: &Reply) -> Option<State> {
        let typed =
            self.model.parameters_of(reply.output).iter().zip(&reply.params).all(|(p, &value)| p.ty.contains(value));
        typed.then(|| self.model.explain(expected, stimulus, reply).pop())?.map(|(_, state)| state)
    }

    /// Whether no sequence of `legal` inputs can make the program fail, as long as its values stay small.
    pub fn conforms<'s>(&self, legal: impl Fn(&State) -> &'s BTreeSet<Stimulus>) -> bool {
        let start = (self.model.initial_state(), self.model.initial_state());
        let (mut seen, mut pending) = (BTreeSet::from([start.clone()]), vec![start]);
        while let Some((expected, actual)) = pending.pop() {
            for stimulus in legal(&expected) {
                let answers = self.answers(&expected, &actual, stimulus);
                if answers.is_empty() {
                    return false;
                }
                for (reply, after) in answers {
                    let Some(next) = self.after(&expected, stimulus, &reply) else { return false };
                    // A value that has left its type may grow for ever.
                    let is_followed = after.values.iter().all(|value| value.abs() <= 12);
                    pending
                        .extend((is_followed && seen.insert((next.clone(), after.clone()))).then_some((next, after)));
                }
            }
        }
        true
    }
}
