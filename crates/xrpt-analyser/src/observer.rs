//! How a caller follows an analysis, and stops it.

use xrpt_limits::{Statistics, Stopped};

use xrpt_source::Diagnostic;

use crate::Proof;

/// Its methods are called from the analyser's threads. Phases do not overlap, but one can come up several times.
pub trait Observer: Sync {
    fn phase_started(&self, _: Phase, _items: usize) {}

    fn item_finished(&self, _name: &str) {}

    fn phase_ended(&self, _: Phase, _: Statistics) {}

    fn settled(&self, _trap: &str, _: Settlement) {}

    fn warning(&self, _: Diagnostic) {}

    /// Asked between one trap or mutant and the next.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The traps of a built-in goal are made.
    Goal,
    /// Tests of the model, as a way into deep states for its mutants.
    Seeds,
    Mutants,
    /// The HSI suite is built, or the tests of single mutants are joined.
    Suite,
    /// The backward analysis.
    Constraints,
    Rivals,
    StateGraph,
    Paths,
    Proofs,
    Tour,
    /// Proofs are done again without what an importer guessed.
    Guesses,
}

#[derive(Clone, Copy, Debug)]
pub enum Settlement<'a> {
    Test(Method),
    Proof(&'a Proof),
    /// There is a proof, but only if what an importer guessed is right.
    NeedsGuess,
    /// With the reason why the explicit search of the model's states ended.
    Undecided(Stopped),
}

/// What found a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    ExplicitSearch,
    BeamSearch,
    BoundedModelChecking,
    Hsi,
    ProductSearch,
    SwarmTesting,
    /// The test for another trap covers it.
    InPassing,
}
