//! Finds, for each mutant, a test that kills it or a proof that none can.

use rayon::prelude::*;
use xrpt_artifact::{Step, Taken};
use xrpt_model::{Kill, Model, Mutant, State, Transition};
use xrpt_plan::mutation::{Effort, Fate, MutantState, MutantSut, Observed, ProductSearch, Scope, observe};
use xrpt_plan::{Ahead, Graph, Space, Ways};
use xrpt_solver::Stepper;

use super::simulation::Simulation;
use crate::progress::Stage;
use crate::proof::{Precision, invariant};

/// A first look at a mutant. It is spread over many starts, since some are far better than others.
const QUICK: Effort = Effort { steps: 9_000, few_values: 128 };
const QUICK_STARTS: usize = 6;
/// The longer look: the most for one mutant, and the steps for all together.
const THOROUGH: Effort = Effort { steps: 600_000, few_values: 1_100 };
const THOROUGH_IN_ALL: usize = 8_000_000;
/// Where not all states are known, this many of the nearest are tried before the seeds.
const NEAREST_STATES: usize = 400;

pub(crate) enum Finding {
    /// By this test from the start.
    Killed { test: Vec<Taken>, kill: Kill },
    /// Why no test can make it fail.
    Equivalent(String),
    /// With the reason, if it is more than a lack of success.
    Undecided(Option<String>),
}

/// The states in which a slip can first infect, each with a way to it.
pub(crate) struct Examiner<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) space: &'a Space<'a>,
    effort: usize,
    graph: Graph,
    ways: Ways,
    /// Tests that reach states beyond the graph.
    seeds: &'a [Vec<Observed>],
    /// Per location: the places in the order of the ways, and the test and step of the seeds that are there.
    nodes_at: Vec<Vec<usize>>,
    seeds_at: Vec<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy)]
enum Start {
    Node(usize),
    Seed(usize, usize),
}

enum Searched {
    Found(Vec<Taken>),
    /// Every pair of states that can come up was explored.
    Exhausted,
    Stopped,
}

impl Searched {
    fn test(self) -> Option<Vec<Taken>> {
        if let Self::Found(test) = self { Some(test) } else { None }
    }
}

impl<'a> Examiner<'a> {
    /// `space` must keep every variable.
    pub(crate) fn new(
        stepper: &'a Stepper<'a>,
        space: &'a Space<'a>,
        seeds: &'a [Vec<Observed>],
        effort: usize,
    ) -> Self {
        let graph = Ahead { space, effort }.explore();
        let (ways, locations) = (graph.ways(), stepper.model.locations.len());
        let (mut nodes_at, mut seeds_at) = (vec![Vec::new(); locations], vec![Vec::new(); locations]);
        for (place, &node) in ways.order.iter().enumerate() {
            nodes_at[graph.position(node).state.location].push(place);
        }
        for (test, steps) in seeds.iter().enumerate().filter(|_| !graph.is_exhaustive()) {
            steps.iter().enumerate().for_each(|(step, seen)| seeds_at[seen.before.location].push((test, step)));
        }
        Self { stepper, space, effort, graph, ways, seeds, nodes_at, seeds_at }
    }

    fn model(&self) -> &'a Model {
        self.stepper.model
    }

    /// The cheap methods go first, and the mutants that are left share the budget of the costly ones.
    pub(crate) fn examine(&self, mutants: &[&Mutant], stage: &Stage) -> Vec<Finding> {
        let mut findings: Vec<_> = mutants.iter().map(|_| None).collect();
        let mut attempt = |method: &(dyn Fn(MutantSut, usize) -> Option<Finding> + Sync)| {
            let open: Vec<_> = findings.iter_mut().zip(mutants).filter(|(finding, _)| finding.is_none()).collect();
            let count = open.len();
            open.into_par_iter().with_max_len(1).for_each(|(finding, mutant)| {
                *finding = method(MutantSut::new(self.stepper, mutant), count);
                if finding.is_some() {
                    stage.advance(&self.model().transitions[mutant.transition].name);
                }
            });
            findings.iter().any(Option::is_none)
        };
        let simulated =
            |simulation: &Simulation, sut: MutantSut| Some(Finding::Equivalent(simulation.proof(&sut)?.into()));
        let plain = Simulation::new(self.model(), &[]);
        let mut any_left = attempt(&|sut, _| simulated(&plain, sut).or_else(|| self.quickly(sut)));
        if self.graph.is_exhaustive() {
            any_left = attempt(&|sut, open| self.thoroughly(sut, open));
        }
        for precision in [Precision::Simple, Precision::Relational] {
            if any_left && !self.model().variables.is_empty() {
                let invariant = invariant(self.stepper, &self.graph, precision);
                let simulation = Simulation::new(self.model(), &invariant);
                any_left = attempt(&|sut, _| simulated(&simulation, sut));
            }
        }
        if any_left && !self.graph.is_exhaustive() {
            attempt(&|sut, open| self.thoroughly(sut, open));
            let walks = super::swarm::walks(self.stepper);
            attempt(&|sut, _| {
                [Kill::Sure, Kill::PastRange, Kill::ByChance]
                    .into_iter()
                    .find_map(|kill| shortest_kill(MutantSut { kill, ..sut }, &walks))
            });
        }
        findings.into_iter().map(|finding| finding.unwrap_or(Finding::Undecided(None))).collect()
    }

    fn quickly(&self, sut: MutantSut) -> Option<Finding> {
        let search = |in_graph| self.search_from_starts(sut, in_graph, QUICK, QUICK_STARTS).test();
        let along_seeds = || self.seeds.iter().find_map(|seed| killing_part(&sut, seed));
        let test = search(true).or_else(|| search(false)).or_else(along_seeds)?;
        Some(Finding::Killed { test, kill: Kill::Sure })
    }

    fn thoroughly(&self, sut: MutantSut, open: usize) -> Option<Finding> {
        let (exhaustive, by_chance) = (self.graph.is_exhaustive(), MutantSut { kill: Kill::ByChance, ..sut });
        let has_free_outputs = self.model().transitions.iter().any(Transition::has_free_outputs);
        let steps = self.effort * (THOROUGH_IN_ALL / open).min(THOROUGH.steps);
        let effort = Effort {
            steps,
            few_values: if exhaustive || has_free_outputs { THOROUGH.few_values } else { QUICK.few_values },
        };
        // A proof must follow every start to its end. A test needs only one, so no start may take it all.
        let starts = if exhaustive { 1 } else { 3 };
        // The graph has only a sample of the SUT's values, and its ways may infect the mutant too early.
        let from_the_top =
            |sut| if exhaustive || has_free_outputs { self.search_everywhere(sut, effort) } else { Searched::Stopped };

        let weak = match self.search_from_starts(by_chance, true, if exhaustive { effort } else { QUICK }, starts) {
            Searched::Stopped => from_the_top(by_chance),
            settled => settled,
        };
        if let Searched::Exhausted = weak {
            return Some(Finding::Equivalent(
                "no reply that it can give is wrong (every reachable state was explored)".into(),
            ));
        }
        let weak = weak.test();
        let stronger = |kill| {
            let sut = MutantSut { kill, ..sut };
            let test = (weak.as_ref().and_then(|test| self.confirmed(&sut, test)))
                .or_else(|| self.search_from_starts(sut, true, effort, starts).test())
                .or_else(|| weak.as_ref().and_then(|_| from_the_top(sut).test()));
            test.map(|test| Finding::Killed { test, kill })
        };
        let is_widened =
            weak.is_some() && sut.mutant.changed.guard != self.model().transitions[sut.mutant.transition].guard;
        let found = stronger(Kill::Sure).or_else(|| is_widened.then(|| stronger(Kill::PastRange))?);
        found.or_else(|| Some(Finding::Killed { test: weak?, kill: Kill::ByChance }))
    }

    fn search_everywhere(&self, sut: MutantSut, effort: Effort) -> Searched {
        let mut search = ProductSearch::new(sut, self.space, Scope::Everywhere, effort);
        let kill = search.run((self.model().initial_state(), MutantState::Uninfected), effort.steps);
        match kill.and_then(|kill| self.confirmed(&sut, &kill.steps)) {
            Some(test) => Searched::Found(test),
            None if search.is_complete() => Searched::Exhausted,
            None => Searched::Stopped,
        }
    }

    /// Searches from the states in which the slip can infect, none of which gets more than one of `shares`.
    fn search_from_starts(&self, sut: MutantSut, in_graph: bool, effort: Effort, shares: usize) -> Searched {
        let sources = &sut.mutant.changed.from;
        let mut places: Vec<_> =
            sources.iter().filter(|_| in_graph).flat_map(|&source| &self.nodes_at[source]).collect();
        places.sort_unstable();
        places.truncate(if self.graph.is_exhaustive() { usize::MAX } else { NEAREST_STATES });
        let nodes = places.into_iter().map(|&place| Start::Node(self.ways.order[place]));
        let seeds =
            sources.iter().flat_map(|&source| &self.seeds_at[source]).map(|&(test, step)| Start::Seed(test, step));

        let mut search = ProductSearch::new(sut, self.space, Scope::WhileInfected, effort);
        for start in nodes.chain(seeds) {
            if search.is_spent() {
                return Searched::Stopped;
            }
            if search.may_infect(self.state(start))
                && let Some(kill) =
                    search.run((self.state(start).clone(), MutantState::Uninfected), effort.steps / shares)
                && let Some(test) = self.confirmed(&sut, &[self.way_to(start), kill.steps].concat())
            {
                return Searched::Found(test);
            }
        }
        if in_graph && self.graph.is_exhaustive() && search.is_complete() {
            Searched::Exhausted
        } else {
            Searched::Stopped
        }
    }

    fn confirmed(&self, sut: &MutantSut, test: &[Taken]) -> Option<Vec<Taken>> {
        killing_part(sut, &observe(self.model(), &self.model().initial_state(), test))
    }

    fn state(&self, start: Start) -> &State {
        match start {
            Start::Node(node) => &self.graph.position(node).state,
            Start::Seed(test, step) => &self.seeds[test][step].before,
        }
    }

    fn way_to(&self, start: Start) -> Vec<Taken> {
        match start {
            Start::Node(node) => self.graph.path_to(node, &self.ways).iter().filter_map(Step::taken).cloned().collect(),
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
    Some(Finding::Killed { test, kill: sut.kill })
}
