//! How large a model may be. docs/models.md lists these.

/// Names, numbers and operators in one expression.
pub(crate) const EXPRESSION_TOKENS: usize = 10_000;
/// Levels of brackets and operators inside each other.
pub(crate) const NESTING: usize = 64;
pub(crate) const LOCATIONS: usize = 100_000;
pub(crate) const TRANSITIONS: usize = 200_000;
/// In all the transitions that have no `from`.
pub(crate) const SOURCES: usize = 5_000_000;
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
/// Levels of types inside each other.
pub(crate) const TYPE_NESTING: usize = 16;
/// Operators and operands in the expressions of one transition, once definitions and collections are spelled out.
pub(crate) const EXPANDED_EXPRESSION: usize = 2_000_000;
/// The same in a whole model.
pub(crate) const EXPANDED_MODEL: usize = 20_000_000;
/// Levels of expressions, counted through the definitions that they use.
pub(crate) const EXPANDED_NESTING: usize = 400;
/// A condition, or the new value of a cell, with more nodes than this shares its parts.
pub(crate) const CONDITION_AS_TREE: usize = 1_500;
pub(crate) const CELL_AS_TREE: usize = 40;

pub(crate) fn too_large_expanded() -> String {
    format!(
        "with its definitions and collections spelled out, this passes the limit of {EXPANDED_EXPRESSION} operations"
    )
}
