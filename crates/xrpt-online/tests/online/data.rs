//! Collections, records and tokens, from the SUT's replies to the reports.

use xrpt_online::{Message, Sut, SutError, Test, Value, Verdict};

use crate::support::Desk;

const BLOG: &str = include_str!("../../../../fixtures/blog.toml");
const RIG: &str = include_str!("../../../../fixtures/compatibility/v3/rig.toml");
/// A SUT that answers with the lines of a file.
const REPLYING: &str = "while read -r _ && read -r reply <&3; do echo \"$reply\"; done 3<replies";

fn blog() -> Desk {
    Desk::new(BLOG, &["--goal", "faults", "--goal", "lifecycle"])
}

#[test]
fn ids_may_be_text_or_integers_and_titles_awkward() {
    let desk = blog();
    for line in ["-- python3 blog.py none", "--awkward-tokens -- python3 blog.py none numbers", "--simulate"] {
        desk.online(&format!("run --json report.json {line}")).is(0, "passed");
        desk.online("verify report.json").is(0, "passed");
        desk.online("replay report.json -- python3 blog.py none").is(0, "passed");
    }
    desk.online("run -- python3 blog.py cuts").is(0, "passed");
    desk.online("run --awkward-tokens -- python3 blog.py cuts").is(1, "posts[id].title is");
}

#[test]
fn a_failure_names_the_part_that_differs_and_shrinks_and_replays_with_new_ids() {
    let desk = blog();
    for (bug, explanation, steps) in [
        ("miscounts", "posts[id].likes is 1, expected 0", 3),
        ("hides", "keys(posts) lacks \"p-", 4),
        ("keeps", "keys(posts) should not have \"p-", 3),
        ("keeps numbers", "keys(posts) should not have ", 3),
        ("repeats", "' twice", 2),
        ("reuses", "it expects `!(id in posts)`", 2),
    ] {
        let ran = desk.online(&format!("run --shrink --json report.json -- python3 blog.py {bug}"));
        ran.is(1, explanation).is(1, &format!("Shrunk to {steps} steps"));
        desk.online(&format!("replay report.json -- python3 blog.py {bug}")).is(1, explanation);
        desk.online("verify report.json").is(1, explanation);
        assert_ne!(desk.online("replay report.json -- python3 blog.py none").status, Some(1), "{bug}");
    }
}

#[test]
fn a_rig_spells_tokens_records_and_sets_and_lets_none_break_out() {
    let desk = blog();
    desk.write("rig.toml", RIG);
    desk.online("run --rig rig.toml -- python3 blog.py none lines").is(0, "passed");
    desk.online("run --rig rig.toml -- python3 blog.py hides lines").is(1, "keys(posts) lacks");
    desk.online("run --rig rig.toml --awkward-tokens -- python3 blog.py none lines").is(2, "could break out");
    for (wrong, right, problem) in [
        ("{post}", "{post.likes} {post.title:text}", "has no plain spelling"),
        ("{post.like}", "{post.likes}", "did you mean `likes`?"),
        ("{likes:commas}", "{likes}", "it takes a list or a set"),
    ] {
        desk.write("rig.toml", RIG.replace(right, wrong));
        desk.online("run --rig rig.toml -- python3 blog.py none lines").is(2, problem);
    }
}

#[test]
fn a_reply_of_the_wrong_shape_fails_and_says_where() {
    let desk = Desk::new(
        r#"
        name = "shapes"
        types.Pair = { a = "0..3", b = "list<bool, 2>" }
        inputs.Ask = {}
        outputs.Got = { m = "map<1..3, Pair, 2>" }
        transitions.ask = { input = "Ask", output = "Got" }
        "#,
        &[],
    );
    let pair = r#"{"a": 0, "b": []}"#;
    for (map, status, said) in [
        (format!(r#"{{"3": {pair}, "1": {pair}}}"#), 0, "passed"),
        (format!(r#"{{"1": {pair}, "2": {pair}, "3": {pair}}}"#), 1, "`m`"),
        (format!(r#"{{"1": {pair}, "1": {pair}}}"#), 1, "twice"),
        (format!(r#"{{"4": {pair}}}"#), 1, "4"),
        (r#"{"1": {"a": 0}}"#.into(), 1, "`b`"),
        (r#"{"1": {"a": 0, "b": [], "c": 1}}"#.into(), 1, "`c`"),
        (r#"{"1": {"a": 0, "b": [1]}}"#.into(), 1, "b[0]"),
        ("[]".into(), 1, "`m`"),
    ] {
        desk.write("replies", format!("{{\"reset\": true}}\n{{\"output\": \"Got\", \"params\": {{\"m\": {map}}}}}\n"));
        desk.write("sut.sh", REPLYING);
        let ran = desk.online("run -- sh sut.sh");
        let headline = ran.text.lines().find(|line| line.starts_with("Step 1 failed") || line.starts_with("passed"));
        assert!(ran.status == Some(status) && headline.unwrap().contains(said), "{map}\n{}", ran.text);
    }
}

#[test]
fn a_token_goes_back_as_it_came_though_another_kind_has_the_same_digits() {
    let desk = Desk::new(
        r#"
        name = "shop"
        variables = { user.type = "token", order.type = "token" }
        inputs = { Buy = {}, Pay = { who = "token", what = "token" } }
        outputs.Bought = { by = "token", id = "token" }
        transitions.buy = { input = "Buy", output = "Bought", update = { user = "by", order = "id" } }
        transitions.pay = { input = "Pay", guard = "who == user && what == order" }
        "#,
        &[],
    );
    let replies =
        [r#"{"reset": true}"#, r#"{"output": "Bought", "params": {"by": "1", "id": 1}}"#, r#"{"output": null}"#];
    desk.write("replies", replies.join("\n") + "\n");
    desk.write("sut.sh", REPLYING);
    desk.online("run --json report.json -- sh sut.sh").is(0, "passed");
    assert_eq!(desk.json("report.json")["trace"][1]["params"], serde_json::json!({"who": "1", "what": 1}));
}

#[test]
fn no_test_waits_for_the_sut_to_repeat_a_token_in_a_list() {
    let desk = Desk::new(
        r#"
        name = "batches"
        variables = { jobs.type = "set<token, 3>", out.type = "set<token, 3>" }
        inputs = { Submit = {}, Fetch = {}, Ack = { id = "token" } }
        outputs = { Ids = { ids = "set<token, 2>" }, Batch = { b = "set<token, 2>" } }
        transitions.ack = { input = "Ack", guard = "id in out", update.out = "remove(out, id)" }
        [transitions.submit]
        input = "Submit"
        guard = "jobs == []"
        output = "Ids"
        expect = "size(ids) == 2 && all(i in ids, !(i in out))"
        update.jobs = "ids"
        [transitions.fetch]
        input = "Fetch"
        output = "Batch"
        expect = "size(b) > 0 && all(i in b, i in jobs)"
        update = { out = "b", jobs = "filter(j in jobs, !(j in b))" }
        "#,
        &["--goal", "faults"],
    );
    let sut = r#"
import json, random, sys
random.seed(1)
for made, line in enumerate(sys.stdin):
    label, reply = json.loads(line).get("input"), {"output": None}
    if label in (None, "Submit"):
        jobs = [f"a{made}", f"b{made}"]
        reply = {"output": "Ids", "params": {"ids": jobs}} if label else {"reset": True}
    elif label == "Fetch":
        batch = random.sample(jobs, random.randint(1, len(jobs)))
        jobs, reply = [job for job in jobs if job not in batch], {"output": "Batch", "params": {"b": batch}}
    print(json.dumps(reply), flush=True)
"#;
    desk.write("batches.py", sut);
    desk.online("run -- python3 batches.py").is(0, "passed");
}

/// Posts with their ids, as a Rust value.
#[derive(Default)]
struct Blog {
    posts: Vec<(Value, Value, Value)>,
    made: i64,
    keeps: bool,
}

impl Sut for Blog {
    fn reset(&mut self) -> Result<(), SutError> {
        self.posts.clear();
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let (at, given) = (self.posts.iter().position(|post| Some(&post.0) == input.get("id")), |name| {
            input.get(name).unwrap().clone()
        });
        Ok(Some(match (input.label(), at) {
            ("Create", _) => {
                self.made += 1;
                self.posts.push((Value::Int(self.made), given("title"), Value::Int(0)));
                Message::new("Created").with("id", Value::Int(self.made))
            }
            ("List", _) => {
                Message::new("Listed").with("ids", Value::List(self.posts.iter().map(|post| post.0.clone()).collect()))
            }
            (_, None) => Message::new("NotFound"),
            ("Read", Some(at)) => {
                let (_, title, likes) = self.posts[at].clone();
                Message::new("Shown")
                    .with("post", Value::Object(vec![("likes".into(), likes), ("title".into(), title)]))
            }
            ("Rate", Some(at)) => {
                self.posts[at].2 = given("likes");
                Message::new("Done")
            }
            (_, Some(at)) => {
                self.posts.drain(at..at + usize::from(!self.keeps));
                Message::new("Done")
            }
        }))
    }
}

#[test]
fn a_rust_value_takes_and_gives_data() {
    let desk = blog();
    for (keeps, verdict) in [(false, Verdict::Passed), (true, Verdict::Failed)] {
        let outcome = Test::open(desk.path("model.xrpt")).unwrap().run(&mut Blog { keeps, ..Blog::default() }).unwrap();
        assert_eq!(outcome.verdict(), verdict, "{outcome}");
    }
}
