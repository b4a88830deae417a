//! Transitions, and the locations that they name.

use std::collections::HashMap;

use xrpt_model::{Expr, LocationId, Transition, TransitionId};
use xrpt_source::{Data, Diagnostic, Entry, Node};

use super::expressions::Text;
use super::{Compiler, TRANSITION_KEYS, resolve};
use crate::expression::{Syntax, is_identifier};
use crate::written::{Behaviour, Site, Visible};
use crate::{Origin, limits};

/// The location of a model that names none.
const ONLY_LOCATION: &str = "main";

impl Compiler<'_> {
    pub(super) fn transitions(&mut self, root: &Node) -> Vec<Origin> {
        let errors = self.reader.count();
        let section = self.reader.required(root, "transitions", &root.span);
        let entries = self.section(section, limits::TRANSITIONS, "transitions");
        if let Some(section) = section.filter(|_| entries.is_empty() && errors == self.reader.count()) {
            self.reader.error::<()>(&section.span, "a model needs at least one transition");
        }
        entries.iter().for_each(|entry| self.transition(entry));
        if let Some(extra) = entries.last().filter(|_| self.locations.len() > limits::LOCATIONS) {
            self.over_limit::<()>(&extra.key_span, limits::LOCATIONS, "locations");
        }
        if !entries.is_empty() {
            self.initial_location(root, entries);
        }
        entries.iter().map(origin).collect()
    }

    /// Also gives every location to the transitions that name no source.
    fn initial_location(&mut self, root: &Node, entries: &[Entry]) {
        let everywhere: Vec<_> = (0..entries.len()).filter(|&at| entries[at].value.get("from").is_none()).collect();
        let initial = match root.get("initial") {
            None if self.locations.is_empty() => {
                Some(LocationId::new(self.locations.insert_full(ONLY_LOCATION.into()).0))
            }
            // Only a transition from everywhere can leave a location that none names.
            Some(node) if !everywhere.is_empty() => self.location(node),
            _ => {
                let node = self.reader.required(root, "initial", &root.span);
                node.and_then(|node| resolve(&mut self.reader, node, &self.locations, "location")).map(LocationId::new)
            }
        };
        self.model.initial = initial.unwrap_or_default();
        if everywhere.len().saturating_mul(self.locations.len()) > limits::SOURCES {
            self.over_limit::<()>(
                &entries[everywhere[0]].key_span,
                limits::SOURCES,
                "pairs of a transition and its source",
            );
            return;
        }
        everywhere
            .into_iter()
            .for_each(|at| self.model.transitions[at].from = LocationId::range(self.locations.len()).collect());
    }

    fn transition(&mut self, entry: &Entry) {
        let id = TransitionId::new(self.model.transitions.len());
        self.transitions.insert(entry.key.clone());
        let mut transition = Transition {
            name: entry.key.clone(),
            from: Vec::new(),
            to: None,
            input: 0,
            guard: Expr::TRUE,
            output: None,
            values: Vec::new(),
            expect: Expr::TRUE,
            due: Expr::TRUE,
            update: Vec::new(),
            weight: 1.0,
            requirements: Vec::new(),
            notes: Vec::new(),
            written: None,
        };
        let labelled = self.reader.record(&entry.value, TRANSITION_KEYS).and_then(|record| {
            self.annotations(record, &mut transition);
            self.endpoints(entry, &mut transition)
        });
        match labelled.filter(|()| self.work <= limits::EXPANDED_MODEL) {
            Some(()) => transition = self.with_behaviour(transition, entry),
            None => self.unchecked.extend([id]),
        }
        self.model.transitions.push(transition);
    }

    /// Locations and labels. `None` if a label is bad.
    fn endpoints(&mut self, entry: &Entry, transition: &mut Transition) -> Option<()> {
        let record = &entry.value;
        if let Some(from) = record.get("from") {
            let sources = if let Data::List(items) = &from.data { items } else { std::slice::from_ref(from) };
            if sources.is_empty() {
                self.reader.error::<()>(&from.span, "`from` needs at least one location");
            }
            transition.from = sources.iter().filter_map(|source| self.location(source)).collect();
            transition.from.sort_unstable();
            transition.from.dedup();
        }
        transition.to = record.get("to").and_then(|node| self.location(node));
        let input = match record.get("input") {
            Some(node) => resolve(&mut self.reader, node, &self.inputs, "input"),
            None => self.model.no_input(),
        };
        if let Some(due) = record.get("due").filter(|_| record.get("input").is_some()) {
            let error = Diagnostic::error("only a move of the SUT's own can be due").at(due.span.clone());
            self.reader.report::<()>(error.with_help("leave out `input`, or put the condition in `guard`"));
        }
        if let Some(node) = record.get("output") {
            let output = resolve(&mut self.reader, node, &self.outputs, "output")?;
            transition.output = Some(output);
            transition.values = vec![None; self.model.outputs[output].parameters.len()];
        }
        transition.input = input?;
        Some(())
    }

    /// Nothing declares a location, so a stray space would silently make a new one. It is dropped instead.
    fn location(&mut self, node: &Node) -> Option<LocationId> {
        let written = self.reader.text(node)?;
        let name = written.trim();
        if name.is_empty() {
            return self.reader.error(&node.span, "a location's name cannot be empty");
        }
        if name != written {
            let warning = Diagnostic::warning(format!("the spaces round the location `{name}` are ignored"));
            self.reader.report::<()>(warning.at(node.span.clone()));
        }
        Some(LocationId::new(self.locations.insert_full(name.into()).0))
    }

    fn annotations(&mut self, record: &Node, transition: &mut Transition) {
        if let Some(node) = record.get("weight") {
            match self.reader.number(node) {
                Some(weight) if weight > 0.0 => transition.weight = weight,
                Some(_) => drop(self.reader.error::<()>(&node.span, "a weight must be above 0")),
                None => {}
            }
        }
        let tags = record.get("requirements").and_then(|node| self.reader.list(node)).unwrap_or_default();
        transition.requirements = tags.iter().filter_map(|tag| self.reader.text(tag).map(String::from)).collect();
        let notes = self.reader.entries(record.get("notes")).iter();
        transition.notes =
            notes.filter_map(|note| Some((note.key.clone(), self.reader.text(&note.value)?.into()))).collect();
    }

    fn with_behaviour(&mut self, transition: Transition, entry: &Entry) -> Transition {
        let (record, mut behaviour, mut texts) = (&entry.value, Behaviour::default(), HashMap::new());
        let mut placed = |site, (syntax, text): (Syntax, Text)| {
            texts.insert(site, text);
            syntax
        };
        behaviour.guard = record.get("guard").and_then(|node| self.syntax(node)).map(|own| placed(Site::Guard, own));
        behaviour.expect = record.get("expect").and_then(|node| self.syntax(node)).map(|own| placed(Site::Expect, own));
        behaviour.due = record.get("due").and_then(|node| self.syntax(node)).map(|own| placed(Site::Due, own));
        let outputs = transition.output.map_or(&[][..], |output| self.vocabulary.layout.outputs[output].list());
        let names: Vec<_> = outputs.iter().map(|field| field.name.clone()).collect();
        for entry in self.reader.entries(record.get("values")) {
            match names.iter().position(|name| *name == entry.key) {
                Some(at) => {
                    let site = Site::Value(behaviour.values.len());
                    behaviour.values.extend(self.syntax(&entry.value).map(|own| (at, placed(site, own))));
                }
                None => self.unknown("output parameter", &entry.key, entry, &names),
            }
        }
        let mut update = Vec::new();
        self.assignments(record.get("update"), "", &mut update);
        for (at, [path, value]) in update.into_iter().enumerate() {
            behaviour.update.push((placed(Site::Path(at), path), placed(Site::Update(at), value)));
        }
        let (transition, problems, work) = self.scope(Visible::State).lower(&self.model, transition, &behaviour);
        for (site, problem) in problems {
            self.report::<()>(&texts[&site], problem);
        }
        self.spend(work, &entry.key_span);
        transition
    }

    /// Each path with its value. TOML reads `update.p.x = 1` as tables inside each other, so those make up a path too.
    fn assignments(&mut self, table: Option<&Node>, prefix: &str, found: &mut Vec<[(Syntax, Text); 2]>) {
        for entry in self.reader.entries(table) {
            let text = format!("{prefix}{}", entry.key);
            let root = text.split(['[', '.']).next().unwrap_or_default().trim();
            if !self.vocabulary.variables.contains_key(root) || (!is_identifier(&text) && text.trim() == root) {
                let known =
                    Vec::from_iter(self.vocabulary.variables.keys().filter(|_| self.reader.count() < 100).cloned());
                self.unknown("variable", if text.trim() == root { &text } else { root }, entry, &known);
            } else if matches!(&entry.value.data, Data::Table(fields) if !fields.is_empty()) {
                self.assignments(Some(&entry.value), &format!("{text}."), found);
            } else if let Some(path) = self.parsed(Text { text, span: entry.key_span.clone() }) {
                match path.0.root() {
                    Some(_) => found.extend(self.syntax(&entry.value).map(|value| [path, value])),
                    None => drop(
                        self.reader
                            .error::<()>(&entry.key_span, "expected a variable, or a path into one as in `a[i].x`"),
                    ),
                }
            }
        }
    }

    fn unknown(&mut self, what: &str, name: &str, entry: &Entry, known: &[String]) {
        if !self.faulty.contains(name) {
            let unknown = Diagnostic::error(format!("unknown {what} `{name}`")).at(entry.key_span.clone());
            self.reader.report::<()>(unknown.suggesting(name, known.iter().map(String::as_str)));
        }
    }
}

fn origin(entry: &Entry) -> Origin {
    let of = |key| entry.value.get(key).map_or(&entry.key_span, |node| &node.span).clone();
    Origin {
        name: entry.key_span.clone(),
        to: of("to"),
        guard: of("guard"),
        output: of("output"),
        values: of("values"),
        expect: of("expect"),
        update: of("update"),
    }
}
