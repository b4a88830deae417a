//! Proves that a slip changes no step, in a model whose collections have too many contents to list. Sound, not complete.
//!
//! What steers the model, such as the keys of a cache, often has few states once the values beside it are left out. In
//! each of those, a solver shows that no input and no such values set the mutant apart.

use xrpt_limits::Limits;
use xrpt_model::{Expr, Parameter, Slot, Value};
use xrpt_plan::mutation::MutantSut;
use xrpt_plan::{Graph, Space};

use crate::smt;

pub(super) struct Skeleton {
    graph: Graph,
    /// Per variable: the graph does not tell its values apart.
    is_open: Vec<bool>,
}

impl Skeleton {
    /// `None` unless `space` leaves out some variables, and all its states can be listed and are fewer than in `whole`.
    pub(super) fn new(space: &Space, whole: &Graph, limits: Limits) -> Option<Self> {
        let is_open = Some(space.masked_variables()).filter(|is_open| is_open.contains(&true))?;
        let mut graph = Graph::new(space);
        graph.explore(space, limits.of(Limits::GRAPH_WORK), 0);
        let is_smaller = !whole.is_exhaustive() || graph.positions().count() < whole.positions().count();
        (graph.is_exhaustive() && is_smaller).then_some(Self { graph, is_open })
    }

    /// The mutant must have the model's symmetry. On a wider model, a proof gets more work, or less if it `is_optional`.
    pub(super) fn is_never_infected(&self, sut: &MutantSut, limits: Limits, is_optional: bool) -> bool {
        let model = sut.stepper.model;
        let scale = model.variables.len().div_ceil(Limits::CELLS_PER_SKELETON_WORK).min(Limits::SKELETON_GROWTH);
        let work = limits.of(Limits::SKELETON_WORK);
        let mut work = if is_optional { work / scale } else { work.saturating_mul(scale) };
        sut.mutant.changes().all(|(id, changed)| {
            let (infection, types) = (sut.infection(id), model.slot_types(Some(id)));
            let states = self.graph.positions().map(|own| &own.state);
            let states = Vec::from_iter(states.filter(|own| changed.from.contains(&own.location)));
            let inputs = selections(types.input, &model.transitions[id].guard);
            // A slip that has not shown near the start is likelier to show in the farthest states.
            states.iter().rev().all(|state| {
                inputs.iter().all(|input| {
                    let here = infection.rewrite(&|leaf| match *leaf {
                        Expr::Slot(Slot::Variable(at)) if !self.is_open[at] => {
                            Some(types.variables[at].ty.literal(state.values[at]))
                        }
                        Expr::Slot(Slot::Input(at)) => input[at].map(|value| types.input[at].ty.literal(value)),
                        _ => None,
                    });
                    work = work.saturating_sub(1 + here.size() / 8);
                    work > 0 && smt::decide(model, &here, types, &mut work) == Some(false)
                })
            })
        })
    }
}

/// Every way to fix the parameters that `guard` reads and that have few values. They pick the entry that a step is about.
fn selections(parameters: &[Parameter], guard: &Expr) -> Vec<Vec<Option<Value>>> {
    parameters.iter().enumerate().fold(vec![Vec::new()], |so_far, (at, Parameter { ty, .. })| {
        let is_few = ty.count().saturating_mul(so_far.len() as u128) <= Limits::INPUTS_TO_TRY.unsigned_abs();
        let values = if is_few && guard.reads(|slot| slot == Slot::Input(at)) {
            ty.values().map(Some).collect()
        } else {
            vec![None]
        };
        so_far.iter().flat_map(|earlier| values.iter().map(move |value| [earlier, &[*value][..]].concat())).collect()
    })
}
