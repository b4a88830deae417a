//! Why a test could not run.

use xrpt_source::{Diagnostic, render};

/// The test could not run, or could not be judged. This says nothing about the SUT.
pub struct Error(Vec<Diagnostic>);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::one(Diagnostic::error(message))
    }

    pub(crate) fn with_help(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::one(Diagnostic::error(message).with_help(help))
    }

    pub(crate) fn one(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }

    pub(crate) fn many(diagnostics: Vec<Diagnostic>) -> Self {
        Self(diagnostics)
    }

    pub(crate) fn render(&self, colour: bool) -> String {
        render(&self.0, colour).trim_end().into()
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.render(false))
    }
}

/// As `Display`, since that is what a test that returns this error prints.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
