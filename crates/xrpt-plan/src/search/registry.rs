//! The positions that a search has met, packed into a few bytes each, with the best known way to each.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use xrpt_artifact::{Step, Taken};
use xrpt_model::{History, LocationId, State, Value};

use crate::space::Position;

/// A path from where the search began.
#[derive(Clone, Copy, Default)]
pub(super) struct Way {
    pub(super) length: u32,
    /// In the trail.
    last: Option<u32>,
}

pub(super) struct Registry {
    origin: Vec<Value>,
    nodes: IndexMap<Box<[u8]>, Way, FxBuildHasher>,
    histories: IndexSet<History, FxBuildHasher>,
    takens: IndexSet<Taken, FxBuildHasher>,
    /// The entry before, and a step.
    trail: Vec<(Option<u32>, u32)>,
    packed: Vec<u8>,
}

impl Registry {
    /// `origin` is node 0.
    pub(super) fn new(origin: &Position) -> Self {
        let (nodes, histories, takens) = Default::default();
        let mut registry = Self {
            origin: origin.state.values.clone(),
            nodes,
            histories,
            takens,
            trail: Vec::new(),
            packed: Vec::new(),
        };
        registry.pack(origin);
        registry.nodes.insert(registry.packed.as_slice().into(), Way::default());
        registry
    }

    /// Only the variables that differ from the origin are written: how many came between, and by how much.
    fn pack(&mut self, Position { state, history }: &Position) {
        let history =
            self.histories.get_index_of(history).unwrap_or_else(|| self.histories.insert_full(history.clone()).0);
        self.packed.clear();
        let mut write = |mut number: u64| {
            while number >= 128 {
                self.packed.push(number as u8 | 128);
                number >>= 7;
            }
            self.packed.push(number as u8);
        };
        write(state.location.index() as u64);
        write(history as u64);
        let mut next = 0;
        for (index, (value, origin)) in state.values.iter().zip(&self.origin).enumerate().filter(|(_, (a, b))| a != b) {
            let difference = value.wrapping_sub(*origin);
            write((index - next) as u64);
            write((difference << 1 ^ difference >> 63) as u64);
            next = index + 1;
        }
    }

    pub(super) fn position(&self, node: u32) -> Position {
        let packed = self.nodes.get_index(node as usize).map_or(&[][..], |(packed, _)| packed);
        let number = |bytes: &[u8]| bytes.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 127));
        let mut numbers = packed.split_inclusive(|&byte| byte < 128).map(number);
        let [location, history] = [0; 2].map(|_| numbers.next().unwrap_or(0) as usize);
        let (mut values, mut next) = (self.origin.clone(), 0);
        while let (Some(gap), Some(code)) = (numbers.next(), numbers.next()) {
            next += gap as usize + 1;
            values[next - 1] = values[next - 1].wrapping_add((code >> 1) as i64 ^ -((code & 1) as i64));
        }
        Position {
            state: State { location: LocationId::new(location), values },
            history: self.histories[history].clone(),
        }
    }

    pub(super) fn find(&mut self, position: &Position) -> Option<u32> {
        self.pack(position);
        self.nodes.get_index_of(self.packed.as_slice()).map(|node| node as u32)
    }

    pub(super) fn way(&self, node: u32) -> Way {
        self.nodes[node as usize]
    }

    pub(super) fn extended(&mut self, way: Way, taken: Taken) -> Way {
        self.trail.push((way.last, self.takens.insert_full(taken).0 as u32));
        Way { length: way.length + 1, last: Some(self.trail.len() as u32 - 1) }
    }

    /// The node of `position` and whether it is new, unless a way to it is known that is no longer than this one.
    pub(super) fn reach(&mut self, way: Way, taken: Taken, position: &Position) -> Option<(u32, bool)> {
        self.pack(position);
        let known = self.nodes.get_index_of(self.packed.as_slice());
        if known.is_some_and(|node| self.nodes[node].length <= way.length + 1) {
            return None;
        }
        let way = self.extended(way, taken);
        Some((self.nodes.insert_full(self.packed.as_slice().into(), way).0 as u32, known.is_none()))
    }

    pub(super) fn steps(&self, way: Way) -> Vec<Step> {
        let entries = std::iter::successors(way.last, |&entry| self.trail[entry as usize].0);
        let mut steps: Vec<_> =
            entries.map(|entry| Step::Take(self.takens[self.trail[entry as usize].1 as usize].clone())).collect();
        steps.reverse();
        steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_come_back_as_they_went_in_and_only_a_shorter_way_replaces_one() {
        let position = |location, values: [Value; 3]| Position {
            state: State { location: LocationId::new(location), values: values.into() },
            history: History::START,
        };
        let taken = || Taken { transition: Default::default(), input: Vec::new(), output: Vec::new() };
        let mut registry = Registry::new(&position(0, [Value::MIN, 5, Value::MAX]));
        let longer = registry.extended(Way::default(), taken());
        for new in [position(300, [Value::MAX, 5, Value::MIN]), position(0, [Value::MIN, -200, 0])] {
            let (node, is_new) = registry.reach(longer, taken(), &new).unwrap();
            assert_eq!((registry.position(node), is_new), (new.clone(), true));
            assert_eq!(registry.reach(longer, taken(), &new), None);
            assert_eq!(registry.reach(Way::default(), taken(), &new), Some((node, false)));
            assert_eq!(registry.steps(registry.way(node)).len(), 1);
        }
    }
}
