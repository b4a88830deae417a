//! What is missing from an exhausted state space cannot happen. Exact. The rest of this file finds what to blame.

use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_model::{Expr, Goal, LocationId, Slot, TrapId, Trigger};
use xrpt_plan::{Graph, Position};
use xrpt_solver::{Answer, Prefer, Query, Stepper};

use super::blame::{fewest, needs, quote};
use super::problem::{Problem, Proved};
use super::{Obstacle, Proof};

const MOST_VALUES: usize = 6;

/// Only the traps whose dependencies can all be covered.
pub(super) fn prove_unaided(problem: &Problem, traps: &[TrapId]) -> Proved {
    let is_unaided = |trap: &TrapId| problem.goal.traps()[*trap].dependencies().all(|other| problem.covered[other]);
    prove(problem, &Vec::from_iter(traps.iter().copied().filter(is_unaided)))
}

pub(super) fn prove(problem: &Problem, traps: &[TrapId]) -> Proved {
    if !problem.graph.is_exhaustive() {
        return Vec::new();
    }
    let states = States::new(problem.stepper, problem.graph);
    problem.each(traps, &|trap| Some(states.explain(problem.goal, trap)))
}

struct States<'a> {
    stepper: &'a Stepper<'a>,
    at: Vec<Vec<&'a Position>>,
}

impl<'a> States<'a> {
    fn new(stepper: &'a Stepper<'a>, graph: &'a Graph) -> Self {
        let mut at = vec![Vec::new(); stepper.model.locations.len()];
        graph.positions().for_each(|position| at[position.state.location].push(position));
        Self { stepper, at }
    }

    fn explain(&self, goal: &Goal, trap: TrapId) -> Proof {
        let triggers = goal.traps()[trap].triggers.iter();
        let places = triggers
            .flat_map(|trigger| trigger.sources(self.stepper.model).iter().map(move |&source| (trigger, source)));
        Proof::Exhausted(places.take(4).map(|(trigger, source)| self.obstacle(goal, trigger, source)).collect())
    }

    fn obstacle(&self, goal: &Goal, trigger: &Trigger, source: LocationId) -> Obstacle {
        let (model, positions, transition) = (self.stepper.model, &self.at[source], trigger.transition);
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
        let variables = needed.slots().into_iter().filter_map(Slot::variable);
        let seen: Vec<_> = variables.take(3).map(|variable| self.values_seen(variable, source)).collect();
        Obstacle::NeverSeen {
            transition,
            needs: quote(model, goal.traps(), Some(transition), &needed),
            at: source,
            seen,
        }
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
