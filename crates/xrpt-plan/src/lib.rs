//! Picks the next input: the five strategies, and the search that plans ahead.
//!
//! Internal to xrpt: no stability promise. Knows nothing of I/O, clocks or Z3.
//! A strategy only proposes. The run loop alone judges replies and marks traps.

mod ahead;
mod guide;
pub mod mutation;
mod rehearsal;
mod seek;
mod space;
mod strategy;
mod tour;
mod undecided;

pub use ahead::{Ahead, Approach};
pub use rehearsal::{End, Rehearsal};
pub use space::{Graph, Position, Space, Ways};
pub use strategy::{
    Candidate, Kind, LongWalk, Options, Proposal, Situation, Strategy, Xrpt, default_step_limit, strategy,
};
pub use undecided::undecided_traps;
