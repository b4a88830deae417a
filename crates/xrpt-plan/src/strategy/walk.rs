//! The baselines that walk without a plan: `random`, and `anti-ant` (Li and Lam, 2005). No guarantee.

use std::hash::BuildHasher;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_artifact::{Artifact, FAR, Step};
use xrpt_limits::Limits;
use xrpt_model::{Flag, LocationId, State, Stimulus, TransitionId};
use xrpt_solver::{Prefer, Stepper};

use super::{Kind, Options, Proposal, Situation, Strategy};

fn fingerprint(state: &State) -> u64 {
    FxBuildHasher.hash_one(state)
}

pub(super) struct Walk<'a> {
    artifact: &'a Artifact,
    stepper: &'a Stepper<'a>,
    options: Options,
    rng: ChaCha8Rng,
    /// Per transition, how often it was tried or taken.
    visits: Vec<u64>,
    /// The same by a hash of the state. Without them, a loop that must be taken five times in a row never would be.
    local_visits: FxHashMap<(u64, TransitionId), u32>,
    /// The hash of the state that the next step leaves.
    here: u64,
    attempted: Option<TransitionId>,
    /// Dist to the nearest wanted trap, and how many traps were wanted when it was computed.
    nearest: (Vec<u32>, usize),
    since_progress: u64,
    /// Steps without a new trap before a reset, in case the data has shut the way. It doubles each time.
    patience: u64,
}

impl<'a> Walk<'a> {
    pub(super) fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, options: Options) -> Self {
        let transitions = artifact.model.transitions.len();
        Self {
            artifact,
            stepper,
            options,
            rng: ChaCha8Rng::seed_from_u64(options.seed),
            visits: vec![0; transitions],
            local_visits: FxHashMap::default(),
            here: fingerprint(&artifact.model.initial_state()),
            attempted: None,
            nearest: (Vec::new(), 0),
            since_progress: 0,
            patience: (10 * transitions as u64).max(1000),
        }
    }

    /// Whether the control graph has a path from `location` to a wanted trap.
    fn has_prospects(&mut self, location: LocationId, situation: &Situation) -> bool {
        let (model, traps) = (&self.artifact.model, self.artifact.goal.traps());
        // Counting a huge goal's traps at every step would cost more than the step.
        let due = self.since_progress.is_multiple_of(1 + traps.len() as u64 / 1024);
        let wanted = if due { situation.wanted.iter().filter(|&&wanted| wanted).count() } else { self.nearest.1 };
        if self.nearest.1 != wanted {
            let triggers = situation.wanted_traps().flat_map(|trap| &traps[trap].triggers);
            // Any step may be the one that kills an infected mutant.
            let wants_mutant = situation.wanted_traps().any(|trap| traps[trap].mutant.is_some());
            let anywhere = model.location_ids().filter(|&at| wants_mutant && !model.leaving(at).is_empty());
            let sources = triggers.flat_map(|trigger| trigger.sources(model)).copied().chain(anywhere);
            self.nearest = (self.artifact.analysis.distances.towards_any(sources), wanted);
            self.since_progress = 0;
        }
        self.nearest.0[location] != FAR
    }

    fn pick(&mut self, situation: &Situation) -> Option<Stimulus> {
        let model = self.stepper.model;
        let mut transitions = model.leaving(situation.state.location).to_vec();
        transitions.shuffle(&mut self.rng);
        if self.options.kind != Kind::Random {
            transitions.sort_by_key(|&id| (self.local_visits.get(&(self.here, id)).copied(), self.visits[id]));
        }
        transitions.into_iter().find_map(|id| {
            let values = self.stepper.random_values(id, situation.state, &mut self.rng);
            let solution = self.stepper.enabled(id, &situation.state.values).solve(Prefer::Folded(&values)).found()?;
            self.attempted = Some(id);
            Some(Stimulus { input: model.transitions[id].input, params: solution.input })
        })
    }
}

impl Strategy for Walk<'_> {
    fn propose(&mut self, situation: &Situation) -> Proposal {
        let model = &self.artifact.model;
        let at_start = *situation.state == model.initial_state() && situation.history.holds(Flag::First);
        let may_reset = self.options.may_reset && (!at_start || self.since_progress > 0);
        let prospects = self.has_prospects(situation.state.location, situation);
        if prospects && may_reset && self.since_progress >= self.patience {
            self.patience = self.patience.saturating_mul(2);
            return Proposal::Reset;
        }
        match prospects.then(|| self.pick(situation)).flatten() {
            Some(stimulus) => Proposal::Send(stimulus),
            None if may_reset && self.has_prospects(model.initial, situation) => Proposal::Reset,
            None => Proposal::Discard {
                traps: situation.wanted_traps().collect(),
                reason: format!("no input leads to it from {}", model.show_state(situation.state)),
            },
        }
    }

    fn observe(&mut self, step: &Step, after: &Situation) {
        let (attempted, before) = (self.attempted.take(), std::mem::replace(&mut self.here, fingerprint(after.state)));
        let Some(taken) = step.taken() else {
            self.since_progress = 0;
            return;
        };
        self.since_progress += 1;
        if self.local_visits.len() >= Limits::REMEMBERED_VISITS {
            self.local_visits.clear();
        }
        // A refused attempt counts too, or a transition that the SUT never picks would stay the least visited for ever.
        for id in attempted.filter(|&id| id != taken.transition).into_iter().chain([taken.transition]) {
            self.visits[id] += 1;
            if self.options.kind != Kind::Random {
                let count = self.local_visits.entry((before, id)).or_default();
                *count = count.saturating_add(1);
            }
        }
    }
}
