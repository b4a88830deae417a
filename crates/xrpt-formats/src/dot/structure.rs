//! Tells the edges that are steps from those that only point at a start, and finds the start.

use std::collections::HashSet;

use xrpt_source::{Diagnostic, Reader, Source};

use super::labels::{self, NodeLabel};
use super::parser::{Edge, Graph};
use crate::limits;

/// The edges that mark a start, and the steps. A composite state, drawn as a cluster, is flattened.
pub(super) fn edges(graph: &Graph, reader: &mut Reader) -> Option<(Vec<Edge>, Vec<Edge>)> {
    let (mut entered, mut leaving) = (vec![false; graph.nodes.len()], vec![Vec::new(); graph.nodes.len()]);
    for edge in &graph.edges {
        entered[edge.to] = true;
        leaving[edge.from].push(edge);
    }
    let nodes = Nodes { graph, entered, leaving };
    let clusters: HashSet<_> =
        graph.edges.iter().flat_map(|edge| ["lhead", "ltail"].map(|end| edge.attributes.text(end))).collect();
    let inner: HashSet<_> = clusters.into_iter().filter_map(|name| graph.members(name)).flatten().collect();

    let (mut starts, mut steps, mut inherited) = (Vec::new(), Vec::new(), Vec::new());
    for edge in &graph.edges {
        let is_hidden = is_bare(edge) && edge.attributes.text("style").contains("invis");
        let is_start = nodes.is_marker(edge.from) && !inner.contains(&edge.from);
        if !is_start && is_bare(edge) && (is_hidden || nodes.is_marker(edge.from) || nodes.is_dot(edge.from)) {
            continue;
        }
        let Some(to) = nodes.entry(edge, limits::NESTING) else {
            let error = Diagnostic::error("this edge enters a composite state that has no single initial state")
                .at(edge.span.clone());
            return reader
                .report(error.with_help("parallel states cannot be imported; draw a state for each combination"));
        };
        match nodes.cluster_left(edge) {
            _ if is_start => starts.push((is_hidden, Edge { to, ..edge.clone() })),
            Some(members) => inherited.push((members, Edge { to, ..edge.clone() })),
            None => steps.push(Edge { to, ..edge.clone() }),
        }
    }
    // A state's own edge wins against its parent's, and that against the grandparent's.
    inherited.sort_by_key(|(members, _)| members.len());
    let inputs = |edge: &Edge| labels::exchanges(graph, edge, true).into_iter().map(|(input, _)| input);
    let mut handled = HashSet::new();
    for edge in steps.iter().filter(|_| !inherited.is_empty()) {
        handled.extend(inputs(edge).map(|input| (edge.from, input)));
    }
    for (members, edge) in inherited {
        for &from in members.iter().filter(|&&node| !nodes.is_dot(node) && !nodes.is_marker(node)) {
            if steps.len() <= limits::TRANSITIONS
                && inputs(&edge).filter(|input| handled.insert((from, input.clone()))).count() > 0
            {
                steps.push(Edge { from, ..edge.clone() });
            }
        }
    }
    // An edge that is not drawn only steers the layout, unless no other marks a start.
    let any_drawn = starts.iter().any(|(is_hidden, _)| !is_hidden);
    Some((starts.into_iter().filter(|(is_hidden, _)| !any_drawn || !is_hidden).map(|(_, edge)| edge).collect(), steps))
}

fn is_bare(edge: &Edge) -> bool {
    labels::of_edge(edge).is_none()
}

struct Nodes<'a> {
    graph: &'a Graph,
    entered: Vec<bool>,
    leaving: Vec<Vec<&'a Edge>>,
}

impl Nodes<'_> {
    /// Whether the node only holds the tail of a start arrow.
    fn is_marker(&self, node: usize) -> bool {
        let edges = &self.leaving[node];
        self.graph.id(node).starts_with("__start")
            || (!self.entered[node] && !edges.is_empty() && edges.iter().all(|edge| is_bare(edge)))
    }

    fn is_dot(&self, node: usize) -> bool {
        self.graph.nodes[node].0.text("shape") == "point"
    }

    /// The states of the composite state that `edge` leaves. `transitions` names a cluster after its dot.
    fn cluster_left(&self, edge: &Edge) -> Option<&[usize]> {
        let own =
            || self.is_dot(edge.from).then(|| self.graph.members(&format!("cluster_{}", self.graph.id(edge.from))))?;
        self.graph.members(edge.attributes.text("ltail")).or_else(own)
    }

    /// The state that `edge` ends in, by way of the start arrows of composite states.
    fn entry(&self, edge: &Edge, depth: usize) -> Option<usize> {
        if !self.is_dot(edge.to) {
            return Some(edge.to);
        }
        let cluster = self.graph.members(edge.attributes.text("lhead"));
        let mut arrows: Vec<_> = self.leaving[edge.to].iter().filter(|arrow| is_bare(arrow)).collect();
        if arrows.is_empty() {
            let markers = cluster.into_iter().flatten().filter(|&&node| self.is_marker(node) && !self.is_dot(node));
            let outermost = markers.clone().map(|&node| self.graph.depth(node)).min();
            arrows.extend(
                markers
                    .filter(|&&node| Some(self.graph.depth(node)) == outermost)
                    .flat_map(|&node| &self.leaving[node]),
            );
        }
        match arrows.as_slice() {
            [] if cluster.is_none() => Some(edge.to),
            [only] => self.entry(only, depth.checked_sub(1)?),
            _ => None,
        }
    }
}

/// The start that the user names, or that one of the `marked` edges points at, or else `unmarked`.
pub(super) fn start(
    source: &Source,
    graph: &Graph,
    marked: &[Edge],
    named: Option<&str>,
    unmarked: impl FnOnce(&mut Reader) -> Option<usize>,
    reader: &mut Reader,
) -> Option<usize> {
    match (named, marked) {
        (Some(id), _) => graph.nodes.get_index_of(id).or_else(|| {
            let unknown = Diagnostic::error(format!("--start: no node has the id `{id}`"));
            reader.report(unknown.suggesting(id, graph.nodes.keys().map(String::as_str)))
        }),
        (None, []) => unmarked(reader).or_else(|| {
            let error = Diagnostic::error(format!("{} has no start state", source.name()));
            reader.report(error.with_help("name one with `--start NODE`, or add an edge `__start0 -> NODE`"))
        }),
        (None, [first, others @ ..]) => match others.iter().find(|edge| edge.to != first.to) {
            Some(second) => {
                let error = Diagnostic::error("this is a second start state").at(second.span.clone());
                reader.report(error.with_help("choose one with `--start NODE`"))
            }
            None => Some(first.to),
        },
    }
}

/// The start of a graph in which no edge points at one.
pub(super) fn likely_start(graph: &Graph, steps: &[Edge], reader: &mut Reader) -> Option<usize> {
    let mut is_source = vec![false; graph.nodes.len()];
    steps.iter().for_each(|edge| is_source[edge.from] = true);
    steps.iter().for_each(|edge| is_source[edge.to] = false);
    let only = |fits: &dyn Fn(usize) -> bool| {
        <[usize; 1]>::try_from(Vec::from_iter((0..graph.nodes.len()).filter(|&node| fits(node)))).ok()
    };
    let is_named =
        |node| [graph.id(node), &NodeLabel::of(graph, node).text].iter().any(|name| name.eq_ignore_ascii_case("start"));
    if let Some([node]) = only(&|node| is_source[node] && is_named(node)) {
        return Some(node);
    }
    // The package `transitions` colours the state that its machine is in.
    let current = only(&|node| graph.nodes[node].0.text("fillcolor") == "darksalmon")
        .map(|node| (node, "it is drawn as the current state"));
    let ([node], why) =
        current.or_else(|| Some((only(&|node| is_source[node])?, "it is the only state that no edge enters")))?;
    let warning = Diagnostic::warning(format!("`{}` is taken for the start, since {why}", graph.id(node)));
    reader.report::<()>(warning.at(graph.nodes[node].1.clone()).with_help("`--start NODE` names another"));
    Some(node)
}
