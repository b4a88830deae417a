//! The nearest-neighbour tour: always the nearest trap next, but one-way regions last. No guarantee.

use fixedbitset::FixedBitSet;
use xrpt_model::TrapId;

use super::{Hop, View, path};
use crate::space::Node;

impl View<'_> {
    /// A walk of at most `legs` legs, each to the nearest trap that is left.
    pub(crate) fn nearest_first(&self, start: Node, traps: &[TrapId], legs: usize) -> Vec<Hop> {
        let mut open: FixedBitSet = traps.iter().map(|trap| trap.index()).collect();
        let (mut walk, mut at, mut left) = (Vec::new(), start, open.count_ones(..));
        for _ in 0..legs {
            let Some(leg) = (left > 0).then(|| self.leg(at, &open)).flatten() else { break };
            for &hop in &leg {
                at = self.target(hop);
                for &trap in self.hits(hop) {
                    if open.contains(trap.index()) {
                        open.remove(trap.index());
                        left -= 1;
                    }
                }
            }
            walk.extend(leg);
        }
        walk
    }

    fn leg(&self, start: Node, open: &FixedBitSet) -> Option<Vec<Hop>> {
        let mut best: Option<(usize, Node, Hop)> = None;
        let tree = self.shortest_path_tree([start], |node, hop| {
            if !self.hits(hop).iter().any(|&trap| open.contains(trap.index())) {
                return false;
            }
            let lost = self.regions.map_or(0, |regions| regions.lost(start, self.target(hop), open, self.hits(hop)));
            if best.is_none_or(|(fewest, ..)| lost < fewest) {
                best = Some((lost, node, hop));
            }
            lost == 0
        });
        best.map(|(_, node, hop)| [path(&tree, node), vec![hop]].concat())
    }
}
