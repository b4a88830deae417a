//! What is left of an expression once the state is known.

use xrpt_model::Cmp;

use crate::linear::Linear;

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Linear(Linear),
    /// A linear part plus multiples of other terms.
    Sum(Linear, Vec<(i128, Term)>),
    Div(Box<Term>, i128),
    Mod(Box<Term>, i128),
    Max(Box<Term>, Box<Term>),
    Abs(Box<Term>),
    If(Box<Condition>, Box<Term>, Box<Term>),
}

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    Known(bool),
    /// The term compared with 0.
    Sign(Cmp, Term),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}
