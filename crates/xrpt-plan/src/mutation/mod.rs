//! Mutation testing: what a mutant can do, and when a run has killed it.
//!
//! The terms are those of Voas's model of faults: a slip is reached, *infects* the state, and propagates to a reply.

mod conditions;
mod semantics;
mod sut;
mod tracker;

pub(crate) use conditions::concrete;
pub use conditions::{Binding, Offer};
pub(crate) use semantics::Exchange;
pub use semantics::{Fate, MutantState, Observed, highest_token, observe, observe_with_new_tokens};
pub use sut::MutantSut;
pub use tracker::MutantTracker;
