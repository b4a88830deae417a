//! Forward searches for where the positions are too many to list. The beam search takes any heuristic.

mod beam;
mod novelty;
mod product;
mod samples;
mod shorten;

pub(crate) use beam::{BeamSearch, Found, covering};
pub(crate) use novelty::GREEDY;
pub use product::{Extent, ProductSearch, Witness};
