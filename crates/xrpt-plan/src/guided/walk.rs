//! Rolling horizon evolution (Perez et al., 2013): it keeps a short way on, tries random changes to it, and proposes its
//! first move. No guarantee.

use std::rc::Rc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use xrpt_artifact::Action;
use xrpt_limits::Limits;
use xrpt_model::Goal;
use xrpt_solver::Stepper;
use xrpt_zones::{Knowledge, Observation, Rules, Span, Timing};

use super::features::{Kind, digest};
use super::graph::{Graph, Move, NodeId, Step};
use super::moves::Moves;
use super::tokens::Tokens;
use super::transient::Trail;
use crate::strategy::room;
use crate::{Options, Proposal};

/// What a gain is worth for each step that it lies ahead.
const DISCOUNT: f32 = 0.97;
/// So that a way which ends in a dead end loses to one that goes on.
const WORTH_OF_STEP: f32 = 0.01;

/// For virtual time, or a model without own moves and clocks. It has to hear of the whole run.
pub struct GuidedWalk<'a> {
    graph: Graph<'a>,
    trail: Trail,
    moves: Moves,
    tokens: Tokens,
    /// With the graph's tokens. `None` if it has lost track, until the next reset.
    knowledge: Option<Knowledge>,
    way: Vec<Move>,
    rng: ChaCha8Rng,
    /// Settles the SUT's choices for one decision, so that the search cannot pick them.
    luck: u64,
    /// How often the SUT has answered so.
    answers: FxHashMap<Kind, u64>,
    /// Per location, as [`LongWalk`](crate::LongWalk) counts it.
    room: Vec<usize>,
    may_reset: bool,
    is_in_advance: bool,
    /// The calls since the last reset, and the resets that it has asked for.
    age: usize,
    resets: usize,
}

impl<'a> GuidedWalk<'a> {
    pub fn new(stepper: &'a Stepper<'a>, goal: &'a Goal, options: Options) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(options.seed);
        rng.set_stream(2);
        let mut walk = Self {
            graph: Graph::new(Rules::new(stepper, goal, Timing::VIRTUAL).without_traps()),
            trail: Trail::new(stepper.model.sendable_inputs().len()),
            moves: Moves::default(),
            tokens: Tokens::default(),
            knowledge: None,
            way: Vec::new(),
            rng,
            luck: 0,
            answers: FxHashMap::default(),
            room: room(stepper.model),
            may_reset: options.may_reset,
            is_in_advance: false,
            age: 0,
            resets: 0,
        };
        walk.reset(Span::default());
        walk
    }

    /// To open a plan. It searches longer, never resets, and takes only steps that leave the SUT no choice.
    pub fn in_advance(stepper: &'a Stepper<'a>, goal: &'a Goal, seed: u64) -> Self {
        Self {
            is_in_advance: true,
            ..Self::new(stepper, goal, Options { seed, may_reset: false, ..Options::default() })
        }
    }

    /// Whether it should go on in advance, `idle` calls after it last covered a trap, and with `open` ones left that are no mutants.
    pub fn is_worthwhile(&self, idle: usize, open: usize) -> bool {
        let (least, most) = Limits::OPENING_CALLS;
        idle < Limits::IDLE_OPENING_CALLS && (self.age < least || self.age + open < most)
    }

    pub fn reset(&mut self, span: Span) {
        (self.tokens, self.age) = (Tokens::default(), 0);
        self.knowledge = Knowledge::start(&self.graph.rules, span, []).ok();
        self.advance(|walk| {
            let start = walk.graph.node(walk.knowledge.as_ref()?);
            walk.graph.reset(start)
        });
    }

    pub fn observe(&mut self, observation: &Observation) {
        let (rules, Some(before)) = (&self.graph.rules, self.knowledge.take()) else { return };
        let seen = self.tokens.for_graph(rules.model, &before, observation.clone());
        self.knowledge = before.after(rules, &seen, &|_| false).ok().map(|fit| fit.knowledge);
        self.age += 1;
        self.advance(|walk| {
            let node = walk.graph.node(&before);
            walk.graph.step(node, seen.counted_from(before.now))
        });
    }

    /// Adds a step of the run, which has led to what is known now.
    fn advance(&mut self, step: impl FnOnce(&mut Self) -> Option<Rc<Step>>) {
        self.way.drain(..self.way.len().min(1));
        let rules = &self.graph.rules;
        let has_new_edges =
            rules.model.has_clocks() && self.knowledge.as_ref().is_some_and(|own| own.learn_edges(rules));
        if has_new_edges || self.graph.size() > Limits::GUIDED_GRAPH {
            self.graph.clear();
            self.trail.clear();
            (self.moves, self.way) = Default::default();
        }
        let Some(step) = step(self) else { return self.trail.clear() };
        *self.answers.entry(step.features.kind).or_default() += 1;
        self.trail.commit(&mut self.graph, step);
    }

    /// `None` if it sees no way on.
    pub fn propose(&mut self) -> Option<Proposal> {
        let knowledge = self.knowledge.as_ref()?;
        let (now, here) = (knowledge.now, self.graph.node(knowledge));
        let sweeps = Limits::GUIDED_SWEEPS[usize::from(self.is_in_advance)];
        let most = self.graph.rules.work() + sweeps * Limits::WORK_PER_SWEEP;
        self.luck = self.rng.random();
        (0..sweeps).for_each(|_| self.sweep(here, most));
        // A move that nothing is known to follow may end in a dead end.
        let [first, _, ..] = self.way[..] else { return None };
        Some(match self.graph.action(here, first)? {
            Action::Send(stimulus) => Proposal::Send(self.tokens.for_run(self.graph.rules.model, stimulus)),
            Action::Wait(length) => Proposal::Wait(now + length),
            Action::Reset => {
                self.resets += 1;
                Proposal::Reset
            }
        })
    }

    /// Tries a few changes at each place of the way in turn, until the work has reached `most`.
    fn sweep(&mut self, mut node: NodeId, most: usize) {
        let (start, mut rest) = (self.trail.steps().len(), std::mem::take(&mut self.way));
        let mut best = self.score(node, &mut rest, Limits::HORIZON, start);
        for length in (1..=Limits::HORIZON).rev() {
            for _ in 0..Limits::CHANGES_PER_PLACE * usize::from(self.graph.rules.work() < most) {
                let mut changed = self.changed(node, rest.clone());
                let score = self.score(node, &mut changed, length, start);
                if score >= best {
                    (best, rest) = (score, changed);
                }
            }
            let Some(step) = rest.first().and_then(|&first| self.take(node, first, start)) else { break };
            self.way.push(rest.remove(0));
            node = step.after;
            best = (best - WORTH_OF_STEP - self.trail.push(&mut self.graph, step)) / DISCOUNT;
        }
        self.trail.truncate(start);
    }

    fn draw(&mut self, node: NodeId) -> Option<Move> {
        self.moves.draw(&mut self.graph, node, self.trail.steps(), &mut self.rng)
    }

    /// At its beginning.
    fn changed(&mut self, node: NodeId, mut way: Vec<Move>) -> Vec<Move> {
        match self.rng.random_range(0..8) {
            _ if way.len() < 2 => way.clear(),
            0 => way.clear(),
            1 => drop(way.remove(0)),
            2 => way.swap(0, 1),
            3 | 4 => drop(way.splice(..1, self.draw(node))),
            _ => drop(way.splice(..0, self.draw(node))),
        }
        way
    }

    /// Leaves only the moves that can be taken, and fills the way up to `length`. The run has `start` of the trail's steps.
    fn score(&mut self, mut node: NodeId, way: &mut Vec<Move>, length: usize, start: usize) -> f32 {
        let (mark, mut planned) = (self.trail.steps().len(), std::mem::take(way).into_iter());
        let (mut score, mut discount) = (0.0, 1.0);
        for _ in 0..2 * length + Limits::HORIZON {
            if way.len() == length {
                break;
            }
            let Some(chosen) = planned.next().or_else(|| self.draw(node)) else { continue };
            let Some(step) = self.take(node, chosen, start) else { continue };
            way.push(chosen);
            node = step.after;
            score += discount * (WORTH_OF_STEP + self.trail.push(&mut self.graph, step));
            discount *= DISCOUNT;
        }
        self.trail.truncate(mark);
        score
    }

    /// What is supposed to come of a move. `None` if the walk may not make it.
    fn take(&mut self, node: NodeId, chosen: Move, start: usize) -> Option<Rc<Step>> {
        let outcomes = self.graph.outcomes(node, chosen);
        let step = match &outcomes[..] {
            [only] => only,
            _ if self.is_in_advance => return None,
            several => self.supposed(several, digest((self.luck, node, chosen)))?,
        };
        let is_allowed = if step.features.kind == Kind::Reset { self.may_reset(start) } else { self.keeps_room(step) };
        is_allowed.then(|| step.clone())
    }

    /// The SUT is taken to choose as it has so far, so that the walk does not wait for ever for what it never does.
    fn supposed<'s>(&self, outcomes: &'s [Rc<Step>], lot: u64) -> Option<&'s Rc<Step>> {
        let weight = |own: &Rc<Step>| 1 + self.answers.get(&own.features.kind).copied().unwrap_or(0);
        let mut left = Some(lot.checked_rem(outcomes.iter().map(weight).sum())?);
        outcomes.iter().find(|own| {
            left = left.and_then(|left| left.checked_sub(weight(own)));
            left.is_none()
        })
    }

    /// Tests get longer and longer, since wear shows only in those.
    fn may_reset(&self, start: usize) -> bool {
        let is_first = self.trail.steps()[start..].iter().all(|own| own.features.kind != Kind::Reset);
        self.may_reset && is_first && self.age > Limits::HORIZON * self.resets
    }

    /// A walk that can reset may go on to a smaller loop, or anywhere if most of the model lies outside its loops.
    fn keeps_room(&self, step: &Step) -> bool {
        let (model, room) =
            (self.graph.rules.model, |own| self.graph.knowledge(own).locations().map(|at| self.room[at]).min());
        let is_narrow = 2 * self.room[model.initial] < model.transitions.len();
        room(step.after) >= room(step.before) || (self.may_reset && (room(step.after) > Some(0) || is_narrow))
    }
}
