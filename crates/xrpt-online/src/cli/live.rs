//! The commands that talk to a SUT.

use std::time::Instant;

use xrpt_plan::Options;
use xrpt_source::Source;
use xrpt_tester::Settings;

use super::args::{Live, Replay, Run, Shrinking};
use super::watch::{Watch, progress};
use crate::recorded::Stored;
use crate::report::Report;
use crate::session::part;
use crate::spec::Spec;
use crate::sut::Adapter;
use crate::sut::process::Orphanage;
use crate::target::Target;
use crate::{Error, interrupt, shrink, soak};

pub(super) fn run<'a>(spec: &'a Spec<'a>, args: &Run) -> Result<Report<'a>, Error> {
    let target = args.sut.target(spec.model)?;
    if !target.can_reset() && (!args.no_reset || args.shrinking.shrink) {
        let help = "add a [reset] table to it, or run with --no-reset and without --shrink";
        return Err(Error::with_help("the rig file does not say how to reset the SUT", help));
    }
    if args.duration.is_some() && args.no_reset && args.walk.is_none() {
        return Err(Error::with_help(
            "--duration resets between its rounds, so it cannot go with --no-reset",
            "add --walk STEPS for one unbroken walk",
        ));
    }
    let Run { strategy: kind, seed, retries, candidates, max_steps, shard, walk, .. } = *args;
    let options = Options { kind, seed, may_reset: !args.no_reset, retries, candidates };
    let settings =
        Settings { options, max_steps, shard, walk, timing: target.timing(spec.model, args.sut.virtual_time)? };
    let _orphanage = take_charge()?;
    let report = converse(spec, &target, seed, &args.live, |sut, watch| match args.duration {
        Some(duration) if walk.is_none() => soak::soak(spec, settings, duration, sut, watch),
        duration => {
            let deadline = duration.map(|duration| Instant::now() + duration);
            let (mut transcript, ending) = crate::run::run(spec, settings, deadline, sut, watch)?;
            let stderr = part(&mut transcript, sut, watch)?;
            Ok(Report { stderr, ..Report::of_run(transcript, ending, settings) })
        }
    })?;
    Ok(args.shrinking.apply(report, &target, seed, options.may_reset))
}

impl Shrinking {
    fn apply<'a>(&self, mut report: Report<'a>, target: &Target, seed: u64, may_reset: bool) -> Report<'a> {
        if self.shrink && report.trace.failed() && (report.trace.steps() > 0 || report.trace.has_happenings) {
            let _progress = progress("{spinner} {msg} ({elapsed})", "failed; shrinking, until Ctrl-C at the latest");
            let connect = || target.connect(report.spec, seed);
            report.shrunk = Some(shrink::shrink(report.spec, &report.trace, &connect, may_reset, self.shrink_time));
        }
        report
    }
}

pub(super) fn replay<'a>(spec: &'a Spec<'a>, args: &Replay) -> Result<Report<'a>, Error> {
    let (recorded, seed) = {
        let source = Source::read(&args.report).map_err(Error::one)?;
        let stored = Stored::parse(&source)?;
        (stored.shortest(spec, &source)?, args.seed.or(stored.seed).unwrap_or(Options::default().seed))
    };
    let target = args.sut.target(spec.model)?;
    // A SUT that was tested in virtual time would stand still in real time.
    let as_recorded = recorded.timing.is_virtual.then(|| target.timing(spec.model, true).ok()).flatten();
    let timing = as_recorded.map_or_else(|| target.timing(spec.model, args.sut.virtual_time), Ok)?;
    let may_reset = target.can_reset();
    if args.shrinking.shrink && !may_reset {
        return Err(Error::with_help(
            "the rig file does not say how to reset the SUT",
            "add a [reset] table to it, or leave out --shrink",
        ));
    }
    let _orphanage = take_charge()?;
    let report = converse(spec, &target, seed, &args.live, |sut, watch| {
        crate::replay::replay(spec, &recorded, may_reset, timing, sut, watch)
    })?;
    Ok(args.shrinking.apply(Report { seed: Some(seed), ..report }, &target, seed, may_reset))
}

/// From here on, signals and the SUT's processes are ours to deal with.
pub(super) fn take_charge() -> Result<Option<Orphanage>, Error> {
    interrupt::listen().map_err(|error| Error::new(format!("cannot catch signals: {error}")))?;
    Ok(Orphanage::open())
}

/// Connects for `talk`. Even after an error, the SUT gets its time to exit.
fn converse<'a>(
    spec: &Spec,
    target: &Target,
    seed: u64,
    live: &Live,
    talk: impl FnOnce(&mut dyn Adapter, &mut Watch) -> Result<Report<'a>, Error>,
) -> Result<Report<'a>, Error> {
    let mut sut = target.connect(spec, seed)?;
    let watch = Watch::new(spec.model, live.trace.as_deref());
    watch.and_then(|mut watch| talk(&mut *sut, &mut watch)).inspect_err(|_| drop(sut.finish()))
}
