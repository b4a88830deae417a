//! What a tester can know of a SUT that acts by itself, hides its state or keeps time: a set of explanations, each a
//! state with a zone of clock values, closed under silent moves (as in TorXakis and UPPAAL TRON).
//!
//! Internal to xrpt: no stability promise. Knows nothing of I/O, of real clocks, or of how inputs are picked.

mod cases;
mod closure;
mod explanation;
mod explore;
mod interleaving;
mod kill;
mod knowledge;
mod observation;
mod possible;
mod prospects;
mod rules;
mod semantics;
mod simulation;
mod values;
mod zone;

pub use explanation::{Due, Explanation, Position, TooMany};
pub use explore::{Unproved, conforms, reachable, sample};
pub use knowledge::{Fit, Knowledge, Unfit};
pub use observation::{Arrival, Observation, Span, Time, Timing};
pub use possible::Possible;
pub use prospects::{Expectation, OwnMove};
pub use rules::Rules;
pub use semantics::{Semantics, Variant};
pub use simulation::Simulation;
