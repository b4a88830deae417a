use xrpt_testkit::fixture;

use crate::support::on_model;

const SUSPECT: &str = r#"name = "m"
initial = "a"
variables.x = { type = "0..4000000000", init = 0 }
inputs.Go = { n = "0..9" }
outputs.Done = { v = "0..99" }
[transitions]
step = { from = "a", input = "Go", guard = "n == 0", update = { x = "x + 2" } }
never = { from = "a", input = "Go", guard = "n > 4 && n < 5" }
overflow = { from = "a", input = "Go", guard = "n == 1", update = { x = "0 - n" } }
odd = { from = "a", input = "Go", guard = "n == 2 && x == 77777" }
twice = { from = "a", input = "Go", guard = "n >= 5", output = "Done", values = { v = "2 * n" } }
shifted = { from = "a", input = "Go", guard = "n >= 6", output = "Done", values = { v = "n + 7" } }
"#;

#[test]
fn warnings_name_their_cause_and_leave_the_exit_code_at_zero() {
    let (code, text) = on_model("check", SUSPECT, &[]);
    for expected in [
        "the guard of `never` can never hold\n --> model.toml:8:",
        "`overflow` can never be taken",
        "`odd` is unreachable: odd needs `x == 77777`, but `x % 2 == 0` always holds at a",
        "`twice` is a perfect rival of `shifted`",
        "4 warnings",
    ] {
        assert!(code == 0 && text.contains(expected), "{expected}\n{text}");
    }
}

#[test]
fn rivals_and_perfect_rivals_are_told_apart() {
    assert!(on_model("check", &fixture("counter"), &[]).1.contains("`tx` and `ty` are rivals: given COUNT(i = 3)"));
    assert!(on_model("check", &fixture("courier"), &[]).1.contains("`book` is a perfect rival of `express_full`"));
    assert_eq!(
        on_model("check", &fixture("inres"), &[]),
        (0, "inres: 4 locations, 15 transitions, 10 goals, 0 warnings\n".into())
    );
}

#[test]
fn a_cycle_is_an_error_if_it_blocks_every_trap() {
    let cycle = fixture("inres")
        + "[goals.loop.traps]\na = { transition = 't0', when = 'b' }\nb = { transition = 't1', when = 'a' }\n";
    for (command, arguments) in [("check", &[][..]), ("analyze", &["--goal", "loop", "-o", "out"])] {
        let (code, text) = on_model(command, &cycle, arguments);
        assert!(code == 2 && text.contains("the dependency cycle a -> b -> a"), "{text}");
    }
    let (code, text) =
        on_model("analyze", &(cycle.clone() + "c = { transition = 't2' }"), &["--goal", "loop", "-o", "out"]);
    assert!(code == 0 && text.contains("unreachable a: it waits on the dependency cycle"), "{text}");
    assert!(
        on_model("check", &cycle.replace("when = 'b'", "when = 'b || counter == 0'"), &[]).1.contains("0 warnings")
    );
}
