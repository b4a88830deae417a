//! Runs the test over and over with fresh seeds. At most two rounds are in memory.

use std::time::{Duration, Instant};
use xrpt_tester::Settings;

use crate::report::{Report, Soak, Verdict};
use crate::run::run;
use crate::session::{Watcher, part};
use crate::spec::Spec;
use crate::sut::Adapter;
use crate::{Error, interrupt};

/// Reports the round that failed, or else the last that met the goal, or else the last.
pub(crate) fn soak<'a>(
    spec: &'a Spec<'a>,
    mut settings: Settings,
    duration: Duration,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<Report<'a>, Error> {
    let deadline = Instant::now() + duration;

    let (mut totals, mut passed) = (Soak::default(), None);
    loop {
        let (mut transcript, stopped) = run(spec, settings, Some(deadline), sut, watcher)?;
        let last = transcript.trace.failed() || interrupt::requested() || Instant::now() >= deadline;
        let stderr = if last { part(&mut transcript, sut, watcher)? } else { String::new() };
        let round = Report::of_run(transcript, stopped, settings);
        totals.rounds += 1;
        totals.rounds_passed += u64::from(round.verdict == Verdict::Passed);
        totals.steps += round.trace.steps();
        if last {
            let shown = passed.filter(|_| round.verdict == Verdict::Incomplete).unwrap_or(round);
            return Ok(Report { stderr, soak: Some(totals), ..shown });
        }
        if round.verdict == Verdict::Passed {
            passed = Some(round);
        }
        settings.options.seed = settings.options.seed.wrapping_add(1);
    }
}
