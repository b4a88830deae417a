//! The `xrpt-online` program.

mod args;
mod connection;
mod console;
mod live;
mod outputs;
mod serve;
mod terminal;
mod typed;
mod waivers;
mod watch;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use args::{Cli, Command, Connection, Reports};
use clap::{CommandFactory, Parser};
use xrpt_source::Source;

use crate::report::{Report, Verdict};
use crate::spec::{Loaded, Spec};
use crate::sut::process;
use crate::tokens::Style;
use crate::{Error, interface, recorded};

/// The body of the program's `main`. Not part of the API.
#[doc(hidden)]
pub fn command_line() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|first| first == process::WARDEN) {
        process::act_as_warden();
    }
    ExitCode::from(match execute(Cli::parse().command) {
        Ok(None | Some(Verdict::Passed)) => 0,
        Ok(Some(Verdict::Failed)) => 1,
        Ok(Some(Verdict::Incomplete)) => 3,
        Err(error) => {
            terminal::complain(&error);
            2
        }
    })
}

fn execute(command: Command) -> Result<Option<Verdict>, Error> {
    match command {
        Command::Run(args) => {
            args.reports.check([&args.artifact].into_iter().chain(&args.sut.rig), args.live.trace.as_ref())?;
            judged(&args.artifact, &args.reports, Some(&args.sut), |spec| live::run(spec, &args))
        }
        Command::Replay(args) => {
            let inputs = [&args.artifact, &args.report].into_iter().chain(&args.sut.rig);
            args.reports.check(inputs, args.live.trace.as_ref())?;
            judged(&args.artifact, &args.reports, Some(&args.sut), |spec| live::replay(spec, &args))
        }
        Command::Try { artifact, sut } => console::converse(&Loaded::read(&artifact)?.spec(), &sut).map(Some),
        Command::Verify { artifact, log, timeout, reports } => {
            reports.check([&artifact, &log], None)?;
            judged(&artifact, &reports, None, |spec| {
                let source = Source::read(&log).map_err(Error::one)?;
                terminal::warn(source.encoding_warning().as_slice());
                recorded::verify(spec, &source, timeout)
            })
        }
        Command::Merge { artifact, shards, reports } => {
            reports.check(shards.iter().chain([&artifact]), None)?;
            judged(&artifact, &reports, None, |spec| recorded::merge(spec, &shards))
        }
        Command::Simulate { artifact, seed, virtual_time } => {
            serve::serve(&Loaded::read(&artifact)?.spec(), seed, virtual_time).map(|()| None)
        }
        Command::Interface { artifact } => {
            let _ = writeln!(io::stdout(), "{}", interface::describe(Loaded::read(&artifact)?.spec().model, false));
            Ok(None)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "xrpt-online", &mut script);
            let _ = io::stdout().write_all(&script);
            Ok(None)
        }
    }
}

/// Loads the artifact for `test`, and hands out the report that comes of it.
fn judged(
    artifact: &Path,
    reports: &Reports,
    sut: Option<&Connection>,
    test: impl for<'a> FnOnce(&'a Spec<'a>) -> Result<Report<'a>, Error>,
) -> Result<Option<Verdict>, Error> {
    let loaded = Loaded::read(artifact)?;
    terminal::warn(loaded.warning().as_slice());
    let mut spec = loaded.spec();
    spec.waivers = reports.waivers.read(&spec)?;
    if sut.is_some_and(|sut| sut.awkward_tokens) {
        spec.token_style = Style::Awkward;
    }
    let report = test(&spec)?;
    terminal::announce(&report);
    reports.write(&report).map(|()| Some(report.verdict))
}
