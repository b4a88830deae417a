//! What a transition of a model with data keeps of its text, for messages and for the goals that are derived from it.

use std::collections::BTreeSet;

use crate::{Expr, Slot, Type, Value};

/// Where a scalar in an expression can come from.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operand {
    Column(Slot),
    Constant(Value),
    /// Each value of the type in turn.
    Each(Type),
    /// Arithmetic, or a comparison of order.
    Number,
}

/// The groups of operands that meet in a comparison or an assignment.
pub type Uses = BTreeSet<Vec<Operand>>;

/// A condition in the user's words.
#[derive(Clone, Debug, PartialEq)]
pub struct Phrase {
    /// Empty for what only keeps the cells of a parameter in order.
    pub text: String,
    pub condition: Expr,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Written {
    pub guard: Option<String>,
    pub expect: Option<String>,
    pub due: Option<String>,
    /// Parameter and expression.
    pub values: Vec<(String, String)>,
    /// Path and expression, in the order written.
    pub update: Vec<(String, String)>,
    /// The clauses of the guard, `expect` and `due`, the conditions for the rest to have values, and those of traps.
    pub phrases: Vec<Phrase>,
    /// By the transition and by the traps on it.
    pub uses: Uses,
}
