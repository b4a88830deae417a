//! Novelty pruning, after Lipovetzky and Geffner (2012): chooses which positions of a wide level go on. No guarantee.
//!
//! Following the heuristic alone loses the paths that pay now and gain later. So positions compete only with those at
//! the same location and with the same history, and one is kept if nothing with as good an estimate has taken some
//! variable as far, up or down. A few more are kept for their estimate alone.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use xrpt_artifact::Taken;
use xrpt_model::{History, LocationId};

use crate::heuristic::Estimate;
use crate::space::Position;

pub(super) struct BeamNode {
    pub(super) position: Position,
    /// The index of the step before in the trail, and the step that leads here.
    pub(super) link: Option<(Option<usize>, Taken)>,
    pub(super) estimate: Estimate,
    /// The backward constraints may hold here, and then they give the rest of the way.
    pub(super) preferred: bool,
}

/// A search this narrow follows the estimate alone.
pub(crate) const GREEDY: usize = 2;

#[derive(Default)]
pub(super) struct Novelty {
    /// Per variable, a front upwards and one downwards.
    groups: IndexMap<(LocationId, History), Vec<[Front; 2]>, FxBuildHasher>,
}

/// The values kept so far that nothing with as good an estimate has passed. Estimates worsen as values rise.
#[derive(Clone, Default)]
struct Front(BTreeMap<i128, Estimate>);

impl Novelty {
    pub(super) fn select(&mut self, mut level: Vec<BeamNode>, width: usize) -> Vec<BeamNode> {
        if level.len() <= width {
            return level;
        }
        level.sort_by_key(|node| node.estimate);
        level[0].preferred = true;
        if width <= GREEDY {
            level.truncate(width);
            return level;
        }
        let mut members = BTreeMap::<usize, Vec<usize>>::new();
        for (index, BeamNode { position, .. }) in level.iter().enumerate() {
            let entry = self.groups.entry((position.state.location, position.history.clone()));
            members.entry(entry.index()).or_default().push(index);
            entry.or_insert_with(|| vec![Default::default(); position.state.values.len()]);
        }
        let mut kept: Vec<_> = level.iter().map(|node| node.preferred).collect();
        let mut spare = Vec::new();
        for (&group, members) in &members {
            for (variable, fronts) in self.groups[group].iter_mut().enumerate() {
                for (front, direction) in fronts.iter_mut().zip([1, -1]) {
                    let point = |&index: &usize| {
                        (
                            index,
                            direction * i128::from(level[index].position.state.values[variable]),
                            level[index].estimate,
                        )
                    };
                    front.advance(members.iter().map(point), width / 2).for_each(|index| kept[index] = true);
                }
            }
            spare.extend(members.iter().filter(|&&index| !kept[index]).take(width).copied().enumerate());
        }
        // The spare places go round the groups, so that no location crowds out the others.
        spare.sort_unstable();
        spare.iter().take(width).for_each(|&(_, index)| kept[index] = true);
        level.into_iter().zip(kept).filter_map(|(node, kept)| kept.then_some(node)).collect()
    }
}

impl Front {
    /// Takes in about `most` of `points`, which are sorted by estimate, and gives their indices.
    fn advance(
        &mut self,
        points: impl Iterator<Item = (usize, i128, Estimate)>,
        most: usize,
    ) -> impl Iterator<Item = usize> {
        let mut steps = Vec::<(usize, i128, Estimate)>::new();
        for (index, value, estimate) in points {
            if steps.last().is_none_or(|last| value > last.1) {
                steps.pop_if(|last| last.2 == estimate);
                steps.push((index, value, estimate));
            }
        }
        steps.retain(|(_, value, estimate)| self.0.range(value..).next().is_none_or(|(_, known)| estimate < known));
        // The very farthest stays too, in case the estimate says nothing about what the trap needs.
        if steps.len() > most + 1 {
            steps.drain(most..steps.len() - 1);
        }
        for &(_, value, estimate) in &steps {
            while let Some((&passed, _)) = self.0.range(..=value).next_back().filter(|(_, known)| estimate <= **known) {
                self.0.remove(&passed);
            }
            self.0.insert(value, estimate);
        }
        steps.into_iter().map(|(index, ..)| index)
    }
}
