//! Runs a goal's mutants beside a test, to see which of them it kills.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_model::{Goal, TrapId};
use xrpt_solver::Stepper;

use super::{Fate, MutantState, MutantSut, Observed};

pub struct MutantTracker<'a> {
    stepper: &'a Stepper<'a>,
    goal: &'a Goal,
    /// Per transition, the traps whose mutant changes it and is alive.
    alive: Vec<BTreeSet<TrapId>>,
    infected: BTreeMap<TrapId, MutantState>,
    lost: BTreeSet<TrapId>,
}

impl<'a> MutantTracker<'a> {
    /// `None` if the goal has no mutants.
    pub fn new(stepper: &'a Stepper<'a>, goal: &'a Goal) -> Option<Self> {
        let mut mutants =
            TrapId::enumerate(goal.traps()).filter_map(|(id, trap)| Some((id, trap.mutant.as_ref()?))).peekable();
        mutants.peek()?;
        let mut alive = vec![BTreeSet::new(); stepper.model.transitions.len()];
        for (trap, mutant) in mutants {
            mutant.changes().for_each(|(id, _)| alive[id].extend([trap]));
        }
        Some(Self { stepper, goal, alive, infected: BTreeMap::new(), lost: BTreeSet::new() })
    }

    pub fn reset(&mut self) {
        self.infected.clear();
        self.lost.clear();
    }

    pub(crate) fn state(&self, trap: TrapId) -> MutantState {
        match self.infected.get(&trap) {
            Some(state) => state.clone(),
            None if self.lost.contains(&trap) => MutantState::Lost,
            None => MutantState::Uninfected,
        }
    }

    /// The traps whose mutant `step` kills.
    pub fn step(&mut self, step: &Observed) -> Vec<TrapId> {
        let model = self.stepper.model;
        let mut affected = std::mem::take(&mut self.infected);
        for &transition in model.answering(step.before.location, model.transitions[step.taken.transition].input) {
            for &trap in self.alive[transition].iter().filter(|trap| !self.lost.contains(trap)) {
                affected.entry(trap).or_insert(MutantState::Uninfected);
            }
        }
        let mut killed = Vec::new();
        for (trap, state) in affected {
            let Some(mutant) = &self.goal.traps()[trap].mutant else { continue };
            match MutantSut::new(self.stepper, mutant).follow(state, std::slice::from_ref(step)) {
                Fate::Killed(_) => {
                    for (id, _) in mutant.changes() {
                        self.alive[id].remove(&trap);
                    }
                    killed.push(trap);
                }
                Fate::Alive(MutantState::Uninfected) => {}
                Fate::Alive(MutantState::Lost) => drop(self.lost.insert(trap)),
                Fate::Alive(infected) => drop(self.infected.insert(trap, infected)),
            }
        }
        killed
    }
}
