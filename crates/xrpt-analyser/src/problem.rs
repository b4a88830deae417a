//! A model and a goal, with what the searches and proofs for its traps share. Each part is worked out when first needed.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock};

use xrpt_artifact::{Analysis, Step};
use xrpt_limits::{Limits, Stopped};
use xrpt_model::{Expr, Goal, LocationId, Model, TrapId, closure};
use xrpt_plan::{Graph, Position, Space, Ways};
use xrpt_solver::Stepper;

use crate::context::Context;

pub(crate) struct Problem<'a> {
    pub(crate) stepper: &'a Stepper<'a>,
    pub(crate) goal: &'a Goal,
    pub(crate) context: Context<'a>,
    /// Without backward constraints, since a shard has only some of them.
    space: &'a Space<'a>,
    /// Per round.
    graphs: Vec<OnceLock<Explored>>,
    first_round: OnceLock<usize>,
    connected: OnceLock<BTreeSet<LocationId>>,
    /// Per precision.
    invariants: [Mutex<Option<Arc<Vec<Expr>>>>; 3],
}

/// The state graph as far as some budget goes.
pub(crate) struct Explored {
    pub(crate) graph: Graph,
    /// Per trap.
    pub(crate) covered: Vec<bool>,
    /// No larger budget adds anything.
    pub(crate) is_final: bool,
    ways: OnceLock<(Ways, Vec<Option<usize>>, Vec<u64>)>,
    by_location: OnceLock<Vec<(LocationId, usize)>>,
}

impl Explored {
    fn ways(&self) -> &(Ways, Vec<Option<usize>>, Vec<u64>) {
        self.ways.get_or_init(|| {
            let (ways, traps) = (self.graph.ways(), self.covered.len());
            let edges = self.graph.covering_edges(&ways, traps);
            (ways, edges, self.graph.lower_bounds(traps))
        })
    }

    pub(crate) fn positions_at(&self, location: LocationId) -> Vec<&Position> {
        let nodes = self.by_location.get_or_init(|| {
            let mut nodes: Vec<_> = self.graph.positions().map(|position| position.state.location).zip(0..).collect();
            nodes.sort_unstable();
            nodes
        });
        let there =
            nodes[nodes.partition_point(|node| node.0 < location)..].iter().take_while(|node| node.0 == location);
        there.map(|&(_, node)| self.graph.position(node)).collect()
    }

    pub(crate) fn at_least(&self, trap: TrapId) -> u64 {
        if self.covered[trap] { self.ways().2[trap] } else { 1 }
    }
}

pub(crate) fn with_problem<R>(model: &Model, goal: &Goal, context: Context, work: impl FnOnce(&Problem) -> R) -> R {
    let (stepper, analysis) = (Stepper::new(model), Analysis::bare(model, goal));
    let space = Space::new(&stepper, goal, &analysis);
    let graphs = Limits::rounds(context.limits.of(Limits::GRAPH_WORK)).map(|_| OnceLock::new()).collect();
    let (first_round, connected, invariants) = Default::default();
    work(&Problem { stepper: &stepper, goal, context, space: &space, graphs, first_round, connected, invariants })
}

impl<'a> Problem<'a> {
    pub(crate) fn model(&self) -> &'a Model {
        self.stepper.model
    }

    pub(crate) fn explored(&self, round: usize) -> &Explored {
        let round = round.min(self.graphs.len() - 1);
        let earlier = round.checked_sub(1).map(|before| self.explored(before));
        earlier.filter(|earlier| earlier.is_final).unwrap_or_else(|| {
            self.graphs[round].get_or_init(|| {
                let most = self.context.limits.of(Limits::GRAPH_WORK);
                let mut graph = earlier.map_or_else(|| Graph::new(self.space), |earlier| earlier.graph.clone());
                let (budget, if_sampled) = (Limits::round(round).min(most), most / Limits::SAMPLED_GRAPH_SHARE);
                graph.explore(self.space, budget, if_sampled);
                let is_spent = budget == most || graph.is_sampled_beyond(if_sampled);
                let (is_final, covered) =
                    (is_spent || graph.stopped() != Stopped::OutOfBudget, graph.covers(self.goal.traps().len()));
                Explored { graph, covered, is_final, ways: OnceLock::new(), by_location: OnceLock::new() }
            })
        })
    }

    /// The round up to which exploring is cheaper than a search of its own for each trap that is not covered yet.
    pub(crate) fn first_round(&self) -> usize {
        let is_enough = |&round: &usize| {
            let explored = self.explored(round);
            let open = self.goal.reported().filter(|&trap| !explored.covered[trap]).count();
            // A narrow graph is cheap to follow, and the searches are no better at it.
            let is_narrow =
                open > 0 && round < Limits::NARROW_GRAPH.1 && explored.graph.is_narrow(Limits::NARROW_GRAPH.0);
            self.context.is_cancelled()
                || explored.is_final
                || (open * Limits::WORK_PER_OPEN_TRAP < Limits::round(round + 1) && !is_narrow)
        };
        *self.first_round.get_or_init(|| (0..).find(is_enough).unwrap_or(0))
    }

    /// In one of its own graphs, and with no choices for the SUT if it can be.
    pub(crate) fn path(&self, explored: &Explored, trap: TrapId) -> Option<Vec<Step>> {
        let (ways, edges, _) = explored.covered[trap].then(|| explored.ways())?;
        Some(explored.graph.path_through(self.space, edges[trap]?, ways))
    }

    /// Per trap.
    pub(crate) fn covered_by(&self, route: &[Step]) -> Vec<bool> {
        self.space.covered_by(route)
    }

    /// If one trap gives up on `infer`, the next that needs it starts again.
    pub(crate) fn invariant(
        &self,
        precision: usize,
        infer: impl FnOnce() -> Option<Vec<Expr>>,
    ) -> Option<Arc<Vec<Expr>>> {
        let mut known = self.invariants[precision].lock().ok()?;
        *known = known.take().or_else(|| infer().map(Arc::new));
        known.clone()
    }

    pub(crate) fn is_connected(&self, location: LocationId) -> bool {
        let model = self.model();
        let onward = |at| model.leaving(at).iter().map(move |&id| model.transitions[id].target(at));
        self.connected.get_or_init(|| closure([model.initial], onward)).contains(&location)
    }
}
