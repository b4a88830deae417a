//! Transitions, and the locations that they name.

use xrpt_model::{Expr, LocationId, Transition, TransitionId, Type};
use xrpt_source::{Data, Diagnostic, Entry, Node};

use super::names::Visible;
use super::{Compiler, TRANSITION_KEYS, resolve};
use crate::expression::Sort;
use crate::{Origin, limits};

impl Compiler {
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
        if let Some(initial) = self.reader.required(root, "initial", &root.span).filter(|_| !entries.is_empty()) {
            self.model.initial = resolve(&mut self.reader, initial, &self.locations, "location")
                .map(LocationId::new)
                .unwrap_or_default();
        }
        entries.iter().map(origin).collect()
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
            update: Vec::new(),
            weight: 1.0,
            requirements: Vec::new(),
            notes: Vec::new(),
        };
        let labelled = self.reader.record(&entry.value, TRANSITION_KEYS).and_then(|record| {
            self.annotations(record, &mut transition);
            self.endpoints(entry, &mut transition)
        });
        self.model.transitions.push(transition);
        match labelled {
            Some(()) => self.behaviour(id, &entry.value),
            None => self.unchecked.extend([id]),
        }
    }

    /// Locations and labels. `None` if a label is bad.
    fn endpoints(&mut self, entry: &Entry, transition: &mut Transition) -> Option<()> {
        let record = &entry.value;
        if let Some(from) = self.reader.required(record, "from", &entry.key_span) {
            let sources = if let Data::List(items) = &from.data { items } else { std::slice::from_ref(from) };
            if sources.is_empty() {
                self.reader.error::<()>(&from.span, "`from` needs at least one location");
            }
            transition.from = sources.iter().filter_map(|source| self.location(source)).collect();
            transition.from.sort_unstable();
            transition.from.dedup();
        }
        transition.to = record.get("to").and_then(|node| self.location(node));
        let input = self.reader.required(record, "input", &entry.key_span);
        let input = input.and_then(|node| resolve(&mut self.reader, node, &self.inputs, "input"));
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

    fn behaviour(&mut self, id: TransitionId, record: &Node) {
        if let Some(guard) = record.get("guard").and_then(|node| self.expression(node, &Sort::Bool, Visible::Input(id)))
        {
            self.model.transitions[id].guard = guard;
        }
        let parameters: Vec<_> =
            self.model.output_parameters(id).iter().map(|p| (p.name.clone(), p.ty.clone())).collect();
        for (index, value) in
            self.assignments(record.get("values"), &parameters, "output parameter", Visible::Input(id))
        {
            self.model.transitions[id].values[index] = Some(value);
        }
        if let Some(expect) =
            record.get("expect").and_then(|node| self.expression(node, &Sort::Bool, Visible::Output(id)))
        {
            self.model.transitions[id].expect = expect;
        }
        if let Some(update) = record.get("update") {
            let variables: Vec<_> = self.model.variables.iter().map(|v| (v.name.clone(), v.ty.clone())).collect();
            self.model.transitions[id].update =
                self.assignments(Some(update), &variables, "variable", Visible::Output(id));
        }
    }

    /// A table of `name = expression`, as indices into `targets` in rising order.
    fn assignments(
        &mut self,
        table: Option<&Node>,
        targets: &[(String, Type)],
        what: &str,
        visible: Visible,
    ) -> Vec<(usize, Expr)> {
        let mut assigned = Vec::new();
        for entry in self.reader.entries(table) {
            if let Some(index) = targets.iter().position(|(name, _)| *name == entry.key) {
                assigned.extend(
                    self.expression(&entry.value, &Sort::of(&targets[index].1), visible).map(|value| (index, value)),
                );
            } else if !self.faulty.contains(&entry.key) {
                let unknown = Diagnostic::error(format!("unknown {what} `{}`", entry.key)).at(entry.key_span.clone());
                self.reader.report::<()>(unknown.suggesting(&entry.key, targets.iter().map(|(name, _)| name.as_str())));
            }
        }
        assigned.sort_by_key(|(index, _)| *index);
        assigned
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
