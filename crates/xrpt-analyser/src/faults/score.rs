//! Mutation analysis: which mutants a goal's test kills.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Artifact, Step};
use xrpt_limits::Limits;
use xrpt_model::Kill;
use xrpt_plan::Options;
use xrpt_plan::mutation::{MutantSut, Observed};
use xrpt_solver::Stepper;
use xrpt_tester::{Settings, Tester};

use super::examine::{Finding, killing_part};
use super::mutants::slips;
use super::slip::Slip;
use crate::context::Context;
use crate::{AnalysisError, Observer, parallel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    Caught,
    /// Another test would have caught it.
    Missed,
    /// No test could.
    Equivalent,
    /// Not caught, and not known to be either of those.
    Undecided,
}

pub struct Score {
    /// The test against a correct SUT.
    pub steps: usize,
    pub resets: usize,
    pub grades: Vec<(Slip, Grade)>,
}

pub struct Trial {
    pub options: Options,
    /// If given, the test lasts exactly this long, starting again with new seeds if it ends sooner.
    pub steps: Option<usize>,
    /// Otherwise every mutant that is not caught stays undecided.
    pub examine_survivors: bool,
}

impl Trial {
    pub fn score(&self, artifact: &Artifact, limits: &Limits, observer: &dyn Observer) -> Result<Score, AnalysisError> {
        if artifact.plans.is_adaptive {
            return Err(AnalysisError::new(
                "`mutate` needs a model without own moves, clocks or hidden state; the goal `faults` has this model's mutants",
            ));
        }
        Context::run(*limits, observer, |context| Ok(self.grade(artifact, context)))
    }

    fn grade(&self, artifact: &Artifact, context: Context) -> Score {
        let model = &artifact.model;
        let (stepper, slips) = (Stepper::new(model), slips(model));
        let tests = self.run(artifact, &stepper);
        let kills = |slip: &Slip, kill| {
            let sut = MutantSut { stepper: &stepper, mutant: &slip.mutant, kill };
            tests.iter().any(|test| killing_part(&sut, test).is_some())
        };
        let mut grades: Vec<_> =
            parallel::map(&slips, |slip| if kills(slip, Kill::Sure) { Grade::Caught } else { Grade::Undecided });
        let survivors: Vec<_> = (0..slips.len()).filter(|&index| grades[index] != Grade::Caught).collect();
        if self.examine_survivors && !survivors.is_empty() {
            let mutants: Vec<_> = survivors.iter().map(|&index| &slips[index].mutant).collect();
            let findings = super::with_examiner(
                &stepper,
                || super::seeds(model, context),
                slips.len(),
                context,
                |examiner| super::findings(examiner, &mutants),
            );
            for (index, finding) in survivors.into_iter().zip(findings) {
                grades[index] = match finding {
                    Finding::Killed { kill, .. } if kills(&slips[index], kill) => Grade::Caught,
                    Finding::Killed { .. } => Grade::Missed,
                    Finding::Equivalent(_) => Grade::Equivalent,
                    Finding::NeedsGuess | Finding::Undecided => Grade::Undecided,
                };
            }
        }
        let steps = tests.iter().map(Vec::len).sum();
        Score { steps, resets: tests.len().saturating_sub(1), grades: slips.into_iter().zip(grades).collect() }
    }

    /// The test against the simulator, split at its resets.
    fn run(&self, artifact: &Artifact, stepper: &Stepper) -> Vec<Vec<Observed>> {
        let mut left =
            self.steps.unwrap_or(usize::try_from(xrpt_plan::default_step_limit(artifact)).unwrap_or(usize::MAX));
        let mut tests = Vec::new();
        for round in 0.. {
            let options = Options { seed: self.options.seed.wrapping_add(round), ..self.options };
            let (mut tester, mut rng) = (
                Tester::new(
                    artifact,
                    stepper,
                    Settings { options, max_steps: Some(left as u64), ..Settings::default() },
                ),
                ChaCha8Rng::seed_from_u64(!options.seed),
            );
            let (mut test, left_before) = (Vec::new(), left);
            while left > 0 {
                let before = tester.state().clone();
                match tester.step(|tester, stimulus| Some(stepper.simulate(tester.state(), stimulus, &mut rng)?.reply))
                {
                    Ok(Step::Reset) => tests.push(std::mem::take(&mut test)),
                    Ok(Step::Take(taken)) => {
                        test.push(Observed { before, taken, after: tester.state().clone() });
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
