//! Explicit breadth-first search of the positions reachable from the start, as far as a budget allows.
//! Exact, and a proof about what it lacks, if it is exhausted.

use std::collections::VecDeque;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use xrpt_artifact::{Step, Taken};
use xrpt_limits::{Limits, Stopped};
use xrpt_model::{TransitionId, TrapId};

use super::{Detail, Move, Position, Space, Successor};

pub(crate) type Node = usize;

/// One reply to one input.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    source: u32,
    target: u32,
    taken: u32,
    hits: u32,
    /// The edges of the same input.
    siblings: (u32, u32),
    /// The chance of this transition, if the SUT picks by weight.
    pub(crate) chance: f32,
    /// Every reply to the input is as good as this one.
    pub(crate) sure: bool,
    pub(crate) ambiguous: bool,
}

impl Edge {
    pub(crate) fn source(&self) -> Node {
        self.source as Node
    }

    pub(crate) fn target(&self) -> Node {
        self.target as Node
    }

    /// Whether the SUT can pick at most values, or has only choices that make no difference.
    pub(crate) fn is_forced(&self) -> bool {
        self.sure || self.chance >= 1.0
    }

    pub(crate) fn siblings(&self) -> Range<usize> {
        self.siblings.0 as usize..self.siblings.1 as usize
    }
}

/// Node 0 is the start. Nodes are numbered breadth first, and edges by their source.
#[derive(Default)]
pub struct Graph {
    nodes: IndexSet<Position, FxBuildHasher>,
    pub(crate) edges: Vec<Edge>,
    /// Per expanded node, where its edges end.
    edge_ends: Vec<u32>,
    takens: IndexSet<Taken, FxBuildHasher>,
    hit_sets: IndexSet<Vec<TrapId>, FxBuildHasher>,
    sampled: bool,
    stopped: Option<Stopped>,
    /// Some values that the SUT may pick are missing.
    pub(crate) sampled_replies: bool,
}

pub struct Ways {
    pub order: Vec<Node>,
    into: Vec<Option<usize>>,
}

impl Graph {
    pub fn explore(space: &Space, budget: usize) -> Self {
        let mut graph = Self::default();
        graph.nodes.insert(space.start());
        let mut work = 0;
        while !graph.is_closed() && work < budget / if graph.sampled { Limits::SAMPLED_GRAPH_SHARE } else { 1 } {
            let source = graph.edge_ends.len();
            let moves = space.moves(&graph.nodes[source], Detail::EVERY);
            let (nodes, edges) = (graph.nodes.len(), graph.edges.len());
            graph.sampled |= moves.sampled;
            graph.sampled_replies |= moves.sampled_replies;
            moves.list.into_iter().for_each(|option| graph.add(space, source, option));
            graph.edge_ends.push(graph.edges.len() as u32);
            // What is stored counts too, so that the budget also bounds memory.
            work += moves.work
                + 4 * (graph.edges.len() - edges)
                + (8 + space.model.variables.len()) * (graph.nodes.len() - nodes);
        }
        graph.stopped = Some(match (graph.is_closed(), graph.sampled) {
            (true, false) => Stopped::Exhausted,
            (true, true) => Stopped::Pruned,
            (false, _) => Stopped::out_of_budget(),
        });
        graph
    }

    fn add(&mut self, space: &Space, source: Node, option: Move) {
        let siblings = (self.edges.len() as u32, (self.edges.len() + option.outcomes.len()) as u32);
        let odds: Vec<_> =
            option.outcomes.iter().map(|outcome| (option.chance(space, outcome), option.ensures(outcome))).collect();
        for (Successor { taken, after, hits }, (chance, sure)) in option.outcomes.into_iter().zip(odds) {
            self.edges.push(Edge {
                source: source as u32,
                target: self.nodes.insert_full(after).0 as u32,
                taken: self.takens.insert_full(taken).0 as u32,
                hits: self.hit_sets.insert_full(hits).0 as u32,
                siblings,
                chance: chance as f32,
                sure,
                ambiguous: option.ambiguous,
            });
        }
    }

    /// Whether every node has been expanded.
    pub fn is_closed(&self) -> bool {
        self.edge_ends.len() == self.nodes.len()
    }

    /// Whether this is the whole reachable state space, so that what is not in it cannot happen.
    pub fn is_exhaustive(&self) -> bool {
        self.stopped() == Stopped::Exhausted
    }

    pub fn stopped(&self) -> Stopped {
        self.stopped.unwrap_or(Stopped::OutOfBudget)
    }

    /// Whether some inputs were passed over, so that a path inside the graph may not be the shortest.
    pub fn is_sampled(&self) -> bool {
        self.sampled
    }

    pub fn positions(&self) -> impl ExactSizeIterator<Item = &Position> {
        self.nodes.iter()
    }

    pub fn position(&self, node: Node) -> &Position {
        &self.nodes[node]
    }

    /// Every node with a way to it: first those that can be reached without the SUT's help, nearest first.
    pub fn ways(&self) -> Ways {
        let mut ways = Ways { order: vec![0], into: vec![None; self.len()] };
        // Edges that are forced, that the SUT may refuse, and that may end the run.
        let mut queues: [VecDeque<usize>; 3] = Default::default();
        let mut newest = Some(0);
        loop {
            for edge in newest.take().into_iter().flat_map(|node| self.leaving(node)) {
                let risk = if self.edges[edge].ambiguous { 2 } else { usize::from(!self.edges[edge].is_forced()) };
                queues[risk].push_back(edge);
            }
            let Some(edge) = queues.iter_mut().find_map(VecDeque::pop_front) else { return ways };
            let target = self.edges[edge].target();
            if target != 0 && ways.into[target].is_none() {
                ways.into[target] = Some(edge);
                ways.order.push(target);
                newest = Some(target);
            }
        }
    }

    pub fn path_to(&self, node: Node, ways: &Ways) -> Vec<Step> {
        let edges = std::iter::successors(ways.into[node], |&edge| ways.into[self.edges[edge].source()]);
        let mut path: Vec<_> = edges.map(|edge| self.step(edge)).collect();
        path.reverse();
        path
    }

    /// Per trap, whether some edge covers it.
    pub fn covers(&self, traps: usize) -> Vec<bool> {
        let mut covered = vec![false; traps];
        self.hit_sets.iter().flatten().for_each(|&trap| covered[trap] = true);
        covered
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn find(&self, position: &Position) -> Option<Node> {
        self.nodes.get_index_of(position)
    }

    pub(crate) fn leaving(&self, node: Node) -> Range<usize> {
        let end = |node: usize| self.edge_ends.get(node).map_or(self.edges.len(), |&end| end as usize);
        node.checked_sub(1).map_or(0, end)..end(node)
    }

    pub(crate) fn hits(&self, edge: usize) -> &[TrapId] {
        &self.hit_sets[self.edges[edge].hits as usize]
    }

    pub(crate) fn transition(&self, edge: usize) -> TransitionId {
        self.takens[self.edges[edge].taken as usize].transition
    }

    pub(crate) fn step(&self, edge: usize) -> Step {
        Step::Take(self.takens[self.edges[edge].taken as usize].clone())
    }
}

impl Move {
    /// The chance of the transition of `outcome`, if the SUT picks by weight.
    pub(crate) fn chance(&self, space: &Space, outcome: &Successor) -> f64 {
        let weight = |outcome: &Successor| space.model.transitions[outcome.taken.transition].weight;
        let by_transition = self.outcomes.chunk_by(|a, b| a.taken.transition == b.taken.transition);
        weight(outcome) / by_transition.map(|group| weight(&group[0])).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use xrpt_testkit::{explicit, generate};

    use super::*;
    use crate::tests::{LADDER, with_space};

    #[test]
    fn an_exhausted_graph_covers_exactly_the_reachable_traps() {
        for seed in xrpt_testkit::seeds(30) {
            with_space(&generate::model(seed, seed % 2 == 0), "mixed", |space| {
                let graph = Graph::explore(space, usize::MAX);
                let covered = graph.covers(space.goal.traps().len());
                let covered: BTreeSet<_> = space.goal.reported().filter(|&trap| covered[trap]).collect();
                assert_eq!(
                    (graph.stopped(), covered),
                    (Stopped::Exhausted, explicit::solve(space.model, space.goal, true).reachable),
                    "seed {seed}"
                );
            });
        }
    }

    #[test]
    fn says_why_it_stopped() {
        with_space(LADDER, "transitions", |space| assert_eq!(Graph::explore(space, 1).stopped(), Stopped::OutOfBudget));
        let stored = LADDER
            .replace("0..5", "0..4000000000")
            .replace("'x + 1'", "'x'")
            .replace("key == 77777", "x == 0")
            .replace("'3'", "'key'");
        with_space(&stored, "transitions", |space| {
            assert_eq!(Graph::explore(space, usize::MAX).stopped(), Stopped::Pruned)
        });
    }
}
