//! The walk of the goal `thorough`. It seeks the steps and orders of steps whose faults the run has tested least.

mod contexts;
mod features;
mod graph;
mod moves;
mod tally;
mod tokens;
mod transient;
mod walk;

pub use self::walk::GuidedWalk;
