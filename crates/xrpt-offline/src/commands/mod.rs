//! The command line. Each command has its own file.

mod analyze;
mod check;
mod convert;
mod draw;
mod inspect;
mod merge;
mod mutate;
mod new;
mod summary;

use clap::CommandFactory;
use xrpt_analyser::GoalSpec;
use xrpt_formats::Loaded;
use xrpt_limits::Limits;

use crate::console::{self, Failure};

const EXAMPLES: &str = "\
Examples:
  xrpt-offline check model.toml
  xrpt-offline analyze model.toml --goal thorough -o model.xrpt
  xrpt-offline inspect model.xrpt

The exit code is 0, or 2 if the command could not do its job.";

/// Analyses a model once, so that xrpt-online can test a system from the result
#[derive(clap::Parser)]
#[command(name = "xrpt-offline", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    New(new::Args),
    Check(check::Args),
    Analyze(analyze::Args),
    Merge(merge::Args),
    Inspect(inspect::Args),
    Mutate(mutate::Args),
    Convert(convert::Args),
    Draw(draw::Args),
    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(xrpt-offline completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Cli {
    pub(crate) fn run(self) -> Result<(), Failure> {
        match self.command {
            Command::New(args) => args.run(),
            Command::Analyze(args) => args.run(),
            Command::Check(args) => args.run(),
            Command::Merge(args) => args.run(),
            Command::Mutate(args) => args.run(),
            Command::Inspect(args) => args.run(),
            Command::Convert(args) => args.run(),
            Command::Draw(args) => args.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "xrpt-offline", &mut script);
                console::emit(&script)
            }
        }
    }
}

#[derive(clap::Args)]
struct Jobs {
    /// Threads to use [default: one per core]. The result does not depend on it
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

impl Jobs {
    fn limits(&self) -> Limits {
        Limits { threads: self.jobs.map(usize::from), ..Limits::DEFAULT }
    }
}

#[derive(clap::Args)]
struct GoalArgs {
    /// A goal of the model, or a built-in one: transitions, locations, requirements, pairs, boundaries,
    /// conditions, faults, thorough. Repeat it to combine goals
    #[arg(long = "goal", value_name = "NAME", default_value = "transitions")]
    names: Vec<String>,
    /// For `faults` on a deterministic model without variables: how many states the SUT may have beyond the model's
    #[arg(long, value_name = "N", default_value_t = 0)]
    extra_states: u8,
}

impl GoalArgs {
    fn spec<'a>(&'a self, loaded: &'a Loaded) -> GoalSpec<'a> {
        GoalSpec { names: &self.names, written: &loaded.goals, extra_states: self.extra_states, shard: None }
    }
}
