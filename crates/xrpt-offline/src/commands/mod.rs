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

use crate::console::{self, Failure};

const EXAMPLES: &str = "\
Examples:
  xrpt-offline check model.toml
  xrpt-offline analyze model.toml --goal faults -o model.xrpt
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
    fn run<R: Send>(&self, work: impl FnOnce() -> Result<R, Failure> + Send) -> Result<R, Failure> {
        // Z3 recurses deeply on large terms.
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(self.jobs.map_or(0, usize::from)).stack_size(32 << 20).build();
        pool.map_err(|error| Failure::new(format!("cannot start threads: {error}")))?.install(work)
    }
}
