//! Arrays in GraphWalker scripts.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use xrpt_formats::{Files, Reading};
use xrpt_model::TransitionId;
use xrpt_source::{Source, render};

use crate::graphwalker::loops;
use crate::{GRAPHML, assert_refused, assert_warns, converted, import};

#[track_caller]
fn assert_converts_to(text: &str, parts: &[&str]) {
    import(text);
    let toml = converted(text).unwrap();
    parts.iter().for_each(|part| assert!(toml.contains(part), "wanted `{part}` in:\n{toml}"));
}

#[test]
fn an_array_becomes_a_list_that_a_user_could_have_written() {
    let edges = [
        ("cart.length < 3", "cart.push('tea')"),
        ("cart.indexOf('jam') == -1", "cart = ['jam']"),
        ("cart[0] === 'tea'", "cart[0] = 'jam'"),
        ("cart.length > 0", "last = cart.shift()"),
    ];
    assert_converts_to(
        &loops("cart = []; last = 'tea'", &edges),
        &[
            "cart_item = [\"tea\", \"jam\"]",
            "cart = { type = \"list<cart_item, 3>\", init = [] }",
            "guard = \"size(cart) < 3\"\nupdate = { cart = \"cart + ['tea']\" }",
            "guard = \"!('jam' in cart)\"",
            "guard = \"0 < size(cart) && cart[0] == 'tea'\"\nupdate = { \"cart[0]\" = \"'jam'\" }",
            "update = { cart = \"without_first(cart)\", last = \"cart[0]\" }",
        ],
    );
    let label = GRAPHML.replace("e_Off", "e_Off [[1, 2].includes(uses)] / a = [1]; a[0]++; uses = a[0];");
    assert_converts_to(&label, &["uses == 1 || uses == 2", "update = { uses = 2, a = \"[2]\" }"]);
}

#[test]
fn statements_have_javascript_meaning() {
    for (script, expected) in [
        ("a = [1, 2,]; a.push(3, a.length); a.shift()", "a = [2, 3, 2]"),
        ("a = []; a.pop(); a.shift(); a[a.length] = 4; a[0] *= 2; --a[0]", "a = [7]"),
        ("a = [1, 2, 3]; a.push(a.shift()); a[0] = a.pop()", "a = [1, 3]"),
        ("a = [1, 2]; a = [a[1], a[0]]; x = 5; x += a.pop()", "a = [2], x = 6"),
        ("var a; a = [true]; if (a[0]) a.length = 0; else a.push(false)", "a = []"),
        ("a = [4, 5]; x = [a.indexOf(4) == 0, a.indexOf(5) > 0, 0 > a.indexOf(5)]", "x = [true, true, false]"),
        ("a = [4]; x = [a[1] == 0, a[-1] != 0, a[1] < 9, !(a[1] >= 9)]", "x = [false, true, false, true]"),
    ] {
        let model = import(&loops(script, &[("", "")])).model;
        let state = model.show_state(&model.initial_state());
        assert!(state.contains(expected), "{script}: {state}");
    }
}

#[test]
fn capacities_and_ranges_are_proved() {
    for (setup, edges, expected) in [
        ("a = [5]", &[("!a.includes(7)", "a.push(7)"), ("", "a.shift()")][..], "list<5..7, 2>"),
        ("a = []; n = 0", &[("n < 4", "a.push(n); n++"), ("n > 0", "n = a.pop()")], "list<0..3, 4>"),
        ("a = []; n = 0", &[("n < 2", "a.push(1); n = a.length")], "list<0..1, 2>"),
        ("a = [1]; i = 0", &[("", "a = []; i = i >= 0 && i < a.length ? a[i] : 1 - i")], "list<1..1, 1>"),
        // Too many states to list.
        (
            "a = []; i = 0",
            &[("a.length < 12", "a.push(i)"), ("i < 9", "i++"), ("i > 0", "i--"), ("i < a.length", "a[i] = 20")],
            "list<0..20, 12>",
        ),
    ] {
        assert_converts_to(&loops(setup, edges), &[expected]);
        assert!(import(&loops(setup, edges)).warnings.is_empty(), "{edges:?}");
    }
    assert_warns(&import(&loops("a = [1]", &[("a[0] == 1", "")])), "no test code changes an array");
}

#[test]
fn what_a_list_cannot_do_is_refused() {
    for (guard, action, cause) in [
        ("", "a.push(1)", "on the length of `a`"),
        ("a.length < limit", "a.push(1)", "test code may set `limit`"),
        ("", "a = [x]; x++", "no bound was found on the items of `a`"),
        ("", "x = a.pop()", "`a` may be empty"),
        ("x < 5", "x++; a[x] = 1", "an index may be outside `a`"),
        ("a[1] + 1 > 0", "", "an index may be outside `a`"),
        ("a[1] == null", "", "an index may be outside `a`"),
        ("a[1] == a[2]", "", "an index may be outside `a`"),
        ("", "x = a[3]; x = 0", "an index may be outside `a`"),
        ("", "a[0] = x; x = null", "may be null"),
        ("b.length == 0", "b = []", "`b` may be used before it is assigned"),
        ("", "b = a", "`a` is an array"),
        ("a == []", "", "`a` is an array"),
        ("", "a = null", "`a` is an array"),
        ("", "b = c = []", "only to one variable"),
        ("", "b = [[1]]", "a whole array"),
        ("", "a.push('s')", "uses a string as an integer"),
        ("a.pop() > 0", "", "inside an expression"),
        ("", "x = a.shift() + 1", "inside an expression"),
        ("", "x = a.indexOf(1)", "compared with -1 or 0"),
        ("a.indexOf(1) == 1", "", "compared with -1 or 0"),
        ("a.includes(1, 1)", "", "one argument"),
        ("", "a.length = 1", "only be set to 0"),
        ("", "a.splice(0, 1)", "can only be changed with"),
        ("name.length > 0", "name = 'x'", "assigns `name` an array"),
    ] {
        let text = loops("a = [1]; x = 0; limit = 3", &[(guard, action)]);
        [cause, "sample:1:"].into_iter().for_each(|expected| assert_refused(&text, expected));
    }
    assert_refused(&loops("a = []; a[1] = 0", &[("", "")]), "the initial values cannot be imported: an index");

    let models = [Source::new("model", &loops("a = [true]", &[("", "")]))];
    let reading = Reading { sut_sets: vec!["a".into()], ..Reading::default() };
    let errors = Files { models: &models, goals: &[], reading: &reading }.load().unwrap_err();
    assert!(render(&errors, false).contains("`a` is an array, which the SUT cannot set"));
}

#[test]
fn a_guard_that_does_not_run_protects_nothing() {
    let text = loops("a = []", &[("a.length > 0", "x = a.pop()")]);
    assert_converts_to(&text, &["without_last(a)"]);
    assert_refused(&text.replace(r#""startElementId":"v""#, r#""startElementId":"e0""#), "`a` may be empty");

    let diagram = |name: &str| {
        json!({"name": name, "startElementId": "v", "actions": ["a = []"],
            "vertices": [{"id": "v", "name": "v", "sharedState": "s", "actions": ["a.pop()"]}],
            "edges": [{"id": "e", "sourceVertexId": "v", "targetVertexId": "v"}]})
    };
    let shared = json!({"models": [diagram("A"), diagram("B"), diagram("C")]});
    assert_refused(&shared.to_string(), "the shared vertex `v` (v) changes an array");
}

type Values = (Vec<i64>, i64);
/// A guard and an action, and what they do. `None` if the guard is false.
type Edge = (&'static str, &'static str, fn(Values) -> Option<Values>);

const EDGES: [Edge; 8] = [
    ("a.length < 4", "a.push(x)", |(a, x)| (a.len() < 4).then(|| ([a, vec![x]].concat(), x))),
    ("", "x = (x + 1) % 4", |(a, x)| Some((a, (x + 1) % 4))),
    ("x == 2", "a.pop(); a.shift()", |(a, x)| {
        (x == 2).then(|| (a.iter().copied().take(a.len().saturating_sub(1)).skip(1).collect(), x))
    }),
    ("a.length > 0", "x = a.pop()", |(mut a, _)| a.pop().map(|x| (a, x))),
    ("a[x] != 1", "if (x < a.length) a[x] = 1", |(mut a, x)| {
        a.get_mut(x as usize).is_none_or(|item| std::mem::replace(item, 1) != 1).then_some((a, x))
    }),
    ("a.indexOf(x) > 0", "a.push(a.shift()); a[0] = 3", |(mut a, x)| {
        a.iter().position(|item| *item == x).filter(|at| *at > 0)?;
        a.rotate_left(1);
        a[0] = 3;
        Some((a, x))
    }),
    ("!(a[1] < 2)", "a.push(0, 2); x = a[a.length - 2]; a.pop(); a.pop()", |(a, _)| {
        a.get(1).is_none_or(|item| *item >= 2).then_some((a, 0))
    }),
    ("a.includes(3) && a[0] > x", "a = [x]", |(a, x)| (a.contains(&3) && a[0] > x).then(|| (vec![x], x))),
];

#[test]
fn the_imported_model_allows_the_same_walks() {
    let model = import(&loops("a = []; x = 0", &EDGES.map(|(guard, action, _)| (guard, action)))).model;
    let (mut rng, mut taken) = (ChaCha8Rng::seed_from_u64(0), [0; EDGES.len()]);
    let (mut state, mut values) = (model.initial_state(), (Vec::new(), 0));
    for _ in 0..5_000 {
        let id = rng.random_range(0..EDGES.len() + 2).saturating_sub(2);
        let (after, expected) = (model.step(&state, TransitionId::new(id), &[], &[]).ok(), EDGES[id].2(values.clone()));
        assert_eq!(
            after.as_ref().map(|after| model.show_state(after)),
            expected.as_ref().map(|(a, x)| format!("v(a = {a:?}, x = {x})")),
            "e{id} from {values:?}"
        );
        if let Some(next) = after.zip(expected) {
            (state, values) = next;
            taken[id] += 1;
        }
    }
    assert!(taken.iter().all(|&count| count > 10), "{taken:?}");
}
