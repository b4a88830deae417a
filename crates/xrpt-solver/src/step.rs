//! The questions that testers and simulators share: which inputs are legal, and how the SUT may answer.

use rand::{Rng, RngExt};
use xrpt_model::{Expr, Model, Reply, Slot, State, Stimulus, TransitionId, Type, Value};

use crate::{Prefer, Query};

/// One way in which the SUT may answer an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    pub transition: TransitionId,
    pub reply: Reply,
    pub state: State,
}

/// A model with the enabling condition of each transition worked out.
pub struct Stepper<'a> {
    pub model: &'a Model,
    enabling: Vec<Expr>,
    possibly_enabled: Vec<Expr>,
}

impl<'a> Stepper<'a> {
    pub fn new(model: &'a Model) -> Self {
        let enabling: Vec<_> = model.transition_ids().map(|id| model.enabling(id)).collect();
        let without_outputs = |condition: &Expr| {
            Expr::all(
                condition.conjuncts().iter().filter(|c| !c.reads(|slot| matches!(slot, Slot::Output(_)))).cloned(),
            )
        };
        Self { model, possibly_enabled: enabling.iter().map(without_outputs).collect(), enabling }
    }

    /// See [`xrpt_model::Definition::enabling`].
    pub fn enabling(&self, transition: TransitionId) -> &Expr {
        &self.enabling[transition]
    }

    /// The enabling condition without the clauses on SUT-chosen outputs. Where it fails, a rival is shut out.
    pub fn possibly_enabled(&self, transition: TransitionId) -> &Expr {
        &self.possibly_enabled[transition]
    }

    /// A query for parameters that enable `transition`.
    pub fn enabled<'q>(&'q self, transition: TransitionId, variables: &'q [Value]) -> Query<'q> {
        let mut query = Query::new(self.model, transition, variables);
        query.require(&self.enabling[transition]);
        query
    }

    /// Narrows `query` so that it shuts out each of `rivals` that can be shut out.
    pub fn exclude_rivals(&self, query: &mut Query, rivals: impl IntoIterator<Item = TransitionId>) {
        rivals.into_iter().for_each(|rival| query.avoid(&self.possibly_enabled[rival]));
    }

    /// How `transition` can answer `input`, if it is enabled. The concrete step confirms the solver's values.
    pub fn outcome(
        &self,
        state: &State,
        transition: TransitionId,
        input: &[Value],
        prefer: Prefer,
    ) -> Option<Response> {
        let model = self.model;
        let params = if model.transitions[transition].has_free_outputs() {
            self.enabled(transition, &state.values).with_input(input).solve(prefer).found()?.output
        } else {
            model.outputs_of(transition, &state.values, input, |_| 0)?
        };
        let state = model.step(state, transition, input, &params).ok()?;
        Some(Response { transition, reply: Reply { output: model.transitions[transition].output, params }, state })
    }

    /// One outcome per transition that `stimulus` enables.
    pub fn outcomes(&self, state: &State, stimulus: &Stimulus) -> impl Iterator<Item = Response> {
        let candidates = self.model.answering(state.location, stimulus.input).iter();
        candidates.filter_map(|&id| self.outcome(state, id, &stimulus.params, Prefer::Low))
    }

    /// Whether the tester may send `stimulus`: it is well typed and enables a transition.
    pub fn is_legal(&self, state: &State, stimulus: &Stimulus) -> bool {
        let typed = self.model.inputs.get(stimulus.input).is_some_and(|label| label.admits(&stimulus.params));
        typed && self.outcomes(state, stimulus).next().is_some()
    }

    /// The input nearest to `input` that enables `transition` in `state`.
    /// This is how an id that the SUT chose differently this time is sent back all the same.
    pub fn steer(
        &self,
        state: &State,
        transition: TransitionId,
        input: &[Value],
        output: &[Value],
    ) -> Option<Stimulus> {
        let own = &self.model.transitions[transition];
        if !own.from.contains(&state.location) {
            return None;
        }
        if self.outcome(state, transition, input, Prefer::Low).is_some() {
            return Some(Stimulus { input: own.input, params: input.into() });
        }
        let solution =
            self.enabled(transition, &state.values).solve(Prefer::Near(&[input, output].concat())).found()?;
        Some(Stimulus { input: own.input, params: solution.input }).filter(|stimulus| self.is_legal(state, stimulus))
    }

    /// Random values for the input and then the output parameters of `transition`, for [`Prefer::Folded`].
    pub fn random_values(&self, transition: TransitionId, state: &State, rng: &mut impl Rng) -> Vec<Value> {
        let (own, types) = (&self.model.transitions[transition], self.model.slot_types(Some(transition)));
        let value = |slot| match types.get(slot) {
            _ if self.model.is_token(Some(own), slot) => {
                let held = Vec::from_iter(self.model.held_tokens(&state.values));
                random_token(if matches!(slot, Slot::Input(_)) { &held } else { &[] }, rng)
            }
            ty => ty.map_or(0, |ty| random_value(ty, rng)),
        };
        types.parameters().map(value).collect()
    }

    /// The answer of a conforming SUT that picks transitions by weight and values at random.
    pub fn simulate(&self, state: &State, stimulus: &Stimulus, rng: &mut impl Rng) -> Option<Response> {
        let weight = |id: TransitionId| self.model.transitions[id].weight;
        let (mut chosen, mut total) = (None, 0.0);
        for &id in self.model.answering(state.location, stimulus.input) {
            let values = self.random_values(id, state, rng);
            if let Some(outcome) = self.outcome(state, id, &stimulus.params, Prefer::Folded(&values)) {
                total += weight(id);
                if chosen.is_none() || rng.random::<f64>() * total < weight(id) {
                    chosen = Some(outcome);
                }
            }
        }
        chosen
    }
}

/// Any value of the type, each as likely as another.
fn random_value(ty: &Type, rng: &mut impl Rng) -> Value {
    match ty {
        Type::Enum(members) => members[rng.random_range(0..members.len())],
        _ => rng.random_range(ty.bounds().0..=ty.bounds().1),
    }
}

/// One of `held`, one from shortly before it, which may have been removed, or a new one.
fn random_token(held: &[Value], rng: &mut impl Rng) -> Value {
    match (held.get(rng.random_range(0..held.len().max(1))), rng.random_range(0..4)) {
        (Some(&token), 0 | 1) => token,
        (Some(&token), 2) => (token - rng.random_range(1..8)).max(1),
        _ => rng.random_range(1 << 32..1 << 60),
    }
}
