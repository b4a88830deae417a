//! Explicit breadth-first search of the positions reachable from the start, as far as a budget allows.
//! Exact, and a proof about what it lacks, if it is exhausted.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use xrpt_artifact::{Step, Taken};
use xrpt_limits::Stopped;
use xrpt_model::data::Symmetry;
use xrpt_model::{State, TransitionId, TrapId};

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

    /// 0 if it is forced, 1 if the SUT may refuse it, and 2 if it may end the run.
    fn risk(&self) -> usize {
        if self.ambiguous { 2 } else { usize::from(!self.is_forced()) }
    }

    pub(crate) fn siblings(&self) -> Range<usize> {
        self.siblings.0 as usize..self.siblings.1 as usize
    }
}

/// Node 0 is the start. Nodes are numbered breadth first, and edges by their source.
#[derive(Clone, Default)]
pub struct Graph {
    /// With a symmetry, a node is all the positions of one name. Its edges are those of the first that was met.
    nodes: IndexSet<Position, FxBuildHasher>,
    symmetry: Option<Arc<Symmetry>>,
    representatives: Vec<Position>,
    pub(crate) edges: Vec<Edge>,
    /// Per expanded node, where its edges end.
    edge_ends: Vec<u32>,
    takens: IndexSet<Taken, FxBuildHasher>,
    hit_sets: IndexSet<Vec<TrapId>, FxBuildHasher>,
    sampled: bool,
    work: usize,
    solver_work: usize,
    stopped: Option<Stopped>,
    /// Some values that the SUT may pick are missing.
    pub(crate) sampled_replies: bool,
}

pub struct Ways {
    pub order: Vec<Node>,
    /// How many of them can be reached without the SUT's help, and without an ambiguous reply.
    forced: usize,
    clear: usize,
    into: Vec<Option<usize>>,
}

impl Graph {
    pub fn new(space: &Space) -> Self {
        let mut graph = Self { symmetry: space.symmetry.clone().filter(|own| !own.is_trivial()), ..Self::default() };
        graph.insert(space.start());
        graph
    }

    fn name(&self, Position { state, history }: &Position) -> Option<Position> {
        let values = self.symmetry.as_ref()?.canonical(&[&state.values]);
        Some(Position { state: State { values, ..*state }, history: history.clone() })
    }

    fn insert(&mut self, position: Position) -> Node {
        let Some(name) = self.name(&position) else { return self.nodes.insert_full(position).0 };
        let (node, is_new) = self.nodes.insert_full(name);
        self.representatives.extend(is_new.then_some(position));
        node
    }

    /// Whether a step has to be renamed for the position that a walk really is in.
    pub(crate) fn is_symmetric(&self) -> bool {
        self.symmetry.is_some()
    }

    /// The steps of a walk from `from`, in which `None` is a reset.
    pub(crate) fn steps(
        &self,
        space: &Space,
        from: &Position,
        edges: impl Iterator<Item = Option<usize>>,
    ) -> Vec<Step> {
        if !self.is_symmetric() {
            return edges.map(|edge| edge.map_or(Step::Reset, |edge| self.step(edge))).collect();
        }
        let mut here = from.clone();
        let step = |edge: Option<usize>| {
            let Some(edge) = edge else {
                here = space.start();
                return Some(Step::Reset);
            };
            let (Edge { source, taken, .. }, state) = (self.edges[edge], &here.state);
            let taken = space.carried_over(&self.takens[taken as usize], &self.position(source as Node).state, state);
            let Successor { taken, after, .. } = space.take_exactly(&here, &taken)?;
            here = after;
            Some(Step::Take(taken))
        };
        edges.map_while(step).collect()
    }

    /// Goes on until the work since the start is `budget`, or `if_sampled` once some values have been left out.
    pub fn explore(&mut self, space: &Space, budget: usize, if_sampled: usize) {
        while !self.is_closed() && self.work < budget && !self.is_sampled_beyond(if_sampled) {
            let source = self.edge_ends.len();
            let leaving = space.model.leaving(self.position(source).state.location).len();
            if leaving * space.model.variables.len() / 8 > budget {
                break;
            }
            let moves = space.moves(self.position(source), Detail::EVERY);
            let (nodes, edges) = (self.nodes.len(), self.edges.len());
            self.solver_work += moves.solver_work;
            self.sampled |= moves.sampled;
            self.sampled_replies |= moves.sampled_replies;
            moves.list.into_iter().for_each(|option| self.add(space, source, option));
            self.edge_ends.push(self.edges.len() as u32);
            // What is stored counts too, so that the budget also bounds memory.
            self.work += moves.work
                + space.work_per_step() * (self.edges.len() - edges)
                + (8 + space.model.variables.len()) * (self.nodes.len() - nodes);
        }
        self.stopped = Some(match (self.is_closed(), self.sampled) {
            (true, false) => Stopped::Exhausted,
            (true, true) => Stopped::Pruned,
            (false, _) => Stopped::out_of_budget(),
        });
    }

    fn add(&mut self, space: &Space, source: Node, option: Move) {
        let siblings = (self.edges.len() as u32, (self.edges.len() + option.outcomes.len()) as u32);
        let odds: Vec<_> =
            option.outcomes.iter().map(|outcome| (option.chance(space, outcome), option.ensures(outcome))).collect();
        for (Successor { taken, after, hits }, (chance, sure)) in option.outcomes.into_iter().zip(odds) {
            let target =
                if self.is_symmetric() && after == *self.position(source) { source } else { self.insert(after) };
            self.edges.push(Edge {
                source: source as u32,
                target: target as u32,
                taken: self.takens.insert_full(taken).0 as u32,
                hits: self.hit_sets.insert_full(hits).0 as u32,
                siblings,
                chance: chance as f32,
                sure,
                ambiguous: option.ambiguous,
            });
        }
    }

    /// Whether values have been left out, and the work has reached `limit`. The solver's counts less here, since a graph
    /// that needs it has few nodes, and may well close.
    pub fn is_sampled_beyond(&self, limit: usize) -> bool {
        self.sampled && self.work - self.solver_work / 5 * 4 >= limit
    }

    pub fn work(&self) -> usize {
        self.work
    }

    /// Whether less than one node in `share` waits to be expanded.
    pub fn is_narrow(&self, share: usize) -> bool {
        (self.len() - self.edge_ends.len()) * share < self.len()
    }

    /// A guess at the work up to a depth of `steps`, if the graph goes on growing with the same power of its depth.
    pub fn work_to_depth(&self, steps: usize) -> usize {
        let depths = self.depths();
        let depth = depths[self.len() - 1].max(1) as usize;
        let power = ((self.len() - self.edge_ends.len()) * depth + self.len() / 2) / self.len();
        (0..power.clamp(1, 8)).fold(self.work, |work, _| work.saturating_mul(steps.max(depth)) / depth)
    }

    /// Per trap, the first edge that covers it from the nodes in the order of `ways`, forced ones first.
    pub fn covering_edges(&self, ways: &Ways, traps: usize) -> Vec<Option<usize>> {
        let mut first = vec![None; traps];
        for risk in 0..2 {
            let nodes = if risk == 0 { &ways.order[..ways.forced] } else { &ways.order[..ways.clear] };
            for edge in
                nodes.iter().flat_map(|&node| self.leaving(node)).filter(|&edge| self.edges[edge].risk() <= risk)
            {
                self.hits(edge).iter().for_each(|&trap| first[trap] = first[trap].or(Some(edge)));
            }
        }
        first
    }

    pub fn path_through(&self, space: &Space, edge: usize, ways: &Ways) -> Vec<Step> {
        let edges = std::iter::successors(Some(edge), |&edge| ways.into[self.edges[edge].source()]);
        self.steps(space, &space.start(), Vec::from_iter(edges).into_iter().rev().map(Some))
    }

    /// Per trap, a number of steps that no way to it can undercut.
    pub fn lower_bounds(&self, traps: usize) -> Vec<u64> {
        if self.sampled {
            return vec![1; traps];
        }
        let depths = self.depths();
        let mut bounds = vec![depths.get(self.edge_ends.len()).map_or(0, |depth| depth + 1); traps];
        for (index, edge) in self.edges.iter().enumerate().rev() {
            self.hits(index).iter().for_each(|&trap| bounds[trap] = depths[edge.source()] + 1);
        }
        bounds
    }

    fn depths(&self) -> Vec<u64> {
        let mut depths = vec![0];
        for edge in &self.edges {
            if edge.target() == depths.len() {
                depths.push(depths[edge.source()] + 1);
            }
        }
        depths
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
        (0..self.len()).map(|node| self.position(node))
    }

    pub fn position(&self, node: Node) -> &Position {
        self.representatives.get(node).unwrap_or(&self.nodes[node])
    }

    /// Every node with a way to it: first those that can be reached without the SUT's help, nearest first.
    pub fn ways(&self) -> Ways {
        let mut ways = Ways { order: vec![0], forced: 1, clear: 1, into: vec![None; self.len()] };

        let mut queues: [VecDeque<usize>; 3] = Default::default();
        let (mut newest, mut worst) = (Some(0), 0);
        loop {
            for edge in newest.take().into_iter().flat_map(|node| self.leaving(node)) {
                queues[self.edges[edge].risk()].push_back(edge);
            }
            let Some(edge) = queues.iter_mut().find_map(VecDeque::pop_front) else { return ways };
            let target = self.edges[edge].target();
            if target != 0 && ways.into[target].is_none() {
                ways.into[target] = Some(edge);
                ways.order.push(target);
                newest = Some(target);
                worst = worst.max(self.edges[edge].risk());
                ways.forced += usize::from(worst == 0);
                ways.clear += usize::from(worst <= 1);
            }
        }
    }

    /// It may end in another position of the node than its own.
    pub fn path_to(&self, space: &Space, node: Node, ways: &Ways) -> Vec<Step> {
        ways.into[node].map_or_else(Vec::new, |edge| self.path_through(space, edge, ways))
    }

    /// Per node, the state that its way ends in. Empty if those are the nodes' own.
    pub fn ends(&self, space: &Space, ways: &Ways) -> Vec<State> {
        let mut ends = self.representatives.clone();
        for (node, edge) in
            ways.order.iter().filter(|_| self.is_symmetric()).filter_map(|&node| Some((node, ways.into[node]?)))
        {
            let from = &ends[self.edges[edge].source()];
            let step = self.steps(space, from, [Some(edge)].into_iter()).pop();
            if let Some(outcome) = step.as_ref().and_then(Step::taken).and_then(|taken| space.take_exactly(from, taken))
            {
                ends[node] = outcome.after;
            }
        }
        ends.into_iter().map(|end| end.state).collect()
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
        self.nodes.get_index_of(self.name(position).as_ref().unwrap_or(position))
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
                let graph = crate::tests::explored(space, usize::MAX);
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
        with_space(LADDER, "transitions", |space| {
            assert_eq!(crate::tests::explored(space, 1).stopped(), Stopped::OutOfBudget)
        });
        let stored = LADDER
            .replace("0..5", "0..4000000000")
            .replace("'x + 1'", "'x'")
            .replace("key == 77777", "x == 0")
            .replace("'3'", "'key'");
        with_space(&stored, "transitions", |space| {
            assert_eq!(crate::tests::explored(space, usize::MAX).stopped(), Stopped::Pruned)
        });
    }
}
