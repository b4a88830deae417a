//! The expression language: text to a checked [`Expr`].

mod lexer;
mod parser;
mod typing;

use std::ops::Range;

pub(crate) use lexer::{continues_name, is_identifier};
pub(crate) use parser::parse;
use xrpt_model::{Expr, TrapId, Type, Value};

/// What is wrong with an expression, and where in its text.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(crate) place: Range<usize>,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
}

impl Problem {
    pub(crate) fn new(place: Range<usize>, message: impl Into<String>) -> Self {
        Self { place, message: message.into(), help: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sort {
    Int,
    Bool,
    /// The members that the expression can be.
    Enum(Vec<Value>),
}

impl Sort {
    pub(crate) fn of(ty: &Type) -> Self {
        match ty {
            Type::Int { .. } => Self::Int,
            Type::Bool => Self::Bool,
            Type::Enum(members) => Self::Enum(members.clone()),
        }
    }

    fn described(&self) -> &'static str {
        match self {
            Self::Int => "an integer",
            Self::Bool => "a boolean",
            Self::Enum(_) => "an enumeration",
        }
    }
}

/// The names that an expression may use.
pub(crate) trait Names {
    fn lookup(&self, name: &str, place: Range<usize>) -> Result<(Expr, Sort), Problem>;
    /// The trap that `after(name)` refers to, or none for `after()`.
    fn previous(&self, name: Option<&str>, place: Range<usize>) -> Result<Option<TrapId>, Problem>;
    fn members(&self) -> &indexmap::IndexSet<String>;
}
