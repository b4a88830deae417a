//! The directed rural postman (Edmonds and Johnson, 1973; Aho et al., 1991): the cheapest walk through some required
//! edges. Exact when they hang together, as in a tour of all transitions, and otherwise without a guarantee.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use super::flow::Network;
use super::{Hop, STEP, View, path};
use crate::space::Node;

/// A hop, with the node that it leaves.
type Link = (Node, Hop);

impl View<'_> {
    /// A walk through the same edges that first cover each trap in `walk`.
    pub(super) fn reordered(&self, start: Node, walk: &[Hop], traps: &[TrapId], budget: usize) -> Option<Vec<Hop>> {
        let source = |at: usize| at.checked_sub(1).map_or(start, |before| self.target(walk[before]));
        self.through(
            start,
            self.milestones(walk, traps).into_iter().map(|at| (source(at), walk[at])).collect(),
            traps,
            budget,
        )
    }

    /// A walk through the edge nearest to `start` that covers each trap.
    pub(super) fn through_nearest(&self, start: Node, traps: &[TrapId], budget: usize) -> Option<Vec<Hop>> {
        let (mut open, mut required): (FxHashSet<_>, _) = (traps.iter().collect(), Vec::new());
        // Without a reset, a walk cannot come back from one region to try another.
        let line = self
            .regions
            .map(|regions| regions.best_line(self.graph, start, &traps.iter().map(|trap| trap.index()).collect()));
        let usable = |edge: usize| (self.usable)(edge) && line.as_ref().is_none_or(|line| line[edge]);
        View { usable: &usable, ..*self }.shortest_path_tree([start], |node, hop| {
            if self.cover(hop, &mut open) {
                required.push((node, hop));
            }
            open.is_empty()
        });
        self.through(start, required, traps, budget)
    }

    /// If only one edge covers each trap: a walk through those, and the steps that any such walk needs.
    pub(super) fn through_only_edges(
        &self,
        start: Node,
        traps: &[TrapId],
        budget: usize,
    ) -> Option<(Option<Vec<Hop>>, u64)> {
        let (wanted, mut met, mut required) = (FxHashSet::from_iter(traps), FxHashSet::default(), Vec::new());
        for link in (0..self.graph.len()).flat_map(|node| self.hops(node).map(move |hop| (node, hop))) {
            let hits: Vec<_> = self.hits(link.1).iter().filter(|trap| wanted.contains(trap)).collect();
            hits.iter().all(|&trap| met.insert(trap)).then_some(())?;
            required.extend((!hits.is_empty()).then_some(link));
        }
        let balanced = self.balanced(start, &required, budget)?;
        let at_least = balanced.iter().map(|&(_, hop)| self.cost(hop)).sum::<u64>() / STEP;
        Some((self.connected(start, required, balanced, traps, budget), at_least))
    }

    fn through(&self, start: Node, required: Vec<Link>, traps: &[TrapId], budget: usize) -> Option<Vec<Hop>> {
        let balanced = self.balanced(start, &required, budget)?;
        self.connected(start, required, balanced, traps, budget)
    }

    fn connected(
        &self,
        start: Node,
        mut required: Vec<Link>,
        mut balanced: Vec<Link>,
        traps: &[TrapId],
        budget: usize,
    ) -> Option<Vec<Hop>> {
        for round in 0..Limits::POSTMAN_ROUNDS {
            let bridges = self.bridges(start, &balanced);
            if bridges.is_empty() {
                // The flow takes shortest ways already, unless a trap is covered sooner than it was meant to be.
                let walk = self.euler_trail(start, &balanced)?;
                return Some(self.straightened(
                    start,
                    &walk,
                    traps,
                    if round == 0 && self.is_huge(traps, budget) { 0 } else { budget },
                ));
            }
            required.extend(bridges);
            balanced = self.balanced(start, &required, budget)?;
        }
        None
    }

    /// `required`, and the cheapest further hops that let one walk from `start` take them all.
    fn balanced(&self, start: Node, required: &[Link], budget: usize) -> Option<Vec<Link>> {
        let finish = self.graph.len();
        let (mut network, mut links) = (Network::new(finish + 1), Vec::new());
        for node in 0..finish {
            let mut onward: Vec<_> = self.hops(node).filter(|&hop| self.target(hop) != node).collect();
            onward.sort_by_key(|&hop| (self.target(hop), self.cost(hop)));
            onward.dedup_by_key(|hop| self.target(*hop));
            for hop in onward {
                network.add_arc(node, self.target(hop), self.cost(hop) as i64);
                links.push((node, hop));
            }
        }
        (0..finish).for_each(|node| network.add_arc(node, finish, 0));
        for (from, to) in required.iter().map(|&(node, hop)| (node, self.target(hop))).chain([(finish, start)]) {
            network.excess[from] -= 1;
            network.excess[to] += 1;
        }
        let repeats =
            links.into_iter().zip(network.solve(budget)?).flat_map(|(link, flow)| std::iter::repeat_n(link, flow));
        Some(required.iter().copied().chain(repeats).collect())
    }

    /// Hops that join every piece of `links` to the piece with `start`, the closest pieces first.
    fn bridges(&self, start: Node, links: &[Link]) -> Vec<Link> {
        let mut pieces = UnionFind::<usize>::new(self.graph.len());
        for &(node, hop) in links {
            pieces.union(node, self.target(hop));
        }
        let mut used: FxHashSet<_> =
            links.iter().flat_map(|&(node, hop)| [node, self.target(hop)]).chain([start]).collect();
        let mut bridges = Vec::new();
        loop {
            let apart: FxHashSet<_> =
                used.iter().map(|&node| pieces.find(node)).filter(|&piece| piece != pieces.find(start)).collect();
            // A batch per search, so that thousands of pieces do not need thousands of searches.
            let (mut arrivals, batch) = (Vec::<Link>::new(), apart.len().div_ceil(4));
            let mut met = FxHashSet::default();
            let joined = used.iter().copied().filter(|&node| pieces.equiv(node, start));
            let tree = self.shortest_path_tree(joined, |node, hop| {
                let piece = pieces.find(self.target(hop));
                arrivals.extend((apart.contains(&piece) && met.insert(piece)).then_some((node, hop)));
                arrivals.len() >= batch
            });
            if arrivals.is_empty() {
                return bridges;
            }
            for arrival in arrivals {
                let mut next = Some(arrival);
                while let Some((node, hop)) = next.filter(|&(node, hop)| pieces.union(node, self.target(hop))) {
                    bridges.push((node, hop));
                    used.insert(node);
                    next = tree[&node];
                }
            }
        }
    }

    /// Hierholzer's algorithm. `None` unless the trail takes every link.
    fn euler_trail(&self, start: Node, links: &[Link]) -> Option<Vec<Hop>> {
        let mut leaving = vec![Vec::new(); self.graph.len()];
        links.iter().rev().for_each(|&(node, hop)| leaving[node].push(hop));
        let (mut trail, mut open) = (Vec::new(), Vec::<Hop>::new());
        loop {
            match leaving[open.last().map_or(start, |&hop| self.target(hop))].pop() {
                Some(hop) => open.push(hop),
                None if open.is_empty() => break,
                None => trail.extend(open.pop()),
            }
        }
        trail.reverse();
        (trail.len() == links.len()).then_some(trail)
    }

    /// `walk` with nothing after its last milestone and, as far as `budget` goes, the shortest way between each two.
    fn straightened(&self, start: Node, walk: &[Hop], traps: &[TrapId], mut budget: usize) -> Vec<Hop> {
        let (mut straight, mut at, mut done) = (Vec::new(), start, 0);
        for milestone in self.milestones(walk, traps) {
            let gap = &walk[done..milestone];
            if let Some(goal) = gap.last().map(|&hop| self.target(hop)).filter(|&goal| goal != at) {
                let mut last = None;
                let tree = self.shortest_path_tree([at], |node, hop| {
                    budget = budget.saturating_sub(4);
                    last = (self.target(hop) == goal).then_some((node, hop));
                    last.is_some() || budget == 0
                });
                straight
                    .extend(last.map_or_else(|| gap.to_vec(), |(node, hop)| [path(&tree, node), vec![hop]].concat()));
            }
            straight.push(walk[milestone]);
            (at, done) = (self.target(walk[milestone]), milestone + 1);
        }
        straight
    }
}
