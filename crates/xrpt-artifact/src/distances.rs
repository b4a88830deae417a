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
        self.columns.iter().enumerate().filter_map(|(target, column)| Some((target, column.get()?)))
    }

    /// `None` if the column does not fit the model.
    pub(crate) fn fill(&mut self, target: LocationId, column: Vec<u32>) -> Option<()> {
        if column.len() != self.columns.len() {
            return None;
        }
        self.columns.get(target)?.set(column).ok()
    }
}
