//! Generated models with collections, records, tokens and definitions, and a direct reading of them.
//!
//! The generator makes a syntax tree of its own. The product gets that as text, while [`Sample`] evaluates it on plain
//! values, with no cells, circuits or symmetry.

mod evaluate;
mod generate;
mod sample;
mod tree;

pub use evaluate::Datum;
pub use generate::sample;
pub use sample::{Sample, Step, Store};
