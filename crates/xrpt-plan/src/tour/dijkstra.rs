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

#[cfg(test)]
mod tests {
    use xrpt_testkit::generate::Generator;

    use super::least_costs;

    #[test]
    fn agrees_with_bellman_and_ford() {
        for seed in xrpt_testkit::seeds(100) {
            let mut generator = Generator::new(seed);
            let arcs = [(); 14].map(|()| (generator.below(8), generator.below(6) as i64, generator.below(8)));
            let mut expected = vec![Some(0), Some(3), None, None, None, None, None, None];
            for &(from, cost, to) in arcs.iter().cycle().take(8 * arcs.len()) {
                expected[to] = expected[from].map(|before| before + cost).into_iter().chain(expected[to]).min();
            }
            let leaving = |node| arcs.iter().filter(move |arc| arc.0 == node).map(|arc| (arc.1, arc.2));
            assert_eq!(least_costs(8, [(0, 0), (3, 1)], leaving), expected, "seed {seed}");
        }
    }
}
