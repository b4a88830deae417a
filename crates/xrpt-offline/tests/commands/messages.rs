//! What the commands print. `UPDATE_EXPECT=1` rewrites the snapshots.

use expect_test::expect;
use xrpt_testkit::fixture;

use crate::support::{offline, on_model};

fn analyze(model: &str, arguments: &[&str]) -> String {
    let (code, text) = on_model("analyze", model, &[arguments, &["-o", "out"]].concat());
    // Whether progress shows depends on the clock.
    let lines = text.split_inclusive('\n').filter(|line| !line.starts_with("traps "));
    format!("exit {code}\n{}", lines.collect::<String>())
}

#[test]
fn analyze_says_what_is_planned_unreachable_and_undecided() {
    expect![[r#"
        exit 0
        unreachable odd: audit needs `savings == 1234567891`, but `current % 2 == 0 && current + savings == 4000000000` always holds at open (an inductive invariant, checked by Z3)
        unreachable leak: audit needs `current + savings < 4000000000`, but `current + savings >= 4000000000` always holds at open (an inductive invariant, checked by Z3)
        unreachable afterwards: it depends on odd, which is unreachable
        wrote out: goal impossible, 3 traps: 0 planned in 0 steps, 3 unreachable, 0 undecided
    "#]]
    .assert_eq(&analyze(&fixture("ledger"), &["--goal", "impossible"]));
    expect![[r#"
        exit 0
        undecided e_order: e_order needs `inStock`, which never holds at v_result, where inStock is always false (every reachable state was explored), but that needs the guess that nothing else changes `inStock`; if the SUT sets it, read the GraphWalker model with `--sut-sets inStock`
        undecided e_again: v_ordered is never entered (every reachable state was explored), but that needs the guess that nothing else changes `inStock`; if the SUT sets it, read the GraphWalker model with `--sut-sets inStock`
        A run ends `incomplete` while a trap is undecided. To accept that for a built-in goal, run with --waive FILE or --waive-undecided.
        wrote out: goal transitions, 4 traps: 2 planned in 2 steps (proved shortest), 0 unreachable, 2 undecided
        warning: a guard reads `inStock`, but the model never changes it
         --> model.toml:1:101
          |
        1 | k_v_search", "sourceVertexId": "Stock_v_ordered"}], "startElementId": "Stock_v_search", "actions": ["inStock=false;"]}]}
          |                                                                                                     ^^^^^^^^^^^^^^^^
          |
          = help: test code may set it, so no proof may rest on its value; if the SUT does set it, add `--sut-sets inStock`

    "#]]
    .assert_eq(&analyze(include_str!("../../../../fixtures/cases/graphwalker/set_by_test_code.json"), &[]));
}

#[test]
fn a_request_that_cannot_be_met_names_the_cause() {
    let requests = [["--goal", "requirements"], ["--goal", "pair"], ["--extra-states", "1"]];
    expect![[r#"
        exit 2
        error: the goal `requirements` has nothing to cover in this model

        exit 2
        error: there is no goal `pair`
         |
         = help: did you mean `pairs`?

        exit 2
        error: --extra-states goes with --goal faults

    "#]]
    .assert_eq(&requests.map(|request| analyze(&fixture("inres"), &request)).concat());
}

#[test]
fn verbose_shows_the_work_of_each_phase_and_what_settled_each_trap() {
    let text = analyze(&fixture("courier"), &["--goal", "impossible", "-v"]);
    let without_time = |line: &str| match line.split_once(" s, ") {
        Some((phase, work)) => format!("{} {work}\n", phase.trim_end_matches(|c| c != ':')),
        None => format!("{line}\n"),
    };
    expect![[r#"
        exit 0
        no_service: depth 7, fixpoint
        unreachable no_service: hand_over needs `service == 'none'`, which never holds at depot, where service is one of 'express', 'standard' (every reachable state was explored)
        wrote out: goal impossible, 1 trap: 0 planned in 0 steps, 1 unreachable, 0 undecided
        phase state graph: 100 states expanded, 0 solver calls, 0 Z3 calls, searches out of budget: 0
        phase rivals: 0 states expanded, 8 solver calls, 0 Z3 calls, searches out of budget: 0
        phase constraints: 0 states expanded, 7 solver calls, 0 Z3 calls, searches out of budget: 0
        phase traps: 0 states expanded, 1 solver call, 0 Z3 calls, searches out of budget: 0
        phase tour: 0 states expanded, 0 solver calls, 0 Z3 calls, searches out of budget: 0
        trap no_service: proof by explicit search
    "#]].assert_eq(&text.lines().map(without_time).collect::<String>());
}

#[test]
fn inspect_shows_the_constraints_of_the_papers_example() {
    let folder = tempfile::tempdir().unwrap();
    xrpt_testkit::analyze(folder.path(), &fixture("counter"), &["--goal", "t3", "--depth", "2"]);
    let (code, text) = offline(folder.path(), &["inspect", "model.xrpt"]);
    let expected = "\
Tr+ = step1
Tr- = none

Rivals
  tx: ty
  ty: tx, tz
  tz: ty, t2
  t2: tz

Dist, to l0, l1, l2
  from l0: 0 1 2
  from l1: 2 0 1
  from l2: 1 2 0

Trap step1: depth 2, depth bound
  covered by t3 when true
  at l0, with L^C = l1
    C*: false
    Cg of t1: false
  at l1, with L^C = l1
    C* of length 2: x == 10 && y == 6 && z == 2
    Cg of tx, length 3: x == 9 && y == 6 && z == 3
    Cg of ty, length 3: x == 11 && y == 5 && z == 2
    Cg of tz, length 3: x == 10 && y == 6 && z == 1
    Cg of t2, length 2: x == 10 && y == 6 && z == 2
  at l2, with L^C = l1
    C* of length 1: true
    Cg of t3, length 1: true
";
    assert!(code == 0 && text.contains(expected), "{text}");
}

#[test]
fn mutate_lists_survivors_by_line_and_counts_equivalent_mutants_apart() {
    let model = "name = 'm'\ninitial = 'a'\ninputs.Go = { n = '0..9' }\noutputs.Big = {}\n[transitions]
big = { from = 'a', input = 'Go', guard = 'n >= 5', output = 'Big' }
small = { from = 'a', input = 'Go', guard = 'n < 5' }\n[goals.ends.traps]
low = { transition = 'small', when = 'n == 0' }\nhigh = { transition = 'big', when = 'n == 9' }";
    let (code, weak) = on_model("mutate", model, &["--goal", "ends"]);
    assert!(code == 0 && weak.contains("model.toml:6: survived: big: guard has `n > 5` for `n >= 5`"), "{weak}");
    assert!(
        on_model("mutate", model, &["--goal", "faults"])
            .1
            .contains("16 mutants: 16 caught, 0 survived, 0 undecided, 0 equivalent")
    );
    let inres = on_model("mutate", &fixture("inres"), &["--goal", "faults"]).1;
    assert!(inres.contains("0 survived, 0 undecided, 29 equivalent") && inres.contains("100.0%"), "{inres}");
}
