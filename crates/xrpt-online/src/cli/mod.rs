//! The `xrpt-online` program.

mod args;
mod connection;
mod serve;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use xrpt_plan::Options;

use crate::report::{Report, Verdict, altwalker, json, summary};
use crate::run::{Settings, run};
use crate::spec::Loaded;
use crate::sut::process::{self, Orphanage};
use crate::{Error, interrupt, session};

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
            let _ = writeln!(io::stderr(), "{}", error.render(wants_colour(&io::stderr())));
            2
        }
    })
}

fn execute(command: Command) -> Result<Option<Verdict>, Error> {
    match command {
        Command::Run(args) => test(&args).map(Some),
        Command::Simulate { artifact, seed } => serve::serve(&Loaded::read(&artifact)?.spec(), seed).map(|()| None),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "xrpt-online", &mut script);
            let _ = io::stdout().write_all(&script);
            Ok(None)
        }
    }
}

fn test(args: &args::Run) -> Result<Verdict, Error> {
    let loaded = Loaded::read(&args.artifact)?;
    let spec = loaded.spec();
    let target = args.sut.target(spec.model)?;
    let args::Run { strategy: kind, seed, retries, candidates, max_steps, shard, .. } = *args;
    let options = Options { kind, seed, may_reset: !args.no_reset, retries, candidates };
    let settings = Settings { options, max_steps, shard, deadline: None };
    interrupt::listen().map_err(|error| Error::new(format!("cannot catch signals: {error}")))?;
    let _orphanage = Orphanage::open();
    let mut sut = target.connect(&spec, seed)?;
    let (mut judge, stopped) = run(&spec, settings, &mut *sut, &mut ()).inspect_err(|_| drop(sut.finish()))?;
    let stderr = session::part(&mut judge, &mut *sut, &mut ())?;
    let report = Report { stderr, ..Report::of_run(judge, stopped, settings) };
    let _ = writeln!(io::stdout(), "{}", summary::render(&report, wants_colour(&io::stdout())));
    if let Some(caveat) = args.reports.altwalker.as_ref().and(altwalker::caveat(&report)) {
        let _ = writeln!(io::stderr(), "warning: {caveat}");
    }
    let writers = [json::write, altwalker::write];
    for (path, write) in [&args.reports.json, &args.reports.altwalker].into_iter().zip(writers) {
        let Some(path) = path else { continue };
        let mut bytes = Vec::new();
        write(&report, &mut bytes)
            .and_then(|()| xrpt_source::write_atomically(path, &bytes))
            .map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))?;
    }
    Ok(report.verdict)
}

fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
