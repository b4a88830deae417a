//! The Manhattan distance to one given state, over the variables that matter. Not admissible.

use xrpt_model::{Cmp, Expr, LocationId, Scope, State};

use super::{Estimate, Heuristic};
use crate::space::{Position, Space};

pub(crate) struct StateDistance<'a> {
    space: &'a Space<'a>,
    location: LocationId,
    degree: Expr,
}

impl<'a> StateDistance<'a> {
    pub(crate) fn new(space: &'a Space<'a>, state: &State) -> Self {
        let values = state.values.iter().enumerate().filter(|(variable, _)| space.matters(*variable));
        let equal =
            values.map(|(variable, &value)| Expr::compare(Cmp::Eq, Expr::variable(variable), Expr::Int(value.into())));
        Self { space, location: state.location, degree: Expr::all(equal).violation() }
    }
}

impl Heuristic for StateDistance<'_> {
    fn estimate(&mut self, Position { state, history }: &Position) -> Estimate {
        let distance = self.space.analysis.distances.between(state.location, self.location);
        Estimate {
            violation: self.degree.value(&Scope::of_state(&state.values, history)),
            distance,
            ..Estimate::default()
        }
    }
}
