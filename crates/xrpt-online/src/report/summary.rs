//! The report as text for a person.

use xrpt_model::{Definition, counted, printable};
use xrpt_tester::TrapStatus;

use super::{Report, Shrunk, Verdict};
use crate::transcript::{Event, Failure, Trace};

const MOST_TRAPS: usize = 20;
const MOST_CANDIDATES: usize = 20;
const LAST_STEPS: usize = 12;
const LAST_SHRUNK_STEPS: usize = 40;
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

/// Remarks on the test as a whole.
pub(crate) fn notes(report: &Report) -> Vec<String> {
    let stopped = report.stopped.iter().map(|reason| format!("stopped: {reason}"));
    let soak = report.soak.map(|soak| {
        let (rounds, steps) = (counted(soak.rounds, "round"), counted(soak.steps, "step"));
        format!("soak: {} of {rounds} met the goal, in {steps}; this report is of one round", soak.rounds_passed)
    });
    let shards = report.shards.iter().map(|part| {
        format!(
            "shard {}: {} in {}, from step {}",
            part.shard,
            part.verdict,
            counted(part.steps, "step"),
            part.steps_before + 1
        )
    });
    let walk = report.walk_cut_short.iter().map(|reason| format!("the walk ended early: {reason}"));
    let waived = Some(report.waived())
        .filter(|&count| count > 0)
        .map(|count| format!("waived: {}, not tested", counted(count, "trap")));
    stopped.chain(walk).chain(waived).chain(soak).chain(shards).collect()
}

pub(crate) fn render(report: &Report, colour: bool) -> String {
    let mut lines = vec![format!("{} ({})", headline(report), subject(report))];
    lines.extend(notes(report).iter().map(|note| format!("  {note}")));
    // A replay passes without covering the goal, and a failure matters more than what it left uncovered.
    let listed = |status: &TrapStatus| match status {
        TrapStatus::Covered(_) => false,
        TrapStatus::Uncovered => report.verdict == Verdict::Incomplete,
        _ => report.verdict != Verdict::Failed,
    };
    let mut missed: Vec<_> = report.traps().filter(|(_, status)| listed(status)).collect();
    // What stands in the way of a pass comes first.
    missed.sort_by_key(|(trap, status)| (status.satisfies(trap.role), matches!(status, TrapStatus::Unreachable(_))));
    lines.extend(missed.iter().take(MOST_TRAPS).map(|(trap, status)| {
        let reason = status.reason().map_or(String::new(), |reason| format!(": {reason}"));
        format!("  {} {}{reason}", status.name(), trap.name)
    }));
    lines.extend(and_more(missed.len(), MOST_TRAPS));
    lines.extend(explanation(report));
    let lines: Vec<_> = lines.iter().map(|line| printable(line, false)).collect();
    format!("{}: {}", painted(report.verdict, colour), lines.join("\n"))
}

/// Paragraphs on the failure, if there is one, each after an empty line.
pub(crate) fn explanation(report: &Report) -> Vec<String> {
    let (model, mut lines) = (report.spec.model, Vec::new());
    let mut paragraph = |text: Vec<String>| lines.extend([String::new()].into_iter().chain(text));
    report.trace.failures().map(failure_lines).for_each(&mut paragraph);
    if let Some(shrunk) = &report.shrunk {
        paragraph(
            [vec![format!("{}:", shrunk_line(shrunk))], last_steps(model, &shrunk.trace, LAST_SHRUNK_STEPS)].concat(),
        );
        let facts = |f: &Failure| (f.cause.clone(), f.state.clone(), f.input.clone(), f.got.clone());
        let news = shrunk.trace.failures().filter(|new| report.trace.failures().all(|old| facts(old) != facts(new)));
        news.map(failure_lines).for_each(&mut paragraph);
    } else if report.trace.failures().next().is_some_and(|failure| failure.step > 0) {
        paragraph([vec!["The steps that led there:".into()], last_steps(model, &report.trace, LAST_STEPS)].concat());
    }
    if report.trace.failed() && !report.stderr.is_empty() {
        let skipped = report.stderr.lines().count().saturating_sub(LAST_STDERR_LINES);
        let tail = report.stderr.lines().skip(skipped).map(|line| format!("  {}", line.replace('\t', "    ")));
        paragraph(["The end of the SUT's stderr:".into()].into_iter().chain(tail).collect());
    }
    lines
}

pub(crate) fn shrunk_line(shrunk: &Shrunk) -> String {
    let (steps, runs) = (counted(shrunk.trace.steps(), "step"), counted(shrunk.reproduced.runs, "run"));
    match shrunk.reproduced.runs {
        0 => format!("Shrunk to {steps}, which were not run again"),
        _ => format!("Shrunk to {steps}, and reproduced in {} of {runs}", shrunk.reproduced.failures),
    }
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
        return vec![format!("Failed after {}: {}", counted(failure.step, "step"), failure.cause)];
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
                let (input, reply) = trace
                    .tokens
                    .show(model, |show| (show.stimulus(&taken.stimulus(model)), show.reply(&taken.reply(model))));
                Some(format!("{step:>6}  {input} -> {reply}  [{}]", model.transitions[taken.transition].name))
            }
            Event::Failed(failure, _) => (failure.input.as_ref())
                .map(|input| format!("{step:>6}  {input} -> {}  [failed]", failure.got.as_deref().unwrap_or("?"))),
        });
    }
    lines
}
