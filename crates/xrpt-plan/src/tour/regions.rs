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
        for (region, nodes) in members.iter().enumerate().filter(|_| members.len() * traps <= Limits::REGION_BITS) {
            nodes.iter().for_each(|node| regions.region_of[node.index()] = region);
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

    /// How many of the `open` traps, apart from `hits`, are within reach of `from` but not of `to`.
    pub(crate) fn lost(&self, from: Node, to: Node, open: &FixedBitSet, hits: &[TrapId]) -> usize {
        if self.region_of[from] == self.region_of[to] {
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
