//! Runs a goal's test against every mutant.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use xrpt_artifact::{Artifact, Step};
use xrpt_plan::{End, Options, Rehearsal};
use xrpt_solver::Stepper;

use super::expose::{Finding, Ground};
use super::faulty::{Fate, Faulty, Observed, fragment, taken};
use super::mutants::{Mutant, mutants};
use crate::console::Failure;
use crate::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Caught,
    /// Another test would have caught it.
    Missed,
    /// No test could.
    Equivalent,
    /// Not caught, and not known to be either of those.
    Undecided,
}

pub(crate) struct Score {
    /// The test against a correct SUT.
    pub(crate) steps: usize,
    pub(crate) resets: usize,
    pub(crate) outcomes: Vec<(Mutant, Outcome)>,
}

pub(crate) struct Trial<'a> {
    pub(crate) artifact: &'a Artifact,
    pub(crate) options: Options,
    /// If given, the test lasts exactly this long, starting again with new seeds if it ends sooner.
    pub(crate) steps: Option<usize>,
    /// Otherwise every mutant that is not caught stays undecided.
    pub(crate) examine_survivors: bool,
}

impl Trial<'_> {
    pub(crate) fn score(&self, progress: &Progress) -> Result<Score, Failure> {
        let model = &self.artifact.model;
        let (stepper, mutants) = (Stepper::new(model), mutants(model));
        let (test, _) = self.run(&stepper, None);
        let stage = progress.stage("mutants", mutants.len());
        let is_caught = |mutant: &Mutant| {
            let fragment = fragment(model, mutant)?;
            let faulty = Faulty::new(&stepper, mutant, &fragment);
            // The mutant's run is the correct SUT's until it gives another reply.
            let caught = match faulty.follow(&test, None) {
                Fate::Exposed(_) => true,
                Fate::Hidden(_) => false,
                Fate::Strayed => self.run(&stepper, Some(&faulty)).1,
            };
            stage.advance(&mutant.name());
            Some(caught)
        };
        let caught: Vec<_> = mutants.par_iter().map(is_caught).collect();
        drop(stage);

        let survived = |(_, caught): &(&Mutant, &Option<bool>)| self.examine_survivors && **caught == Some(false);
        let survivors: Vec<_> = mutants.iter().zip(&caught).filter(survived).map(|(mutant, _)| mutant).collect();
        let mut findings = examine(&stepper, &survivors, progress)?.into_iter();
        let mut judge = |caught| match if caught { None } else { findings.next().or(Some(Finding::Undecided)) } {
            None => Outcome::Caught,
            Some(Finding::Exposed(_)) => Outcome::Missed,
            Some(Finding::Equivalent(_)) => Outcome::Equivalent,
            Some(Finding::Undecided) => Outcome::Undecided,
        };
        let outcomes =
            mutants.into_iter().zip(caught).filter_map(|(mutant, caught)| Some((mutant, judge(caught?)))).collect();
        let resets = test.iter().filter(|seen| seen.step == Step::Reset).count();
        Ok(Score { steps: test.len() - resets, resets, outcomes })
    }

    /// The test against the simulator or a mutant, and whether the SUT failed it.
    fn run(&self, stepper: &Stepper, faulty: Option<&Faulty>) -> (Vec<Observed>, bool) {
        let limit =
            self.steps.unwrap_or(usize::try_from(xrpt_plan::default_step_limit(self.artifact)).unwrap_or(usize::MAX));
        let (mut test, mut left) = (Vec::new(), limit);
        for round in 0.. {
            let (options, before) = (Options { seed: self.options.seed.wrapping_add(round), ..self.options }, left);
            let failed = self.round(stepper, faulty, options, &mut test, &mut left).is_none();
            let Some(last) = test.last().filter(|_| !failed && self.steps.is_some() && (1..before).contains(&left))
            else {
                return (test, failed);
            };
            test.push(Observed { before: last.after.clone(), step: Step::Reset, after: stepper.model.initial_state() });
        }
        (test, false)
    }

    /// One run of the strategy. `None` if the SUT fails it.
    fn round(
        &self,
        stepper: &Stepper,
        faulty: Option<&Faulty>,
        options: Options,
        test: &mut Vec<Observed>,
        left: &mut usize,
    ) -> Option<()> {
        let (mut rehearsal, mut rng) =
            (Rehearsal::new(self.artifact, stepper, options), ChaCha8Rng::seed_from_u64(!options.seed));
        let mut actual = stepper.model.initial_state();
        while *left > 0 {
            let before = rehearsal.state.clone();
            let step = rehearsal.step(|run, stimulus| {
                let usual = stepper.simulate(&run.state, stimulus, &mut rng)?;
                let Some(faulty) = faulty else { return Some(usual.reply) };
                let reply;
                (reply, actual) = faulty.answer(&run.state, &actual, &taken(stimulus, &usual))?;
                Some(reply)
            });
            match step {
                Ok(Step::Reset) => actual = stepper.model.initial_state(),
                Ok(Step::Take(_)) => *left -= 1,
                Err(end) => return (end != End::Failed).then_some(()),
            }
            test.extend(step.map(|step| Observed { before, step, after: rehearsal.state.clone() }));
        }
        Some(())
    }
}

fn examine(stepper: &Stepper, survivors: &[&Mutant], progress: &Progress) -> Result<Vec<Finding>, Failure> {
    let model = stepper.model;
    if survivors.is_empty() {
        return Ok(Vec::new());
    }
    let seeds = if model.variables.is_empty() { Vec::new() } else { super::seeds(model)? };
    let stage = progress.stage("survivors", survivors.len());
    // In batches, since a large model's fragments would not all fit in memory.
    let batch = |ground: &Ground, batch: &[&Mutant]| {
        let fragments: Vec<_> = batch.iter().filter_map(|&mutant| Some((mutant, fragment(model, mutant)?))).collect();
        let systems: Vec<_> =
            fragments.iter().map(|(mutant, fragment)| Faulty::new(stepper, mutant, fragment)).collect();
        ground.examine_all(&systems, &stage)
    };
    Ok(super::with_ground(stepper, &seeds, |ground| {
        survivors.chunks(5_000).flat_map(|mutants| batch(ground, mutants)).collect()
    }))
}
