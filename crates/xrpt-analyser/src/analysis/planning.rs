//! Makes one plan for the whole goal, from the explored graph and from paths to single traps.

use std::collections::BTreeMap;

use xrpt_artifact::{Analysis, Plan, Plans, Step};
use xrpt_model::{Goal, Model, TrapId};
use xrpt_plan::{Graph, OfflinePlanner, Space};
use xrpt_solver::Stepper;

use super::paths::{Finder, Purpose};
use super::relaxed::relaxed;
use crate::context::Context;
use crate::proof::{Proof, Proofs};
use crate::{Method, Phase, Settlement, parallel};

type Paths = [(TrapId, Vec<Step>)];

struct Planning<'a> {
    goal: &'a Goal,
    planner: OfflinePlanner<'a>,
    graph: Graph,
    context: Context<'a>,
    /// Per trap, whether the graph covers it.
    in_graph: Vec<bool>,
}

/// The plans, and per trap the reason why it is unreachable, if that is proved.
pub(super) fn plan_and_prove(
    stepper: &Stepper,
    goal: &Goal,
    analysis: &Analysis,
    purpose: Purpose,
    context: Context,
) -> (Plans, Vec<Option<Proof>>) {
    let space = Space::new(stepper, goal, analysis);
    let planning = Planning::new(goal, &space, context);
    let Planning { planner, graph, in_graph, .. } = &planning;

    let simpler = if graph.is_exhaustive() { None } else { relaxed(stepper.model, goal) };
    if let Some(found) = simpler.and_then(|relaxed| by_relaxing(&relaxed, &planning, analysis, purpose)) {
        return found;
    }
    let mut proofs = Proofs::new(stepper, goal, analysis, graph, context);
    let finder = Finder { stepper, goal, analysis, planner, graph, in_graph, purpose, context };
    let found = if graph.is_exhaustive() { Vec::new() } else { finder.settle(&mut proofs) };
    let methods: BTreeMap<_, _> = found.iter().map(|(trap, path)| (*trap, path.method)).collect();
    let plans = planning.plans(&Vec::from_iter(found.into_iter().map(|(trap, path)| (trap, path.steps))), purpose);
    planning.report(&plans, &methods, &proofs.found);
    (plans, proofs.found)
}

/// The plans and proofs of `relaxed`, if its states can be listed and its routes work in the model too.
fn by_relaxing(
    relaxed: &Model,
    exact: &Planning,
    analysis: &Analysis,
    purpose: Purpose,
) -> Option<(Plans, Vec<Option<Proof>>)> {
    let (stepper, goal) = (Stepper::new(relaxed), exact.goal);
    let space = Space::new(&stepper, goal, analysis);
    let planning = Planning::new(goal, &space, exact.context);
    if !planning.graph.is_exhaustive() {
        return None;
    }
    let plans = planning.plans(&[], purpose);
    let carries_over = |plan: &Plan| exact.planner.space.covered_by(&plan.route) == space.covered_by(&plan.route);
    if !plans.without_resets.iter().chain([&plans.usual]).all(carries_over) {
        return None;
    }
    let proofs = Proofs::new(&stepper, goal, analysis, &planning.graph, exact.context).found;
    planning.report(&plans, &BTreeMap::new(), &proofs);
    Some((plans, proofs))
}

fn has_reset(plan: &Plan) -> bool {
    let choices = plan.policy.iter().flat_map(|decision| decision.gamble.iter().chain([&decision.safe]));
    choices
        .flat_map(|choice| &choice.branches)
        .map(|branch| &branch.step)
        .chain(&plan.route)
        .any(|step| *step == Step::Reset)
}

impl<'a> Planning<'a> {
    fn new(goal: &'a Goal, space: &'a Space<'a>, context: Context<'a>) -> Self {
        let planner = OfflinePlanner { space, limits: context.limits };
        let graph = context.phase(Phase::StateGraph, 0, || planner.explore());
        Self { goal, in_graph: graph.covers(goal.traps().len()), graph, planner, context }
    }

    /// Tells the observer of the traps that have no proof.
    fn report(&self, plans: &Plans, methods: &BTreeMap<TrapId, Method>, proofs: &[Option<Proof>]) {
        let covered = self.planner.space.covered_by(&plans.usual.route);
        for trap in self.goal.reported().filter(|&trap| proofs[trap].is_none()) {
            let settlement = match methods.get(&trap) {
                _ if !covered[trap] => Settlement::Undecided(self.graph.stopped()),
                Some(&method) => Settlement::Test(method),
                None if self.in_graph[trap] => Settlement::Test(Method::ExplicitSearch),
                None => Settlement::Test(Method::InPassing),
            };
            self.context.observer().settled(&self.goal.traps()[trap].name, settlement);
        }
    }

    fn plans(&self, paths: &Paths, purpose: Purpose) -> Plans {
        if self.context.is_cancelled() {
            return Plans::default();
        }
        self.context.phase(Phase::Tour, 0, || self.with_and_without_resets(paths, purpose))
    }

    fn with_and_without_resets(&self, paths: &Paths, purpose: Purpose) -> Plans {
        let without_resets = || (purpose == Purpose::Artifact).then(|| self.plan(paths, false));
        // Chains of many paths are slow and mostly have resets, so the second plan does not wait to be needed.
        let (usual, early) = parallel::join(|| self.plan(paths, true), || (paths.len() > 1).then(without_resets));
        let without_resets = has_reset(&usual).then(|| early.unwrap_or_else(without_resets)).flatten();
        Plans { usual, without_resets, mutant_tests: Vec::new() }
    }

    /// The best of the tour inside the graph and some chains of `paths`.
    fn plan(&self, paths: &Paths, may_reset: bool) -> Plan {
        let (goal, planner) = (self.goal, &self.planner);
        let listed: Vec<_> = goal.reported().filter(|&trap| self.in_graph[trap]).collect();
        let tour = || planner.tour(&self.graph, &listed, may_reset);
        let chain =
            |path: Option<&(TrapId, Vec<Step>)>| path.map(|(_, opening)| planner.chain(paths, opening, may_reset));
        let (nearest, deepest) =
            (paths.iter().min_by_key(|(_, path)| path.len()), paths.iter().max_by_key(|(_, path)| path.len()));
        let from_tour = || {
            let tour = tour();
            let completed = (paths.len() > 1).then(|| planner.chain(paths, &tour.route, may_reset));
            (tour, completed)
        };
        let from_paths = || parallel::join(|| chain(deepest), || chain(nearest.filter(|_| paths.len() > 1)));
        let ((tour, completed), chains) = parallel::join(from_tour, from_paths);

        let rank = |route: &Vec<Step>| {
            let covered = planner.space.covered_by(route);
            (goal.reported().filter(|&trap| !covered[trap]).count(), !planner.is_forced(route), route.len())
        };
        let Some(best) = [completed, chains.0, chains.1].into_iter().flatten().min_by_key(rank) else { return tour };
        let (ours, tours) = (rank(&best), rank(&tour.route));
        let forced_length = tour.policy.first().map(|decision| decision.safe.worst as usize);
        let keeps_policy = forced_length.is_some_and(|length| tours.0 <= ours.0 && (ours.1 || length <= ours.2));
        if keeps_policy || tours <= ours { tour } else { Plan { route: best, policy: Vec::new() } }
    }
}
