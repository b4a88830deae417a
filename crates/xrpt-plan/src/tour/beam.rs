//! Branch and bound over a node and the set of traps still open, breadth first and with an admissible lower bound.
//! Exact if no level outgrows the beam.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use super::dijkstra::least_costs;
use super::{Hop, STEP, Tour, View};
use crate::space::{Graph, Node};

/// A set of traps, by their place in a list.
pub(super) type Mask = u128;

const FAR: u32 = u32::MAX;

/// Per edge, which of `traps` it covers. `None` if they do not fit a mask.
pub(super) fn masks(graph: &Graph, traps: &[TrapId]) -> Option<(Mask, Vec<Mask>)> {
    let all = Mask::MAX.checked_shr(Mask::BITS.checked_sub(u32::try_from(traps.len()).ok()?)?)?;
    let places: FxHashMap<_, _> = traps.iter().enumerate().map(|(place, &trap)| (trap, place)).collect();
    let mask =
        |edge| graph.hits(edge).iter().filter_map(|trap| places.get(trap)).fold(0, |mask, place| mask | 1 << place);
    Some((all, (0..graph.edges.len()).map(mask).collect()))
}

struct Search<'a> {
    view: &'a View<'a>,
    masks: Vec<Mask>,
    /// Per node and trap, the steps to cover it.
    distances: Vec<u32>,
    traps: usize,
    most_per_step: u32,
    budget: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    node: Node,
    open: Mask,
    cost: u64,
    /// The entry before this one among those kept, and the hop from it.
    from: Option<(usize, Hop)>,
    rank: (u32, u32, u64),
}

impl View<'_> {
    /// `best`, or a better walk.
    pub(super) fn searched(&self, start: Node, mut best: Vec<Hop>, traps: &[TrapId], budget: usize) -> Tour {
        let budget = budget.checked_sub(traps.len() * self.graph.edges.len());
        let Some((budget, (all, masks))) = budget.and_then(|budget| Some((budget, masks(self.graph, traps)?))) else {
            return Tour { walk: best, at_least: 0 };
        };
        let most_per_step = masks.iter().map(|mask| mask.count_ones()).max().unwrap_or(0).max(1);
        let mut search = Search {
            view: self,
            distances: self.distances(&masks, traps.len()),
            masks,
            traps: traps.len(),
            most_per_step,
            budget,
        };
        let mut at_least = search.outlook(start, all).1.into();
        for width in (0..8).map(|round| 32 << (3 * round)) {
            let (better, exact) = search.run(start, all, self.score(&best, traps), width);
            let stale = better.is_none() && traps.len() > Limits::TRAPS_FOR_EXACT_TOUR && width > 32;
            best = better.unwrap_or(best);
            if exact && search.budget > 0 {
                at_least = self.score(&best, traps).1 / STEP;
            }
            if exact || stale || search.budget == 0 {
                break;
            }
        }
        Tour { walk: best, at_least }
    }

    fn distances(&self, masks: &[Mask], traps: usize) -> Vec<u32> {
        let mut arriving = vec![Vec::new(); self.graph.len()];
        let mut covering = vec![Vec::new(); traps];
        for node in 0..self.graph.len() {
            for hop in self.hops(node) {
                let steps = (self.cost(hop) / STEP) as i64;
                arriving[self.target(hop)].push((steps, node));
                if let Hop::Edge(edge) = hop {
                    places(masks[edge]).for_each(|place| covering[place].push((steps, node)));
                }
            }
        }
        let mut distances = vec![FAR; self.graph.len() * traps];
        for (place, sources) in covering.into_iter().enumerate() {
            let costs = least_costs(self.graph.len(), sources, |node| arriving[node].iter().copied());
            for (node, cost) in costs.into_iter().enumerate() {
                distances[node * traps + place] = cost.map_or(FAR, |cost| cost as u32);
            }
        }
        distances
    }
}

fn places(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(place)
    })
}

impl Search<'_> {
    /// How many open traps are out of reach, a lower bound on the steps for the rest, and a guess at them.
    fn outlook(&self, node: Node, open: Mask) -> (u32, u32, u64) {
        let row = &self.distances[node * self.traps..][..self.traps];
        let (mut count, mut nearest, mut farthest, mut total) = (0u32, FAR, 0, 0);
        for distance in places(open).map(|place| row[place]).filter(|&distance| distance != FAR) {
            (count, nearest, farthest, total) =
                (count + 1, nearest.min(distance), farthest.max(distance), total + u64::from(distance));
        }
        let by_count = if count == 0 { 0 } else { nearest - 1 + count.div_ceil(self.most_per_step) };
        (open.count_ones() - count, farthest.max(by_count), total)
    }

    /// A walk that scores below `bound`, and whether nothing had to be dropped on the way.
    fn run(&mut self, start: Node, all: Mask, mut bound: (usize, u64), width: usize) -> (Option<Vec<Hop>>, bool) {
        let (mut kept, mut best, mut exact) = (Vec::<Option<(usize, Hop)>>::new(), None, true);
        let mut cheapest = FxHashMap::default();
        let mut levels =
            BTreeMap::from([(0, vec![Entry { node: start, open: all, cost: 0, from: None, rank: (0, 0, 0) }])]);
        while let Some((_, mut level)) = levels.pop_first().filter(|_| self.budget > 0) {
            level.retain(|entry| cheapest.get(&(entry.node, entry.open)).is_none_or(|&cost| cost == entry.cost));
            if level.len() > width {
                exact = false;
                level.sort_by_key(|entry| entry.rank);
                level.truncate(width);
            }
            for Entry { node, open, cost, from, .. } in level {
                kept.push(from);
                for hop in self.view.hops(node) {
                    let open = if let Hop::Edge(edge) = hop { open & !self.masks[edge] } else { open };
                    let (node, cost, from) =
                        (self.view.target(hop), cost + self.view.cost(hop), Some((kept.len() - 1, hop)));
                    self.budget = self.budget.saturating_sub(2);
                    if cheapest.get(&(node, open)).is_some_and(|&known| known <= cost) {
                        continue;
                    }
                    if (open.count_ones() as usize, cost) < bound {
                        (bound, best) = ((open.count_ones() as usize, cost), from);
                    }
                    self.budget = self.budget.saturating_sub(4 + self.traps / 4);
                    let (lost, at_least, guess) = self.outlook(node, open);
                    if at_least > 0 && (lost as usize, cost + STEP * u64::from(at_least)) < bound {
                        cheapest.insert((node, open), cost);
                        let rank = (lost, at_least + open.count_ones(), guess);
                        levels.entry(cost / STEP).or_insert_with(Vec::new).push(Entry { node, open, cost, from, rank });
                    }
                }
            }
        }
        let mut walk: Vec<_> = std::iter::successors(best, |&(before, _)| kept[before]).map(|(_, hop)| hop).collect();
        walk.reverse();
        (best.map(|_| walk), exact)
    }
}
