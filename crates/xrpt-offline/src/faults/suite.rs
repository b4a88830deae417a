//! Joins the tests of single mutants into a few long ones, each of which exposes many.

use xrpt_artifact::{Step, Taken};
use xrpt_model::State;
use xrpt_solver::Stepper;

use super::expose::{Chase, Finding, Ground};
use super::faulty::{Fate, Faulty, Observed, fragment, observe};
use super::mutants::mutants;
use super::script::Script;
use crate::progress::Progress;

/// The budget for going on from the end of the present test instead of resetting.
const ONWARD: usize = 3_000;

/// A mutant that some test exposes, but that the suite so far does not.
struct Target<'a> {
    faulty: &'a Faulty<'a>,
    own_test: Vec<Step>,
    /// How it has fared in the present test.
    fate: Fate,
}

pub(super) fn write(stepper: &Stepper, ground: &Ground, script: &mut Script, progress: &Progress) {
    let model = stepper.model;
    let mutants = mutants(model);
    let fragments: Vec<_> = mutants.iter().filter_map(|mutant| Some((mutant, fragment(model, mutant)?))).collect();
    let systems: Vec<_> = fragments.iter().map(|(mutant, fragment)| Faulty::new(stepper, mutant, fragment)).collect();
    let findings = ground.examine_all(&systems, &progress.stage("mutants", systems.len()));

    let (mut targets, mut untested) = (Vec::new(), Vec::new());
    for (faulty, finding) in systems.iter().zip(findings) {
        match finding {
            Finding::Exposed(own_test) => targets.push(Target { faulty, own_test, fate: Fate::Hidden(None) }),
            Finding::Equivalent(proof) => untested.push((faulty, Some(proof))),
            Finding::Undecided => untested.push((faulty, None)),
        }
    }
    // The longest tests go first, since they expose the most in passing.
    targets.sort_by_key(|target| target.own_test.len());
    while let Some(first) = targets.last() {
        let (opening, mut test) = (
            first.own_test.clone(),
            Test { stepper, steps: Vec::new(), state: model.initial_state(), purposes: Vec::new() },
        );
        targets.iter_mut().for_each(|target| target.fate = Fate::Hidden(None));
        let left = targets.len();
        let mut next = Some(opening);
        while let Some(steps) = next {
            let forced = test.extend(&steps, &mut targets);
            // After a choice of the SUT's, a longer test would have more to repeat when it chooses otherwise.
            next =
                forced.then(|| targets.iter().rev().take(8).find_map(|target| test.onward(ground, target))).flatten();
        }
        if targets.len() == left {
            untested.extend(targets.pop().map(|target| (target.faulty, None)));
        } else {
            test.steps.truncate(test.purposes.iter().map(|(_, at)| at + 1).max().unwrap_or(0));
            script.add(&test.steps, test.purposes);
        }
    }
    untested.into_iter().for_each(|(faulty, proof)| script.add_untested(faulty.mutant.name(), proof));
}

struct Test<'a> {
    stepper: &'a Stepper<'a>,
    steps: Vec<Taken>,
    state: State,
    purposes: Vec<(String, usize)>,
}

impl Test<'_> {
    /// Appends `steps` and takes the mutants that they expose out of `targets`.
    /// Returns whether that gained something and left the SUT no choice of transition.
    fn extend(&mut self, steps: &[Step], targets: &mut Vec<Target>) -> bool {
        let (model, known) = (self.stepper.model, self.purposes.len());
        let observed = observe(model, &self.state, steps);
        targets.retain_mut(|target| {
            if let Fate::Hidden(infected) = &mut target.fate {
                target.fate = target.faulty.follow(&observed, infected.take());
            }
            let Fate::Exposed(at) = target.fate else { return true };
            self.purposes.push((target.faulty.mutant.name(), self.steps.len() + at));
            false
        });
        let forced = self.is_forced(&observed);
        for Observed { step, after, .. } in observed {
            if let Step::Take(taken) = step {
                self.steps.push(taken);
            }
            self.state = after;
        }
        forced && self.purposes.len() > known
    }

    fn is_forced(&self, steps: &[Observed]) -> bool {
        steps.iter().all(|Observed { before, step, .. }| match step {
            Step::Take(taken) => self.stepper.outcomes(before, &taken.stimulus(self.stepper.model)).count() == 1,
            Step::Reset => true,
        })
    }

    /// Steps from here that expose `target`, leave the SUT no choice, and are fewer than a reset and its own test.
    fn onward(&self, ground: &Ground, target: &Target) -> Option<Vec<Step>> {
        let Fate::Hidden(infected) = &target.fate else { return None };
        let start = (self.state.clone(), infected.as_ref().unwrap_or(&self.state).clone());
        Chase::new(target.faulty, ground, true, ONWARD).run(start, ONWARD).filter(|steps| {
            steps.len() <= target.own_test.len() + 1 && self.is_forced(&observe(self.stepper.model, &self.state, steps))
        })
    }
}
