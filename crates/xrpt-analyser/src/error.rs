//! Why an analysis has no result.

use xrpt_source::Diagnostic;

#[derive(Debug)]
pub enum AnalysisError {
    /// The request cannot be met, for these reasons.
    Refused(Vec<Diagnostic>),
    /// The observer asked for it.
    Cancelled,
}

impl AnalysisError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::Refused(vec![Diagnostic::error(message)])
    }
}
