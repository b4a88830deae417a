//! Works out which kind of machine a graph shows, and gives each edge its input, output and probability.

use std::rc::Rc;

use indexmap::IndexMap;
use indexmap::map::Entry;
use xrpt_source::{Diagnostic, Reader, Span};

use super::labels;
use super::lexer::{Kind, Token};
use super::parser::{Edge, Graph};
use crate::limits;

/// Learning tools round the probabilities that they print.
const ROUNDING: f64 = 0.02;

pub(super) struct Step {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) input: String,
    /// `None` while unknown, and empty for silence.
    pub(super) output: Option<String>,
    pub(super) probability: Option<f64>,
    pub(super) span: Span,
}

pub(super) fn steps<'a>(
    graph: &Graph,
    edges: impl Iterator<Item = &'a Edge>,
    reader: &mut Reader,
) -> Option<Vec<Step>> {
    let (mut steps, mut bytes) = (Vec::new(), 0);
    for edge in edges {
        // One label can serve any number of edges and inputs, so a small file could fill the memory.
        let length = |label: &Option<Rc<Token>>| label.as_ref().map_or(0, |label| label.text.len());
        let ids: usize =
            [edge.from, edge.to].iter().filter_map(|&node| graph.nodes.get_index(node)).map(|(id, _)| id.len()).sum();
        let is_html = |label: &&Token| label.kind == Kind::Html;
        let inputs =
            1 + edge.label.as_deref().filter(is_html).map_or(0, |label| label.text.matches(['|', '>']).count());
        bytes += inputs * (ids + length(&edge.label) + length(&graph.nodes[edge.to].0.label));
        if bytes > limits::DOT_LABEL_BYTES {
            let message = format!(
                "written out per transition, the labels pass the limit of {} MiB",
                limits::DOT_LABEL_BYTES >> 20
            );
            return reader.error(&edge.span, message);
        }
        match edge.label.as_deref().map_or(Ok(Vec::new()), labels::exchanges) {
            Err(problem) => drop(reader.error::<()>(&edge.span, problem)),
            Ok(all) if all.is_empty() || all.iter().any(|(input, _)| input.is_empty()) => {
                let error = Diagnostic::error("this edge has no input").at(edge.span.clone());
                reader.report::<()>(error.with_help("give it a label such as \"input/output\""));
            }
            Ok(all) => steps.extend(all.into_iter().map(|(input, output)| Step {
                from: edge.from,
                to: edge.to,
                input,
                output,
                probability: None,
                span: edge.span.clone(),
            })),
        }
        if steps.len() > limits::TRANSITIONS {
            let message = format!("there are more transitions than the limit of {}", limits::TRANSITIONS);
            return reader.error(&edge.span, message);
        }
    }
    if reader.has_errors() {
        return None;
    }
    if steps.iter().any(|step| step.output.is_some()) {
        mealy(&mut steps, reader)?;
    } else {
        outputs_from_nodes(graph, &mut steps, reader)?;
    }
    Some(distinct(steps, reader))
}

fn mealy(steps: &mut [Step], reader: &mut Reader) -> Option<()> {
    if let Some(step) = steps.iter().find(|step| step.output.is_none()) {
        let error = Diagnostic::error("this edge has no output, though others have one").at(step.span.clone());
        return reader.report(error.with_help("write \"input/output\", or \"input/\" if the SUT stays silent"));
    }
    let stacked = |output: &str| {
        ["\\n", "\n"].iter().filter_map(|end| output.split_once(end)).any(|(_, rest)| rest.contains('/'))
    };
    if let Some(step) = steps.iter().find(|step| step.output.as_deref().is_some_and(stacked)) {
        let warning = Diagnostic::warning("everything after the first slash is one output, line breaks included");
        reader.report::<()>(
            warning.at(step.span.clone()).with_help("if each line is a transition, give each its own edge"),
        );
    }
    // An output may end in `:1` by chance, so a stochastic Mealy machine has to show a decimal point.
    let split: Option<Vec<_>> = steps.iter().map(|step| labels::probability(step.output.as_deref()?)).collect();
    let split: Vec<_> = split.into_iter().flatten().map(|(output, p)| (output.to_owned(), p)).collect();
    let has_fraction =
        steps.iter().filter_map(|step| step.output.as_deref()?.rsplit_once(':')).any(|(_, p)| p.contains('.'));
    if !split.is_empty() && has_fraction {
        for (step, (output, probability)) in steps.iter_mut().zip(split) {
            (step.output, step.probability) = (Some(output), Some(probability));
        }
        check_sums(steps, reader);
    }
    Some(())
}

/// MDPs, Moore machines and acceptors.
fn outputs_from_nodes(graph: &Graph, steps: &mut [Step], reader: &mut Reader) -> Option<()> {
    let attributes = |node: usize| &graph.nodes[node].0;
    let accepts = |node| attributes(node).shape.as_ref().is_some_and(|shape| shape.text == "doublecircle");
    let moore: Vec<_> = (0..graph.nodes.len()).map(|n| labels::moore_output(attributes(n).label.as_ref()?)).collect();
    let has_probability = |step: &Step| labels::probability(&step.input).is_some();
    let has_fraction = |step: &Step| labels::probability(&step.input).is_some_and(|(_, p)| p.fract() != 0.0);
    let all_moore = steps.iter().all(|step| moore[step.to].is_some());

    if steps.iter().any(has_fraction) || (steps.iter().all(has_probability) && !all_moore) {
        for step in steps.iter_mut() {
            let Some((input, probability)) = labels::probability(&step.input).filter(|(input, _)| !input.is_empty())
            else {
                let error = Diagnostic::error("this edge needs an input and a probability, as the others have");
                return reader
                    .report(error.at(step.span.clone()).with_help("write \"input:0.8\", with a number from 0 to 1"));
            };
            (step.input, step.probability) = (input.into(), Some(probability));
            // `\N`, Graphviz's default label, stands for the id.
            let label = attributes(step.to).label.as_deref().filter(|label| label.text != "\\N");
            step.output = label.map(labels::plain_text).or_else(|| Some(graph.nodes.get_index(step.to)?.0.clone()));
        }
        check_sums(steps, reader);
    } else if steps.iter().any(|step| moore[step.to].is_some()) {
        for step in steps {
            let Some(output) = &moore[step.to] else {
                let error = Diagnostic::error("this state has no output, though others have one");
                return reader.report(error.at(graph.nodes[step.to].1.clone()).with_help("label it \"name|output\""));
            };
            step.output = Some(output.clone());
        }
    } else if let Some(node) = (0..graph.nodes.len()).find(|&node| accepts(node)) {
        steps.iter_mut().for_each(|step| step.output = Some(if accepts(step.to) { "accept" } else { "reject" }.into()));
        let message =
            "the graph is read as an acceptor: a step answers `accept` if it ends in a double circle, or else `reject`";
        reader.report::<()>(Diagnostic::warning(message).at(graph.nodes[node].1.clone()));
    } else {
        let error = Diagnostic::error("the graph has no outputs to test for").at(steps.first()?.span.clone());
        return reader.report(error.with_help(
            "label edges \"input/output\" (Mealy) or \"input:0.8\" (MDP), or label nodes \"name|output\" (Moore)",
        ));
    }
    Some(())
}

fn check_sums(steps: &[Step], reader: &mut Reader) {
    let mut sums = IndexMap::new();
    for step in steps {
        sums.entry((step.from, &step.input)).or_insert((0.0, &step.span)).0 += step.probability.unwrap_or(0.0);
    }
    for ((_, input), (sum, span)) in sums.into_iter().filter(|(_, (sum, _))| (sum - 1.0).abs() > ROUNDING) {
        let message = format!("the probabilities of `{input}` in this state add up to {sum:.3}, and are scaled to 1");
        reader.report::<()>(Diagnostic::warning(message).at(span.clone()));
    }
}

/// Without the steps that no test could observe, or tell from an earlier one.
fn distinct(steps: Vec<Step>, reader: &mut Reader) -> Vec<Step> {
    let mut kept = IndexMap::new();
    for step in steps {
        let mut warn = |message| reader.report::<()>(Diagnostic::warning(message).at(step.span.clone()));
        match kept.entry((step.from, step.to, step.input.clone(), step.output.clone())) {
            _ if step.probability == Some(0.0) => drop(warn("this edge has probability 0, and is left out")),
            Entry::Vacant(entry) => drop(entry.insert(step)),
            Entry::Occupied(mut entry) => {
                warn("this edge repeats an earlier one; the two are one transition");
                let earlier: &mut Step = entry.get_mut();
                earlier.probability = earlier.probability.zip(step.probability).map(|(a, b)| a + b);
            }
        }
    }
    kept.into_values().collect()
}
