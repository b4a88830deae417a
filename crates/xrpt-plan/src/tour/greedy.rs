//! Always the nearest trap next, but one-way regions last.

use rustc_hash::FxHashSet;
use xrpt_model::TrapId;

use super::{Hop, View, path};
use crate::space::Node;

impl View<'_> {
    /// A walk of at most `legs` legs, each to the nearest trap that is left.
    pub(crate) fn nearest_first(&self, start: Node, traps: &[TrapId], legs: usize) -> Vec<Hop> {
        let mut open: FxHashSet<_> = traps.iter().copied().collect();
        let (mut walk, mut at) = (Vec::new(), start);
        for _ in 0..legs {
            let Some(leg) = (!open.is_empty()).then(|| self.leg(at, &open)).flatten() else { break };
            for &hop in &leg {
                at = self.target(hop);
                self.hits(hop).iter().for_each(|trap| _ = open.remove(trap));
            }
            walk.extend(leg);
        }
        walk
    }

    fn leg(&self, start: Node, open: &FxHashSet<TrapId>) -> Option<Vec<Hop>> {
        let mut best: Option<(usize, Node, Hop)> = None;
        let tree = self.spread([start], |_, node, hop| {
            if !self.hits(hop).iter().any(|trap| open.contains(trap)) {
                return false;
            }
            let left = open.iter().copied().filter(|trap| !self.hits(hop).contains(trap));
            let lost = self.regions.map_or(0, |regions| regions.lost(start, self.target(hop), left));
            if best.is_none_or(|(fewest, ..)| lost < fewest) {
                best = Some((lost, node, hop));
            }
            lost == 0
        });
        best.map(|(_, node, hop)| [path(&tree, node), vec![hop]].concat())
    }
}
