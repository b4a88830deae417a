//! The inputs and replies to try where a model and a mutant run side by side.
//! Equivalence classes and boundary values. Each result says whether it is complete, and only then may a proof use it.

use xrpt_limits::Limits;
use xrpt_model::data::{Owner, Symmetry};
use xrpt_model::{Cmp, Expr, Reply, Slot, State, TransitionId, Value};
use xrpt_solver::{Answer, Prefer, Response};

use crate::mutation::{Exchange, MutantSut, Offer, concrete};
use crate::space::{combinations, product, representatives};

impl MutantSut<'_> {
    /// One choice of parameters for each way in which `input` can go. `None` if that takes more than `few`.
    pub(super) fn distinct_inputs(
        &self,
        input: usize,
        state: &State,
        actual: &[State],
        few: usize,
    ) -> Option<Vec<Vec<Value>>> {
        let (model, expected) = (self.stepper.model, concrete(&state.values, None));
        let (mut conditions, mut results) = (Vec::new(), Vec::new());
        let candidates = model.answering(state.location, input);
        let updates = |transition: &xrpt_model::Transition| {
            Vec::from_iter(transition.update.iter().map(|(_, value)| transition.with_fixed_outputs(value)))
        };
        for &id in candidates {
            conditions.push(self.stepper.enabling(id).rewrite(&expected));
            results.extend(updates(&model.transitions[id]).iter().map(|value| value.rewrite(&expected)));
        }
        for other in actual {
            let actual = concrete(&other.values, None);
            for &id in model.answering(other.location, input) {
                let (offer, own) = (self.offer(id, &expected, &actual), self.transition(id));
                results.extend(updates(own).iter().map(|value| value.rewrite(&actual)));
                // A value that one side fixes and the other chooses can carry the input into a state.
                for twin in candidates.iter().map(|&id| &model.transitions[id]).filter(|twin| twin.output == own.output)
                {
                    for pair in twin.values.iter().zip(&own.values) {
                        match pair {
                            (Some(fixed), None) => results.push(fixed.rewrite(&expected)),
                            (None, Some(fixed)) => results.push(fixed.rewrite(&actual)),
                            _ => {}
                        }
                    }
                }
                conditions.extend([
                    self.forbids(state.location, &offer, &expected),
                    offer.possible,
                    offer.within_types,
                ]);
            }
        }
        representatives(&model.inputs[input], &conditions, &results, few)
    }
}

pub(super) struct Replies {
    pub(super) outcomes: Vec<Response>,
    /// They stand for all that there are.
    pub(super) complete: bool,
    /// The chance of each but the first, which has the rest.
    pub(super) share: f64,
    pub(super) solver_calls: usize,
}

impl Exchange<'_> {
    /// Replies by transition `id` of the model. If there are `few`, they are complete.
    pub(super) fn replies(&self, id: TransitionId, few: usize, symmetry: Option<&Symmetry>) -> Replies {
        let all = |outcomes: Vec<_>| Replies {
            share: 1.0 / outcomes.len() as f64,
            outcomes,
            complete: true,
            solver_calls: 0,
        };
        let (stepper, input) = (self.sut.stepper, &self.stimulus.params);
        let (model, own) = (stepper.model, &stepper.model.transitions[id]);
        if !own.has_free_outputs() {
            return all(Vec::from_iter(stepper.outcome(self.expected, id, input, Prefer::Low)));
        }
        let Some(lowest) = model
            .outputs_of(id, &self.expected.values, input, |index| model.output_parameters(id)[index].ty.bounds().0)
        else {
            return all(Vec::new());
        };
        let twins = self.actual.iter().flat_map(|actual| self.guarded(actual)).map(|twin| self.sut.transition(twin));
        let sides: Vec<_> = twins.filter(|twin| twin.output == own.output).chain([own]).collect();
        let reads = |expr: &Expr, index| expr.reads(|slot| slot == Slot::Output(index));
        let is_stored = |index| sides.iter().flat_map(|side| &side.update).any(|(_, value)| reads(value, index));
        let is_checked = |index| sides.iter().any(|side| reads(&side.expect, index) || side.values[index].is_some());
        let telling: Vec<_> = (0..lowest.len())
            .filter(|&index| own.values[index].is_none() && (is_stored(index) || is_checked(index)))
            .collect();
        let parameters = model.output_parameters(id);
        let states = Vec::from_iter([self.expected].into_iter().chain(self.actual).map(|own| &own.values[..]));
        let candidates = |index| {
            let found = symmetry?.candidates(Owner::Output(own.output?), index, &states, Some((own.input, input)))?;
            telling.contains(&index).then(|| found.all())
        };
        let candidates: Vec<_> = (0..lowest.len()).map(candidates).collect();
        let size =
            |&index: &usize| candidates[index].as_ref().map_or(parameters[index].ty.count(), |own| own.len() as u128);
        let count = product(telling.iter().map(size));
        let stored = telling.iter().any(|&index| is_stored(index));

        let mut outcomes = Vec::new();
        let mut add = |params: &[Value]| {
            let reply = || Reply { output: own.output, params: params.into() };
            outcomes.extend(model.step(self.expected, id, input, params).map(|state| Response {
                transition: id,
                reply: reply(),
                state,
            }));
        };
        if count <= Limits::OUTPUT_VALUES_TO_TRY || ((stored || symmetry.is_some()) && count <= few) {
            let values = |(index, candidates): (usize, &Option<Vec<Value>>)| match candidates {
                Some(candidates) => candidates.clone(),
                None if telling.contains(&index) => parameters[index].ty.values().collect(),
                None => vec![lowest[index]],
            };
            combinations(&candidates.iter().enumerate().map(values).collect::<Vec<_>>(), add);
            // The first has new values, and the SUT seldom picks the others if it has many.
            let choices = product(telling.iter().map(|&index| parameters[index].ty.count()));
            let may_be_new = choices > count
                && outcomes.first().is_some_and(|first| {
                    candidates
                        .iter()
                        .zip(&first.reply.params)
                        .any(|(own, value)| own.as_ref().is_some_and(|own| own[0] == *value))
                });
            return if may_be_new { Replies { share: 1.0 / choices as f64, ..all(outcomes) } } else { all(outcomes) };
        }
        let answers = self.witnesses(id);
        let complete = !stored && !answers.contains(&Answer::Unknown);
        let solver_calls = answers.len();
        answers.into_iter().filter_map(Answer::found).for_each(|solution| add(&solution.output));
        Replies { share: 1.0 / count.max(outcomes.len()) as f64, outcomes, complete, solver_calls }
    }

    /// The solver's replies by transition `id`: an ordinary one, the extreme ones, one that each transition of the
    /// mutant could give too, with the same effect and with another, and one that none of them could.
    fn witnesses(&self, id: TransitionId) -> Vec<Answer> {
        let (sut, input) = (self.sut, self.stimulus.params.as_slice());
        let (model, own) = (sut.stepper.model, &sut.stepper.model.transitions[id]);
        let expected = concrete(&self.expected.values, Some(input));
        let (mut shared, mut diverging) = (Vec::new(), Vec::new());
        for state in self.actual {
            let actual = concrete(&state.values, Some(input));
            for twin in self.guarded(state).filter(|&twin| sut.transition(twin).output == own.output) {
                let offer = sut.offer(twin, &expected, &actual);
                let differences =
                    (0..model.variables.len()).map(|variable| sut.diverges(variable, id, &offer, &expected, &actual));
                diverging.push(Expr::all([gives_reply(&offer), Expr::any(differences)]));
                shared.push(gives_reply(&offer));
            }
        }
        let mut query = sut.stepper.enabled(id, &self.expected.values);
        query.with_input(input);
        let middles = model
            .output_parameters(id)
            .iter()
            .map(|parameter| parameter.ty.bounds().0.midpoint(parameter.ty.bounds().1));
        let middle: Vec<_> = input.iter().copied().chain(middles).collect();
        let mut answers =
            Vec::from([Prefer::Near(&middle), Prefer::Low, Prefer::High].map(|prefer| query.solve(prefer)));
        for condition in [Expr::any(shared.clone()).negated()].into_iter().chain(shared).chain(diverging) {
            answers.push(query.clone().require(&own.with_fixed_outputs(&condition)).solve(Prefer::Near(&middle)));
        }
        answers
    }
}

/// Where `offer` has the reply whose values are in the output slots.
fn gives_reply(offer: &Offer) -> Expr {
    let carries =
        |(index, value): (usize, &Expr)| Expr::compare(Cmp::Eq, Expr::Slot(Slot::Output(index)), value.clone());
    Expr::all(offer.values.iter().enumerate().map(carries).chain([offer.possible.clone()]))
}
