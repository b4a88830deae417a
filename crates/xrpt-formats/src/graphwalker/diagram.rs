//! One GraphWalker model as its file states it, whichever format that has.

use std::collections::HashMap;

use xrpt_source::{Diagnostic, Reader, Span};

pub(crate) struct Diagram {
    pub(super) name: String,
    pub(super) span: Span,
    pub(super) start: Option<String>,
    pub(super) actions: Vec<Script>,
    pub(super) vertices: Vec<Vertex>,
    pub(super) edges: Vec<Edge>,
    /// Edge ids.
    pub(super) predefined_path: Vec<String>,
    pub(super) generator: Option<Script>,
}

impl Diagram {
    /// The text and place of every guard and action.
    pub(crate) fn scripts(&self) -> impl Iterator<Item = (&str, &Span)> {
        let vertices = self.vertices.iter().flat_map(|vertex| &vertex.element.actions);
        let edges = self.edges.iter().flat_map(|edge| edge.guard.iter().chain(&edge.element.actions));
        self.actions.iter().chain(vertices).chain(edges).map(|script| (script.text.as_str(), &script.span))
    }
}

pub(super) struct Script {
    pub(super) text: String,
    pub(super) span: Span,
}

/// What vertices and edges have in common.
pub(super) struct Element {
    pub(super) id: String,
    /// Empty if it has none.
    pub(super) name: String,
    pub(super) span: Span,
    pub(super) actions: Vec<Script>,
    pub(super) requirements: Vec<String>,
    pub(super) blocked: bool,
}

pub(super) struct Vertex {
    pub(super) element: Element,
    pub(super) shared: Option<String>,
}

pub(super) struct Edge {
    pub(super) element: Element,
    pub(super) source: Option<String>,
    pub(super) target: Option<String>,
    pub(super) guard: Option<Script>,
}

impl Element {
    pub(super) fn name_or_id(&self) -> &str {
        if self.name.is_empty() { &self.id } else { &self.name }
    }

    /// For a message.
    pub(super) fn described(&self) -> String {
        if self.name.is_empty() { format!("`{}`", self.id) } else { format!("`{}` ({})", self.name, self.id) }
    }
}

/// The unblocked vertices and edges of all the models, numbered through.
#[derive(Default)]
pub(super) struct Graph<'a> {
    pub(super) diagrams: &'a [Diagram],
    pub(super) vertices: Vec<Point<'a>>,
    pub(super) edges: Vec<Link<'a>>,
}

pub(super) struct Point<'a> {
    pub(super) model: usize,
    pub(super) element: &'a Element,
    pub(super) shared: Option<&'a str>,
}

pub(super) struct Link<'a> {
    pub(super) model: usize,
    pub(super) element: &'a Element,
    pub(super) source: Option<usize>,
    pub(super) target: Option<usize>,
    pub(super) guard: Option<&'a Script>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(diagrams: &'a [Diagram], reader: &mut Reader) -> Self {
        let mut graph = Self { diagrams, ..Self::default() };
        for (model, diagram) in diagrams.iter().enumerate() {
            // `None` for a blocked vertex.
            let mut numbers = HashMap::new();
            for Vertex { element, shared } in &diagram.vertices {
                if numbers.insert(&element.id, (!element.blocked).then_some(graph.vertices.len())).is_some() {
                    reader.error::<()>(&element.span, format!("two vertices have the id `{}`", element.id));
                }
                if !element.blocked {
                    graph.vertices.push(Point { model, element, shared: shared.as_deref() });
                }
            }
            for Edge { element, source, target, guard } in &diagram.edges {
                let ends = [source, target].map(|id| id.as_ref().map(|id| (id, numbers.get(id))));
                if element.blocked || ends.iter().any(|end| matches!(end, Some((_, Some(None))))) {
                    continue;
                }
                let [source, target] = ends.map(|end| match end? {
                    (_, Some(number)) => *number,
                    (id, None) => {
                        let message = format!("the model `{}` has no vertex with the id `{id}`", diagram.name);
                        reader.report(Diagnostic::warning(message).at(element.span.clone()))
                    }
                });
                graph.edges.push(Link { model, element, source, target, guard: guard.as_ref() });
            }
        }
        graph
    }

    pub(super) fn model_name(&self, model: usize) -> &'a str {
        &self.diagrams[model].name
    }
}
