//! GraphWalker's JSON, read as leniently as GraphWalker reads it.

use xrpt_source::{Data, Diagnostic, Node, Reader};

use super::diagram::{Diagram, Edge, Element, Script, Vertex};
use crate::builder::file_stem;

const MODEL_KEYS: &[&str] = &["name", "startElementId", "actions", "vertices", "edges", "predefinedPathEdgeIds"];
const ELEMENT_KEYS: &[&str] = &[
    "id",
    "name",
    "actions",
    "requirements",
    "properties",
    "sharedState",
    "sourceVertexId",
    "targetVertexId",
    "guard",
];

pub(crate) fn read_json(root: &Node, reader: &mut Reader) -> Vec<Diagram> {
    let mut json = Json { reader };
    json.records(root, "models", MODEL_KEYS).into_iter().map(|model| json.diagram(model)).collect()
}

struct Json<'a> {
    reader: &'a mut Reader,
}

impl Json<'_> {
    fn diagram(&mut self, model: &Node) -> Diagram {
        if let Some(tags) = model.get("requirements").filter(|_| !self.words(model, "requirements").is_empty()) {
            let message = "requirements on a whole model are ignored, as in GraphWalker; put them on vertices or edges";
            self.reader.report::<()>(Diagnostic::warning(message).at(tags.span.clone()));
        }
        let mut diagram = Diagram {
            name: self.word(model.get("name")).unwrap_or_else(|| file_stem(model.span.source())),
            span: model.get("name").unwrap_or(model).span.clone(),
            start: self.word(model.get("startElementId")),
            actions: self.actions(model),
            vertices: Vec::new(),
            edges: Vec::new(),
            predefined_path: self.words(model, "predefinedPathEdgeIds"),
            generator: model
                .get("generator")
                .filter(|node| matches!(node.data, Data::Text(_)))
                .and_then(|node| self.script(node)),
        };
        for (index, vertex) in self.records(model, "vertices", ELEMENT_KEYS).into_iter().enumerate() {
            let element = self.element(vertex, "vertex", index);
            diagram.vertices.push(Vertex { element, shared: self.word(vertex.get("sharedState")) });
        }
        for (index, edge) in self.records(model, "edges", ELEMENT_KEYS).into_iter().enumerate() {
            diagram.edges.push(Edge {
                element: self.element(edge, "edge", index),
                source: self.word(edge.get("sourceVertexId")),
                target: self.word(edge.get("targetVertexId")),
                guard: edge.get("guard").and_then(|guard| self.script(guard)),
            });
        }
        diagram
    }

    fn element(&mut self, record: &Node, kind: &str, index: usize) -> Element {
        let blocked = record.get("properties").and_then(|properties| {
            self.check_spelling(properties, &["blocked"]);
            self.word(properties.get("blocked"))
        });
        Element {
            id: self.word(record.get("id")).unwrap_or_else(|| format!("{kind}{}", index + 1)),
            name: self.word(record.get("name")).unwrap_or_default(),
            span: record.get("name").or(record.get("id")).unwrap_or(record).span.clone(),
            actions: self.actions(record),
            requirements: self.words(record, "requirements"),
            blocked: blocked.is_some_and(|value| value.eq_ignore_ascii_case("true")),
        }
    }

    fn records<'a>(&mut self, owner: &'a Node, key: &str, keys: &[&str]) -> Vec<&'a Node> {
        let items = owner.get(key).and_then(|list| self.reader.list(list)).unwrap_or_default();
        let record = |item: &'a Node| match item.data {
            Data::Table(_) => {
                self.check_spelling(item, keys);
                Some(item)
            }
            // What a trailing comma leaves in GraphWalker's parser.
            Data::Null => None,
            _ => self.reader.mismatch(item, "a table"),
        };
        items.iter().filter_map(record).collect()
    }

    /// Unknown keys are allowed, so one that is nearly known would be lost without a word.
    fn check_spelling(&mut self, record: &Node, keys: &[&str]) {
        let Data::Table(entries) = &record.data else { return };
        for entry in entries {
            if keys.iter().any(|key| *key != entry.key && key.eq_ignore_ascii_case(entry.key.trim())) {
                let error = Diagnostic::error(format!("unknown key `{}`", entry.key)).at(entry.key_span.clone());
                self.reader.report::<()>(error.suggesting(&entry.key, keys.iter().copied()));
            }
        }
    }

    /// A string, number or boolean as text, unless it is blank.
    fn word(&mut self, node: Option<&Node>) -> Option<String> {
        let node = node?;
        let text = match &node.data {
            Data::Text(text) => text.trim(),
            Data::Null => "",
            Data::Int(_) | Data::Float(_) | Data::Bool(_) => node.span.text(),
            Data::List(_) | Data::Table(_) => return self.reader.mismatch(node, "a string"),
        };
        (!text.is_empty()).then(|| text.into())
    }

    fn words(&mut self, owner: &Node, key: &str) -> Vec<String> {
        items(owner, key).iter().filter_map(|item| self.word(Some(item))).collect()
    }

    fn script(&mut self, node: &Node) -> Option<Script> {
        Some(Script { text: self.word(Some(node))?, span: node.span.clone() })
    }

    fn actions(&mut self, owner: &Node) -> Vec<Script> {
        items(owner, "actions").iter().filter_map(|item| self.script(item)).collect()
    }
}

/// A list, or a lone value in its place.
fn items<'a>(owner: &'a Node, key: &str) -> &'a [Node] {
    match owner.get(key) {
        Some(Node { data: Data::List(items), .. }) => items,
        Some(single) => std::slice::from_ref(single),
        None => &[],
    }
}
