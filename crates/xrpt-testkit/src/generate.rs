//! Random small models, as text, that use every feature of the format.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub struct Generator {
    rng: ChaCha8Rng,
    /// The integer names in scope.
    pub numbers: Vec<&'static str>,
    /// Ready-made conditions on booleans and enumerations.
    pub facts: Vec<&'static str>,
    /// Constants that expressions are made of.
    pub constants: Vec<i64>,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: ChaCha8Rng::seed_from_u64(seed),
            numbers: Vec::new(),
            facts: Vec::new(),
            constants: vec![-1, 0, 1, 2, 3, 4],
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound)
    }

    fn one_of<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.rng).expect("there is an option")
    }

    fn constant(&mut self) -> i64 {
        self.one_of(&self.constants.clone())
    }

    pub fn number(&mut self, depth: usize) -> String {
        let name = self.one_of(&self.numbers.clone());
        let positive = self.constant().abs().max(2);
        match if depth == 0 { self.below(3) } else { self.below(13) } {
            0 | 1 => name.into(),
            2 => self.constant().to_string(),
            3..=5 => format!("({} + {})", self.number(depth - 1), self.number(depth - 1)),
            6 => format!("({} - {})", self.number(depth - 1), self.number(depth - 1)),
            7 => format!("({} * {})", self.one_of(&[-3, 2, 3, 5, 7]), self.number(depth - 1)),
            8 => format!("({} / {positive})", self.number(depth - 1)),
            9 => format!("({} % {positive})", self.number(depth - 1)),
            10 => format!("{}({}, {})", self.one_of(&["min", "max"]), self.number(depth - 1), self.number(depth - 1)),
            11 => format!("abs({name} - {})", self.number(depth - 1)),
            _ => format!("({} ? {} : {})", self.condition(depth - 1), self.number(depth - 1), self.number(depth - 1)),
        }
    }

    pub fn condition(&mut self, depth: usize) -> String {
        let cmp = self.one_of(&["==", "!=", "<", "<=", ">", ">="]);
        match if depth == 0 { self.below(4) } else { self.below(12) } {
            0 if !self.facts.is_empty() => self.one_of(&self.facts.clone()).into(),
            0..=3 => format!("{} {cmp} {}", self.one_of(&self.numbers.clone()), self.number(0)),
            4..=6 => format!("{} {cmp} {}", self.number(depth), self.number(depth - 1)),
            7 | 8 => format!("({} && {})", self.condition(depth - 1), self.condition(depth - 1)),
            9 => format!("({} || {})", self.condition(depth - 1), self.condition(depth - 1)),
            10 => format!("!({})", self.condition(depth - 1)),
            _ => format!("(({}) == ({}))", self.condition(depth - 1), self.condition(depth - 1)),
        }
    }

    fn enter(&mut self, input: &str) {
        self.numbers = vec!["x", "y"];
        self.facts = vec!["on", "!on", "mode == 'a'", "mode != 'c'"];
        match input {
            "Set" => self.numbers.push("p"),
            "Mix" => {
                self.numbers.extend(["p", "q"]);
                self.facts.extend(["kind == mode", "kind != 'd'"]);
            }
            _ => {}
        }
    }

    fn update(&mut self, input: &str) -> String {
        let mut assignments = Vec::new();
        for variable in ["x", "y"] {
            match self.below(7) {
                0 | 1 => assignments.push(format!("{variable} = \"{variable} + 1\"")),
                2 => assignments.push(format!("{variable} = \"{}\"", self.number(1))),
                _ => {}
            }
        }
        match self.below(8) {
            0 => assignments.push(format!("on = \"{}\"", self.condition(0))),
            1 if input == "Mix" => assignments.push("mode = \"kind\"".into()),
            2 => assignments.push("mode = \"on ? 'b' : 'c'\"".into()),
            _ => {}
        }
        assignments.join(", ")
    }
}

/// A model whose outputs tell all rivals apart, with the goals `ordered` and `mixed`.
/// If `deterministic`, the SUT has no choices.
pub fn model(seed: u64, deterministic: bool) -> String {
    let mut g = Generator::new(seed);
    let (locations, count) = (2 + g.below(2), 5 + g.below(4));
    let (mut outputs, mut transitions) = (String::new(), String::new());
    let mut written: Vec<(usize, &str, String)> = Vec::new();
    for id in 0..count {
        let from = if id < locations { id } else { g.below(locations) };
        let to = if id < locations - 1 { id + 1 } else { g.below(locations) };
        let input = g.one_of(&["Tick", "Tick", "Tock", "Set", "Set", "Mix"]);
        g.enter(input);
        let own = if id == 0 || g.below(3) == 0 { "true".into() } else { g.condition(1) };
        let rivals = written.iter().filter(|earlier| deterministic && (earlier.0, earlier.1) == (from, input));
        let own = if own == "true" && deterministic && id > 0 && input != "Tock" { g.condition(0) } else { own };
        let guard = rivals.fold(own.clone(), |guard, earlier| format!("{guard} && !({})", earlier.2));
        written.push((from, input, own));
        let sources =
            if !deterministic && g.below(6) == 0 { format!("[\"l{from}\", \"l0\"]") } else { format!("\"l{from}\"") };
        transitions += &format!("[transitions.t{id}]\nfrom = {sources}\nto = \"l{to}\"\ninput = \"{input}\"\n");
        transitions += &format!("guard = \"{guard}\"\noutput = \"O{id}\"\n");
        let parameters = match g.below(6) {
            0 | 1 => {
                transitions += &format!("values = {{ o = \"{}\" }}\n", g.number(0));
                "o = \"-1..4\""
            }
            2 if !deterministic => {
                g.numbers.push("o");
                transitions += &format!("expect = \"{}\"\n", g.condition(0));
                "o = \"0..2\""
            }
            _ => "",
        };
        outputs += &format!("O{id} = {{ {parameters} }}\n");
        transitions += &format!("update = {{ {} }}\n", g.update(input));
    }
    let ordered: Vec<_> = (0..3).map(|_| format!("\"t{}\"", g.below(count))).collect();
    let mut traps = String::new();
    for (name, gate) in [
        ("first", "true"),
        ("second", g.one_of(&["first", "!first", "true"])),
        ("third", g.one_of(&["first || second", "after(second)", "true"])),
    ] {
        let transition = g.below(count);
        g.enter(written[transition].1);
        traps += &format!("{name} = {{ transition = \"t{transition}\", when = \"({gate}) && {}\" }}\n", g.condition(1));
    }
    format!(
        r#"name = "generated {seed}"
initial = "l0"
[variables]
x = {{ type = "0..4", init = 0 }}
y = {{ type = "-1..2", init = 1 }}
on = {{ type = "bool", init = false }}
mode = {{ type = ["a", "b", "c"], init = "a" }}
[inputs]
Tick = {{}}
Tock = {{}}
Set = {{ p = "-2..5" }}
Mix = {{ p = "0..3", q = "-1..1", kind = ["a", "c", "d"] }}
[outputs]
{outputs}{transitions}[goals.ordered]
sequence = [{}]
[goals.mixed.traps]
{traps}"#,
        ordered.join(", ")
    )
}

/// A model in which slips can hide: transitions share outputs or have none, and some location may be final.
/// The SUT chooses transitions and values, and outputs and updates may leave their types. No reply is ambiguous.
pub fn model_for_mutants(seed: u64) -> String {
    let mut g = Generator::new(seed);
    g.constants = vec![0, 1, 2, 3];
    let (locations, count) = (1 + g.below(3), 3 + g.below(4));
    let mut transitions = String::new();
    let mut written: Vec<(usize, &str, &str, String)> = Vec::new();
    for id in 0..count {
        let from = if id < locations { id } else { g.below(locations) };
        let to = match g.below(8) {
            _ if id < locations - 1 => format!("l{}", id + 1),
            0 if id > 0 => "final".into(),
            _ => format!("l{}", g.below(locations)),
        };
        let (input, output) =
            (g.one_of(&["Tick", "Tock", "Set", "Set", "Wide"]), g.one_of(&["", "Ok", "Num", "Num", "Big"]));
        (g.numbers, g.facts) = (vec!["x", "y"], vec!["on", "!on", "mode == 'a'"]);
        g.numbers.extend((input == "Set").then_some("p"));
        g.facts.extend((input == "Wide").then_some(["w > 20", "w == x + 30"]).into_iter().flatten());
        let own = if id == 0 || g.below(3) == 0 { "true".into() } else { g.condition(1) };
        let exclusive = g.below(2) == 0;
        let rivals = written
            .iter()
            .filter(|earlier| (earlier.0, earlier.1) == (from, input) && (exclusive || earlier.2 == output));
        let guard = rivals.fold(own.clone(), |guard, earlier| format!("{guard} && !({})", earlier.3));
        written.push((from, input, output, own));
        transitions +=
            &format!("[transitions.t{id}]\nfrom = 'l{from}'\nto = '{to}'\ninput = '{input}'\nguard = \"{guard}\"\n");
        if !output.is_empty() {
            transitions += &format!("output = '{output}'\n");
        }
        match (output, g.below(3)) {
            ("Num" | "Big", 0) => transitions += &format!("values = {{ o = \"{}\" }}\n", g.number(1)),
            ("Num", choice) => {
                g.numbers.extend(["o", "o"]);
                transitions += &if choice == 1 { format!("expect = \"{}\"\n", g.condition(0)) } else { String::new() };
            }
            ("Big", 1) => transitions += &format!("expect = \"o == 20 || o <= {}\"\n", g.number(0)),
            ("Big", _) => g.facts.extend(["o > 12", "o > 12"]),
            _ => {}
        }
        let mut updates = Vec::new();
        for variable in ["x", "y"] {
            match g.below(5) {
                0 => updates.push(format!("{variable} = '{variable} + 1'")),
                1 => updates.push(format!("{variable} = \"{}\"", g.number(1))),
                _ => {}
            }
        }
        match g.below(6) {
            0 | 1 => updates.push(format!("on = \"{}\"", g.condition(0))),
            2 => updates.push("mode = \"on ? 'b' : 'c'\"".into()),
            _ => {}
        }
        transitions += &format!("update = {{ {} }}\n", updates.join(", "));
    }
    format!(
        r#"name = "generated {seed}"
initial = "l0"
[variables]
x = {{ type = "0..3", init = 0 }}
y = {{ type = "-1..1", init = 1 }}
on = {{ type = "bool", init = false }}
mode = {{ type = ["a", "b"], init = "a" }}
spare = {{ type = ["c"], init = "c" }}
[inputs]
Tick = {{}}
Tock = {{}}
Set = {{ p = "-1..3" }}
Wide = {{ w = "0..35" }}
[outputs]
Ok = {{}}
Num = {{ o = "0..2" }}
Big = {{ o = "0..20" }}
{transitions}"#
    )
}

/// A small vector addition system, with some resets, transfers and amounts to choose. Its goal `target` is one trap.
pub fn counters(seed: u64) -> String {
    let mut g = Generator::new(seed);
    let names = ["a", "b", "c", "d"];
    let variables = names.map(|name| format!("{name} = {{ type = '0..{}', init = {} }}", 3 + g.below(3), g.below(3)));
    let (mut inputs, mut transitions) = (String::new(), String::new());
    for id in 0..4 + g.below(4) {
        let first = g.below(4);
        let [from, to, read] = [first, first + 1 + g.below(3), g.below(4)].map(|place| names[place % 4]);
        let update = match g.below(9) {
            0 => format!("{from} = 0, {to} = '{to} + {from}'"),
            1 => format!("{from} = '{from} - n', {to} = '{to} + 2 * n'"),
            2 => format!("{to} = '{to} + 1'"),
            3 => format!("{to} = '{from}'"),
            _ => format!("{from} = '{from} - {}', {to} = '{to} + {}'", 1 + g.below(2), 1 + g.below(2)),
        };
        let guard = format!("{read} {} {}", g.one_of(&[">=", ">=", "<=", "!="]), g.below(3));
        let (source, target) = (g.one_of(&["p", "p", "q"]), g.one_of(&["p", "p", "q"]));
        inputs += &format!("I{id} = {{ {} }}\n", if update.contains('n') { "n = '1..3'" } else { "" });
        let source = if id == 0 { "p" } else { source };
        transitions += &format!(
            "t{id} = {{ from = '{source}', to = '{target}', input = 'I{id}', guard = '{guard}', update = {{ {update} }} }}\n"
        );
    }
    (g.numbers, g.constants) = (names.into(), vec![1, 2, 3, 4]);
    let (variables, guard) = (variables.join("\n"), format!("{} && {}", g.condition(0), g.condition(1)));
    format!(
        "name = 'counters {seed}'\ninitial = 'p'\n[variables]\n{variables}\n[inputs]\nEnd = {{}}\n{inputs}[transitions]\n\
         {transitions}end = {{ from = ['p', 'q'], input = 'End', guard = '{guard}' }}\n[goals.target]\nsequence = ['end']"
    )
}
