//! Folds GraphWalker's walk into one step per edge: the jump to its source, its guard, its actions and its target's.

use std::collections::BTreeSet;

use xrpt_model::{Cmp, Expr};
use xrpt_source::{Diagnostic, Reader};

use super::diagram::Graph;
use super::places::Places;
use super::script::{Effect, Scripts, checked, choice};
use super::start::Start;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Location {
    /// Before the first element.
    Start,
    Place(usize),
    /// The source of the edges that lack one.
    NoSource,
    NoTarget,
}

#[derive(Clone)]
pub(super) struct Step {
    pub(super) from: Vec<Location>,
    pub(super) to: Location,
    pub(super) guard: Expr,
    pub(super) update: Effect,
}

#[derive(Clone)]
pub(super) struct Machine {
    pub(super) initial: Location,
    /// Runs before the first step.
    pub(super) setup: Effect,
    /// Per edge.
    pub(super) steps: Vec<Step>,
    /// The variable, numbered after those of the scripts, that says which vertex of a place the walk is at.
    /// It exists only if that matters to some step.
    pub(super) position: Option<usize>,
}

/// The position at [`Location::Start`]. Elsewhere it is the vertex's rank in its place.
const AT_START: i128 = -1;

/// What taking an edge means from one position.
#[derive(Clone, PartialEq)]
struct Way {
    guard: Expr,
    update: Effect,
}

struct Builder<'a> {
    graph: &'a Graph<'a>,
    places: &'a Places,
    scripts: &'a Scripts,
    /// Empty if the walk simply starts at one vertex.
    starts: &'a [Start],
    position: usize,
    /// The locations in which the position matters.
    tracked: Vec<Location>,
}

impl Machine {
    pub(super) fn new(
        graph: &Graph,
        places: &Places,
        scripts: &Scripts,
        starts: &[Start],
        reader: &mut Reader,
    ) -> Option<Self> {
        let position = scripts.symbols.variables.len();
        let (mut setup, mut initial, mut first_position) = (scripts.setup.clone(), Location::Start, AT_START);
        let mut builder = Builder { graph, places, scripts, starts, position, tracked: Vec::new() };
        if let [Start::Vertex(vertex)] = *starts {
            (initial, first_position) = (Location::Place(places.of(vertex)), places.rank(vertex) as i128);
            builder.starts = &[];
            if let Err(cause) = setup.append(&scripts.vertex_actions[vertex]) {
                return reader.error(
                    &graph.vertices[vertex].element.span,
                    format!("the start's actions cannot be imported: {cause}"),
                );
            }
        }
        let entered: BTreeSet<_> = graph.edges.iter().filter_map(|edge| edge.target).map(|id| places.of(id)).collect();
        let mut steps = Vec::new();
        for (id, edge) in graph.edges.iter().enumerate() {
            // A start edge is often drawn from a vertex that exists only for that. No walk is ever there.
            let is_only_start =
                |vertex: &usize| starts.contains(&Start::Edge(id)) && !entered.contains(&places.of(*vertex));
            let source = edge.source.filter(|vertex| !is_only_start(vertex));
            let described = || edge.element.described();
            let mut step = builder.step(id, source).map(Some).unwrap_or_else(|cause| {
                reader.error(
                    &edge.element.span,
                    format!("the scripts round the edge {} cannot be imported: {cause}", described()),
                )
            })?;
            step.from.extend(edge.source.filter(is_only_start).map(|vertex| Location::Place(places.of(vertex))));
            let mut warn = |message| reader.report::<()>(Diagnostic::warning(message).at(edge.element.span.clone()));
            if step.from == [Location::NoSource] {
                warn(format!("the edge {} has no source and is not the start, so no walk can take it", described()));
            }
            if step.to == Location::NoTarget {
                warn(format!("the edge {} has no target, so a walk ends there", described()));
            }
            steps.push(step);
        }
        if builder.tracked.is_empty() {
            return Some(Self { initial, setup, steps, position: None });
        }
        setup.0.insert(position, Expr::Int(first_position));
        for (step, edge) in steps.iter_mut().zip(&graph.edges) {
            let is_tracked = |location| builder.tracked.contains(location);
            if is_tracked(&step.to) || step.from.iter().any(|from| *from == initial || is_tracked(from)) {
                let rank = edge.target.filter(|_| is_tracked(&step.to)).map_or(0, |vertex| places.rank(vertex));
                step.update.0.insert(position, Expr::Int(rank as i128));
            }
        }
        Some(Self { initial, setup, steps, position: Some(position) })
    }
}

impl Builder<'_> {
    fn step(&mut self, edge: usize, source: Option<usize>) -> Result<Step, String> {
        let (mut from, mut ways) = (Vec::new(), Vec::new());
        let direct = self.way(edge, Effect::default(), &[])?;
        for start in self.starts {
            let way = match (*start, source) {
                // GraphWalker does not evaluate the start edge's guard.
                (Start::Edge(id), _) if id == edge => self.guarded(edge, Expr::TRUE, Effect::default())?,
                (Start::Vertex(id), Some(source)) if self.places.of(id) == self.places.of(source) => {
                    self.way_from(edge, &self.scripts.vertex_actions[id], id, source)?
                }
                _ => continue,
            };
            from.push(Location::Start);
            ways.push((Location::Start, AT_START, way));
        }
        let mut usual = direct;
        if let Some(source) = source {
            let location = Location::Place(self.places.of(source));
            from.push(location);
            for (rank, &vertex) in self.places.around(source).iter().enumerate().filter(|(_, id)| **id != source) {
                ways.push((location, rank as i128, self.way_from(edge, &Effect::default(), vertex, source)?));
            }
        } else if let Some((.., only)) = ways.pop() {
            usual = only;
        } else {
            from.push(Location::NoSource);
        }
        let Way { mut guard, mut update } = usual.clone();
        for (location, position, way) in ways.into_iter().filter(|(.., way)| *way != usual) {
            if !self.tracked.contains(&location) {
                self.tracked.push(location);
            }
            let here = Expr::compare(Cmp::Eq, Expr::variable(self.position), Expr::Int(position));
            guard = checked(choice(here.clone(), way.guard, guard))?;
            update = Effect::either(&here, &way.update, &update)?;
        }
        update.0.retain(|&id, value| *value != Expr::variable(id));
        let to = self.graph.edges[edge].target.map_or(Location::NoTarget, |id| Location::Place(self.places.of(id)));
        Ok(Step { from, to, guard, update })
    }

    /// Takes the edge from the vertex `at`, after `earlier`, by the first route to its `source` that is open.
    fn way_from(&self, edge: usize, earlier: &Effect, at: usize, source: usize) -> Result<Way, String> {
        let along = |jumps: &[usize]| self.way(edge, earlier.clone(), jumps);
        if at == source {
            return along(&[]);
        } else if self.graph.vertices[at].model != self.graph.vertices[source].model {
            return along(&[source]);
        }
        let mut detours = self.places.detours(self.graph, source).into_iter().rev().map(|via| along(&[via, source]));
        let Some(last) = detours.next() else {
            return self.guarded(edge, Expr::FALSE, Effect::default());
        };
        detours.try_fold(last?, |later, way| {
            let way = way?;
            let values = Effect::either(&way.guard, &way.update, &later.update)?.0;
            // The guards of both are evaluated, whichever is taken.
            let update = Effect(values, [way.update.1, later.update.1].concat());
            Ok(Way { guard: checked(Expr::any([way.guard, later.guard]))?, update })
        })
    }

    /// Takes the edge after `update` and a jump to each of `jumps`.
    fn way(&self, edge: usize, mut update: Effect, jumps: &[usize]) -> Result<Way, String> {
        let mut conditions = Vec::new();
        for &vertex in jumps {
            let actions = &self.scripts.vertex_actions[vertex];
            let guard_implies_it = self.graph.edges[edge].source == Some(vertex) && actions.0.is_empty();
            if !guard_implies_it && !self.places.is_always_open(self.graph, vertex) {
                // GraphWalker looks for an enabled edge before it runs the vertex's actions.
                let guards = self.places.exits[vertex].iter().map(|&exit| self.scripts.guards[exit].clone());
                conditions.push(update.read(&Expr::any(guards))?);
                self.places.exits[vertex]
                    .iter()
                    .try_for_each(|&exit| update.check(&self.scripts.guard_checks[exit]))?;
            }
            update.append(actions)?;
        }
        conditions.push(update.read(&self.scripts.guards[edge])?);
        update.check(&self.scripts.guard_checks[edge])?;
        self.guarded(edge, checked(Expr::all(conditions))?, update)
    }

    /// Runs the actions of the edge and its target after `update`, where `guard` holds.
    fn guarded(&self, edge: usize, guard: Expr, mut update: Effect) -> Result<Way, String> {
        let earlier = update.1.len();
        update.append(&self.scripts.edge_actions[edge])?;
        if let Some(target) = self.graph.edges[edge].target {
            update.append(&self.scripts.vertex_actions[target])?;
        }
        update.1[earlier..].iter_mut().try_for_each(|check| check.only_if(&guard))?;
        Ok(Way { guard, update })
    }
}
