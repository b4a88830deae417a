//! The state space that the planner searches: what can be sent in a position, and what can come of it.

mod graph;
mod moves;
mod partition;
mod probes;
mod relevance;
mod successors;

use std::sync::{Arc, OnceLock};

pub(crate) use graph::Node;
pub use graph::{Graph, Ways};
pub(crate) use moves::{Detail, Move};
pub(crate) use partition::{combinations, product, representatives};
use xrpt_artifact::{Analysis, Step, Taken};
use xrpt_model::data::{Owner, Symmetry};
use xrpt_model::{Goal, History, Model, Scope, State, TrapId};
use xrpt_solver::Stepper;

use self::partition::{Boundary, Partition};
use self::successors::Generator;
use crate::guide::Guide;

/// Which steps a search may take.
pub(crate) type Usable<'a> = &'a dyn Fn(&Move, &Successor) -> bool;

/// A state, with the variables that cannot matter set to their initial values, and a history.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub state: State,
    pub history: History,
}

/// One answer of the SUT.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Successor {
    pub(crate) taken: Taken,
    pub(crate) after: Position,
    pub(crate) hits: Vec<TrapId>,
}

impl Successor {
    /// Whether the two are equally good for every goal.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.after == other.after && self.hits == other.hits
    }
}

pub struct Space<'a> {
    pub(crate) model: &'a Model,
    pub(crate) stepper: &'a Stepper<'a>,
    pub(crate) goal: &'a Goal,
    pub(crate) analysis: &'a Analysis,
    /// The variables that no guard, range check or trap can depend on.
    ignored: Vec<usize>,
    /// Only in a model with data.
    pub(crate) symmetry: Option<Arc<Symmetry>>,
    /// Per location, one for each input.
    partitions: Vec<OnceLock<Vec<Partition>>>,
    /// Per location, for its partitions.
    generators: Vec<OnceLock<Generator>>,
    /// Per transition.
    boundary_values: Vec<OnceLock<Vec<Boundary>>>,
}

impl<'a> Space<'a> {
    pub fn new(stepper: &'a Stepper<'a>, goal: &'a Goal, analysis: &'a Analysis) -> Self {
        let (model, [masked, ignored]) = (stepper.model, relevance::ignored_variables(stepper, goal));
        Self {
            model,
            stepper,
            goal,
            analysis,
            ignored,
            symmetry: Symmetry::of(model, []).map(|symmetry| symmetry.masking(model, &masked).into()),
            partitions: model.locations.iter().map(|_| OnceLock::new()).collect(),
            generators: model.locations.iter().map(|_| OnceLock::new()).collect(),
            boundary_values: model.transitions.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn start(&self) -> Position {
        Position { state: self.model.initial_state(), history: History::START }
    }

    pub(crate) fn position(&self, mut state: State, history: History) -> Position {
        self.ignored.iter().for_each(|&variable| state.values[variable] = self.model.variables[variable].init);
        Position { state, history }
    }

    pub(crate) fn guide(&self) -> Guide<'a> {
        Guide { goal: self.goal, analysis: self.analysis, stepper: self.stepper }
    }

    /// What it costs to make a position and to store it.
    pub(crate) fn work_per_position(&self) -> usize {
        8 + self.model.variables.len() / 16
    }

    /// What it costs to take a step.
    pub(crate) fn work_per_step(&self) -> usize {
        4 + if self.symmetry.is_some() { self.model.variables.len() } else { 0 }
    }

    /// The step `taken` from `from`, as the same step from `to`, which differs only by a renaming.
    pub(crate) fn carried_over(&self, taken: &Taken, from: &State, to: &State) -> Taken {
        let (Some(symmetry), own) = (&self.symmetry, &self.model.transitions[taken.transition]) else {
            return taken.clone();
        };
        let messages =
            [(Some(Owner::Input(own.input)), &taken.input[..]), (own.output.map(Owner::Output), &taken.output)];
        let [input, output] = symmetry.carried_over(&from.values, &to.values, messages);
        Taken { input, output, ..*taken }
    }

    /// Per variable, whether it can make no difference to the goal.
    pub fn masked_variables(&self) -> Vec<bool> {
        let [masked, _] = relevance::ignored_variables(self.stepper, self.goal);
        (0..self.model.variables.len()).map(|variable| masked.binary_search(&variable).is_ok()).collect()
    }

    pub(crate) fn matters(&self, variable: usize) -> bool {
        self.ignored.binary_search(&variable).is_err()
    }

    /// What `taken` leads to, if it is possible. Outputs that the model fixes are worked out afresh, and a token that
    /// the SUT chooses is a new one if it may be.
    pub(crate) fn take(&self, from: &Position, taken: &Taken) -> Option<Successor> {
        self.take_with(from, taken, true)
    }

    /// The same with the tokens as they are.
    pub(crate) fn take_exactly(&self, from: &Position, taken: &Taken) -> Option<Successor> {
        self.take_with(from, taken, false)
    }

    fn take_with(&self, from: &Position, taken: &Taken, renews_tokens: bool) -> Option<Successor> {
        let Position { state, history } = from;
        if !self.model.transitions[taken.transition].from.contains(&state.location) {
            return None;
        }
        let mut output =
            self.model.outputs_of(taken.transition, &state.values, &taken.input, |index| taken.output[index])?;
        if renews_tokens {
            self.model.renew_tokens(state, taken.transition, &taken.input, &mut output, 1);
        }
        let after = self.model.step(state, taken.transition, &taken.input, &output).ok()?;
        let scope = Scope::new(&state.values, &taken.input, &output).with_history(history);
        let (hits, history) = self.goal.mark(state.location, taken.transition, &scope);
        let after = self.position(after, history);
        Some(Successor {
            taken: Taken { transition: taken.transition, input: taken.input.clone(), output },
            after,
            hits,
        })
    }

    /// Follows `route`, telling `visit` of each position and the traps covered on arrival.
    /// Returns the last position, or `None` if a step is impossible.
    pub(crate) fn replay(
        &self,
        from: &Position,
        route: &[Step],
        mut visit: impl FnMut(&Position, &[TrapId]),
    ) -> Option<Position> {
        route.iter().try_fold(from.clone(), |position, step| {
            let (after, hits) = match step {
                Step::Reset => (self.start(), Vec::new()),
                Step::Take(taken) => self.take(&position, taken).map(|outcome| (outcome.after, outcome.hits))?,
            };
            visit(&after, &hits);
            Some(after)
        })
    }

    /// Whether every one of `steps` is possible in turn, and `usable`.
    pub(crate) fn allows<'s>(
        &self,
        from: &Position,
        steps: impl IntoIterator<Item = &'s Step>,
        usable: Usable,
    ) -> bool {
        let follow = |position: Position, step: &Step| {
            let Step::Take(taken) = step else { return Some(self.start()) };
            let (option, outcome) =
                (self.move_for(&position, taken.transition, &taken.input)?, self.take(&position, taken)?);
            usable(&option, &outcome).then_some(outcome.after)
        };
        steps.into_iter().try_fold(from.clone(), follow).is_some()
    }

    /// Per trap, whether `route` covers it.
    pub fn covered_by(&self, route: &[Step]) -> Vec<bool> {
        let mut covered = vec![false; self.goal.traps().len()];
        self.replay(&self.start(), route, |_, hits| hits.iter().for_each(|&trap| covered[trap] = true));
        covered
    }
}
