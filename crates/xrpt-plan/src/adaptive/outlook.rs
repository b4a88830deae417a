//! What every adaptive strategy has in common.

use xrpt_zones::{Knowledge, Observation, Rules};

use crate::Proposal;

/// The run as the tester has judged it so far.
#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    pub rules: &'a Rules<'a>,
    pub knowledge: &'a Knowledge,
    /// As in [`crate::Situation`].
    pub wanted: &'a [bool],
    /// The last thing seen was a wait in which nothing came.
    pub was_quiet: bool,
    /// Nothing has been seen since the last reset.
    pub is_at_start: bool,
}

pub trait AdaptiveStrategy {
    fn propose(&mut self, outlook: Outlook) -> Proposal;

    /// Hears of everything that is seen, asked for or not. `None` is a reset.
    fn observe(&mut self, observation: Option<&Observation>, after: Outlook);
}
