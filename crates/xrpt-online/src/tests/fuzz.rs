//! Damaged copies of good input: each parser either refuses one or reads it, and never panics.

use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_source::{Source, render};
use xrpt_tester::Settings;

use super::{analysed, repository_file};
use crate::recorded::verify;
use crate::report::entry::Entry;
use crate::report::{Report, Verdict, html, json, junit, summary};
use crate::rig::{Protocol, Rig};
use crate::run::run;
use crate::sut::http::Response;
use crate::sut::{Simulator, Tap, protocol};
use crate::tokens::Tokens;
use crate::{Message, rig, typing};

const SPLINTERS: [&str; 24] = [
    "{",
    "}",
    "[",
    "]",
    "\"",
    "'",
    ":",
    ",",
    "\n",
    "\r",
    "\\",
    "null",
    "true",
    "-",
    "0",
    "1e999",
    "1.0",
    "é",
    "\u{feff}",
    "99999999999999999999",
    "{_}",
    "(?<n>",
    "{\"reset\":true}\n",
    "\\ud800",
];

fn damaged(text: &str, count: u64) -> impl Iterator<Item = String> {
    (0..count).map(move |seed| {
        let (mut rng, mut text) = (ChaCha8Rng::seed_from_u64(seed), text.to_string());
        for _ in 0..rng.random_range(1..4) {
            let start = text.floor_char_boundary(rng.random_range(0..=text.len()));
            let end = text.ceil_char_boundary((start + rng.random_range(0..12)).min(text.len()));
            let splinter = SPLINTERS[rng.random_range(0..SPLINTERS.len())];
            match rng.random_range(0..12) {
                0 => text.truncate(start),
                1 => text.insert_str(start, &splinter.repeat(2000)),
                2..5 => text.insert_str(start, &text.clone()[start..end]),
                5..8 => text.replace_range(start..end, ""),
                _ => text.replace_range(start..end, splinter),
            }
        }
        text
    })
}

#[test]
fn rig_files() {
    for server in ["redis", "beanstalkd", "nats", "etcd"] {
        let (model, _) =
            xrpt_testkit::load(&repository_file(&format!("fixtures/servers/{server}.toml")), "transitions");
        let mut accepted = 0;
        for text in damaged(&repository_file(&format!("fixtures/servers/{server}.rig.toml")), 1500) {
            match rig::load(&Source::new("rig.toml", &text), Path::new("/"), &model, false) {
                Err(errors) => assert!(render(&errors, false).starts_with("error"), "{text}"),
                Ok((Rig { protocol: Protocol::Lines(rig), .. }, _)) => {
                    accepted += 1;
                    let mut sent = rig.inputs.values().flat_map(|own| own.fill(&Message::new("")).unwrap().1);
                    assert!(sent.all(|line| !line.contains(['\r', '\n'])), "{text}");
                    for form in &rig.forms {
                        let output = super::rigs::reading(form, ":99999999999999999999").ok();
                        assert!(output.is_none_or(|own| own.is_some() == form.has_output()));
                    }
                }
                Ok((Rig { protocol: Protocol::Http(rig), .. }, _)) => {
                    accepted += 1;
                    let base = "http://h".parse().unwrap();
                    let mut sent = rig.inputs.values().filter_map(|own| own.fill(&base, &Message::new("")).ok());
                    assert!(sent.all(|own| own.target.bytes().all(|byte| byte.is_ascii_graphic())), "{text}");
                    for body in damaged(r#"{"header": {"revision": "2"}, "kvs": [{"value": "eA=="}]}"#, 5) {
                        let response =
                            Response { status: 200, headers: Default::default(), body: body.into(), is_reusable: true };
                        let read = rig.read("Range", &response, &Tap::default());
                        assert!(read.err().is_none_or(|cause| cause.contains("status 200")), "{text}");
                    }
                }
            }
        }
        assert!(accepted > 20, "{accepted}");
    }
}

#[test]
fn replies() {
    let (model, _) = xrpt_testkit::load(&xrpt_testkit::fixture("courier"), "transitions");
    let mut accepted = 0;
    for text in damaged(r#"{"output": "Booked", "params": {"number": 7}, "note": [1, {"a": null}]}"#, 10_000) {
        let reply = protocol::read_output(&text)
            .and_then(|output| typing::reply(&model, &mut Tokens::default(), output.as_ref()));
        // Whatever is accepted means the same to a general JSON parser.
        if let (Ok(reply), Ok(json)) = (reply, serde_json::from_str::<serde_json::Value>(protocol::trimmed(&text))) {
            accepted += 1;
            assert_eq!(
                json["output"].as_str(),
                reply.output.map(|output| model.outputs[output].name.as_str()),
                "{text}"
            );
            assert_eq!(json["params"]["number"].as_i64(), reply.params.first().copied(), "{text}");
        }
        assert!(protocol::read_request(&text).is_err() && protocol::read_reset(&text).is_err(), "{text}");
    }
    assert!(accepted > 100, "{accepted}");
}

#[test]
fn logs_and_reports() {
    damage_logs("courier", 2000);
}

#[test]
fn logs_and_reports_with_waits_and_events() {
    damage_logs("broker", 500);
}

fn damage_logs(model: &str, count: u64) {
    let loaded = analysed(&xrpt_testkit::fixture(model));
    let spec = loaded.spec();
    let (transcript, _) = run(&spec, Settings::default(), None, &mut Simulator::new(&spec, 1), &mut ()).unwrap();
    let entries =
        transcript.trace.events(spec.model).flat_map(|event| Entry::all_of(spec.model, &transcript.trace, &event));
    let log: String = entries.map(|entry| serde_json::to_string(&entry).unwrap() + "\n").collect();
    let mut report = Vec::new();
    json::write(&Report::new(transcript, None), &mut report).unwrap();
    for whole in [log, String::from_utf8(report).unwrap()] {
        assert_eq!(verify(&spec, &Source::new("log", &whole), None).unwrap().verdict, Verdict::Passed);
        for text in damaged(&whole, count) {
            match verify(&spec, &Source::new("log", &text), None) {
                Err(error) => assert!(error.to_string().starts_with("error"), "{text}"),
                Ok(report) => {
                    assert!(summary::render(&report, false).starts_with(report.verdict.name()));
                    [json::write, junit::write, html::write]
                        .iter()
                        .for_each(|write| write(&report, &mut Vec::new()).unwrap());
                }
            }
        }
    }
}
