//! Shrinking, replay and verify.

use xrpt_testkit::fixture;

use crate::support::{DOOR, Desk, as_saved};

#[test]
fn a_failure_is_explained_shrunk_and_replayed() {
    let desk = Desk::new(&fixture("inres"), &[]);
    desk.online("run --strategy random --shrink --json r.json -- python3 initiator.py --faulty")
        .is(1, "allowed  IDISind")
        .is(1, "its guard needs `counter < 4`, but counter = 4")
        .is(1, "Shrunk to 8 steps, and reproduced in 5 of 5 runs");
    let report = desk.json("r.json");
    assert_eq!(report["shrunk"].as_array().unwrap().len(), 8);
    assert!(report["shrunk"][7]["transition"].is_null() && report["shrunk"][7]["output"] == "DT");
    desk.online("replay r.json -- python3 initiator.py --faulty").is(1, "Step 8 failed");
    desk.online("replay r.json -- python3 initiator.py").is(0, "in 8 steps");
    for bytes in as_saved(&desk.read("r.json")) {
        desk.write("R.JSON", bytes);
        desk.online("replay R.JSON --simulate").is(0, "in 8 steps");
    }
    desk.online("replay r.json --simulate --json r.json").is(2, "would be overwritten");
    desk.online("replay model.toml --simulate").is(2, "is not a report");
    let other = Desk::new(DOOR, &[]);
    other.write("r.json", desk.read("r.json"));
    other.online("replay r.json --simulate").is(2, "the model has no input `ICONreq`");
}

#[test]
fn values_are_simplified() {
    let desk = Desk::new(DOOR, &[]);
    desk.write("lax.py", desk.read("door.py").replace("== 4711", ">= 4711"));
    desk.online("run --strategy random --duration 600 --shrink -- python3 lax.py")
        .is(1, "1  Enter(code = 4712) -> Opened");
}

#[test]
fn a_sut_with_choices_is_shrunk_with_a_tally_and_its_ids_are_sent_back() {
    let (desk, faulty) =
        (Desk::new(&fixture("courier"), &[]), fixture("courier").replace("insured || service", "insured && service"));
    std::fs::copy(Desk::new(&faulty, &[]).path("model.xrpt"), desk.path("faulty.xrpt")).unwrap();
    let sut = |artifact, seed| format!("-- ./xrpt-online simulate {artifact}.xrpt --seed {seed}");
    desk.online(&format!("run --strategy random --duration 600 --shrink --json r.json {}", sut("faulty", 1)))
        .is(1, "of 20 runs");
    let statuses = |artifact| {
        let replay = |seed| desk.online(&format!("replay r.json {}", sut(artifact, seed))).status.unwrap();
        (1..=20).map(replay).collect::<Vec<_>>()
    };
    let (broken, mended) = (statuses("faulty"), statuses("model"));
    // Only one try in ten draws the recorded ticket.
    assert_eq!((broken, mended), (vec![1; 20], vec![0; 20]));
}

#[test]
fn a_passing_report_replays_on_its_own_seed() {
    let desk = Desk::new(&fixture("courier"), &[]);
    desk.online("run --simulate --seed 9 --json r.json").is(0, "passed");
    desk.online("replay r.json --simulate").is(0, "7 of 7");
    desk.online("replay r.json --simulate --seed 10").is(0, "7 of 7");
    desk.write("full.py", "import sys\nfor line in sys.stdin: print(line.strip() if 'reset' in line else '{\"output\": \"Booked\", \"params\": {\"number\": 1}}', flush=True)");
    desk.write(
        "one.json",
        r#"{"trace": [{"input": "Book", "params": {"wanted": "express", "insure": true}, "output": "Full"}]}"#,
    );
    desk.online("replay one.json -- python3 full.py").is(3, "legally went another way");
}

#[test]
fn logs_are_judged_in_every_form() {
    let desk = Desk::new(&DOOR.replace("Opened", "'Geöffnet'").replace("\"'Geöffnet'\"", "'Geöffnet'"), &[]);
    desk.online("run --simulate --trace t.jsonl --json r.json").is(0, "passed");
    desk.online("verify r.json").is(0, "4 of 4 traps");
    let log = desk.read("t.jsonl");
    for bytes in as_saved(&log) {
        desk.write("LOG.TXT", bytes);
        desk.online("verify LOG.TXT --json v.json").is(0, "4 of 4 traps");
        assert_eq!(desk.json("v.json")["trace"], desk.json("r.json")["trace"]);
    }
    let (reset, enter) =
        ("> {\"reset\": true}\n< {\"reset\": true}\n", "> {\"input\": \"Enter\", \"params\": {\"code\": 1}}\n");
    let denied = |left| format!("< {{\"output\": \"Denied\", \"params\": {{\"tries_left\": {left}}}}}\n");
    for (text, status, expected) in [
        (
            [reset, enter, &denied(2), reset, enter, &denied(2)].concat(),
            3,
            "1 of 4 traps covered in 2 steps and 1 reset",
        ),
        ([reset, enter, &denied(1)].concat(), 1, "`tries_left` must be 2"),
        ([reset, enter, enter].concat(), 1, "no reply to this input"),
        ([reset, &denied(2)].concat(), 1, "nobody asked for"),
        ([reset, enter, r#"{"raised": "Oops"}"#].concat(), 1, "the SUT raised Oops"),
        ([reset, enter].concat(), 3, "the log ends before the reply"),
        (log[..log.len() - 9].into(), 3, "cut short"),
        (r#"{"input": "Close", "output": null}"#.into(), 2, "does not allow the input Close in locked"),
        ([reset, "hello\n"].concat(), 2, "log:3"),
        (log.replacen("\"input\"", "\"Input\"", 1), 2, "a step has both"),
        (String::new(), 2, "is empty"),
    ] {
        desk.write("log", text);
        desk.online("verify log").is(status, expected);
    }
}
