//! The graph's strongly connected components, and the traps still within reach of each without a reset. Exact.

use fixedbitset::FixedBitSet;
use petgraph::graph::{DiGraph, NodeIndex};
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use crate::space::{Graph, Node};

pub(crate) struct Regions {
    region_of: Vec<usize>,
    within_reach: Vec<FixedBitSet>,
}

impl Regions {
    pub(crate) fn new(graph: &Graph, traps: usize) -> Self {
        let mut control = DiGraph::<(), ()>::with_capacity(graph.len(), graph.edges.len());
        for _ in 0..graph.len() {
            control.add_node(());
        }
        control.extend_with_edges(
            graph.edges.iter().map(|edge| (NodeIndex::new(edge.source()), NodeIndex::new(edge.target()))),
        );
        // Later regions come first, so each one's successors are finished before it.
        let members = petgraph::algo::kosaraju_scc(&control);
        let mut regions = Self { region_of: vec![0; graph.len()], within_reach: Vec::new() };
        for (region, nodes) in members.iter().enumerate() {
            nodes.iter().for_each(|node| regions.region_of[node.index()] = region);
        }
        for nodes in members.iter().filter(|_| members.len() * traps <= Limits::REGION_BITS) {
            let mut within_reach = FixedBitSet::with_capacity(traps);
            for edge in nodes.iter().flat_map(|node| graph.leaving(node.index())) {
                within_reach.extend(graph.hits(edge).iter().map(|trap| trap.index()));
                if let Some(later) = regions.within_reach.get(regions.region_of[graph.edges[edge].target()]) {
                    within_reach.union_with(later);
                }
            }
            regions.within_reach.push(within_reach);
        }
        regions
    }

    /// Per edge, whether it lies in or between the regions of the line from `start` that covers the most of `open`.
    /// A trap counts once in each region.
    pub(super) fn best_line(&self, graph: &Graph, start: Node, open: &FixedBitSet) -> Vec<bool> {
        let region = |node: Node| self.region_of[node];
        let mut edges: Vec<_> = (0..graph.edges.len()).collect();
        edges.sort_by_key(|&edge| region(graph.edges[edge].source()));
        let (mut best, mut counted_in) = (vec![(0, None); self.region_of.len()], vec![usize::MAX; open.len()]);
        for own in edges.chunk_by(|&a, &b| region(graph.edges[a].source()) == region(graph.edges[b].source())) {
            let (here, mut inside, mut onward) = (region(graph.edges[own[0]].source()), 0, (0, None));
            for &edge in own {
                let hits = graph.hits(edge).iter().map(|trap| trap.index()).filter(|&trap| open.contains(trap));
                match region(graph.edges[edge].target()) {
                    there if there == here => {
                        inside += hits.filter(|&trap| std::mem::replace(&mut counted_in[trap], here) != here).count()
                    }
                    there => onward = onward.max((hits.count() + best[there].0, Some(edge))),
                }
            }
            best[here] = (inside + onward.0, onward.1);
        }
        let exits = std::iter::successors(best[region(start)].1, |&exit| best[region(graph.edges[exit].target())].1);
        let (mut is_on_line, mut is_visited) = (vec![false; graph.edges.len()], vec![false; best.len()]);
        is_visited[region(start)] = true;
        for exit in exits {
            (is_on_line[exit], is_visited[region(graph.edges[exit].target())]) = (true, true);
        }
        for (edge, is_on_line) in graph.edges.iter().zip(&mut is_on_line) {
            *is_on_line |= region(edge.source()) == region(edge.target()) && is_visited[region(edge.source())];
        }
        is_on_line
    }

    /// How many of the `open` traps, apart from `hits`, are within reach of `from` but not of `to`.
    pub(crate) fn lost(&self, from: Node, to: Node, open: &FixedBitSet, hits: &[TrapId]) -> usize {
        if self.region_of[from] == self.region_of[to] || self.within_reach.is_empty() {
            return 0;
        }
        let [from, to] = [from, to].map(|node| &self.within_reach[self.region_of[node]]);
        // What `to` reaches, `from` reaches too.
        let left_behind = open.intersection_count(from).saturating_sub(open.intersection_count(to));
        left_behind.saturating_sub(
            hits.iter().filter(|&&trap| open.contains(trap.index()) && !to.contains(trap.index())).count(),
        )
    }
}
