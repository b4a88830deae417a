//! The baselines on sets of possible states. `random` picks among inputs and waits by chance, as TorXakis and UPPAAL
//! TRON do, and `anti-ant` picks what it has tried least. No guarantee.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use xrpt_limits::Limits;
use xrpt_model::{LocationId, Stimulus, TransitionId, closure};
use xrpt_solver::Prefer;
use xrpt_zones::{Expectation, Observation, Span, Time};

use super::actions::Moment;
use super::{AdaptiveStrategy, Outlook};
use crate::{Kind, Options, Proposal};

/// Where no clock is running, in milliseconds.
const LONGEST_WAIT: Time = 50;
/// With no input to send and no edge ahead.
const IDLE_WAITS: u32 = 20;
const FIRST_PATIENCE: u64 = 1000;

pub struct Walk {
    options: Options,
    rng: ChaCha8Rng,
    /// Per transition, and for waiting.
    visits: FxHashMap<Option<TransitionId>, u64>,
    idle: u32,
    /// Since the last input.
    waits: u32,
    /// Since it was last stuck. Otherwise another reset would be no use.
    has_sent: bool,
    /// The moment of the last events, and how many came at it.
    burst: (Time, usize),
    wanted: usize,
    since_progress: u64,
    /// Actions without a new trap before a reset. It doubles each time.
    patience: u64,
}

impl Walk {
    pub fn new(options: Options) -> Self {
        let rng = ChaCha8Rng::seed_from_u64(options.seed);
        Self {
            options,
            rng,
            visits: FxHashMap::default(),
            idle: 0,
            waits: 0,
            has_sent: true,
            burst: (0, 0),
            wanted: 0,
            since_progress: 0,
            patience: FIRST_PATIENCE,
        }
    }

    /// Any input that may be sent.
    pub(super) fn input(&mut self, outlook: Outlook) -> Option<Stimulus> {
        if let Some(Proposal::Send(stimulus)) = self.pick(outlook, false) { Some(stimulus) } else { None }
    }

    /// For a walk whose length is counted in inputs. `None` if it gets to send no more.
    pub fn walk_on(&mut self, outlook: Outlook) -> Option<Proposal> {
        let model = outlook.rules.model;
        let onward = |at| model.leaving(at).iter().map(move |&id| model.transitions[id].target(at));
        let takes_input =
            |&at: &LocationId| model.leaving(at).iter().any(|&id| !model.is_own_move(&model.transitions[id]));
        // Events may keep coming where no input ever can.
        let is_stuck = self.waits >= Limits::WALK_WAITS
            || (self.waits > 0 && !closure(outlook.knowledge.locations(), onward).iter().any(takes_input));
        let proposal = match is_stuck {
            true => (self.options.may_reset && self.has_sent).then_some(Proposal::Reset)?,
            false => self.step(outlook)?,
        };
        self.waits = if is_stuck || matches!(proposal, Proposal::Send(_)) { 0 } else { self.waits + 1 };
        self.has_sent = !is_stuck && (self.has_sent || matches!(proposal, Proposal::Send(_)));
        Some(proposal)
    }

    /// `None` if nothing can happen any more.
    fn step(&mut self, outlook: Outlook) -> Option<Proposal> {
        if self.burst.1 > Limits::EVENTS_AT_ONCE {
            return None;
        }
        let may_reset = self.options.may_reset && !outlook.is_at_start;
        self.pick(outlook, outlook.rules.model.is_timed()).or(may_reset.then_some(Proposal::Reset))
    }

    fn pick(&mut self, outlook: Outlook, may_wait: bool) -> Option<Proposal> {
        let Outlook { rules, knowledge, was_quiet, .. } = outlook;
        let (model, now, margin) = (rules.model, knowledge.now, rules.timing.margin);
        let moment = Moment::new(rules, knowledge, margin, was_quiet).ok()?;
        match moment.expectation {
            Expectation::Surely(deadline) => return Some(Proposal::Wait(deadline)),
            Expectation::Perhaps(_) if rules.timing.is_virtual || !was_quiet => {
                return Some(Proposal::Wait(now + margin));
            }
            _ => {}
        }
        let ready = Vec::from_iter(knowledge.possible.ready(Span::at(now)));
        let state = ready.choose(&mut self.rng)?.concrete(model, true);
        let inputs = model.leaving(state.location).iter().filter(|&&id| !model.is_own_move(&model.transitions[id]));
        let mut options: Vec<_> = inputs.map(|&id| Some(id)).chain(may_wait.then_some(None)).collect();
        options.shuffle(&mut self.rng);
        if self.options.kind == Kind::AntiAnt {
            options.sort_by_key(|option| self.visits.get(option).copied());
        }
        for option in options {
            let proposal = match option {
                Some(id) => {
                    let values = rules.stepper.random_values(id, &state, &mut self.rng);
                    let solution = rules.stepper.enabled(id, &state.values).solve(Prefer::Folded(&values)).found();
                    let stimulus =
                        solution.map(|own| Stimulus { input: model.transitions[id].input, params: own.input });
                    stimulus.filter(|own| moment.allows(own)).map(Proposal::Send)
                }
                None => self.wait(outlook),
            };
            if proposal.is_some() {
                *self.visits.entry(option).or_default() += 1;
                return proposal;
            }
        }
        None
    }

    /// Until just before or after an edge, or for any time up to a little past the last.
    fn wait(&mut self, Outlook { rules, knowledge, .. }: Outlook) -> Option<Proposal> {
        let (edges, now) = (knowledge.edges(rules, &knowledge.stimuli(rules)), knowledge.now);
        let Some(last) = edges.last() else {
            self.idle += 1;
            let can_happen = rules.model.no_input().is_some() && self.idle <= IDLE_WAITS;
            return can_happen.then(|| Proposal::Wait(now + self.rng.random_range(1..=LONGEST_WAIT)));
        };
        let edge = edges.choose(&mut self.rng).filter(|_| rules.timing.is_virtual && self.rng.random_ratio(1, 4));
        Some(Proposal::Wait(match edge {
            Some(edge) => edge - self.rng.random_range(0..=1),
            None => self.rng.random_range(now + 1..=last + (last - now) / 4 + rules.timing.margin),
        }))
    }
}

impl AdaptiveStrategy for Walk {
    fn propose(&mut self, outlook: Outlook) -> Proposal {
        let traps = || outlook.rules.goal.trap_ids().filter(|&trap| outlook.wanted[trap]);
        if std::mem::replace(&mut self.wanted, traps().count()) != self.wanted {
            self.since_progress = 0;
        }
        if self.options.may_reset && self.since_progress >= self.patience {
            self.patience = self.patience.saturating_mul(2);
            return Proposal::Reset;
        }
        self.step(outlook).unwrap_or_else(|| Proposal::Discard {
            traps: traps().collect(),
            reason: match self.burst.1 > Limits::EVENTS_AT_ONCE {
                true => "events keep coming while time stands still; try `xrpt-offline check`".into(),
                false => "no input or wait leads to it".into(),
            },
        })
    }

    fn observe(&mut self, observation: Option<&Observation>, after: Outlook) {
        self.since_progress = observation.map_or(0, |_| self.since_progress + 1);
        self.burst = match observation {
            Some(Observation::Wait { events, span, .. }) if span.to == self.burst.0 => {
                (span.to, self.burst.1 + events.len())
            }
            _ => (after.knowledge.now, 0),
        };
        if !after.was_quiet {
            self.idle = 0;
        }
    }
}
