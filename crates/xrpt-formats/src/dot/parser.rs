//! The DOT grammar, down to nodes and edges with the two attributes that carry meaning.
//!
//! The DOT crates on offer give no source positions or are under the GPL, hence this parser.

use std::rc::Rc;

use indexmap::IndexMap;
use xrpt_source::{Diagnostic, Source, Span};

use super::lexer::{Kind, Lexer, Token};
use crate::limits;

#[derive(Clone, Default)]
pub(super) struct Attributes {
    pub(super) label: Option<Rc<Token>>,
    pub(super) shape: Option<Rc<Token>>,
}

pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) label: Option<Rc<Token>>,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) name: Option<String>,
    /// By id, with the place of the first mention.
    pub(super) nodes: IndexMap<String, (Attributes, Span)>,
    pub(super) edges: Vec<Edge>,
}

#[derive(Clone, Default)]
struct Defaults {
    node: Attributes,
    edge: Attributes,
    depth: usize,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    next: Token,
    /// Where the last token taken ends.
    end: usize,
    graph: Graph,
}

type Parsed<T> = Result<T, Diagnostic>;

pub(super) fn parse(source: &Source) -> Parsed<Graph> {
    let mut lexer = Lexer::new(source);
    let mut parser = Parser { next: lexer.token()?, lexer, end: 0, graph: Graph::default() };
    parser.take("strict")?;
    if parser.sees("graph") {
        let error = Diagnostic::error("an undirected graph is not a state machine").at(parser.next.span);
        return Err(error.with_help("write `digraph`, and `->` for its edges"));
    }
    parser.require("digraph")?;
    if !parser.sees("{") {
        parser.graph.name = Some(parser.id()?.text);
    }
    parser.block(Defaults::default())?;
    parser.take(";")?;
    if parser.next.kind != Kind::End {
        return Err(parser.unexpected("the end of the file").with_help("a file holds one graph"));
    }
    Ok(parser.graph)
}

impl Parser<'_> {
    fn advance(&mut self) -> Parsed<Token> {
        self.end = self.next.span.range().end;
        Ok(std::mem::replace(&mut self.next, self.lexer.token()?))
    }

    /// Whether a symbol or keyword comes next.
    fn sees(&self, text: &str) -> bool {
        matches!(self.next.kind, Kind::Symbol | Kind::Bare) && self.next.text.eq_ignore_ascii_case(text)
    }

    fn take(&mut self, text: &str) -> Parsed<bool> {
        if self.sees(text) { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn require(&mut self, text: &str) -> Parsed<()> {
        if self.take(text)? { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.next.kind {
            Kind::End => "the end of the file".into(),
            _ => format!("`{}`", self.next.text),
        };
        Diagnostic::error(format!("invalid DOT: expected {wanted}, found {found}")).at(self.next.span.clone())
    }

    fn id(&mut self) -> Parsed<Token> {
        if matches!(self.next.kind, Kind::Symbol | Kind::End) {
            return Err(self.unexpected("a name"));
        }
        let mut id = self.advance()?;
        while id.kind == Kind::Quoted && self.take("+")? {
            if self.next.kind != Kind::Quoted {
                return Err(self.unexpected("a quoted string"));
            }
            id.text += &self.advance()?.text;
        }
        Ok(id)
    }

    /// Returns the nodes mentioned inside.
    fn block(&mut self, mut defaults: Defaults) -> Parsed<Vec<usize>> {
        defaults.depth += 1;
        if defaults.depth > limits::NESTING {
            let message = format!("subgraphs are nested deeper than the limit of {} levels", limits::NESTING);
            return Err(Diagnostic::error(message).at(self.next.span.clone()));
        }
        self.require("{")?;
        let mut mentioned = Vec::new();
        while !self.take("}")? {
            if self.next.kind == Kind::End {
                return Err(self.unexpected("`}`"));
            } else if self.take("node")? {
                self.attributes(&mut defaults.node)?;
            } else if self.take("edge")? {
                self.attributes(&mut defaults.edge)?;
            } else if self.take("graph")? {
                self.attributes(&mut Attributes::default())?;
            } else if !self.take(";")? {
                mentioned.extend(self.statement(&defaults)?);
            }
        }
        mentioned.sort_unstable();
        mentioned.dedup();
        Ok(mentioned)
    }

    fn statement(&mut self, defaults: &Defaults) -> Parsed<Vec<usize>> {
        let (start, is_subgraph) = (self.next.span.clone(), self.sees("subgraph") || self.sees("{"));
        let mut ends = vec![self.endpoint(defaults)?];
        while self.take("->")? {
            ends.push(self.endpoint(defaults)?);
        }
        if self.sees("--") {
            return Err(self.unexpected("`->`"));
        }
        let mut own = Attributes::default();
        self.attributes(&mut own)?;
        let span = start.source().span(start.range().start..self.end);
        if ends.len() == 1 && !is_subgraph {
            for &id in &ends[0] {
                let (Attributes { label, shape }, _) = &mut self.graph.nodes[id];
                *label = own.label.clone().or(label.take());
                *shape = own.shape.clone().or(shape.take());
            }
        }
        let label = own.label.or(defaults.edge.label.clone());
        for pair in ends.windows(2) {
            if self.graph.edges.len() + pair[0].len() * pair[1].len() > limits::TRANSITIONS {
                let message = format!("there are more edges than the limit of {}", limits::TRANSITIONS);
                return Err(Diagnostic::error(message).at(span));
            }
            for &from in &pair[0] {
                let edges = pair[1].iter().map(|&to| Edge { from, to, label: label.clone(), span: span.clone() });
                self.graph.edges.extend(edges);
            }
        }
        Ok(ends.concat())
    }

    /// A subgraph or a list of nodes. An attribute of the graph, which starts alike, gives no nodes.
    fn endpoint(&mut self, defaults: &Defaults) -> Parsed<Vec<usize>> {
        if self.take("subgraph")? && !self.sees("{") {
            self.id()?;
        }
        if self.sees("{") {
            return self.block(defaults.clone());
        }
        let mut nodes = Vec::new();
        loop {
            let id = self.id()?;
            if self.take("=")? {
                return self.id().map(|_| nodes);
            }
            // A port only says where an edge touches the node.
            while self.take(":")? {
                self.id()?;
            }
            if self.graph.nodes.len() > limits::LOCATIONS {
                let message = format!("there are more nodes than the limit of {}", limits::LOCATIONS);
                return Err(Diagnostic::error(message).at(id.span));
            }
            let entry = self.graph.nodes.entry(id.text);
            nodes.push(entry.index());
            entry.or_insert_with(|| (defaults.node.clone(), id.span));
            if !self.take(",")? {
                return Ok(nodes);
            }
        }
    }

    fn attributes(&mut self, attributes: &mut Attributes) -> Parsed<()> {
        while self.take("[")? {
            while !self.take("]")? {
                let key = self.id()?;
                self.require("=")?;
                let value = self.id()?;
                match key.text.as_str() {
                    "label" => attributes.label = Some(value.into()),
                    "shape" => attributes.shape = Some(value.into()),
                    other if other.trim().eq_ignore_ascii_case("label") => {
                        let error = Diagnostic::error(format!("unknown attribute `{other}`")).at(key.span);
                        return Err(error.suggesting(other, ["label"]));
                    }
                    _ => {}
                }
                if !self.take(",")? {
                    self.take(";")?;
                }
            }
        }
        Ok(())
    }
}
