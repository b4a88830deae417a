//! Dijkstra's algorithm (1959). Exact, since no cost is negative.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The least cost of each of `0..nodes`, from `sources` with their own costs. `arcs` gives the costs and ends of a node's arcs.
pub(super) fn least_costs<I: Iterator<Item = (i64, usize)>>(
    nodes: usize,
    sources: impl IntoIterator<Item = (i64, usize)>,
    arcs: impl Fn(usize) -> I,
) -> Vec<Option<i64>> {
    let mut costs = vec![None; nodes];
    let mut open_list: BinaryHeap<_> = sources.into_iter().map(Reverse).collect();
    while let Some(Reverse((cost, node))) = open_list.pop() {
        if costs[node].is_none() {
            costs[node] = Some(cost);
            let onward = arcs(node).filter(|&(_, next)| costs[next].is_none());
            open_list.extend(onward.map(|(step, next)| Reverse((cost + step, next))));
        }
    }
    costs
}
