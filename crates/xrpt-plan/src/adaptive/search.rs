//! Best-first search on sets of possible states, for inputs and waits after which a trap is known to be covered.
//! It hopes for the SUT's help, at a price, and proves nothing.
//!
//! Three open lists take turns: fewest actions first, novel states first (Lipovetzky and Geffner, 2012), and least
//! discrepancy from a hint (Harvey and Ginsberg, 1995).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use xrpt_artifact::Cue;
use xrpt_limits::Limits;
use xrpt_model::{LocationId, Reply, TrapId, Value};
use xrpt_zones::{Knowledge, Observation, Rules, Time};

use super::actions::{Act, Moment};

/// An action, and what is hoped of it.
#[derive(Clone, Debug)]
pub(super) struct Planned {
    pub(super) act: Act,
    /// The reply or the event. `None` is a wait in which nothing comes.
    pub(super) reply: Option<Reply>,
    /// How long it should take.
    pub(super) length: Time,
    /// The SUT has no other choice.
    pub(super) is_forced: bool,
    pub(super) from: LocationId,
}

/// What a refusal is remembered by: the location, the input if there is one, and the output.
pub(super) type Hope = (LocationId, Option<usize>, Option<Option<usize>>);

impl Planned {
    pub(super) fn hope(&self) -> Hope {
        let input = if let Act::Send(stimulus) = &self.act { Some(stimulus.input) } else { None };
        (self.from, input, self.reply.as_ref().map(|reply| reply.output))
    }

    pub(super) fn cue(&self) -> Option<Cue> {
        let Act::Send(stimulus) = &self.act else { return None };
        Some(Cue { stimulus: stimulus.clone(), output: self.reply.as_ref()?.output })
    }
}

pub struct Plan {
    pub(super) steps: Vec<Planned>,
    pub(super) gains: Vec<TrapId>,
}

impl Plan {
    pub fn cues(&self) -> Vec<Cue> {
        self.steps.iter().filter_map(Planned::cue).collect()
    }
}

pub struct Search<'a> {
    pub(super) rules: &'a Rules<'a>,
    pub(super) wanted: &'a [bool],
    pub(super) hint: &'a [Cue],
    pub(super) refusals: Option<&'a FxHashMap<Hope, u32>>,
    pub(super) clearance: Time,
    pub(super) patience: Time,
    /// The work for bettering the first plan found.
    pub(super) improving: usize,
}

struct Node {
    /// Until it is expanded.
    knowledge: Option<Knowledge>,
    link: Option<(Option<usize>, Planned)>,
    was_quiet: bool,
    gains: Vec<TrapId>,
    /// In inputs, with waiting counted in.
    cost: f64,
    /// The bits of luck that it takes to get here.
    risk: f64,
    actions: f64,
    /// How many of the hint's cues it has followed, and its other actions.
    progress: usize,
    discrepancy: f64,
}

impl Node {
    fn root(knowledge: Knowledge, was_quiet: bool) -> Self {
        let knowledge = Some(knowledge);
        Self {
            knowledge,
            link: None,
            was_quiet,
            gains: Vec::new(),
            cost: 0.0,
            risk: 0.0,
            actions: 0.0,
            progress: 0,
            discrepancy: 0.0,
        }
    }

    /// The logarithm of the expected cost per trap, if it covered so many.
    fn price(&self, gains: usize) -> f64 {
        (self.cost.max(0.1) / gains as f64).log2() + self.risk
    }
}

#[derive(Default)]
struct Frontier {
    nodes: Vec<Node>,
    lists: [BinaryHeap<Reverse<(i64, usize)>>; 3],
    /// The least price at which each fingerprint has been reached.
    prices: FxHashMap<(u64, usize, bool, Vec<TrapId>), f64>,
    /// Each variable and location with the values that it has had.
    atoms: FxHashSet<(usize, Value)>,
    best: Option<usize>,
}

impl Frontier {
    fn add(&mut self, node: Node, rules: &Rules, has_hint: bool) {
        let Some(knowledge) = &node.knowledge else { return };
        let key = (
            knowledge.fingerprint(rules),
            node.progress,
            node.was_quiet && !rules.timing.is_virtual,
            node.gains.clone(),
        );
        let known = self.prices.entry(key).or_insert(f64::MAX);
        if node.price(1) >= *known - 0.1 {
            return;
        }
        *known = node.price(1);
        let (mut is_novel, count) = (false, self.atoms.len());
        for own in knowledge.possible.explanations().iter().map(|own| &own.position.state) {
            self.atoms
                .extend(own.values.iter().copied().enumerate().chain([(usize::MAX, own.location.index() as Value)]));
            is_novel = self.atoms.len() > count;
        }
        let order = node.actions + node.risk - 0.75 * node.gains.len() as f64;
        let staleness = if is_novel { 0.0 } else { 1.0 };
        let by_hint = node.discrepancy * if is_novel { 0.25 } else { 1.0 } - node.progress as f64;
        let keys = [
            Some(order),
            Some(order / 16.0 + node.discrepancy.min(1.0) * staleness * 1e3),
            has_hint.then_some(by_hint),
        ];
        for (list, key) in self.lists.iter_mut().zip(keys) {
            list.extend(key.map(|key| Reverse(((key * 1024.0) as i64, self.nodes.len()))));
        }
        let price = |node: &Node| node.price(node.gains.len());
        if !node.gains.is_empty() && self.best.is_none_or(|best| price(&node) < price(&self.nodes[best])) {
            self.best = Some(self.nodes.len());
        }
        self.nodes.push(node);
    }

    fn next(&mut self, list: usize) -> Option<(usize, Knowledge)> {
        std::iter::from_fn(|| self.lists[list].pop())
            .find_map(|Reverse((_, at))| Some((at, self.nodes[at].knowledge.take()?)))
    }

    fn plan(&self) -> Option<Plan> {
        let last = &self.nodes[self.best?];
        let links = std::iter::successors(last.link.as_ref(), |(parent, _)| self.nodes[(*parent)?].link.as_ref());
        let mut steps: Vec<_> = links.map(|(_, step)| step.clone()).collect();
        steps.reverse();
        Some(Plan { steps, gains: last.gains.clone() })
    }
}

impl<'a> Search<'a> {
    /// For any one of the `wanted` traps. The inputs of `hint` are tried first, in their order.
    pub fn new(rules: &'a Rules<'a>, wanted: &'a [bool], hint: &'a [Cue]) -> Self {
        Self { rules, wanted, hint, refusals: None, clearance: rules.timing.margin, patience: 1, improving: 0 }
    }

    pub fn from_start(&self, start: Knowledge, budget: usize, rng: &mut ChaCha8Rng) -> Option<Plan> {
        self.run(Some((start, false)), None, budget, rng)
    }

    /// From `here`, where the last wait may have been quiet, or from what is known after a reset.
    pub(super) fn run(
        &self,
        here: Option<(Knowledge, bool)>,
        after_reset: Option<Knowledge>,
        budget: usize,
        rng: &mut ChaCha8Rng,
    ) -> Option<Plan> {
        let (rules, mut frontier, has_hint) = (self.rules, Frontier::default(), !self.hint.is_empty());
        here.into_iter()
            .for_each(|(knowledge, was_quiet)| frontier.add(Node::root(knowledge, was_quiet), rules, has_hint));
        if let Some(knowledge) = after_reset {
            let reset = Planned { act: Act::Reset, reply: None, length: 0, is_forced: true, from: rules.model.initial };
            let node = Node {
                link: Some((None, reset)),
                cost: 1.0,
                actions: 1.0,
                discrepancy: 1.0,
                ..Node::root(knowledge, false)
            };
            frontier.add(node, rules, has_hint);
        }
        let (mut end, wanted) = (rules.work().saturating_add(budget), self.wanted.iter().filter(|&&own| own).count());
        for turn in 0.. {
            if frontier.best.is_some() {
                end = end.min(rules.work() + self.improving);
            }
            if rules.work() >= end || frontier.nodes.len() > Limits::ADAPTIVE_NODES {
                break;
            }
            let list = if frontier.best.is_some() { 0 } else { turn % 3 };
            let Some((at, knowledge)) = frontier.next(list).or_else(|| frontier.next(0)) else { break };
            let best = frontier.best.map(|best| &frontier.nodes[best]);
            if best.is_none_or(|best| frontier.nodes[at].price(wanted) < best.price(best.gains.len())) {
                let children = self.children(at, &frontier.nodes[at], &knowledge, rng);
                children.into_iter().for_each(|child| frontier.add(child, rules, has_hint));
            }
        }
        frontier.plan()
    }

    fn children(&self, at: usize, node: &Node, knowledge: &Knowledge, rng: &mut ChaCha8Rng) -> Vec<Node> {
        let (rules, cue) = (self.rules, self.hint.get(node.progress));
        let Ok(moment) = Moment::new(rules, knowledge, self.clearance, node.was_quiet) else { return Vec::new() };
        let mut stimuli = knowledge.stimuli(rules);
        stimuli.shuffle(rng);
        stimuli.extend(cue.map(|cue| cue.stimulus.clone()).filter(|own| !stimuli.contains(own)));
        let waits = moment.waits(&stimuli, self.patience);
        let from =
            knowledge.possible.explanations().first().map_or(rules.model.initial, |own| own.position.state.location);
        let (is_open, mut children) = (|trap: TrapId| self.wanted[trap] && !node.gains.contains(&trap), Vec::new());
        for act in stimuli.into_iter().map(Act::Send).chain(waits.into_iter().map(Act::Wait)) {
            let outcomes = moment.outcomes(&act);
            for observation in outcomes.iter().take(Limits::LISTED_INPUTS) {
                let Ok(fit) = knowledge.after(rules, observation, &is_open) else { continue };
                let reply = match observation {
                    Observation::Step { reply, .. } => reply.clone(),
                    Observation::Wait { events, .. } => events.first().cloned(),
                };
                let length = fit.knowledge.now - knowledge.now;
                let step = Planned { act: act.clone(), reply, length, is_forced: outcomes.len() == 1, from };
                let refusals = self.refusals.and_then(|all| all.get(&step.hope())).filter(|_| !step.is_forced);
                let (is_wait, is_cue) = (matches!(act, Act::Wait(_)), cue.is_some() && step.cue().as_ref() == cue);
                let mut gains = [&node.gains[..], &fit.covered].concat();
                gains.sort_unstable();
                children.push(Node {
                    knowledge: Some(fit.knowledge),
                    was_quiet: is_wait && step.reply.is_none(),
                    gains,
                    cost: node.cost + if is_wait { 0.1 + length as f64 / Limits::WAIT_PER_STEP } else { 1.0 },
                    risk: node.risk
                        + (outcomes.len() as f64).log2()
                        + refusals.map_or(0.0, |&count| 2.0 * f64::from(count + 1).log2()),
                    actions: node.actions + if is_wait { 0.5 } else { 1.0 },
                    progress: node.progress + usize::from(is_cue),
                    discrepancy: node.discrepancy + [1.0, 0.125, 0.0][if is_cue { 2 } else { usize::from(is_wait) }],
                    link: Some((Some(at), step)),
                });
            }
        }
        children
    }
}
