//! From the flags to a target.

use xrpt_model::Model;
use xrpt_source::Diagnostic;

use super::args::Connection;
use crate::Error;
use crate::sut::{Endpoint, Target, Timeouts};

impl Connection {
    pub(super) fn target(&self, model: &Model) -> Result<Target, Error> {
        let timeouts = self.timeouts(model)?;
        if self.simulate {
            return Ok(Target::Simulator);
        }
        if self.command.is_empty() {
            return Err(Error::with_help("no SUT is given", "add --simulate, or `-- COMMAND` at the end"));
        }
        Ok(Target::JsonLines(Endpoint::Command(self.command.clone()), timeouts))
    }

    fn timeouts(&self, model: &Model) -> Result<Timeouts, Error> {
        let inputs = || model.inputs.iter().map(|input| input.name.as_str());
        if let Some((label, _)) = self.timeout_for.iter().find(|(label, _)| inputs().all(|input| input != label)) {
            let unknown = Diagnostic::error(format!("--timeout-for: the model has no input `{label}`"));
            return Err(Error::one(unknown.suggesting(label, inputs())));
        }
        let per_input = self.timeout_for.iter().cloned().collect();
        Ok(Timeouts { reply: self.timeout, start: self.start_timeout, per_input })
    }
}
