//! What has become of each trap.

use std::rc::Rc;

use xrpt_artifact::Artifact;
use xrpt_model::{Goal, Role, TrapId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// First covered in this step.
    Covered(u64),
    Unreachable(Rc<str>),
    Discarded(Rc<str>),
    /// Given up with the user's consent.
    Waived(Rc<str>),
    Uncovered,
}

impl Status {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Covered(_) => "covered",
            Self::Unreachable(_) => "unreachable",
            Self::Discarded(_) | Self::Waived(_) => "discarded",
            Self::Uncovered => "uncovered",
        }
    }

    pub(crate) fn step(&self) -> Option<u64> {
        if let Self::Covered(step) = self { Some(*step) } else { None }
    }

    pub(crate) fn reason(&self) -> Option<&str> {
        if let Self::Unreachable(reason) | Self::Discarded(reason) | Self::Waived(reason) = self {
            Some(reason)
        } else {
            None
        }
    }

    /// Whether the trap has done its part for the goal.
    pub(crate) fn satisfies(&self, role: Role) -> bool {
        matches!((self, role), (Self::Covered(_), _) | (Self::Unreachable(_) | Self::Waived(_), Role::IfReachable))
    }
}

pub(crate) struct Coverage {
    /// `None` for helpers and for the traps of other shards.
    statuses: Vec<Option<Status>>,
    wanted: Vec<bool>,
    wanted_count: usize,
}

impl Coverage {
    pub(super) fn new(artifact: &Artifact) -> Self {
        let statuses: Vec<_> = std::iter::zip(artifact.goal.traps(), &artifact.analysis.traps)
            .map(|(trap, analysis)| match &analysis.proof {
                _ if trap.role == Role::Helper => None,
                Some(proof) => Some(Status::Unreachable(proof.as_str().into())),
                None if let Some(doubt) = &analysis.doubt => {
                    Some(Status::Discarded(format!("undecided: {doubt}").into()))
                }
                None => Some(Status::Uncovered),
            })
            .collect();
        let wanted: Vec<_> = statuses.iter().map(|status| *status == Some(Status::Uncovered)).collect();
        Self { statuses, wanted_count: wanted.iter().filter(|&&wanted| wanted).count(), wanted }
    }

    pub(super) fn wanted(&self) -> &[bool] {
        &self.wanted
    }

    pub(crate) fn wanted_count(&self) -> usize {
        self.wanted_count
    }

    /// The traps that count towards the verdict.
    pub(crate) fn reported(&self) -> impl Iterator<Item = (TrapId, &Status)> {
        self.statuses.iter().enumerate().filter_map(|(trap, status)| Some((trap, status.as_ref()?)))
    }

    pub(crate) fn meets(&self, goal: &Goal) -> bool {
        self.reported().all(|(trap, status)| status.satisfies(goal.traps()[trap].role))
    }

    pub(crate) fn is_proved_unreachable(&self, trap: TrapId) -> bool {
        matches!(self.statuses[trap], Some(Status::Unreachable(_)))
    }

    /// Says whether the trap counts, and was not covered before.
    pub(super) fn cover(&mut self, trap: TrapId, step: u64) -> bool {
        let is_new = self.statuses[trap].as_ref().is_some_and(|status| status.step().is_none());
        if is_new {
            self.settle(trap, Some(Status::Covered(step)));
        }
        is_new
    }

    /// Lets the goal be met without the trap, unless that is settled anyway.
    pub(crate) fn waive(&mut self, trap: TrapId, reason: &str) {
        if matches!(self.statuses[trap], Some(Status::Uncovered | Status::Discarded(_))) {
            self.settle(trap, Some(Status::Waived(reason.into())));
        }
    }

    /// Gives up those of `traps` that are still wanted.
    pub(crate) fn discard(&mut self, traps: impl IntoIterator<Item = TrapId>, reason: &str) {
        let reason = Rc::<str>::from(reason);
        for trap in traps {
            if self.wanted.get(trap) == Some(&true) {
                self.settle(trap, Some(Status::Discarded(reason.clone())));
            }
        }
    }

    /// Takes the trap out of this run and its report.
    pub(crate) fn leave_out(&mut self, trap: TrapId) {
        self.settle(trap, None);
    }

    fn settle(&mut self, trap: TrapId, status: Option<Status>) {
        self.statuses[trap] = status;
        self.wanted_count -= usize::from(std::mem::take(&mut self.wanted[trap]));
    }
}
