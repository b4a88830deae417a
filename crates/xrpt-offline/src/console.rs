//! What the commands say, and how they fail.

use std::io::{IsTerminal, Write};

use xrpt_analyser::AnalysisError;
use xrpt_model::printable;
use xrpt_source::{Diagnostic, render};

/// Why a command could not do its job. It ends the program with exit code 2.
#[derive(Debug)]
pub(crate) struct Failure(pub(crate) Vec<Diagnostic>);

impl Failure {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::error(message).into()
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl From<AnalysisError> for Failure {
    fn from(error: AnalysisError) -> Self {
        match error {
            AnalysisError::Refused(diagnostics) => Self(diagnostics),
            AnalysisError::Cancelled => Self::new("the analysis was cancelled"),
        }
    }
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(diagnostics: Vec<Diagnostic>) -> Self {
        Self(diagnostics)
    }
}

pub(crate) fn report(diagnostics: &[Diagnostic]) {
    let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    // There is nowhere left to report a failure to report.
    let _ = std::io::stderr().write_all(render(diagnostics, colour).as_bytes());
}

/// Writes `bytes` to standard output. A reader that has seen enough, such as `head`, is no failure.
pub(crate) fn emit(bytes: &[u8]) -> Result<(), Failure> {
    match std::io::stdout().write_all(bytes) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints lines that hold users' text.
pub(crate) fn print(lines: impl IntoIterator<Item = impl AsRef<str>>) -> Result<(), Failure> {
    let text: String = lines.into_iter().map(|line| format!("{}\n", printable(line.as_ref(), false))).collect();
    emit(text.as_bytes())
}
