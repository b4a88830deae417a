//! What sets a step apart from others, whatever came before it.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;
use xrpt_limits::Limits;
use xrpt_model::data::{CellRole, Owner};
use xrpt_model::{Stimulus, TransitionId, Value};
use xrpt_zones::{Knowledge, Observation, Rules};

pub(super) fn digest(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// By an input, or as an event.
    Take(Option<TransitionId>),
    /// With whether it passes an edge.
    Wait(bool),
    #[default]
    Reset,
}

/// Each `u64` is a digest.
#[derive(Default)]
pub(super) struct Features {
    pub(super) kind: Kind,
    pub(super) input: Option<usize>,
    /// The first parameter, which is the key in most interfaces.
    pub(super) key: Option<u64>,
    /// The kind, split by what an implementation is likely to branch on.
    pub(super) class: u64,
    /// Which cells it changes, and how many entries and running clocks there are.
    pub(super) effect: u64,
    /// Which parameters are 0.
    pub(super) zeros: u64,
    /// For the first few scalars and sizes, how near each is to an end of its range.
    pub(super) levels: Vec<u64>,
    /// Of all the collections together, from 0 to 1.
    pub(super) fullness: f32,
}

impl Features {
    pub(super) fn of(rules: &Rules, ends: [&Knowledge; 2], seen: &Observation, taken: Option<TransitionId>) -> Self {
        let sent = if let Observation::Step { stimulus, .. } = seen { Some(stimulus) } else { None };
        let [old, new] = ends.map(|own| own.states().first().copied().unwrap_or_default());
        let [ahead, left] = ends.map(|own| own.times_to_edges(rules));
        let (kind, class) = if seen.is_quiet() {
            let passed = ahead.range(..=seen.end()).count();
            let class = (passed.min(2), passed > 0 && !left.is_empty(), left.first() == Some(&1));
            (Kind::Wait(passed > 0), digest(class))
        } else {
            let is_held = sent.is_some_and(|own| holds_key(rules, old, own));
            (Kind::Take(taken), digest((ends[0].locations().next(), ends[0].is_like(ends[1]), is_held)))
        };
        let fields = rules.model.variable_fields();
        let tops = || fields.list().iter().map(|own| own.cells.start).filter(|&at| at < old.len().min(new.len()));
        let (role, bounds) = (|at: usize| fields.cells()[at].role, |at: usize| fields.cells()[at].ty.bounds());
        let sizes = || tops().filter(|&at| matches!(role(at), CellRole::Size(_)));
        let [size, new_size] = [old, new].map(|values| sizes().map(|at| values[at]).sum::<Value>());
        let room: Value = sizes().map(|at| bounds(at).1).sum();
        let numbers = tops().filter(|&at| matches!(role(at), CellRole::Size(_) | CellRole::Scalar));
        let level = |at: usize| digest((at, old[at].abs_diff(bounds(at).0).min(3), old[at] == bounds(at).1));
        let unchanged = Vec::from_iter(old.iter().zip(new).map(|(one, other)| one == other));
        Self {
            kind,
            input: sent.map(|own| own.input),
            key: sent.and_then(|own| key(rules, own)),
            class: digest((kind, class)),
            effect: digest((unchanged, size, ahead.len(), left.len())),
            zeros: digest(Vec::from_iter(sent.iter().flat_map(|own| &own.params).map(|&value| value == 0))),
            levels: numbers.take(Limits::GUIDED_VARIABLES).map(level).collect(),
            fullness: if room == 0 { 1.0 } else { size.max(new_size) as f32 / room as f32 },
        }
    }

    pub(super) fn is_wait(&self) -> bool {
        matches!(self.kind, Kind::Wait(_))
    }
}

/// Equal values are the same key only if they can meet in the model.
fn key(rules: &Rules, Stimulus { input, params }: &Stimulus) -> Option<u64> {
    let (value, parameter) = params.first().zip(rules.model.inputs[*input].parameters.first())?;
    let class = rules.symmetry.as_ref().and_then(|own| own.class(Owner::Input(*input), 0));
    Some(digest((class.ok_or(parameter.ty.bounds()), value)))
}

fn holds_key(rules: &Rules, state: &[Value], Stimulus { input, params }: &Stimulus) -> bool {
    let owner = Owner::Input(*input);
    rules.symmetry.as_ref().zip(params.first()).is_some_and(|(symmetry, value)| {
        symmetry.scalarset(owner, 0).is_some() && symmetry.known(owner, 0, &[state], None).contains(value)
    })
}
