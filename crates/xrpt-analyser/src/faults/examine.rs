//! Finds, for each mutant, a test that kills it or a proof that none can.

use std::collections::BTreeSet;

use xrpt_artifact::{Step, Taken};
use xrpt_limits::{Limits, ProductBudget, Stopped};
use xrpt_model::data::Symmetry;
use xrpt_model::{Kill, Model, Mutant, State, Transition};
use xrpt_plan::mutation::{Fate, MutantState, MutantSut, Observed, observe, with_new_tokens};
use xrpt_plan::{Extent, Graph, ProductSearch, Space, Ways};
use xrpt_solver::Stepper;

use super::simulation::Simulation;
use crate::context::Context;
use crate::proof::{Precision, Proof, invariant};
use crate::{Method, Phase, parallel};

pub(crate) enum Finding {
    /// By this test from the start.
    Killed {
        test: Vec<Taken>,
        kill: Kill,
        method: Method,
    },
    Equivalent(Proof),
    NeedsGuess,
    Undecided,
}

/// The states in which a slip can first infect, each with a way to it.
pub(crate) struct Examiner<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    space: &'a Space<'a>,
    pub(super) context: Context<'a>,
    /// How many the whole goal has. A shard examines only some, on the same budget each.
    pub(super) mutants: usize,
    graph: Graph,
    ways: Ways,
    /// Tests that reach states beyond the graph.
    seeds: Vec<Vec<Observed>>,
    /// See [`Graph::ends`].
    ends: Vec<State>,
    symmetry: Option<Symmetry>,
    /// Per location: the places in the order of the ways, and the test and step of the seeds that are there.
    nodes_at: Vec<Vec<usize>>,
    seeds_at: Vec<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy)]
enum Start {
    Node(usize),
    Seed(usize, usize),
}

/// A test, or why the search for one ended.
type Searched = Result<Vec<Taken>, Stopped>;

impl<'a> Examiner<'a> {
    /// `space` must keep every variable.
    pub(crate) fn new(
        stepper: &'a Stepper<'a>,
        space: &'a Space<'a>,
        seeds: impl FnOnce() -> Vec<Vec<Observed>>,
        mutants: usize,
        context: Context<'a>,
    ) -> Self {
        let (mut graph, budget) = (Graph::new(space), context.limits.of(Limits::GRAPH_WORK));
        context.phase(Phase::StateGraph, 0, || graph.explore(space, budget, budget / Limits::SAMPLED_GRAPH_SHARE));
        let (ways, locations) = (graph.ways(), stepper.model.locations.len());
        let symmetry = Symmetry::of(stepper.model, []);
        let seeds = if symmetry.is_some() && graph.is_exhaustive() { Vec::new() } else { seeds() };
        let (mut nodes_at, mut seeds_at) = (vec![Vec::new(); locations], vec![Vec::new(); locations]);
        for (place, &node) in ways.order.iter().enumerate() {
            nodes_at[graph.position(node).state.location].push(place);
        }
        for (test, steps) in seeds.iter().enumerate().filter(|_| !graph.is_exhaustive()) {
            steps.iter().enumerate().for_each(|(step, seen)| seeds_at[seen.before.location].push((test, step)));
        }
        Self {
            ends: graph.ends(space, &ways),
            symmetry,
            stepper,
            space,
            context,
            mutants,
            graph,
            ways,
            seeds,
            nodes_at,
            seeds_at,
        }
    }

    fn model(&self) -> &'a Model {
        self.stepper.model
    }

    /// The cheap methods go first.
    pub(crate) fn examine(&self, mutants: &[&Mutant]) -> Vec<Finding> {
        let mut findings: Vec<_> = mutants.iter().map(|_| None).collect();
        let mut attempt = |method: &(dyn Fn(MutantSut) -> Option<Finding> + Sync)| {
            let open: Vec<_> = findings.iter_mut().zip(mutants).filter(|(finding, _)| finding.is_none()).collect();

            parallel::map(open, |(finding, mutant)| {
                if self.context.is_cancelled() {
                    return;
                }
                *finding = method(MutantSut::new(self.stepper, mutant));
                if finding.is_some() {
                    self.context.observer().item_finished(&self.model().transitions[mutant.transition].name);
                }
            });
            findings.iter().any(Option::is_none) && !self.context.is_cancelled()
        };
        let simulated = |simulation: &Simulation, sut: MutantSut| {
            Some(Finding::Equivalent(simulation.proof(&sut, self.context.limits)?))
        };
        let plain = Simulation::new(self.model(), &[]);
        let mut any_left = attempt(&|sut| match (&self.symmetry, self.has_every_state(sut)) {
            (None, _) => simulated(&plain, sut).or_else(|| self.quickly(sut)),
            // With collections, to try steps is quicker than to reason about them.
            (_, true) => self.quickly(sut).or_else(|| self.thoroughly(sut)).or_else(|| simulated(&plain, sut)),
            (_, false) => self.quickly(sut).or_else(|| simulated(&plain, sut)),
        });
        if self.graph.is_exhaustive() {
            any_left = attempt(&|sut| {
                (self.symmetry.is_none() || !self.has_every_state(sut)).then(|| self.thoroughly(sut))?
            });
        }
        for precision in [Precision::Simple, Precision::Relational] {
            if any_left && !self.model().variables.is_empty() {
                let invariant = invariant(self.stepper, &[], &self.graph, precision, &|| false);
                let simulation = Simulation::new(self.model(), &invariant);
                any_left = attempt(&|sut| simulated(&simulation, sut));
                if any_left && precision == Precision::Relational {
                    let simulation = simulation.with_predicates(self.model());
                    any_left = attempt(&|sut| simulated(&simulation, sut));
                }
            }
        }
        if any_left && !self.graph.is_exhaustive() {
            attempt(&|sut| self.thoroughly(sut));
            let walks = super::swarm::walks(self.stepper, self.context.limits);
            attempt(&|sut| {
                [Kill::Sure, Kill::PastRange, Kill::ByChance]
                    .into_iter()
                    .find_map(|kill| shortest_kill(MutantSut { kill, ..sut }, &walks))
            });
        }

        findings.into_iter().map(|finding| finding.unwrap_or(Finding::Undecided)).collect()
    }

    /// Whether the graph stands for all the model's states, also as the mutant tells them apart.
    fn has_every_state(&self, sut: MutantSut) -> bool {
        self.graph.is_exhaustive()
            && self.symmetry.as_ref().zip(sut.symmetry()).is_none_or(|(own, other)| own.is_like(&other))
    }

    fn quickly(&self, sut: MutantSut) -> Option<Finding> {
        let search =
            |in_graph| self.search_from_starts(sut, in_graph, self.quick_budget(), Limits::QUICK_PRODUCT_STARTS).ok();
        if let Some(test) = search(true).or_else(|| search(false)) {
            return Some(Finding::Killed { test, kill: Kill::Sure, method: Method::ProductSearch });
        }
        let test = self.seeds.iter().find_map(|seed| killing_part(&sut, seed))?;
        Some(Finding::Killed { test, kill: Kill::Sure, method: Method::InPassing })
    }

    fn quick_budget(&self) -> ProductBudget {
        ProductBudget { steps: self.context.limits.scale(Limits::QUICK_PRODUCT.steps), ..Limits::QUICK_PRODUCT }
    }

    fn thoroughly(&self, sut: MutantSut) -> Option<Finding> {
        let (exhaustive, by_chance) = (self.graph.is_exhaustive(), MutantSut { kill: Kill::ByChance, ..sut });
        let has_free_outputs = self.model().transitions.iter().any(Transition::has_free_outputs);
        let steps = self.context.limits.scale(
            (Limits::THOROUGH_PRODUCT_IN_ALL / self.mutants * if exhaustive { 4 } else { 1 })
                .min(Limits::THOROUGH_PRODUCT.steps),
        );
        let budget = ProductBudget {
            steps,
            few_values: if exhaustive || has_free_outputs {
                Limits::THOROUGH_PRODUCT.few_values
            } else {
                Limits::QUICK_PRODUCT.few_values
            },
        };
        // A proof must follow every start to its end. A test needs only one, so no start may take it all.
        let starts = if exhaustive { 1 } else { 3 };
        // The graph has only a sample of the SUT's values, and its ways may infect the mutant too early.
        let from_the_top = |sut| {
            if exhaustive || has_free_outputs { self.search_everywhere(sut, budget) } else { Err(Stopped::Pruned) }
        };

        let weak = match self.search_from_starts(
            by_chance,
            true,
            if exhaustive { budget } else { self.quick_budget() },
            starts,
        ) {
            Err(Stopped::Pruned | Stopped::OutOfBudget) => from_the_top(by_chance),
            settled => settled,
        };
        if weak == Err(Stopped::Exhausted) {
            return Some(Finding::Equivalent(Proof::ProductExhausted));
        }
        let weak = weak.ok();
        let stronger = |kill| {
            let sut = MutantSut { kill, ..sut };
            let test = (weak.as_ref().and_then(|test| self.confirmed(&sut, test)))
                .or_else(|| self.search_from_starts(sut, true, budget, starts).ok())
                .or_else(|| weak.as_ref().and_then(|_| from_the_top(sut).ok()));
            test.map(|test| Finding::Killed { test, kill, method: Method::ProductSearch })
        };
        let is_widened = weak.is_some()
            && sut.mutant.changes().any(|(id, changed)| changed.guard != self.model().transitions[id].guard);
        let found = stronger(Kill::Sure).or_else(|| is_widened.then(|| stronger(Kill::PastRange))?);
        found.or_else(|| Some(Finding::Killed { test: weak?, kill: Kill::ByChance, method: Method::ProductSearch }))
    }

    fn search_everywhere(&self, sut: MutantSut, budget: ProductBudget) -> Searched {
        let mut search = ProductSearch::new(sut, self.space, Extent::Everywhere, budget);
        let kill = search.run((self.model().initial_state(), MutantState::Uninfected), budget.steps);
        kill.and_then(|kill| self.confirmed(&sut, &kill.steps)).ok_or_else(|| search.stopped())
    }

    /// Searches from the states in which the slip can infect, none of which gets more than one of `shares`.
    fn search_from_starts(&self, sut: MutantSut, in_graph: bool, budget: ProductBudget, shares: usize) -> Searched {
        let sources = BTreeSet::from_iter(sut.mutant.changes().flat_map(|(_, changed)| changed.from.iter().copied()));
        let mut places: Vec<_> =
            sources.iter().filter(|_| in_graph).flat_map(|&source| &self.nodes_at[source]).collect();
        places.sort_unstable();
        places.truncate(if self.graph.is_exhaustive() { usize::MAX } else { Limits::PRODUCT_STARTS });
        let nodes = places.into_iter().map(|&place| Start::Node(self.ways.order[place]));
        let seeds =
            sources.iter().flat_map(|&source| &self.seeds_at[source]).map(|&(test, step)| Start::Seed(test, step));

        let mut search = ProductSearch::new(sut, self.space, Extent::WhileInfected, budget);
        for start in nodes.chain(seeds) {
            if search.is_spent() {
                return Err(Stopped::out_of_budget());
            }
            if search.may_infect(self.state(start))
                && let Some(kill) =
                    search.run((self.state(start).clone(), MutantState::Uninfected), budget.steps / shares)
                && let Some(test) = self.confirmed(&sut, &[self.way_to(start), kill.steps].concat())
            {
                return Ok(test);
            }
        }
        Err(if in_graph && self.has_every_state(sut) { search.stopped() } else { Stopped::Pruned })
    }

    fn confirmed(&self, sut: &MutantSut, test: &[Taken]) -> Option<Vec<Taken>> {
        let (model, start) = (self.model(), self.model().initial_state());
        killing_part(sut, &observe(model, &start, &with_new_tokens(model, &start, test, 0)))
    }

    fn state(&self, start: Start) -> &State {
        match start {
            Start::Node(node) => self.ends.get(node).unwrap_or(&self.graph.position(node).state),
            Start::Seed(test, step) => &self.seeds[test][step].before,
        }
    }

    fn way_to(&self, start: Start) -> Vec<Taken> {
        match start {
            Start::Node(node) => {
                self.graph.path_to(self.space, node, &self.ways).iter().filter_map(Step::taken).cloned().collect()
            }
            Start::Seed(test, step) => self.seeds[test][..step].iter().map(|seen| seen.taken.clone()).collect(),
        }
    }
}

/// The steps of `test`, which is from the start, up to the one that kills the mutant.
pub(super) fn killing_part(sut: &MutantSut, test: &[Observed]) -> Option<Vec<Taken>> {
    let Fate::Killed(length) = sut.follow(MutantState::Uninfected, test) else { return None };
    Some(test[..length].iter().map(|seen| seen.taken.clone()).collect())
}

fn shortest_kill(sut: MutantSut, tests: &[Vec<Observed>]) -> Option<Finding> {
    let test = tests.iter().filter_map(|test| killing_part(&sut, test)).min_by_key(Vec::len)?;
    Some(Finding::Killed { test, kill: sut.kill, method: Method::SwarmTesting })
}
