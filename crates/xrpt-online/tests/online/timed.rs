//! Events, hidden state and time, from the command line and from Rust.

use std::collections::VecDeque;
use std::time::Duration;

use xrpt_online::{Message, Sut, SutError, Test, Verdict};
use xrpt_testkit::fixture;

use crate::support::Desk;

/// Puts a SUT on the desk that follows `model`, and gives the end of a command line for it.
fn sut_of(desk: &Desk, model: &str, time: &str) -> String {
    let other = Desk::new(model, &[]);
    std::fs::copy(other.path("model.xrpt"), desk.path("sut.xrpt")).unwrap();
    format!("{time} -- ./xrpt-online simulate sut.xrpt {time}")
}

/// The SUT takes its moves at exactly this moment.
fn at(model: &str, window: [&str; 2], moment: &str) -> String {
    fixture(model).replace(window[0], moment).replace(window[1], moment)
}

const LIFE: [&str; 2] = ["900ms", "2200ms"];
const KEEP_ALIVE: [&str; 2] = ["5s", "8s"];

#[test]
fn the_samples_pass_under_every_strategy_and_their_reports_verify() {
    for model in ["lossy", "expiry", "broker"] {
        let desk = Desk::new(&fixture(model), &[]);
        for strategy in ["plan", "xrpt", "anti-ant", "random"] {
            let ran =
                desk.online(&format!("run --simulate --strategy {strategy} --walk 60 --json r.json --trace t.jsonl"));
            let headline = ran.is(0, "passed").text.split(" (model").next().unwrap();
            desk.online("verify r.json").is(0, headline);
            desk.online("verify t.jsonl").is(0, headline);
        }
    }
}

#[test]
fn a_window_that_is_off_by_a_millisecond_is_caught_at_either_end() {
    for (model, window, moments, words) in [
        ("expiry", LIFE, ["899", "900", "2200", "2201"], ["would have fitted 1ms later", "was due at"]),
        ("broker", KEEP_ALIVE, ["4999", "5000", "8000", "8001"], ["this event came too early", "and did not come"]),
    ] {
        let desk = Desk::new(&fixture(model), &["--goal", "boundaries"]);
        for (moment, (status, words)) in
            moments.into_iter().zip([(1, words[0]), (0, "passed"), (0, "passed"), (1, words[1])])
        {
            desk.online(&format!("run {}", sut_of(&desk, &at(model, window, moment), "--virtual-time")))
                .is(status, words);
        }
    }
}

#[test]
fn a_store_that_never_expires_fails_and_is_shrunk_and_replayed() {
    let desk = Desk::new(&fixture("expiry"), &[]);
    let sut = sut_of(&desk, &at("expiry", LIFE, "1000h"), "--virtual-time");
    desk.online(&format!("run --strategy random --shrink --json r.json --html r.html {sut}"))
        .is(1, "Shrunk to 2 steps");
    assert_eq!(desk.json("r.json")["shrunk"][1], serde_json::json!({ "wait": 2200, "waited": 2200 }));
    desk.online(&format!("replay r.json {sut}")).is(1, "was due at 2.2s, by `age[");
    desk.online("replay r.json --simulate").is(0, "2 steps");
}

#[test]
fn a_silent_move_is_covered_only_once_a_reply_shows_it() {
    let desk = Desk::new(&fixture("expiry"), &[]);
    let log =
        "{\"input\":\"Set\",\"params\":{\"k\":\"a\"}}\n{\"output\":\"Stored\"}\n{\"wait\":9000}\n{\"waited\":9000}\n";
    let status = |log: &str| {
        desk.write("log", log);
        desk.online("verify log --json r.json").is(3, "");
        desk.json("r.json")["traps"][5]["status"].clone()
    };
    assert_eq!(status(log), "uncovered");
    assert_eq!(
        status(&format!("{log}{{\"input\":\"Get\",\"params\":{{\"k\":\"a\"}}}}\n{{\"output\":\"Miss\"}}\n")),
        "covered"
    );
}

#[test]
fn each_possible_state_is_ruled_out_in_words() {
    let desk = Desk::new(&fixture("lossy"), &[]);
    let write = r#"{"input":"Write","params":{"v":1},"output":"TimedOut"}"#;
    desk.write("log", format!("{write}\n{}\n", r#"{"input":"Read","output":"Value","output_params":{"value":2}}"#));
    let ran = desk.online("verify log");
    ran.is(1, "in main(held = 0):\n    not read: `value` must be 0")
        .is(1, "in main(held = 1):\n    not read: `value` must be 1");
}

#[test]
fn a_log_in_real_time_allows_every_moment_that_fits() {
    let desk = Desk::new(&fixture("broker"), &[]);
    let connect = r#"{"input":"Connect","params":{"c":"a"},"at":100}
        {"output":"Ack","at":140}"#;
    let dropped = |at| format!(r#"{{"event":"Dropped","params":{{"who":"a"}},"at":{at}}}"#);
    let publish = r#"{"input":"Publish","params":{"c":"a","v":1,"retain":false},"at":6000}"#;
    for (rest, status, words) in [
        (dropped(5099), 1, "too early"),
        (dropped(5100), 3, "2 of 6"),
        (dropped(10_140), 3, "2 of 6"),
        (dropped(10_141), 1, "came too late"),
        (r#"{"reset":true,"at":10141}"#.into(), 1, "was due at 8.14s"),
        (dropped(99), 2, "the time goes back"),
        (
            format!("{publish}\n{}\n{}", dropped(6001), r#"{"output":"anything","at":6002}"#),
            3,
            "may have made an input illegal",
        ),
    ] {
        desk.write("log", format!("{connect}\n{rest}\n"));
        desk.online("verify log --timeout 2").is(status, words);
    }
}

#[test]
fn a_log_may_have_any_origin_long_gaps_and_stretches_with_events_alone() {
    let desk = Desk::new(
        "name = 'boot'\ninitial = 'off'\ninputs = { Get = {} }\noutputs = { Ready = {}, Note = {}, Phase = { p = 'bool' } }
        variables = { up = { type = 'clock' }, beat = { type = 'clock' }, phase = { type = 'bool' } }\n[transitions]
        ready = { from = 'off', to = 'on', guard = 'up >= 1s', output = 'Ready' }
        note = { output = 'Note', due = false }
        tick = { guard = 'beat >= 10s', update = { beat = 0, phase = '!phase' } }
        get = { input = 'Get', output = 'Phase', values = { p = 'phase' } }",
        &[],
    );
    let reset = |at: u64| format!("{{\"reset\":true,\"at\":{at}}}\n").repeat(2);
    let ready = |at: u64| format!("{{\"event\":\"Ready\",\"at\":{at}}}\n");
    let get = |at: u64, p: bool| {
        format!("{{\"input\":\"Get\",\"at\":{at}}}\n{{\"output\":\"Phase\",\"params\":{{\"p\":{p}}},\"at\":{at}}}\n")
    };
    for (log, status, words) in [
        (reset(0) + &ready(500) + &reset(2000), 1, "came too early"),
        (get(1_700_000_000_010, false) + &ready(1_700_000_001_005), 3, "2 of 4"),
        (reset(0) + &get(5000, false), 1, "was due at 1s"),
        (reset(0) + &ready(1000) + &get(200_005_000, false), 3, "of 4"),
        (reset(0) + &ready(1000) + &get(200_005_000, true), 1, "Step 1 failed"),
    ] {
        desk.write("log", log);
        desk.online("verify log --timeout 2").is(status, words);
    }
}

#[test]
fn a_walk_ends_if_events_keep_coming_while_time_stands_still() {
    let desk = Desk::new(
        "name = 'spin'\ninitial = 'a'\ninputs = { Get = {} }\noutputs = { Ok = {} }\n[transitions]
        spin = { from = 'b', output = 'Ok' }\nget = { to = 'b', input = 'Get' }",
        &[],
    );
    desk.online("run --simulate --walk 50").is(0, "the walk ended early");
}

#[test]
fn real_time_passes_a_conforming_sut_and_waits_no_longer_than_the_time_out() {
    let quick = fixture("broker").replace("5s", "300ms").replace("8s", "500ms");
    let desk = Desk::new(&quick, &[]);
    desk.online("run --json r.json -- ./xrpt-online simulate model.xrpt").is(0, "6 of 6");
    desk.online("verify r.json").is(0, "6 of 6");
    let sut = sut_of(&desk, &at("broker", KEEP_ALIVE, "1h"), "");
    desk.online(&format!("run --timeout 2 --start-timeout 60 {sut}")).is(1, "by drop was due at");
}

#[test]
fn too_many_explanations_end_the_run_without_a_verdict() {
    let model = "name = 'm'\nvariables.n = { type = '0..1000000' }\ninputs.Ask = {}\noutputs.Count = { v = '0..1000000' }\n[transitions]
        count = { due = false, update = { n = 'n + 1' } }\nask = { input = 'Ask', output = 'Count', values = { v = 'n' } }";
    Desk::new(model, &[]).online("run --simulate --strategy random").is(3, "more than 10000 explanations");
}

#[test]
fn a_sut_that_breaks_the_protocol_of_waits_fails() {
    let desk = Desk::new(
        "name = 'm'\nvariables.x = { type = 'clock' }\noutputs.Ring = {}\n[transitions]\nring = { guard = 'x >= 1s', output = 'Ring', update = { x = 0 } }",
        &[],
    );
    for (answer, words) in [
        (r#"{"waited":99999}"#, "says that it waited 99999"),
        (r#"{"waited":0}"#, "does not move"),
        (r#"{"output":null}"#, "the reply to a wait"),
        (r#"{"event":"Bang"}\n{"waited":0}"#, "no output `Bang`"),
    ] {
        desk.write("sut.sh", format!("read l; echo '{{\"reset\":true}}'; while read l; do printf '{answer}\\n'; done"));
        desk.online("run --virtual-time --retries 5000 --json r.json -- bash sut.sh").is(1, words);
        desk.online("verify r.json").is(1, words);
    }
}

/// Rings once, an hour after it is set.
#[derive(Default)]
struct Alarm {
    delay: Duration,
    left: Option<Duration>,
    events: VecDeque<Message>,
}

impl Sut for Alarm {
    fn reset(&mut self) -> Result<(), SutError> {
        *self = Self { delay: self.delay, ..Self::default() };
        Ok(())
    }

    fn send(&mut self, _: &Message) -> Result<Option<Message>, SutError> {
        self.left = Some(self.delay);
        Ok(None)
    }

    fn next_event(&mut self, _: Duration) -> Result<Option<Message>, SutError> {
        Ok(self.events.pop_front())
    }

    fn has_virtual_time(&self) -> bool {
        true
    }

    fn advance_time(&mut self, limit: Duration) -> Result<Duration, SutError> {
        let waited = self.left.map_or(limit, |left| left.min(limit));
        self.left = self.left.map(|left| left - waited);
        self.events.extend(self.left.take_if(|left| left.is_zero()).map(|_| Message::new("Ring")));
        Ok(waited)
    }
}

#[test]
fn a_rust_sut_offers_events_and_virtual_time() {
    let model = "name = 'm'\ninitial = 'off'\nvariables.x = { type = 'clock' }\ninputs.Set = {}\noutputs.Ring = {}\n[transitions]
        set = { to = 'on', input = 'Set', update = { x = 0 } }\nring = { from = 'on', to = 'off', guard = 'x >= 1h', output = 'Ring' }";
    let desk = Desk::new(model, &["--goal", "faults"]);
    let test = Test::open(desk.path("model.xrpt")).unwrap();
    let verdict =
        |delay| test.run(&mut Alarm { delay: Duration::from_millis(delay), ..Alarm::default() }).unwrap().verdict();
    assert_eq!([3_599_999, 3_600_000, 3_600_001].map(verdict), [Verdict::Failed, Verdict::Passed, Verdict::Failed]);
}

#[test]
fn the_plan_follows_a_heartbeat_that_comes_early_and_a_job_that_takes_its_time() {
    let watchdog = "name = 'm'\nvariables = { beat = { type = 'clock' }, fed = { type = 'clock' } }\ninputs.Feed = {}\noutputs.Beat = {}
        goals.g.traps.just_in_time = { transition = 'feed', when = 'fed > 19s && fed < 20s' }\n[transitions]
        feed = { input = 'Feed', update = { fed = 0 } }
        beat = { guard = 'beat >= 900ms', due = 'beat >= 1100ms', output = 'Beat', update = { beat = 0 } }";
    let job = "name = 'm'\ninitial = 'busy'\nvariables.x = { type = 'clock' }\ninputs.Poll = {}\noutputs.Status = { done = 'bool' }
        goals.g.sequence = ['finish']\n[transitions]\nfinish = { from = 'busy', to = 'done', due = 'x >= 5s' }
        no = { from = 'busy', input = 'Poll', output = 'Status', values = { done = false } }
        yes = { from = 'done', input = 'Poll', output = 'Status', values = { done = true } }";
    for (model, sut) in [(watchdog, watchdog.replace("1100ms", "900ms")), (job, job.replace("due = ", "guard = "))] {
        let desk = Desk::new(model, &["--goal", "g"]);
        desk.online(&format!("run --no-reset --max-steps 5 {}", sut_of(&desk, &sut, "--virtual-time"))).is(0, "passed");
    }
}
