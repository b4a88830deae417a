//! Puts into words why a trap is missing from an exhausted state space.

use std::collections::BTreeSet;

use xrpt_model::{Expr, Goal, LocationId, Slot, TrapId, Trigger};
use xrpt_plan::{Graph, Position};
use xrpt_solver::{Answer, Prefer, Query, Stepper};

use super::{fewest, joined, needs, quote};

/// With more positions than this at a location, the clauses are quoted without finding the ones to blame.
const MOST_EXAMINED: usize = 20_000;
const MOST_VALUES: usize = 6;

pub(super) struct States<'a> {
    stepper: &'a Stepper<'a>,
    at: Vec<Vec<&'a Position>>,
}

impl<'a> States<'a> {
    pub(super) fn new(stepper: &'a Stepper<'a>, graph: &'a Graph) -> Self {
        let mut at = vec![Vec::new(); stepper.model.locations.len()];
        graph.positions().for_each(|position| at[position.state.location].push(position));
        Self { stepper, at }
    }

    pub(super) fn explain(&self, goal: &Goal, trap: TrapId) -> String {
        let triggers = goal.traps()[trap].triggers.iter();
        let places = triggers
            .flat_map(|trigger| trigger.sources(self.stepper.model).iter().map(move |&source| (trigger, source)));
        let reasons = places.take(4).map(|(trigger, source)| self.obstacle(goal, trigger, source)).collect();
        format!("{} (every reachable state was explored)", joined(reasons))
    }

    fn obstacle(&self, goal: &Goal, trigger: &Trigger, source: LocationId) -> String {
        let (model, positions) = (self.stepper.model, &self.at[source]);
        let (name, place) = (&model.transitions[trigger.transition].name, &model.locations[source]);
        if positions.is_empty() {
            return format!("{place} is never entered");
        }
        let never = |clauses: &[Expr]| {
            let condition = Expr::all(clauses.iter().cloned());
            let impossible = |position: &&Position| {
                let mut query = Query::new(model, trigger.transition, &position.state.values);
                query.with_history(&position.history).require(&condition).solve(Prefer::Low) == Answer::Impossible
            };
            positions.len() <= MOST_EXAMINED && positions.iter().all(impossible)
        };
        let needed = Expr::all(fewest(needs(self.stepper, trigger), never));
        let variables = needed
            .slots()
            .into_iter()
            .filter_map(|slot| if let Slot::Variable(index) = slot { Some(index) } else { None });
        let seen: Vec<_> = variables.take(3).map(|variable| self.values_seen(variable, source)).collect();
        let detail = if seen.is_empty() { String::new() } else { format!(", where {}", seen.join(" and ")) };
        format!(
            "{name} needs {}, which never holds at {place}{detail}",
            quote(model, goal.traps(), Some(trigger.transition), &needed)
        )
    }

    fn values_seen(&self, variable: usize, location: LocationId) -> String {
        let (model, positions) = (self.stepper.model, &self.at[location]);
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
