//! GraphWalker models, in JSON or yEd GraphML, to a native document.

mod assumptions;
mod capacities;
mod diagram;
mod document;
mod enumeration;
mod generator;
mod graphml;
mod implication;
mod intervals;
mod json;
mod machine;
mod places;
mod script;
mod spelling;
mod start;
mod sut_sets;
mod variables;
mod yed_label;

pub(crate) use graphml::{graphml_comment, read_graphml};
pub(crate) use json::read_json;
use xrpt_source::{Diagnostic, Node, Reader};

use self::diagram::{Diagram, Graph};
use self::document::Document;
use self::machine::Machine;
use self::places::Places;
use self::script::Scripts;
use crate::{Reading, limits};

pub(crate) fn import(diagrams: &[Diagram], reading: &Reading, reader: &mut Reader) -> Option<Node> {
    let graph = &Graph::new(diagrams, reader);
    if graph.edges.is_empty() {
        let file = diagrams.first().map_or("the file", |diagram| diagram.span.source().name());
        return reader.report(Diagnostic::error(format!("{file} has no edges, or only blocked ones")));
    }
    if let Some(extra) = graph.edges.get(limits::TRANSITIONS) {
        return reader
            .error(&extra.element.span, format!("there are more edges than the limit of {}", limits::TRANSITIONS));
    }
    let scripts = &Scripts::new(graph, reader);
    let places = &Places::new(graph, reader)?;
    let starts = &start::starts(graph, places, reading.start.as_deref(), reader).filter(|_| !reader.has_errors())?;
    let mut machine = Machine::new(graph, places, scripts, starts, reader)?;
    let declared = &variables::declare(graph, places, scripts, &reading.sut_sets, &mut machine, reader)?;
    generator::note_stop_conditions(diagrams, reader);
    Document { graph, places, starts, machine: &machine, declared }.build(reader)
}
