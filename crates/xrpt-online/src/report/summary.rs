//! The report as text for a person.

use xrpt_model::{Definition, Reply, printable};

use super::{Report, Verdict};
use crate::judge::{Event, Failure, Trace};
use crate::text::{clipped, counted};

const MOST_TRAPS: usize = 20;
const MOST_CANDIDATES: usize = 20;
const LAST_STEPS: usize = 12;
const LAST_STDERR_LINES: usize = 20;

/// What follows the verdict on the first line.
pub(crate) fn headline(report: &Report) -> String {
    let covered = report.traps().filter(|(_, status)| status.step().is_some()).count();
    let mut text = format!("{covered} of {} covered", counted(report.traps().count(), "trap"));
    text += &format!(" in {}", counted(report.trace.steps(), "step"));
    if report.trace.resets() > 0 {
        text += &format!(" and {}", counted(report.trace.resets(), "reset"));
    }
    text
}

/// What was tested, and how.
pub(crate) fn subject(report: &Report) -> String {
    let mut parts = vec![format!("model {}", report.spec.model.name), format!("goal {}", report.spec.goal.name)];
    parts.extend(report.shard.map(|shard| format!("shard {shard}")));
    parts.extend(report.strategy.map(|kind| format!("strategy {}", kind.name())));
    parts.extend(report.seed.map(|seed| format!("seed {seed}")));
    parts.join(", ")
}

pub(crate) fn render(report: &Report, colour: bool) -> String {
    let mut lines = Vec::new();
    lines.extend(report.stopped.iter().map(|reason| format!("  stopped: {reason}")));
    let missed = || report.traps().filter(|(_, status)| status.step().is_none());
    if report.verdict != Verdict::Failed {
        lines.extend(missed().take(MOST_TRAPS).map(|(trap, status)| {
            let reason = status.reason().map_or(String::new(), |reason| format!(": {reason}"));
            format!("  {} {}{reason}", status.name(), trap.name)
        }));
        lines.extend(and_more(missed().count(), MOST_TRAPS));
    }
    for failure in report.trace.failures() {
        lines.push(String::new());
        lines.extend(failure_lines(failure));
    }
    if report.trace.failed() && report.trace.steps() > 0 {
        lines.extend([String::new(), "The steps that led there:".into()]);
        lines.extend(last_steps(report.spec.model, &report.trace, LAST_STEPS));
    }
    if report.verdict == Verdict::Failed && !report.stderr.is_empty() {
        lines.extend([String::new(), "The end of the SUT's stderr:".into()]);
        let skipped = report.stderr.lines().count().saturating_sub(LAST_STDERR_LINES);
        lines.extend(
            report.stderr.lines().skip(skipped).map(|line| format!("  {}", clipped(&line.replace('\t', "    ")))),
        );
    }
    let first = format!("{} ({})", headline(report), subject(report));
    let body: Vec<_> = [first].iter().chain(&lines).map(|line| printable(line, false).into_owned()).collect();
    format!("{}: {}", painted(report.verdict, colour), body.join("\n"))
}

fn painted(verdict: Verdict, colour: bool) -> String {
    let code = match verdict {
        Verdict::Passed => 32,
        Verdict::Failed => 31,
        Verdict::Incomplete => 33,
    };
    if colour { format!("\x1b[1;{code}m{}\x1b[0m", verdict.name()) } else { verdict.name().into() }
}

fn and_more(count: usize, shown: usize) -> Option<String> {
    (count > shown).then(|| format!("  ... and {} more", count - shown))
}

pub(crate) fn failure_lines(failure: &Failure) -> Vec<String> {
    let Some(input) = &failure.input else {
        return vec![format!("Failed after {}, {}", counted(failure.step, "step"), failure.cause)];
    };
    let mut lines = vec![format!("Step {} failed: {}", failure.step, failure.cause)];
    lines.extend([format!("  state    {}", failure.state), format!("  sent     {input}")]);
    lines.extend(failure.allowed.iter().take(MOST_CANDIDATES).map(|reply| format!("  allowed  {reply}")));
    lines.extend(and_more(failure.allowed.len(), MOST_CANDIDATES));
    if let Some(got) = &failure.got {
        lines.push(format!("  got      {got}"));
        let candidates = failure.candidates.iter().take(MOST_CANDIDATES);
        lines.extend(candidates.map(|c| format!("  not {}: {}", c.transition, c.ruled_out_by)));
        lines.extend(and_more(failure.candidates.len(), MOST_CANDIDATES));
    }
    lines
}

/// The events up to the first failure, of which at most `most` are shown.
fn last_steps(model: &Definition, trace: &Trace, most: usize) -> Vec<String> {
    let end = trace.events(model).take_while(|event| !matches!(event, Event::Failed(..))).count() + 1;
    let mut lines = Vec::from_iter((end > most).then(|| "     ...".to_string()));
    let mut step = 0;
    for (index, event) in trace.events(model).take(end).enumerate() {
        step += u64::from(matches!(event, Event::Took(_) | Event::Failed(_, Some(_))));
        if index + most < end {
            continue;
        }
        lines.extend(match event {
            Event::Reset => Some("        reset".into()),
            Event::Took(taken) => {
                let (transition, input) = (&model.transitions[taken.transition], taken.stimulus(model));
                let reply = model.show_reply(&Reply { output: transition.output, params: taken.output });
                Some(format!("{step:>6}  {} -> {reply}  [{}]", model.show_stimulus(&input), transition.name))
            }
            Event::Failed(failure, _) => (failure.input.as_ref())
                .map(|input| format!("{step:>6}  {input} -> {}  [failed]", failure.got.as_deref().unwrap_or("?"))),
        });
    }
    lines
}
