use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Background, DOOR, Desk, eventually};

/// Whether the process runs. One that has ended may be left unreaped where nothing adopts it.
fn is_alive(pid: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

#[test]
fn each_kind_of_misbehaviour_fails_with_its_cause() {
    let desk = Desk::new(DOOR, &[]);
    for (habit, cause) in [
        ("crash", "Step 2 failed: the SUT exited with status 7"),
        ("signal", "the SUT was killed by SIGKILL"),
        ("close", "the SUT closed its output"),
        ("endless", "a line of more than 1048576 bytes"),
        ("latin", "not UTF-8"),
        ("twice", "a reply that nobody asked for"),
        ("afterword", "a reply that nobody asked for"),
    ] {
        desk.online(&format!("run --json r.json -- python3 sut.py {habit}")).is(1, cause);
        assert_eq!(desk.json("r.json")["verdict"], "failed");
        desk.online("verify r.json").is(1, cause);
    }
    desk.online("run -- python3 sut.py crash").is(1, "it went \\u{1b}[2J<wrong>");
    desk.online("run --timeout 1 --start-timeout 60 -- python3 sut.py blanks").is(1, "no reply within 1 s");
    desk.online("run --timeout 0.2 -- python3 sut.py deaf").is(1, "at the opening reset");
    desk.online("run -- python3 missing.py").is(1, "missing.py");
    desk.online("run -- ./missing").is(2, "cannot start `./missing`");
}

#[test]
fn replies_are_checked_strictly() {
    let model = r#"
        name = "m"
        initial = "a"
        inputs.Close = {}
        outputs.Got = { n = "0..1", b = "bool", e = ["x"] }
        transitions.first = { from = "a", to = "b", input = "Close" }
        transitions.second = { from = "b", input = "Close", output = "Got" }"#;
    let desk = Desk::new(model, &[]);
    let got = |params: &str| format!(r#"{{"output": "Got", "params": {{{params}}}}}"#);
    for (reply, status, expected) in [
        (got(r#""e": "x", "b": true, "n": 1"#), 0, "passed"),
        (got(r#""e": "x", "b": true, "n": true"#), 1, "`n` is true, which is not in its type 0..1"),
        (got(r#""e": "x", "b": 1, "n": 1"#), 1, "`b` is 1, which is not in its type bool"),
        (got(r#""e": "x", "b": true, "n": 2"#), 1, "`n` is 2"),
        (got(r#""e": "x", "b": true, "n": "1""#), 1, "`n` is '1'"),
        (got(r#""e": "y", "b": true, "n": 1"#), 1, "`e` is 'y'"),
        (got(r#""e": "x", "b": true, "n": 1.0"#), 1, "`n` is not an integer"),
        (
            got(r#""e": "x", "b": true, "n": 18446744073709551617"#),
            1,
            "`n` is 18446744073709551617, which is not in its type",
        ),
        (got(r#""e": "x", "b": true"#), 1, "`n` of `Got` is missing"),
        (got(r#""e": "x", "b": true, "n": 1, "n": 0"#), 1, "`n` is given twice"),
        (got(r#""e": "x", "b": true, "n": 1, "more": 1"#), 1, "no parameter `more`"),
        (r#"{"output": "got"}"#.into(), 1, "did you mean `Got`?"),
        (r#"{"output": null}"#.into(), 1, "not second: it answers with Got(n in 0..1"),
        (r#"{"reset": true}"#.into(), 1, "it has no \"output\""),
        ("[null]".into(), 1, "not a JSON object"),
    ] {
        desk.write("reply", reply + "\n");
        desk.online("run -- python3 sut.py say").is(status, expected);
    }
}

#[test]
fn harmless_habits_pass() {
    let desk = Desk::new(DOOR, &[]);
    desk.online("run -- python3 door.py").is(0, "4 of 4 traps");
    desk.online("run -- python3 sut.py untidy").is(0, "passed");
    desk.online("run -- python3 sut.py farewell").is(0, "passed");
    assert!(desk.path("closed").exists());
    desk.online("run --json r.json -- python3 sut.py flood").is(0, "passed");
    let stderr = desk.json("r.json")["stderr"].as_str().unwrap().to_string();
    assert!(stderr.len() <= 4096 && stderr.ends_with("noise\nlast words"));
    desk.online("run --max-steps 2 -- python3 sut.py abrupt").is(3, "in 2 steps");
}

#[test]
fn an_input_can_have_a_time_out_of_its_own() {
    let desk = Desk::new(DOOR, &[]);
    desk.online("run --timeout-for Enter=0.3 --timeout-for Close=0.3 -- python3 sut.py slow").is(1, "within 0.3 s");
    let generous = "--timeout-for Enter=60 --timeout-for Close=60 --start-timeout 60";
    desk.online(&format!("run --no-reset --timeout 0.3 {generous} -- python3 sut.py slow")).is(0, "passed");
    desk.online("run --timeout-for enter=1 --simulate").is(2, "did you mean `Enter`?");
}

#[test]
fn a_sut_that_stops_reading_fails() {
    let desk = Desk::new(&DOOR.replace("0..9999", "0..999999").replace("4711", "500000"), &[]);
    let rig =
        "greeting = 'ready'\nstart_timeout = 60\ntimeout = 0.3\n[inputs]\nEnter = ['{code:length}', 'PAD']\nClose = ''
        [outputs]\nOpened = 'a'\nDenied = '{tries_left}'\nAlarm = 'b'";
    desk.write("rig.toml", rig.replace("PAD", &"x".repeat(1 << 20)));
    desk.online("run --rig rig.toml -- python3 sut.py deaf").is(1, "the SUT has stopped reading its input");
}

#[test]
fn no_process_outlives_the_run() {
    let desk = Desk::new(DOOR, &[]);
    for (arguments, cause) in [
        ("-- python3 sut.py orphans", "status 7"),
        ("--timeout 1 --start-timeout 60 -- python3 sut.py hang", "within 1 s"),
    ] {
        desk.online(&format!("run {arguments}")).is(1, cause);
        assert!(!desk.read("pids").split(' ').any(is_alive), "{arguments}");
    }
}

fn stopped_while_waiting(signal: Signal) -> (Desk, Option<i32>) {
    let desk = Desk::new(DOOR, &[]);
    let mut command =
        desk.command("run --timeout 600 --json r.json --html r.html --trace t.jsonl -- python3 sut.py hang");
    let mut runner = Background(command.stdout(Stdio::null()).spawn().unwrap());
    eventually(|| desk.path("hanging").exists());
    kill_process(Pid::from_child(&runner.0), signal).unwrap();
    let status = runner.0.wait().unwrap().code();
    (desk, status)
}

#[test]
fn a_signal_still_leaves_the_reports() {
    for signal in [Signal::INT, Signal::TERM] {
        let (desk, status) = stopped_while_waiting(signal);
        let report = desk.json("r.json");
        assert_eq!((status, &report["stopped"], &report["steps"]), (Some(3), &"interrupted".into(), &1.into()));
        assert!(desk.read("r.html").contains("interrupted"));
        assert!(!desk.read("pids").split(' ').any(is_alive));
    }
}

#[test]
fn a_kill_leaves_the_trace_and_takes_the_suts_process_group() {
    let (desk, _) = stopped_while_waiting(Signal::KILL);
    let pids = desk.read("pids");
    let (group, stray) = pids.rsplit_once(' ').unwrap();
    kill_process(Pid::from_raw(stray.parse().unwrap()).unwrap(), Signal::KILL).unwrap();
    eventually(|| !group.split(' ').any(is_alive));
    desk.online("verify t.jsonl").is(3, "in 1 step");
}
