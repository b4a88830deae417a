//! A run as the steps file of `altwalker walk`: vertices and edges in the order that GraphWalker would give them.
//!
//! The importer leaves each transition's elements in its notes. docs/importing.md lists the keys.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;
use xrpt_artifact::Taken;
use xrpt_model::data::Shape;
use xrpt_model::{Definition, Expr, LocationId, Scope, State, Transition, Type};

use super::Report;
use crate::transcript::Event;

#[derive(Clone, Copy, PartialEq, Serialize)]
struct Element<'a> {
    id: &'a str,
    /// AltWalker skips an element whose name is empty.
    name: &'a str,
    #[serde(rename = "modelName")]
    model: &'a str,
}

#[derive(Serialize)]
struct Entry<'a> {
    #[serde(flatten)]
    element: Element<'a>,
    /// Values are text, as GraphWalker gives them.
    data: BTreeMap<String, String>,
}

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    write_walk(report.spec.model, report.trace.walk(report.spec.model), out)
}

/// Calls `file` with a writer for each stretch between resets, if there are resets.
pub(crate) fn write_stretches(report: &Report, mut file: impl FnMut(&mut dyn FnMut(&mut dyn Write) -> io::Result<()>)) {
    let model = report.spec.model;
    let mut events = report.trace.walk(model).filter(|(event, _)| !matches!(event, Event::Failed(..))).peekable();
    let is_step = |(event, _): &(Event, State)| matches!(event, Event::Took(_));
    while let Some(first) = events.peek().filter(|_| report.trace.resets() > 0) {
        if is_step(first) {
            file(&mut |out| write_walk(model, std::iter::from_fn(|| events.next_if(is_step)), out));
        }
        // Also what is left of a stretch that could not be written.
        events.find(|event| !is_step(event));
    }
}

fn write_walk<'e>(
    model: &Definition,
    events: impl Iterator<Item = (Event<'e>, State)>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, "[")?;
    for (index, entry) in entries(model, events).enumerate() {
        write!(out, "{}\n  ", if index == 0 { "" } else { "," })?;
        serde_json::to_writer(&mut *out, &entry)?;
    }
    writeln!(out, "\n]")
}

/// The edge and its target have the variables from after the step, and the vertices before it those from before.
fn entries<'a, 'e>(
    model: &'a Definition,
    events: impl Iterator<Item = (Event<'e>, State)>,
) -> impl Iterator<Item = Entry<'a>> {
    let (mut at, mut state) = (None, model.initial_state());
    events.flat_map(move |(event, after)| {
        let Event::Took(taken) = event else {
            (at, state) = (None, model.initial_state());
            return Vec::new();
        };
        let transition = &model.transitions[taken.transition];
        let before = std::mem::replace(&mut state, after);
        count_on(model, &taken, &before, &mut state);
        let (approach, step) =
            imported(transition, at).unwrap_or_else(|| (Vec::new(), written(model, transition, state.location)));
        at = step.last().copied();
        let states = approach
            .into_iter()
            .map(|element| (element, &before))
            .chain(step.into_iter().map(|element| (element, &state)));
        states.map(|(element, state)| Entry { element, data: data(model, element.model, state) }).collect()
    })
}

/// Gives the counters that the model stops at an assumed bound the values that GraphWalker would.
fn count_on(model: &Definition, taken: &Taken, before: &State, after: &mut State) {
    for (id, variable) in model.variables.iter().enumerate().filter(|(_, variable)| variable.assumed.is_some()) {
        let (own, (low, high)) = (Expr::variable(id), variable.ty.bounds());
        let mut value = model.transitions[taken.transition].assignment(id).unwrap_or(&own);
        for (bound, is_upper) in [(low, false), (high, true)] {
            match (value, is_upper) {
                (Expr::Max(inner, end), false) | (Expr::Min(inner, end), true) if **end == Expr::Int(bound.into()) => {
                    value = inner
                }
                _ => {}
            }
        }
        let value = value.value(&Scope::new(&before.values, &taken.input, &taken.output));
        // JavaScript is not exact beyond this either.
        after.values[id] = value.clamp(-(1 << 53), 1 << 53) as i64;
    }
}

/// A variable that the importer has renamed after its `owner` is there under both names.
fn data(model: &Definition, owner: &str, state: &State) -> BTreeMap<String, String> {
    let variables = model.declared_variables();
    let texts = variables.iter().map(|variable| {
        let cells = &state.values[variable.cells.clone()];
        let text = match variable.shape {
            Shape::Scalar(Type::Enum(_)) => model.member_name(cells[0]).into(),
            _ => model.show().value(&variable.shape, cells),
        };
        (variable.name.clone(), text)
    });
    let mut data: BTreeMap<_, _> = texts.collect();
    for (flag, is_set) in data.clone() {
        if let Some(text) =
            flag.strip_suffix("_is_set").and_then(|name| data.get_mut(name)).filter(|_| is_set == "false")
        {
            *text = "null".into();
        }
    }
    for (name, text) in data.clone() {
        if let Some(plain) = name.strip_prefix(owner).and_then(|rest| rest.strip_prefix('_')) {
            data.entry(plain.into()).or_insert(text);
        }
    }
    data
}

/// The vertices from `at`, or from the start, to the transition's source; and its edge and its target.
fn imported<'a>(transition: &'a Transition, at: Option<Element<'a>>) -> Option<(Vec<Element<'a>>, Vec<Element<'a>>)> {
    let note = |key: &str| transition.note(key);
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
    Some((elements, [edge].into_iter().chain(element("target")).collect()))
}

fn written<'a>(model: &'a Definition, transition: &'a Transition, target: LocationId) -> Vec<Element<'a>> {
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

    use super::{Event, entries};

    const MODELS: &str = r#"{"models": [
        {"name": "A", "vertices": [{"id": "v", "name": "home", "sharedState": "s"}, {"id": "w", "name": "away", "sharedState": "s"}],
         "edges": [{"id": "e", "name": "go", "sourceVertexId": "v", "targetVertexId": "w"}]},
        {"name": "B", "vertices": [{"id": "v", "name": "hub", "sharedState": "s"}],
         "edges": [{"id": "e", "name": "spin", "sourceVertexId": "v", "targetVertexId": "v"}]}]}"#;

    /// `None` is a reset.
    fn export(model: &str, start: &str, steps: &[Option<usize>]) -> String {
        let models = [Source::new("model", model)];
        let reading = &xrpt_formats::Reading { start: Some(start.into()), ..Default::default() };
        let model = xrpt_formats::Files { models: &models, goals: &[], reading }.load().unwrap().model;
        let event = |step: &Option<usize>| match *step {
            Some(transition) => {
                let after =
                    xrpt_model::State { location: model.transitions[transition].to.unwrap(), ..model.initial_state() };
                (
                    Event::Took(Taken {
                        transition: xrpt_model::TransitionId::new(transition),
                        input: Vec::new(),
                        output: Vec::new(),
                    }),
                    after,
                )
            }
            None => (Event::Reset(Default::default()), model.initial_state()),
        };
        let walk = entries(&model, steps.iter().map(event));
        walk.map(|entry| format!("{}.{}", entry.element.model, entry.element.name)).collect::<Vec<_>>().join(" ")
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
