//! Mutation analysis: which mutants a goal's test kills.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use xrpt_artifact::{Artifact, Step};
use xrpt_model::Kill;
use xrpt_plan::mutation::{MutantSut, Observed};
use xrpt_plan::{Options, Rehearsal};
use xrpt_solver::Stepper;

use super::examine::{Finding, killing_part};
use super::mutants::{Slip, slips};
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
    pub(crate) outcomes: Vec<(Slip, Outcome)>,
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
        let (stepper, slips) = (Stepper::new(model), slips(model));
        let tests = self.run(&stepper);
        let kills = |slip: &Slip, kill| {
            let sut = MutantSut { stepper: &stepper, mutant: &slip.mutant, kill };
            tests.iter().any(|test| killing_part(&sut, test).is_some())
        };
        let mut outcomes: Vec<_> = slips
            .par_iter()
            .map(|slip| if kills(slip, Kill::Sure) { Outcome::Caught } else { Outcome::Undecided })
            .collect();
        let survivors: Vec<_> = (0..slips.len()).filter(|&index| outcomes[index] != Outcome::Caught).collect();
        if self.examine_survivors && !survivors.is_empty() {
            let mutants: Vec<_> = survivors.iter().map(|&index| &slips[index].mutant).collect();
            let findings = super::with_examiner(&stepper, &super::seeds(model)?, 1, |examiner| {
                super::findings(examiner, &mutants, 1, progress)
            });
            for (index, finding) in survivors.into_iter().zip(findings) {
                outcomes[index] = match finding {
                    Finding::Killed { kill, .. } if kills(&slips[index], kill) => Outcome::Caught,
                    Finding::Killed { .. } => Outcome::Missed,
                    Finding::Equivalent(_) => Outcome::Equivalent,
                    Finding::Undecided(_) => Outcome::Undecided,
                };
            }
        }
        let steps = tests.iter().map(Vec::len).sum();
        Ok(Score { steps, resets: tests.len().saturating_sub(1), outcomes: slips.into_iter().zip(outcomes).collect() })
    }

    /// The test against the simulator, split at its resets.
    fn run(&self, stepper: &Stepper) -> Vec<Vec<Observed>> {
        let mut left =
            self.steps.unwrap_or(usize::try_from(xrpt_plan::default_step_limit(self.artifact)).unwrap_or(usize::MAX));
        let mut tests = Vec::new();
        for round in 0.. {
            let options = Options { seed: self.options.seed.wrapping_add(round), ..self.options };
            let (mut rehearsal, mut rng) =
                (Rehearsal::new(self.artifact, stepper, options), ChaCha8Rng::seed_from_u64(!options.seed));
            let (mut test, left_before) = (Vec::new(), left);
            while left > 0 {
                let before = rehearsal.state.clone();
                match rehearsal.step(|run, stimulus| Some(stepper.simulate(&run.state, stimulus, &mut rng)?.reply)) {
                    Ok(Step::Reset) => tests.push(std::mem::take(&mut test)),
                    Ok(Step::Take(taken)) => {
                        test.push(Observed { before, taken, after: rehearsal.state.clone() });
                        left -= 1;
                    }
                    Err(_) => break,
                }
            }
            tests.push(test);
            if self.steps.is_none() || left == 0 || left == left_before {
                break;
            }
        }
        tests
    }
}
