//! Between the run's tokens and the graph's. There a new token has the least number that is free, so that states recur.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_model::data::{Fields, Renaming};
use xrpt_model::{Model, Stimulus, Value};
use xrpt_zones::{Knowledge, Observation};

#[derive(Default)]
pub(super) struct Tokens {
    /// For each of the graph's, the latest of the run's that it has stood for.
    meanings: BTreeMap<Value, Value>,
    /// Those of the last proposal that stand for none yet.
    proposed: Vec<Value>,
}

impl Tokens {
    /// One that stands for none gets a number that no run has, so that the tester makes it up.
    pub(super) fn for_run(&mut self, model: &Model, Stimulus { input, params }: Stimulus) -> Stimulus {
        let (fields, renaming) = (model.input_fields(input), Renaming::from_iter(self.meanings.clone()));
        self.proposed = fields.tokens(&params);
        self.proposed.retain(|own| !self.meanings.contains_key(own));
        Stimulus { input, params: fields.with_tokens(&params, |own| renaming.token(own)) }
    }

    /// `before` has the graph's tokens.
    pub(super) fn for_graph(&mut self, model: &Model, before: &Knowledge, mut seen: Observation) -> Observation {
        let mut taken = BTreeSet::from_iter(before.states().into_iter().flat_map(|values| model.held_tokens(values)));
        let proposed = std::mem::take(&mut self.proposed);
        let mut rename = |fields: &Fields, values: &mut Vec<Value>| {
            *values = fields.with_tokens(values, |token| {
                let known = self.meanings.iter().find(|own| *own.1 == token).map(|own| *own.0);
                let number = known
                    .or_else(|| proposed.iter().copied().chain(1..).find(|own| !taken.contains(own)))
                    .unwrap_or(token);
                self.meanings.insert(number, token);
                taken.insert(number);
                number
            })
        };
        let (reply, events) = match &mut seen {
            Observation::Step { stimulus, reply, crossing, .. } => {
                rename(&model.input_fields(stimulus.input), &mut stimulus.params);
                (reply.as_mut(), crossing)
            }
            Observation::Wait { events, .. } => (None, events),
        };
        for own in reply.into_iter().chain(events.iter_mut().map(|own| &mut own.event)) {
            rename(&model.output_fields(own.output), &mut own.params);
        }
        seen
    }
}
