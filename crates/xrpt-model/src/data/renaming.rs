//! From the tokens of a plan or a record to those of the run that follows it.

use std::collections::BTreeMap;

use super::{Fields, MOST_TOKENS};
use crate::Value;

#[derive(Clone, Default)]
pub struct Renaming(BTreeMap<Value, Value>);

impl FromIterator<(Value, Value)> for Renaming {
    fn from_iter<I: IntoIterator<Item = (Value, Value)>>(pairs: I) -> Self {
        Self(pairs.into_iter().collect())
    }
}

impl Renaming {
    /// Each token of the plan that the run has a token for, with that one.
    pub fn pairs(&self) -> impl Iterator<Item = (Value, Value)> {
        self.0.iter().map(|(&planned, &actual)| (planned, actual))
    }

    /// For a plan that starts with `tokens` of the run itself.
    pub fn keeping(tokens: impl IntoIterator<Item = Value>) -> Self {
        Self(tokens.into_iter().map(|token| (token, token)).collect())
    }

    /// The run's token for `planned`. If it has none yet, this is one that no run gets to.
    pub fn token(&self, planned: Value) -> Value {
        self.0.get(&planned).copied().unwrap_or(MOST_TOKENS - planned % (MOST_TOKENS / 2))
    }

    /// Notes that the run had the message `actual` where the plan has `planned`.
    pub fn learn(&mut self, fields: &Fields, planned: &[Value], actual: &[Value]) {
        let distinct = |values| {
            let tokens = fields.tokens(values);
            Vec::from_iter(tokens.iter().enumerate().filter(|(at, own)| !tokens[..*at].contains(own)).map(|own| *own.1))
        };
        let (mut planned, mut actual) = (distinct(planned), distinct(actual));
        // The order inside a set depends on the numbers, so only what is left over is paired by its place.
        planned.retain(|token| {
            let known = actual.iter().position(|other| self.0.get(token) == Some(other));
            known.map(|at| actual.remove(at)).is_none()
        });
        self.0.extend(planned.into_iter().zip(actual));
    }
}
