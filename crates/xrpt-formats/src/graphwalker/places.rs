//! Shared states. A jump is no step, so the vertices that share a state are one place, and one location.

use indexmap::IndexMap;
use xrpt_source::Reader;

use super::diagram::Graph;
use crate::limits;

pub(super) struct Places {
    /// The vertices of each place.
    members: Vec<Vec<usize>>,
    /// Per vertex.
    place: Vec<usize>,
    /// Per vertex: the edges that leave it.
    pub(super) exits: Vec<Vec<usize>>,
    /// Per vertex: whether an edge without a guard leaves it.
    pub(super) has_free_exit: Vec<bool>,
}

impl Places {
    pub(super) fn new(graph: &Graph, reader: &mut Reader) -> Option<Self> {
        let mut sharing = IndexMap::<_, Vec<_>>::new();
        for (id, vertex) in graph.vertices.iter().enumerate() {
            vertex.shared.into_iter().for_each(|label| sharing.entry(label).or_default().push(id));
        }
        // Each vertex starts as its own place. A shared one takes the number of the first in its group.
        let mut place: Vec<_> = (0..graph.vertices.len()).collect();
        let mut members: Vec<_> = place.iter().map(|&id| vec![id]).collect();
        for group in sharing.into_values() {
            let (first, model) = (group[0], |&id: &usize| graph.vertices[id].model);
            if let Some(&extra) = group.get(limits::SHARED_VERTICES) {
                let message = format!("more vertices share this state than the limit of {}", limits::SHARED_VERTICES);
                return reader.error(&graph.vertices[extra].element.span, message);
            }
            // GraphWalker jumps only between models.
            if group.iter().any(|id| model(id) != model(&first)) {
                group.iter().for_each(|&id| place[id] = first);
                members[first] = group;
            }
        }
        let mut exits = vec![Vec::new(); place.len()];
        for (id, edge) in graph.edges.iter().enumerate() {
            edge.source.into_iter().for_each(|source| exits[source].push(id));
        }
        let has_free_exit = exits.iter().map(|edges| edges.iter().any(|&id| graph.edges[id].guard.is_none())).collect();
        Some(Self { members, place, exits, has_free_exit })
    }

    pub(super) fn of(&self, vertex: usize) -> usize {
        self.place[vertex]
    }

    /// The vertices in the same place, this one included.
    pub(super) fn around(&self, vertex: usize) -> &[usize] {
        &self.members[self.place[vertex]]
    }

    /// The vertex's number among [`Self::around`].
    pub(super) fn rank(&self, vertex: usize) -> usize {
        self.around(vertex).partition_point(|&other| other < vertex)
    }

    /// GraphWalker jumps to a vertex without a name only while one of its edges is enabled.
    pub(super) fn is_always_open(&self, graph: &Graph, vertex: usize) -> bool {
        !graph.vertices[vertex].element.name.is_empty() || self.has_free_exit[vertex]
    }

    /// The vertices in other models through which `vertex` is reached from its own model's vertices in this place:
    /// one that is always open, or else all that can be.
    pub(super) fn detours(&self, graph: &Graph, vertex: usize) -> Vec<usize> {
        let elsewhere = |id: usize| graph.vertices[id].model != graph.vertices[vertex].model;
        let has_sibling = self.around(vertex).iter().any(|&id| id != vertex && !elsewhere(id));
        let others = self.around(vertex).iter().copied().filter(|&id| has_sibling && elsewhere(id));
        match others.clone().find(|&id| self.is_always_open(graph, id)) {
            Some(open) => vec![open],
            None => others.filter(|&id| !self.exits[id].is_empty()).collect(),
        }
    }

    /// Per model, the first of the models that shared states join it to.
    pub(super) fn families(&self, graph: &Graph) -> Vec<usize> {
        let mut parents: Vec<_> = (0..graph.diagrams.len()).collect();
        let root = |parents: &[usize], mut model: usize| {
            while parents[model] != model {
                model = parents[model];
            }
            model
        };
        for (vertex, &place) in self.place.iter().enumerate().filter(|(vertex, place)| vertex != *place) {
            let [a, b] = [vertex, place].map(|id| root(&parents, graph.vertices[id].model));
            parents[a.max(b)] = a.min(b);
        }
        (0..parents.len()).map(|model| root(&parents, model)).collect()
    }
}
