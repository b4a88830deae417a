//! The report as text for a person.

use xrpt_model::{Definition, Role, Trap, counted, duration, printable};
use xrpt_tester::TrapStatus;

use super::rows::{Kind, rows};
use super::{Report, Shrunk, Verdict};
use crate::text::RULED_OUT;
use crate::transcript::{Event, Failure, Trace};

const THOROUGH: &str =
    "  Each transition once is a light test. `xrpt-offline analyze --goal thorough` finds more bugs.";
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
    if report.trace.waited > 0 {
        let kind = if report.trace.timing.is_virtual { " of virtual time" } else { "" };
        text += &format!(", waiting {}{kind}", duration(report.trace.waited));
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
        let last = if soak.rounds_passed < soak.rounds && report.verdict == Verdict::Passed {
            ", and the last may have been cut short"
        } else {
            ""
        };
        format!("soak: {} of {rounds} met the goal, in {steps}{last}; this report is of one round", soak.rounds_passed)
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
    let is_proved_extra = |(trap, status): &mut (&Trap, &TrapStatus)| {
        trap.role == Role::Optional && matches!(status, TrapStatus::Unreachable(_))
    };
    let proved = missed.extract_if(.., is_proved_extra).count();
    // What stands in the way of a pass comes first.
    missed.sort_by_key(|(trap, status)| (status.satisfies(trap.role), matches!(status, TrapStatus::Unreachable(_))));
    lines.extend(missed.iter().take(MOST_TRAPS).map(|(trap, status)| {
        let reason = status.reason().map_or(String::new(), |reason| format!(": {reason}"));
        format!("  {} {}{reason}", status.name(), trap.name)
    }));
    lines.extend(and_more(missed.len(), MOST_TRAPS));
    lines.extend(
        (proved > 0)
            .then(|| format!("  proved unreachable: {}, which the reports list", counted(proved, "optional trap"))),
    );
    let is_default = report.spec.goal.name == "transitions" && report.strategy.is_some();
    lines.extend((is_default && report.verdict == Verdict::Passed).then(|| THOROUGH.into()));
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
    } else if report.trace.failures().next().is_some_and(|failure| failure.step > 0 || report.trace.has_happenings) {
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
    let mut causes = failure.cause.split(RULED_OUT);
    let (cause, forms) = (causes.next().unwrap_or_default(), causes.map(|own| format!("  not {own}")));
    let mut lines = vec![match failure.input {
        Some(_) => format!("Step {} failed: {cause}", failure.step),
        None => format!("Failed after {}: {cause}", counted(failure.step, "step")),
    }];
    if failure.input.is_none() && failure.states.is_empty() {
        return lines.into_iter().chain(forms).collect();
    }
    let mut listed = |items: Vec<String>| {
        let more = and_more(items.len(), MOST_CANDIDATES);
        lines.extend(items.into_iter().take(MOST_CANDIDATES).chain(more));
    };
    let states = if failure.states.is_empty() { std::slice::from_ref(&failure.state) } else { &failure.states };
    listed(
        states
            .iter()
            .enumerate()
            .map(|(at, state)| format!("  {}    {state}", if at == 0 { "state" } else { "   or" }))
            .collect(),
    );
    listed(failure.input.iter().map(|input| format!("  sent     {input}")).collect());
    listed(failure.allowed.iter().map(|reply| format!("  allowed  {reply}")).collect());
    listed(failure.got.iter().map(|got| format!("  got      {got}")).collect());
    let mut reasons = Vec::new();
    for of_state in failure.candidates.chunk_by(|one, other| one.state == other.state).filter(|_| failure.got.is_some())
    {
        let indent = if of_state[0].state.is_some() { "    " } else { "  " };
        reasons.extend(of_state[0].state.iter().map(|state| format!("  in {state}:")));
        reasons.extend(of_state.iter().map(|own| format!("{indent}not {}: {}", own.transition, own.ruled_out_by)));
    }
    listed(reasons);
    listed(forms.collect());
    listed(failure.notes.iter().map(|note| format!("  {note}")).collect());
    lines
}

/// Each reply and event in `event`, which conformed, with the transitions that explain it.
pub(crate) fn effects(model: &Definition, trace: &Trace, event: &Event) -> Vec<String> {
    match event {
        Event::Took(taken) => {
            let reply = trace.tokens.show(model, |show| show.reply(&taken.reply(model)));
            vec![format!("{reply}  [{}]", model.transitions[taken.transition].name)]
        }
        Event::Saw(happening) => {
            Vec::from_iter(rows(happening).iter().filter(|row| row.kind != Kind::Wait).map(|row| {
                format!(
                    "{}{}  [{}]",
                    if row.kind == Kind::Event { "event " } else { "" },
                    row.effect,
                    row.explained_by(model)
                )
            }))
        }
        Event::Reset(_) | Event::Failed(..) => Vec::new(),
    }
}

/// The events up to the first failure, of which at most `most` are shown.
fn last_steps(model: &Definition, trace: &Trace, most: usize) -> Vec<String> {
    let before = trace.events(model).take_while(|event| !matches!(event, Event::Failed(..))).count();
    let has_own_line = matches!(trace.events(model).nth(before), Some(Event::Failed(_, Some(_))));
    let end = before + usize::from(has_own_line || !trace.has_happenings);
    let mut lines = Vec::from_iter((end > most).then(|| "     ...".to_string()));
    let (mut step, time) =
        (0, |moment| if model.is_timed() { format!("{:>8}  ", duration(moment)) } else { String::new() });
    for (index, event) in trace.events(model).take(end).enumerate() {
        let is_input = matches!(&event, Event::Saw(own) if own.input.is_some());
        step += u64::from(is_input || matches!(event, Event::Took(_) | Event::Failed(_, Some(_))));
        if index + most < end {
            continue;
        }
        match event {
            Event::Reset(span) => lines.push(format!("        {}reset", time(span.to))),
            Event::Took(taken) => {
                let (input, reply) = trace
                    .tokens
                    .show(model, |show| (show.stimulus(&taken.stimulus(model)), show.reply(&taken.reply(model))));
                lines.push(format!("{step:>6}  {input} -> {reply}  [{}]", model.transitions[taken.transition].name));
            }
            Event::Saw(happening) => lines.extend(rows(&happening).into_iter().map(|row| {
                let unexplained = if index + 1 == before { "failed" } else { "not judged" };
                let by = Some(row.explained_by(model)).filter(|by| !by.is_empty()).unwrap_or(unexplained.into());
                match row.kind {
                    Kind::Input => format!("{step:>6}  {}{} -> {}  [{by}]", time(row.at[0]), row.cause, row.effect),
                    Kind::Wait => format!("        {}{}", time(row.at[0]), row.cause),
                    Kind::Event => format!("        {}event {}  [{by}]", time(row.at[1]), row.effect),
                }
            })),
            Event::Failed(failure, _) => lines.extend(
                (failure.input.as_ref())
                    .map(|input| format!("{step:>6}  {input} -> {}  [failed]", failure.got.as_deref().unwrap_or("?"))),
            ),
        }
    }
    lines
}
