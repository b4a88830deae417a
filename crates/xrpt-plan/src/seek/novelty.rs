//! Chooses which positions of a wide level go on.
//!
//! A position is kept if, among those at its location with its history, it has the best score so far
//! for the rough size of some variable, or takes a variable further than ever. That keeps the paths
//! that pay now and gain later, which following the violation degree alone would lose.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_model::{History, LocationId, Value};

use super::{Candidate, Score};
use crate::space::Space;

/// Values this close to the initial one count singly. Larger ones count by their top three bits.
const EXACT_UP_TO: u64 = 32;

/// A search this narrow follows the score alone.
pub(crate) const GREEDY: usize = 2;

#[derive(Default)]
pub(super) struct Novelty {
    groups: IndexSet<(LocationId, History), FxBuildHasher>,
    /// By group, variable and rough size.
    best: FxHashMap<(usize, usize, i32), Score>,
    /// By group and variable, the least and greatest value.
    extremes: FxHashMap<(usize, usize), (Value, Value)>,
}

fn rough_size(value: Value, initial: Value) -> i32 {
    let distance = value.abs_diff(initial);
    let size = match distance.checked_ilog2() {
        Some(top) if distance >= EXACT_UP_TO => {
            EXACT_UP_TO as i32 + 4 * top as i32 + (distance >> (top - 2) & 3) as i32
        }
        _ => distance as i32,
    };
    if value < initial { -size } else { size }
}

impl Novelty {
    pub(super) fn select(&mut self, mut level: Vec<Candidate>, width: usize, space: &Space) -> Vec<Candidate> {
        level.retain(|candidate| candidate.score.stages != usize::MAX);
        if level.len() <= width {
            return level;
        }
        level.sort_by_key(|candidate| candidate.score);
        level[0].guided = true;
        if width <= GREEDY {
            level.truncate(width);
            return level;
        }
        let (mut kept, mut spare, mut places) = (Vec::new(), Vec::new(), FxHashMap::<usize, usize>::default());
        let mut frontier = FxHashMap::<_, (Value, usize)>::default();
        for (index, candidate) in level.iter().enumerate() {
            let position = &candidate.position;
            let (group, mut novel) = self.groups.insert_full((position.state.location, position.history.clone()));
            for (variable, &value) in position.state.values.iter().enumerate() {
                let size = rough_size(value, space.model.variables[variable].init);
                if self.best.get(&(group, variable, size)).is_none_or(|&best| candidate.score < best) {
                    self.best.insert((group, variable, size), candidate.score);
                    novel = true;
                }
                let (low, high) = self.extremes.entry((group, variable)).or_insert((value, value));
                if value < *low || value > *high {
                    frontier.insert((group, variable, value > *high), (value, index));
                    (*low, *high) = (value.min(*low), value.max(*high));
                }
            }
            let place = places.entry(group).or_default();
            if novel || candidate.guided {
                kept.push(index)
            } else {
                spare.push((*place, index))
            }
            *place += usize::from(!novel);
        }
        // The spare places go round the groups, so that no location crowds out the others.
        spare.sort_unstable();
        kept.extend(
            spare.iter().take(width).map(|&(_, index)| index).chain(frontier.values().map(|&(_, index)| index)),
        );
        kept.sort_unstable();
        level
            .into_iter()
            .enumerate()
            .filter(|(index, _)| kept.binary_search(index).is_ok())
            .map(|(_, candidate)| candidate)
            .collect()
    }
}
