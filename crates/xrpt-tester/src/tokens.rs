//! Which tokens the tester may send: those that it has sent or the state has held since the last reset, and new ones.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_limits::Limits;
use xrpt_model::{Model, Reply, Stimulus, Value};

#[derive(Default)]
pub(crate) struct Sendable {
    known: BTreeSet<Value>,
    /// Of the whole run.
    highest: Value,
}

impl Sendable {
    pub(crate) fn reset(&mut self) {
        self.known.clear();
    }

    /// `states` are all those that are possible afterwards.
    pub(crate) fn note<'s>(
        &mut self,
        model: &Model,
        sent: Option<&Stimulus>,
        seen: impl IntoIterator<Item = &'s Reply>,
        states: &[&[Value]],
    ) {
        if self.known.len() > Limits::REMEMBERED_VISITS {
            self.known.clear();
        }
        let sent = sent.map_or(Vec::new(), |own| model.input_fields(own.input).tokens(&own.params));
        let seen = seen.into_iter().flat_map(|own| model.output_fields(own.output).tokens(&own.params));
        self.highest = sent.iter().copied().chain(seen).fold(self.highest, Value::max);
        self.known.extend(sent.into_iter().chain(states.iter().flat_map(|values| model.held_tokens(values))));
    }

    /// With a new token for each other one. The model cannot tell those apart, but the SUT may know more of its own.
    pub(crate) fn admissible(&self, model: &Model, stimulus: Stimulus) -> Stimulus {
        if !model.has_tokens() {
            return stimulus;
        }
        let mut new = BTreeMap::new();
        let params = model.input_fields(stimulus.input).with_tokens(&stimulus.params, |token| {
            let next = self.highest + 1 + new.len() as Value;
            if self.known.contains(&token) { token } else { *new.entry(token).or_insert(next) }
        });
        Stimulus { params, ..stimulus }
    }
}
