//! Which tokens the tester may send: those that it has sent or the state has held since the last reset, and new ones.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{Model, State, Stimulus, Value};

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

    pub(crate) fn note(&mut self, model: &Model, taken: &Taken, after: &State) {
        if !model.has_tokens() {
            return;
        }
        if self.known.len() > Limits::REMEMBERED_VISITS {
            self.known.clear();
        }
        let own = &model.transitions[taken.transition];
        let sent = model.input_fields(own.input).tokens(&taken.input);
        let seen = model.output_fields(own.output).tokens(&taken.output);
        self.highest = sent.iter().chain(&seen).copied().fold(self.highest, Value::max);
        self.known.extend(sent.into_iter().chain(model.held_tokens(&after.values)));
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
