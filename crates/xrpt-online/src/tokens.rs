//! The text of each token of a run. The tester knows tokens only by number.

use std::collections::HashMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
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
    highest: i64,
    style: Style,
    seed: u64,
}

impl Tokens {
    pub(crate) fn new(style: Style, seed: u64) -> Self {
        Self { style, seed, ..Self::default() }
    }

    /// `None` if `value` is neither text nor an integer.
    pub(crate) fn number(&mut self, value: &Value, origin: Origin) -> Option<i64> {
        let text = value.token_text()?;
        let number = self.numbers.get(&text).copied().unwrap_or(self.highest + 1);
        if self.spellings.get(&number).is_none_or(|known| known.1 == Origin::SutAsKey) {
            self.add(
                number,
                if let Value::Member(text) = value { Value::Token(text.clone()) } else { value.clone() },
                origin,
            );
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

    /// Spells `number`, if it is new, as the tester spelled `recorded` in another run. The fault may lie in that text.
    pub(crate) fn spell_like(&mut self, number: i64, other: &Self, recorded: i64) {
        let own = other
            .spellings
            .get(&recorded)
            .filter(|own| own.1 == Origin::Tester && !self.spellings.contains_key(&number));
        own.into_iter().for_each(|(value, origin)| self.add(number, value.clone(), *origin));
    }

    pub(crate) fn value(&self, number: i64) -> Value {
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
        use_it(Show { model, token: &token })
    }
}
