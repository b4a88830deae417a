//! Line rigs with several connections, whose events are in order only within each.

use crate::support::{Desk, Ran};

const MODEL: &str = include_str!("../../../../fixtures/compatibility/v5/hub.toml");
const RIG: &str = include_str!("../../../../fixtures/compatibility/v5/hub.rig.toml");

pub(crate) fn hub(goal: &str) -> Desk {
    let desk = Desk::new(MODEL, &["--goal", goal]);
    desk.write("rig.toml", RIG);
    desk
}

fn run(desk: &Desk, habits: &str, flags: &str) -> Ran {
    let (_server, address) = desk.start("hub.py", habits);
    desk.online(&format!("run --rig rig.toml --tcp {address} {flags}"))
}

#[test]
fn connections_are_opened_and_closed_by_inputs_and_by_the_server() {
    let desk = hub("transitions");
    run(&desk, "", "--walk 300 --awkward-tokens --json r.json").is(0, "7 of 7 traps");
    desk.online("verify r.json").is(0, "7 of 7 traps");
    let (_server, socket) = desk.start("hub.py", "unix=socket");
    desk.online(&format!("run --rig rig.toml --unix {socket}")).is(0, "7 of 7 traps");
    desk.online("run --rig rig.toml --unix nothing").is(2, "cannot connect to nothing");
}

#[test]
fn an_event_may_be_overtaken_on_another_connection() {
    let desk = hub("story");
    // Less than the delay, which does not matter to an event that is due.
    desk.write("rig.toml", format!("silence = 0.01\n{RIG}"));
    run(&desk, "slow=a", "--trace t.jsonl --json r.json").is(0, "3 of 3 traps");
    let trace = desk.read("t.jsonl");
    assert!(trace.find(r#""connection":"b""#).unwrap() < trace.find(r#""connection":"a""#).unwrap(), "{trace}");
    desk.online("verify t.jsonl").is(0, "3 of 3 traps");
    desk.online("verify r.json").is(0, "3 of 3 traps");
    desk.write("t.jsonl", trace.replace(r#""connection":"b""#, r#""connection":"a""#));
    desk.online("verify t.jsonl").is(1, "the model does not allow this event");
    let (_server, address) = desk.start("hub.py", "slow=a");
    desk.online(&format!("replay r.json --rig rig.toml --tcp {address}")).is(0, "passed");
}

#[test]
fn faults_are_told_with_their_connection() {
    let desk = hub("story");
    desk.write("rig.toml", format!("silence = 2\n{RIG}"));
    run(&desk, "loses", "--timeout 1 --start-timeout 60").is(1, "Said(to = 'b', ").is(1, "by tell was due at");
    run(&desk, "repeats", "--timeout 1 --start-timeout 60").is(1, "the model does not allow this event");
    run(&desk, "blurts", "").is(1, "got      Said(");
    run(&desk, "haunts", "").is(1, "got      Members(names = ['a', 'b'])");
    run(&desk, "miscounts", "").is(1, "on connection `b`: ").is(1, "`what` has 18 bytes, and is said to have 19");
}

#[test]
fn try_shows_each_connection_and_its_events() {
    let desk = hub("story");
    let (_server, address) = desk.start("hub.py", "");
    desk.write("typed", "Join c=a\nJoin c=b\nSay c=a text=hi\nKick c=a whom=b\nwait 0.1\n");
    desk.shell(&format!("$X try model.xrpt --rig rig.toml --tcp {address} < typed"))
        .is(0, "  a > SAY hi\\n\n")
        .is(0, "  b < SAID 2\\n\n  b < hi\\n\n  b * fits Said (line 13)\n")
        .is(0, "  event Gone(who = 'b')  [drop]");
}

#[test]
fn a_stray_event_before_a_reset_is_seen() {
    let model = "name = 'm'\ninitial = 'on'\ninputs = { A = {}, B = {} }\noutputs = { Ok = {}, Stray = {} }\n[transitions]
        a = { from = 'on', to = 'off', input = 'A', output = 'Ok' }\nb = { from = 'on', to = 'off', input = 'B', output = 'Ok' }
        stray = { from = 'nowhere', output = 'Stray' }";
    let desk = Desk::new(model, &[]);
    desk.write("rig.toml", "silence = 3\ninputs = { A = 'a', B = 'b' }\noutputs = { Ok = 'ok', Stray = 'stray' }");
    // Only in its first life.
    desk.write("sut.sh", "read _; echo ok; mkdir once && sleep 0.1 && echo stray; cat");
    desk.online("run --rig rig.toml -- bash sut.sh").is(1, "Failed after 1 step");
}

#[test]
fn a_reply_that_does_not_fit_may_have_been_an_event() {
    let model =
        "name = 'm'\nvariables.v = { type = '0..9' }\ninputs.Set = { n = '1..9' }\noutputs.Level = { now = '0..9' }
        transitions.set = { input = 'Set', guard = 'n != v', output = 'Level', values.now = 'n', update.v = 'n' }
        transitions.report = { output = 'Level', values.now = 'v', due = false }";
    let desk = Desk::new(model, &[]);
    desk.write("rig.toml", "inputs.Set = '{n}'\noutputs.Level = 'at {now}'");
    desk.write("sut.sh", "v=0; while read n; do echo at $v; v=$n; [ $1 ] || echo at $v; done");
    desk.online("run --rig rig.toml --walk 5 -- bash sut.sh").is(0, "2 of 2 traps");
    desk.online("run --rig rig.toml --timeout 1 -- bash sut.sh mute").is(1, "got      Level(now = 0)");
}

#[test]
fn the_input_after_a_declared_close_opens_another_connection() {
    let desk = hub("story");
    desk.write("rig.toml", RIG.replace("open = true, ", ""));
    let (_server, address) = desk.start("hub.py", "");
    desk.write("typed", "Join c=a\rJoin c=b\rKick c=a whom=b\rJoin c=b\rWho c=b");
    desk.shell(&format!("$X try model.xrpt --rig rig.toml --tcp {address} < typed")).is(0, "names = ['a', 'b']");
}
