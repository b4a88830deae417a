//! One way in which the SUT may have got to where it is.

use xrpt_model::data::OLDEST_CLOCK;
use xrpt_model::{Definition, History, State, TrapId, Value};

use crate::zone::{FIRST_CLOCK, LATE, NOW, ZERO, Zone};
use crate::{Span, Time};

/// There are more explanations than the limit. None is ever dropped to make room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooMany;

/// The cell of a clock holds its number in a zone, or 0 if it has just been set.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub state: State,
    pub history: History,
}

/// Which kinds of own move the SUT has to take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Due {
    pub silent: bool,
    pub event: bool,
}

impl Due {
    pub fn is_any(self) -> bool {
        self.silent || self.event
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Explanation {
    pub position: Position,
    /// The same throughout the zone.
    pub due: Due,
    /// The traps that it has covered and others may not have. Sorted.
    pub(crate) record: Vec<TrapId>,
    pub(crate) zone: Zone,
}

/// Numbers the running clocks of `states` in order, and gives their zone. One that has just been set takes the value of
/// the clock `restart`.
pub(crate) fn renumber<'s>(
    model: &Definition,
    states: impl IntoIterator<Item = &'s mut State>,
    zone: &Zone,
    restart: usize,
) -> Zone {
    let mut sources = vec![ZERO, NOW, LATE];
    for state in states {
        for cell in model.running_clocks(&state.values) {
            let old = std::mem::replace(&mut state.values[cell], sources.len() as Value) as usize;
            sources.push(if (FIRST_CLOCK..zone.size()).contains(&old) { old } else { restart });
        }
    }
    zone.of_clocks(&sources)
}

/// `state` with its clocks at the low or the high corner of `zone`. Both are in it.
pub(crate) fn corner(model: &Definition, state: &State, zone: &Zone, is_latest: bool) -> State {
    let mut concrete = state.clone();
    for cell in model.running_clocks(&state.values) {
        let clock = state.values[cell] as usize;
        concrete.values[cell] = if is_latest { zone.most(clock) } else { zone.least(clock) }.clamp(0, OLDEST_CLOCK);
    }
    concrete
}

impl Explanation {
    /// A concrete state, at some moment of `span`.
    pub(crate) fn of(model: &Definition, mut state: State, span: Span) -> Self {
        let cells = model.running_clocks(&state.values).into_iter().zip(FIRST_CLOCK as Value..);
        let clocks: Vec<_> = cells.map(|(cell, clock)| std::mem::replace(&mut state.values[cell], clock)).collect();
        let position = Position { state, history: History::START };
        Self { position, due: Due::default(), record: Vec::new(), zone: Zone::new(span, &clocks) }
    }

    pub(crate) fn with_zone(&self, zone: Zone) -> Self {
        Self { position: self.position.clone(), due: self.due, record: self.record.clone(), zone }
    }

    pub fn during(&self, span: Span) -> Option<Self> {
        self.zone.during(span).map(|zone| self.with_zone(zone))
    }

    /// Whether all that can come of `other` can come of this one, with no more covered.
    pub(crate) fn subsumes(&self, other: &Self) -> bool {
        self.zone.includes(&other.zone) && self.record.iter().all(|trap| other.record.contains(trap))
    }

    /// A concrete state that it allows, with its clocks at their least or their most.
    pub fn concrete(&self, model: &Definition, is_latest: bool) -> State {
        corner(model, &self.position.state, &self.zone, is_latest)
    }

    /// The values of the clock whose cell holds `number`.
    pub fn clock(&self, number: Value) -> Span {
        Span { from: self.zone.least(number as usize).max(0), to: self.zone.most(number as usize).max(0) }
    }

    pub fn moments(&self) -> Span {
        Span { from: self.zone.least(NOW), to: self.zone.most(NOW) }
    }

    /// The last moment at which its event can have fallen due.
    pub fn due_by(&self) -> Time {
        self.zone.lead(NOW, LATE)
    }
}
