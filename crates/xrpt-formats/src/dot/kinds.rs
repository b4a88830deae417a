//! Works out which kind of machine a graph shows, and gives each edge its input, output and probability.

use std::collections::{HashMap, HashSet};

use xrpt_source::{Diagnostic, Reader};

use super::labels::{self, NodeLabel};
use super::parser::{Edge, Graph};
use super::steps::{self, Step};
use crate::builder::tally;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DotKind {
    Mealy,
    Stochastic,
    Moore,
    Mdp,
    Acceptor,
    Events,
}

impl DotKind {
    pub const ALL: [Self; 6] = [Self::Mealy, Self::Stochastic, Self::Moore, Self::Mdp, Self::Acceptor, Self::Events];

    pub fn name(self) -> &'static str {
        match self {
            Self::Mealy => "mealy",
            Self::Stochastic => "stochastic",
            Self::Moore => "moore",
            Self::Mdp => "mdp",
            Self::Acceptor => "acceptor",
            Self::Events => "events",
        }
    }

    fn described(self) -> &'static str {
        match self {
            Self::Mealy => "a Mealy machine: a step answers with all that follows the slash in its label",
            Self::Stochastic => "a stochastic Mealy machine: each label ends in a probability",
            Self::Moore => "a Moore machine: a step answers with the output in its target's label",
            Self::Mdp => "an MDP: each label ends in a probability, and a step answers with its target's label",
            Self::Acceptor => "an acceptor: a step answers `accept` if it ends in a double circle, or else `reject`",
            Self::Events => "events: each label is an input, and the SUT stays silent",
        }
    }
}

pub(super) fn steps(graph: &Graph, edges: &[Edge], kind: Option<DotKind>, reader: &mut Reader) -> Option<Vec<Step>> {
    let nodes: Vec<_> = (0..graph.nodes.len()).map(|node| NodeLabel::of(graph, node)).collect();
    let whole = steps::of_edges(graph, edges, |edge| labels::exchanges(graph, edge, false), reader)?;
    let split = steps::of_edges(graph, edges, |edge| labels::exchanges(graph, edge, true), &mut Reader::default());
    let kind = kind.unwrap_or_else(|| {
        let (likeliest, other) =
            Evidence { graph, nodes: &nodes, whole: &whole, split: split.as_deref().unwrap_or_default() }.kinds();
        if let Some(other) = other {
            let warning = Diagnostic::warning(format!("the graph is read as {}", likeliest.described()));
            let help = format!("`--dot-kind {}` reads it as {}", other.name(), other.described());
            reader.report::<()>(warning.at(edges[0].span.clone()).with_help(help));
        }
        likeliest
    });
    let mut steps = match kind {
        DotKind::Mealy | DotKind::Stochastic => {
            split.or_else(|| steps::of_edges(graph, edges, |edge| labels::exchanges(graph, edge, true), reader))?
        }
        _ => whole,
    };
    let is_structured = steps.iter().any(|step| nodes[step.to].second_field.is_some())
        || steps.iter().all(|step| nodes[step.to].after_slash.is_some());
    for step in &mut steps {
        let NodeLabel { text, second_field, after_slash } = &nodes[step.to];
        match kind {
            DotKind::Moore if is_structured => step.output = second_field.clone().or_else(|| after_slash.clone()),
            DotKind::Moore | DotKind::Mdp => step.output = Some(text.clone()),
            DotKind::Acceptor => step.output = Some(steps::verdict(graph, step.to)),
            DotKind::Mealy | DotKind::Stochastic | DotKind::Events => {}
        }
    }
    match kind {
        DotKind::Stochastic => {
            steps::take_probabilities(&mut steps, |step| step.output.get_or_insert_default(), reader)?
        }
        DotKind::Mdp => steps::take_probabilities(&mut steps, |step| &mut step.input, reader)?,
        _ => {}
    }
    drop_guards(&mut steps, reader);
    if is_from_statemachine_2(graph) {
        let events = |step: &Step| {
            Vec::from_iter(step.input.split(' ').map(|event| Step {
                input: event.into(),
                output: step.output.clone(),
                span: step.span.clone(),
                ..*step
            }))
        };
        steps = steps
            .into_iter()
            .flat_map(|step| if step.input.contains('[') { vec![step] } else { events(&step) })
            .collect();
    }
    if let Some(step) = steps.iter().find(|step| step.input == "Other") {
        let warning = Diagnostic::warning("`Other` is sent as an input like any other").at(step.span.clone());
        reader.report::<()>(
            warning.with_help("if it stands for all the remaining inputs, list them as `a | b / output`"),
        );
    }
    Some(steps)
}

/// Version 2 of the package `python-statemachine` puts spaces between the events of one edge.
fn is_from_statemachine_2(graph: &Graph) -> bool {
    graph.name.as_deref() == Some("list")
        && graph.nodes.get("i").is_some_and(|(node, _)| node.text("fillcolor") == "black")
}

/// A guard stays part of the input only where nothing else would tell two edges apart.
fn drop_guards(steps: &mut [Step], reader: &mut Reader) {
    let event = |step: &Step| labels::guard(&step.input).map_or(step.input.as_str(), |(event, _)| event).to_owned();
    let mut targets = HashMap::<_, HashSet<_>>::new();
    for step in steps.iter() {
        targets.entry((step.from, event(step), step.output.clone())).or_default().insert(step.to);
    }
    let mut warned = [false; 2];
    for step in steps {
        let Some((_, guard)) = labels::guard(&step.input) else { continue };
        let stays = targets[&(step.from, event(step), step.output.clone())].len() > 1;
        // The package `transitions` marks a transition that stays in its state like this.
        if guard != "internal" && !warned[usize::from(stays)] {
            warned[usize::from(stays)] = true;
            let outcome = match stays {
                true => {
                    format!("the input is `{}` as a whole, since no output tells this edge from another", step.input)
                }
                false => format!("the input is `{}`, and this edge counts as always enabled", event(step)),
            };
            let warning = Diagnostic::warning(format!("guards are not read: {outcome}")).at(step.span.clone());
            reader.report::<()>(warning.with_help("to test guards, `convert` the model and add them there"));
        }
        if !stays {
            step.input = event(step);
        }
    }
}

struct Evidence<'a> {
    graph: &'a Graph,
    nodes: &'a [NodeLabel],
    /// The steps with their labels whole, and split at the slash. The latter are none if some input would be empty.
    whole: &'a [Step],
    split: &'a [Step],
}

impl Evidence<'_> {
    /// The likeliest kind, and another if that would fit too.
    fn kinds(&self) -> (DotKind, Option<DotKind>) {
        let by_nodes = self.without_slashes();
        if self.split.iter().all(|step| step.output.is_none()) {
            return by_nodes;
        }
        let texts = || self.whole.iter().map(|step| step.input.as_str());
        let is_path = |text: &str| !text.contains('/') || (text.contains(" /") && !text.contains(" / "));
        let all_records = self.whole.iter().all(|step| self.nodes[step.to].second_field.is_some());
        let nodes_say_more = by_nodes.0 != DotKind::Events && (by_nodes.0 != DotKind::Moore || by_nodes.1.is_none());
        if (nodes_say_more && texts().all(is_path)) || (all_records && !texts().all(|text| text.contains(" / "))) {
            return (by_nodes.0, Some(DotKind::Mealy));
        }
        let outputs = || self.split.iter().map(|step| step.output.as_deref().unwrap_or_default());
        // An output may end in `:1` by chance, so a stochastic Mealy machine has to show a decimal point.
        if outputs().all(|output| labels::probability(output).is_some())
            && outputs().any(|output| output.rsplit(':').next().is_some_and(|p| p.contains('.')))
        {
            let has_choices =
                tally(self.split.iter().map(|step| (step.from, &step.input))).values().any(|&count| count > 1);
            return if has_choices { (DotKind::Stochastic, None) } else { (DotKind::Mealy, Some(DotKind::Stochastic)) };
        }
        let other = if all_records { Some(DotKind::Moore) } else { texts().all(is_path).then_some(DotKind::Events) };
        (DotKind::Mealy, other)
    }

    /// As [`Self::kinds`], if no slash separates an output.
    fn without_slashes(&self) -> (DotKind, Option<DotKind>) {
        let targets = || self.whole.iter().map(|step| &self.nodes[step.to]);
        let numbers: Option<Vec<_>> = self.whole.iter().map(|step| Some(labels::numbered(&step.input)?.1)).collect();
        let numbers = numbers.unwrap_or_default();
        if numbers.iter().any(|number| (f64::MIN_POSITIVE..1.0).contains(number)) {
            return (DotKind::Mdp, None);
        }
        let has_output = |label: &NodeLabel| label.second_field.is_some() || label.after_slash.is_some();
        if targets().all(has_output) {
            return (DotKind::Moore, None);
        }
        if targets().any(|label| label.second_field.is_some()) {
            return (DotKind::Moore, Some(DotKind::Events));
        }
        if (0..self.nodes.len()).any(|node| steps::accepts(self.graph, node)) {
            return (DotKind::Acceptor, Some(DotKind::Events));
        }
        if !numbers.is_empty() && numbers.iter().all(|&number| number == 1.0) {
            return (DotKind::Mdp, Some(DotKind::Events));
        }
        let states: HashSet<_> = self.whole.iter().map(|step| step.to).collect();
        let letters = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase();
        let is_name = |&node: &usize| {
            let (id, label) = (letters(self.graph.id(node)), letters(&self.nodes[node].text));
            id.ends_with(&label) || label.starts_with(&id)
        };
        match tally(states.iter().map(|&node| &self.nodes[node].text)).len() {
            _ if states.iter().all(is_name) => (DotKind::Events, None),
            distinct if distinct < states.len() => (DotKind::Moore, Some(DotKind::Events)),
            _ => (DotKind::Events, Some(DotKind::Moore)),
        }
    }
}
