//! Proofs that a trap cannot be covered. Each method has its own file, and a line in [`METHODS`].

mod blame;
mod certify;
mod control_graph;
mod exhausted;
mod grid;
pub(crate) mod guesses;
mod horn;
mod infer;
mod invariant;
pub(crate) mod monitor;
mod problem;

mod spacer;

use std::ops::RangeInclusive;

use xrpt_artifact::Analysis;
use xrpt_model::{Goal, TrapId};
use xrpt_plan::Graph;
use xrpt_solver::Stepper;

pub(crate) use self::infer::{Precision, from_graph as invariant};
use self::problem::{Problem, Proved};
use crate::Phase;
use crate::context::Context;
pub(crate) use crate::{Obstacle, Proof};

/// Says when a method is tried: before any search for paths, after the quick ones, or after them all.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Cost {
    Low,
    Moderate,
    High,
}

/// Proves what it can of the given traps, none of which has a proof yet.
type ProofMethod = fn(&Problem, &[TrapId]) -> Proved;

const METHODS: [(Cost, ProofMethod); 6] = [
    (Cost::Low, control_graph::prove),
    // The traps that fail on their own come first, so that the others can name them.
    (Cost::Low, exhausted::prove_unaided),
    (Cost::Low, exhausted::prove),
    (Cost::Low, invariant::prove_simple),
    (Cost::Moderate, invariant::prove_relational),
    (Cost::High, spacer::prove),
];

pub(crate) struct Proofs<'a> {
    problem: Problem<'a>,
    /// Per trap.
    pub(crate) found: Vec<Option<Proof>>,
}

impl<'a> Proofs<'a> {
    /// Tries the cheap methods on each trap that `graph` does not cover.
    pub(crate) fn new(
        stepper: &'a Stepper<'a>,
        goal: &'a Goal,
        analysis: &'a Analysis,
        graph: &'a Graph,
        context: Context<'a>,
    ) -> Self {
        let covered = graph.covers(goal.traps().len());
        let doubtful: Vec<_> = TrapId::range(covered.len()).filter(|&trap| !covered[trap]).collect();
        let found = vec![None; covered.len()];
        let problem = Problem { stepper, goal, analysis, graph, covered, context, invariants: Default::default() };
        let mut proofs = Self { problem, found };
        proofs.attempt(&doubtful, Cost::Low..=Cost::Low);
        proofs
    }

    pub(crate) fn attempt(&mut self, traps: &[TrapId], costs: RangeInclusive<Cost>) {
        let context = self.problem.context;
        if traps.is_empty() {
            return;
        }
        context.phase(Phase::Proofs, 0, || {
            for (_, method) in METHODS.iter().filter(|(cost, _)| costs.contains(cost)) {
                let open: Vec<_> = traps.iter().copied().filter(|&trap| self.found[trap].is_none()).collect();
                if open.is_empty() || context.is_cancelled() {
                    break;
                }
                for (trap, proof) in method(&self.problem, &open) {
                    self.found[trap] = Some(proof);
                }
                self.add_dependants();
            }
        });
    }

    /// Does the part of the moderate methods that is the same for all traps, so that it can run beside other work.
    pub(crate) fn prepare(&self) {
        self.problem.invariant(Precision::Relational);
    }

    /// Proves the traps that wait for an unreachable one, or for each other.
    fn add_dependants(&mut self) {
        let goal = self.problem.goal;
        let (attainable, regardless) = (goal.attainable(|trap| self.found[trap].is_some()), goal.attainable(|_| false));
        for trap in TrapId::range(attainable.len()).filter(|&trap| !attainable[trap]) {
            self.found[trap].get_or_insert_with(|| {
                let name = |other: TrapId| goal.traps()[other].name.clone();
                if !regardless[trap]
                    && let Some(cycle) = goal.blocking_cycle(trap, &regardless)
                {
                    return Proof::Cycle(cycle.into_iter().map(name).collect());
                }
                let dependency = goal.traps()[trap].dependencies().find(|&other| !attainable[other]);
                dependency.map_or(Proof::NeverTrue, |other| Proof::Dependency(name(other)))
            });
        }
    }
}
