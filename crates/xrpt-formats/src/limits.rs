//! How large a model may be. docs/models.md lists these.

/// Names, numbers and operators in one expression.
pub(crate) const EXPRESSION_TOKENS: usize = 10_000;
/// Levels of brackets and operators inside each other.
pub(crate) const NESTING: usize = 64;
pub(crate) const LOCATIONS: usize = 100_000;
pub(crate) const TRANSITIONS: usize = 200_000;
pub(crate) const TRAPS: usize = 200_000;
pub(crate) const VARIABLES: usize = 20_000;
/// Of one label.
pub(crate) const PARAMETERS: usize = 1_000;
/// Names, numbers and operators in a GraphWalker guard, or in a value once the statements before it are worked in.
pub(crate) const SCRIPT_SIZE: usize = 1_000;
pub(crate) const SCRIPT_VARIABLES: usize = 1_000;
/// Vertices with one shared-state label.
pub(crate) const SHARED_VERTICES: usize = 1_000;
/// The text of a DOT file's labels and ids, counted once for each transition that uses it.
pub(crate) const DOT_LABEL_BYTES: usize = 128 << 20;
/// Line ends and the marks that open or separate values, in one file. A parser's tree grows with these.
pub(crate) const FILE_MARKS: usize = 3_000_000;
