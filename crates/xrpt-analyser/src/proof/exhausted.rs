//! What is missing from an exhausted state space cannot happen. Exact. The rest of this file finds what to blame.

use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_model::data::{CellRole, Owner, Symmetry};
use xrpt_model::{Expr, Goal, LocationId, Slot, TrapId, Trigger};
use xrpt_plan::Position;
use xrpt_solver::{Answer, Prefer, Query, Stepper};

use super::blame::{fewest, needs, quote};

use super::{Obstacle, Proof};
use crate::problem::{Explored, Problem};

const MOST_VALUES: usize = 6;

/// Also looks at the control graph, with all data ignored.
pub(crate) fn prove(problem: &Problem, explored: &Explored, trap: TrapId) -> Option<Proof> {
    let mut sources = problem.goal.traps()[trap].triggers.iter().flat_map(|trigger| trigger.sources(problem.model()));
    let first = *sources.clone().next()?;
    if sources.all(|&source| !problem.is_connected(source)) {
        return Some(Proof::Disconnected(first));
    }
    let is_missing = explored.graph.is_exhaustive() && !explored.covered[trap];
    is_missing.then(|| States { stepper: problem.stepper, explored }.explain(problem.goal, trap))
}

struct States<'a> {
    stepper: &'a Stepper<'a>,
    explored: &'a Explored,
}

impl States<'_> {
    fn explain(&self, goal: &Goal, trap: TrapId) -> Proof {
        let triggers = goal.traps()[trap].triggers.iter();
        let places = triggers
            .flat_map(|trigger| trigger.sources(self.stepper.model).iter().map(move |&source| (trigger, source)));
        Proof::Exhausted(places.take(4).map(|(trigger, source)| self.obstacle(goal, trigger, source)).collect())
    }

    fn obstacle(&self, goal: &Goal, trigger: &Trigger, source: LocationId) -> Obstacle {
        let (model, positions, transition) =
            (self.stepper.model, self.explored.positions_at(source), trigger.transition);
        if positions.is_empty() {
            return Obstacle::NeverEntered(source);
        }
        let never = |clauses: &[Expr]| {
            let condition = Expr::all(clauses.iter().cloned());
            let impossible = |position: &&Position| {
                let mut query = Query::new(model, trigger.transition, &position.state.values);
                query.with_history(&position.history).require(&condition).solve(Prefer::Low) == Answer::Impossible
            };
            positions.len() <= Limits::STATES_TO_EXPLAIN && positions.iter().all(impossible)
        };
        let needed = Expr::all(fewest(needs(self.stepper, trigger), never));
        // The graph has only one of the values that are interchangeable.
        let (printer, symmetry) = (model.printer(None), Symmetry::of(model, []));
        let is_told = |&slot: &Slot| {
            let scalarset =
                symmetry.as_ref().zip(slot.variable()).and_then(|(own, cell)| own.scalarset(Owner::Variables, cell));
            let is_size = model.cell(None, slot).is_some_and(|cell| matches!(cell.role, CellRole::Size(_)));
            !printer.is_lowered(slot)
                && scalarset.is_none()
                && !(is_size && needed.reads(|other| other.variable().is_some() && printer.is_lowered(other)))
        };
        let variables = needed.slots().into_iter().filter(is_told).filter_map(Slot::variable);
        let seen: Vec<_> = variables.take(3).map(|variable| self.values_seen(variable, source)).collect();
        Obstacle::NeverSeen {
            transition,
            needs: quote(model, goal.traps(), Some(transition), &needed),
            at: source,
            seen,
        }
    }

    fn values_seen(&self, variable: usize, location: LocationId) -> String {
        let (model, positions) = (self.stepper.model, self.explored.positions_at(location));
        let own = &model.variables[variable];
        let values: Vec<_> = positions
            .iter()
            .map(|position| position.state.values[variable])
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let shown = |value: &i64| model.show_value(&own.ty, *value);
        match values.as_slice() {
            [only] => format!("{} is always {}", own.name, shown(only)),
            [first, .., last] if values.len() > MOST_VALUES => {
                let stride = values.iter().fold(0, |stride, value| num_integer::gcd(stride, value.abs_diff(*first)));
                let steps = if stride > 1 { format!(" in steps of {stride}") } else { String::new() };
                format!("{} ranges from {} to {}{steps}", own.name, shown(first), shown(last))
            }
            _ => format!("{} is one of {}", own.name, values.iter().map(shown).collect::<Vec<_>>().join(", ")),
        }
    }
}
