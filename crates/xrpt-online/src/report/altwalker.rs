//! A run as the steps file of `altwalker walk`: vertices and edges in the order that GraphWalker would give them.
//!
//! The importer leaves each transition's elements in its notes. docs/importing.md lists the keys.

use std::io::{self, Write};

use serde::Serialize;
use xrpt_model::{Definition, Transition};

use super::Report;
use crate::judge::Event;

#[derive(Clone, Copy, PartialEq, Serialize)]
struct Element<'a> {
    id: &'a str,
    /// AltWalker skips an element whose name is empty.
    name: &'a str,
    #[serde(rename = "modelName")]
    model: &'a str,
}

pub(crate) fn write(report: &Report, out: &mut Vec<u8>) -> io::Result<()> {
    let model = report.spec.model;
    let walk = elements(model, report.trace.events(model));
    write!(out, "[")?;
    for (index, element) in walk.iter().enumerate() {
        write!(out, "{}\n  ", if index == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *out, element)?;
    }
    writeln!(out, "\n]")
}

/// What a steps file cannot say about this run.
pub(crate) fn caveat(report: &Report) -> Option<&'static str> {
    (report.trace.resets() > 0).then_some(
        "the run has resets, which AltWalker cannot perform: its walk goes straight on from the start element. \
         Add --no-reset for one unbroken walk",
    )
}

fn elements<'a, 'e>(model: &'a Definition, events: impl Iterator<Item = Event<'e>>) -> Vec<Element<'a>> {
    let (mut walk, mut at, mut location) = (Vec::new(), None, model.initial);
    for event in events {
        match event {
            Event::Reset => (at, location) = (None, model.initial),
            Event::Took(taken) => {
                let transition = &model.transitions[taken.transition];
                location = transition.target(location);
                walk.extend(imported(transition, at).unwrap_or_else(|| written(model, transition, location)));
                at = walk.last().copied();
            }
            Event::Failed(..) => {}
        }
    }
    walk
}

/// The elements from the vertex `at`, or from the start, to the transition's target.
fn imported<'a>(transition: &'a Transition, at: Option<Element<'a>>) -> Option<Vec<Element<'a>>> {
    let note = |key: &str| transition.notes.iter().find(|(known, _)| known == key).map(|(_, text)| text.as_str());
    let element = |role: &str| {
        Some(Element {
            id: note(&format!("{role}_id"))?,
            name: note(role).unwrap_or_default(),
            model: note(&format!("{role}_model")).or(note("model"))?,
        })
    };
    let edge = element("edge")?;
    let mut elements = Vec::from_iter(element("start").filter(|_| at.is_none()));
    let at = at.or(elements.first().copied());
    let starts_here = at.is_none() && note("starts").is_some();
    if let Some(source) = element("source").filter(|source| !starts_here && at != Some(*source)) {
        elements.extend(element("via").filter(|_| at.is_some_and(|at| at.model == source.model)));
        elements.push(source);
    }
    elements.push(edge);
    elements.extend(element("target"));
    Some(elements)
}

fn written<'a>(model: &'a Definition, transition: &'a Transition, target: usize) -> Vec<Element<'a>> {
    let location = &model.locations[target];
    vec![
        Element { id: &transition.name, name: &model.inputs[transition.input].name, model: &model.name },
        Element { id: location, name: location, model: &model.name },
    ]
}

#[cfg(test)]
mod tests {
    use xrpt_artifact::Taken;
    use xrpt_source::Source;

    use super::{Event, elements};

    const MODELS: &str = r#"{"models": [
        {"name": "A", "vertices": [{"id": "v", "name": "home", "sharedState": "s"}, {"id": "w", "name": "away", "sharedState": "s"}],
         "edges": [{"id": "e", "name": "go", "sourceVertexId": "v", "targetVertexId": "w"}]},
        {"name": "B", "vertices": [{"id": "v", "name": "hub", "sharedState": "s"}],
         "edges": [{"id": "e", "name": "spin", "sourceVertexId": "v", "targetVertexId": "v"}]}]}"#;

    /// `None` is a reset.
    fn export(model: &str, start: &str, steps: &[Option<usize>]) -> String {
        let models = [Source::new("model", model)];
        let model = xrpt_formats::Files { models: &models, goals: &[], start: Some(start) }.load().unwrap().model;
        let took = |transition| Event::Took(Taken { transition, input: Vec::new(), output: Vec::new() });
        let walk = elements(&model, steps.iter().map(|step| step.map_or(Event::Reset, took)));
        walk.iter().map(|element| format!("{}.{}", element.model, element.name)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn a_jump_is_a_vertex_of_its_own_and_never_stays_in_one_model() {
        assert_eq!(export(MODELS, "home", &[Some(1), Some(1)]), "A.home B.hub B.spin B.hub B.spin B.hub");
        assert_eq!(export(MODELS, "home", &[Some(0), Some(0)]), "A.home A.go A.away B.hub A.home A.go A.away");
        assert_eq!(export(MODELS, "away", &[Some(0)]), "A.away B.hub A.home A.go A.away");
    }

    #[test]
    fn a_start_edge_comes_without_its_source_also_after_a_reset() {
        assert_eq!(
            export(MODELS, "spin", &[Some(1), Some(0), None, Some(1)]),
            "B.spin B.hub A.home A.go A.away B.spin B.hub"
        );
    }

    #[test]
    fn a_written_transition_gives_its_input_and_its_target() {
        let model = "name = 'M'\ninputs.push = {}\ntransitions.t = { from = 'shut', to = 'open', input = 'push' }";
        assert_eq!(export(model, "shut", &[Some(0)]), "M.push M.open");
    }
}
