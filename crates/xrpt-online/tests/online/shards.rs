use xrpt_testkit::fixture;

use crate::support::{DOOR, Desk};

fn trap_names(desk: &Desk, report: &str) -> Vec<String> {
    desk.json(report)["traps"].as_array().unwrap().iter().map(|trap| trap["name"].as_str().unwrap().into()).collect()
}

#[test]
fn dependent_traps_stay_together() {
    let goal = "[goals.mixed.traps]
        a = { transition = 'deny' }
        b = { transition = 'alarm' }
        c = { transition = 'open' }
        d = { transition = 'close', when = 'a && c' }
        e = { transition = 'close' }";
    let desk = Desk::new(&format!("{DOOR}{goal}"), &["--goal", "mixed"]);
    for (index, expected) in [(1, "a c d"), (2, "b"), (3, "e"), (4, "")] {
        desk.online(&format!("run --simulate --shard {index}/4 --json {index}.json")).is(0, "passed");
        assert_eq!(trap_names(&desk, &format!("{index}.json")).join(" "), expected);
    }
    desk.online("merge 4.json 2.json 3.json 1.json --json all.json").is(0, "5 of 5 traps");
    desk.online("verify all.json").is(0, "5 of 5 traps");
}

#[test]
fn reports_merge_into_one_verdict_or_are_refused_by_name() {
    let desk = Desk::new(&fixture("inres"), &[]);
    for (name, flags, status) in [
        ("one", "1/2 --simulate", 0),
        ("two", "2/2 --simulate", 0),
        ("short", "2/2 --simulate --max-steps 1", 3),
        ("third", "2/3 --simulate", 0),
        ("faulty", "1/2 --shrink -- python3 initiator.py --faulty", 1),
    ] {
        desk.online(&format!("run --json {name}.json --shard {flags}")).is(status, "shard");
    }
    desk.online("run --json whole.json --simulate").is(0, "passed");
    let two = desk.read("two.json");
    desk.write("other.json", two.replace("\"artifact\": \"", "\"artifact\": \"0"));
    desk.write("forged.json", desk.read("faulty.json").replace("\"failed\"", "\"passed\""));
    for (reports, status, expected) in [
        ("two.json one.json", 0, "15 of 15 traps"),
        ("one.json short.json", 3, "shard 2/2: the limit of 1 step"),
        ("one.json", 2, "missing for shard 2/2"),
        ("one.json two.json short.json", 2, "shard 2/2 is repeated: two.json and short.json"),
        ("one.json third.json", 2, "third.json is shard 2/3, but one.json is shard 1/2"),
        ("one.json other.json", 2, "other.json (shard 2/2) was made with another artifact"),
        ("one.json whole.json", 2, "whole.json is not the report of a shard"),
        ("forged.json two.json", 2, "forged.json says `passed`"),
        ("faulty.json two.json --json all.json --junit all.xml --html all.html", 1, "shard 1/2: failed"),
    ] {
        desk.online(&format!("merge {reports}")).is(status, expected);
    }
    let steps = |name: &str| desk.json(name)["steps"].as_u64().unwrap();
    assert_eq!(steps("all.json"), steps("faulty.json") + steps("two.json"));
    assert_eq!(trap_names(&desk, "all.json").len(), 15);
    assert!(desk.read("all.xml").contains("<failure") && desk.read("all.html").contains("shard 2/2: passed"));
    desk.online("replay all.json -- python3 initiator.py --faulty").is(1, "Step 8 failed");
}
