//! Makes one plan for the whole goal, from the explored graph and from paths to single traps.

use xrpt_artifact::{Analysis, Plan, Plans, Step};
use xrpt_model::{Goal, Model, TrapId};
use xrpt_plan::{Ahead, Graph, Space};
use xrpt_solver::Stepper;

use super::paths::{Finder, Paths};
use super::relaxed::relaxed;
use crate::progress::Progress;
use crate::proof::Proofs;

struct Planning<'a> {
    goal: &'a Goal,
    ahead: Ahead<'a>,
    graph: Graph,
    /// Per trap, whether the graph covers it.
    in_graph: Vec<bool>,
}

/// What the result is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Artifact,
    /// Only the usual route is wanted, as a way into deep states. The costliest searches and proofs are left out.
    Route,
}

/// The plans, and per trap the reason why it is unreachable, if that is proved.
pub(super) fn plan_and_prove(
    stepper: &Stepper,
    goal: &Goal,
    analysis: &Analysis,
    effort: u32,
    purpose: Purpose,
    progress: &Progress,
) -> (Plans, Vec<Option<String>>) {
    let space = Space::new(stepper, goal, analysis);
    let ahead = Ahead { space: &space, effort: effort as usize };
    let planning = Planning::new(goal, ahead);
    let Planning { ahead, graph, in_graph, .. } = &planning;

    let simpler = (!graph.is_exhaustive()).then(|| relaxed(stepper.model, goal)).flatten();
    if let Some(found) = simpler.and_then(|relaxed| by_relaxing(&relaxed, ahead, goal, analysis, purpose)) {
        return found;
    }
    let mut proofs = Proofs::new(stepper, goal, analysis, graph);
    let finder = Finder { stepper, goal, analysis, ahead, graph, in_graph, purpose, progress };
    let paths = if graph.is_exhaustive() { Paths::new() } else { finder.settle(&mut proofs) };
    (planning.plans(&paths, purpose), proofs.reasons)
}

/// The plans and proofs of `relaxed`, if its states can be listed and its routes work in the model too.
fn by_relaxing(
    relaxed: &Model,
    exact: &Ahead,
    goal: &Goal,
    analysis: &Analysis,
    purpose: Purpose,
) -> Option<(Plans, Vec<Option<String>>)> {
    let stepper = Stepper::new(relaxed);
    let space = Space::new(&stepper, goal, analysis);
    let planning = Some(Planning::new(goal, Ahead { space: &space, ..*exact }))
        .filter(|planning| planning.graph.is_exhaustive())?;
    let plans = planning.plans(&Paths::new(), purpose);
    let carries_over = |plan: &Plan| exact.space.covered_by(&plan.route) == space.covered_by(&plan.route);
    let holds = plans.without_resets.iter().chain([&plans.usual]).all(carries_over);
    holds.then(|| (plans, Proofs::new(&stepper, goal, analysis, &planning.graph).reasons))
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
    fn new(goal: &'a Goal, ahead: Ahead<'a>) -> Self {
        let graph = ahead.explore();
        Self { goal, in_graph: graph.covers(goal.traps().len()), graph, ahead }
    }

    fn plans(&self, paths: &Paths, purpose: Purpose) -> Plans {
        let without_resets = || (purpose == Purpose::Artifact).then(|| self.plan(paths, false));
        // Chains of many paths are slow and mostly have resets, so the second plan does not wait to be needed.
        let (usual, early) = rayon::join(|| self.plan(paths, true), || (paths.len() > 1).then(without_resets));
        let without_resets = has_reset(&usual).then(|| early.unwrap_or_else(without_resets)).flatten();
        Plans { usual, without_resets, mutant_tests: Vec::new() }
    }

    /// The best of the tour inside the graph and some chains of `paths`.
    fn plan(&self, paths: &Paths, may_reset: bool) -> Plan {
        let (goal, ahead) = (self.goal, &self.ahead);
        let listed: Vec<_> = goal.reported().filter(|&trap| self.in_graph[trap]).collect();
        let tour = || ahead.tour(&self.graph, &listed, may_reset);
        let chain =
            |path: Option<&(TrapId, Vec<Step>)>| path.map(|(_, opening)| ahead.chain(paths, opening, may_reset));
        let (nearest, deepest) =
            (paths.iter().min_by_key(|(_, path)| path.len()), paths.iter().max_by_key(|(_, path)| path.len()));
        let from_tour = || {
            let tour = tour();
            let completed = (paths.len() > 1).then(|| ahead.chain(paths, &tour.route, may_reset));
            (tour, completed)
        };
        let from_paths = || rayon::join(|| chain(deepest), || chain(nearest.filter(|_| paths.len() > 1)));
        let ((tour, completed), chains) = rayon::join(from_tour, from_paths);

        let rank = |route: &Vec<Step>| {
            let covered = ahead.space.covered_by(route);
            (goal.reported().filter(|&trap| !covered[trap]).count(), !ahead.is_forced(route), route.len())
        };
        let Some(best) = [completed, chains.0, chains.1].into_iter().flatten().min_by_key(rank) else { return tour };
        let (ours, tours) = (rank(&best), rank(&tour.route));
        let forced_length = tour.policy.first().map(|decision| decision.safe.worst as usize);
        let keeps_policy = forced_length.is_some_and(|length| tours.0 <= ours.0 && (ours.1 || length <= ours.2));
        if keeps_policy || tours <= ours { tour } else { Plan { route: best, policy: Vec::new() } }
    }
}
