//! The JSON report. Each trap and each step has a line of its own.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::json;
use xrpt_model::Definition;
use xrpt_tester::TrapStatus;

use super::Report;
use super::entry::Entry;
use crate::transcript::{Event, Trace};

#[derive(Serialize)]
struct TrapEntry<'a> {
    name: &'a str,
    status: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    step: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    waived: bool,
}

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let spec = report.spec;
    let head = [
        ("verdict", json!(report.verdict.name())),
        ("seed", json!(report.seed)),
        ("steps", json!(report.trace.steps())),
        ("resets", json!(report.trace.resets())),
        ("model", json!(spec.model.name)),
        ("goal", json!(spec.goal.name)),
        ("artifact", json!(spec.fingerprint)),
        ("strategy", json!(report.strategy.map(|kind| kind.name()))),
        ("shard", json!(report.shard.map(|shard| shard.to_string()))),
        ("stopped", json!(report.stopped)),
        ("walk_cut_short", json!(report.walk_cut_short)),
        ("waived", json!(report.waived())),
        ("failure", json!(report.trace.failures().next())),
        ("stderr", json!(report.stderr)),
        ("reproduced", json!(report.shrunk.as_ref().map(|shrunk| shrunk.reproduced))),
        ("soak", json!(report.soak)),
        ("shards", json!(report.shards)),
    ];
    writeln!(out, "{{")?;
    let time = spec.model.is_timed().then(|| ("time", time(report)));
    head.iter().chain(&time).try_for_each(|(key, value)| writeln!(out, "  \"{key}\": {value},"))?;
    write!(out, "  \"traps\": ")?;
    let traps = report.traps().map(|(trap, status)| TrapEntry {
        name: &trap.name,
        status: status.name(),
        step: status.step(),
        reason: status.reason(),
        waived: matches!(status, TrapStatus::Waived(_)),
    });
    write_list(traps, out)?;
    write!(out, ",\n  \"trace\": ")?;
    write_trace(spec.model, &report.trace, out)?;
    write!(out, ",\n  \"step_times\": ")?;
    write_list(report.trace.times().map(|[decision, reply]| json!({ "decision": decision, "reply": reply })), out)?;
    write!(out, ",\n  \"shrunk\": ")?;
    match &report.shrunk {
        Some(shrunk) => write_trace(spec.model, &shrunk.trace, out)?,
        None => write!(out, "null")?,
    }
    writeln!(out, "\n}}")
}

/// All that it takes to judge the time stamps again.
fn time(Report { trace, shrunk, .. }: &Report) -> serde_json::Value {
    let opening = |trace: &Trace| [trace.opening.from, trace.opening.to];
    match trace.timing.is_virtual {
        true => json!({ "virtual": true, "waited": trace.waited }),
        false => json!({
            "virtual": false,
            "waited": trace.waited,
            "timeout": trace.timing.slack,
            "opening": opening(trace),
            "shrunk_opening": shrunk.as_ref().map(|own| opening(&own.trace)),
        }),
    }
}

fn write_trace(model: &Definition, trace: &Trace, out: &mut dyn Write) -> io::Result<()> {
    let steps_and_resets = trace.events(model).filter(|event| !matches!(event, Event::Failed(_, None)));
    write_list(steps_and_resets.flat_map(|event| Entry::all_of(model, trace, &event)), out)
}

fn write_list(items: impl Iterator<Item = impl Serialize>, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "[")?;
    for (index, item) in items.enumerate() {
        write!(out, "{}\n    ", if index == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *out, &item)?;
    }
    write!(out, "\n  ]")
}
