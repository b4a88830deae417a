//! Covers the traps that are mutants, and then hands over to another strategy.
//!
//! It runs the stored tests once. Mutants that survive because the SUT chose otherwise are then taken in turn, each
//! with a new search from wherever the run is.

use std::borrow::Cow;
use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use xrpt_artifact::{Artifact, Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::data::Renaming;
use xrpt_model::{LocationId, Role, State, TransitionId, TrapId, counted};
use xrpt_solver::Stepper;

use super::{Options, Proposal, Situation, Strategy, retry_bound};
use crate::mutation::{MutantState, MutantSut};
use crate::search::{Extent, ProductSearch, Witness};
use crate::space::Space;

pub(super) struct Killer<'a> {
    artifact: &'a Artifact,
    space: Space<'a>,
    options: Options,
    then: Box<dyn Strategy + 'a>,
    handed_over: bool,
    /// How many of the stored tests have been started.
    started: usize,
    /// The mutants that have a stored test, each with the part of it that kills them.
    stored: FxHashMap<TrapId, &'a [Taken]>,
    queue: VecDeque<TrapId>,
    attempt: Option<Attempt<'a>>,
    /// The state that the last input was sent in, and that of the attempt's target then.
    source: State,
    target_state: MutantState,
    /// The least cost of a test so far in this mutant's turn.
    closest: (TrapId, u64),
    last_step: Step,
    tries: FxHashMap<TrapId, Tries>,
    /// For the transitions that were hoped for, by location, since they were last granted.
    refusals: FxHashMap<(LocationId, TransitionId), Tries>,
    searches: FxHashMap<(TrapId, State, MutantState), Option<Witness>>,
}

#[derive(Clone, Copy, Default)]
struct Tries {
    count: u32,
    bound: u32,
}

struct Attempt<'a> {
    target: Option<TrapId>,
    steps: Cow<'a, [Taken]>,
    next: usize,
    begins_with_reset: bool,
    /// The SUT has chosen other values than the hoped-for ones.
    adrift: bool,
    renaming: Renaming,
}

impl<'a> Attempt<'a> {
    fn new(target: Option<TrapId>, steps: impl Into<Cow<'a, [Taken]>>, begins_with_reset: bool) -> Self {
        Self { target, steps: steps.into(), next: 0, begins_with_reset, adrift: false, renaming: Renaming::default() }
    }

    /// For steps that were found from where the run is, with its own tokens.
    fn onward(target: TrapId, kill: Witness, model: &xrpt_model::Model, situation: &Situation) -> Self {
        let mutant = situation.mutant_state(target);
        let states = [situation.state].into_iter().chain(mutant.states(situation.state));
        let renaming = Renaming::keeping(states.flat_map(|state| model.held_tokens(&state.values)));
        Self { renaming, ..Self::new(Some(target), kill.steps, false) }
    }
}

impl<'a> Killer<'a> {
    pub(super) fn new(
        artifact: &'a Artifact,
        stepper: &'a Stepper<'a>,
        options: Options,
        then: Box<dyn Strategy + 'a>,
    ) -> Self {
        let tests = artifact.plans.mutant_tests.iter();
        let stored = tests.flat_map(|test| test.kills.iter().map(|&(trap, length)| (trap, &test.steps[..length])));
        let traps = artifact.goal.traps();
        Self {
            artifact,
            space: Space::new(stepper, &artifact.goal, &artifact.analysis).with_every_variable(),
            options,
            then,
            handed_over: false,
            started: 0,
            stored: stored.collect(),
            queue: artifact.goal.trap_ids().filter(|&trap| traps[trap].mutant.is_some()).collect(),
            attempt: None,
            source: artifact.model.initial_state(),
            target_state: MutantState::Lost,
            closest: Default::default(),
            last_step: Step::Reset,
            tries: FxHashMap::default(),
            refusals: FxHashMap::default(),
            searches: FxHashMap::default(),
        }
    }

    fn is_at_start(&self) -> bool {
        self.last_step == Step::Reset
    }

    fn can_start_afresh(&self) -> bool {
        self.options.may_reset || self.is_at_start()
    }

    /// The next step of the attempt, if that can still be followed.
    fn follow(&mut self, situation: &Situation) -> Option<Proposal> {
        let mut attempt =
            self.attempt.take().filter(|attempt| attempt.target.is_none_or(|trap| situation.wanted[trap]))?;
        let needs_reset = attempt.begins_with_reset && !self.is_at_start();
        attempt.begins_with_reset = false;
        if needs_reset {
            self.attempt = Some(attempt);
            return Some(Proposal::Reset);
        }
        if let Some(trap) =
            attempt.target.filter(|_| attempt.adrift && attempt.steps.len() <= attempt.next + Limits::STEPS_BEFORE_KILL)
        {
            let Cow::Borrowed(_) = attempt.steps else { return None };
            if let Some(kill) = self.search(trap, situation.state, situation.mutant_state(trap)) {
                attempt = Attempt::onward(trap, kill, self.space.model, situation);
            }
        }
        let hope = attempt.steps.get(attempt.next)?;
        let Taken { transition, input, output } = hope.renamed(self.space.model, &attempt.renaming);
        let stimulus = self.space.stepper.steer(situation.state, transition, &input, &output)?;
        self.target_state = attempt.target.map_or(MutantState::Lost, |trap| situation.mutant_state(trap));
        (self.attempt, self.source) = (Some(attempt), situation.state.clone());
        Some(Proposal::Send(stimulus))
    }

    /// The next stored test, as far as it kills wanted mutants.
    fn next_stored_test(&mut self, situation: &Situation) -> Option<Attempt<'a>> {
        while let Some(test) = self.artifact.plans.mutant_tests.get(self.started).filter(|_| self.can_start_afresh()) {
            self.started += 1;
            let wanted = test.kills.iter().filter(|(trap, _)| situation.wanted[*trap]);
            if let Some(length) = wanted.map(|&(_, length)| length).max() {
                return Some(Attempt::new(None, &test.steps[..length], true));
            }
        }
        None
    }

    fn search(&mut self, trap: TrapId, state: &State, mutant_state: MutantState) -> Option<Witness> {
        let mutant = self.artifact.goal.traps()[trap].mutant.as_ref().filter(|_| mutant_state != MutantState::Lost)?;
        if self.searches.len() >= Limits::CACHED_SEARCHES {
            self.searches.clear();
        }
        let willingness = |location, transition| match self.refusals.get(&(location, transition)) {
            Some(refused) if refused.count >= refused.bound => 0.0,
            Some(refused) => 1.0 / f64::from(1 + refused.count / Limits::TRIES_PER_TURN),
            None => 1.0,
        };
        let search = || {
            let search = ProductSearch::new(
                MutantSut::new(self.space.stepper, mutant),
                &self.space,
                Extent::Everywhere,
                Limits::RIG_PRODUCT,
            );
            search.with_willingness(&willingness).run((state.clone(), mutant_state.clone()), Limits::RIG_PRODUCT.steps)
        };
        self.searches.entry((trap, state.clone(), mutant_state.clone())).or_insert_with(search).clone()
    }

    /// Another try at `trap`, or the reason to give it up.
    fn retry(&mut self, trap: TrapId, situation: &Situation) -> Result<Attempt<'a>, String> {
        let (model, undecided) = (
            &self.artifact.model,
            "undecided: neither a test that kills this mutant nor a proof that none can was found",
        );
        let stored = *self.stored.get(&trap).ok_or(undecided)?;
        let tries = self
            .tries
            .get(&trap)
            .copied()
            .unwrap_or(Tries { count: 0, bound: retry_bound(self.options.retries, 1.0).max(1) });
        let is_optional = self.artifact.goal.traps()[trap].role == Role::Optional && self.options.retries.is_none();
        if tries.count >= tries.bound || (is_optional && tries.count >= Limits::OPTIONAL_RETRIES) {
            let tries = if tries.count == 1 { "1 try".into() } else { format!("{} tries", tries.count) };
            return Err(format!(
                "in {tries} the SUT did not make the choices that show it{}; --retries sets this bound",
                self.example(stored)
            ));
        }
        let onward = self.search(trap, situation.state, situation.mutant_state(trap));
        let may_be_better =
            self.options.may_reset && !self.is_at_start() && onward.as_ref().is_none_or(|kill| kill.chance < 0.999);
        let afresh =
            may_be_better.then(|| self.search(trap, &model.initial_state(), MutantState::Uninfected)).flatten();
        let kills = onward.map(|kill| (kill, false)).into_iter().chain(afresh.map(|kill| (kill, true)));
        let (attempt, chance) = match kills.min_by_key(|(kill, resets)| kill.cost + u64::from(*resets)) {
            // A try that has come closer than ever goes on, and is not counted.
            Some((kill, false)) if self.closest.0 == trap && kill.cost < self.closest.1 => {
                self.closest.1 = kill.cost;
                return Ok(Attempt::onward(trap, kill, model, situation));
            }
            Some((kill, resets)) => {
                self.closest = (trap, if self.closest.0 == trap && !resets { self.closest.1 } else { kill.cost });
                let chance = kill.chance;
                (
                    if resets {
                        Attempt::new(Some(trap), kill.steps, true)
                    } else {
                        Attempt::onward(trap, kill, model, situation)
                    },
                    chance,
                )
            }
            None if let Some(refusal) = self.refusal_on(stored) => return Err(refusal),
            None if self.can_start_afresh() => (Attempt::new(Some(trap), stored, true), 1.0),
            None => {
                return Err(format!(
                    "no way to it was found from {} without a reset",
                    model.show_state(situation.state)
                ));
            }
        };
        // It is no use waiting for what would take more tries than that.
        let bound = Some(retry_bound(self.options.retries, chance))
            .filter(|&bound| bound <= Limits::TRIES_PER_MUTANT)
            .unwrap_or(0)
            .max(tries.bound);
        self.tries.insert(trap, Tries { count: tries.count + 1, bound });
        if (tries.count + 1).is_multiple_of(Limits::TRIES_PER_TURN) {
            self.queue.rotate_left(1);
        }
        Ok(attempt)
    }

    /// The last values that the SUT has to choose in `steps`, for a message.
    fn example(&self, steps: &[Taken]) -> String {
        let model = &self.artifact.model;
        let chosen = steps.iter().rfind(|taken| model.transitions[taken.transition].has_free_outputs());
        chosen.map_or(String::new(), |taken| format!(", such as {}", model.show_reply(&taken.reply(model))))
    }

    /// The first of `steps` that the SUT has refused too often, in words.
    fn refusal_on(&self, steps: &[Taken]) -> Option<String> {
        let (model, mut location) = (&self.artifact.model, self.artifact.model.initial);
        for taken in steps {
            let transition = &model.transitions[taken.transition];
            if let Some(refused) =
                self.refusals.get(&(location, taken.transition)).filter(|refused| refused.count >= refused.bound)
            {
                let (times, place) = (counted(refused.count, "time"), &model.locations[location]);
                return Some(format!(
                    "{times} running the SUT did not choose {} at {place}; --retries sets this bound",
                    transition.name
                ));
            }
            location = transition.target(location);
        }
        None
    }

    /// Says whether `hoped` may be asked for again.
    fn note_refusal(&mut self, hoped: TransitionId) -> bool {
        let (model, own) = (&self.artifact.model, &self.artifact.model.transitions[hoped]);
        let weights: f64 =
            model.answering(self.source.location, own.input).iter().map(|&id| model.transitions[id].weight).sum();
        let bound = retry_bound(self.options.retries, own.weight / weights).max(1);
        let refused = self.refusals.entry((self.source.location, hoped)).or_insert(Tries { count: 0, bound });
        refused.count += 1;
        if refused.count == bound || refused.count.is_multiple_of(Limits::TRIES_PER_TURN) {
            self.searches.clear();
        }
        refused.count < bound
    }
}

impl Strategy for Killer<'_> {
    fn propose(&mut self, situation: &Situation) -> Proposal {
        while !self.handed_over {
            if let Some(proposal) = self.follow(situation) {
                return proposal;
            }
            self.attempt = self.next_stored_test(situation);
            if self.attempt.is_some() {
                continue;
            }
            while self.queue.pop_front_if(|trap| !situation.wanted[*trap]).is_some() {}
            match self.queue.front().copied() {
                Some(trap) => match self.retry(trap, situation) {
                    Ok(attempt) => self.attempt = Some(attempt),
                    Err(reason) => return Proposal::Discard { traps: vec![trap], reason },
                },
                None if self.options.may_reset && !self.is_at_start() => return Proposal::Reset,
                None => {
                    self.handed_over = true;
                    self.then.observe(&self.last_step, situation);
                }
            }
        }
        self.then.propose(situation)
    }

    fn observe(&mut self, step: &Step, after: &Situation) {
        if self.handed_over {
            return self.then.observe(step, after);
        }
        self.last_step = step.clone();
        let Some(taken) = step.taken() else { return };
        let Some(mut attempt) = self.attempt.take() else { return };
        let hope = &attempt.steps[attempt.next];
        if taken.transition != hope.transition {
            // A refusal that changes nothing is simply asked again, unless it has cost the target.
            let is_harmless = *after.state == self.source
                && attempt.target.is_none_or(|trap| after.mutant_state(trap) == self.target_state);
            self.attempt = (self.note_refusal(hope.transition) && is_harmless).then_some(attempt);
            return;
        }
        self.refusals.remove(&(self.source.location, hope.transition));
        hope.teach(self.space.model, taken, &mut attempt.renaming);
        attempt.adrift |= *taken != hope.renamed(self.space.model, &attempt.renaming);
        attempt.next += 1;
        self.attempt = Some(attempt);
    }
}
