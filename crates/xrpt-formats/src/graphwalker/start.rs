//! Where walks begin.

use xrpt_source::{Diagnostic, Reader};

use super::diagram::{Element, Graph};
use super::places::Places;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Vertex(usize),
    Edge(usize),
}

/// One start for each set of models that shared states join: the one asked for, or else the first in file order.
pub(super) fn starts(graph: &Graph, places: &Places, asked: Option<&str>, reader: &mut Reader) -> Option<Vec<Start>> {
    let vertices = graph.vertices.iter().enumerate().map(|(id, v)| (Start::Vertex(id), v.model, v.element));
    let edges = graph.edges.iter().enumerate().map(|(id, e)| (Start::Edge(id), e.model, e.element));
    let elements: Vec<_> = vertices.chain(edges).collect();
    let mut candidates = Vec::new();
    if let Some(asked) = asked {
        candidates.push(find(graph, &elements, asked, reader)?);
    }
    let mut written: Vec<_> = elements
        .iter()
        .filter(|(_, model, element)| graph.diagrams[*model].start.as_ref() == Some(&element.id))
        .collect();
    written.sort_by_key(|(_, model, _)| *model);
    candidates.extend(written);

    let (families, mut started) = (places.families(graph), vec![false; graph.diagrams.len()]);
    candidates.retain(|(_, model, _)| !std::mem::replace(&mut started[families[*model]], true));
    if candidates.is_empty() {
        return reader.report(no_start(graph));
    }
    for (_, diagram) in graph.diagrams.iter().enumerate().filter(|(model, _)| !started[families[*model]]) {
        let message =
            format!("the model `{}` is never entered: it has no start, and no shared state leads to it", diagram.name);
        reader.report::<()>(Diagnostic::warning(message).at(diagram.span.clone()));
    }
    Some(candidates.into_iter().map(|(start, ..)| *start).collect())
}

type Candidate<'a> = (Start, usize, &'a Element);

fn find<'a>(
    graph: &Graph,
    elements: &'a [Candidate<'a>],
    asked: &str,
    reader: &mut Reader,
) -> Option<&'a Candidate<'a>> {
    let matching = |key: fn(&Element) -> &str| -> Vec<_> {
        let matches = |(_, model, element): &&Candidate| {
            let in_model = asked.strip_prefix(graph.model_name(*model)).and_then(|rest| rest.strip_prefix('.'));
            !key(element).is_empty() && (key(element) == asked || in_model == Some(key(element)))
        };
        elements.iter().filter(matches).collect()
    };
    let by_id = matching(|element| &element.id);
    match if by_id.is_empty() { matching(|element| &element.name) } else { by_id }.as_slice() {
        [only] => Some(only),
        [] => {
            let unknown = Diagnostic::error(format!("--start: no vertex or edge has the name or id `{asked}`"));
            reader.report(unknown.suggesting(asked, elements.iter().map(|(.., element)| element.name_or_id())))
        }
        several => {
            let ids: Vec<_> =
                several.iter().map(|(_, model, e)| format!("{}.{}", graph.model_name(*model), e.id)).collect();
            let error = Diagnostic::error(format!("--start: {} elements are called `{asked}`", ids.len()));
            reader.report(error.with_help(format!("write one of `{}`", ids.join("`, `"))))
        }
    }
}

fn no_start(graph: &Graph) -> Diagnostic {
    let stated = graph.diagrams.iter().find_map(|diagram| diagram.start.as_ref());
    let cause = stated.map(|id| format!(": the start element `{id}` is missing or blocked")).unwrap_or_default();
    let mut entered = vec![false; graph.vertices.len()];
    graph.edges.iter().filter_map(|edge| edge.target).for_each(|vertex| entered[vertex] = true);
    let loose_edges = graph.edges.iter().filter(|edge| edge.source.is_none()).map(|edge| edge.element);
    let sources = graph.edges.iter().filter_map(|edge| edge.source);
    let sources = sources.clone().filter(|&vertex| !entered[vertex]).chain(sources);
    let example = loose_edges.chain(sources.map(|vertex| graph.vertices[vertex].element)).next();
    let mut help = format!("name a vertex or an edge, as in `--start {}`", example.map_or("NAME", Element::name_or_id));
    if graph.vertices.iter().any(|vertex| vertex.shared.is_some()) {
        help += "; or, if another model leads here through a shared state, give its file too";
    }
    let file = graph.diagrams.first().map_or("the file", |diagram| diagram.span.source().name());
    Diagnostic::error(format!("{file} has no start{cause}")).with_help(help)
}
