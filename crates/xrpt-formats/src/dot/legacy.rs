//! DOT as xrpt 0.1 read it, for `--dot-legacy`, and to tell users when a file now means something else.

use xrpt_source::{Diagnostic, Reader, Source};

use super::html::rows;
use super::labels::{Exchange, probability};
use super::lexer::{Kind, Token};
use super::parser::{Edge, Graph};
use super::steps::{self, Machine, Step};
use super::structure;

pub(super) fn machine(source: &Source, graph: &Graph, start: Option<&str>, reader: &mut Reader) -> Option<Machine> {
    let mut is_state = vec![false; graph.nodes.len()];
    for edge in &graph.edges {
        is_state[edge.to] = true;
        is_state[edge.from] |= !edge.attributes.text("label").trim().is_empty();
    }
    let is_marker = |node: usize| {
        let has_no_outline = matches!(graph.nodes[node].0.text("shape"), "none" | "point" | "plain" | "plaintext");
        graph.id(node).starts_with("__start") || (!is_state[node] && has_no_outline)
    };
    let (marked, edges): (Vec<_>, Vec<_>) = graph.edges.iter().cloned().partition(|edge| is_marker(edge.from));
    let initial = structure::start(source, graph, &marked, start, |_| None, reader)?;
    let mut steps = steps::of_edges(graph, &edges, exchanges, reader)?;
    if steps.iter().any(|step| step.output.is_some()) {
        outputs_from_edges(&mut steps, reader)?;
    } else {
        outputs_from_nodes(graph, &mut steps, reader)?;
    }
    if let Some(step) = steps.iter().find(|step| step.output.is_none()) {
        return reader.report(Diagnostic::error("with --dot-legacy, this edge needs an output").at(step.span.clone()));
    }
    Some(Machine { initial, steps: steps::distinct(steps, reader) })
}

fn exchanges(edge: &Edge) -> Vec<Exchange> {
    let Some(label) = edge.attributes.get("label") else { return Vec::new() };
    let split = |text: &str| match text.split_once('/') {
        Some((input, output)) => (input.trim().into(), Some(output.trim().into())),
        None => (text.trim().into(), None),
    };
    if label.kind != Kind::Html {
        return vec![split(&label.text)];
    }
    let mut all = Vec::new();
    for lines in rows(&label.text) {
        match lines.as_slice() {
            _ if lines.len() == 1 || lines.iter().all(|line| line.contains('/')) => {
                all.extend(lines.iter().map(|line| split(line)))
            }
            [inputs, output] => {
                all.extend(inputs.split('|').map(|input| (input.trim().into(), Some(output.trim().into()))))
            }
            _ => return Vec::new(),
        }
    }
    all
}

fn outputs_from_edges(steps: &mut [Step], reader: &mut Reader) -> Option<()> {
    let outputs = || steps.iter().map(|step| step.output.as_deref().unwrap_or_default());
    let has_point = |output: &str| output.rsplit(':').next().is_some_and(|number| number.contains('.'));
    if outputs().all(|output| probability(output).is_some()) && outputs().any(has_point) {
        steps::take_probabilities(steps, |step| step.output.get_or_insert_default(), reader)?;
    }
    Some(())
}

fn outputs_from_nodes(graph: &Graph, steps: &mut [Step], reader: &mut Reader) -> Option<()> {
    let label = |node: usize| graph.nodes[node].0.get("label");
    let moore = |step: &Step| moore_output(label(step.to)?);
    let has_fraction = steps.iter().any(|step| probability(&step.input).is_some_and(|(_, p)| p.fract() != 0.0));
    let all_numbered = steps.iter().all(|step| probability(&step.input).is_some());
    if has_fraction || (all_numbered && steps.iter().any(|step| moore(step).is_none())) {
        for step in steps.iter_mut() {
            let own = label(step.to).filter(|label| label.text != "\\N");
            step.output = Some(own.map_or_else(|| graph.id(step.to).into(), plain_text));
        }
        steps::take_probabilities(steps, |step| &mut step.input, reader)?;
    } else if steps.iter().any(|step| moore(step).is_some()) {
        steps.iter_mut().for_each(|step| step.output = moore(step));
    } else if (0..graph.nodes.len()).any(|node| steps::accepts(graph, node)) {
        steps.iter_mut().for_each(|step| step.output = Some(steps::verdict(graph, step.to)));
    }
    Some(())
}

fn plain_text(label: &Token) -> String {
    if label.kind == Kind::Html { rows(&label.text).concat().join(" ").trim().into() } else { label.text.trim().into() }
}

fn moore_output(label: &Token) -> Option<String> {
    let text = plain_text(label);
    let fields = text.strip_prefix('{').and_then(|inner| inner.strip_suffix('}')).unwrap_or(&text);
    let Some((bar, _)) = fields.match_indices('|').find(|(at, _)| !fields[..*at].ends_with('\\')) else {
        return text.split_once('/').map(|(_, output)| output.trim().into());
    };
    let unescape = |text: String, c: char| text.replace(&format!("\\{c}"), c.encode_utf8(&mut [0; 4]));
    Some("|{}<> ".chars().fold(fields[bar + 1..].trim().into(), unescape))
}
