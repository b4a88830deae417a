//! Runs the concrete semantics on a zone. A clock's cell holds its number in the zone, and a comparison that the zone
//! does not settle splits it. So only the clocks that are really read make cases.

use std::cell::RefCell;

use xrpt_model::data::OLDEST_CLOCK;
use xrpt_model::{Cmp, Comparer, Flag, Leaves, Scope, Slot};

use crate::Time;
use crate::zone::{ZERO, Zone};

/// From here up, a value is the number of a clock. Arithmetic stays far below.
const CLOCKS: i128 = 1 << 120;
/// Between the values of two clocks, so that a mutant can add 1 or take 1 away.
const SPACING: i128 = 4;

/// A clock, and a value from which on some comparison comes out otherwise.
pub(crate) type Edge = (usize, Time);

pub(crate) struct Splitter(RefCell<Split>);

struct Split {
    zone: Zone,
    edges: Vec<Edge>,
    /// The parts that went another way.
    rest: Vec<Zone>,
}

pub(crate) struct Case<R> {
    pub(crate) zone: Zone,
    pub(crate) edges: Vec<Edge>,
    pub(crate) result: R,
}

/// The parts of `zone` throughout which `evaluate` goes the same way, each with its result.
pub(crate) fn cases<R>(zone: Zone, mut evaluate: impl FnMut(&Splitter) -> R) -> Vec<Case<R>> {
    let (mut next, mut found) = (Some((zone, Vec::new())), Vec::new());
    while let Some((zone, rest)) = next {
        let splitter = Splitter(RefCell::new(Split { zone, edges: Vec::new(), rest }));
        let result = evaluate(&splitter);
        let Split { zone, edges, mut rest } = splitter.0.into_inner();
        found.push(Case { zone, edges, result });
        next = rest.pop().map(|zone| (zone, rest));
    }
    found
}

impl Splitter {
    fn is_below(&self, clock: usize, edge: i128) -> bool {
        let (split, farthest) = (&mut *self.0.borrow_mut(), i128::from(2 * OLDEST_CLOCK));
        let edge = edge.clamp(-farthest, farthest) as Time;
        if !split.edges.contains(&(clock, edge)) {
            split.edges.push((clock, edge));
        }
        if split.zone.least(clock) < edge && edge <= split.zone.most(clock) {
            split.rest.extend(split.zone.clone().limited(ZERO, clock, -edge));
        }
        split.zone.limit(clock, ZERO, edge - 1)
    }

    fn compare(&self, cmp: Cmp, clock: usize, value: i128) -> bool {
        let is_below = |edge| self.is_below(clock, edge);
        match cmp {
            Cmp::Lt => is_below(value),
            Cmp::Le => is_below(value + 1),
            Cmp::Eq => !is_below(value) && is_below(value + 1),
            _ => !self.compare(cmp.negated(), clock, value),
        }
    }
}

/// The leaves of a step whose clocks are in a zone.
pub(crate) struct Reading<'a> {
    pub(crate) scope: Scope<'a>,
    pub(crate) splitter: &'a Splitter,
    /// Per variable.
    pub(crate) is_clock: &'a [bool],
    /// What it comes to in this run if a mutant takes 1 away from a clock, and if it adds 1.
    pub(crate) skews: [Time; 2],
}

impl Leaves for Reading<'_> {
    fn slot(&self, slot: Slot) -> i128 {
        let value = i128::from(self.scope.get(slot));
        if value != 0 && slot.variable().is_some_and(|cell| self.is_clock[cell]) {
            CLOCKS + value * SPACING
        } else {
            value
        }
    }

    fn flag(&self, flag: Flag) -> bool {
        self.scope.history.holds(flag)
    }

    fn comparer(&self) -> Option<&dyn Comparer> {
        Some(self)
    }

    fn stored(&self, value: i128) -> i128 {
        if value >= CLOCKS { (value - CLOCKS) / SPACING } else { value }
    }
}

impl Comparer for Reading<'_> {
    fn compare(&self, cmp: Cmp, left: i128, right: i128) -> bool {
        let (cmp, clock, value) = match (left >= CLOCKS, right >= CLOCKS) {
            (true, false) => (cmp, left, right),
            (false, true) => (cmp.mirrored(), right, left),
            _ => return cmp.holds(left, right),
        };
        let number = (clock - CLOCKS + 1) / SPACING;
        let skew = Some(clock - CLOCKS - number * SPACING)
            .filter(|&own| own != 0)
            .map_or(0, |own| self.skews[usize::from(own > 0)]);
        self.splitter.compare(cmp, number as usize, value - i128::from(skew))
    }
}
