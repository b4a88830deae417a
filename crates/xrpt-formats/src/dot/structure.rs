//! Tells the edges that are steps from those that only point at a start, and finds the start.

use std::collections::HashMap;

use xrpt_source::{Diagnostic, Reader, Source};

use super::labels::{self, NodeLabel};
use super::parser::{Edge, Graph};
use crate::limits;

/// The edges that mark a start, and the others.
pub(super) fn edges(graph: &Graph) -> (Vec<Edge>, Vec<Edge>) {
    let is_bare = |edge: &Edge| labels::of_edge(edge).is_none();
    let count = graph.nodes.len();
    let (mut entered, mut leaving) = (vec![false; count], vec![Vec::new(); count]);
    for edge in &graph.edges {
        entered[edge.to] = true;
        leaving[edge.from].extend(edge.attributes.get("ltail").is_none().then_some(edge));
    }
    let is_marker = |node: usize| {
        graph.id(node).starts_with("__start")
            || (!entered[node] && !leaving[node].is_empty() && leaving[node].iter().all(|edge| is_bare(edge)))
    };
    // The dot inside a composite state stands for the state that it points at.
    let inner_start = |node: usize| match leaving[node].as_slice() {
        [only] if entered[node] && is_bare(only) && graph.nodes[node].0.text("shape") == "point" => {
            Some((node, only.to))
        }
        _ => None,
    };
    let inner_starts: HashMap<_, _> = (0..count).filter_map(inner_start).collect();
    let resolved = |node| {
        std::iter::successors(Some(node), |node| inner_starts.get(node).copied())
            .take(limits::NESTING)
            .last()
            .unwrap_or(node)
    };

    let (mut starts, mut steps) = (Vec::new(), Vec::new());
    for edge in &graph.edges {
        let own = Edge { to: resolved(edge.to), ..edge.clone() };
        let cluster = edge.attributes.get("ltail").and_then(|name| graph.members(&name.text));
        if let Some(members) = cluster.filter(|_| !is_bare(edge)) {
            let states = members.iter().filter(|&&node| !inner_starts.contains_key(&node) && !is_marker(node));
            steps.extend(
                states
                    .take((limits::TRANSITIONS + 1).saturating_sub(steps.len()))
                    .map(|&from| Edge { from, ..own.clone() }),
            );
        } else if is_marker(edge.from) {
            starts.push(own);
        } else if !inner_starts.contains_key(&edge.from)
            && (!is_bare(edge) || !edge.attributes.text("style").contains("invis"))
        {
            steps.push(own);
        }
    }
    // An edge that is not drawn only steers the layout, unless it is the only one to mark a start.
    if starts.iter().any(|edge| !edge.attributes.text("style").contains("invis")) {
        starts.retain(|edge| !edge.attributes.text("style").contains("invis"));
    }
    (starts, steps)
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
