//! The DOT grammar, down to nodes and edges with the attributes that carry meaning.
//!
//! The DOT crates on offer give no source positions or are under the GPL, hence this parser.

use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexMap;
use xrpt_source::{Diagnostic, Source, Span};

use super::lexer::{Kind, Lexer, Token};
use crate::limits;

const MEANINGFUL: [&str; 9] =
    ["label", "shape", "style", "fillcolor", "xlabel", "taillabel", "headlabel", "ltail", "lhead"];

#[derive(Clone, Default)]
pub(super) struct Attributes([Option<Rc<Token>>; MEANINGFUL.len()]);

impl Attributes {
    pub(super) fn get(&self, key: &str) -> Option<&Token> {
        self.0[MEANINGFUL.iter().position(|known| *known == key)?].as_deref()
    }

    pub(super) fn text(&self, key: &str) -> &str {
        self.get(key).map_or("", |value| &value.text)
    }

    fn overlay(&mut self, later: &Self) {
        for (value, later) in self.0.iter_mut().zip(&later.0).filter(|(_, later)| later.is_some()) {
            value.clone_from(later);
        }
    }
}

#[derive(Clone)]
pub(super) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) attributes: Attributes,
    pub(super) span: Span,
}

#[derive(Default)]
pub(super) struct Graph {
    pub(super) name: Option<String>,
    /// By id, with the place of the first mention.
    pub(super) nodes: IndexMap<String, (Attributes, Span)>,
    pub(super) edges: Vec<Edge>,
    /// By the subgraph that holds it, and its name.
    subgraphs: IndexMap<(Option<usize>, String), Subgraph>,
    by_name: HashMap<String, usize>,
}

impl Graph {
    pub(super) fn id(&self, node: usize) -> &str {
        self.nodes.get_index(node).map_or("", |(id, _)| id)
    }

    /// How many named subgraphs hold `node`.
    pub(super) fn depth(&self, node: usize) -> usize {
        self.subgraphs.values().filter(|subgraph| subgraph.nodes.binary_search(&node).is_ok()).count()
    }

    pub(super) fn members(&self, subgraph: &str) -> Option<&[usize]> {
        self.by_name.get(subgraph).map(|&index| self.subgraphs[index].nodes.as_slice())
    }
}

/// What a named subgraph has so far. It keeps both when it is opened again.
#[derive(Clone, Default)]
struct Subgraph {
    nodes: Vec<usize>,
    own_defaults: [Attributes; 2],
}

#[derive(Clone, Default)]
struct Scope {
    /// For nodes and for edges.
    defaults: [Attributes; 2],
    subgraph: Option<usize>,
    depth: usize,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    next: Token,
    /// Where the last token taken ends.
    end: usize,
    graph: Graph,
    /// In a strict graph, the one edge between two nodes.
    strict: Option<HashMap<(usize, usize), usize>>,
    legacy: bool,
}

type Parsed<T> = Result<T, Diagnostic>;

/// A `legacy` reading ignores `strict`, and takes a subgraph that is opened again for a new one.
pub(super) fn parse(source: &Source, legacy: bool) -> Parsed<Graph> {
    let mut lexer = Lexer::new(source);
    let mut parser = Parser { next: lexer.token()?, lexer, end: 0, graph: Graph::default(), strict: None, legacy };
    parser.strict = (parser.take("strict")? && !legacy).then(HashMap::new);
    if parser.sees("graph") {
        let error = Diagnostic::error("an undirected graph is not a state machine").at(parser.next.span);
        return Err(error.with_help("write `digraph`, and `->` for its edges"));
    }
    parser.require("digraph")?;
    if !parser.sees("{") {
        parser.graph.name = Some(parser.id()?.text);
    }
    parser.block(Scope::default(), Subgraph::default())?;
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

    /// Adds the statements between braces to `subgraph`.
    fn block(&mut self, mut scope: Scope, mut subgraph: Subgraph) -> Parsed<Subgraph> {
        scope.depth += 1;
        if scope.depth > limits::NESTING {
            let message = format!("subgraphs are nested deeper than the limit of {} levels", limits::NESTING);
            return Err(Diagnostic::error(message).at(self.next.span.clone()));
        }
        self.require("{")?;
        scope.defaults.iter_mut().zip(&subgraph.own_defaults).for_each(|(defaults, own)| defaults.overlay(own));
        while !self.take("}")? {
            if self.next.kind == Kind::End {
                return Err(self.unexpected("`}`"));
            } else if let Some(kind) = ["node", "edge", "graph"].iter().position(|word| self.sees(word)) {
                self.advance()?;
                let given = self.attributes()?;
                for defaults in [&mut scope.defaults, &mut subgraph.own_defaults] {
                    defaults.get_mut(kind).into_iter().for_each(|defaults| defaults.overlay(&given));
                }
            } else if !self.take(";")? {
                subgraph.nodes.extend(self.statement(&scope)?);
            }
        }
        subgraph.nodes.sort_unstable();
        subgraph.nodes.dedup();
        Ok(subgraph)
    }

    /// Returns the nodes mentioned.
    fn statement(&mut self, scope: &Scope) -> Parsed<Vec<usize>> {
        let (start, is_subgraph) = (self.next.span.clone(), self.sees("subgraph") || self.sees("{"));
        let mut ends = vec![self.endpoint(scope)?];
        while self.take("->")? {
            ends.push(self.endpoint(scope)?);
        }
        if self.sees("--") {
            return Err(self.unexpected("`->`"));
        }
        let own = self.attributes()?;
        let span = start.source().span(start.range().start..self.end);
        if ends.len() == 1 && !is_subgraph {
            ends[0].iter().for_each(|&node| self.graph.nodes[node].0.overlay(&own));
        }
        for pair in ends.windows(2) {
            if self.graph.edges.len() + pair[0].len() * pair[1].len() > limits::TRANSITIONS {
                let message = format!("there are more edges than the limit of {}", limits::TRANSITIONS);
                return Err(Diagnostic::error(message).at(span));
            }
            for (from, to) in pair[0].iter().flat_map(|&from| pair[1].iter().map(move |&to| (from, to))) {
                let edges = &mut self.graph.edges;
                let at =
                    self.strict.as_mut().map_or(edges.len(), |known| *known.entry((from, to)).or_insert(edges.len()));
                if at == edges.len() {
                    edges.push(Edge { from, to, attributes: scope.defaults[1].clone(), span: span.clone() });
                }
                edges[at].attributes.overlay(&own);
            }
        }
        Ok(ends.concat())
    }

    /// A subgraph or a list of nodes. An attribute of the graph, which starts alike, gives no nodes.
    fn endpoint(&mut self, scope: &Scope) -> Parsed<Vec<usize>> {
        let name = if self.take("subgraph")? && !self.sees("{") { Some(self.id()?.text) } else { None };
        if let Some(name) = name.filter(|_| !self.legacy) {
            let entry = self.graph.subgraphs.entry((scope.subgraph, name.clone()));
            self.graph.by_name.insert(name, entry.index());
            let (index, earlier) = (entry.index(), std::mem::take(entry.or_default()));
            self.graph.subgraphs[index] = self.block(Scope { subgraph: Some(index), ..scope.clone() }, earlier)?;
            return Ok(self.graph.subgraphs[index].nodes.clone());
        }
        if self.sees("{") {
            return Ok(self.block(scope.clone(), Subgraph::default())?.nodes);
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
            entry.or_insert_with(|| (scope.defaults[0].clone(), id.span));
            if !self.take(",")? {
                return Ok(nodes);
            }
        }
    }

    fn attributes(&mut self) -> Parsed<Attributes> {
        let mut attributes = Attributes::default();
        while self.take("[")? {
            while !self.take("]")? {
                let key = self.id()?;
                self.require("=")?;
                let value = self.id()?;
                if let Some(known) = MEANINGFUL.iter().position(|known| *known == key.text) {
                    attributes.0[known] = Some(value.into());
                } else if key.text.trim().eq_ignore_ascii_case("label") {
                    let error = Diagnostic::error(format!("unknown attribute `{}`", key.text)).at(key.span);
                    return Err(error.suggesting(&key.text, ["label"]));
                }
                if !self.take(",")? {
                    self.take(";")?;
                }
            }
        }
        Ok(attributes)
    }
}
