//! The steps of a machine, whichever kind it is.

use indexmap::IndexMap;
use indexmap::map::Entry;
use xrpt_source::{Diagnostic, Reader, Span};

use super::labels::{self, Exchange};
use super::parser::{Edge, Graph};
use crate::limits;

/// Learning tools round the probabilities that they print.
const ROUNDING: f64 = 0.02;

pub(super) struct Machine {
    pub(super) initial: usize,
    pub(super) steps: Vec<Step>,
}

pub(super) struct Step {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) input: String,
    /// `None` or empty for silence.
    pub(super) output: Option<String>,
    pub(super) probability: Option<f64>,
    pub(super) span: Span,
}

impl Step {
    pub(super) fn reply(&self) -> Option<&str> {
        self.output.as_deref().map(str::trim).filter(|output| !output.is_empty())
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        let facts = |step: &Self| (step.from, step.to, step.probability);
        facts(self) == facts(other) && self.input == other.input && self.reply() == other.reply()
    }
}

/// A step for each exchange that `read` finds on an edge.
pub(super) fn of_edges(
    graph: &Graph,
    edges: &[Edge],
    read: impl Fn(&Edge) -> Vec<Exchange>,
    reader: &mut Reader,
) -> Option<Vec<Step>> {
    let (mut steps, mut bytes) = (Vec::new(), 0);
    for edge in edges {
        // One label can serve any number of edges and inputs, so a small file could fill the memory.
        let label = labels::of_edge(edge).map_or("", |label| &label.text);
        let texts = [graph.id(edge.from), graph.id(edge.to), label, graph.nodes[edge.to].0.text("label")];
        bytes += (1 + label.matches(['|', '>', '\\', '\n']).count()) * texts.map(str::len).iter().sum::<usize>();
        if bytes > limits::DOT_LABEL_BYTES {
            let message = format!(
                "written out per transition, the labels pass the limit of {} MiB",
                limits::DOT_LABEL_BYTES >> 20
            );
            return reader.error(&edge.span, message);
        }
        let exchanges = read(edge);
        if exchanges.is_empty() || exchanges.iter().any(|(input, _)| input.is_empty()) {
            let error = Diagnostic::error("this edge has no input").at(edge.span.clone());
            reader.report::<()>(error.with_help("give it a label such as \"input/output\""));
        }
        let step = |(input, output)| Step {
            from: edge.from,
            to: edge.to,
            input,
            output,
            probability: None,
            span: edge.span.clone(),
        };
        steps.extend(exchanges.into_iter().map(step));
        if steps.len() > limits::TRANSITIONS {
            let message = format!("there are more transitions than the limit of {}", limits::TRANSITIONS);
            return reader.error(&edge.span, message);
        }
    }
    (!reader.has_errors()).then_some(steps)
}

/// Moves the probability from the end of each step's `part` to its place.
pub(super) fn take_probabilities(
    steps: &mut [Step],
    part: fn(&mut Step) -> &mut String,
    reader: &mut Reader,
) -> Option<()> {
    for step in steps.iter_mut() {
        let text = std::mem::take(part(step));
        if let Some((rest, probability)) = labels::probability(&text) {
            (*part(step), step.probability) = (rest.into(), Some(probability));
        }
        if step.probability.is_none() || step.input.is_empty() {
            let error = Diagnostic::error("this edge needs an input and a probability").at(step.span.clone());
            return reader.report(
                error.with_help("end its label in \":0.8\", with a number from 0 to 1, or name another --dot-kind"),
            );
        }
    }
    let mut sums = IndexMap::new();
    for step in steps.iter() {
        sums.entry((step.from, &step.input)).or_insert((0.0, &step.span)).0 += step.probability.unwrap_or(0.0);
    }
    for ((_, input), (sum, span)) in sums.into_iter().filter(|(_, (sum, _))| (sum - 1.0).abs() > ROUNDING) {
        let message = format!("the probabilities of `{input}` in this state add up to {sum:.3}, and are scaled to 1");
        reader.report::<()>(Diagnostic::warning(message).at(span.clone()));
    }
    Some(())
}

pub(super) fn accepts(graph: &Graph, node: usize) -> bool {
    graph.nodes[node].0.text("shape") == "doublecircle"
}

pub(super) fn verdict(graph: &Graph, node: usize) -> String {
    if accepts(graph, node) { "accept" } else { "reject" }.into()
}

/// Without the steps that no test could observe, or tell from an earlier one.
pub(super) fn distinct(steps: Vec<Step>, reader: &mut Reader) -> Vec<Step> {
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
