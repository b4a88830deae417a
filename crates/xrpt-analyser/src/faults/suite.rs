//! Joins the tests of single mutants into a few long ones, each of which kills many. Greedy.

use indexmap::IndexSet;
use xrpt_artifact::{MutantTest, Taken};
use xrpt_limits::Limits;
use xrpt_model::{Goal, History, Scope, State, Stimulus, TrapId, Value};
use xrpt_plan::mutation::{Fate, MutantState, MutantSut, Observed, highest_token, observe, observe_with_new_tokens};
use xrpt_plan::{Extent, ProductSearch, Space};
use xrpt_solver::{Response, Stepper};

use crate::{AnalysisError, parallel};

/// A mutant that the suite so far does not kill.
pub(super) struct Target<'a> {
    pub(super) trap: TrapId,
    pub(super) sut: MutantSut<'a>,
    /// It kills the mutant. Empty if none is known.
    pub(super) own_test: Vec<Taken>,
    /// After the present test.
    pub(super) state: MutantState,
}

pub(super) fn join(mut suite: Suite) -> Result<Vec<MutantTest>, AnalysisError> {
    // The longest tests go first, since they kill the most in passing.
    suite.targets.sort_by_key(|target| target.own_test.len());
    while let Some(first) = suite.targets.last().map(|target| target.own_test.clone()) {
        let left = suite.targets.len();
        let mut next = Some(first);
        while next.is_some_and(|steps| suite.extend(&steps)) {
            let mut nearest = suite.targets.iter().rev().take(Limits::ONWARD_MUTANTS);
            next = nearest.find_map(|target| suite.onward(target).filter(|own| own.len() <= target.own_test.len() + 1));
        }
        if suite.targets.len() == left {
            return Err(AnalysisError::new("a shard holds a test that does not kill its mutant"));
        }
        suite.reset();
    }
    Ok(suite.finish())
}

pub(super) struct Suite<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    space: &'a Space<'a>,
    goal: &'a Goal,
    pub(super) targets: Vec<Target<'a>>,
    /// Per trap that is no mutant: the suite is to cover it, and does not yet.
    pub(super) open: Vec<bool>,
    earlier: Vec<MutantTest>,
    pub(super) test: MutantTest,
    pub(super) state: State,
    pub(super) history: History,
    /// The SUT has had no choice of transition since the reset.
    pub(super) is_forced: bool,
}

impl<'a> Suite<'a> {
    pub(super) fn new(
        stepper: &'a Stepper<'a>,
        space: &'a Space<'a>,
        goal: &'a Goal,
        targets: Vec<Target<'a>>,
    ) -> Self {
        Self {
            stepper,
            space,
            goal,
            targets,
            open: vec![false; goal.traps().len()],
            earlier: Vec::new(),
            test: MutantTest::default(),
            state: stepper.model.initial_state(),
            history: History::START,
            is_forced: true,
        }
    }

    pub(super) fn tests(&self) -> impl Iterator<Item = &MutantTest> {
        self.earlier.iter().chain([&self.test])
    }

    /// With a reset between any two tests.
    pub(super) fn length(&self) -> usize {
        self.earlier.len() + self.tests().map(|test| test.steps.len()).sum::<usize>()
    }

    pub(super) fn reset(&mut self) {
        let mut test = std::mem::take(&mut self.test);
        test.steps.truncate(test.kills.iter().map(|&(_, length)| length).max().unwrap_or(0));
        self.earlier.extend(Some(test).filter(|test| !test.kills.is_empty()));
        (self.state, self.history, self.is_forced) = (self.stepper.model.initial_state(), History::START, true);
        self.targets.iter_mut().for_each(|target| target.state = MutantState::Uninfected);
    }

    pub(super) fn finish(mut self) -> Vec<MutantTest> {
        self.reset();
        self.earlier
    }

    /// `steps` as they would go from here.
    pub(super) fn observed(&self, steps: &[Taken]) -> Vec<Observed> {
        let model = self.stepper.model;
        observe_with_new_tokens(model, &self.state, steps, highest_token(model, &self.test.steps))
    }

    /// Appends a step with `stimulus`, and gives it. Each token that the test has not had yet is the next number.
    pub(super) fn send(&mut self, Stimulus { input, params }: Stimulus) -> Option<&Taken> {
        let (model, mut new) = (self.stepper.model, IndexSet::new());
        let highest = highest_token(model, &self.test.steps);
        let next = |token| if token > highest { highest + 1 + new.insert_full(token).0 as Value } else { token };
        let stimulus = Stimulus { input, params: model.input_fields(input).with_tokens(&params, next) };
        let Response { transition, reply, .. } = self.stepper.outcomes(&self.state, &stimulus).next()?;
        let place = self.test.steps.len();
        self.extend(&[Taken { transition, input: stimulus.params, output: reply.params }]);
        self.test.steps.get(place)
    }

    /// The open traps that `step` covers. It moves `history` on, for as long as any is open.
    pub(super) fn hits(&self, Observed { before, taken, .. }: &Observed, history: &mut History) -> Vec<TrapId> {
        if !self.open.contains(&true) {
            return Vec::new();
        }
        let scope = Scope::new(&before.values, &taken.input, &taken.output).with_history(history);
        let (mut hits, after) = self.goal.mark(before.location, taken.transition, &scope);
        hits.retain(|&trap| self.open[trap]);
        *history = after;
        hits
    }

    /// Appends `steps` and takes the mutants that they kill out of the targets. Returns whether that gained something and
    /// left the SUT no choice, after which a longer test would have more to repeat when it chooses otherwise.
    pub(super) fn extend(&mut self, steps: &[Taken]) -> bool {
        let (observed, known) = (self.observed(steps), self.test.kills.len());
        let follow =
            |target: &mut Target| target.sut.follow(std::mem::replace(&mut target.state, MutantState::Lost), &observed);
        let batches = self.targets.chunks_mut((Limits::STEPS_PER_JOB / steps.len().max(1)).max(1));
        let fates = parallel::map(batches, |targets| Vec::from_iter(targets.iter_mut().map(follow)));
        let mut fates = fates.into_iter().flatten();
        self.targets.retain_mut(|target| match fates.next().unwrap_or(Fate::Alive(MutantState::Lost)) {
            Fate::Killed(length) => {
                self.test.kills.push((target.trap, self.test.steps.len() + length));
                false
            }
            Fate::Alive(state) => {
                target.state = state;
                true
            }
        });
        self.is_forced &= is_forced(self.stepper, &observed);
        let mut history = self.history.clone();
        for step in observed {
            for trap in self.hits(&step, &mut history) {
                self.open[trap] = false;
                self.test.kills.push((trap, self.test.steps.len() + 1));
            }
            self.test.steps.push(step.taken);
            self.state = step.after;
        }
        self.history = history;
        self.is_forced && self.test.kills.len() > known
    }

    /// Takes in a mutant that has not been followed so far.
    pub(super) fn add(&mut self, trap: TrapId, sut: MutantSut<'a>, own_test: Vec<Taken>) {
        let model = self.stepper.model;
        match sut.follow(MutantState::Uninfected, &observe(model, &model.initial_state(), &self.test.steps)) {
            Fate::Killed(length) => self.test.kills.push((trap, length)),
            Fate::Alive(state) => self.targets.push(Target { trap, sut, own_test, state }),
        }
    }

    /// Steps from here that kill `target` and leave the SUT no choice.
    pub(super) fn onward(&self, target: &Target) -> Option<Vec<Taken>> {
        if target.state == MutantState::Lost {
            return None;
        }
        let mut search = ProductSearch::new(target.sut, self.space, Extent::Everywhere, Limits::ONWARD_PRODUCT);
        let steps = search.run((self.state.clone(), target.state.clone()), Limits::ONWARD_PRODUCT.steps)?.steps;
        is_forced(self.stepper, &observe(self.stepper.model, &self.state, &steps)).then_some(steps)
    }
}

pub(super) fn is_forced(stepper: &Stepper, steps: &[Observed]) -> bool {
    // A refusal that changes nothing is only asked again.
    let is_harmless = |step: &Observed, other: Response| {
        other.transition == step.taken.transition || (other.state == step.before && step.after != step.before)
    };
    steps.iter().all(|step| {
        stepper.outcomes(&step.before, &step.taken.stimulus(stepper.model)).all(|other| is_harmless(step, other))
    })
}
