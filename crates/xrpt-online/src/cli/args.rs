//! The command line.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use xrpt_artifact::Shard;
use xrpt_plan::{Kind, Options};

use crate::text;

/// Tests a running system (the SUT) against a model that `xrpt-offline analyze` has turned into an artifact.
#[derive(Parser)]
#[command(
    name = "xrpt-online",
    version,
    after_help = "\
Examples:
  xrpt-online run door.xrpt --simulate
  xrpt-online run door.xrpt --json report.json -- python3 door.py

Exit status: 0 passed, 1 failed, 2 the test could not run, 3 incomplete."
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Test a SUT until the goal is met
    #[command(after_help = "\
Examples:
  xrpt-online run door.xrpt --simulate
  xrpt-online run door.xrpt --shrink --json report.json --html report.html -- python3 door.py
  xrpt-online run redis.xrpt --rig redis.rig.toml --tcp 127.0.0.1:6379
  xrpt-online run door.xrpt --strategy random --duration 3600 --http http://127.0.0.1:8080/

Exit status: 0 passed, 1 failed, 2 the test could not run, 3 incomplete.")]
    Run(Box<Run>),
    /// Send the inputs of a report again, the shrunk ones if it has them
    #[command(after_help = "\
Example:
  xrpt-online replay door.xrpt report.json -- python3 door.py

Exit status: 0 the fault is gone, 1 it is there, 2 the replay could not run, 3 the SUT legally went another way.")]
    Replay(Box<Replay>),
    /// Send inputs that you type, and see the bytes, the form that fits and the model's state
    #[command(after_help = "\
Example:
  xrpt-online try blog.xrpt --rig blog.rig.toml

Type an input as in `Create title=Hello`, or `help`.
Exit status: 0 every reply conformed, 1 one did not, 2 a line was not understood or the SUT cannot be reached.")]
    Try {
        /// The analysed model
        artifact: PathBuf,
        #[command(flatten)]
        sut: Box<Connection>,
    },
    /// Judge a recorded log, with no SUT
    #[command(after_help = "Example:\n  xrpt-online verify door.xrpt trace.jsonl --html report.html")]
    Verify {
        /// The analysed model
        artifact: PathBuf,
        /// A file written by --trace or --json, or the protocol's messages, one to a line
        log: PathBuf,
        /// In real time, how long after it is due an event may come [default: that of the report, or 10]
        #[arg(long, value_name = "SECONDS", value_parser = seconds)]
        timeout: Option<Duration>,
        #[command(flatten)]
        reports: Reports,
    },
    /// Join the JSON reports of all shards into one verdict
    #[command(after_help = "Example:\n  xrpt-online merge door.xrpt rig1.json rig2.json --html report.html")]
    Merge {
        /// The artifact that every shard ran
        artifact: PathBuf,
        /// One JSON report per shard, in any order
        #[arg(required = true, value_name = "REPORT")]
        shards: Vec<PathBuf>,
        #[command(flatten)]
        reports: Reports,
    },
    /// Act as a conforming SUT, speaking JSON lines on stdin and stdout
    #[command(after_help = "Example:\n  xrpt-online run door.xrpt -- xrpt-online simulate door.xrpt --seed 7")]
    Simulate {
        /// The analysed model
        artifact: PathBuf,
        /// Seeds the SUT's choices
        #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
        seed: u64,
        /// Let time pass only when asked to
        #[arg(long)]
        virtual_time: bool,
    },
    /// Print the labels and types for the Python package
    #[command(hide = true)]
    Interface { artifact: PathBuf },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(xrpt-online completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(super) struct Run {
    /// The analysed model
    pub(super) artifact: PathBuf,
    /// How to pick inputs
    #[arg(long, default_value = Kind::default().name(), value_parser = strategies())]
    pub(super) strategy: Kind,
    /// Seeds the strategy and the simulator
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    pub(super) seed: u64,
    /// Stop after this many inputs [default: 100000, four times the planned length, or --walk, whichever is most]
    #[arg(long, value_name = "N")]
    pub(super) max_steps: Option<u64>,
    /// Send no reset after the opening one
    #[arg(long)]
    pub(super) no_reset: bool,
    /// For plan: how often the SUT may refuse a choice before the traps that need it are discarded
    #[arg(long, value_name = "N")]
    pub(super) retries: Option<u32>,
    /// For xrpt: how many of the best candidate moves are optimised
    #[arg(long, value_name = "N", default_value_t = Options::default().candidates,
        value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    pub(super) candidates: usize,
    /// Cover only share K of N of the goal
    #[arg(long, value_name = "K/N")]
    pub(super) shard: Option<Shard>,
    /// Meet the goal, then walk on with varied routes and data until this many inputs have been sent in all
    /// [default: none, but the goal thorough walks on to 420 calls]
    #[arg(long, value_name = "STEPS")]
    pub(super) walk: Option<u64>,
    /// Keep testing with fresh seeds for this long, or until a failure. With --walk, end the walk after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) duration: Option<Duration>,
    #[command(flatten)]
    pub(super) shrinking: Shrinking,
    #[command(flatten)]
    pub(super) live: Live,
    #[command(flatten)]
    pub(super) reports: Reports,
    #[command(flatten)]
    pub(super) sut: Connection,
}

#[derive(Args)]
pub(super) struct Replay {
    /// The analysed model
    pub(super) artifact: PathBuf,
    /// A report written by --json
    pub(super) report: PathBuf,
    /// Seeds the simulator [default: the report's seed]
    #[arg(long, value_name = "N")]
    pub(super) seed: Option<u64>,
    #[command(flatten)]
    pub(super) shrinking: Shrinking,
    #[command(flatten)]
    pub(super) live: Live,
    #[command(flatten)]
    pub(super) reports: Reports,
    #[command(flatten)]
    pub(super) sut: Connection,
}

#[derive(Args)]
pub(super) struct Shrinking {
    /// After a failure, run the SUT again to find a short trace that fails
    #[arg(long)]
    pub(super) shrink: bool,
    /// How long --shrink may search
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60", requires = "shrink")]
    pub(super) shrink_time: Duration,
}

#[derive(Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct Live {
    /// Write each step as it happens, as a line of JSON
    #[arg(long, value_name = "FILE")]
    pub(super) trace: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Reports")]
pub(super) struct Reports {
    /// Write a JSON report
    #[arg(long, value_name = "FILE")]
    pub(super) json: Option<PathBuf>,
    /// Write JUnit XML, with a case per trap
    #[arg(long, value_name = "FILE")]
    pub(super) junit: Option<PathBuf>,
    /// Write a self-contained HTML page
    #[arg(long, value_name = "FILE")]
    pub(super) html: Option<PathBuf>,
    /// Write the steps taken as a file for `altwalker walk`, and beside it a file for each stretch between resets
    #[arg(long, value_name = "FILE")]
    pub(super) altwalker: Option<PathBuf>,
    #[command(flatten)]
    pub(super) waivers: Waivers,
}

#[derive(Args)]
#[command(next_help_heading = "Waivers")]
pub(super) struct Waivers {
    /// Let a built-in goal be met without the traps in this TOML file: under [waived], "TRAP" = "REASON"
    #[arg(long, value_name = "FILE")]
    pub(super) waive: Vec<PathBuf>,
    /// Let a built-in goal be met without the traps that the analysis left undecided
    #[arg(long)]
    pub(super) waive_undecided: bool,
}

#[derive(Args)]
#[command(next_help_heading = "The SUT")]
pub(super) struct Connection {
    /// Make up tokens with spaces, quotes and other scripts in them, in place of digits
    #[arg(long)]
    pub(super) awkward_tokens: bool,
    /// Test the model's own simulator
    #[arg(long, group = "where")]
    pub(super) simulate: bool,
    /// Connect to the SUT over TCP
    #[arg(long, group = "where", value_name = "HOST:PORT")]
    pub(super) tcp: Option<String>,
    /// Connect to the SUT through a Unix socket
    #[arg(long, group = "where", value_name = "PATH")]
    pub(super) unix: Option<PathBuf>,
    /// Reach the SUT at this http:// or https:// address. Without --rig, each message is a POST
    #[arg(long, group = "where", value_name = "URL")]
    pub(super) http: Option<String>,
    /// Talk to the SUT through a serial device
    #[arg(long, group = "where", value_name = "DEVICE")]
    pub(super) serial: Option<PathBuf>,
    /// Speak the SUT's own protocol, of lines or over HTTP, as this rig file describes it
    #[arg(long, value_name = "FILE", conflicts_with = "simulate")]
    pub(super) rig: Option<PathBuf>,
    /// Move the SUT's clock by asking it to wait, so that no real time passes. --simulate always does
    #[arg(long)]
    pub(super) virtual_time: bool,
    /// How long a reply may take, and how long after it is due an event may come [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) timeout: Option<Duration>,
    /// How long the reply to one input may take; may be repeated
    #[arg(long, value_name = "INPUT=SECONDS", value_parser = labelled_seconds)]
    pub(super) timeout_for: Vec<(String, Duration)>,
    /// How long the first reply may take [default: --timeout if given, or else 120]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(super) start_timeout: Option<Duration>,
    /// Start this program as the SUT, without a shell
    #[arg(last = true, group = "where", value_name = "COMMAND")]
    pub(super) command: Vec<OsString>,
    #[command(flatten)]
    pub(super) tls: Tls,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "TLS")]
pub(super) struct Tls {
    /// Speak TLS over --tcp. Each of the flags below does too, and an https:// address needs none
    #[arg(long)]
    pub(super) tls: bool,
    /// Trust the certificates in this PEM file, in place of the system's roots
    #[arg(long, value_name = "FILE")]
    pub(super) tls_ca: Option<PathBuf>,
    /// Show the server this client certificate
    #[arg(long, value_name = "FILE")]
    pub(super) tls_certificate: Option<PathBuf>,
    /// The client certificate's key [default: in the certificate's file]
    #[arg(long, value_name = "FILE")]
    pub(super) tls_key: Option<PathBuf>,
    /// The name that the server's certificate must have [default: the host]
    #[arg(long, value_name = "NAME")]
    pub(super) tls_name: Option<String>,
    /// Accept any certificate, and so any server
    #[arg(long, conflicts_with = "tls_ca")]
    pub(super) tls_no_verify: bool,
}

fn strategies() -> impl TypedValueParser<Value = Kind> {
    PossibleValuesParser::new(Kind::ALL.map(Kind::name))
        .map(|name| Kind::ALL.into_iter().find(|kind| kind.name() == name).unwrap_or_default())
}

fn seconds(number: &str) -> Result<Duration, String> {
    text::seconds(number.trim().parse().unwrap_or(f64::NAN))
}

fn labelled_seconds(text: &str) -> Result<(String, Duration), String> {
    let (label, number) = text.rsplit_once('=').ok_or("write INPUT=SECONDS, as in Boot=30")?;
    Ok((label.into(), seconds(number)?))
}
