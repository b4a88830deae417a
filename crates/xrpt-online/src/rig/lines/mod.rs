//! A rig for a protocol of lines.

mod form;
mod load;
mod script;

use std::collections::HashMap;
use std::time::Duration;

pub(crate) use form::{Form, Reading};
pub(super) use load::KEYS;
pub(crate) use script::Script;

use super::load::Reset;
use super::pattern::Pattern;
use crate::sut::Endpoint;

pub(crate) struct LineRig {
    pub(crate) line_ending: String,
    /// The last byte of each line that the SUT sends.
    pub(crate) terminator: u8,
    pub(crate) greeting: Vec<Pattern>,
    pub(crate) echo: bool,
    prompt: String,
    ignore: Vec<Pattern>,
    /// How long nothing must come for that to be the answer.
    pub(crate) silence: Duration,
    /// Each step has the lines that it expects.
    pub(crate) reset: Reset<(Script, Vec<Pattern>)>,
    /// For every input that the model uses.
    pub(crate) inputs: HashMap<String, Script>,
    /// In the order written.
    pub(crate) forms: Vec<Form>,
}

impl LineRig {
    /// A program is restarted unless the rig has another way to reset it.
    pub(crate) fn reconnects(&self, endpoint: &Endpoint) -> bool {
        let by_default = matches!(endpoint, Endpoint::Program(_)) && self.reset.steps.is_empty();
        self.reset.reconnect.unwrap_or(by_default)
    }

    pub(crate) fn can_reset(&self, endpoint: &Endpoint) -> bool {
        self.reconnects(endpoint) || self.reset.is_given()
    }

    pub(crate) fn names_connections(&self) -> bool {
        self.inputs.values().chain(self.reset.steps.iter().map(|step| &step.0)).any(Script::names_connection)
    }

    /// Whether the connection without a name is there from the reset on.
    pub(crate) fn opens_at_reset(&self) -> bool {
        let unnamed = || self.inputs.values().filter(|own| !own.names_connection());
        (!self.names_connections() || unnamed().next().is_some()) && !unnamed().any(|own| own.opens)
    }

    pub(crate) fn has_events(&self) -> bool {
        self.forms.iter().any(Form::is_event)
    }

    /// `line` without the prompts before it and the spaces round it.
    pub(crate) fn bare<'a>(&self, line: &'a str) -> &'a str {
        let mut rest = line.trim();
        while let Some(after) = rest.strip_prefix(&self.prompt).filter(|_| !self.prompt.is_empty()) {
            rest = after.trim_start();
        }
        rest
    }

    pub(crate) fn is_noise(&self, line: &str, blank_too: bool) -> bool {
        let (is_indented, line) = (line.starts_with(char::is_whitespace), self.bare(line));
        let ignores = |pattern: &Pattern| (is_indented || !pattern.is_indented()) && pattern.matches(line);
        (blank_too && line.is_empty()) || self.ignore.iter().any(ignores)
    }
}
