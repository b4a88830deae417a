//! The violation degree of the nearest backward constraints, as in the χRPT paper. Not admissible.
//! Its dead ends are sound, and its preferred move is the first of a shortest path wherever the constraints hold.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xrpt_limits::Limits;
use xrpt_model::{Expr, Flag, History, LocationId, Scope, TrapId};

use super::{DEAD_END, Estimate, Heuristic};
use crate::Situation;
use crate::space::{Move, Position, Space};

pub(crate) struct ViolationDegree<'a> {
    space: &'a Space<'a>,
    trap: TrapId,
    /// The trap, and everything that it depends on.
    needed: Vec<TrapId>,
    /// Per history: the traps left, and the next of them.
    stages: FxHashMap<History, (usize, Option<TrapId>)>,
    degrees: FxHashMap<(TrapId, LocationId), Degrees>,
}

/// For a trap at a location: the distance, and the violation degree of each alternative.
type Degrees = Rc<(u32, Vec<Expr>)>;

impl<'a> ViolationDegree<'a> {
    pub(crate) fn new(space: &'a Space<'a>, trap: TrapId) -> Self {
        let needed = space.goal.with_dependencies([trap]);
        Self { space, trap, needed, stages: FxHashMap::default(), degrees: FxHashMap::default() }
    }

    fn stage(&mut self, position: &Position) -> (usize, Option<TrapId>) {
        if let Some(&known) = self.stages.get(&position.history) {
            return known;
        }
        let mut wanted = vec![false; self.space.goal.traps().len()];
        wanted[self.trap] = true;
        let open = self.space.guide().open_traps(&Situation {
            state: &position.state,
            history: &position.history,
            wanted: &wanted,
            mutants: None,
        });
        let done = |&&other: &&TrapId| {
            [Flag::Covered(other), Flag::After(other)].iter().any(|&flag| position.history.holds(flag))
        };
        let reached = self.needed.iter().filter(done).count();
        // With no open trap the way is shut for good.
        let stage = (if open.is_empty() { DEAD_END } else { self.needed.len() - reached }, open.first().copied());
        *self.stages.entry(position.history.clone()).or_insert(stage)
    }

    fn degrees(&mut self, trap: TrapId, location: LocationId) -> Degrees {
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
                alternatives.take(Limits::SCORED_ALTERNATIVES).map(Expr::violation).collect()
            });
            Rc::new((space.guide().graph_distance(trap, location), degrees.unwrap_or_default()))
        };
        self.degrees.entry((trap, location)).or_insert_with(build).clone()
    }
}

impl Heuristic for ViolationDegree<'_> {
    fn estimate(&mut self, position: &Position) -> Estimate {
        let scope = Scope::of_state(&position.state.values, &position.history);
        let (stages, Some(trap)) = self.stage(position) else {
            return Estimate { stages: self.stage(position).0, ..Estimate::default() };
        };
        let (distance, degrees) = &*self.degrees(trap, position.state.location);
        let (least, total) =
            degrees.iter().map(|degree| degree.value(&scope)).fold((None, 0), |(least, total), degree: i128| {
                (Some(degree.min(least.unwrap_or(degree))), total + degree)
            });
        let stages = if *distance == xrpt_artifact::FAR { DEAD_END } else { stages };
        Estimate { stages, violation: least.unwrap_or(0), total, distance: *distance }
    }

    fn preferred_move(&mut self, position: &Position) -> Option<Move> {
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
