//! Graphviz DOT, as people and tools write it, to a native document.

mod html;
mod kinds;
mod labels;
mod legacy;
mod lexer;
mod parser;
mod steps;
mod structure;

pub use kinds::DotKind;
use xrpt_source::{Data, Diagnostic, Node, Reader, Source};

use self::parser::Graph;
use self::steps::{Machine, Step};
use crate::Reading;
use crate::builder::{self, UniqueNames, table, tally, text};

pub(crate) fn import(source: &Source, reading: &Reading, reader: &mut Reader) -> Option<Node> {
    let (graph, machine) = read(source, reading, reader)?;
    if !reading.dot_legacy && reading.dot_kind.is_none() {
        warn_of_change(source, reading, &graph, &machine, reader);
    }
    let Machine { initial, steps } = machine;
    if !steps.iter().any(|step| step.from == initial) {
        return reader.error(&graph.nodes[initial].1, "no edge leaves the start state");
    }

    let mut names = UniqueNames::default();
    let location = |id: &String| names.claim(if id.trim().is_empty() { "unnamed" } else { id.trim() });
    let locations: Vec<_> = graph.nodes.keys().map(location).collect();
    let file = &source.span(0..0);
    // Tools call nearly every graph `g`.
    let name = graph.name.filter(|name| name.chars().count() > 1).unwrap_or_else(|| builder::file_stem(source));
    let outputs = steps.iter().filter_map(|step| Some((step.reply()?, &step.span)));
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

fn read(source: &Source, reading: &Reading, reader: &mut Reader) -> Option<(Graph, Machine)> {
    let graph = parser::parse(source, reading.dot_legacy).map_or_else(|error| reader.report(error), Some)?;
    let start = reading.start.as_deref();
    if reading.dot_legacy {
        let machine = legacy::machine(source, &graph, start, reader)?;
        return Some((graph, machine));
    }
    let (marked, edges) = structure::edges(&graph, reader)?;
    if edges.is_empty() {
        let error = Diagnostic::error(format!("{} has no edges between states that have an input", source.name()));
        return reader.report(error.with_help("give each edge a label such as \"input/output\""));
    }
    let steps = kinds::steps(&graph, &edges, reading.dot_kind, reader);
    let initial = structure::start(
        source,
        &graph,
        &marked,
        start,
        |reader| structure::likely_start(&graph, &edges, reader),
        reader,
    );
    let machine = Machine { initial: initial?, steps: steps::distinct(steps?, reader) };
    Some((graph, machine))
}

fn warn_of_change(source: &Source, reading: &Reading, graph: &Graph, machine: &Machine, reader: &mut Reader) {
    let Some((_, old)) = read(source, &Reading { dot_legacy: true, ..reading.clone() }, &mut Reader::default()) else {
        return;
    };
    let same = machine.steps.iter().zip(&old.steps).take_while(|(new, old)| new.is_like(old)).count();
    let Some(place) = machine.steps.get(same).or(old.steps.get(same)) else { return };
    let [now, then] = [machine, &old].map(|machine| match machine.steps.get(same) {
        Some(step) => {
            let reply = step.reply().map_or("no output".into(), |output| format!("the output `{output}`"));
            format!("the input `{}` and {reply}, from `{}` to `{}`", step.input, graph.id(step.from), graph.id(step.to))
        }
        None => "no further transition".into(),
    });
    let warning =
        Diagnostic::warning(format!("xrpt 0.1 read this file differently: here it had {then}, and now there is {now}"));
    reader.report::<()>(warning.at(place.span.clone()).with_help("`--dot-legacy` gives the old reading"));
}

/// Named `state:input`, or `state:input/output` where an input has several outcomes.
fn transitions(steps: &[Step], locations: &[String]) -> Vec<(String, Node)> {
    let outcomes = tally(steps.iter().map(|step| (step.from, &step.input)));
    let mut names = UniqueNames::default();
    let transition = |step: &Step| {
        let mut name = format!("{}:{}", locations[step.from], step.input);
        if outcomes[&(step.from, &step.input)] > 1 {
            name += &format!("/{}", step.reply().unwrap_or_default());
        }
        let span = &step.span;
        let mut fields = vec![
            ("from", text(span, &locations[step.from])),
            ("to", text(span, &locations[step.to])),
            ("input", text(span, &step.input)),
        ];
        fields.extend(step.reply().map(|output| ("output", text(span, output))));
        fields.extend(step.probability.filter(|&p| p != 1.0).map(|p| ("weight", builder::node(span, Data::Float(p)))));
        (names.claim(&name), table(span, fields))
    };
    steps.iter().map(transition).collect()
}
