//! The text of a random model with own moves, clocks and twin transitions.

use crate::generate::Generator;

/// No clock is compared with more, even by a mutant.
pub const LARGEST: i64 = 7;

/// A variable with clocks, with conditions on it and updates of it. `K` stands for a key, and `#` for a comparison.
struct Clocks {
    declaration: &'static str,
    conditions: &'static [&'static str],
    updates: &'static [&'static str],
}

const SCALAR: [Clocks; 2] = [
    Clocks { declaration: "x = { type = 'clock' }", conditions: &["x #"], updates: &["x = 0"] },
    Clocks {
        declaration: "r = { type = 'Lease' }",
        conditions: &["r.since #", "(r.held && r.since #)", "2ms <= r.since"],
        updates: &["r = '{since: 0, held: true}'", "'r.held' = false", "'r.since' = 0"],
    },
];

const COLLECTIONS: [Clocks; 3] = [
    Clocks {
        declaration: "m = { type = 'map<Key, clock>' }",
        conditions: &["m[K] #", "K in m", "any(j in m, m[j] #)", "!(K in m)"],
        updates: &["\"m[K]\" = 0", "m = \"remove(m, K)\"", "m = \"put(m, K, 0)\""],
    },
    Clocks {
        declaration: "q = { type = 'list<clock, 2>' }",
        conditions: &["q[0] #", "size(q) < 2", "all(c in q, c #)"],
        updates: &["q = 'q + [0]'", "q = 'tail(q)'", "q = 'filter(c in q, c < 3ms)'"],
    },
    Clocks {
        declaration: "a = { type = 'array<Key, clock>' }",
        conditions: &["a[K] #"],
        updates: &["\"a[K]\" = 0", "a = 'map(j in a, n == 1 ? 0 : a[j])'", "\"a['a']\" = \"a['b']\""],
    },
];

struct Writer {
    random: Generator,
    clocks: Vec<&'static Clocks>,
}

impl Writer {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.below(options.len())]
    }

    fn filled(&mut self, text: &str, key: Option<&str>, limit: Option<&str>) -> String {
        let (cmp, bound) =
            (self.pick(&[">=", ">=", ">=", ">", "<", "<=", "==", "!="]), self.pick(&["1", "2ms", "3", "4", "n + 1"]));
        let other = self.pick(&["'a'", "'b'"]);
        text.replace('#', &format!("{cmp} {}", limit.unwrap_or(bound))).replace('K', key.unwrap_or(other))
    }

    fn condition(&mut self, key: Option<&str>, limit: Option<&str>) -> String {
        let clause = |own: &mut Self| match own.random.below(3 + own.clocks.len()).checked_sub(3).or((own
            .random
            .below(2)
            == 0)
            .then_some(0))
        {
            Some(at) if at < own.clocks.len() => {
                let text = own.pick(own.clocks[at].conditions);
                own.filled(text, key, limit)
            }
            _ => own.pick(&["n == 0", "n > 0", "n < 2", "n == 1", "true"]).into(),
        };
        match self.random.below(5) {
            0 => format!("{} && {}", clause(self), clause(self)),
            1 => format!("{} || {}", clause(self), clause(self)),
            _ => clause(self),
        }
    }

    fn update(&mut self, key: Option<&str>) -> String {
        let mut parts = Vec::from_iter(
            self.pick(&[None, Some("n = 0"), Some("n = 'n + 1'"), Some("n = '(n + 1) % 3'")]).map(String::from),
        );
        for clocks in self.clocks.clone() {
            let text = self.pick(clocks.updates);
            parts.extend((self.random.below(3) > 0).then(|| self.filled(text, key, None)));
        }
        format!("update = {{ {} }}", parts.join(", "))
    }

    fn places(&mut self) -> &'static str {
        self.pick(&["", "", "from = 'l', to = 'k', ", "from = 'k', to = 'l', ", "from = 'l', ", "to = 'l', "])
    }

    fn with_input(&mut self) -> String {
        let (input, key, limit) =
            self.pick(&[("Go", None, None), ("Use", Some("key"), None), ("Ask", None, Some("d")), ("Go", None, None)]);
        let guard = if self.random.below(3) == 0 { "true".into() } else { self.condition(key, limit) };
        let output = match self.random.below(6) {
            0 => String::new(),
            1 | 2 => "output = 'Ok', ".into(),
            3 => "output = 'Count', values = { v = 'n' }, ".into(),
            4 => "output = 'Count', expect = 'v >= n', ".into(),
            _ => format!("output = 'Count', values = {{ v = \"({}) ? 1 : 0\" }}, ", self.condition(key, limit)),
        };
        format!("{}input = '{input}', guard = \"{guard}\", {output}{}", self.places(), self.update(key))
    }

    fn own_move(&mut self) -> String {
        let (output, key) =
            self.pick(&[("", None), ("", None), ("output = 'Ring', ", None), ("output = 'Gone', ", Some("who"))]);
        let due = match self.random.below(4) {
            0 => String::new(),
            1 => "due = false, ".into(),
            _ => format!("due = \"{}\", ", self.condition(key, None)),
        };
        // Most own moves lead away, so that few models stop time.
        let places = self.pick(&["from = 'l', to = 'k', ", "from = 'l', to = 'k', ", "from = 'k', to = 'l', ", ""]);
        let condition =
            format!("{} = \"{}\"", if key.is_some() { "expect" } else { "guard" }, self.condition(key, None));
        format!("{places}{output}{condition}, {due}{}", self.update(key))
    }
}

/// It has a goal `story`. Unless `has_collections`, a clock is only ever set by a plain 0.
pub fn model(seed: u64, has_collections: bool) -> String {
    let mut writer = Writer { random: Generator::new(seed), clocks: Vec::new() };
    let scalars: Vec<_> = SCALAR.iter().filter(|_| writer.random.below(2) == 0).collect();
    let collection = COLLECTIONS.get(writer.random.below(4)).filter(|_| has_collections);
    writer.clocks = collection.into_iter().chain(scalars).take(2).collect();
    let mut text = String::from(
        "name = 'm'\ninitial = 'l'\ntypes = { Key = ['a', 'b'], Lease = { since = 'clock', held = 'bool' } }
inputs = { Go = {}, Use = { key = 'Key' }, Ask = { d = '1..3' }, Home = {} }
outputs = { Ok = {}, Count = { v = '0..2' }, Ring = {}, Gone = { who = 'Key' } }
[variables]\nn = { type = '0..2' }\n",
    );
    writer.clocks.iter().for_each(|own| text += &format!("{}\n", own.declaration));
    text += "[transitions]\nhome = { from = 'k', to = 'l', input = 'Home' }\n";
    let (inputs, own_moves) = (3 + writer.random.below(3), writer.random.below(4));
    for id in 0..inputs + own_moves {
        text += &format!("t{id} = {{ {} }}\n", if id < inputs { writer.with_input() } else { writer.own_move() });
    }
    let [first, second] = [0; 2].map(|_| writer.random.below(inputs + own_moves));
    let (when, link) = (writer.condition(None, None), writer.pick(&["one", "after(one)", "!one"]));
    text + &format!(
        "[goals.story.traps]\none = {{ transition = 't{first}', when = \"{when}\" }}\ntwo = {{ transition = 't{second}', when = '{link}' }}\n"
    )
}
