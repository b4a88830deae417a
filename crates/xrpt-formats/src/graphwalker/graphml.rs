//! GraphML as the yEd editor saves it.

use std::collections::HashSet;

use roxmltree::{Document, Error, Node};
use xrpt_source::{Diagnostic, Reader, Source, Span};

use super::diagram::{Diagram, Edge, Element, Script, Vertex};
use super::yed_label::{self, Label, Owner};
use crate::builder::file_stem;

pub(crate) fn read_graphml(source: &Source, reader: &mut Reader) -> Option<Diagram> {
    let text = source.text().trim_start();
    let offset = source.text().len() - text.len();
    let document = Document::parse(text).map_or_else(|error| reader.report(invalid(source, offset, &error)), Some)?;
    let root = document.root_element();
    let top = children(root, "graph").next().filter(|_| is(root, "graphml"));
    let Some(top) = top.filter(|top| top.descendants().any(|node| is(node, "NodeLabel"))) else {
        let error = Diagnostic::error(format!("{} is XML, but not a yEd diagram with labelled nodes", source.name()));
        return reader.report(error.with_help("save the diagram from yEd as GraphML"));
    };
    let blocking_keys = children(root, "key").filter(|key| key.attribute("attr.name") == Some("blocked"));
    let blocking_keys = blocking_keys.filter_map(|key| key.attribute("id")).collect();
    Some(Yed { source, offset, blocking_keys, reader }.diagram(top))
}

/// The first comment in the XML or in a label. The one with which yEd signs every file is not the author's.
pub(crate) fn graphml_comment(source: &Source) -> Option<Span> {
    let text = source.text().trim_start();
    let offset = source.text().len() - text.len();
    let document = Document::parse(text).ok()?;
    let found = document.descendants().find(|node| {
        let words = node.text().unwrap_or_default();
        let in_label = node.parent().is_some_and(|parent| is(parent, "NodeLabel") || is(parent, "EdgeLabel"));
        if node.is_comment() {
            !words.trim_start().starts_with("Created by y")
        } else {
            node.is_text() && in_label && (words.contains("/*") || words.contains("//"))
        }
    })?;
    Some(source.span(offset + found.range().start..offset + found.range().end))
}

fn invalid(source: &Source, offset: usize, error: &Error) -> Diagnostic {
    if matches!(error, Error::DtdDetected) {
        let at = source.text().find("<!DOCTYPE").unwrap_or(0);
        let error = Diagnostic::error("a DOCTYPE is not allowed, since its entities can expand without limit");
        return error.at(source.span(at..at + "<!DOCTYPE".len())).with_help("remove it; yEd writes none");
    }
    let (row, column) = (error.pos().row as usize, error.pos().col as usize);
    let text = &source.text()[offset..];
    let line_start: usize = text.split_inclusive('\n').take(row.saturating_sub(1)).map(str::len).sum();
    let in_line: usize = text[line_start..].chars().take(column.saturating_sub(1)).map(char::len_utf8).sum();
    let at = offset + line_start + in_line;
    Diagnostic::error(format!("invalid XML: {error}")).at(source.span(at..at + 1))
}

fn is(node: Node, name: &str) -> bool {
    node.is_element() && node.tag_name().name() == name
}

fn children<'a, 'i>(parent: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(move |child| is(*child, name))
}

struct Yed<'a> {
    source: &'a Source,
    /// Where the XML starts in the file.
    offset: usize,
    /// The custom properties called `blocked`.
    blocking_keys: HashSet<&'a str>,
    reader: &'a mut Reader,
}

impl Yed<'_> {
    fn diagram(&mut self, top: Node) -> Diagram {
        let mut diagram = Diagram {
            name: file_stem(self.source),
            span: self.span(top),
            start: None,
            actions: Vec::new(),
            vertices: Vec::new(),
            edges: Vec::new(),
            predefined_path: Vec::new(),
            generator: None,
        };
        let ends = children(top, "edge").flat_map(|edge| [edge.attribute("source"), edge.attribute("target")]);
        let connected: HashSet<_> = ends.collect();
        let mut start_markers = HashSet::new();
        // A node with a graph inside is a group. GraphWalker reads level by level, which sets the order of `INIT`.
        let mut nodes: Vec<_> =
            top.descendants().filter(|node| is(*node, "node") && children(*node, "graph").next().is_none()).collect();
        nodes.sort_by_cached_key(|node| node.ancestors().count());
        for node in nodes {
            let (text, span) = self.label(node, "NodeLabel");
            match yed_label::parse(&text, Owner::Vertex) {
                Ok(label) if label.name.eq_ignore_ascii_case("start") => {
                    start_markers.extend(node.attribute("id"));
                    diagram.actions.extend(label.actions.map(|text| Script { text, span }));
                }
                Ok(mut label) => {
                    diagram.actions.extend(label.actions.take().map(|text| Script { text, span: span.clone() }));
                    diagram
                        .vertices
                        .push(Vertex { shared: label.shared.take(), element: self.element(node, label, span) });
                }
                Err(problem) if connected.contains(&node.attribute("id")) => self.refuse(node, &text, span, &problem),
                Err(_) => {
                    self.warn(span, "this node has no edges and is not labelled as a vertex, so it is taken for a note")
                }
            }
        }
        for edge in top.descendants().filter(|node| is(*node, "edge")) {
            let (text, span) = self.label(edge, "EdgeLabel");
            match yed_label::parse(&text, Owner::Edge) {
                _ if edge.parent() != Some(top) => {
                    self.warn(span, "an edge stored inside a group is ignored, as in GraphWalker")
                }
                Err(problem) => self.refuse(edge, &text, span, &problem),
                Ok(mut label) => {
                    let end = |key| edge.attribute(key).filter(|id| !start_markers.contains(id)).map(String::from);
                    let guard = label.guard.take().map(|text| Script { text, span: span.clone() });
                    let element = self.element(edge, label, span);
                    if !element.blocked && edge.attribute("source").is_some_and(|id| start_markers.contains(id)) {
                        diagram.start = Some(element.id.clone());
                    }
                    diagram.edges.push(Edge { element, source: end("source"), target: end("target"), guard });
                }
            }
        }
        diagram
    }

    fn span(&self, node: Node) -> Span {
        self.source.span(self.offset + node.range().start..self.offset + node.range().end)
    }

    /// The text of all the element's labels, and the place of the first.
    fn label(&self, element: Node, tag: &str) -> (String, Span) {
        let labels = children(element, "data").flat_map(|data| data.children()).flat_map(|shape| shape.children());
        let parts: Vec<_> =
            labels.filter(|node| is(*node, tag)).flat_map(|label| label.children()).filter(Node::is_text).collect();
        let first = parts.iter().find(|part| !part.text().unwrap_or_default().trim().is_empty());
        (parts.iter().filter_map(Node::text).collect(), self.span(*first.unwrap_or(&element)))
    }

    fn element(&self, node: Node, label: Label, span: Span) -> Element {
        let blocks = |data: Node| {
            data.attribute("key").is_some_and(|key| self.blocking_keys.contains(key))
                && data.text().is_some_and(|value| value.trim().eq_ignore_ascii_case("true"))
        };
        Element {
            id: node.attribute("id").map_or_else(|| format!("line{}", span.line()), String::from),
            name: label.name,
            actions: label.actions.map(|text| Script { text, span: span.clone() }).into_iter().collect(),
            requirements: label.requirements,
            blocked: label.blocked || children(node, "data").any(blocks),
            span,
        }
    }

    fn refuse(&mut self, element: Node, text: &str, span: Span, problem: &str) {
        let (kind, id) = (element.tag_name().name(), element.attribute("id").unwrap_or_default());
        let error = Diagnostic::error(format!("the label of {kind} `{id}` cannot be read: {problem}")).at(span);
        self.reader.report::<()>(error.with_help(format!("the label is `{}`", text.trim())));
    }

    fn warn(&mut self, span: Span, message: &str) {
        self.reader.report::<()>(Diagnostic::warning(message).at(span));
    }
}
