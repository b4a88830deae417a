//! What the traps that depend on others remember of a run.

use crate::{Flag, TrapId};

/// The flags that hold, among those that the goal reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct History {
    /// One bit per trap, without trailing empty words.
    pub(crate) covered: Vec<u64>,
    /// Sorted.
    pub(crate) just_covered: Vec<TrapId>,
    pub(crate) stepped: bool,
}

impl History {
    /// Straight after a reset.
    pub const START: Self = Self { covered: Vec::new(), just_covered: Vec::new(), stepped: false };

    #[inline]
    pub fn holds(&self, flag: Flag) -> bool {
        match flag {
            Flag::Covered(trap) => {
                self.covered.get(trap.index() / 64).is_some_and(|word| word >> (trap.index() % 64) & 1 == 1)
            }
            Flag::After(trap) => self.just_covered.binary_search(&trap).is_ok(),
            Flag::First => !self.stepped,
        }
    }
}
