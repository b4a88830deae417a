//! Best-first search on sets of possible states, for inputs and waits after which a trap is known to be covered.
//! It hopes for the SUT's help, at a price, and proves nothing.
//!
//! Three open lists take turns: fewest actions first, novel states first (Lipovetzky and Geffner, 2012), and least
//! discrepancy from a hint (Harvey and Ginsberg, 1995).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};
use xrpt_artifact::{Action, Cue};
use xrpt_limits::Limits;
use xrpt_model::{LocationId, Reply, TrapId, Value};
use xrpt_zones::{Knowledge, Observation, Rules, Time};

use super::actions::Moment;

/// An action, and what is hoped of it.
#[derive(Clone, Debug)]
pub(super) struct Planned {
    pub(super) action: Action,
    /// The reply or the event. `None` is a wait in which nothing comes.
    pub(super) reply: Option<Reply>,
    /// How long it should take.
    pub(super) length: Time,
    /// The SUT has no other choice.
    pub(super) is_forced: bool,
    pub(super) from: LocationId,
}

/// What a refusal is remembered by: the location, the input if there is one, and the reply.
pub(super) type Hope = (LocationId, Option<usize>, Option<Reply>);

impl Planned {
    pub(super) fn hope(&self) -> Hope {
        let input = if let Action::Send(stimulus) = &self.action { Some(stimulus.input) } else { None };
        (self.from, input, self.reply.clone())
    }

    pub(super) fn cue(&self) -> Cue {
        Cue { action: self.action.clone(), output: self.reply.as_ref().and_then(|reply| reply.output) }
    }
}

pub(super) struct Plan {
    pub(super) steps: Vec<Planned>,
    pub(super) gains: Vec<TrapId>,
    /// Less is better.
    pub(super) price: f64,
    /// The bits of luck that it takes.
    pub(super) luck: f64,
}

#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub(super) rules: &'a Rules<'a>,
    pub(super) wanted: &'a [bool],
    pub(super) hint: &'a [Cue],
    pub(super) refusals: &'a FxHashMap<Hope, u32>,
    pub(super) clearance: Time,
    /// Multiplies the price of needing the SUT's help.
    pub(super) caution: f64,
    /// The work for bettering the first plan found.
    pub(super) improving: usize,
}

struct Node {
    /// Until it is expanded.
    knowledge: Option<Knowledge>,
    link: Option<(Option<usize>, Planned)>,
    was_quiet: bool,
    /// After a quiet wait, how much longer the others were that could have been chosen.
    longer_waits: Vec<Time>,
    gains: Vec<TrapId>,
    /// In inputs, with waiting counted in.
    cost: f64,
    /// The bits of luck that it takes to get here.
    risk: f64,
    /// With its luck counted in.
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
            longer_waits: Vec::new(),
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
    atoms: FxHashSet<(usize, usize, Value)>,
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
        let mut is_novel = false;
        knowledge.atoms(rules, |atom| is_novel |= self.atoms.insert(atom));
        let order = node.actions - 0.75 * node.gains.len() as f64;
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

    fn plan(&self, caution: f64) -> Option<Plan> {
        let last = &self.nodes[self.best?];
        let links = std::iter::successors(last.link.as_ref(), |(parent, _)| self.nodes[(*parent)?].link.as_ref());
        let mut steps: Vec<_> = links.map(|(_, step)| step.clone()).collect();
        steps.reverse();
        Some(Plan { steps, gains: last.gains.clone(), price: last.price(last.gains.len()), luck: last.risk / caution })
    }
}

impl<'a> Search<'a> {
    /// A test from `start` for any one of the `wanted` traps, with as little need of the SUT's help as it can find.
    /// The actions of `hint` are tried first, in their order. It comes with the bits of luck that it takes.
    pub fn witness(
        rules: &'a Rules<'a>,
        wanted: &'a [bool],
        hint: &'a [Cue],
        start: Knowledge,
        budget: usize,
    ) -> Option<(Vec<Cue>, f64)> {
        let (refusals, improving) = (&FxHashMap::default(), Limits::WITNESS_IMPROVING_WORK);
        let search = Search { rules, wanted, hint, refusals, clearance: 0, caution: 8.0, improving };
        let plan = search.run(Some((start, false)), None, budget, &mut ChaCha8Rng::seed_from_u64(0))?;
        Some((plan.steps.iter().map(Planned::cue).collect(), plan.luck))
    }

    /// How far along the hint `step` gets. In real time a wait need not be exact, and any wait can be left out.
    fn progress(&self, so_far: usize, step: &Cue) -> Option<usize> {
        let timing = self.rules.timing;
        let is_alike = |cue: &Cue| match (&cue.action, &step.action) {
            (Action::Wait(one), Action::Wait(other)) if !timing.is_virtual => {
                (one - other).abs() <= timing.tolerance() + 2 * timing.margin
            }
            (one, other) => one == other,
        };
        let mut ahead = self.hint.iter().enumerate().skip(so_far);
        let (at, cue) =
            ahead.find(|(_, cue)| matches!(cue.action, Action::Send(_)) || matches!(step.action, Action::Wait(_)))?;
        (is_alike(cue) && cue.output == step.output).then_some(at + 1)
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
            let reset =
                Planned { action: Action::Reset, reply: None, length: 0, is_forced: true, from: rules.model.initial };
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
        let mut improving_end = None;
        for turn in 0.. {
            if let Some(best) = frontier.best {
                let is_perfect = wanted == 1 && self.caution > 1.0 && frontier.nodes[best].risk == 0.0;
                end = *improving_end.get_or_insert(rules.work() + self.improving) * usize::from(!is_perfect);
            }
            if rules.work() >= end || frontier.nodes.len() > Limits::ADAPTIVE_NODES {
                break;
            }
            let list = if frontier.best.is_some() && self.caution == 1.0 { 0 } else { turn % 3 };
            let Some((at, knowledge)) = frontier.next(list).or_else(|| frontier.next(0)) else { break };
            let best = frontier.best.map(|best| &frontier.nodes[best]);
            if best.is_none_or(|best| frontier.nodes[at].price(wanted) < best.price(best.gains.len())) {
                let children = self.children(at, &frontier.nodes[at], &knowledge, rng);
                children.into_iter().for_each(|child| frontier.add(child, rules, has_hint));
            }
        }
        frontier.plan(self.caution)
    }

    fn children(&self, at: usize, node: &Node, knowledge: &Knowledge, rng: &mut ChaCha8Rng) -> Vec<Node> {
        let (rules, ahead) = (self.rules, &self.hint[node.progress..]);
        let Ok(moment) = Moment::new(rules, knowledge, self.clearance, node.was_quiet) else { return Vec::new() };
        let mut stimuli = knowledge.stimuli(rules);
        stimuli.shuffle(rng);
        let next_input =
            ahead.iter().find_map(|cue| if let Action::Send(stimulus) = &cue.action { Some(stimulus) } else { None });
        stimuli.extend(next_input.filter(|own| !stimuli.contains(own)).cloned());
        let mut waits = moment.waits(&stimuli);
        // One wait would have done for two, unless the first has brought a new edge into view.
        waits.retain(|wait| !node.longer_waits.contains(wait));
        if let Some(Cue { action: Action::Wait(length), .. }) = ahead.first().filter(|_| rules.timing.is_virtual) {
            waits.insert(*length);
        }
        let from =
            knowledge.possible.explanations().first().map_or(rules.model.initial, |own| own.position.state.location);
        let (is_open, mut children) = (|trap: TrapId| self.wanted[trap] && !node.gains.contains(&trap), Vec::new());
        for action in stimuli.into_iter().map(Action::Send).chain(waits.iter().copied().map(Action::Wait)) {
            let outcomes = moment.outcomes(&action);
            let may_be_quiet = outcomes.first().is_some_and(Observation::is_quiet);
            let replies: Vec<_> = outcomes.iter().map(said).collect();
            let is_one_of_many = |reply: &Option<Reply>| {
                let label = reply.as_ref().and_then(|own| own.output);
                label.is_some_and(|own| rules.model.outputs[own].count() > Limits::LISTED_OUTPUTS as u128)
                    && replies.iter().flatten().filter(|other| other.output == label).count() > 1
            };
            for observation in outcomes.iter().take(Limits::LISTED_INPUTS) {
                let Ok(fit) = knowledge.after(rules, observation, &is_open) else { continue };
                let reply = said(observation);
                let length = fit.knowledge.now - knowledge.now;
                let step = Planned { action: action.clone(), reply, length, is_forced: outcomes.len() == 1, from };
                let refusals = self.refusals.get(&step.hope()).filter(|_| !step.is_forced);
                let (is_wait, progress) =
                    (matches!(action, Action::Wait(_)), self.progress(node.progress, &step.cue()));
                let is_early = may_be_quiet && step.reply.is_some();
                let luck = f64::from(is_early) * Limits::LUCK_OF_EARLY_EVENT
                    + (outcomes.len() as f64).log2()
                    + refusals.map_or(0.0, |&count| 2.0 * f64::from(count + 1).log2());
                let was_quiet = is_wait && step.reply.is_none();
                let mut gains = [&node.gains[..], &fit.covered].concat();
                gains.sort_unstable();
                children.push(Node {
                    knowledge: Some(fit.knowledge),
                    was_quiet,
                    longer_waits: waits.iter().filter(|_| was_quiet).map(|wait| wait - length).collect(),
                    gains,
                    cost: node.cost + if is_wait { 0.1 + length as f64 / Limits::WAIT_PER_STEP } else { 1.0 },
                    risk: node.risk
                        + (luck + f64::from(is_one_of_many(&step.reply)) * Limits::LUCK_OF_WIDE_VALUE) * self.caution,
                    actions: node.actions + luck + if is_wait { 0.5 } else { 1.0 },
                    progress: progress.unwrap_or(node.progress),
                    discrepancy: node.discrepancy
                        + [1.0, 0.125, 0.0][if progress.is_some() { 2 } else { usize::from(is_wait) }],
                    link: Some((Some(at), step)),
                });
            }
        }
        children
    }
}

/// The reply, or the first event.
pub(super) fn said(observation: &Observation) -> Option<Reply> {
    match observation {
        Observation::Step { reply, .. } => reply.clone(),
        Observation::Wait { events, .. } => events.first().map(|own| own.event.clone()),
    }
}
