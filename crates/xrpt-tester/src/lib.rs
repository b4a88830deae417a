//! The tester: says what to do next, and judges what came of it. Every verdict and all coverage come from here.
//!
//! It has no I/O and no clock. Its driver carries out each [`Action`] and reports back with an [`Event`]. A driver that
//! has inputs of its own, such as a replay or a log, only reports. Internal to xrpt: no stability promise.

mod belief;
mod coverage;
mod driver;
mod judge;
mod shard;
mod tester;
mod thorough;
mod tokens;

pub use belief::Belief;
pub use coverage::{Coverage, TrapStatus};
pub use driver::{Action, Ending, Event, Settings};
pub use judge::Status;
pub use tester::Tester;
