//! Collections, records, tokens and definitions: what the loader refuses, and what it leaves as it was.

use xrpt_model::{Scope, TransitionId};
use xrpt_source::Source;

use crate::assert_refused;

const MODEL: &str = r#"name = "m"
[types]
Colour = ["red", "blue"]
Pair = { a = "0..3", c = "Colour" }
[variables]
q = { type = "list<0..3, 3>", init = [1, 2] }
s = { type = "set<Colour>" }
m = { type = "map<token, Pair, 2>" }
r = { type = "array<Colour, bool>", init = true }
t = { type = "token" }
[inputs]
Go = { n = "0..3", id = "token" }
[definitions]
"twice(x)" = "2 * x"
[transitions.go]
input = "Go"
"#;

/// Whether the guard of the first transition holds at the start, with 1 for every parameter.
fn is_enabled(text: &str) -> bool {
    let loaded = xrpt_formats::load(&Source::new("model.toml", text), &[]);
    let model = loaded.unwrap_or_else(|errors| panic!("{}", xrpt_source::render(&errors, false))).model;
    model.transitions[TransitionId::new(0)].guard.holds(&Scope::new(&model.initial_state().values, &[1, 1], &[]))
}

#[test]
fn what_has_no_value_disables_unless_it_is_skipped() {
    for (guard, expected) in [
        ("q[n] == twice(n) && t == null && r['red'] && !(id in m)", true),
        ("tail(q + [0, 3]) == [2, 0, 3] && sum(x in q + q, x) == 6", true),
        ("map(x in q, x + 1) == [2, 3] && filter(c in Colour, r[c]) == ['blue', 'red']", true),
        ("q[2] == 0", false),
        ("!(q[2] == 0)", false),
        ("size(tail(tail(tail(q)))) == 0", false),
        ("n == 1 || m[id].a == 0", true),
        ("m[id].a == 0 || n == 1", false),
        ("(n == 1 ? 0 : q[2]) == 0", true),
        ("any(x in q, q[x] == 2)", false),
    ] {
        assert_eq!(is_enabled(&format!("{MODEL}guard = \"{guard}\"")), expected, "{guard}");
    }
}

#[test]
fn built_in_names_still_serve_for_a_model_s_own() {
    for name in ["in", "size", "map", "null", "token", "all", "sum", "keys", "tail", "list"] {
        let variable = format!("variables.{name} = {{ type = '0..5', init = 2 }}\ninputs.Go.n = '0..3'");
        let constant = format!("constants.{name} = 2\ninputs.Go.n = '0..{name}'");
        for declared in [variable, constant] {
            let step =
                format!("transitions.go = {{ from = 'a', input = 'Go', guard = 'n + 1 == {name} && {name} - 1 > 0' }}");
            assert!(is_enabled(&format!("name = 'm'\ninitial = 'a'\n{declared}\n{step}")), "{declared}");
        }
    }
}

#[test]
fn mistakes_in_expressions_are_named() {
    for (line, expected) in [
        ("guard = 'q'", "expected a boolean, found a list"),
        ("guard = 'm[id].b == 1'", "has no field `b`"),
        ("guard = 't < id'", "expected an integer, found a token"),
        ("guard = 's[0]'", "expected a list, a map or an array, found a set"),
        ("guard = 'twice(1, 2) == 1'", "`twice` takes 1 argument"),
        ("guard = 'all(x in n, true)'", "expected a collection, found an integer"),
        ("guard = 'm[id] == {a: 1}'", "expected a record {a, c}, found a record {a}"),
        ("guard = '{a: 1, a: 2} == m[id]'", "the field `a` is given twice"),
        ("guard = 'q[0] * n == 1'", "arithmetic is linear"),
        ("update.q = 's'", "expected a list, found a set"),
        ("update.'q[0].a' = '1'", "expected a record, found an integer"),
    ] {
        assert_refused(&format!("{MODEL}{line}"), expected);
    }
}

#[test]
fn mistakes_in_declarations_are_named() {
    for (right, wrong, expected) in [
        ("[1, 2]", "[1, 2, 3, 0]", "this has 4 entries, and the capacity is 3"),
        ("[1, 2]", "[7]", "7 is outside 0..3"),
        ("list<0..3, 3>", "list<0..3>", "needs a capacity"),
        ("set<Colour>", "set<Pair, 2>", "is a scalar or a token"),
        ("set<Colour>", "set<Color>", "did you mean `Colour`?"),
        ("a = \"0..3\"", "a = \"Pair\"", "`Pair` contains itself"),
        ("2 * x", "twice(x)", "twice -> twice"),
        ("2 * x", "n", "unknown name `n`"),
        ("array<Colour", "array<token", "tokens need a map"),
    ] {
        assert_refused(&MODEL.replace(right, wrong), expected);
    }
}

#[test]
fn types_and_definitions_cannot_expand_without_bound() {
    let nested =
        |levels, capacity| format!("{}bool{}", "list<".repeat(levels), format!(", {capacity}>").repeat(levels));
    assert_refused(&MODEL.replace("list<0..3, 3>", &nested(9, 9)), "limit of 20000");
    assert_refused(&MODEL.replace("list<0..3, 3>", &nested(5_000, 1)), "limit of 16 levels");
    assert_refused(&MODEL.replace("array<Colour", "array<0..1000000000"), "limit of 20000");
    for body in ["D(x) + D(x + 1)", "D(D(x))"] {
        let level = |at| format!("'d{}(x)' = '{}'\n", at + 1, body.replace('D', &format!("d{at}")));
        let definitions = format!("[definitions]\n'd0(x)' = 'x + q[0]'\n{}", String::from_iter((0..60).map(level)));
        assert_refused(&(MODEL.replace("[definitions]\n", &definitions) + "guard = 'd60(n) > 0'"), "limit");
    }
}
