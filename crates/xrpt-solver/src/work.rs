//! The bound on the work of one question.

pub(crate) struct GaveUp;

/// The work that is still allowed.
pub(crate) struct Work(pub(crate) usize);

impl Work {
    pub(crate) fn spend(&mut self, amount: usize) -> Result<(), GaveUp> {
        self.0 = self.0.checked_sub(amount.max(1)).ok_or(GaveUp)?;
        Ok(())
    }
}
