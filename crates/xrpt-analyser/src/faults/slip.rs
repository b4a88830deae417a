//! A mutant with its name.

use xrpt_model::data::Written;
use xrpt_model::{Mutant, Role, Transition, Trap};

/// Where in a transition a slip is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Target,
    Guard,
    Update,
    Output,
    Values,
    Timing,
}

pub struct Slip {
    pub mutant: Mutant,
    pub part: Part,
    /// It starts with that of the transition, or of a definition.
    pub name: String,
}

impl Slip {
    pub(super) fn into_trap(self) -> Trap {
        Trap { mutant: Some(self.mutant.into()), ..Trap::any_of(self.name, Role::IfReachable, Vec::new()) }
    }
}

/// Without the words that only messages need.
pub(super) fn nameless(own: &Transition) -> Transition {
    let written =
        own.written.as_ref().map(|written| Written { uses: written.uses.clone(), ..Written::default() }.into());
    Transition { name: String::new(), notes: Vec::new(), requirements: Vec::new(), written, ..own.clone() }
}
