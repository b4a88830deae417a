//! Rig files: how the inputs and outputs of a model are spelled in a SUT's own text protocol.

mod load;
mod messages;
mod pattern;
mod syntax;
mod template;

use std::collections::HashMap;
use std::time::Duration;

pub(crate) use load::load;
pub(crate) use pattern::Pattern;
use template::Template;

use crate::message::{Message, Params, Value};
use crate::sut::{Blameless, Endpoint, Program, Timeouts};

pub(crate) const USUAL_BAUD: u32 = 115_200;

pub(crate) struct Rig {
    pub(crate) endpoint: Option<Endpoint>,
    pub(crate) baud: u32,
    pub(crate) timeouts: Timeouts,
    pub(crate) line_ending: String,
    /// The last byte of each line that the SUT sends.
    pub(crate) terminator: u8,
    pub(crate) greeting: Vec<Pattern>,
    pub(crate) echo: bool,
    prompt: String,
    ignore: Vec<Pattern>,
    /// How long nothing must come for that to be the answer.
    pub(crate) silence: Duration,
    pub(crate) reset: Reset,
    /// The lines to send, for every input that the model uses.
    pub(crate) inputs: HashMap<String, Vec<Template>>,
    /// In the order written.
    pub(crate) forms: Vec<Form>,
}

#[derive(Default)]
pub(crate) struct Reset {
    reconnect: Option<bool>,
    pub(crate) command: Option<Program>,
    pub(crate) steps: Vec<ResetStep>,
}

pub(crate) struct ResetStep {
    pub(crate) send: Vec<Template>,
    pub(crate) expect: Vec<Pattern>,
}

/// One way in which a reply can look.
pub(crate) struct Form {
    /// `None` if the reply stands for no output.
    output: Option<String>,
    /// At least one.
    pub(crate) lines: Vec<Pattern>,
    /// The parameters that the lines do not carry.
    values: Params,
    /// The inputs that it can answer. Empty means all.
    after: Vec<String>,
}

impl Form {
    pub(crate) fn has_output(&self) -> bool {
        self.output.is_some()
    }

    pub(crate) fn may_answer(&self, input: &str) -> bool {
        self.after.is_empty() || self.after.iter().any(|label| label == input)
    }

    /// The output that `lines`, which match, stand for.
    pub(crate) fn read(&self, lines: &[String]) -> Option<Message> {
        let mut params = self.values.clone();
        for (path, value) in self.lines.iter().zip(lines).flat_map(|(pattern, line)| pattern.captures(line)) {
            insert(&mut params.0, &path, value);
        }
        Some(Message::of(self.output.clone()?, params))
    }
}

/// Puts `value` at `path` among `fields`. Two different values for one place are both kept, for the type check to refuse.
fn insert(fields: &mut Vec<(String, Value)>, path: &str, value: Value) {
    let Some((name, rest)) = path.split_once('.') else {
        let entry = (path.to_owned(), value);
        return fields.extend((!fields.contains(&entry)).then_some(entry));
    };
    if fields.iter().all(|field| field.0 != name) {
        fields.push((name.into(), Value::Object(Vec::new())));
    }
    if let Some((_, Value::Object(inner))) = fields.iter_mut().find(|field| field.0 == name) {
        insert(inner, rest, value);
    }
}

impl Rig {
    pub(crate) fn lines(&self, templates: &[Template], input: &Message) -> Result<Vec<String>, Blameless> {
        templates.iter().map(|line| line.fill(input, &self.line_ending).map_err(Blameless::Unavailable)).collect()
    }

    /// A program is restarted unless the rig has another way to reset it.
    pub(crate) fn reconnects(&self, endpoint: &Endpoint) -> bool {
        let by_default = matches!(endpoint, Endpoint::Program(_)) && self.reset.steps.is_empty();
        self.reset.reconnect.unwrap_or(by_default)
    }

    pub(crate) fn can_reset(&self, endpoint: &Endpoint) -> bool {
        self.reconnects(endpoint) || self.reset.command.is_some() || !self.reset.steps.is_empty()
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
