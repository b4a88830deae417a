//! Reads the values that both kinds of rig file have.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use xrpt_model::Definition;
use xrpt_model::data::Field;
use xrpt_source::{Data, Diagnostic, Node, Reader, Span};

use super::pattern::Pattern;
use super::sequence::Part;
use super::syntax::{Parse, Vocabulary};
use crate::sut::{Program, Timeouts};

pub(super) struct Loader<'a> {
    pub(super) reader: Reader,
    pub(super) model: &'a Definition,
    pub(super) folder: &'a Path,
    pub(super) is_http: bool,
    pub(super) words: HashMap<String, String>,
    pub(super) timeouts: Timeouts,
}

pub(crate) struct Reset<Step> {
    pub(crate) reconnect: Option<bool>,
    pub(crate) command: Option<Program>,
    pub(crate) steps: Vec<Step>,
}

impl<Step> Reset<Step> {
    /// Whether it says how to reset the SUT.
    pub(crate) fn is_given(&self) -> bool {
        self.reconnect == Some(true) || self.command.is_some() || !self.steps.is_empty()
    }
}

/// A string stands for a list of one.
pub(super) fn one_or_more(node: &Node) -> &[Node] {
    if let Data::List(items) = &node.data { items } else { std::slice::from_ref(node) }
}

impl<'a> Loader<'a> {
    pub(super) fn new(model: &'a Definition, folder: &'a Path, is_http: bool) -> Self {
        Self { reader: Reader::default(), model, folder, is_http, words: HashMap::new(), timeouts: Timeouts::default() }
    }

    pub(super) fn vocabulary<'v>(&'v self, parameters: &'v [Field]) -> Vocabulary<'v> {
        Vocabulary { model: self.model, parameters, words: &self.words, has_spaces: self.is_http }
    }

    /// Reports the problem of `result`, if it has one.
    pub(super) fn at<T>(&mut self, span: &Span, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_or_else(|problem| self.reader.report(problem.at(span.clone())), Some)
    }

    pub(super) fn program(&mut self, node: &Node) -> Option<Program> {
        match &node.data {
            Data::List(items) if !items.is_empty() => {
                let words = items.iter().map(|item| self.reader.text(item).map(Into::into)).collect::<Option<_>>()?;
                Some(Program { words, folder: Some(self.folder.into()), variables: Vec::new() })
            }
            _ => {
                let problem = Diagnostic::error("a command is a list of words, since no shell splits it");
                self.reader.report(problem.at(node.span.clone()).with_help(r#"write it as ["program", "argument"]"#))
            }
        }
    }

    pub(super) fn reset<Step>(
        &mut self,
        root: &Node,
        mut step: impl FnMut(&mut Self, &Node) -> Option<Step>,
    ) -> Reset<Step> {
        let table = root.get("reset").and_then(|node| self.reader.record(node, &["reconnect", "command", "steps"]));
        let get = |key| table?.get(key);
        Reset {
            steps: get("steps").map_or(&[][..], one_or_more).iter().filter_map(|node| step(self, node)).collect(),
            reconnect: self.flag(get("reconnect")),
            command: get("command").and_then(|command| self.program(command)),
        }
    }

    pub(super) fn read_words(&mut self, root: &Node, line_ending: &str) {
        let known = || self.model.members.iter().map(String::as_str).chain(["true", "false"]);
        for entry in self.reader.entries(root.get("words")) {
            let Some(word) = self.reader.text(&entry.value) else { continue };
            if known().all(|name| name != entry.key) {
                let unknown = Diagnostic::error(format!("`{}` is not true, false or a member in the model", entry.key));
                self.reader.report::<()>(unknown.at(entry.key_span.clone()).suggesting(&entry.key, known()));
            } else if word.contains(char::is_control) || word.contains(line_ending) {
                self.reader.error::<()>(&entry.value.span, "a word cannot hold a line ending or a control character");
            } else {
                self.words.insert(entry.key.clone(), word.into());
            }
        }
    }

    pub(super) fn flag(&mut self, node: Option<&Node>) -> Option<bool> {
        self.reader.boolean(node?)
    }

    pub(super) fn seconds(&mut self, node: Option<&Node>) -> Option<Duration> {
        let node = node?;
        crate::text::seconds(self.reader.number(node)?)
            .map_or_else(|problem| self.reader.error(&node.span, problem), Some)
    }

    /// A string, read by `parse`.
    pub(super) fn parsed<T>(&mut self, node: &Node, parameters: &[Field], parse: Parse<T>) -> Option<T> {
        let text = self.reader.text(node)?;
        if text.contains(|c| ('\u{300}'..='\u{36f}').contains(&c)) {
            let warning = Diagnostic::warning("an accent here is a character of its own, and is sent and matched so");
            let help = "if the SUT has the accented letter as one character, retype it or save the file as NFC";
            self.reader.report::<()>(warning.at(node.span.clone()).with_help(help));
        }
        let parsed = if text.contains(['\r', '\n']) && !self.is_http {
            let problem = Diagnostic::error("a line cannot hold a line break");
            Err(problem.with_help("`line_ending` ends each line; write several lines as a list"))
        } else {
            parse(text, self.vocabulary(parameters))
        };
        self.at(&node.span, parsed)
    }

    fn at_least_one<'n>(&mut self, node: &'n Node) -> &'n [Node] {
        if one_or_more(node).is_empty() {
            self.reader.error::<()>(&node.span, "expected at least one line");
        }
        one_or_more(node)
    }

    /// One line or a list of them.
    pub(super) fn lines<T>(&mut self, node: Option<&Node>, parameters: &[Field], parse: Parse<T>) -> Vec<T> {
        let lines = node.map(|node| self.at_least_one(node)).unwrap_or_default();
        lines.iter().filter_map(|line| self.parsed(line, parameters, parse)).collect()
    }

    /// The lines of a form, which has them under `key`, or as regular expressions under `regex`.
    pub(super) fn sequence(&mut self, form: &Node, key: &str, parameters: &[Field]) -> Vec<Part> {
        let (node, parse): (_, Parse<_>) = match (form.get(key), form.get("regex")) {
            (Some(lines), None) => (lines, &Pattern::new),
            (None, Some(lines)) => (lines, &Pattern::from_regex),
            (None, None) if matches!(form.data, Data::Table(_)) => return Vec::new(),
            (None, None) => (form, &Pattern::new),
            _ => return self.reader.error(&form.span, format!("give either `{key}` or `regex`")).unwrap_or_default(),
        };
        let (mut parts, mut is_counted) = (Vec::new(), false);
        for line in self.at_least_one(node) {
            if !matches!(line.data, Data::Table(_)) {
                parts.extend(self.parsed(line, parameters, parse).map(Part::Line));
                is_counted |= parts.last().is_some_and(|last| last.patterns().iter().any(Pattern::counts));
                continue;
            }
            self.reader.record(line, &["repeat"]);
            let repeated = self.reader.required(line, "repeat", &line.span);
            let patterns = self.lines(repeated, parameters, parse);
            is_counted = patterns.iter().any(Pattern::counts);
            parts.push(Part::Repeat(patterns));
            if is_counted {
                break;
            }
        }
        if is_counted {
            self.reader
                .error::<()>(&node.span, "a `count` comes before a `{ repeat = ... }`, and says how often that is");
        }
        parts
    }
}
