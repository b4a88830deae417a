//! Shows a strategy the run with its tokens numbered as plans number them: a new one gets the least number not held.
//! The judge never uses a number twice, so to a strategy every state would otherwise be new.

use std::collections::BTreeMap;

use xrpt_artifact::{Step, Taken};
use xrpt_model::data::{Fields, Renaming};
use xrpt_model::{Model, State, Stimulus, Value};

use super::{Proposal, Situation, Strategy};

pub(super) struct Renumbered<'a> {
    model: &'a Model,
    inner: Box<dyn Strategy + 'a>,
    /// For each token of the run that the state holds, the strategy's number.
    numbers: BTreeMap<Value, Value>,
    state: State,
    /// In the strategy's numbers.
    proposed: Option<Stimulus>,
}

impl<'a> Renumbered<'a> {
    pub(super) fn wrapped(model: &'a Model, inner: Box<dyn Strategy + 'a>) -> Box<dyn Strategy + 'a> {
        if !model.has_tokens() {
            return inner;
        }
        Box::new(Self { model, inner, numbers: BTreeMap::new(), state: model.initial_state(), proposed: None })
    }

    fn renumbered(&mut self, fields: &Fields, values: &[Value]) -> Vec<Value> {
        fields.with_tokens(values, |token| {
            let unused = (1..).find(|number| self.numbers.values().all(|own| own != number)).unwrap_or(token);
            *self.numbers.entry(token).or_insert(unused)
        })
    }

    fn to_run(&self) -> Renaming {
        self.numbers.iter().map(|(&token, &number)| (number, token)).collect()
    }
}

impl Strategy for Renumbered<'_> {
    fn prepare(&mut self, situation: &Situation) {
        self.inner.prepare(&Situation { state: &self.state, ..*situation });
    }

    fn propose(&mut self, situation: &Situation) -> Proposal {
        let proposal = self.inner.propose(&Situation { state: &self.state, ..*situation });
        let Proposal::Send(stimulus) = proposal else { return proposal };
        let (renaming, fields) = (self.to_run(), self.model.input_fields(stimulus.input));
        let params = fields.with_tokens(&stimulus.params, |number| renaming.token(number));
        Proposal::Send(Stimulus { params, input: self.proposed.insert(stimulus).input })
    }

    fn observe(&mut self, step: &Step, after: &Situation) {
        let (model, proposed) = (self.model, self.proposed.take());
        let step = step.taken().map_or(Step::Reset, |taken| {
            let own = &model.transitions[taken.transition];
            if let Some(proposed) = proposed.filter(|proposed| proposed.input == own.input) {
                let mut renaming = self.to_run();
                renaming.learn(&model.input_fields(own.input), &proposed.params, &taken.input);
                self.numbers = renaming.pairs().map(|(number, token)| (token, number)).collect();
            }
            let input = self.renumbered(&model.input_fields(own.input), &taken.input);
            Step::Take(Taken {
                input,
                output: self.renumbered(&model.output_fields(own.output), &taken.output),
                ..*taken
            })
        });
        self.state = State { values: self.renumbered(&model.variable_fields(), &after.state.values), ..*after.state };
        let held = model.held_tokens(&after.state.values);
        self.numbers.retain(|token, _| held.contains(token));
        self.inner.observe(&step, &Situation { state: &self.state, ..*after });
    }
}
