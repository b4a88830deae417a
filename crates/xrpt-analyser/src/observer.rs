//! How a caller follows an analysis, and stops it.

use xrpt_limits::Statistics;

use xrpt_source::Diagnostic;

/// Its methods are called from the analyser's threads. Phases do not overlap, but one can come up several times.
pub trait Observer: Sync {
    fn phase_started(&self, _: Phase, _items: usize) {}

    fn item_finished(&self, _name: &str) {}

    /// The methods get a larger budget for `trap`, whose best path and lower bound so far are given.
    fn round_started(&self, _trap: &str, _round: usize, _length: Option<usize>, _at_least: u64) {}

    fn phase_ended(&self, _: Phase, _: Statistics) {}

    fn settled(&self, _trap: &str, _: Settlement) {}

    fn warning(&self, _: Diagnostic) {}

    /// Asked between one round, trap or mutant and the next.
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
    /// A path or a proof for each trap.
    Traps,
    Tour,
    /// Proofs are done again without what an importer guessed.
    Guesses,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Settlement {
    Test(Method),
    Proof(Method),
    /// There is a proof, but only if what an importer guessed is right.
    NeedsGuess,
    Undecided,
}

/// What found a test or a proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    ControlGraph,
    ExplicitSearch,
    AStar,
    GreedySearch,
    WeightedAStar,
    BeamSearch,
    BoundedModelChecking,
    BackwardSearch,
    BackwardFixpoint,
    Invariant,
    Spacer,
    Dependencies,
    Hsi,
    ProductSearch,
    SwarmTesting,
    Simulation,
    /// The test for another trap covers it.
    InPassing,
    ZoneGraph,
    /// Of the model without time.
    Relaxation,
    AdaptiveSearch,
}

impl Method {
    /// The method that a shard has stored as `number`.
    pub(crate) fn numbered(number: u8) -> Option<Self> {
        use Method::*;
        let searches =
            [ExplicitSearch, AStar, GreedySearch, WeightedAStar, BeamSearch, BoundedModelChecking, InPassing];
        let proofs = [ControlGraph, BackwardSearch, BackwardFixpoint, Invariant, Spacer, Dependencies];
        let for_mutants = [Hsi, ProductSearch, SwarmTesting, Simulation];
        let adaptive = [ZoneGraph, Relaxation, AdaptiveSearch];
        searches.into_iter().chain(proofs).chain(for_mutants).chain(adaptive).find(|&method| method as u8 == number)
    }
}
