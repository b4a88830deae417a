//! JUnit XML: one case per trap, and one more if the run failed or ended in a way that no trap shows.

use std::collections::HashMap;
use std::io::{self, Write};
use std::time::Duration;

use super::markup::escaped;
use super::{Report, Verdict, summary};

enum Mark {
    Pass,
    Skipped(String),
    Failure { kind: &'static str, message: String, details: String },
}

fn cases<'a>(report: &'a Report) -> impl Iterator<Item = (&'a str, Duration, Mark)> {
    let incomplete = report.verdict == Verdict::Incomplete;
    let stopped = report.stopped.as_deref().unwrap_or("the run ended first");
    // The time since the last new trap goes to the first trap that a step covers.
    let ends = report.trace.gains.iter();
    let starts = [Duration::ZERO].into_iter().chain(ends.clone().map(|&(_, end)| end));
    let mut times: HashMap<_, _> = ends.zip(starts).map(|(&(step, end), start)| (step, end - start)).collect();
    let rest = report.trace.elapsed - times.values().sum::<Duration>();
    let traps = report.traps().map(move |(trap, status)| {
        let message = format!("{}: {}", status.name(), status.reason().unwrap_or(stopped));
        let mark = match status.step() {
            Some(_) => Mark::Pass,
            None if incomplete && !status.satisfies(trap.role) => {
                Mark::Failure { kind: status.name(), details: message.clone(), message }
            }
            None => Mark::Skipped(message),
        };
        (trap.name.as_str(), status.step().and_then(|step| times.remove(&step)).unwrap_or_default(), mark)
    });
    let whole = match report.trace.failures().next() {
        Some(failure) => {
            let message = summary::failure_lines(failure).into_iter().next().unwrap_or_default();
            Some(Mark::Failure { kind: "failed", message, details: summary::explanation(report).join("\n") })
        }
        None if incomplete && report.coverage.meets(report.spec.goal) => {
            Some(Mark::Failure { kind: "incomplete", message: stopped.into(), details: stopped.into() })
        }
        None => None,
    };
    traps.chain(whole.map(|mark| ("(conformance)", rest, mark)))
}

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let failures = cases(report).filter(|(.., mark)| matches!(mark, Mark::Failure { .. })).count();
    let skipped = cases(report).filter(|(.., mark)| matches!(mark, Mark::Skipped(_))).count();
    let seconds = report.trace.elapsed.as_secs_f64();
    let counts = format!(r#"tests="{}" failures="{failures}" errors="0" time="{seconds:.3}""#, cases(report).count());
    let suite = escaped(&format!("{}.{}", report.spec.model.name, report.spec.goal.name));
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<testsuites name="xrpt" {counts}>"#)?;
    writeln!(out, r#"  <testsuite name="{suite}" {counts} skipped="{skipped}">"#)?;
    for (name, time, mark) in cases(report) {
        write!(out, r#"    <testcase classname="{suite}" name="{}" time="{:.3}""#, escaped(name), time.as_secs_f64())?;
        match mark {
            Mark::Pass => writeln!(out, "/>"),
            Mark::Skipped(message) => writeln!(out, r#"><skipped message="{}"/></testcase>"#, escaped(&message)),
            Mark::Failure { kind, message, details } => {
                let (message, details) = (escaped(&message), escaped(details.trim()));
                writeln!(out, r#"><failure type="{kind}" message="{message}">{details}</failure></testcase>"#)
            }
        }?;
    }
    let summary = format!("{}: {} ({})", report.verdict.name(), summary::headline(report), summary::subject(report));
    writeln!(
        out,
        "    <system-out>{}</system-out>",
        escaped(&[vec![summary], summary::notes(report)].concat().join("\n"))
    )?;
    writeln!(out, "    <system-err>{}</system-err>", escaped(&report.stderr))?;
    writeln!(out, "  </testsuite>\n</testsuites>")
}
