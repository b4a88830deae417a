//! Uniform-cost search of the product of a model and a mutant, for a run that kills the mutant.
//!
//! A step costs more the less likely the SUT is to choose it. A test that is found is only a proposal, to be confirmed
//! by following it. A complete search for a kill by chance that finds none is an exact proof of conformance.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use xrpt_artifact::Taken;
use xrpt_limits::{Limits, ProductBudget, Statistics, Stopped};
use xrpt_model::data::Symmetry;
use xrpt_model::{Expr, LocationId, State, Stimulus, TransitionId};
use xrpt_solver::{Answer, Prefer, Query};

use super::samples::Replies;
use crate::mutation::{Exchange, MutantState, MutantSut};
use crate::space::Space;

/// The cost of a step that the SUT may refuse, per try that it is expected to take. A refusal undoes earlier steps too.
const COST_PER_TRY: f64 = 8.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    /// Stop wherever the mutant is back in the model's state. The caller starts from each of those.
    WhileInfected,
    Everywhere,
}

/// Steps that kill a mutant if the SUT makes the hoped-for choices.
#[derive(Clone)]
pub struct Witness {
    pub steps: Vec<Taken>,
    pub chance: f64,
    pub cost: u64,
}

/// The model's state and the mutant's.
type Node = (State, MutantState);
/// By what factor the SUT seems less willing to take a transition at a location than its weight says.
type Willingness<'a> = &'a dyn Fn(LocationId, TransitionId) -> f64;

#[derive(Clone)]
struct Arrival {
    cost: u64,
    chance: f64,
    /// The node before, and the step from there.
    link: Option<(usize, Taken)>,
}

pub struct ProductSearch<'a> {
    sut: MutantSut<'a>,
    /// It keeps every variable.
    space: &'a Space<'a>,
    extent: Extent,
    budget: ProductBudget,
    willingness: Willingness<'a>,
    infection: OnceCell<Expr>,
    symmetry: Option<Symmetry>,
    /// With a symmetry, these are only names, and each stands for the node that the cheapest way arrives at.
    nodes: IndexSet<Node, FxBuildHasher>,
    representatives: Vec<Node>,
    arrivals: Vec<Arrival>,
    complete: bool,
}

impl<'a> ProductSearch<'a> {
    pub fn new(sut: MutantSut<'a>, space: &'a Space<'a>, extent: Extent, budget: ProductBudget) -> Self {
        let (nodes, arrivals) = (IndexSet::default(), Vec::new());
        Self {
            sut,
            space,
            extent,
            budget,
            willingness: &|_, _| 1.0,
            infection: OnceCell::new(),
            symmetry: sut.symmetry(),
            representatives: Vec::new(),
            nodes,
            arrivals,
            complete: true,
        }
    }

    pub(crate) fn with_willingness(self, willingness: Willingness<'a>) -> Self {
        Self { willingness, ..self }
    }

    /// Why the runs so far, none of which found a kill, went no further.
    pub fn stopped(&self) -> Stopped {
        match (self.complete, self.is_spent()) {
            (true, _) => Stopped::Exhausted,
            (false, true) => Stopped::out_of_budget(),
            (false, false) => Stopped::Pruned,
        }
    }

    pub fn is_spent(&self) -> bool {
        self.budget.steps == 0
    }

    /// False only if no step from `state`, where the mutant is too, can set the two apart.
    pub fn may_infect(&self, state: &State) -> bool {
        // With collections, to try the steps is quicker than to ask.
        self.symmetry.is_some() || self.infecting(state).solve(Prefer::Low) != Answer::Impossible
    }

    fn infecting<'s>(&'s self, state: &'s State) -> Query<'s> {
        let mut query = Query::new(self.space.model, self.sut.mutant.transition, &state.values);
        query.require(self.infection.get_or_init(|| self.sut.infection(self.sut.mutant.transition)));
        query
    }

    /// Searches from `start` for at most `allowance` steps. Nodes of earlier runs are not entered again.
    pub fn run(&mut self, start: Node, allowance: usize) -> Option<Witness> {
        let (first, initial_steps) = (self.nodes.len(), self.budget.steps);
        let mut floor = initial_steps.saturating_sub(allowance);
        let mut queue = BinaryHeap::from_iter(self.reach(start, Arrival { cost: 0, chance: 1.0, link: None }, first));
        let mut best: Option<Arrival> = None;
        while let Some(Reverse((cost, at))) = queue.pop() {
            if self.budget.steps <= floor || best.as_ref().is_some_and(|best| best.cost <= cost + 1) {
                self.complete = false;
                break;
            }
            if cost > self.arrivals[at].cost {
                continue;
            }
            Statistics::count(|work| work.states_expanded += 1);
            let (node, chance) =
                (self.representatives.get(at).unwrap_or(&self.nodes[at]).clone(), self.arrivals[at].chance);
            for stimulus in self.stimuli(&node) {
                for (next, (taken, odds)) in self.successors(&self.sut.exchange(&node.0, &node.1, &stimulus)) {
                    let step = if odds > 0.999 { 1 } else { (COST_PER_TRY / odds.max(1e-6)) as u64 };
                    let arrival = Arrival { cost: cost + step, chance: chance * odds, link: Some((at, taken)) };
                    match next {
                        Some(next) => queue.extend(self.reach(next, arrival, first)),
                        None if best.as_ref().is_some_and(|best| best.cost <= arrival.cost) => {}
                        None => {
                            let spent = initial_steps - self.budget.steps;
                            floor = floor
                                .max(self.budget.steps.saturating_sub(spent.max(Limits::PRODUCT_STEPS_AFTER_KILL)));
                            best = Some(arrival);
                        }
                    }
                }
                if best.as_ref().is_some_and(|best| best.cost == cost + 1) {
                    break;
                }
            }
        }
        self.complete &= best.is_none();
        best.map(|last| self.kill(&last))
    }

    /// The queue's entry for `node`, if this is the cheapest way to it in the run that began at node `first`.
    fn reach(&mut self, node: Node, arrival: Arrival, first: usize) -> Option<Reverse<(u64, usize)>> {
        let (name, representative) = match self.name(&node) {
            Some(name) => (name, Some(node)),
            None => (node, None),
        };
        let ((at, is_new), cost) = (self.nodes.insert_full(name), arrival.cost);
        if is_new {
            self.arrivals.push(arrival);
            self.representatives.extend(representative);
        } else if at >= first && cost < self.arrivals[at].cost {
            self.arrivals[at] = arrival;
            representative.into_iter().for_each(|own| self.representatives[at] = own);
        } else {
            return None;
        }
        Some(Reverse((cost, at)))
    }

    fn name(&self, (expected, mutant): &Node) -> Option<Node> {
        let symmetry = self.symmetry.as_ref().filter(|symmetry| !symmetry.is_trivial())?;
        let others = if let MutantState::Infected(states) = mutant { states.as_slice() } else { &[] };
        let mut values =
            symmetry.canonical(&Vec::from_iter([expected].into_iter().chain(others).map(|own| &own.values[..])));
        values.extend(others.iter().map(|own| own.location.index() as i64));
        Some((
            State { values, ..*expected },
            if *mutant == MutantState::Lost { MutantState::Lost } else { MutantState::Uninfected },
        ))
    }

    fn kill(&self, last: &Arrival) -> Witness {
        let links = std::iter::successors(last.link.as_ref(), |(before, _)| self.arrivals[*before].link.as_ref());
        let mut steps: Vec<_> = links.map(|(_, taken)| taken.clone()).collect();
        steps.reverse();
        Witness { steps, chance: last.chance, cost: last.cost }
    }

    fn stimuli(&mut self, (expected, mutant): &Node) -> Vec<Stimulus> {
        let (model, actual, few) = (self.space.model, mutant.states(expected), self.budget.few_values);
        let mut inputs: Vec<_> =
            model.leaving(expected.location).iter().map(|&id| model.transitions[id].input).collect();
        inputs.dedup();
        if self.extent == Extent::WhileInfected && *mutant == MutantState::Uninfected {
            inputs.retain(|&input| self.sut.is_involved(expected, input));
        }
        let mut stimuli = Vec::new();
        for input in inputs {
            let is_wide = model.inputs[input].count() > 32;
            let (states, symmetry) = (Vec::from_iter([expected].into_iter().chain(actual)), self.symmetry.as_ref());
            let all = || self.space.all_inputs(input, &states, symmetry, few);
            let distinct =
                || (self.sut.by_chance() && is_wide).then(|| self.sut.distinct_inputs(input, expected, actual, few))?;
            let found = if symmetry.is_some() { all().or_else(distinct) } else { distinct().or_else(all) };
            let (complete, mut params) =
                (found.is_some(), found.unwrap_or_else(|| self.space.probes(input, &states, symmetry)));
            self.complete &= complete;
            for state in actual.iter().filter(|state| {
                !complete && self.sut.mutant.changed.input == input && self.sut.is_involved(state, input)
            }) {
                let query = self.infecting(state);
                params.extend(
                    [Prefer::Low, Prefer::High].iter().filter_map(|&end| Some(query.solve(end).found()?.input)),
                );
            }
            stimuli.extend(params.into_iter().map(|params| Stimulus { input, params }));
        }
        stimuli
    }

    /// Each node that can follow, or `None` for a kill, with a step to it and its chance.
    fn successors(&mut self, exchange: &Exchange) -> IndexMap<Option<Node>, (Taken, f64), FxBuildHasher> {
        let (model, Exchange { expected, stimulus, .. }) = (self.space.model, exchange);
        let (mut choices, mut work) = (Vec::new(), 0);
        for &id in model.answering(expected.location, stimulus.input) {
            let Replies { outcomes, complete, share, solver_calls } =
                exchange.replies(id, self.budget.few_values, self.symmetry.as_ref());
            work += outcomes.len() + Limits::PRODUCT_STEPS_OF_SOLVER_CALL * solver_calls;
            self.complete &= complete;
            let weight = model.transitions[id].weight * (self.willingness)(expected.location, id);
            choices.extend((!outcomes.is_empty()).then_some((weight, share, outcomes)));
        }
        if let [(weight, ..)] = choices.as_mut_slice() {
            *weight = 1.0;
        }
        self.budget.steps = self.budget.steps.saturating_sub(work.max(1));
        self.complete &= choices.is_empty() || !self.sut.by_chance() || exchange.can_fail().is_some();

        let (total, has_rivals) = (choices.iter().map(|(weight, ..)| weight).sum::<f64>(), choices.len() > 1);
        let mut successors = IndexMap::<_, (Taken, f64), _>::default();
        for (weight, share, outcomes) in choices.into_iter().filter(|(weight, ..)| *weight > 0.0) {
            let shares = [1.0 - share * (outcomes.len() - 1) as f64].into_iter().chain(std::iter::repeat(share));
            for (outcome, share) in outcomes.into_iter().zip(shares) {
                // A reply that two transitions explain would end the run before it is judged.
                if has_rivals && model.explain(expected, stimulus, &outcome.reply).len() > 1 {
                    self.complete = false;
                    continue;
                }
                let next = match exchange.survivors(&outcome.reply) {
                    None => vec![None],
                    Some((states, complete)) => {
                        self.complete &= complete;
                        self.nodes_for(&outcome.state, states)
                    }
                };
                let taken = Taken {
                    transition: outcome.transition,
                    input: stimulus.params.clone(),
                    output: outcome.reply.params,
                };
                for node in next {
                    successors.entry(node).or_insert_with(|| (taken.clone(), 0.0)).1 += share * weight / total;
                }
            }
        }
        successors
    }

    /// One state of the mutant is enough for a kill by chance, so that search takes them apart.
    fn nodes_for(&self, expected: &State, states: Vec<State>) -> Vec<Option<Node>> {
        let sets =
            if self.sut.by_chance() { states.into_iter().map(|state| vec![state]).collect() } else { vec![states] };
        let leads_on = |state: &MutantState| match state {
            MutantState::Uninfected => self.extent == Extent::Everywhere,
            MutantState::Infected(_) => true,
            MutantState::Lost => false,
        };
        let states = sets.into_iter().map(|set| MutantState::of(set, expected)).filter(leads_on);
        states.map(|state| Some((expected.clone(), state))).collect()
    }
}
