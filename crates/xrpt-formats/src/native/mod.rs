//! xrpt's own format: a TOML or JSON tree to a model and its goals.

mod declarations;
mod definitions;
mod expressions;
mod goals;
mod initial;
mod transitions;
mod types;

use std::collections::HashSet;
use std::ops::Range;

use indexmap::{IndexMap, IndexSet};
use xrpt_model::{Definition, Model, TransitionId};
use xrpt_source::{Diagnostic, Entry, Node, Reader, Span};

use self::expressions::Text;
use self::types::Declared;
use crate::Loaded;
use crate::written::Vocabulary;

pub(crate) const MODEL_KEYS: &[&str] = &[
    "$schema",
    "name",
    "initial",
    "constants",
    "types",
    "variables",
    "definitions",
    "inputs",
    "outputs",
    "transitions",
    "goals",
];
pub(crate) const VARIABLE_KEYS: &[&str] = &["type", "init", "assumed"];
pub(crate) const TRANSITION_KEYS: &[&str] =
    &["from", "to", "input", "guard", "output", "values", "expect", "due", "update", "weight", "requirements", "notes"];
pub(crate) const GOAL_KEYS: &[&str] = &["sequence", "path", "traps"];
pub(crate) const TRAP_KEYS: &[&str] = &["transition", "when"];

/// Builds a model section by section. A faulty part gets a stand-in, so that the rest is still checked.
#[derive(Default)]
struct Compiler<'a> {
    reader: Reader,
    model: Definition,
    vocabulary: Vocabulary,
    type_entries: IndexMap<&'a str, &'a Entry>,
    /// `None` if it is faulty.
    types: IndexMap<&'a str, Option<Declared>>,
    /// The types whose reading has begun.
    open_types: IndexSet<&'a str>,
    definition_texts: IndexMap<String, Text>,
    has_data_syntax: bool,
    /// What spelling out collections and definitions has added so far: to parameters, and to expressions.
    parameter_cells: usize,
    work: usize,
    /// A problem in a definition comes up with each use.
    reported: HashSet<(Range<usize>, String)>,
    locations: IndexSet<String>,
    inputs: IndexSet<String>,
    outputs: IndexSet<String>,
    transitions: IndexSet<String>,
    /// Transitions with a bad label, whose expressions cannot be checked.
    unchecked: IndexSet<TransitionId>,
    /// Names with a faulty declaration. Their uses would only repeat the error.
    faulty: IndexSet<String>,
    /// The variables with `assumed = true`, which does not say what is assumed.
    vaguely_assumed: Vec<usize>,
}

pub(crate) fn compile(root: &Node, goal_files: &[Node]) -> Result<Loaded, Vec<Diagnostic>> {
    let mut compiler = Compiler::default();
    let mut loaded = compiler.document(root, goal_files);
    // A model can have data in its expressions alone, as in `x in [1, 2]`.
    if compiler.has_data_syntax && !compiler.vocabulary.has_data {
        compiler =
            Compiler { vocabulary: Vocabulary { has_data: true, ..Vocabulary::default() }, ..Compiler::default() };
        loaded = compiler.document(root, goal_files);
    }
    compiler.reader.finish(loaded).map(|(loaded, warnings)| Loaded { warnings, ..loaded })
}

impl<'a> Compiler<'a> {
    fn document(&mut self, root: &'a Node, goal_files: &[Node]) -> Option<Loaded> {
        self.reader.record(root, MODEL_KEYS)?;
        root.get("$schema").and_then(|node| self.reader.text(node));
        let name = self.reader.required(root, "name", &root.span).and_then(|node| self.reader.text(node));
        self.model.name = name.unwrap_or_default().into();
        self.declarations(root);
        let origins = self.transitions(root);
        self.model.locations = self.locations.iter().cloned().collect();
        let goals = self.goals(root, goal_files);
        if self.reader.has_errors() {
            return None;
        }
        for variable in std::mem::take(&mut self.vaguely_assumed) {
            self.model.variables[variable].assumed = Some(self.model.likely_assumption(variable));
        }
        self.model.members = self.vocabulary.members.iter().cloned().collect();
        self.model.layout = self.vocabulary.to_layout();
        goals.iter().flat_map(|goal| &goal.2).for_each(|remark| remark.add_to(&mut self.model));
        match Model::new(std::mem::take(&mut self.model)) {
            Ok(model) => Some(Loaded { goals: self.finish_goals(goals, &model), model, origins, warnings: Vec::new() }),
            Err(invalid) => self.reader.error(&root.span, invalid.to_string()),
        }
    }

    /// The entries of a section, or none if there are more than `limit` of them.
    fn section<'n>(&mut self, node: Option<&'n Node>, limit: usize, what: &str) -> &'n [Entry] {
        let entries = self.reader.entries(node);
        if let Some(extra) = entries.get(limit) {
            return self.over_limit(&extra.key_span, limit, what).unwrap_or_default();
        }
        for entry in entries.iter().filter(|entry| entry.key.is_empty()) {
            self.reader.error::<()>(&entry.key_span, "a name cannot be empty");
        }
        entries
    }

    fn over_limit<T>(&mut self, span: &Span, limit: usize, what: &str) -> Option<T> {
        self.reader.error(span, format!("there are more {what} than the limit of {limit}"))
    }
}

/// The index of the `what` that `node` names. Stray spaces round the name are forgiven.
fn resolve(reader: &mut Reader, node: &Node, known: &IndexSet<String>, what: &str) -> Option<usize> {
    let name = reader.text(node)?;
    known.get_index_of(name).or_else(|| known.get_index_of(name.trim())).or_else(|| {
        let unknown = Diagnostic::error(format!("unknown {what} `{name}`")).at(node.span.clone());
        // Suggestions cost time, and only the first errors are shown.
        let candidates = known.iter().map(String::as_str).take(if reader.count() < 100 { usize::MAX } else { 0 });
        reader.report(unknown.suggesting(name, candidates))
    })
}
