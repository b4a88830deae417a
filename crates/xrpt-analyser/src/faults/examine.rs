//! Finds, for each mutant, a test that kills it or a proof that none can.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use xrpt_artifact::{Analysis, Step, Taken};
use xrpt_limits::{Limits, ProductBudget, Stopped};
use xrpt_model::data::{CellRole, Symmetry};
use xrpt_model::{Goal, Kill, Model, Mutant, State, Transition, Value};
use xrpt_plan::mutation::{Fate, MutantState, MutantSut, Observed, observe_with_new_tokens};
use xrpt_plan::{Extent, Graph, ProductSearch, Space, Ways};
use xrpt_solver::Stepper;

use super::simulation::Simulation;
use super::skeleton::Skeleton;
use super::unread::Unread;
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
    /// A mutant that stays undecided will be waived.
    pub(super) are_optional: bool,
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

/// Where a search starts.
#[derive(Clone, Copy, PartialEq)]
enum Starts {
    /// The graph's states, nearest first, and then those of the seeds.
    Nearest,
    Seeds,
    /// All of those, the ones with the fullest collections first. A slip in their order may show only once they overflow.
    Fullest,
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
        let share = if stepper.model.layout.is_some() { Limits::CONTENTS_GRAPH_SHARE } else { 1 };
        let (mut graph, budget) = (Graph::new(space), context.limits.of(Limits::GRAPH_WORK) / share);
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
            are_optional: false,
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
        let (skeleton, limits) = (OnceLock::new(), self.context.limits);
        let by_skeleton = |sut: MutantSut| {
            let build = || {
                let goal = Goal::transitions(self.model());
                Skeleton::new(
                    &Space::new(self.stepper, &goal, &Analysis::bare(self.model(), &goal)),
                    &self.graph,
                    limits,
                )
            };
            let skeleton = self.keeps_symmetry(sut).then(|| skeleton.get_or_init(build).as_ref())??;
            skeleton
                .is_never_infected(&sut, limits, self.are_optional)
                .then_some(Finding::Equivalent(Proof::NeverInfected))
        };
        let unread = Unread::of(self.model());
        let mut any_left = attempt(&|sut| match (&self.symmetry, self.has_every_state(sut)) {
            _ if unread.hides(self.model(), sut.mutant) => {
                Some(Finding::Equivalent(Proof::Simulation { is_identity: false, within_invariant: false }))
            }
            (None, _) => simulated(&plain, sut).or_else(|| self.near_the_start(sut)).or_else(|| self.further_in(sut)),
            // With collections, to try steps is quicker than to reason about them.
            (_, has_every_state) => (self.near_the_start(sut).or_else(|| by_skeleton(sut)))
                .or_else(|| self.further_in(sut))
                .or_else(|| has_every_state.then(|| self.thoroughly(sut))?)
                .or_else(|| simulated(&plain, sut)),
        });
        if self.graph.is_exhaustive() {
            any_left = attempt(&|sut| {
                (self.symmetry.is_none() || !self.has_every_state(sut)).then(|| self.thoroughly(sut))?
            });
        }
        if any_left && self.symmetry.is_some() {
            let simulation = Simulation::new(self.model(), &[]).with_unused_cells(self.model());
            any_left = attempt(&|sut| simulated(&simulation, sut));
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

    /// The quick searches alone, for a mutant that needs no proof.
    pub(crate) fn look_for_test(&self, mutant: &Mutant) -> Finding {
        let sut = MutantSut::new(self.stepper, mutant);
        let found = (!self.context.is_cancelled()).then(|| self.near_the_start(sut).or_else(|| self.further_in(sut)));
        self.context.observer().item_finished(&self.model().transitions[mutant.transition].name);
        found.flatten().unwrap_or(Finding::Undecided)
    }

    /// Whether the graph stands for all the model's states, also as the mutant tells them apart.
    fn has_every_state(&self, sut: MutantSut) -> bool {
        self.graph.is_exhaustive() && self.keeps_symmetry(sut)
    }

    fn keeps_symmetry(&self, sut: MutantSut) -> bool {
        self.symmetry.as_ref().zip(sut.symmetry()).is_none_or(|(own, other)| own.is_like(&other))
    }

    fn quickly(&self, sut: MutantSut, starts: Starts) -> Option<Vec<Taken>> {
        self.search_from_starts(sut, starts, self.quick_budget(), Limits::QUICK_PRODUCT_STARTS).ok()
    }

    fn near_the_start(&self, sut: MutantSut) -> Option<Finding> {
        let test = self.quickly(sut, Starts::Nearest)?;
        Some(Finding::Killed { test, kill: Kill::Sure, method: Method::ProductSearch })
    }

    fn further_in(&self, sut: MutantSut) -> Option<Finding> {
        let when_full = |kill| {
            let steps =
                self.quick_budget().steps * self.model().variables.len().div_ceil(Limits::CELLS_PER_QUICK_PRODUCT);
            let (sut, budget) = (MutantSut { kill, ..sut }, ProductBudget { steps, ..self.quick_budget() });
            self.symmetry.as_ref().and_then(|_| self.search_from_starts(sut, Starts::Fullest, budget, 2).ok())
        };
        let killed = |kill| move |test| Finding::Killed { test, kill, method: Method::ProductSearch };
        if let Some(test) = when_full(Kill::Sure).or_else(|| self.quickly(sut, Starts::Seeds)) {
            return Some(killed(Kill::Sure)(test));
        }
        // A program's collections have no capacity of their own, so a widened guard overfills them.
        if let Some(test) = self.changes_guard(sut).then(|| when_full(Kill::PastRange)).flatten() {
            return Some(killed(Kill::PastRange)(test));
        }
        let test = self.seeds.iter().find_map(|seed| killing_part(&sut, seed))?;
        Some(Finding::Killed { test, kill: Kill::Sure, method: Method::InPassing })
    }

    fn changes_guard(&self, sut: MutantSut) -> bool {
        sut.mutant.changes().any(|(id, changed)| changed.guard != self.model().transitions[id].guard)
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
            Starts::Nearest,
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
                .or_else(|| self.search_from_starts(sut, Starts::Nearest, budget, starts).ok())
                .or_else(|| weak.as_ref().and_then(|_| from_the_top(sut).ok()));
            test.map(|test| Finding::Killed { test, kill, method: Method::ProductSearch })
        };
        let is_widened = weak.is_some() && self.changes_guard(sut);
        let found = stronger(Kill::Sure).or_else(|| is_widened.then(|| stronger(Kill::PastRange))?);
        found.or_else(|| Some(Finding::Killed { test: weak?, kill: Kill::ByChance, method: Method::ProductSearch }))
    }

    fn search_everywhere(&self, sut: MutantSut, budget: ProductBudget) -> Searched {
        let mut search = ProductSearch::new(sut, self.space, Extent::Everywhere, budget);
        let kill = search.run((self.model().initial_state(), MutantState::Uninfected), budget.steps);
        kill.and_then(|kill| self.confirmed(&sut, &kill.steps)).ok_or_else(|| search.stopped())
    }

    /// Searches from the states in which the slip can infect, none of which gets more than one of `shares`.
    fn search_from_starts(&self, sut: MutantSut, starts: Starts, budget: ProductBudget, shares: usize) -> Searched {
        let sources = BTreeSet::from_iter(sut.mutant.changes().flat_map(|(_, changed)| changed.from.iter().copied()));
        let mut places: Vec<_> =
            sources.iter().filter(|_| starts != Starts::Seeds).flat_map(|&source| &self.nodes_at[source]).collect();
        places.sort_unstable();
        places.truncate(if self.graph.is_exhaustive() || starts == Starts::Fullest {
            usize::MAX
        } else {
            Limits::PRODUCT_STARTS
        });
        let nodes = places.into_iter().map(|&place| Start::Node(self.ways.order[place]));
        let seeds =
            sources.iter().flat_map(|&source| &self.seeds_at[source]).map(|&(test, step)| Start::Seed(test, step));

        let mut search = ProductSearch::new(sut, self.space, Extent::WhileInfected, budget);
        let mut all: Vec<_> = nodes.chain(seeds).collect();
        if starts == Starts::Fullest {
            all.sort_by_cached_key(|&start| std::cmp::Reverse(self.entries(self.state(start))));
        }
        for start in all {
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
        Err(if starts == Starts::Nearest && self.has_every_state(sut) { search.stopped() } else { Stopped::Pruned })
    }

    /// In all its collections.
    fn entries(&self, state: &State) -> Value {
        let cells = self.model().layout.iter().flat_map(|layout| layout.variables.cells()).zip(&state.values);
        cells.filter(|(cell, _)| matches!(cell.role, CellRole::Size(_))).map(|(_, size)| size).sum()
    }

    fn confirmed(&self, sut: &MutantSut, test: &[Taken]) -> Option<Vec<Taken>> {
        let (model, start) = (self.model(), self.model().initial_state());
        killing_part(sut, &observe_with_new_tokens(model, &start, test, 0))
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

/// `test`, which kills the mutant, without the runs of steps that it can do without.
pub(super) fn trimmed(sut: &MutantSut, mut test: Vec<Taken>) -> Vec<Taken> {
    let (model, start) = (sut.stepper.model, sut.stepper.model.initial_state());
    let (mut run, mut work) = (test.len() / 2, Limits::TRIMMING_STEPS);
    while run > 0 {
        let mut at = 0;
        while at + run < test.len()
            && let Some(left) = work.checked_sub(test.len())
        {
            let shorter = observe_with_new_tokens(model, &start, &[&test[..at], &test[at + run..]].concat(), 0);
            match killing_part(sut, &shorter) {
                Some(part) => test = part,
                None => at += run.div_ceil(2),
            }
            work = left;
        }
        run = if run > 4 { run / 2 } else { run - 1 };
    }
    test
}

fn shortest_kill(sut: MutantSut, tests: &[Vec<Observed>]) -> Option<Finding> {
    let test = tests.iter().filter_map(|test| killing_part(&sut, test)).min_by_key(Vec::len)?;
    Some(Finding::Killed { test, kill: sut.kill, method: Method::SwarmTesting })
}
