//! `xrpt-offline`: the costly half of xrpt, run once on a build server. Knows nothing of SUTs.

mod analysis;
mod artifact_file;
mod commands;
mod console;
mod faults;
mod goals;
mod lint;
mod model_file;
mod progress;
mod proof;
mod smt;
mod symbolic;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match commands::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console::report(&failure.0);
            ExitCode::from(2)
        }
    }
}
