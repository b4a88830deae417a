//! What an expression can read.

use crate::TrapId;

/// A place that holds a value. Parameters are those of the transition that the expression belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    Variable(usize),
    Input(usize),
    Output(usize),
}

impl Slot {
    pub fn variable(self) -> Option<usize> {
        if let Self::Variable(index) = self { Some(index) } else { None }
    }
}

/// A fact about the steps since the last reset. Only trap conditions read these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Flag {
    /// The trap was covered in some earlier step.
    Covered(TrapId),
    /// The trap was covered in the step just before this one.
    After(TrapId),
    /// This is the first step.
    First,
}

impl Flag {
    pub fn trap(self) -> Option<TrapId> {
        match self {
            Self::Covered(trap) | Self::After(trap) => Some(trap),
            Self::First => None,
        }
    }
}
