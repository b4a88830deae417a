//! The model format, through the loader's front door.

use xrpt_formats::{Loaded, load};
use xrpt_model::{Scope, TransitionId};
use xrpt_source::{Source, render};

fn try_load(text: &str) -> Result<Loaded, String> {
    load(&Source::new("model.toml", text), &[]).map_err(|errors| render(&errors, false))
}

fn model_with(guard: &str) -> String {
    format!(
        r#"name = "m"
initial = "a"
constants = {{ N = 3 }}
inputs.Go = {{ p = "-9223372036854775808..9223372036854775807", hue = ["red", "blue"] }}
outputs.Done = {{ o = "0..N" }}
[variables]
count = {{ type = "-10..10", init = -7 }}
on = {{ type = "bool", init = true }}
paint = {{ type = ["green", "red"], init = "red" }}
[transitions.t]
from = "a"
input = "Go"
output = "Done"
guard = "{guard}"
"#
    )
}

#[test]
fn expressions_mean_what_the_reference_says_and_print_back() {
    for guard in [
        "count / 2 == -4 && count % 2 == 1",
        "-count * 2 - N - 1 == 10 && 2 * (count + 1) == -12 && 10 - (count - 1) == 18",
        "on ? count < 0 : count > 0 ? false : true",
        "false && false || true",
        "1 < 2 == on",
        "!!on && !(count >= 0) && - -count == count",
        "min(count, N) == -7 && max(count, N) == 3 && abs(count) == 7",
        "paint == hue && hue != 'blue' && (on ? 'red' : 'green') == paint",
        "p + p == 2 * 9223372036854775807 && p + 1 > p",
        "3 * (count / 2) == -12 && 3 * count / 2 == -11 && -(count / 2) == 4 && -count / 2 == 3",
    ] {
        let model = try_load(&model_with(guard)).unwrap().model;
        let (state, red) = (model.initial_state(), model.variables[2].init);
        let printed = model.printer(Some(TransitionId::new(0))).print(&model.transitions[0].guard);
        let again = try_load(&model_with(&printed)).unwrap().model;
        for reading in [&model, &again] {
            assert!(reading.transitions[0].guard.holds(&Scope::new(&state.values, &[i64::MAX, red], &[])), "{printed}");
        }
    }
}

#[test]
fn a_bad_expression_names_its_cause() {
    let deep = format!("{}on{}", "(".repeat(100_000), ")".repeat(100_000));
    for (guard, expected) in [
        ("cuont > 0", "did you mean `count`?"),
        ("count = 1", "compare with `==`"),
        ("count * p > 0", "one side of `*` must be constant"),
        ("count / p > 0", "positive constant"),
        ("count % 0 == 0", "positive constant"),
        ("count + on > 0", "expected an integer, found a boolean"),
        ("count", "expected a boolean, found an integer"),
        ("0 < count < 3", "comparisons do not chain"),
        ("paint == 'blue'", "can never be a member"),
        ("paint == 'rde'", "did you mean `red`?"),
        ("paint == red", "single quotes"),
        ("paint == ‘red’", "curly quotes"),
        ("o == 1", "only in `expect`"),
        ("on and on", "write `&&`"),
        ("min(1) == 1", "two arguments"),
        ("", "expected a value"),
        ("count == 1234567890123456789012345678901234567890", "64-bit range"),
        ("p * 9223372036854775807 > 0", "2^110"),
        (&deep, "limit"),
        (&format!("count{} == 0", " / 2".repeat(100)), "limit of 64 levels"),
    ] {
        let error = try_load(&model_with(guard)).unwrap_err();
        assert!(error.contains(expected) && error.contains("model.toml:14:") && error.len() < 1000, "{error}");
    }
}

#[test]
fn errors_come_together_with_their_source_lines() {
    let text = model_with("cuont > 0").replace("initial = \"a\"", "initial = \"A\"")
        + "Update = {}\n[goals]\ng.sequence = [\"u\"]";
    let error = try_load(&text).unwrap_err();
    for expected in [
        "unknown location `A`",
        "guard = \"cuont > 0\"",
        "did you mean `update`?",
        "unknown transition or location `u`",
    ] {
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_name_with_two_meanings_is_refused_unless_they_agree() {
    let echoing = model_with("true").replace("{ o = ", "{ count = ").replace("\"0..N\"", "\"-10..10\"")
        + "expect = \"count < 0\"\n";
    assert!(try_load(&echoing).unwrap_err().contains("both a variable and an output parameter"));
    assert!(try_load(&(echoing + "values = { count = \"count\" }")).is_ok());
}

#[test]
fn json_gives_the_same_model_as_toml() {
    let toml = "name = 'm'\ninitial = 'a'\ninputs.I = { p = '0..3' }\ntransitions.t = { from = ['a', 'b'], input = 'I', guard = true }";
    let json = r#"{"name": "m", "initial": "a", "inputs": {"I": {"p": "0..3"}},
        "transitions": {"t": {"from": ["a", "b"], "input": "I", "guard": true, "output": null}}}"#;
    assert_eq!(try_load(toml).unwrap().model, try_load(json).unwrap().model);
}

#[test]
fn the_examples_in_the_manual_load() {
    let blocks = include_str!("../../../../docs/models.md").split("```toml").skip(1);
    let text: String = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert_eq!(try_load(&text).unwrap().goals.len(), 4);
    let jobs = include_str!("../../../../docs/data.md").split("```").nth(1).unwrap().trim_start_matches("toml");
    assert_eq!(try_load(jobs).unwrap().model.transitions.len(), 4);
}
