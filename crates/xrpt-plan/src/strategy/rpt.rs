//! The `rpt` baseline: follows the constraints where they hold, and makes anti-ant moves elsewhere.

use xrpt_artifact::{Artifact, Step};
use xrpt_limits::Limits;
use xrpt_solver::Stepper;

use super::walk::Walk;
use super::{Options, Proposal, Situation, Strategy};
use crate::guide::{Guide, Setbacks};

pub(super) struct Rpt<'a> {
    guide: Guide<'a>,
    setbacks: Setbacks,
    walk: Walk<'a>,
    steps: u64,
}

impl<'a> Rpt<'a> {
    pub(super) fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, options: Options) -> Self {
        Self {
            guide: Guide::new(artifact, stepper),
            setbacks: Setbacks::default(),
            walk: Walk::new(artifact, stepper, options),
            steps: 0,
        }
    }
}

impl Strategy for Rpt<'_> {
    fn propose(&mut self, situation: &Situation) -> Proposal {
        let open = self.guide.open_traps(situation);
        self.guide
            .follow(&open, &mut self.setbacks, situation)
            .map_or_else(|| self.walk.propose(situation), Proposal::Send)
    }

    fn observe(&mut self, step: &Step, after: &Situation) {
        self.setbacks.observe(&self.guide, after);
        self.walk.observe(step, after);
        self.steps += 1;
        if self.steps.is_multiple_of(Limits::RPT_RETRY_INTERVAL) {
            self.setbacks.forget();
        }
    }
}
