use xrpt_formats::{DotKind, Files, Reading};
use xrpt_source::Source;

use crate::{DOT, assert_refused, assert_warns, import, import_all, outline};

fn graph(body: &str) -> String {
    format!("digraph g {{ __start0 -> a; {body} }}")
}

#[test]
fn reads_the_whole_language_and_keeps_labels_verbatim() {
    let model = import(DOT).model;
    assert_eq!((model.name.as_str(), model.locations[model.initial].as_str()), ("frontdoor", "0"));
    assert_eq!(
        outline(&model),
        [
            "0 -> wide open: push / créak/(loud)",
            "wide open -> -1.5: pull",
            "-1.5 -> 0: pull",
            "0 -> 0: say \"hi\" / echo",
            "-1.5 -> 0: say \"hi\" / echo",
            "wide open -> wide open: kick / thud / ouch",
            "wide open -> wide open: a&b / thud / ouch",
        ]
    );
}

#[test]
fn tells_the_kinds_of_machine_apart() {
    for (body, expected) in [
        (
            r#"a [label="{ A | x }"] b [label="B|y\|z"] a -> b [label=i] b -> a [label=j]"#,
            ["a -> b: i / y|z", "b -> a: j / x"],
        ),
        (
            r#"a [label="A / x"] b [label="B / "] a -> b [label="i:1"] b -> a [label="j:1"]"#,
            ["a -> b: i:1", "b -> a: j:1 / x"],
        ),
        (
            r#"a [label=x] b [label=y] a -> b [label="i:j:0.8"] a -> a [label="i:j:0.2"]"#,
            ["a -> b: i:j / y *0.8", "a -> a: i:j / x *0.2"],
        ),
        (r#"a -> b [label="i/x:0.75"] a -> a [label="i/y:0.25"]"#, ["a -> b: i / x *0.75", "a -> a: i / y *0.25"]),
        (r#"a -> b [label="i/port:1"] a -> a [label="i/port:0"]"#, ["a -> b: i / port:1", "a -> a: i / port:0"]),
        (r#"node [label="\N"] a -> b [label="i:1"] b -> a [label="i:1"]"#, ["a -> b: i / b", "b -> a: i / a"]),
        (r#"b [shape=doublecircle] a -> b [label=0] b -> a [label=1]"#, ["a -> b: 0 / accept", "b -> a: 1 / reject"]),
        (
            "a -> b [label=<<table><tr><td>i</td><td>/</td><td>x</td></tr><tr><td>j/&#121;</td></tr></table>>]",
            ["a -> b: i / x", "a -> b: j / y"],
        ),
    ] {
        assert_eq!(outline(&import(&graph(body)).model), expected);
    }
}

#[test]
fn names_transitions_by_state_input_and_where_needed_output() {
    let model = import(&graph(r#"a -> b [label="i/x"] a -> a [label="i/y"] b -> a [label="i/x"]"#)).model;
    assert!(model.transitions.iter().map(|t| &t.name).eq(["a:i/x", "a:i/y", "b:i"]));
}

#[test]
fn says_what_it_leaves_out_or_adjusts() {
    let loaded = import(&graph(r#"a -> a [label="i:0.25"] a -> a [label="i:0.25"] a -> b [label="i:0"]"#));
    assert_eq!(outline(&loaded.model), ["a -> a: i / a *0.5"]);
    for warning in ["repeats an earlier one", "probability 0", "add up to 0.500"] {
        assert_warns(&loaded, warning);
    }
}

#[test]
fn the_start_can_be_given() {
    let text = r#"digraph { a -> b [label="i/x"] b -> a [label="i/y"] }"#;
    assert_refused(text, "--start NODE");
    let model = import_all(&[text], Some("b")).unwrap().model;
    assert_eq!(model.locations[model.initial], "b");
    assert_eq!(import(&text.replace('}', "init [shape=point] init -> b }")).model, model);
    assert!(import_all(&[text], Some("B")).unwrap_err().contains("did you mean `b`"));
}

#[test]
fn refuses_what_it_would_have_to_guess() {
    for (body, cause) in [
        ("a -> b", "no input"),
        (r#"a -> b [label="i:0.5"] a -> a [label="i:1.5"]"#, "from 0 to 1"),
        (r#"a -> b [label="i/x"] __start1 -> b"#, "second start"),
        (r#"b -> a [label="i/x"]"#, "no edge leaves the start"),
        (r#"a -> b [Label="i/x"]"#, "Upper and lower case differ"),
        ("a -> b [label=“i/x”]", "curly quotes"),
        ("a -> b [label=i/x]", "double quotes"),
        (r#"a -> b [label="i/x]"#, "never closed"),
        ("a -- b", "expected `->`"),
        (r#"a -> b [label="i/x"] } digraph {"#, "one graph"),
    ] {
        assert_refused(&graph(body), cause);
    }
    assert_refused("graph { a -- b }", "undirected");
}

fn case(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../../fixtures/cases/dot/{name}.dot", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn read_as(text: &str, reading: Reading) -> Vec<String> {
    outline(&Files { models: &[Source::new("m.dot", text)], goals: &[], reading: &reading }.load().unwrap().model)
}

#[test]
fn reads_what_people_and_tools_write() {
    for (name, expected, warning) in [
        ("events_only", "shut -> open: pull; open -> shut: push", ""),
        ("some_outputs", "shut -> open: pull / creak; open -> shut: push", ""),
        ("moore_plain_labels", "s0 -> s1: press; s1 -> s0: press", "--dot-kind moore"),
        ("start_invisible", "shut -> open: pull / creak; open -> shut: push / click", ""),
        (
            "slash_in_input",
            "a -> b: GET /cart / 200; a -> a: GET /admin / 403; b -> a: POST /pay / 302",
            "--dot-legacy",
        ),
        (
            "moore_slash",
            "s0 -> s1: POST /login / user; s0 -> s0: POST /logout / anon; s1 -> s1: POST /login / user; s1 -> s0: POST /logout / anon",
            "--dot-kind mealy",
        ),
        (
            "dfa_colon",
            "s0 -> s0: bit:0 / reject; s0 -> s1: bit:1 / accept; s1 -> s0: bit:0 / reject; s1 -> s1: bit:1 / accept",
            "--dot-legacy",
        ),
        ("mealy_version", "s0 -> s1: ver / TLS:1.0; s1 -> s0: ver / SSL:1.0", "--dot-kind stochastic"),
        (
            "merged_labels",
            "a -> b: pull / creak; a -> b: kick / creak; a -> a: Other / nothing; b -> a: push / click; b -> a: slam / click",
            "`Other`",
        ),
        ("leftjust", "a -> b: x / 1; a -> b: y / 2; b -> a: z / 0", "--dot-legacy"),
        ("uml_guard", "a -> a: coin / beep; a -> b: coin / unlock; b -> a: push / lock", "guards are not read"),
        ("strict", "a -> b: x / 2; b -> a: y / 0", "--dot-legacy"),
        ("reopened", "a -> b: x / 1; b -> c: x / 2; b -> a: abort / ok; c -> a: abort / ok", "--dot-legacy"),
        ("record_ports", "a -> b: x / on; b -> a: x / off", "--dot-legacy"),
        ("backslash", r#"s0 -> s0: cd C:\tmp / say "ok""#, "--dot-legacy"),
    ] {
        let loaded = import(&case(name));
        assert_eq!(outline(&loaded.model).join("; "), expected, "{name}");
        assert_eq!(loaded.warnings.is_empty(), warning.is_empty(), "{name}");
        assert_warns(&loaded, warning);
    }
}

#[test]
fn flags_give_the_other_readings() {
    let kind = |kind| Reading { dot_kind: Some(kind), ..Reading::default() };
    assert_eq!(
        read_as(&case("moore_plain_labels"), kind(DotKind::Moore)),
        ["s0 -> s1: press / lit", "s1 -> s0: press / dark"]
    );
    assert_eq!(read_as(&case("mealy_version"), kind(DotKind::Stochastic))[0], "s0 -> s1: ver / TLS");
    assert_eq!(read_as(&case("slash_in_input"), kind(DotKind::Events))[0], "a -> b: GET /cart / 200");
    for (name, old) in [
        ("slash_in_input", "a -> b: GET / cart / 200"),
        ("strict", "a -> b: x / 1"),
        ("dfa_colon", "s0 -> s1: bit / s1"),
        ("leftjust", r"a -> b: x / 1\ly/2\l"),
        ("record_ports", "a -> b: x / {on}"),
    ] {
        assert_eq!(read_as(&case(name), Reading { dot_legacy: true, ..Reading::default() })[0], old);
    }
}

#[test]
fn reads_the_diagrams_of_python_state_machines() {
    let nested = r#"digraph "State Machine" { idle [label="idle\l" fillcolor=darksalmon]
        subgraph cluster_busy { subgraph cluster_busy_root { busy [shape=point] } busy_a [label="a\l"] busy_b [label="b\l"] }
        idle -> busy [lhead=cluster_busy taillabel="go | run"] busy_a -> busy_b [label="n [internal]"]
        busy -> idle [headlabel=stop ltail=cluster_busy] busy -> busy_a [headlabel=""] }"#;
    let second = r#"digraph list { i [shape=circle, fillcolor=black] i -> green [label=""] green [label="Green\nentry / beep"]
        green -> red [label="cycle\n[ok]"] red -> green [label="cycle wake"] }"#;
    let third = r#"digraph T { __initial_1 [label=""] __initial_1 -> green [label=""]
        green -> red [label=<<table><tr><td>Cycle<br/>[ok]</td></tr><tr><td></td></tr></table>>] }"#;
    let named = r#"digraph { Start -> a [label="begin"] a -> b [label="x [ok]"] a -> a [label="x [no]"] b -> a [style=invis] }"#;
    for (text, expected) in [
        (
            nested,
            "idle -> busy_a: go; idle -> busy_a: run; busy_a -> busy_b: n; busy_a -> idle: stop; busy_b -> idle: stop",
        ),
        (second, "green -> red: cycle; red -> green: cycle; red -> green: wake"),
        (third, "green -> red: Cycle"),
        (named, "Start -> a: begin; a -> b: x [ok]; a -> a: x [no]"),
    ] {
        let model = import(text).model;
        assert_eq!((outline(&model).join("; ").as_str(), model.initial.index()), (expected, 0));
    }
}

#[test]
fn flattens_composite_states_and_refuses_parallel_ones() {
    let work = "subgraph cluster_w { i [shape=circle label=\"\"] in [shape=point] out [shape=point] i -> x; x -> y [label=next] }";
    let edges = "a -> in [label=go lhead=cluster_w] out -> a [label=stop ltail=cluster_w] y -> x [label=stop]";
    let mut steps = outline(&import(&graph(&format!("{work} {edges}"))).model);
    steps.sort();
    assert_eq!(steps, ["a -> x: go", "x -> a: stop", "x -> y: next", "y -> x: stop"]);

    let both = "subgraph cluster_p { node [shape=point] p l r } l -> b; r -> c; b -> c [label=i]";
    assert_refused(&graph(&format!("{both} a -> p [label=go lhead=cluster_p]")), "no single initial state");
}
