//! Collections, records and tokens. A value of such a type is spread over several scalar variables or parameters, its
//! *cells*, so the solvers and searches see only scalars. This module knows which cells make up which value.

mod canonical;
mod layout;
mod renaming;
mod shape;
mod symmetry;
mod tokens;
mod written;

pub use layout::{Cell, CellRole, Field, Fields, Layout, Macro};
pub use renaming::Renaming;
pub use shape::{Collection, Kind, MOST_TOKENS, NULL, Shape};
pub use symmetry::{Candidates, Operand, Owner, Symmetry, Uses};
pub use written::{Phrase, Written};
