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
    assert_warns(&import(&graph(r#"a -> a [label="i/x\nj/y"]"#)), "give each its own edge");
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
        ("a -> b [label=i]", "no outputs"),
        (r#"a -> b [label="i/x"] b -> a [label=j]"#, "no output, though others"),
        (r#"a [label="A|x"] a -> b [label=i] b -> a [label=j]"#, "this state has no output"),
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
