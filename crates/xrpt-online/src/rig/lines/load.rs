//! Reads the keys of a rig file for a protocol of lines.

use std::time::Duration;

use xrpt_model::data::Field;
use xrpt_source::{Data, Diagnostic, Node};

use super::LineRig;
use super::form::{Form, Lines};
use super::script::Script;
use crate::rig::load::Loader;
use crate::rig::pattern::Pattern;
use crate::rig::place::Place;
use crate::rig::sequence::Part;
use crate::rig::syntax::Vocabulary;
use crate::rig::template::Template;

pub(in crate::rig) const KEYS: [&str; 11] = [
    "tcp",
    "command",
    "serial",
    "baud",
    "line_ending",
    "reply_ending",
    "greeting",
    "prompt",
    "echo",
    "ignore",
    "silence",
];
const USUAL_SILENCE: Duration = Duration::from_millis(200);

impl Loader<'_> {
    pub(in crate::rig) fn line_rig(&mut self, root: &Node) -> LineRig {
        let [ending, reply_ending] = ["line_ending", "reply_ending"].map(|key| self.ending(root.get(key)?));
        let ending = &ending.unwrap_or("\n".into());
        self.read_words(root, ending);
        LineRig {
            terminator: reply_ending.as_ref().unwrap_or(ending).bytes().last().unwrap_or(b'\n'),
            line_ending: ending.clone(),
            greeting: self.lines(root.get("greeting"), &[], &Pattern::new),
            echo: self.flag(root.get("echo")).unwrap_or(false),
            prompt: root.get("prompt").and_then(|node| self.reader.text(node)).unwrap_or_default().trim().into(),
            ignore: self.lines(root.get("ignore"), &[], &Pattern::new),
            silence: self.seconds(root.get("silence")).unwrap_or(USUAL_SILENCE),
            reset: self.reset(root, |own, step| {
                own.reader.record(step, &["send", "expect", "on"])?;
                Some((own.script(step, &[], ending), own.lines(step.get("expect"), &[], &Pattern::new)))
            }),
            inputs: self.requests(root, |own, node, parameters| own.input(node, parameters, ending)),
            forms: Vec::from_iter(
                self.forms(root, Self::form).into_iter().map(|(meaning, lines)| Form { meaning, lines }),
            ),
        }
    }

    fn ending(&mut self, node: &Node) -> Option<String> {
        let ending = self.reader.text(node)?;
        // These are what values are written with, and a backslash is an escape that was not read as one.
        let unfit = |c: char| !c.is_ascii() || c.is_ascii_alphanumeric() || "_-.\\".contains(c);
        if ending.is_empty() || ending.contains(unfit) {
            let problem = Diagnostic::error("this cannot end a line").at(node.span.clone());
            return self.reader.report(problem.with_help(r#"write it in double quotes, as in "\r\n", "\n" or ";""#));
        }
        Some(ending.into())
    }

    fn input(&mut self, node: &Node, parameters: &[Field], ending: &str) -> Option<Script> {
        let script = self.script(node, parameters, ending);
        if matches!(node.data, Data::Table(_)) {
            self.reader.record(node, &["send", "timeout", "on", "open", "close"]);
            if !script.opens && !script.closes {
                self.reader.required(node, "send", &node.span)?;
            }
        }
        Some(script)
    }

    fn script(&mut self, node: &Node, parameters: &[Field], ending: &str) -> Script {
        let send = if matches!(node.data, Data::Table(_)) { node.get("send") } else { Some(node) };
        Script {
            on: node.get("on").and_then(|on| {
                self.parsed(on, parameters, &|text, own| {
                    Template::new(text, Vocabulary { has_spaces: true, ..own }, Place::Whole)
                })
            }),
            opens: self.flag(node.get("open")) == Some(true),
            lines: self.lines(send, parameters, &|text, own| Template::new(text, own, Place::Line(ending.into()))),
            closes: self.flag(node.get("close")) == Some(true),
        }
    }

    fn form(&mut self, node: &Node, parameters: &[Field]) -> Option<Lines> {
        let before = self.reader.count();
        if matches!(node.data, Data::Table(_)) {
            self.reader.record(node, &["match", "regex", "after", "values", "on", "closed"]);
        }
        let mut parts = self.sequence(node, "match", parameters);
        parts.extend((self.flag(node.get("closed")) == Some(true)).then_some(Part::Close));
        if parts.is_empty() && self.reader.count() == before {
            return self.reader.error(&node.span, "give either `match` or `regex`, or `closed = true`");
        }
        let name = |text: &str, own: Vocabulary| Pattern::new(text, Vocabulary { has_spaces: true, ..own });
        Some(Lines { on: node.get("on").and_then(|on| self.parsed(on, parameters, &name)), parts })
    }
}
