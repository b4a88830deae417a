//! What follows from a model's layout of collections, records and tokens: its symmetry, and the tokens in a state.

mod canonical;
mod fields;
mod renaming;
mod symmetry;
mod tokens;

pub use renaming::Renaming;
pub use symmetry::{Candidates, Owner, Symmetry};

pub use crate::layout::{
    Cell, CellRole, Collection, Field, Fields, Kind, Layout, MOST_TOKENS, Macro, NULL, OLDEST_CLOCK, Operand, Phrase,
    Shape, Uses, Written,
};
