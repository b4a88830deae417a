//! The text of each token of a run. The tester knows tokens only by number.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_model::data::{Owner, Symmetry};
use xrpt_model::{Definition, Show};

use crate::Value;
use crate::text::clipped;

/// What a protocol, a database or a page could take for more than text. None has a control character.
const AWKWARD: [&str; 8] = [
    "two words ",
    "it's \"quoted\" ",
    "größe 日本語 🙂 ",
    "a/b?c=d&e#f ",
    "100%20+ ",
    "back\\slash ",
    "<b>&amp; ",
    "{x},$y;-- ",
];

/// How new tokens are spelled.
#[derive(Clone, Copy, Default)]
pub(crate) enum Style {
    /// Eighteen of them, which any protocol carries and a 64-bit integer holds.
    #[default]
    Digits,
    Awkward,
    /// Short ones, for the simulator.
    Serial,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Tester,
    Sut,
    /// A key is text even where the SUT takes it for an integer elsewhere.
    SutAsKey,
}

#[derive(Clone, Default)]
pub(crate) struct Tokens {
    spellings: HashMap<i64, (Value, Origin)>,
    numbers: HashMap<String, i64>,
    /// How the SUT wrote a token among values of one class. Its user `"1"` and its order `1` each go back as they came.
    forms: HashMap<(i64, usize), Value>,
    classes: OnceLock<Option<Arc<Symmetry>>>,
    highest: i64,
    /// The highest at the last reset.
    earlier: i64,
    style: Style,
    seed: u64,
}

impl Tokens {
    pub(crate) fn new(style: Style, seed: u64) -> Self {
        Self { style, seed, ..Self::default() }
    }

    /// Tokens that the model never lets meet are of different classes.
    pub(crate) fn class(&self, model: &Definition, owner: Owner, cell: usize) -> Option<usize> {
        self.classes.get_or_init(|| Symmetry::of(model, []).map(Arc::new)).as_ref()?.class(owner, cell)
    }

    /// `None` if `value` is neither text nor an integer.
    pub(crate) fn number(&mut self, value: &Value, origin: Origin, class: Option<usize>) -> Option<i64> {
        let text = value.token_text()?;
        let number = self.numbers.get(&text).copied().unwrap_or(self.highest + 1);
        let value = if let Value::Member(text) = value { Value::Token(text.clone()) } else { value.clone() };
        if let Some(class) = class.filter(|_| origin != Origin::SutAsKey) {
            self.forms.entry((number, class)).or_insert_with(|| value.clone());
        }
        if self.spellings.get(&number).is_none_or(|known| known.1 == Origin::SutAsKey) {
            self.add(number, value, origin);
        }
        Some(number)
    }

    fn add(&mut self, number: i64, value: Value, origin: Origin) {
        self.numbers.extend(value.token_text().map(|text| (text, number)));
        self.spellings.insert(number, (value, origin));
        self.highest = self.highest.max(number);
    }

    /// Makes up a text for each of `tokens` that has none.
    pub(crate) fn spell(&mut self, tokens: impl IntoIterator<Item = i64>) {
        for number in tokens {
            if self.spellings.contains_key(&number) {
                continue;
            }
            let (mut rng, count) = (ChaCha8Rng::seed_from_u64(self.seed), self.spellings.len());
            rng.set_stream(!(count as u64));
            let new = |attempt: usize| match (self.style, rng.random_range(10u64.pow(17)..9 * 10u64.pow(17))) {
                (Style::Digits, digits) => digits.to_string(),
                (Style::Awkward, digits) => {
                    format!("{}{digits}", AWKWARD[(count + self.seed as usize % 8) % AWKWARD.len()])
                }
                (Style::Serial, _) => format!("t{}-{}", self.seed, count + attempt),
            };
            let text = (1..).map(new).find(|text| !self.numbers.contains_key(text)).unwrap_or_default();
            self.add(number, Value::Token(text), Origin::Tester);
        }
    }

    pub(crate) fn reset(&mut self) {
        self.earlier = self.highest;
    }

    /// Spells `number`, if it is new, as the tester spelled `recorded` in another run. The fault may lie in that text.
    pub(crate) fn spell_like(&mut self, number: i64, other: &Self, recorded: i64) {
        // A text that this stretch has used already must not come to stand for a second token.
        let is_free = |value: &Value| {
            value.token_text().and_then(|text| self.numbers.get(&text)).is_none_or(|&known| known <= self.earlier)
        };
        let own = other.spellings.get(&recorded).filter(|own| own.1 == Origin::Tester && is_free(&own.0));
        let own = own.filter(|_| !self.spellings.contains_key(&number));
        own.into_iter().for_each(|(value, origin)| self.add(number, value.clone(), *origin));
    }

    pub(crate) fn value_in(&self, number: i64, class: Option<usize>) -> Value {
        class.and_then(|class| self.forms.get(&(number, class)).cloned()).unwrap_or_else(|| self.value(number))
    }

    fn value(&self, number: i64) -> Value {
        self.spellings.get(&number).map_or_else(|| Value::Token(format!("#{number}")), |own| own.0.clone())
    }

    /// Gives `use_it` a way to show values with these texts.
    pub(crate) fn show<R>(&self, model: &Definition, use_it: impl FnOnce(Show) -> R) -> R {
        let token = |number| {
            if self.spellings.contains_key(&number) {
                clipped(&self.value(number).to_string())
            } else {
                "a new token".into()
            }
        };
        use_it(Show { model, token: &token, clock: &xrpt_model::duration })
    }
}

#[cfg(test)]
mod tests {
    use super::Tokens;

    #[test]
    fn two_tokens_of_one_stretch_never_share_a_text() {
        let (mut recorded, mut again) = (Tokens::default(), Tokens::default());
        recorded.spell([1]);
        again.spell([1]);
        again.spell_like(2, &recorded, 1);
        again.spell([2]);
        assert!(again.value(1) == recorded.value(1) && again.value(2) != again.value(1));
        again.reset();
        again.spell_like(3, &recorded, 1);
        assert_eq!(again.value(3), recorded.value(1));
    }
}
