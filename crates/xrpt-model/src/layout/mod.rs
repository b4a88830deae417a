//! Collections, records and tokens. A value of such a type is spread over several scalar variables or parameters, its
//! *cells*, so the solvers and searches see only scalars. This module knows which cells make up which value.

mod cells;
mod shape;
mod written;

pub use cells::{Cell, CellRole, Field, Fields, Layout, Macro};
pub use shape::{Collection, Kind, MOST_TOKENS, NULL, OLDEST_CLOCK, Shape};
pub use written::{Operand, Phrase, Uses, Written};
