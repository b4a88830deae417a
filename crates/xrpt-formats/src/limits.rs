//! How large a model may be. docs/models.md lists these.

/// Names, numbers and operators in one expression.
pub(crate) const EXPRESSION_TOKENS: usize = 10_000;
/// Levels of brackets and operators inside each other.
pub(crate) const NESTING: usize = 64;
pub(crate) const LOCATIONS: usize = 100_000;
pub(crate) const TRANSITIONS: usize = 200_000;
pub(crate) const TRAPS: usize = 200_000;
/// Also the parameters of one label.
pub(crate) const VARIABLES: usize = 1_000;
