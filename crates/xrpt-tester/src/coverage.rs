//! What has become of each trap.

use std::rc::Rc;

use xrpt_artifact::Artifact;
use xrpt_model::{Goal, Role, TrapId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TrapStatus {
    /// First covered in this step.
    Covered(u64),
    Unreachable(Rc<str>),
    Discarded(Rc<str>),
    /// Given up with the user's consent.
    Waived(Rc<str>),
    Uncovered,
}

impl TrapStatus {
    fn given_up(reason: Rc<str>, is_optional: bool) -> Self {
        if is_optional { Self::Waived(reason) } else { Self::Discarded(reason) }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Covered(_) => "covered",
            Self::Unreachable(_) => "unreachable",
            Self::Discarded(_) | Self::Waived(_) => "discarded",
            Self::Uncovered => "uncovered",
        }
    }

    pub fn step(&self) -> Option<u64> {
        if let Self::Covered(step) = self { Some(*step) } else { None }
    }

    pub fn reason(&self) -> Option<&str> {
        if let Self::Unreachable(reason) | Self::Discarded(reason) | Self::Waived(reason) = self {
            Some(reason)
        } else {
            None
        }
    }

    /// Whether the trap has done its part for the goal.
    pub fn satisfies(&self, role: Role) -> bool {
        matches!(
            (self, role),
            (Self::Covered(_), _) | (Self::Unreachable(_) | Self::Waived(_), Role::IfReachable | Role::Optional)
        )
    }
}

pub struct Coverage {
    /// `None` for helpers and for the traps of other shards.
    statuses: Vec<Option<TrapStatus>>,
    wanted: Vec<bool>,
    is_optional: Vec<bool>,
    /// The wanted traps that are not optional, while they go first.
    required: Option<Vec<bool>>,
    wanted_count: usize,
    covered_count: usize,
}

impl Coverage {
    pub(crate) fn new(artifact: &Artifact) -> Self {
        let statuses: Vec<_> = std::iter::zip(artifact.goal.traps(), &artifact.analysis.traps)
            .map(|(trap, analysis)| match &analysis.proof {
                _ if trap.role == Role::Helper => None,
                Some(proof) => Some(TrapStatus::Unreachable(proof.as_str().into())),
                None if let Some(doubt) = &analysis.doubt => {
                    Some(TrapStatus::given_up(format!("undecided: {doubt}").into(), trap.role == Role::Optional))
                }
                None => Some(TrapStatus::Uncovered),
            })
            .collect();
        let wanted: Vec<_> = statuses.iter().map(|status| *status == Some(TrapStatus::Uncovered)).collect();
        let is_optional = artifact.goal.traps().iter().map(|trap| trap.role == Role::Optional).collect();
        Self {
            is_optional,
            required: None,
            statuses,
            wanted_count: wanted.iter().filter(|&&wanted| wanted).count(),
            wanted,
            covered_count: 0,
        }
    }

    /// What a strategy is to pursue now.
    pub(crate) fn wanted(&self) -> &[bool] {
        self.required.as_ref().unwrap_or(&self.wanted)
    }

    /// Hides the optional traps from strategies, if there are any.
    pub(crate) fn postpone_optional(&mut self) {
        let required = std::iter::zip(&self.wanted, &self.is_optional).map(|(&wanted, &optional)| wanted && !optional);
        self.required = self.is_optional.contains(&true).then(|| required.collect());
    }

    /// Shows them again once no other is wanted. Says whether that is now.
    pub(crate) fn resume_optional(&mut self) -> bool {
        self.required.take_if(|required| !required.contains(&true)).is_some()
    }

    pub fn wanted_count(&self) -> usize {
        self.wanted_count
    }

    /// The traps that count towards the verdict.
    pub fn reported(&self) -> impl Iterator<Item = (TrapId, &TrapStatus)> {
        TrapId::enumerate(&self.statuses).filter_map(|(trap, status)| Some((trap, status.as_ref()?)))
    }

    pub fn meets(&self, goal: &Goal) -> bool {
        self.reported().all(|(trap, status)| status.satisfies(goal.traps()[trap].role))
    }

    pub(crate) fn is_proved_unreachable(&self, trap: TrapId) -> bool {
        matches!(self.statuses[trap], Some(TrapStatus::Unreachable(_)))
    }

    /// Whether a step could still cover the trap, or refute its proof.
    pub(crate) fn is_open(&self, trap: TrapId) -> bool {
        self.statuses[trap].as_ref().is_some_and(|status| status.step().is_none())
    }

    pub fn covered_count(&self) -> usize {
        self.covered_count
    }

    pub(crate) fn cover(&mut self, trap: TrapId, step: u64) {
        if self.is_open(trap) {
            self.settle(trap, Some(TrapStatus::Covered(step)));
            self.covered_count += 1;
        }
    }

    pub(crate) fn waive(&mut self, trap: TrapId, reason: &str) {
        if matches!(self.statuses[trap], Some(TrapStatus::Uncovered | TrapStatus::Discarded(_))) {
            self.settle(trap, Some(TrapStatus::Waived(reason.into())));
        }
    }

    pub(crate) fn discard(&mut self, traps: impl IntoIterator<Item = TrapId>, reason: &str) {
        let reason = Rc::<str>::from(reason);
        for trap in traps {
            if self.wanted()[trap] {
                self.settle(trap, Some(TrapStatus::given_up(reason.clone(), self.is_optional[trap])));
            }
        }
    }

    /// Takes the trap out of this run and its report.
    pub(crate) fn leave_out(&mut self, trap: TrapId) {
        self.settle(trap, None);
    }

    fn settle(&mut self, trap: TrapId, status: Option<TrapStatus>) {
        self.statuses[trap] = status;
        self.required.iter_mut().for_each(|required| required[trap] = false);
        self.wanted_count -= usize::from(std::mem::take(&mut self.wanted[trap]));
    }
}
