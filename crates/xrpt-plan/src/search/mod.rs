//! Searches for where the positions are too many to list.

mod astar;
mod backward;
mod beam;
mod greedy;
mod novelty;
mod product;
mod refunds;
mod registry;
mod samples;
mod shorten;

pub(crate) use astar::AStar;
pub use astar::Searched;
pub(crate) use beam::{BeamSearch, Found, Report, covering};
pub(crate) use greedy::Greedy;
pub use greedy::Guidance;
pub(crate) use novelty::GREEDY;
pub use product::{Extent, ProductSearch, Witness};
