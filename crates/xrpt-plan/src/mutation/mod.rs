//! Mutation testing: what a mutant can do, when a run has killed it, and the search for such a run.
//!
//! The terms are those of Voas's model of faults: a slip is reached, *infects* the state, and propagates to a reply.

mod conditions;
mod samples;
mod search;
mod semantics;
mod tracker;

pub use conditions::{Binding, Offer};
pub use search::{Effort, ProductSearch, Scope, Witness};
pub use semantics::{Fate, MutantState, MutantSut, Observed, observe};
pub use tracker::MutantTracker;
