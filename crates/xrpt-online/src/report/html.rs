//! The HTML report: one file, whose scripts draw the page from the data embedded in it.

use std::io::{self, Write};

use serde_json::{Value as Json, json};
use xrpt_model::data::Field;
use xrpt_model::{Definition, Expr, LocationId, Show, Transition, TransitionId, duration, printable};

use super::markup::escaped;
use super::{Report, summary};
use crate::transcript::{Event, Trace, Transcript};

const STYLE: &str = include_str!("page/style.css");
const BODY: &str = include_str!("page/body.html");
const SCRIPTS: [&str; 6] = [
    include_str!("page/dom.js"),
    include_str!("page/layout.js"),
    include_str!("page/graph.js"),
    include_str!("page/chart.js"),
    include_str!("page/timeline.js"),
    include_str!("page/main.js"),
];

/// What stands in a row of the trace in place of a transition's index.
const RESET: i8 = -1;
const FAILED: i8 = -2;
/// A wait, or something that several transitions or none explain.
const OTHER: i8 = -4;
const MOST_STATES: usize = 40;

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let (model, verdict) = (report.spec.model, report.verdict.name());
    let [name, headline, subject] =
        [model.name.clone(), summary::headline(report), summary::subject(report)].map(|text| escaped(&text));
    writeln!(out, r#"<!doctype html><html lang="en"><meta charset="utf-8">"#)?;
    writeln!(out, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
    let policy = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
    writeln!(out, r#"<meta http-equiv="Content-Security-Policy" content="{policy}">"#)?;
    writeln!(out, "<title>{verdict}: {name}</title>\n<style>\n{STYLE}</style>")?;
    writeln!(out, r#"<header><b id="verdict" class="{verdict}">{verdict}</b><h1>{headline}</h1><p>{subject}</p>"#)?;
    for note in summary::notes(report).into_iter().chain(report.shrunk.as_ref().map(summary::shrunk_line)) {
        writeln!(out, r#"<p class="note">{}</p>"#, escaped(&note))?;
    }
    write!(out, "</header>\n{BODY}")?;
    embed("model", [describe(report)].into_iter(), out)?;
    embed("transitions", model.transition_ids().map(|id| transition(model, id)), out)?;
    let traps = report.traps().map(|(trap, status)| {
        let transitions: Vec<_> = trap.triggers.iter().map(|trigger| trigger.transition.index()).collect();
        json!([shown(&trap.name), status.name(), status.step(), status.reason().map(shown), transitions])
    });
    embed("traps", traps, out)?;
    embed("trace", all_rows(report, &report.trace), out)?;
    embed("shrunk", report.shrunk.iter().flat_map(|shrunk| all_rows(report, &shrunk.trace)), out)?;
    writeln!(out, "<script>\n\"use strict\";\n{}</script></html>", SCRIPTS.concat())
}

/// A JSON list as an element. No `<` is left in it, so nothing in it can end the element.
fn embed(name: &str, items: impl Iterator<Item = Json>, out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#"<script type="application/json" id="data-{name}">["#)?;
    for (index, item) in items.enumerate() {
        writeln!(out, "{}{}", if index == 0 { "" } else { "," }, item.to_string().replace('<', "\\u003c"))?;
    }
    writeln!(out, "]</script>")
}

fn shown(text: &str) -> String {
    printable(text, false).into()
}

/// Values are text throughout, since JavaScript's numbers cannot hold 64 bits.
fn describe(report: &Report) -> Json {
    let model = report.spec.model;
    let (fields, start) = (model.declared_variables(), model.initial_state().values);
    let variables = fields.iter().map(|field| json!([shown(&field.name), parts(model.show(), field, &start)]));
    json!({
        "locations": model.locations.iter().map(|name| shown(name)).collect::<Vec<_>>(),
        "initial": model.initial.index(),
        "variables": variables.collect::<Vec<_>>(),
        "stderr": printable(&report.stderr.replace('\t', "    "), true),
    })
}

/// A value as text. That of a record or a collection is a list: its brackets, and then its parts, so that the page can
/// mark those that have changed.
fn parts(show: Show, field: &Field, values: &[i64]) -> Json {
    let cells = &values[field.cells.clone()];
    let Some((brackets, parts)) = show.parts(&field.shape, cells) else {
        return json!(shown(&show.value(&field.shape, cells)));
    };
    brackets.iter().map(char::to_string).chain(parts).map(|part| shown(&part)).collect()
}

fn transition(model: &Definition, id: TransitionId) -> Json {
    let Transition { name, from, to, input, guard, output, .. } = &model.transitions[id];
    let guard =
        if *guard == Expr::TRUE { String::new() } else { format!(" [{}]", model.printer(Some(id)).print(guard)) };
    let input = if model.no_input() == Some(*input) { "(by itself)" } else { &model.inputs[*input].name };
    let output = output.map_or("no output", |output| &model.outputs[output].name);
    let (from, to) = (Vec::from_iter(from.iter().map(|source| source.index())), to.map(LocationId::index));
    json!({ "name": shown(name), "from": from, "to": to, "text": shown(&format!("{input}{guard} / {output}")) })
}

fn all_rows<'a>(report: &'a Report, trace: &'a Trace) -> Box<dyn Iterator<Item = Json> + 'a> {
    if trace.has_happenings {
        Box::new(rows_with_states(report, trace).into_iter())
    } else {
        Box::new(rows(report.spec.model, trace))
    }
}

/// As `rows`, with no variables, and last what was seen: its kind, its time, and the states that are possible after it.
fn rows_with_states(report: &Report, trace: &Trace) -> Vec<Json> {
    let (model, mut all) = (report.spec.model, Vec::<Json>::new());
    Transcript::retrace(report.spec, trace, |event, after| {
        let (location, mut states) = (after.tester.state().location.index(), after.show_states());
        let count = states.len();
        states.truncate(MOST_STATES);
        let states = Vec::from_iter(states.iter().map(|state| shown(state)));
        let mut add = |transition: Json, cause: Option<&str>, effect: Option<&str>, mut seen: Json| {
            (seen["states"], seen["count"]) = (json!(states), json!(count));
            all.push(json!([transition, location, cause.map(shown), effect.map(shown), [], null, seen]));
        };
        match event {
            Event::Reset(_) => add(json!(RESET), None, None, json!({})),
            Event::Took(taken) => {
                let (input, reply) = trace
                    .tokens
                    .show(model, |show| (show.stimulus(&taken.stimulus(model)), show.reply(&taken.reply(model))));
                let seen = json!({ "kind": "input", "by": shown(&model.transitions[taken.transition].name), "on": [taken.transition.index()] });
                add(json!(taken.transition.index()), Some(&input), Some(&reply), seen);
            }
            Event::Saw(happening) => {
                for row in super::rows::rows(happening) {
                    let (kind, when) =
                        [("input", row.at[0]), ("wait", row.at[0]), ("event", row.at[1])][row.kind as usize];
                    let (at, by) = (model.is_timed().then_some(row.at), shown(&row.explained_by(model)));
                    let seen =
                        json!({ "kind": kind, "at": at, "when": duration(when), "by": by, "on": row.transitions });
                    let transition = if let [only] = row.transitions[..] { json!(only) } else { json!(OTHER) };
                    add(transition, Some(&row.cause[..]).filter(|own| !own.is_empty()), Some(&row.effect), seen);
                }
            }
            Event::Failed(failure, _) => {
                if failure.states.is_empty() {
                    add(json!(FAILED), None, None, json!({}));
                }
                let lines = Vec::from_iter(summary::failure_lines(failure).iter().map(|line| shown(line)));
                all.last_mut().into_iter().for_each(|last| last[5] = json!(lines));
            }
        }
    });
    all
}

/// Per event: transition, location after it, input, reply, the variables that changed, and a failure's lines.
fn rows<'a>(model: &'a Definition, trace: &'a Trace) -> impl Iterator<Item = Json> {
    let (mut before, fields) = (model.initial_state(), model.declared_variables());
    trace.walk(model).map(move |(event, after)| {
        let changed = fields
            .iter()
            .enumerate()
            .filter(|(_, own)| after.values[own.cells.clone()] != before.values[own.cells.clone()]);
        let changes: Vec<_> = trace
            .tokens
            .show(model, |show| changed.map(|(index, own)| (index, parts(show, own, &after.values))).collect());
        let row = match event {
            Event::Saw(_) => Json::Null,
            Event::Reset(_) => json!([RESET, after.location.index(), null, null, changes]),
            Event::Took(taken) => {
                let (input, reply) = trace
                    .tokens
                    .show(model, |show| (show.stimulus(&taken.stimulus(model)), show.reply(&taken.reply(model))));
                json!([taken.transition.index(), after.location.index(), shown(&input), shown(&reply), changes])
            }
            Event::Failed(failure, _) => {
                let lines: Vec<_> = summary::failure_lines(failure).iter().map(|line| shown(line)).collect();
                let [input, got] = [&failure.input, &failure.got].map(|text| text.as_deref().map(shown));
                json!([FAILED, after.location.index(), input, got, changes, lines])
            }
        };
        before = after;
        row
    })
}
