//! Picks the next input: the five strategies, and the search that plans ahead.
//!
//! Internal to xrpt: no stability promise. Knows nothing of I/O, clocks or Z3.
//! A strategy only proposes. The tester alone judges replies and marks traps.

pub mod adaptive;
mod guide;
mod guided;
mod heuristic;
pub mod mutation;
mod offline;
mod random;
mod search;
mod situation;
mod space;
mod strategy;
mod task;
#[cfg(test)]
mod tests;
mod tour;
mod undecided;

pub use guided::GuidedWalk;
pub use offline::{OfflinePlanner, Path};
pub use random::{Avoided, likely_values};
pub use search::{Extent, Guidance, ProductSearch, Searched};
pub use situation::Situation;
pub use space::{Graph, Position, Space, Ways};
pub use strategy::{Candidate, Kind, LongWalk, Options, Proposal, Strategy, Xrpt, default_step_limit, strategy};
pub use task::Task;
pub use undecided::undecided_traps;
