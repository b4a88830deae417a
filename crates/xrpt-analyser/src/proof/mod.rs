//! Proofs that a trap cannot be covered. Each method has its own file.

mod backward;
mod blame;
mod certify;
mod dependencies;
mod exhausted;
mod grid;
pub(crate) mod guesses;
mod horn;
mod infer;
mod invariant;
pub(crate) mod monitor;
mod spacer;

pub(crate) use self::backward::prove as by_backward_search;
pub(crate) use self::dependencies::add_dependants;
pub(crate) use self::exhausted::prove as at_a_glance;
pub(crate) use self::infer::{Precision, from_graph as invariant};
pub(crate) use self::invariant::{prove as by_invariant, prove_by_types as by_types};
pub(crate) use self::spacer::prove as by_spacer;
pub(crate) use crate::reason::{Obstacle, Proof};
