//! Searches for a test that carries a mutant's difference through to a reply, or shows that there is none.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use xrpt_artifact::{Step, Taken};
use xrpt_model::{Expr, State, Stimulus};
use xrpt_plan::{Ahead, Graph, Space, Ways};
use xrpt_solver::{Prefer, Query, Stepper, satisfiable};

use super::faulty::{Faulty, Observed, Reaction, taken};
use super::liveness::{Live, liveness};

/// Steps of the model and the mutant side by side: from one infected state, and for the whole mutant.
/// Many short looks come first, since some starting points are far better than others.
const GLANCES: (usize, usize) = (1_500, 9_000);
/// Where all states are known, a long look can end in a proof.
const SCRUTINY: (usize, usize) = (600_000, 600_000);
/// Where they are not, this many of the nearest are tried before the seeds.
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
            let (mut params, complete) = self.space.probes(input, &[expected, actual]);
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
                self.partial |= !complete || self.faulty.has_more_choices(&pair.0, &pair.1, &stimulus);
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

    pub(crate) fn examine(&self, faulty: &Faulty) -> Finding {
        let (model, id) = (faulty.original.model, faulty.mutant.transition);
        let infection = faulty.infection(&self.live);
        if satisfiable(&infection, model.slot_types(Some(id)), &mut { STATIC_PROOF }) == Some(false) {
            return Finding::Equivalent(
                "as long as values keep to their types, the slip changes nothing that a test could see".into(),
            );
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
        let rounds = [(true, GLANCES), if self.graph.is_exhaustive() { (true, SCRUTINY) } else { (false, GLANCES) }];
        for (from_graph, (allowance, budget)) in rounds {
            let mut chase = Chase::new(faulty, self, false, budget);
            for (state, origin) in
                listed.clone().filter(|_| from_graph).chain(seeded.clone()).filter(|(state, _)| infects(state))
            {
                ever_infected = true;
                if let Some(rest) = chase.run((state.clone(), state.clone()), allowance) {
                    return Finding::Exposed([self.way_to(origin), rest].concat());
                }
                if chase.budget == 0 {
                    chase.partial = true;
                    break;
                }
            }
            if self.graph.is_exhaustive() && !chase.partial {
                let how = if ever_infected {
                    "the difference never reaches a reply"
                } else {
                    "the slip makes no difference in any reachable state"
                };
                return Finding::Equivalent(format!("{how} (every reachable state was explored)"));
            }
        }
        Finding::Undecided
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
