//! The shortest walk that covers a set of traps, on an explicit graph.
//!
//! Nearest-first gives a walk, the postman's flow reorders it, and a search over covered sets
//! improves on that. The search is exact whenever it fits its budget.

mod beam;
mod dijkstra;
mod flow;
pub(crate) mod game;
mod greedy;
mod postman;
mod regions;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

pub(crate) use regions::Regions;
use rustc_hash::{FxHashMap, FxHashSet};
use xrpt_artifact::Step;
use xrpt_model::TrapId;

use self::beam::Mask;
use crate::space::{Graph, Node, Position, Space};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Hop {
    Edge(usize),
    Reset,
}

/// A step costs this much and a reset 1 more, so a reset is used only where it saves a step.
const STEP: u64 = 1 << 24;

/// The part of a graph that a walk may use.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) usable: &'a dyn Fn(usize) -> bool,
    /// Given when resets are forbidden.
    pub(crate) regions: Option<&'a Regions>,
    /// A step that the SUT may refuse counts as the tries that it is expected to take.
    pub(crate) counts_tries: bool,
}

pub(crate) struct Tour {
    pub(crate) walk: Vec<Hop>,
    /// No walk in the view that covers as many traps costs fewer steps.
    pub(crate) at_least: u64,
}

/// Per node reached, the hop into it with the node before.
type Tree = FxHashMap<Node, Option<(Node, Hop)>>;

impl View<'_> {
    fn may_reset(&self) -> bool {
        self.regions.is_none()
    }

    fn hops(&self, node: Node) -> impl Iterator<Item = Hop> {
        let reset = (self.may_reset() && node != 0).then_some(Hop::Reset);
        self.graph.leaving(node).filter(|&edge| (self.usable)(edge)).map(Hop::Edge).chain(reset)
    }

    pub(crate) fn target(&self, hop: Hop) -> Node {
        if let Hop::Edge(edge) = hop { self.graph.edges[edge].target() } else { 0 }
    }

    pub(crate) fn hits(&self, hop: Hop) -> &[TrapId] {
        if let Hop::Edge(edge) = hop { self.graph.hits(edge) } else { &[] }
    }

    fn cost(&self, hop: Hop) -> u64 {
        match hop {
            Hop::Reset => STEP + 1,
            Hop::Edge(edge) if self.graph.edges[edge].sure || !self.counts_tries => STEP,
            Hop::Edge(edge) => STEP * (1.0 / self.graph.edges[edge].chance).round().clamp(1.0, 64.0) as u64,
        }
    }

    /// Dijkstra's search from `sources`. `arrive` sees each hop in order of its cost, and can end the search.
    fn shortest_path_tree(
        &self,
        sources: impl IntoIterator<Item = Node>,
        mut arrive: impl FnMut(Node, Hop) -> bool,
    ) -> Tree {
        let mut tree: Tree = sources.into_iter().map(|source| (source, None)).collect();
        // An entry stands for a node's hops of one step, or for one dearer hop, a step before it arrives.
        let mut queue: BinaryHeap<_> = tree.keys().map(|&source| Reverse((0, source, None))).collect();
        while let Some(Reverse((cost, node, dearer))) = queue.pop() {
            for hop in dearer.into_iter().chain(dearer.is_none().then(|| self.hops(node)).into_iter().flatten()) {
                if dearer.is_none() && self.cost(hop) > STEP {
                    queue.push(Reverse((cost + self.cost(hop) - STEP, node, Some(hop))));
                } else if arrive(node, hop) {
                    return tree;
                } else if let Entry::Vacant(unseen) = tree.entry(self.target(hop)) {
                    unseen.insert(Some((node, hop)));
                    queue.push(Reverse((cost + STEP, self.target(hop), None)));
                }
            }
        }
        tree
    }

    /// Takes the traps of `hop` out of `open`, and says whether there were any.
    fn cover(&self, hop: Hop, open: &mut FxHashSet<&TrapId>) -> bool {
        let before = open.len();
        for trap in self.hits(hop) {
            open.remove(trap);
        }
        open.len() < before
    }

    /// The hops of `walk` that are the first to cover one of `traps`, by position.
    fn milestones(&self, walk: &[Hop], traps: &[TrapId]) -> Vec<usize> {
        let mut open: FxHashSet<_> = traps.iter().collect();
        (0..walk.len()).filter(|&at| self.cover(walk[at], &mut open)).collect()
    }

    /// How many of `traps` the walk misses, and what it costs. Less is better.
    pub(crate) fn score(&self, walk: &[Hop], traps: &[TrapId]) -> (usize, u64) {
        let covered: FxHashSet<_> = walk.iter().flat_map(|&hop| self.hits(hop)).collect();
        (traps.iter().filter(|trap| !covered.contains(trap)).count(), walk.iter().map(|&hop| self.cost(hop)).sum())
    }

    pub(crate) fn steps(&self, space: &Space, from: &Position, walk: &[Hop]) -> Vec<Step> {
        self.graph.steps(space, from, walk.iter().map(|&hop| if let Hop::Edge(edge) = hop { Some(edge) } else { None }))
    }

    /// Whether a search of the graph for each trap would be too slow.
    fn is_huge(&self, traps: &[TrapId], budget: usize) -> bool {
        traps.len() > Mask::BITS as usize && traps.len().saturating_mul(self.graph.edges.len()) > budget / 8
    }

    /// The best walk found from `start` that covers as many of `traps` as it can.
    pub(crate) fn tour(&self, start: Node, traps: &[TrapId], budget: usize) -> Tour {
        let (direct, at_least) = self.through_only_edges(start, traps, budget).unwrap_or_default();
        if let Some(walk) = direct.as_ref().filter(|walk| self.score(walk, traps).1 / STEP <= at_least) {
            return Tour { walk: walk.clone(), at_least };
        }
        let is_huge = self.is_huge(traps, budget);
        let direct = is_huge.then(|| direct.or_else(|| self.through_nearest(start, traps, budget))).flatten();
        let mut best = direct.unwrap_or_else(|| self.nearest_first(start, traps, usize::MAX));
        if traps.len() <= 1 {
            return Tour { at_least: self.score(&best, traps).1 / STEP, walk: best };
        }
        while let Some(better) =
            self.reordered(start, &best, traps, budget).filter(|w| self.score(w, traps) < self.score(&best, traps))
        {
            best = better;
        }
        let tour = self.searched(start, best, traps, budget);
        Tour { at_least: at_least.max(tour.at_least), ..tour }
    }
}

/// The hops from a source of the search to `node`.
fn path(tree: &Tree, mut node: Node) -> Vec<Hop> {
    let mut hops = Vec::new();
    while let Some((before, hop)) = tree[&node] {
        hops.push(hop);
        node = before;
    }
    hops.reverse();
    hops
}

#[cfg(test)]
mod tests {
    use xrpt_testkit::{explicit, generate};

    use super::*;
    use crate::tests::with_space;

    #[test]
    fn is_the_shortest_when_the_budget_allows() {
        for seed in xrpt_testkit::seeds(30) {
            with_space(&generate::model(seed, true), "transitions", |space| {
                let (graph, truth) =
                    (crate::tests::explored(space, usize::MAX), explicit::solve(space.model, space.goal, true));
                let (view, traps) = (
                    View { graph: &graph, usable: &|_| true, regions: None, counts_tries: true },
                    Vec::from_iter(truth.reachable),
                );
                let Tour { walk, at_least } = view.tour(0, &traps, 10_000_000);
                assert_eq!(at_least, walk.len() as u64, "seed {seed}");
                assert!(view.tour(0, &traps, 3_000).at_least <= at_least, "seed {seed}");
                assert_eq!((view.score(&walk, &traps).0, Some(walk.len())), (0, truth.best), "seed {seed}");
            });
        }
    }
}
