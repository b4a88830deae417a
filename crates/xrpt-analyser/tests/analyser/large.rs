//! Models with far too many states to list, whose answers are known.

use xrpt_artifact::Artifact;

use crate::support::{analyse, proofs};

/// Variables are a name, a type and a first value. Each transition, a name and its fields, has an input of its own.
fn model(variables: &[(String, &str, i64)], transitions: &[(String, String)]) -> String {
    let variable = |(name, ty, init): &(String, &str, i64)| format!("{name} = {{ type = '{ty}', init = {init} }}\n");
    let variables: String = variables.iter().map(variable).collect();
    let inputs: String = transitions.iter().map(|(name, _)| format!("{name} = {{}}\n")).collect();
    let transition = |(name, rest): &(String, String)| format!("{name} = {{ from = 'a', input = '{name}', {rest} }}\n");
    let transitions: String = transitions.iter().map(transition).collect();
    format!("name = 'm'\ninitial = 'a'\n[variables]\n{variables}[inputs]\n{inputs}[transitions]\n{transitions}")
}

fn moves(name: &str) -> [(String, String); 2] {
    [("up", '+'), ("down", '-')]
        .map(|(way, sign)| (format!("{name}_{way}"), format!("update.{name} = '{name} {sign} 1'")))
}

fn length_and_bound(artifact: &Artifact) -> (usize, u64) {
    assert!(artifact.analysis.traps.iter().all(|trap| trap.proof.is_none()));
    (artifact.plans.usual.route.len(), artifact.plans.at_least)
}

#[test]
fn markers_meet_where_the_other_traps_cost_least() {
    let variables: Vec<_> = (0..8).map(|n| (format!("x{n}"), "-1000..100000", 10 * n)).collect();
    let equal: Vec<_> = (1..8).map(|n| format!("x{} == x{n}", n - 1)).collect();
    let together = ("together".into(), format!("guard = '{}'", equal.join(" && ")));
    let transitions: Vec<_> = variables.iter().flat_map(|(name, ..)| moves(name)).chain([together]).collect();
    assert_eq!(length_and_bound(&analyse(&model(&variables, &transitions), "transitions")), (169, 169));
}

#[test]
fn errands_are_run_nearest_first() {
    let spots = [(50, 0), (100, 0), (0, 50), (0, 100), (-50, 0), (-100, 0)];
    let mut variables = vec![("x".into(), "-100000..100000", 0), ("y".into(), "-100000..100000", 0)];
    let mut transitions = [moves("x"), moves("y")].concat();
    for (n, (x, y)) in spots.iter().enumerate() {
        variables.push((format!("d{n}"), "0..1", 0));
        transitions.push((format!("visit{n}"), format!("guard = 'x == {x} && y == {y}', update.d{n} = 1")));
    }
    transitions.push(("finish".into(), "guard = 'd0 > 0 && d1 > 0 && d2 > 0 && d3 > 0 && d4 > 0 && d5 > 0'".into()));
    assert_eq!(length_and_bound(&analyse(&model(&variables, &transitions), "transitions")).0, 507);
}

#[test]
fn a_lock_among_any_number_of_threads_has_a_linear_invariant() {
    let mut variables: Vec<_> = (0..80).map(|n| (format!("p{n}"), "0..1000000", 0)).collect();
    variables.push(("lock".into(), "0..1000000", 1));
    let step = |n: usize, more: &str| {
        let next = (n + 1) % 80;
        (
            format!("t{n}"),
            format!("guard = 'p{n} > 0', update = {{ p{n} = 'p{n} - 1', p{next} = 'p{next} + 1'{more} }}"),
        )
    };
    let locking = |n| step(n, [", lock = 'lock - 1'", "", ", lock = 'lock + 1'"].get(n).unwrap_or(&""));
    let others = [("spawn", "update.p0 = 'p0 + 1'"), ("clash", "guard = 'p1 > 0 && p2 > 0'")];
    let transitions: Vec<_> =
        (0..80).map(locking).chain(others.map(|(name, rest)| (name.into(), rest.into()))).collect();
    let artifact = analyse(&(model(&variables, &transitions) + "[goals.clash]\nsequence = ['clash']"), "clash");
    assert!(proofs(&artifact)["step1"].contains("`p1 + p2 + lock <= 1` always holds"), "{:?}", proofs(&artifact));
}

#[test]
fn an_invariant_is_split_where_a_loop_changes_phase() {
    let variables = ["x", "y"].map(|name| (name.into(), "0..1000000000", 0));
    let step = "update = { x = 'x + 1', y = 'x >= 70000 ? y + 1 : y' }";
    let transitions = [("step", step), ("wrong", "guard = 'x == 140000 && y != 70000'")];
    let artifact =
        analyse(&model(&variables, &transitions.map(|(name, rest)| (name.into(), rest.into()))), "transitions");
    assert_eq!(Vec::from_iter(proofs(&artifact).into_keys()), ["wrong"]);
}

#[test]
fn a_flag_that_cuts_the_way_short_lowers_the_bound() {
    let variables = ["x", "y", "z"].map(|name| (name.into(), "-100000..100000", 0));
    let check = ("check".into(), "guard = 'x + y + z != 77'".into());
    let transitions = [&moves("x")[..], &moves("y"), &moves("z"), &[check]].concat();
    let goal = "[goals.g.traps]\nfirst.transition = 'y_up'\nlast = { transition = 'check', when = 'first || x == 9' }";
    assert_eq!(length_and_bound(&analyse(&(model(&variables, &transitions) + goal), "g")), (2, 2));
}

#[test]
fn a_trap_gets_a_search_of_its_own_where_the_range_of_a_tally_matters() {
    let tick = ("tick", "update = { day = 'day + 1', used = 'used + 1' }");
    let transitions =
        [("buy", "update.stock = 'stock + 1'"), tick, ("sell", "guard = 'day == 100', update.stock = 'stock - 1000'")];
    let analysed = |used| {
        let variables = [("stock".into(), "0..5000", 0), ("day".into(), "0..200", 0), ("used".into(), used, 0)];
        analyse(&model(&variables, &transitions.map(|(name, rest)| (name.into(), rest.into()))), "transitions")
    };
    assert_eq!(length_and_bound(&analysed("0..200")), (1101, 1101));
    assert_eq!(Vec::from_iter(proofs(&analysed("0..50")).into_keys()), ["sell"]);
}
