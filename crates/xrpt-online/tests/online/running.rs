use serde_json::json;
use xrpt_model::TrapId;
use xrpt_testkit::{explicit, fixture, generate, load, online};

use crate::support::{DOOR, Desk};

const STRATEGIES: [&str; 5] = ["plan", "xrpt", "rpt", "anti-ant", "random"];

#[test]
fn a_conforming_sut_never_fails_and_only_reachable_traps_are_covered() {
    for seed in 0..20 {
        let text = generate::model(seed, true);
        let (model, goal) = load(&text, "transitions");
        let reachable = explicit::solve(&model, &goal, true).reachable;
        let desk = Desk::new(&text, &["--depth", "2"]);
        for strategy in STRATEGIES {
            let ran = desk.online(&format!("run --simulate --strategy {strategy} --max-steps 300 --json r.json"));
            assert!(matches!(ran.status, Some(0 | 3)), "seed {seed}, {strategy}: {}", ran.text);
            let report = desk.json("r.json");
            for (id, trap) in report["traps"].as_array().unwrap().iter().enumerate() {
                let seen = report["trace"].as_array().unwrap().iter().any(|step| step["transition"] == trap["name"]);
                assert_eq!(trap["status"] == "covered", seen, "seed {seed}, {strategy}: {trap}");
                assert!(!seen || reachable.contains(&TrapId::new(id)));
            }
        }
    }
}

#[test]
fn a_seed_repeats_a_run_exactly_also_against_the_served_simulator() {
    let desk = Desk::new(&fixture("courier"), &[]);
    for strategy in STRATEGIES {
        let run = |seed, sut: &str| {
            desk.online(&format!("run --strategy {strategy} --seed {seed} --json r.json {sut}")).is(0, "7 of 7");
            desk.read("r.json").split_once("\"step_times\"").unwrap().0.to_string()
        };
        assert_eq!(run(5, "--simulate"), run(5, "-- ./xrpt-online simulate model.xrpt --seed 5"));
        assert_ne!(
            run(5, "--simulate").split_once("trace").unwrap().1,
            run(6, "--simulate").split_once("trace").unwrap().1
        );
    }
}

const FORK: &str = r#"
name = "fork"
initial = "start"
variables.x = { type = "0..1", init = 0 }
inputs = { Left = {}, Right = {} }
transitions.left = { from = "start", to = "west", input = "Left" }
transitions.right = { from = "start", to = "east", input = "Right" }
transitions.never = { from = "nowhere", input = "Left" }
goals.lost.sequence = ["never"]
"#;

#[test]
fn resets_are_counted_and_can_be_forbidden() {
    let desk = Desk::new(FORK, &[]);
    for strategy in STRATEGIES {
        desk.online(&format!("run --simulate --strategy {strategy} --no-reset --json r.json")).is(3, "discarded");
        assert_eq!(desk.json("r.json")["resets"], 0);
    }
    desk.online("run --simulate --json r.json").is(0, "2 of 3 traps covered in 2 steps and 1 reset");
    let report = desk.json("r.json");
    assert_eq!((&report["trace"][1], &report["shrunk"]), (&json!({"reset": true}), &json!(null)));
    assert!(report["traps"][2]["status"] == "unreachable" && report["traps"][2]["reason"].is_string());
}

#[test]
fn an_unreachable_trap_does_not_meet_a_written_goal() {
    Desk::new(FORK, &["--goal", "lost"]).online("run --simulate").is(3, "unreachable step1");
}

#[test]
fn an_ambiguous_reply_is_never_guessed() {
    let desk = Desk::new(&format!("{FORK}transitions.twin = {{ from = 'start', input = 'Left' }}"), &[]);
    desk.online("run --simulate --strategy random --max-steps 50").is(3, "1 of 4 traps covered");
    desk.online("run --simulate").is(3, "discarded twin");
}

#[test]
fn the_step_limit_ends_a_run() {
    let desk = Desk::new(DOOR, &[]);
    desk.online("run --simulate --max-steps 2").is(3, "the limit of 2 steps");
    desk.online("run --simulate --max-steps 0").is(3, "0 of 4 traps");
}

#[test]
fn a_soak_test_finds_what_one_round_misses() {
    let desk = Desk::new(DOOR, &[]);
    desk.online("run --simulate --duration 1 --json r.json").is(0, "soak:");
    assert!(desk.json("r.json")["soak"]["rounds"].as_u64().unwrap() > 1);
    let tiring = desk.read("door.py").replace("for line in sys.stdin", "for line, _ in zip(sys.stdin, range(100))");
    desk.write("tiring.py", tiring);
    desk.online("run -- python3 tiring.py").is(0, "passed");
    desk.online("run --duration 600 --trace t.jsonl --json r.json -- python3 tiring.py").is(1, "exited with status 0");
    assert!(desk.json("r.json")["seed"].as_u64().unwrap() > 1);
    desk.online("verify t.jsonl").is(1, "exited with status 0");
}

#[test]
fn bad_arguments_and_artifacts_are_refused() {
    let desk = Desk::new(DOOR, &[]);
    for (flags, expected) in [
        ("", "nothing says where the SUT is"),
        ("--simulate -- true", "cannot be used with"),
        ("--simulate --timeout nan", "above 0"),
        ("--simulate --timeout 1e300", "above 0"),
        ("--simulate --shard 3/2", "K is from 1 to N"),
        ("--simulate --candidates 0", "--candidates"),
    ] {
        desk.online(&format!("run {flags}")).is(2, expected);
    }
    let bytes = std::fs::read(desk.path("model.xrpt")).unwrap();
    for (content, expected) in
        [(&bytes[..bytes.len() - 1], "is truncated"), (DOOR.as_bytes(), "is not an xrpt artifact")]
    {
        desk.write("model.xrpt", content);
        desk.online("run --simulate").is(2, expected);
    }
}

#[test]
fn the_program_describes_itself() {
    for (arguments, expected) in
        [("--version", env!("CARGO_PKG_VERSION")), ("run --help", "Examples:"), ("completions bash", "--max-steps")]
    {
        let output = online().args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success() && String::from_utf8(output.stdout).unwrap().contains(expected), "{arguments}");
    }
}

#[test]
fn a_terminal_gets_progress_and_colour_unless_it_is_declined() {
    let desk = Desk::new(DOOR, &[]);
    let on_terminal = |no_color| {
        let mut python = std::process::Command::new("python3");
        python.args(["-c", "import pty, sys; pty.spawn(sys.argv[1:])", "./xrpt-online", "run", "model.xrpt"]);
        python
            .args(["--", "python3", "door.py"])
            .current_dir(desk.path(""))
            .env("NO_COLOR", no_color)
            .env("TERM", "xterm");
        String::from_utf8(python.output().unwrap().stdout).unwrap()
    };
    let (coloured, plain) = (on_terminal(""), on_terminal("1"));
    assert!(coloured.contains("\x1b[1;32mpassed") && coloured.contains("/4 traps, "), "{coloured}");
    assert!(plain.contains("passed: ") && !plain.contains("\x1b[1;32m"), "{plain}");
}

#[test]
fn the_report_has_the_times_of_each_step() {
    let desk = Desk::new(&fixture("courier"), &[]);
    desk.online("run --simulate --json r.json").is(0, "7 of 7");
    let report: serde_json::Value = serde_json::from_str(&desk.read("r.json")).unwrap();
    let times = report["step_times"].as_array().unwrap();
    assert_eq!(Some(times.len() as u64), report["steps"].as_u64());
    assert!(times.iter().all(|step| step["decision"].is_f64() && step["reply"].is_f64()));
}
