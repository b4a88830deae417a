//! HTTP rig files against a REST service, with its good and bad habits.

use serde_json::Value;

use crate::support::{Background, Desk, Ran, as_saved};

pub(crate) const RIG: &str = include_str!("../../../../fixtures/compatibility/v5/http.rig.toml");

pub(crate) fn blog() -> Desk {
    let desk = Desk::new(&xrpt_testkit::fixture("blog"), &["--goal", "transitions", "--goal", "lifecycle"]);
    desk.write("rig.toml", RIG);
    desk
}

fn serve(desk: &Desk, habits: &str) -> (Background, String) {
    desk.write("requests.log", "");
    desk.start("service.py", habits)
}

fn run(desk: &Desk, habits: &str, flags: &str) -> Ran {
    let (_server, url) = serve(desk, habits);
    desk.online(&format!("run --rig rig.toml --http {url} {flags}"))
}

/// Each has the number of its connection, the method, the target, the headers and the body.
fn requests(desk: &Desk) -> Vec<Value> {
    desk.read("requests.log").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn edit(desk: &Desk, changes: &[(&str, &str)]) {
    let change = |rig: String, (old, new): &(&str, &str)| {
        assert!(rig.contains(old), "{old}");
        rig.replace(old, new)
    };
    desk.write("rig.toml", changes.iter().fold(RIG.into(), change));
}

#[test]
fn a_service_passes_however_it_frames_its_replies_and_spells_its_ids() {
    let desk = blog();
    for habits in ["", "chunks", "unsized", "hints", "numbers", "closes=1"] {
        run(&desk, habits, "--awkward-tokens").is(0, "9 of 9 traps");
    }
    let (_server, socket) = serve(&desk, "unix=socket");
    desk.online(&format!("run --rig rig.toml --unix {socket}")).is(0, "passed");
    for bytes in as_saved(&RIG.replace("likes = 0", "likes = 0, 'größe' = 1")) {
        desk.write("rig.toml", bytes);
        run(&desk, "", "").is(0, "passed");
        assert!(desk.read("requests.log").contains(r"gr\u00f6\u00dfe"));
    }
}

#[test]
fn one_connection_serves_and_cookies_last_until_a_reset() {
    let desk = blog();
    let (_server, url) = serve(&desk, "");
    desk.write("typed", "Create title=x\nList\nreset\nList\n");
    desk.shell(&format!("$X try model.xrpt --rig rig.toml --http {url}/api/ < typed")).is(0, "Listed(ids = [])");
    let seen = Vec::from_iter(requests(&desk).iter().map(|own| (own[2] == "/api/posts", own[3]["cookie"] == "seen=1")));
    assert_eq!(seen, [false, false, true, false, false].map(|has_cookie| (true, has_cookie)));
    // A loaded machine may leave one idle for too long.
    assert!(requests(&desk).windows(2).any(|pair| pair[0][0] == pair[1][0]));
    edit(&desk, &[("headers =", "keep_alive = false\nheaders =")]);
    run(&desk, "", "").is(0, "passed");
    assert!(requests(&desk).windows(2).all(|pair| pair[0][0] != pair[1][0]));
}

#[test]
fn no_request_is_sent_twice() {
    let desk = blog();
    run(&desk, "drops", "").is(1, "may have arrived, so it is not sent again");
    assert_eq!(requests(&desk).iter().filter(|own| own[1] == "POST").count(), 1);
    run(&desk, "short", "").is(1, "of the body came");
    // It closes a connection with the next request unread, which is no fault of its own.
    run(&desk, "closes=3 after=0.5", "--json r.json").is(0, "9 of 9 traps");
    desk.online("verify r.json").is(0, "9 of 9 traps");
}

#[test]
fn redirects_are_followed_only_if_asked_and_only_on_the_server() {
    let desk = blog();
    edit(&desk, &[("POST /posts", "POST /old/posts")]);
    run(&desk, "", "").is(1, "status 307 to `/posts`, not followed");
    edit(&desk, &[("\"POST /posts\"", "\"POST /old/posts\", redirects = true")]);
    run(&desk, "", "").is(0, "passed");
    run(&desk, "moved=/old", "").is(1, "not followed");
    let (_other, elsewhere) = desk.start("service.py", "");
    run(&desk, &format!("moved={elsewhere}"), "").is(1, "not followed");
}

#[test]
fn values_travel_in_every_part_of_a_request_and_a_reply() {
    let (desk, json) = (blog(), r#"json = { title = "{title}", likes = 0 }"#);
    for body in [
        r#"form = { title = "{title}", likes = 0 }"#,
        r#"query = { title = "{title}" }"#,
        r#"text = '{{"title": "{title}", "tag": null}}', headers = { content-type = "application/json" }"#,
    ] {
        edit(&desk, &[(json, body), (r#"json = { id = "$.id" }"#, r#"headers = { Location = "/posts/{id}" }"#)]);
        run(&desk, "", "--awkward-tokens --walk 60").is(0, "passed");
    }
    let title = r#"post.title = { path = "$.name", as = "base64" }"#;
    let wrapped = format!(r#"{title}, post.likes = {{ path = "$.stats.likes", as = "text", default = 0 }}"#);
    let listed = (r#"json = { ids = "$[*].id" }"#, r#"text = ["{ids:count}", { repeat = "{ids[]}" }]"#);
    edit(&desk, &[(r#"post = "$""#, &wrapped), ("\"GET /posts\"", "\"GET /index\""), listed]);
    run(&desk, "wrapped", "--awkward-tokens --walk 60").is(0, "passed");
    edit(&desk, &[("$[*].id", "$[?match(@.id, 'a/.*') && search(@.id, '%') && @.rank < 1].id")]);
    run(&desk, "", "").is(0, "passed");
}

#[test]
fn a_reply_that_fits_no_form_is_told_with_a_reason_for_each() {
    let desk = blog();
    run(&desk, "wrapped", "")
        .is(1, "fits no output of the rig: status 200, body `{\"name\": ")
        .is(1, "has no `title`")
        .is(1, "  not Created (line 15): its status is 201")
        .is(1, "  not Listed (line 17): it answers only `List`");
    edit(&desk, &[("status = 404", "status = '4xx', has = '$.error'")]);
    run(&desk, "", "").is(1, "not NotFound (line 19): the body is not UTF-8");
    edit(&desk, &[("status = 201", "where = { '$.likes' = 1 }")]);
    run(&desk, "", "").is(1, "`$.likes` is 0, not 1");
    edit(&desk, &[("status = 204 }", "status = 200 }")]);
    run(&desk, "", "").is(1, "`DELETE /posts` expects status 200, and got status 204, no body");
}

#[test]
fn no_value_breaks_out_of_a_path_or_a_header() {
    let desk = blog();
    edit(&desk, &[("likes = 0 }", "likes = 0 }, headers = { X-Title = '{title}' }")]);
    let (_server, url) = serve(&desk, "");
    for (typed, words) in [
        ("Delete id=..", "would name another path"),
        ("Delete id=.", "would name another path"),
        ("Delete id=''", "would name another path"),
        (r#"Create title="x\r\nEvil: 1""#, "could break out"),
    ] {
        desk.write("typed", typed);
        desk.shell(&format!("$X try model.xrpt --rig rig.toml --http {url} < typed")).is(2, words);
    }
    assert!(requests(&desk).iter().all(|own| own[1] == "DELETE" && own[2] == "/posts"));
}

#[test]
fn secrets_reach_the_server_and_no_report() {
    let desk = blog();
    edit(&desk, &[("Accept = \"application/json\"", "Authorization = 'Key {env:XRPT_KEY}'")]);
    run(&desk, "", "").is(2, "the environment variable `XRPT_KEY` is not set");
    let reports = "--json r.json --junit r.xml --html r.html --trace r.jsonl --shrink";
    for (habits, status) in [("leaks", 0), ("leaks wrapped", 1), ("complains=0", 1), ("complains=165", 1)] {
        let (_server, url) = serve(&desk, habits);
        let start = |command: &str| format!("XRPT_KEY='zqjx/\"+' $X {command} model.xrpt --rig rig.toml --http {url}");
        let ran = desk.shell(&format!("{} {reports}", start("run")));
        let tried = desk.shell(&format!("printf 'Create title=x\\nList' | {}", start("try")));
        ran.is(status, "");
        let all =
            ["r.json", "r.xml", "r.html", "r.jsonl"].map(|name| desk.read(name)).concat() + &ran.text + &tried.text;
        assert!(!all.contains("zqj") && all.contains("Key {env:XRPT_KEY}"), "{all}");
        assert!(requests(&desk).iter().all(|own| own[3]["authorization"].as_str().unwrap().starts_with("Key zqjx/")));
    }
    let (_server, url) = serve(&desk, "");
    // The tester's own tokens hold this one by chance.
    desk.shell(&format!("XRPT_KEY=1 $X run model.xrpt --rig rig.toml --http {url} --json r.json")).is(0, "passed");
    desk.online("verify r.json").is(0, "passed");
    desk.shell(&format!("XRPT_KEY=$'zqjx\\nEvil: 1' $X run model.xrpt --rig rig.toml --http {url}"))
        .is(2, "holds a line end");
}

#[test]
fn try_shows_bytes_forms_and_states_and_goes_on_after_a_mistake() {
    let desk = blog();
    let (_server, url) = serve(&desk, "id=p1 wrapped");
    let attempt = |typed: &str| {
        desk.write("typed", typed);
        desk.shell(&format!("$X try model.xrpt --rig rig.toml --http {url} < typed"))
    };
    attempt("Create title='two words'\r\nhelp\n")
        .is(0, "  > POST /posts HTTP/1.1\\r\\n\n")
        .is(0, "  > {\"title\":\"two words\",\"likes\":0}\n  < HTTP/1.1 201")
        .is(0, "  * fits Created (line 15)\n  Created(id = \"p1\")  [create]\n  state main(posts = {\"p1\": {title: ")
        .is(0, "  Rate id=<token> likes=<0..1000000>");
    attempt("Craete\nRate id=p1 likes=1\nRate id=p1\nList")
        .is(2, "did you mean `Create`?")
        .is(2, "the model does not allow Rate(")
        .is(2, "`likes` of `Rate` is missing")
        .is(2, "Listed(ids = [])  [list]");
    attempt("Create title=x\nRead id=p1\nList\nreset\nList")
        .is(1, "  not Shown (line 16): ")
        .is(1, "Listed(ids = [\"p1\"])  [not judged]")
        .is(1, "Listed(ids = [])  [list]");
}
