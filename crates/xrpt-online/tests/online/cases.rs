//! The models of `fixtures/cases`, each with the right result.

use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::support::{Background, Desk, case, eventually};

const FAULTS: &[&str] = &["--goal", "faults"];

fn status_of(report: &Value, trap: &str) -> Value {
    let traps = report["traps"].as_array().unwrap();
    traps.iter().find(|known| known["name"] == trap).map_or(Value::Null, |known| known["status"].clone())
}

/// A SUT that answers each `request` with the Python expression `reply`. `n` counts the inputs since it started.
fn sut(desk: &Desk, reply: &str) {
    let program =
        "import json, sys\nn = 0\nfor line in sys.stdin:\n  request = json.loads(line)\n  n += 'input' in request\n";
    desk.write("s.py", format!("{program}  print(line.strip() if 'reset' in request else {reply}, flush=True)\n"));
}

#[test]
fn a_correct_sut_passes_faults() {
    for name in [
        "output_range.toml",
        "chosen_flag.toml",
        "chosen_value.toml",
        "final_location.toml",
        "lossy.dot",
        "echoed_id.toml",
        "order.toml",
        "role.toml",
    ] {
        let desk = Desk::of_case(&format!("faults/{name}"), FAULTS);
        for (seed, strategy) in ["plan", "plan", "xrpt", "rpt", "anti-ant", "random"].iter().enumerate() {
            desk.online(&format!("run --simulate --seed {seed} --strategy {strategy} --json r.json")).is(0, "passed");
        }
        desk.online("verify r.json").is(0, "passed");
    }
}

#[test]
fn a_sut_with_a_slip_fails_whatever_it_chooses() {
    for (name, right, wrong) in [
        ("output_range", "p - 1", "p + 0"),
        ("output_range", "p - 1", "p + 1"),
        ("chosen_flag", "t > 5", "t > 4"),
        ("chosen_value", "x > 5", "x > 4"),
    ] {
        let model = case(&format!("faults/{name}.toml"));
        let (desk, faulty) = (Desk::new(&model, FAULTS), Desk::new(&model.replace(right, wrong), &[]));
        std::fs::copy(faulty.path("model.xrpt"), desk.path("faulty.xrpt")).unwrap();
        for seed in 0..20 {
            desk.online(&format!("run -- ./xrpt-online simulate faulty.xrpt --seed {seed}")).is(1, "failed");
        }
    }
}

#[test]
fn a_sut_that_never_makes_the_telling_choice_does_not_pass() {
    let desk = Desk::of_case("faults/chosen_flag.toml", FAULTS);
    sut(
        &desk,
        r#"json.dumps({'output': 'Temp', 'params': {'t': 0}} if request['input'] == 'Read' else {'output': 'Alarm', 'params': {'on': False}})"#,
    );
    desk.online("run -- python3 s.py").is(3, "the SUT did not make the choices that show it, such as Temp(t = 5)");
}

#[test]
fn a_widened_guard_shows_even_if_a_value_then_leaves_its_type() {
    let desk = Desk::new(include_str!("../../../xrpt-offline/src/commands/new/model.toml"), FAULTS);
    desk.online("run --simulate --json r.json").is(0, "passed");
    assert_eq!(
        status_of(&desk.json("r.json"), "put: guard has `stock + count <= 11` for `stock + count <= 10`"),
        "covered"
    );
}

#[test]
fn what_rests_on_a_guess_is_undecided_until_it_is_waived() {
    let desk = Desk::of_case("faults/assumed.toml", FAULTS);
    desk.offline("analyze --goal faults -o model.xrpt")
        .is(0, "3 unreachable, 4 undecided\n")
        .is(0, "the guess that `n` stays in 0..3");
    desk.online("run --simulate --json r.json").is(3, "undecided");
    let report = desk.json("r.json");
    assert_eq!(status_of(&report, "ask: guard has `n < 9` for `n < 10`"), "discarded");
    assert_eq!(status_of(&report, "ask: guard has `n < 11` for `n < 10`"), "unreachable");

    let undecided = report["traps"].as_array().unwrap().iter().filter(|trap| trap["status"] == "discarded");
    let lines: Vec<_> = undecided.map(|trap| format!("{} = 'never past <3>'\n", trap["name"])).collect();
    desk.write("some.toml", format!("[waived]\n{}gone = 'why'", lines[0]));
    desk.online("run --simulate --waive some.toml").is(3, "has no such trap");
    desk.write("all.toml", format!("[waived]\n{}", lines.concat()));
    for flag in ["--waive all.toml", "--waive-undecided"] {
        desk.online(&format!("run --simulate {flag} --json r.json --junit r.xml --html r.html"))
            .is(0, "waived: 4 traps");
        assert!(
            desk.json("r.json")["waived"] == 4
                && ["r.xml", "r.html"].iter().all(|file| desk.read(file).contains("waived: 4 traps"))
        );
        desk.online("verify r.json").is(0, "waived: 4 traps");
        (1..=2).for_each(|k| {
            _ = desk.online(&format!("run --simulate {flag} --shard {k}/2 --json {k}.json")).is(0, "passed")
        });
        desk.online("merge 1.json 2.json").is(0, "waived: 4 traps");
    }
    desk.write("bare.toml", format!("[waived]\n{}", lines[0].replace("never past <3>", " ")));
    desk.online("run --simulate --waive bare.toml").is(2, "a waiver needs a reason");
}

#[test]
fn a_proof_that_a_run_refutes_is_an_internal_error() {
    let desk = Desk::of_case("running/ping.toml", &[]);
    let mut artifact = xrpt_artifact::Artifact::from_bytes(&std::fs::read(desk.path("model.xrpt")).unwrap()).unwrap();
    artifact.analysis.traps[0].proof = Some("it is not".into());
    desk.write("model.xrpt", artifact.to_bytes().unwrap());
    desk.online("run --simulate").is(2, "internal error: step 1 covered `p`");
}

#[test]
fn boundaries_ask_for_no_value_that_only_the_sut_can_bring_about() {
    let model = case("faults/echoed_id.toml") + "[transitions.wait]\nfrom = 's'\ninput = 'Send'\nguard = 'fly != 0'\n";
    let desk = Desk::new(&model, &["--goal", "boundaries"]);
    desk.online("run --simulate --max-steps 5 --json r.json").is(0, "passed");
    assert_eq!(status_of(&desk.json("r.json"), "Ack(id = 65535)"), Value::Null);
}

#[test]
fn graphwalker_models_mean_what_they_mean_there() {
    for (name, expected) in [
        ("assumed_bound.json", "4 of 4"),
        ("cr_comment.json", "2 of 2"),
        ("max3.json", "1 of 1"),
        ("action_url.graphml", "3 of 3"),
    ] {
        Desk::of_case(&format!("graphwalker/{name}"), &[]).online("run --simulate").is(0, expected);
    }
    let desk = Desk::of_case("graphwalker/group_init.graphml", &[]);
    desk.online("run --simulate --json r.json");
    assert_eq!(status_of(&desk.json("r.json"), "e_one"), "covered");
    desk.write("model.toml", case("graphwalker/mixed_scope.json"));
    desk.offline("check").is(2, "this script cannot see `n`");
}

#[test]
fn a_variable_that_test_code_sets_needs_the_sut_to_report_it() {
    let desk = Desk::of_case("graphwalker/set_by_test_code.json", &[]);
    desk.online("run --simulate").is(3, "2 of 4").is(3, "--sut-sets inStock");
    desk.offline("analyze --sut-sets inStock -o model.xrpt").is(0, "0 undecided");
    sut(&desk, "json.dumps({'output': 'data', 'params': {'inStock': request['vertex'] == 'v_result' and n > 2}})");
    desk.online("run -- python3 s.py").is(0, "4 of 4");
    desk.offline("check --sut-sets instock").is(2, "did you mean `inStock`");
}

#[test]
fn vertices_are_goals() {
    let desk = Desk::of_case("graphwalker/length_200.json", &[]);
    desk.write("goals.toml", "goals.lit.sequence = ['v_on', 'v_off', 'e_on']");
    desk.offline("analyze --goals goals.toml --goal lit -o model.xrpt").is(0, "--walk 200");
    desk.online("run --simulate").is(0, "3 of 3 traps covered in 3 steps");

    let from_a_vertex =
        case("graphwalker/two_tests.json").replace(r#""startElementId": "A_v_page""#, r#""startElementId": "A_e0""#);
    let desk = Desk::new(&from_a_vertex, &["--goal", "locations"]);
    desk.online("run --simulate --json r.json").is(0, "1 of 2");
    assert_eq!(["v_page", "v_menu"].map(|name| status_of(&desk.json("r.json"), name)), ["unreachable", "covered"]);
}

#[test]
fn altwalker_gets_a_file_for_each_stretch_with_the_variables() {
    let model =
        case("graphwalker/two_tests.json").replace(r#""name": "e_key","#, r#""name": "e_key", "actions": ["n = 7"],"#);
    let desk = Desk::new(&model, &[]);
    desk.online("run --simulate --altwalker steps.json").is(0, "walk steps.1.json to steps.2.json");
    let mut walks = ["steps.1.json", "steps.2.json"].map(|name| desk.json(name));
    walks.sort_by_key(|walk| walk[1]["name"].to_string());
    let steps = walks[0].as_array().unwrap().iter().map(|step| json!([step["name"], step["data"]["n"]]));
    assert_eq!(Value::from_iter(steps), json!([["v_page", "0"], ["e_key", "7"], ["v_menu", "7"]]));
    assert_eq!(walks[1][1]["name"], "e_mouse");
}

#[test]
fn altwalker_gets_an_array_as_one_variable() {
    let edge = json!({"id": "e", "name": "e_add", "sourceVertexId": "v", "targetVertexId": "v", "guard": "a.length < 2", "actions": ["a.push(7)"]});
    let graph = json!({"name": "M", "startElementId": "v", "actions": ["a = [1]"], "vertices": [{"id": "v", "name": "v_cart"}], "edges": [edge]});
    let desk = Desk::new(&json!({"models": [graph]}).to_string(), &[]);
    desk.online("run --simulate --altwalker steps.json").is(0, "passed");
    assert_eq!(desk.json("steps.json")[1]["data"], json!({"a": "[1, 7]"}));
}

#[test]
fn a_run_that_tests_nothing_is_incomplete() {
    let desk = Desk::of_case("running/vacuous.toml", &[]);
    desk.online("run --simulate").is(3, "nothing was tested");
    (1..=2).for_each(|k| _ = desk.online(&format!("run --simulate --shard {k}/2 --json {k}.json")).is(0, "passed"));
    desk.online("merge 1.json 2.json").is(3, "nothing was tested");
}

#[test]
fn a_long_walk_finds_wear() {
    let desk = Desk::of_case("running/ping.toml", &[]);
    sut(&desk, "json.dumps({'output': 'Pong' if (request['input'] == 'Ping') != (n == 20) else None})");
    desk.online("run --walk 200 -- python3 s.py").is(1, "Step 20 failed");
    desk.online("run --walk 150000 --no-reset --simulate").is(0, "in 150000 steps (");
    desk.online("run --walk 1000000000000 --duration 0.1 --no-reset --simulate").is(0, "the time was up");
    let desk = Desk::of_case("faults/final_location.toml", &[]);
    desk.online("run --walk 500 --simulate").is(0, "in 500 steps and 1 reset (");
    desk.online("run --walk 500 --no-reset --simulate").is(0, "the walk ended early: no input can be sent in closed");
}

#[test]
fn a_bad_port_is_refused() {
    let desk = Desk::of_case("running/ping.toml", &[]);
    for port in ["80800", "8o80", "0", ""] {
        desk.online(&format!("run --http http://127.0.0.1:{port}/")).is(2, "is not a port");
    }
}

#[test]
fn reports_on_open_streams_are_appended() {
    let desk = Desk::of_case("running/ping.toml", &[]);
    for redirection in ["--junit /dev/stdout --trace /dev/stdout >> log", "--junit /dev/fd/5 --trace /dev/fd/5 5>> log"]
    {
        desk.write("log", "earlier\n");
        desk.shell(&format!("$X run model.xrpt --simulate {redirection}")).is(0, "");
        let log = desk.read("log");
        assert!(log.starts_with("earlier\n{\"reset\"") && log.contains(r#"name="p" time="0."#), "{log}");
    }
}

#[test]
fn other_keys_of_a_reply_are_ignored_and_minus_zero_is_zero() {
    let desk = Desk::new(
        "name = 'm'\ninitial = 'a'\ninputs.Go = {}\noutputs.N = { n = '0..0' }\ntransitions.t = { from = 'a', input = 'Go', output = 'N' }",
        &[],
    );
    let reply = r#"{"output": "N", "input": {"echo": 1}, "reset": 0, "params": {"n": -0}}"#;
    sut(&desk, &format!("'{reply}'"));
    desk.online("run -- python3 s.py").is(0, "passed");
    desk.write("log", format!("{{\"input\": \"Go\"}}\n{reply}\n"));
    desk.online("verify log").is(0, "passed");
}

#[test]
fn a_hang_up_ends_the_run_with_a_report() {
    let desk = Desk::of_case("running/ping.toml", &[]);
    let mut command = desk.command("run --simulate --walk 1000000000000 --trace t.jsonl --json r.json");
    let mut runner = Background(command.stdout(Stdio::null()).spawn().unwrap());
    eventually(|| desk.path("t.jsonl").exists());
    kill_process(Pid::from_child(&runner.0), Signal::HUP).unwrap();
    assert_eq!(runner.0.wait().unwrap().code(), Some(3));
    assert_eq!(desk.json("r.json")["stopped"], "interrupted");
}

#[test]
fn a_replay_steers_back_to_the_failing_step() {
    let desk = Desk::of_case("running/replay_choice.toml", &[]);
    let opened = "{'output': 'Busy'} if __import__('random').random() < 0.7 else {'output': 'Id', 'params': {'n': n}}";
    sut(&desk, &format!("json.dumps(({opened}) if request['input'] == 'Open' else {{'output': None}})"));
    desk.online("run --json r.json -- python3 s.py").is(1, "Close");
    (0..10).for_each(|_| _ = desk.online("replay r.json -- python3 s.py").is(1, "Close"));
    desk.online("replay r.json --shrink -- python3 s.py").is(1, "Shrunk to 2 steps");
}

#[test]
fn rig_patterns_mean_what_they_say() {
    let desk = Desk::of_case("running/ping.toml", &[]);
    let program = r"import sys
for line in sys.stdin.buffer:
  sys.stdout.buffer.write(b'boot \xff;  detail;' + (b'PONG a\nb;' if line.startswith(b'ping') else b'ok;')); sys.stdout.flush()";
    desk.write("s.py", program);
    let rig = "reply_ending = ';'\nreset = { command = ['true'] }\ninputs = { Ping = 'ping', Quiet = 'quiet' }\noutputs.Pong = 'PONG {_}'\nno_output.regex = '(?x) o k # fine'\n";
    desk.write("rig.toml", format!("{rig}ignore = [' {{_}}', 'boot {{_}}']"));
    let ignoring_sigchld = "python3 -c 'import os, signal, sys; signal.signal(signal.SIGCHLD, signal.SIG_IGN); os.execv(sys.argv[1], sys.argv[1:])'";
    desk.shell(&format!("{ignoring_sigchld} $X run model.xrpt --rig rig.toml -- python3 s.py")).is(0, "passed");
    desk.write("rig.toml", format!("{rig}ignore = '{{_}}'"));
    desk.online("run --rig rig.toml --timeout 3 -- python3 s.py")
        .is(1, "`ignore` dropped 3 lines, the last being `PONG a");
}

#[test]
fn mermaid_gets_no_line_that_looks_like_a_direction() {
    let picture = Desk::of_case("running/mermaid_direction.json", &[]).offline("draw --format mermaid").text;
    assert!(picture.contains("set direction#32;LR") && !picture.contains("direction LR"), "{picture}");
}

#[test]
fn a_widened_guard_shows_where_the_value_stays_in_its_type() {
    let model = case("faults/widened.toml");
    let (desk, faulty) = (Desk::new(&model, FAULTS), model.replace("sold < 1", "sold <= 1"));
    let faulty = Desk::new(&faulty.replace("sold >= 1", "sold >= 1 && coins < 2"), &[]);
    std::fs::copy(faulty.path("model.xrpt"), desk.path("faulty.xrpt")).unwrap();
    desk.online("run --simulate").is(0, "passed");
    desk.online("run -- ./xrpt-online simulate faulty.xrpt").is(1, "failed");
}
