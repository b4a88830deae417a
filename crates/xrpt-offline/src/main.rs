//! `xrpt-offline`: the analyser's command line, files and printing.

mod artifact_file;
mod commands;
mod console;
mod model_file;
mod progress;

use std::process::ExitCode;

use clap::Parser;

/// The searches allocate all the time, on every thread.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match commands::Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            console::report(&failure.0);
            ExitCode::from(2)
        }
    }
}
