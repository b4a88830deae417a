//! The paper's Dist: shortest paths in the control graph, guards ignored.

use std::collections::VecDeque;
use std::sync::OnceLock;

use xrpt_model::{Definition, LocationId};

/// The distance where there is no path.
pub const FAR: u32 = u32::MAX;

/// The matrix grows with the square of the locations, so each column is filled when it is first used.
/// An artifact stores the columns that the analysis used.
#[derive(Clone, Debug, PartialEq)]
pub struct Distances {
    predecessors: Vec<Vec<LocationId>>,
    columns: Vec<OnceLock<Vec<u32>>>,
}

impl Distances {
    pub fn new(model: &Definition) -> Self {
        let mut predecessors = vec![Vec::new(); model.locations.len()];
        for transition in &model.transitions {
            transition.from.iter().for_each(|&source| predecessors[transition.target(source)].push(source));
        }
        Self { predecessors, columns: vec![OnceLock::new(); model.locations.len()] }
    }

    pub fn between(&self, from: LocationId, to: LocationId) -> u32 {
        self.towards(to)[from]
    }

    /// The distance to `target` from each location.
    pub fn towards(&self, target: LocationId) -> &[u32] {
        self.columns[target].get_or_init(|| self.towards_any([target]))
    }

    /// The distance to the nearest of `targets` from each location.
    pub fn towards_any(&self, targets: impl IntoIterator<Item = LocationId>) -> Vec<u32> {
        let mut column = vec![FAR; self.columns.len()];
        let mut queue: VecDeque<_> = targets.into_iter().map(|target| (target, 0)).collect();
        while let Some((location, distance)) = queue.pop_front() {
            if column[location] == FAR {
                column[location] = distance;
                queue.extend(self.predecessors[location].iter().map(|&source| (source, distance + 1)));
            }
        }
        column
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = (LocationId, &Vec<u32>)> {
        LocationId::enumerate(&self.columns).filter_map(|(target, column)| Some((target, column.get()?)))
    }

    /// `None` if the column does not fit the model.
    pub(crate) fn fill(&mut self, target: LocationId, column: Vec<u32>) -> Option<()> {
        if column.len() != self.columns.len() {
            return None;
        }
        self.columns.get(target.index())?.set(column).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_is_filled_when_it_is_first_used() {
        let model = xrpt_testkit::load(&xrpt_testkit::fixture("counter"), "transitions").0;
        let distances = Distances::new(&model);
        assert_eq!(distances.towards(LocationId::new(2)), [2, 1, 0]);
        assert_eq!(distances.filled().count(), 1);
        assert_eq!(distances.towards_any([0, 2].map(LocationId::new)), [0, 1, 0]);
    }
}
