//! How far a position seems from a trap: the violation degree of the nearest backward constraints.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xrpt_model::{Cmp, Expr, History, LocationId, Scope, State, TrapId};

use crate::Situation;
use crate::space::{Move, Position, Space};

/// The most alternatives of a constraint that are scored, the nearest first.
const ALTERNATIVES: usize = 4;

/// Less is better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Score {
    /// The traps still to be covered on the way.
    stages: usize,
    pub(crate) violation: i128,
    /// Over all alternatives. It keeps a slope when the nearest one is a dead end.
    total: i128,
    /// In the control graph.
    distance: u32,
}

/// As the stages of a position from which the trap cannot be covered.
const HOPELESS: usize = usize::MAX;

impl Score {
    pub(super) fn is_hopeless(&self) -> bool {
        self.stages == HOPELESS
    }
}

pub(crate) struct Compass<'a> {
    space: &'a Space<'a>,
    aim: Aim,
    /// Per history: the traps left, and the next of them.
    stages: FxHashMap<History, (usize, Option<TrapId>)>,
    needles: FxHashMap<(TrapId, LocationId), Needle>,
}

/// For a trap at a location: the distance, and the violation degree of each alternative.
type Needle = Rc<(u32, Vec<Expr>)>;

enum Aim {
    Nowhere,
    /// The trap, and everything that it depends on.
    Trap(TrapId, Vec<TrapId>),
    State(LocationId, Expr),
}

impl<'a> Compass<'a> {
    fn new(space: &'a Space<'a>, aim: Aim) -> Self {
        Self { space, aim, stages: FxHashMap::default(), needles: FxHashMap::default() }
    }

    /// Scores every position alike, which leaves the search to novelty.
    pub(crate) fn blind(space: &'a Space<'a>) -> Self {
        Self::new(space, Aim::Nowhere)
    }

    pub(crate) fn towards(space: &'a Space<'a>, trap: TrapId) -> Self {
        Self::new(space, Aim::Trap(trap, space.goal.with_dependencies([trap])))
    }

    pub(crate) fn towards_state(space: &'a Space<'a>, state: &State) -> Self {
        let values = state.values.iter().enumerate().filter(|(variable, _)| space.matters(*variable));
        let equal =
            values.map(|(variable, &value)| Expr::compare(Cmp::Eq, Expr::variable(variable), Expr::Int(value.into())));
        Self::new(space, Aim::State(state.location, Expr::all(equal).violation()))
    }

    fn stage(&mut self, position: &Position) -> (usize, Option<TrapId>) {
        let Aim::Trap(trap, needed) = &self.aim else { return (0, None) };
        if let Some(&known) = self.stages.get(&position.history) {
            return known;
        }
        let mut wanted = vec![false; self.space.goal.traps().len()];
        wanted[*trap] = true;
        let open = self.space.guide().open_traps(&Situation {
            state: &position.state,
            history: &position.history,
            wanted: &wanted,
            mutants: None,
        });
        let done = |&&other: &&TrapId| {
            [xrpt_model::Flag::Covered(other), xrpt_model::Flag::After(other)]
                .iter()
                .any(|&flag| position.history.holds(flag))
        };
        let reached = needed.iter().filter(done).count();
        // With no open trap the way is shut for good.
        let stage = (if open.is_empty() { HOPELESS } else { needed.len() - reached }, open.first().copied());
        *self.stages.entry(position.history.clone()).or_insert(stage)
    }

    fn needle(&mut self, trap: TrapId, location: LocationId) -> Needle {
        let space = self.space;
        let build = || {
            let degrees = space.analysis.reach(trap).map(|reach| {
                let closest =
                    reach.layers.iter().min_by_key(|layer| space.analysis.distances.between(location, layer.location));
                let layers = closest.map_or(&[][..], |layer| reach.layers_at(layer.location)).iter();
                let alternatives = layers.flat_map(|layer| match &layer.constraint {
                    Expr::Or(parts) => parts.as_slice(),
                    single => std::slice::from_ref(single),
                });
                alternatives.take(ALTERNATIVES).map(Expr::violation).collect()
            });
            Rc::new((space.guide().graph_distance(trap, location), degrees.unwrap_or_default()))
        };
        self.needles.entry((trap, location)).or_insert_with(build).clone()
    }

    pub(crate) fn score(&mut self, position: &Position) -> Score {
        let scope = Scope::of_state(&position.state.values, &position.history);
        if let Aim::State(location, degree) = &self.aim {
            let distance = self.space.analysis.distances.between(position.state.location, *location);
            return Score { violation: degree.value(&scope), distance, ..Score::default() };
        }
        let (stages, Some(trap)) = self.stage(position) else {
            return Score { stages: self.stage(position).0, ..Score::default() };
        };
        let (distance, degrees) = &*self.needle(trap, position.state.location);
        let (least, total) =
            degrees.iter().map(|degree| degree.value(&scope)).fold((None, 0), |(least, total), degree: i128| {
                (Some(degree.min(least.unwrap_or(degree))), total + degree)
            });
        let stages = if *distance == xrpt_artifact::FAR { HOPELESS } else { stages };
        Score { stages, violation: least.unwrap_or(0), total, distance: *distance }
    }

    /// The move that the backward constraints give here, if they hold.
    pub(crate) fn advice(&mut self, position: &Position) -> Option<Move> {
        let trap = self.stage(position).1?;
        let situation = Situation { state: &position.state, history: &position.history, wanted: &[], mutants: None };
        let stimulus = self.space.guide().step_towards(trap, &situation)?;
        self.space.move_for(
            position,
            *self.space.model.answering(position.state.location, stimulus.input).first()?,
            &stimulus.params,
        )
    }
}
