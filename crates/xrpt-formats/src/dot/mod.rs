//! Graphviz DOT, as automata-learning tools write it, to a native document.

mod labels;
mod lexer;
mod machine;
mod parser;

use xrpt_source::{Data, Diagnostic, Node, Reader, Source};

use self::machine::Step;
use self::parser::{Attributes, Edge, Graph};
use crate::builder::{self, UniqueNames, table, tally, text};

pub(crate) fn import(source: &Source, start: Option<&str>, reader: &mut Reader) -> Option<Node> {
    let graph = parser::parse(source).map_or_else(|error| reader.report(error), Some)?;
    let is_marker = start_markers(&graph);
    let (start_edges, edges): (Vec<_>, Vec<_>) = graph.edges.iter().partition(|edge| is_marker[edge.from]);
    if edges.is_empty() {
        return reader.report(Diagnostic::error(format!("{} has no edges between states", source.name())));
    }
    let initial = initial(source, &graph, &start_edges, start, reader);
    let (steps, initial) = (machine::steps(&graph, edges.into_iter(), reader)?, initial?);
    if !steps.iter().any(|step| step.from == initial) {
        return reader.error(&graph.nodes[initial].1, "no edge leaves the start state");
    }

    let mut names = UniqueNames::default();
    let location = |id: &String| names.claim(if id.trim().is_empty() { "unnamed" } else { id.trim() });
    let locations: Vec<_> = graph.nodes.keys().map(location).collect();
    let file = &source.span(0..0);
    // Tools call nearly every graph `g`.
    let name = graph.name.filter(|name| name.chars().count() > 1).unwrap_or_else(|| builder::file_stem(source));
    let outputs = steps.iter().filter_map(|step| Some((output(step)?, &step.span)));
    Some(table(
        file,
        [
            ("name", text(file, name)),
            ("initial", text(&graph.nodes[initial].1, &locations[initial])),
            ("inputs", builder::labels(file, steps.iter().map(|step| (step.input.as_str(), &step.span)))),
            ("outputs", builder::labels(file, outputs)),
            ("transitions", table(file, transitions(&steps, &locations))),
        ],
    ))
}

/// Per node, whether it only holds the tail of the start arrow:
/// it is `__start0` or its like, or is drawn without an outline and has only unlabelled edges that leave it.
fn start_markers(graph: &Graph) -> Vec<bool> {
    let mut is_state = vec![false; graph.nodes.len()];
    for edge in &graph.edges {
        is_state[edge.to] = true;
        is_state[edge.from] |= edge.label.as_ref().is_some_and(|label| !label.text.trim().is_empty());
    }
    let is_marker = |((id, (attributes, _)), is_state): ((&String, &(Attributes, _)), bool)| {
        let shape = attributes.shape.as_ref().map_or("", |shape| &shape.text);
        id.starts_with("__start") || (!is_state && matches!(shape, "none" | "point" | "plain" | "plaintext"))
    };
    graph.nodes.iter().zip(is_state).map(is_marker).collect()
}

fn output(step: &Step) -> Option<&str> {
    step.output.as_deref().map(str::trim).filter(|output| !output.is_empty())
}

fn initial(
    source: &Source,
    graph: &Graph,
    marked: &[&Edge],
    start: Option<&str>,
    reader: &mut Reader,
) -> Option<usize> {
    match (start, marked) {
        (Some(id), _) => graph.nodes.get_index_of(id).or_else(|| {
            let unknown = Diagnostic::error(format!("--start: no node has the id `{id}`"));
            reader.report(unknown.suggesting(id, graph.nodes.keys().map(String::as_str)))
        }),
        (None, []) => reader.report(
            Diagnostic::error(format!("{} has no start state", source.name()))
                .with_help("name one with `--start NODE`, or add an edge `__start0 -> NODE`"),
        ),
        (None, [first, others @ ..]) => match others.iter().find(|edge| edge.to != first.to) {
            Some(second) => reader.report(
                Diagnostic::error("this is a second start state")
                    .at(second.span.clone())
                    .with_help("choose one with `--start NODE`"),
            ),
            None => Some(first.to),
        },
    }
}

/// Named `state:input`, or `state:input/output` where an input has several outcomes.
fn transitions(steps: &[Step], locations: &[String]) -> Vec<(String, Node)> {
    let outcomes = tally(steps.iter().map(|step| (step.from, &step.input)));
    let mut names = UniqueNames::default();
    let transition = |step: &Step| {
        let mut name = format!("{}:{}", locations[step.from], step.input);
        if outcomes[&(step.from, &step.input)] > 1 {
            name += &format!("/{}", output(step).unwrap_or_default());
        }
        let span = &step.span;
        let mut fields = vec![
            ("from", text(span, &locations[step.from])),
            ("to", text(span, &locations[step.to])),
            ("input", text(span, &step.input)),
        ];
        fields.extend(output(step).map(|output| ("output", text(span, output))));
        fields.extend(step.probability.filter(|&p| p != 1.0).map(|p| ("weight", builder::node(span, Data::Float(p)))));
        (names.claim(&name), table(span, fields))
    };
    steps.iter().map(transition).collect()
}
