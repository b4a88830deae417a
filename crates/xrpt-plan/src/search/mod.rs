//! Forward searches for where the positions are too many to list. Each has its own file, and takes any heuristic.

mod beam;
mod novelty;
mod product;
mod samples;
mod shorten;

pub(crate) use beam::{BeamSearch, Found, covering};
pub(crate) use novelty::GREEDY;
pub use product::{Extent, ProductSearch, Witness};
