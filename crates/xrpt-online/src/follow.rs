//! Sends the steps of another run, with this run's tokens in place of that one's.

use xrpt_artifact::Taken;
use xrpt_model::data::Renaming;
use xrpt_model::{Definition, Stimulus};

use crate::session::{Halt, Session};
use crate::tokens::Tokens;
use crate::transcript::Judged;

/// For one stretch between resets.
pub(crate) struct Follower<'a> {
    model: &'a Definition,
    recorded: &'a Tokens,
    renaming: Renaming,
}

impl<'a> Follower<'a> {
    pub(crate) fn new(model: &'a Definition, recorded: &'a Tokens) -> Self {
        Self { model, recorded, renaming: Renaming::default() }
    }

    pub(crate) fn renamed(&self, intended: &Taken) -> Taken {
        intended.renamed(self.model, &self.renaming)
    }

    /// Sends `stimulus`, which was picked for the renamed form of `intended`.
    /// `None` if the reply leaves open which transition was taken.
    pub(crate) fn send(
        &mut self,
        session: &mut Session,
        intended: &Taken,
        stimulus: Stimulus,
    ) -> Result<Option<Taken>, Halt> {
        let stimulus = session.transcript.tester.admissible(stimulus);
        if self.model.has_tokens() {
            let fields = self.model.input_fields(stimulus.input);
            self.renaming.learn(&fields, &intended.input, &stimulus.params);
            for recorded in fields.tokens(&intended.input) {
                session.transcript.trace.tokens.spell_like(self.renaming.token(recorded), self.recorded, recorded);
            }
        }
        let taken = if let Some(Judged::Took(taken)) = session.send(&stimulus)? { Some(taken) } else { None };
        Ok(taken.inspect(|taken| intended.teach(self.model, taken, &mut self.renaming)))
    }
}
