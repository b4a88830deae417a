//! Writes the machine as a native document, naming its locations, transitions and inputs.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;
use xrpt_model::{Assumed, Expr, Type, Value};
use xrpt_source::{Data, Diagnostic, Node, Reader, Span};

use super::diagram::{Element, Graph};
use super::machine::{Location, Machine};
use super::places::Places;
use super::script::{List, literal};
use super::spelling::Spelling;
use super::start::Start;
use super::sut_sets;
use super::variables::Declared;
use crate::builder::{self, UniqueNames, node, table, tally, text, texts};

pub(super) struct Document<'a> {
    pub(super) graph: &'a Graph<'a>,
    pub(super) places: &'a Places,
    pub(super) starts: &'a [Start],
    pub(super) machine: &'a Machine,
    pub(super) declared: &'a Declared,
}

impl Document<'_> {
    pub(super) fn build(&self, reader: &mut Reader) -> Option<Node> {
        let (graph, machine) = (self.graph, self.machine);
        let first = match *self.starts.first()? {
            Start::Vertex(id) => (graph.vertices[id].model, graph.vertices[id].element),
            Start::Edge(id) => (graph.edges[id].model, graph.edges[id].element),
        };
        if !machine.steps.iter().any(|step| step.from.contains(&machine.initial)) {
            return reader.error(&first.1.span, format!("no edge leaves the start, {}", first.1.described()));
        }
        let locations = self.location_names();
        let names = self.names(&graph.edges.iter().map(|edge| (edge.model, edge.element)).collect::<Vec<_>>());
        let inputs = self.inputs(&names);
        let mut identifiers = UniqueNames::default();
        let parameters = self.declared.set_by_sut.iter().map(|(_, parameter)| &parameter.name);
        let variables = self.declared.definition.variables.iter().map(|variable| &variable.name);
        variables.chain(parameters).for_each(|name| drop(identifiers.claim(name)));
        let spelling = &Spelling::new(self.declared, machine, &mut identifiers);
        let transitions =
            (0..names.len()).map(|id| (&names[id], self.transition(id, inputs[id], &locations, spelling)));
        self.warn_of_lost_tags(reader);
        let file = &first.1.span;
        let uses = inputs.iter().zip(&graph.edges).map(|(input, edge)| (*input, &edge.element.span));
        let [types, variables] = self.variables(file, &mut identifiers);
        Some(table(
            file,
            [
                ("name", text(file, graph.model_name(first.0))),
                ("initial", text(file, &locations[&machine.initial])),
                ("types", types),
                ("variables", variables),
                ("definitions", table(file, spelling.definitions().map(|(head, body)| (head, text(file, body))))),
                ("inputs", builder::labels(file, uses)),
                ("outputs", self.outputs(file)),
                ("transitions", table(file, transitions)),
                ("goals", table(file, self.predefined_paths(&names, reader))),
            ],
        ))
    }

    /// Each element's name, with as much of `Model.name@id` as tells it from the others.
    fn names(&self, elements: &[(usize, &Element)]) -> Vec<String> {
        let overall = tally(elements.iter().map(|(_, element)| element.name_or_id()));
        let in_model = tally(elements.iter().map(|(model, element)| (*model, element.name_or_id())));
        let mut unique = UniqueNames::default();
        // A name that stands for several elements stays free to be their input.
        for (name, _) in overall.iter().filter(|(_, count)| **count > 1) {
            unique.claim(name);
        }
        let name = |&(model, element): &(usize, &Element)| {
            let plain = element.name_or_id();
            let (everywhere, here) = (overall[plain], in_model[&(model, plain)]);
            let prefix = if everywhere > here { format!("{}.", self.graph.model_name(model)) } else { String::new() };
            let suffix = if here > 1 { format!("@{}", element.id) } else { String::new() };
            let name = format!("{prefix}{plain}{suffix}");
            unique.claim(if name.trim().is_empty() { "unnamed" } else { name.trim() })
        };
        elements.iter().map(name).collect()
    }

    fn location_names(&self) -> HashMap<Location, String> {
        let vertices = &self.graph.vertices;
        let used: HashSet<_> = self.machine.steps.iter().flat_map(|step| step.from.iter().chain([&step.to])).collect();
        let (shared, single): (Vec<_>, Vec<_>) = (0..vertices.len())
            .filter(|&id| used.contains(&Location::Place(id)))
            .partition(|&id| self.places.around(id).len() > 1);
        let single_names =
            self.names(&single.iter().map(|&id| (vertices[id].model, vertices[id].element)).collect::<Vec<_>>());
        let places = single.into_iter().zip(single_names.iter().map(String::as_str));
        let places = places.chain(shared.into_iter().map(|id| (id, vertices[id].shared.unwrap_or_default())));
        let others = [(Location::Start, "Start"), (Location::NoSource, "no source"), (Location::NoTarget, "no target")];
        let mut unique = UniqueNames::default();
        places
            .map(|(id, name)| (Location::Place(id), name))
            .chain(others)
            .map(|(key, name)| (key, unique.claim(name)))
            .collect()
    }

    /// The tester picks every edge, so edges that leave one location need different inputs.
    fn inputs<'a>(&'a self, transitions: &'a [String]) -> Vec<&'a str> {
        let exits = |id: usize| {
            let name = self.graph.edges[id].element.name.as_str();
            self.machine.steps[id].from.iter().map(move |from| (from, name))
        };
        let counts = tally((0..transitions.len()).flat_map(exits));
        let input = |id: usize| match self.graph.edges[id].element.name.as_str() {
            name if !name.is_empty() && exits(id).all(|exit| counts[&exit] == 1) => name,
            _ => &transitions[id],
        };
        (0..transitions.len()).map(input).collect()
    }

    fn ty(&self, span: &Span, ty: &Type) -> Node {
        let model = &self.declared.definition;
        match ty {
            Type::Enum(members) => texts(span, members.iter().map(|&member| model.member_name(member))),
            _ => text(span, model.show_type(ty)),
        }
    }

    fn outputs(&self, file: &Span) -> Node {
        let set = &self.declared.set_by_sut;
        let parameters = table(file, set.iter().map(|(_, parameter)| (&parameter.name, self.ty(file, &parameter.ty))));
        table(file, (!set.is_empty()).then_some((sut_sets::OUTPUT, parameters)))
    }

    /// The sections `types` and `variables`.
    fn variables(&self, file: &Span, identifiers: &mut UniqueNames) -> [Node; 2] {
        let (declared, model) = (self.declared, &self.declared.definition);
        let (mut types, mut variables) = (Vec::new(), Vec::new());
        for (id, variable) in model.variables.iter().enumerate().filter(|(id, _)| !declared.is_length(*id)) {
            let span = &declared.spans[id];
            let value = |value: Value| match &variable.ty {
                Type::Enum(_) => text(span, model.member_name(value)),
                Type::Bool => node(span, Data::Bool(value != 0)),
                Type::Int { .. } => node(span, Data::Int(value)),
            };
            let (mut ty, mut init) = (self.ty(span, &variable.ty), None);
            if let Some(capacity) = declared.capacity(id) {
                let mut item = model.show_type(&variable.ty);
                // An enumeration can only stand in a list by name.
                if let Type::Enum(_) = variable.ty {
                    item = identifiers.claim(&format!("{}_item", variable.name));
                    types.push((item.clone(), ty));
                }
                ty = text(span, format!("list<{item}, {capacity}>"));
                let items = List::items(&declared.initial.0[&id]).unwrap_or_default().iter().filter_map(literal);
                init = Some(node(span, Data::List(items.map(|item| value(item as Value)).collect())));
            }
            let assumed = variable
                .assumed
                .map(|assumed| ("assumed", text(span, if assumed == Assumed::Range { "range" } else { "value" })));
            let fields = [("type", ty), ("init", init.unwrap_or_else(|| value(variable.init)))];
            variables.push((&variable.name, table(span, fields.into_iter().chain(assumed))));
        }
        [table(file, types), table(file, variables)]
    }

    fn transition(&self, id: usize, input: &str, locations: &HashMap<Location, String>, spelling: &Spelling) -> Node {
        let (edge, step) = (&self.graph.edges[id], &self.machine.steps[id]);
        let span = &edge.element.span;
        let expression = |span, expr: &Expr| match *expr {
            Expr::Bool(b) => node(span, Data::Bool(b)),
            Expr::Int(n) => node(span, Data::Int(n as i64)),
            _ => text(span, spelling.text(expr)),
        };
        let from = match step.from.as_slice() {
            [only] => text(span, &locations[only]),
            several => texts(span, several.iter().map(|from| &locations[from])),
        };
        let mut fields = vec![("from", from), ("to", text(span, &locations[&step.to])), ("input", text(span, input))];
        if step.guard != Expr::TRUE {
            fields.push(("guard", expression(edge.guard.map_or(span, |guard| &guard.span), &step.guard)));
        }
        let set_by_sut = &self.declared.set_by_sut;
        fields.extend((!set_by_sut.is_empty()).then(|| ("output", text(span, sut_sets::OUTPUT))));
        if !step.update.0.is_empty() {
            let span = edge.element.actions.first().map_or(span, |action| &action.span);
            let values = step.update.0.iter().filter(|(id, _)| !self.declared.is_length(**id)).map(|(&id, value)| {
                let (path, value) = spelling.assignment(id, value);
                let reported =
                    set_by_sut.iter().find(|(set, _)| *set == id).map(|(_, parameter)| text(span, &parameter.name));
                (path, reported.unwrap_or_else(|| expression(span, value)))
            });
            fields.push(("update", table(span, values)));
        }
        let tags: IndexSet<_> = self.tagged(id).flat_map(|element| &element.requirements).collect();
        fields.extend((!tags.is_empty()).then(|| ("requirements", texts(span, tags))));
        fields.push(("notes", table(span, self.notes(id).into_iter().map(|(key, value)| (key, text(span, value))))));
        table(span, fields)
    }

    /// The elements that a walk is sure to have visited once it has taken the edge, and that no earlier step answers for.
    fn tagged(&self, id: usize) -> impl Iterator<Item = &Element> {
        let edge = &self.graph.edges[id];
        let without_edge =
            |&vertex: &usize| self.places.around(vertex).len() > 1 || self.starts.contains(&Start::Vertex(vertex));
        let source = edge.source.filter(|_| !self.starts.contains(&Start::Edge(id))).filter(without_edge);
        let [source, target] = [source, edge.target].map(|vertex| vertex.map(|id| self.graph.vertices[id].element));
        [source, Some(edge.element), target].into_iter().flatten()
    }

    fn warn_of_lost_tags(&self, reader: &mut Reader) {
        let carried: HashSet<_> =
            (0..self.graph.edges.len()).flat_map(|id| self.tagged(id)).flat_map(|e| &e.requirements).collect();
        for element in self.graph.vertices.iter().map(|vertex| vertex.element) {
            for tag in element.requirements.iter().filter(|tag| !carried.contains(tag)) {
                let message = format!(
                    "no edge enters the vertex {}, so the goal `requirements` lacks `{tag}`",
                    element.described()
                );
                reader.report::<()>(Diagnostic::warning(message).at(element.span.clone()));
            }
        }
    }

    /// What the AltWalker export needs to tell the step as GraphWalker would. docs/importing.md lists the keys.
    fn notes(&self, id: usize) -> Vec<(String, &str)> {
        let (graph, edge) = (self.graph, &self.graph.edges[id]);
        let start = self.starts.iter().find_map(|start| match (*start, edge.source) {
            (Start::Vertex(start), Some(source))
                if start != source && self.places.of(start) == self.places.of(source) =>
            {
                Some(start)
            }
            _ => None,
        });
        let via = edge.source.and_then(|source| self.places.detours(graph, source).first().copied());
        let mut notes = vec![("model".into(), graph.model_name(edge.model))];
        let vertices = [("source", edge.source), ("target", edge.target), ("start", start), ("via", via)];
        let vertices = vertices
            .into_iter()
            .filter_map(|(role, id)| Some((role, graph.vertices[id?].model, graph.vertices[id?].element)));
        for (role, model, element) in [("edge", edge.model, edge.element)].into_iter().chain(vertices) {
            notes.extend((!element.name.is_empty()).then(|| (role.into(), element.name.as_str())));
            notes.push((format!("{role}_id"), &element.id));
            notes.extend((model != edge.model).then(|| (format!("{role}_model"), graph.model_name(model))));
        }
        notes.extend(self.starts.contains(&Start::Edge(id)).then(|| ("starts".into(), "true")));
        notes
    }

    fn predefined_paths(&self, transitions: &[String], reader: &mut Reader) -> Vec<(String, Node)> {
        let by_id: HashMap<_, _> =
            self.graph.edges.iter().zip(transitions).map(|(e, name)| ((e.model, &e.element.id), name)).collect();
        let (mut goals, mut names) = (Vec::new(), UniqueNames::default());
        for (model, diagram) in self.graph.diagrams.iter().enumerate().filter(|(_, d)| !d.predefined_path.is_empty()) {
            let span = &diagram.span;
            match diagram
                .predefined_path
                .iter()
                .map(|id| by_id.get(&(model, id)).copied().ok_or(id))
                .collect::<Result<Vec<_>, _>>()
            {
                Ok(path) => goals.push((names.claim("predefined_path"), table(span, [("path", texts(span, path))]))),
                Err(id) => {
                    let message =
                        format!("the predefined path is left out, since its edge `{id}` is missing or blocked");
                    reader.report::<()>(Diagnostic::warning(message).at(span.clone()));
                }
            }
        }
        goals
    }
}
