//! The expression language: text to [`Syntax`], and that to checked scalar expressions.

mod cells;
mod collections;
mod gates;
mod lexer;
mod lower;
mod operators;
mod parser;
mod syntax;
mod term;
mod typing;

use std::ops::Range;

pub(crate) use cells::Place;
pub(crate) use collections::Partial;
pub(crate) use gates::{Gates, compare};
pub(crate) use lexer::{continues_name, is_identifier};
pub(crate) use lower::{FUNCTIONS, Lowering};
pub(crate) use parser::parse;
pub(crate) use syntax::{BINDERS, Form, Syntax};
pub(crate) use term::Term;
pub(crate) use typing::Sort;
use xrpt_model::{TrapId, Type, Value};

use crate::limits;

/// What is wrong with an expression, and where in its text.
#[derive(Debug)]
pub(crate) struct Problem {
    pub(crate) place: Range<usize>,
    pub(crate) message: String,
    pub(crate) help: Option<String>,
    /// The place is in the body of this definition.
    pub(crate) definition: Option<String>,
}

impl Problem {
    pub(crate) fn new(place: Range<usize>, message: impl Into<String>) -> Self {
        Self { place, message: message.into(), help: None, definition: None }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    fn too_deep(place: Range<usize>) -> Self {
        Self::new(place, format!("the expression is nested deeper than the limit of {} levels", limits::NESTING))
    }

    /// For a problem in the body of the definition `name`, as `call` uses it. One of size belongs to the call.
    fn inside(self, name: &str, call: &Syntax) -> Self {
        match self.definition {
            _ if self.message == limits::too_large_expanded() => Self { place: call.place.clone(), ..self },
            Some(_) => self,
            None => {
                let help = self.help.or_else(|| (!call.parts.is_empty()).then(|| format!("it is used as `{call}`")));
                Self { definition: Some(name.into()), help, ..self }
            }
        }
    }
}

/// An entry of `[definitions]`.
#[derive(Clone)]
pub(crate) struct Defined {
    pub(crate) arguments: Vec<String>,
    pub(crate) body: Syntax,
}

pub(crate) enum Meaning<'a> {
    Constant(Value),
    Place(Place<'a>),
    Trap(TrapId),
    Definition(&'a Defined),
    Type(&'a Type),
    Null,
}

/// The names that an expression may use. The body of a definition sees fewer.
pub(crate) trait Names {
    fn lookup(&self, name: &str, place: Range<usize>, in_definition: bool) -> Result<Meaning<'_>, Problem>;
    fn definition(&self, name: &str) -> Option<&Defined>;
    fn suggest_function(&self, name: &str) -> Option<String>;
    /// The trap that `after(name)` refers to, or none for `after()`.
    fn previous(&self, name: Option<&str>, place: Range<usize>, in_definition: bool)
    -> Result<Option<TrapId>, Problem>;
    fn members(&self) -> &indexmap::IndexSet<String>;
    fn has_data(&self) -> bool;
    /// What a mutant adds to the clock in this comparison.
    fn skew(&self, comparison: &str) -> Option<i128>;
}
