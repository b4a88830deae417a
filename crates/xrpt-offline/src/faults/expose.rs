//! Searches for a test that carries a mutant's difference through to a reply, or shows that there is none.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use xrpt_artifact::{Step, Taken};
use xrpt_model::{Expr, Role, State, Stimulus, Trap};
use xrpt_plan::{Ahead, Graph, Space, Ways};
use xrpt_solver::{Prefer, Query, Stepper, satisfiable};

use super::faulty::{Fate, Faulty, Observed, Reaction, taken};
use super::liveness::{Live, liveness};
use crate::progress::Stage;
use crate::proof::never_hold;

/// Steps of the model and the mutant side by side: from one infected state, and for the whole mutant.
/// Many short looks come first, since some starting points are far better than others.
const GLANCES: (usize, usize) = (1_500, 9_000);
/// The longer look: the most for one mutant, and for all together.
const SCRUTINY: (usize, usize) = (600_000, 8_000_000);
/// An input with at most this many values is tried with them all, in a quick and in a long look.
const FEW_VALUES: [usize; 2] = [128, 1_100];
/// Where not all states are known, this many of the nearest are tried before the seeds.
const NEAREST_STATES: usize = 400;
const STATIC_PROOF: usize = 20_000;

pub(crate) enum Finding {
    /// A test from the start.
    Exposed(Vec<Step>),
    /// Why no test can tell the mutant from the model.
    Equivalent(String),
    Undecided,
}

/// The states in which a slip can first show, each with a way to it.
pub(crate) struct Ground<'a> {
    space: &'a Space<'a>,
    /// Per location.
    live: Vec<Live>,
    graph: Graph,
    ways: Ways,
    /// Tests that reach states beyond the graph.
    seeds: &'a [Observed],
    /// Per location: the places in the order of the ways, and the steps of the seeds that start outside it.
    at: Vec<(Vec<usize>, Vec<usize>)>,
}

#[derive(Clone, Copy)]
enum Origin {
    Node(usize),
    Seed(usize),
}

/// The model's state and the mutant's.
type Pair = (State, State);

/// Breadth-first search over pairs of states.
pub(super) struct Chase<'a> {
    faulty: &'a Faulty<'a>,
    space: &'a Space<'a>,
    infection: Expr,
    pairs: IndexSet<Pair, FxBuildHasher>,
    /// Per pair, the one before it and the step from there.
    links: Vec<Option<(usize, Taken)>>,
    /// Whether to go on from pairs of equal states.
    roaming: bool,
    /// Something was passed over, so finding nothing proves nothing.
    partial: bool,
    few_values: usize,
    budget: usize,
}

impl<'a> Chase<'a> {
    pub(super) fn new(faulty: &'a Faulty<'a>, ground: &'a Ground<'a>, roaming: bool, budget: usize) -> Self {
        Self {
            faulty,
            space: ground.space,
            infection: faulty.infection(&ground.live),
            pairs: IndexSet::default(),
            links: Vec::new(),
            roaming,
            partial: false,
            few_values: FEW_VALUES[usize::from(budget > GLANCES.1 && ground.graph.is_exhaustive())],
            budget,
        }
    }

    /// The inputs worth trying in a pair of states.
    fn stimuli(&mut self, (expected, actual): &Pair) -> Vec<Stimulus> {
        let (model, mutant) = (self.faulty.original.model, self.faulty.mutant);
        let mut inputs: Vec<_> =
            model.leaving(expected.location).iter().map(|&id| model.transitions[id].input).collect();
        inputs.dedup();
        inputs.retain(|&input| self.roaming || expected != actual || self.faulty.is_involved(actual, input));
        let mut stimuli = Vec::new();
        for input in inputs {
            let (mut params, complete) = self.space.probes(input, &[expected, actual], self.few_values);
            self.partial |= !complete;
            if !complete && self.faulty.is_involved(actual, input) {
                let mut query = Query::new(model, mutant.transition, &actual.values);
                query.require(&self.infection);
                params.extend(
                    [Prefer::Low, Prefer::High].iter().filter_map(|&prefer| Some(query.solve(prefer).found()?.input)),
                );
            }
            stimuli.extend(params.into_iter().map(|params| Stimulus { input, params }));
        }
        stimuli
    }

    /// The shortest steps from `start` that expose the mutant, within `allowance` of the budget.
    pub(super) fn run(&mut self, start: Pair, allowance: usize) -> Option<Vec<Step>> {
        let (stepper, floor) = (self.faulty.original, self.budget.saturating_sub(allowance));
        let mut queue = VecDeque::from_iter(self.enter(start, None));
        // Steps that need the SUT's help wait until nothing else is left.
        let mut deferred = VecDeque::new();
        while let Some(at) = queue
            .pop_front()
            .or_else(|| std::iter::from_fn(|| deferred.pop_front()).find_map(|(pair, link)| self.enter(pair, link)))
        {
            if self.budget <= floor {
                self.partial = true;
                return None;
            }
            let pair = self.pairs[at].clone();
            let mut gamble = None;
            for stimulus in self.stimuli(&pair) {
                self.budget = self.budget.saturating_sub(1);
                let (replies, complete) = self.space.replies(&pair.0, &stimulus);
                self.partial = self.partial
                    || !complete
                    || replies
                        .iter()
                        .any(|reply| self.faulty.has_more_choices(&pair.0, &pair.1, &taken(&stimulus, reply)));
                let reactions: Vec<_> =
                    replies.iter().map(|reply| self.faulty.react(&pair.0, &pair.1, &taken(&stimulus, reply))).collect();
                let certain = reactions.iter().all(|reaction| matches!(reaction, Reaction::Exposed));
                let forced = replies.iter().all(|reply| reply.transition == replies[0].transition);
                for (reply, reaction) in replies.into_iter().zip(reactions) {
                    let step = taken(&stimulus, &reply);
                    match reaction {
                        // A reply that two transitions explain would end the run before it is judged.
                        _ if stepper.model.explain(&pair.0, &stimulus, &reply.reply).len() > 1 => self.partial = true,
                        Reaction::Exposed if certain => return Some(self.steps(at, step)),
                        Reaction::Exposed => gamble = gamble.or(Some(step)),
                        Reaction::Same(after) if !self.roaming && after == reply.state => {}
                        Reaction::Same(after) if forced => {
                            queue.extend(self.enter((reply.state, after), Some((at, step))))
                        }
                        Reaction::Same(after) => deferred.push_back(((reply.state, after), Some((at, step)))),
                        Reaction::Strayed(_, (expected, actual)) if expected == actual => {}
                        Reaction::Strayed(step, pair) => deferred.push_back((pair, Some((at, step)))),
                    }
                }
            }
            if let Some(step) = gamble {
                return Some(self.steps(at, step));
            }
        }
        None
    }

    fn enter(&mut self, pair: Pair, link: Option<(usize, Taken)>) -> Option<usize> {
        let (at, new) = self.pairs.insert_full(pair);
        self.links.extend(new.then_some(link));
        new.then_some(at)
    }

    fn steps(&self, at: usize, last: Taken) -> Vec<Step> {
        let earlier = std::iter::successors(self.links[at].as_ref(), |(before, _)| self.links[*before].as_ref());
        let mut steps: Vec<_> =
            [last].into_iter().chain(earlier.map(|(_, step)| step.clone())).map(Step::Take).collect();
        steps.reverse();
        steps
    }
}

impl<'a> Ground<'a> {
    /// `space` must keep every variable.
    pub(crate) fn new(stepper: &Stepper, space: &'a Space<'a>, seeds: &'a [Observed]) -> Self {
        let graph = Ahead { space, effort: 1 }.explore();
        let mut at = vec![(Vec::new(), Vec::new()); stepper.model.locations.len()];
        let ways = graph.ways();
        ways.order.iter().enumerate().for_each(|(place, &node)| at[graph.position(node).state.location].0.push(place));
        for (index, seed) in seeds.iter().enumerate().filter(|_| !graph.is_exhaustive()) {
            at[seed.before.location].1.push(index);
        }
        Self { space, live: liveness(stepper), graph, ways, seeds, at }
    }

    /// A finding for each of `systems`. Those that a quick look leaves undecided share a longer one.
    pub(crate) fn examine_all(&self, systems: &[Faulty], stage: &Stage) -> Vec<Finding> {
        let glance = |faulty: &Faulty| {
            let finding = self.examine(faulty, &[(true, GLANCES), (false, GLANCES)]).or_else(|| self.by_seeds(faulty));
            stage.advance(&faulty.mutant.name());
            finding
        };
        let mut findings: Vec<_> = systems.par_iter().with_max_len(1).map(glance).collect();
        let mut open: Vec<_> = findings.iter_mut().zip(systems).filter(|(finding, _)| finding.is_none()).collect();
        if let Some((_, faulty)) = open.first().filter(|_| !self.graph.is_exhaustive()) {
            let infected = |(_, faulty): &(_, &Faulty)| {
                Trap::new("", Role::Helper, faulty.mutant.transition, faulty.infection(&self.live))
            };
            let excluded = never_hold(faulty.original, &self.graph, &open.iter().map(infected).collect::<Vec<_>>());
            let reason = "the slip makes no difference in any reachable state (an inductive invariant, checked by Z3)";
            open.iter_mut()
                .zip(excluded)
                .for_each(|((finding, _), never)| **finding = never.then(|| Finding::Equivalent(reason.into())));
            open.retain(|(finding, _)| finding.is_none());
        }
        let budget = (SCRUTINY.1 / open.len().max(1)).min(SCRUTINY.0);
        // A proof must follow every start to its end. A test needs only one, so no start may take it all.
        let allowance = if self.graph.is_exhaustive() { budget } else { budget / 3 };
        let look = |(finding, faulty): (&mut Option<Finding>, &Faulty)| {
            *finding = self.examine(faulty, &[(true, (allowance, budget))])
        };
        open.into_par_iter().with_max_len(1).for_each(look);
        findings.into_iter().map(|finding| finding.unwrap_or(Finding::Undecided)).collect()
    }

    fn by_seeds(&self, faulty: &Faulty) -> Option<Finding> {
        self.seeds.split(|seen| seen.step == Step::Reset).find_map(|test| match faulty.follow(test, None) {
            Fate::Exposed(at) => Some(Finding::Exposed(test[..=at].iter().map(|seen| seen.step.clone()).collect())),
            _ => None,
        })
    }

    /// Each round says whether to start from the graph's states as well as the seeds', and has its budgets.
    fn examine(&self, faulty: &Faulty, rounds: &[(bool, (usize, usize))]) -> Option<Finding> {
        let (model, id) = (faulty.original.model, faulty.mutant.transition);
        let infection = faulty.infection(&self.live);
        if satisfiable(&infection, model.slot_types(Some(id)), &mut { STATIC_PROOF }) == Some(false) {
            let reason = "as long as values keep to their types, the slip changes nothing that a test could see";
            return Some(Finding::Equivalent(reason.into()));
        }
        let infects = |state: &State| {
            Query::new(model, id, &state.values).require(&infection).solve(Prefer::Low)
                != xrpt_solver::Answer::Impossible
        };
        let sources = || model.transitions[id].from.iter().map(|&source| &self.at[source]);
        let mut nodes: Vec<_> = sources().flat_map(|(nodes, _)| nodes).copied().collect();
        nodes.sort_unstable();
        let listed = nodes
            .iter()
            .map(|&place| self.ways.order[place])
            .map(|node| (&self.graph.position(node).state, Origin::Node(node)));
        let seeded =
            sources().flat_map(|(_, seeds)| seeds).map(|&index| (&self.seeds[index].before, Origin::Seed(index)));
        let listed = listed.take(if self.graph.is_exhaustive() { usize::MAX } else { NEAREST_STATES });
        let mut ever_infected = false;
        for &(from_graph, (allowance, budget)) in rounds {
            let mut chase = Chase::new(faulty, self, false, budget);
            for (state, origin) in
                listed.clone().filter(|_| from_graph).chain(seeded.clone()).filter(|(state, _)| infects(state))
            {
                ever_infected = true;
                if let Some(rest) = chase.run((state.clone(), state.clone()), allowance) {
                    return Some(Finding::Exposed([self.way_to(origin), rest].concat()));
                }
                if chase.budget == 0 {
                    chase.partial = true;
                    break;
                }
            }
            if from_graph && self.graph.is_exhaustive() && !chase.partial {
                let how = if ever_infected {
                    "the difference never reaches a reply"
                } else {
                    "the slip makes no difference in any reachable state"
                };
                return Some(Finding::Equivalent(format!("{how} (every reachable state was explored)")));
            }
        }
        None
    }

    fn way_to(&self, origin: Origin) -> Vec<Step> {
        match origin {
            Origin::Node(node) => self.graph.path_to(node, &self.ways),
            Origin::Seed(index) => {
                let since_reset =
                    self.seeds[..index].rsplit(|seen| seen.step == Step::Reset).next().unwrap_or_default();
                since_reset.iter().map(|seen| seen.step.clone()).collect()
            }
        }
    }
}
