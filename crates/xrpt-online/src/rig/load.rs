//! Reads a rig file and checks it against the model. All problems are reported together.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use xrpt_model::Definition;
use xrpt_source::{Data, Diagnostic, Node, Reader, Source};

use super::pattern::Pattern;
use super::syntax::Vocabulary;
use super::template::Template;
use super::{Reset, ResetStep, Rig, USUAL_BAUD};
use crate::sut::{Endpoint, Program, Timeouts};

const KEYS: [&str; 18] = [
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
    "timeout",
    "start_timeout",
    "silence",
    "no_output",
    "reset",
    "words",
    "inputs",
    "outputs",
];
const USUAL_SILENCE: Duration = Duration::from_millis(200);

/// The rig with its warnings. Its commands run in `folder`.
pub(crate) fn load(
    source: &Source,
    folder: &Path,
    model: &Definition,
) -> Result<(Rig, Vec<Diagnostic>), Vec<Diagnostic>> {
    let root = Node::from_toml(source)?;
    let mut loader =
        Loader { reader: Reader::default(), model, folder, words: HashMap::new(), line_ending: "\n".into() };
    if let Some(warning) = source.encoding_warning() {
        loader.reader.report::<()>(warning);
    }
    let rig = loader.rig(&root);
    loader.reader.finish(Some(rig))
}

pub(super) struct Loader<'a> {
    pub(super) reader: Reader,
    pub(super) model: &'a Definition,
    folder: &'a Path,
    words: HashMap<String, String>,
    line_ending: String,
}

/// A string stands for a list of one.
pub(super) fn one_or_more(node: &Node) -> &[Node] {
    if let Data::List(items) = &node.data { items } else { std::slice::from_ref(node) }
}

impl Loader<'_> {
    fn rig(&mut self, root: &Node) -> Rig {
        self.reader.record(root, &KEYS);
        if let Some(ending) = root.get("line_ending").and_then(|node| self.ending(node)) {
            self.line_ending = ending;
        }
        let reply_ending = root.get("reply_ending").and_then(|node| self.ending(node));
        self.read_words(root.get("words"));
        let baud = root.get("baud").and_then(|node| self.baud(node)).unwrap_or(USUAL_BAUD);
        let [reply, start, silence] = ["timeout", "start_timeout", "silence"].map(|key| self.seconds(root.get(key)));
        let mut timeouts = Timeouts { reply, start, ..Timeouts::default() };
        let forms = self.forms(root);
        Rig {
            endpoint: self.endpoint(root, baud),
            baud,
            terminator: reply_ending.as_ref().unwrap_or(&self.line_ending).bytes().last().unwrap_or(b'\n'),
            line_ending: self.line_ending.clone(),
            greeting: self.patterns(root.get("greeting")),
            echo: self.flag(root.get("echo")).unwrap_or(false),
            prompt: root.get("prompt").and_then(|node| self.reader.text(node)).unwrap_or_default().trim().into(),
            ignore: self.patterns(root.get("ignore")),
            silence: silence.unwrap_or(USUAL_SILENCE),
            reset: root.get("reset").and_then(|node| self.reset(node)).unwrap_or_default(),
            inputs: self.requests(root, &mut timeouts),
            timeouts,
            forms,
        }
    }

    fn endpoint(&mut self, root: &Node, baud: u32) -> Option<Endpoint> {
        let mut given = ["tcp", "command", "serial"].into_iter().filter_map(|key| Some((key, root.get(key)?)));
        let (key, node) = given.next()?;
        if let Some((other, node)) = given.next() {
            return self.reader.error(&node.span, format!("`{key}` and `{other}` cannot both say where the SUT is"));
        }
        Some(match key {
            "tcp" => Endpoint::Tcp(self.reader.text(node)?.trim().into()),
            "serial" => Endpoint::Serial { device: self.folder.join(self.reader.text(node)?.trim()), baud },
            _ => Endpoint::Program(self.program(node)?),
        })
    }

    fn program(&mut self, node: &Node) -> Option<Program> {
        match &node.data {
            Data::List(items) if !items.is_empty() => {
                let words = items.iter().map(|item| self.reader.text(item).map(Into::into)).collect::<Option<_>>()?;
                Some(Program { words, folder: Some(self.folder.into()) })
            }
            _ => {
                let problem = Diagnostic::error("a command is a list of words, since no shell splits it");
                self.reader.report(problem.at(node.span.clone()).with_help(r#"write it as ["program", "argument"]"#))
            }
        }
    }

    fn reset(&mut self, node: &Node) -> Option<Reset> {
        self.reader.record(node, &["reconnect", "command", "steps"])?;
        let steps = node.get("steps").map_or(&[][..], one_or_more).iter().filter_map(|step| {
            self.reader.record(step, &["send", "expect"])?;
            let send = step.get("send").map(|lines| self.lines(lines, &[], Template::new)).unwrap_or_default();
            Some(ResetStep { send, expect: self.patterns(step.get("expect")) })
        });
        Some(Reset {
            steps: steps.collect(),
            reconnect: self.flag(node.get("reconnect")),
            command: node.get("command").and_then(|command| self.program(command)),
        })
    }

    fn read_words(&mut self, node: Option<&Node>) {
        let known = || self.model.members.iter().map(String::as_str).chain(["true", "false"]);
        for entry in self.reader.entries(node) {
            let Some(word) = self.reader.text(&entry.value) else { continue };
            if known().all(|name| name != entry.key) {
                let unknown = Diagnostic::error(format!("`{}` is not true, false or a member in the model", entry.key));
                self.reader.report::<()>(unknown.at(entry.key_span.clone()).suggesting(&entry.key, known()));
            } else if word.contains(char::is_control) || word.contains(&self.line_ending) {
                self.reader.error::<()>(&entry.value.span, "a word cannot hold a line ending or a control character");
            } else {
                self.words.insert(entry.key.clone(), word.into());
            }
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

    fn baud(&mut self, node: &Node) -> Option<u32> {
        let baud = u32::try_from(self.reader.integer(node)?).ok().filter(|&baud| baud > 0);
        baud.or_else(|| self.reader.error(&node.span, "expected a speed such as 9600"))
    }

    pub(super) fn flag(&mut self, node: Option<&Node>) -> Option<bool> {
        self.reader.boolean(node?)
    }

    pub(super) fn seconds(&mut self, node: Option<&Node>) -> Option<Duration> {
        let node = node?;
        crate::text::seconds(self.reader.number(node)?)
            .map_or_else(|problem| self.reader.error(&node.span, problem), Some)
    }

    fn patterns(&mut self, node: Option<&Node>) -> Vec<Pattern> {
        node.map(|lines| self.lines(lines, &[], Pattern::new)).unwrap_or_default()
    }

    /// One line or a list of them, each read by `parse`.
    pub(super) fn lines<T>(
        &mut self,
        node: &Node,
        parameters: &[xrpt_model::data::Field],
        parse: fn(&str, Vocabulary) -> Result<T, Diagnostic>,
    ) -> Vec<T> {
        if one_or_more(node).is_empty() {
            self.reader.error::<()>(&node.span, "expected at least one line");
        }
        let vocabulary = Vocabulary { model: self.model, parameters, words: &self.words };
        let line = |node: &Node| {
            let text = self.reader.text(node)?;
            if text.contains(|c| ('\u{300}'..='\u{36f}').contains(&c)) {
                let warning =
                    Diagnostic::warning("an accent here is a character of its own, and is sent and matched so");
                let help = "if the SUT has the accented letter as one character, retype it or save the file as NFC";
                self.reader.report::<()>(warning.at(node.span.clone()).with_help(help));
            }
            let parsed = if text.contains(['\r', '\n']) {
                let problem = Diagnostic::error("a line cannot hold a line break");
                Err(problem.with_help("`line_ending` ends each line; write several lines as a list"))
            } else {
                parse(text, vocabulary)
            };
            parsed.map_or_else(|problem| self.reader.report(problem.at(node.span.clone())), Some)
        };
        one_or_more(node).iter().filter_map(line).collect()
    }
}
