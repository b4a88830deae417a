//! Makes one plan for the whole goal, from the paths to single traps and from the state graph, and bounds its length.

use std::collections::BTreeSet;

use xrpt_artifact::{Analysis, Plan, Plans, Step};
use xrpt_limits::Limits;
use xrpt_model::{Expr, Flag, Goal, Role, Transition, Trap, TrapId};
use xrpt_plan::{OfflinePlanner, Path, Space, Task};

use super::relaxed::Variants;
use super::traps::Purpose;
use crate::parallel;
use crate::problem::{Explored, Problem};

/// The plans of the relaxed model, if they work in the exact one too.
pub(super) fn plans(variants: &Variants, analysis: &Analysis, purpose: Purpose) -> Plans {
    let (exact, mut plans) = (variants.exact, Plans::default());
    for problem in variants.all().filter(|_| !exact.context.is_cancelled()) {
        let space = Space::new(problem.stepper, problem.goal, analysis);
        let planner = OfflinePlanner { space: &space, limits: exact.context.limits };
        plans = Planning { variants, problem, analysis, planner }.plans(purpose);
        if std::ptr::eq(problem, exact) {
            break;
        }
        let carries_over = |plan: &Plan| exact.covered_by(&plan.route) == problem.covered_by(&plan.route);
        // Only the routes are tried, so a policy is better made for the exact model.
        let has_better_policy = !plans.usual.policy.is_empty() && exact.explored(usize::MAX).graph.is_exhaustive();
        if plans.without_resets.iter().chain([&plans.usual]).all(carries_over) && !has_better_policy {
            break;
        }
    }
    plans
}

struct Planning<'a> {
    variants: &'a Variants<'a>,
    problem: &'a Problem<'a>,
    analysis: &'a Analysis,
    planner: OfflinePlanner<'a>,
}

fn has_reset(plan: &Plan) -> bool {
    let choices = plan.policy.iter().flat_map(|decision| decision.gamble.iter().chain([&decision.safe]));
    choices
        .flat_map(|choice| &choice.branches)
        .map(|branch| &branch.step)
        .chain(&plan.route)
        .any(|step| *step == Step::Reset)
}

impl Planning<'_> {
    fn plans(&self, purpose: Purpose) -> Plans {
        let first = self.problem.explored(self.problem.first_round());
        let (paths, mut at_least) = if first.graph.is_exhaustive() { Default::default() } else { self.paths(first) };
        if paths.is_empty() && !first.graph.is_exhaustive() {
            return Plans::default();
        }
        let wants_both = purpose == Purpose::Artifact;
        let is_shortest =
            |route: &Option<Vec<Step>>, at_least| route.as_ref().is_some_and(|route| route.len() as u64 <= at_least);
        // A chain of many paths mostly has resets, so the one without does not wait to be needed.
        let is_early =
            wants_both && paths.len() > Limits::TRAPS_FOR_BEST_PATHS && paths.iter().any(|(_, path)| path.len() > 1);
        let (mut usual, bound) = wants_both.then(|| self.jointly(&paths)).flatten().unwrap_or_default();
        at_least = at_least.max(bound);
        let (chains, mut early) = (|may_reset| self.chains(&paths, may_reset, at_least), None);
        if !is_shortest(&usual, at_least) {
            let (with_resets, without) = parallel::join(|| chains(true), || is_early.then(|| chains(false)));
            (usual, early) = (self.best([usual, with_resets, without.clone().flatten()]), without);
        }
        // So does a large tour.
        if wants_both && first.graph.is_exhaustive() && self.problem.goal.traps().len() > Limits::TRAPS_FOR_EXACT_TOUR {
            early = Some(None);
        }
        let has_choices =
            self.planner.has_rivals() || self.problem.model().transitions.iter().any(Transition::has_free_outputs);
        let needs_graph = has_choices || !is_shortest(&usual, at_least);
        // A path that is not proved shortest may be far too long.
        let depth = |(trap, path): &Path| self.own_bound(*trap, first).max(path.len() as u64 / 2) as usize;
        let explored = needs_graph.then(|| self.largest_graph(paths.iter().map(depth).max().unwrap_or(0)));
        let with_graph = |route: Option<Vec<Step>>, may_reset| match explored {
            Some(explored) => self.with_graph(explored, &paths, route, may_reset, purpose),
            None => (Plan { route: route.unwrap_or_default(), policy: Vec::new() }, 0),
        };
        let without_resets = |chain| with_graph(chain, false).0;
        let ((usual, bound), early) = parallel::join(|| with_graph(usual, true), || early.map(without_resets));
        let without_resets =
            (wants_both && has_reset(&usual)).then(|| early.unwrap_or_else(|| without_resets(chains(false))));
        let covered = self.problem.covered_by(&usual.route);
        let covers_all = paths.iter().all(|(trap, _)| covered[*trap]);
        let by_traps = explored.map_or(0, |explored| {
            self.bound_of(&Vec::from_iter(self.problem.goal.reported().filter(|&trap| covered[trap])), explored)
        });
        let at_least = if covers_all { at_least.max(bound).max(by_traps) } else { by_traps };
        Plans { usual, without_resets, at_least, ..Plans::default() }
    }

    /// A path for each trap that has one and is not on the way to another, and a lower bound for them all.
    fn paths(&self, explored: &Explored) -> (Vec<Path>, u64) {
        let own_path = |trap: TrapId| {
            self.analysis.traps[trap].finding.as_ref().map(|finding| &finding.path).filter(|path| !path.is_empty())
        };
        let reached: Vec<_> = self
            .problem
            .goal
            .reported()
            .filter(|&trap| explored.covered[trap] || own_path(trap).is_some() || self.variants.has_listed(trap))
            .collect();
        let path = |trap| {
            let own = own_path(trap).map(|path| path.iter().cloned().map(Step::Take).collect());
            Some((
                trap,
                own.or_else(|| self.problem.path(explored, trap)).or_else(|| self.variants.relaxed_path(trap))?,
            ))
        };
        let paths: Vec<_> = self.problem.goal.essential(&reached).into_iter().filter_map(path).collect();
        let at_least = self.bound_of(&Vec::from_iter(paths.iter().map(|(trap, _)| *trap)), explored);
        (paths, at_least)
    }

    fn own_bound(&self, trap: TrapId, explored: &Explored) -> u64 {
        explored.at_least(trap).max(self.analysis.traps[trap].finding.as_ref().map_or(0, |found| found.at_least))
    }

    /// The steps to the farthest of `traps`, or one step for each of some that share no transition.
    fn bound_of(&self, traps: &[TrapId], explored: &Explored) -> u64 {
        let mut used = BTreeSet::new();
        let is_apart = |&&trap: &&TrapId| {
            let transitions = || self.problem.goal.traps()[trap].triggers.iter().map(|trigger| trigger.transition);
            let is_apart = transitions().all(|transition| !used.contains(&transition));
            used.extend(transitions().filter(|_| is_apart));
            is_apart
        };
        (traps.iter().filter(is_apart).count() as u64)
            .max(traps.iter().map(|&trap| self.own_bound(trap, explored)).max().unwrap_or(0))
    }

    /// Fewer traps missed, then no choices for the SUT, then fewer steps.
    fn rank(&self, route: &[Step]) -> (usize, bool, usize) {
        let covered = self.problem.covered_by(route);
        (
            self.problem.goal.reported().filter(|&trap| !covered[trap]).count(),
            !self.planner.is_forced(route),
            route.len(),
        )
    }

    fn best(&self, routes: impl IntoIterator<Item = Option<Vec<Step>>>) -> Option<Vec<Step>> {
        routes.into_iter().flatten().min_by_key(|route| self.rank(route))
    }

    /// The better of the chains that begin with the deepest trap and with the nearest.
    fn chains(&self, paths: &[Path], may_reset: bool, at_least: u64) -> Option<Vec<Step>> {
        let by_length = || paths.iter().map(|(_, path)| path);
        let (deepest, nearest) =
            (by_length().max_by_key(|path| path.len())?, by_length().min_by_key(|path| path.len())?);
        let covered = self.problem.covered_by(deepest);
        if paths.iter().all(|(trap, _)| covered[*trap]) {
            return Some(deepest.clone());
        }
        let openings = [deepest].into_iter().chain(
            (may_reset && nearest.len() < deepest.len() && paths.len() <= Limits::TRAPS_FOR_PARTIAL_TOUR)
                .then_some(nearest),
        );
        self.best(parallel::map(openings, |opening| Some(self.planner.chain(paths, opening, may_reset, at_least))))
    }

    /// A* to the deepest trap with all the others in its state equation. Gives a chain from there, and a lower bound.
    fn jointly(&self, paths: &[Path]) -> Option<(Option<Vec<Step>>, u64)> {
        let Problem { stepper, goal, context, .. } = *self.problem;
        let &(deepest, ref path) = paths
            .iter()
            .max_by_key(|(_, path)| path.len())
            .filter(|_| (2..=Limits::TRAPS_FOR_JOINT_BOUND).contains(&paths.len()))?;
        // Only where the bound for that trap alone is met, and something is left to do.
        let covered = self.problem.covered_by(path);
        let is_exact = self.analysis.traps[deepest].finding.as_ref()?.at_least >= path.len() as u64;
        (is_exact && paths.iter().any(|(trap, _)| !covered[*trap])).then_some(())?;
        let others: Vec<_> = paths.iter().map(|(trap, _)| *trap).filter(|&trap| trap != deepest).collect();
        // A history keeps only the flags that some trap reads.
        let all = Expr::all(others.iter().map(|&trap| Expr::Flag(Flag::Covered(trap))));
        let reader = Trap::new("", Role::Helper, goal.traps()[deepest].triggers.first()?.transition, all);
        let goal = Goal::new("", [goal.traps(), &[reader]].concat(), stepper.model).ok()?;
        let analysis = Analysis::bare(stepper.model, &goal);
        let space = Space::new(stepper, &goal, &analysis);
        let planner = OfflinePlanner { space: &space, limits: context.limits };
        let searched =
            planner.opening(&Task::new(&space, vec![deepest])?, &others, context.limits.of(Limits::JOINT_WORK));
        Some((
            searched.path.map(|opening| self.planner.chain(paths, &opening, true, searched.at_least)),
            searched.at_least,
        ))
    }

    /// As large as the budget allows, unless it could not get `depth` steps deep even then.
    fn largest_graph(&self, depth: usize) -> &Explored {
        let most = self.problem.context.limits.of(Limits::GRAPH_WORK);
        let is_enough = |explored: &&Explored| {
            let most = if explored.graph.is_sampled() { most / Limits::GRAPH_OVERESTIMATE } else { most };
            explored.is_final || explored.graph.work_to_depth(depth) > most.saturating_mul(Limits::GRAPH_OVERESTIMATE)
        };
        let mut graphs = (self.problem.first_round()..).map(|round| self.problem.explored(round));
        graphs.find(is_enough).unwrap_or_else(|| self.problem.explored(0))
    }

    /// The better of `chain` and the tour of the graph, which a chain may complete. With a lower bound.
    fn with_graph(
        &self,
        explored: &Explored,
        paths: &[Path],
        chain: Option<Vec<Step>>,
        may_reset: bool,
        purpose: Purpose,
    ) -> (Plan, u64) {
        let listed: Vec<_> = self.problem.goal.reported().filter(|&trap| explored.covered[trap]).collect();
        let is_whole = paths.iter().all(|(trap, _)| explored.covered[*trap]);
        if !is_whole && paths.len() > Limits::TRAPS_FOR_PARTIAL_TOUR {
            return (Plan { route: chain.unwrap_or_default(), policy: Vec::new() }, 0);
        }
        // The suite of `thorough` takes from this tour only what it leaves.
        let is_final = explored.graph.is_closed() && purpose == Purpose::Artifact && !self.problem.goal.is_thorough();
        let share = if is_final { 1 } else { Limits::ROUGH_TOUR_SHARE };
        let (tour, at_least) = self.planner.tour(&explored.graph, &listed, may_reset, share);
        let covered = self.problem.covered_by(&tour.route);
        let is_for_these_traps = explored.graph.is_exhaustive() && listed.iter().all(|&trap| covered[trap]);
        let at_least = if is_for_these_traps { at_least } else { 0 };
        let completed = (!is_whole && paths.len() > 1).then(|| self.planner.chain(paths, &tour.route, may_reset, 0));
        let Some(route) = self.best([completed, chain]) else { return (tour, at_least) };
        let (ours, tours) = (self.rank(&route), self.rank(&tour.route));
        let forced_length = tour.policy.first().map(|decision| decision.safe.worst as usize);
        let keeps_policy = forced_length.is_some_and(|length| tours.0 <= ours.0 && (ours.1 || length <= ours.2));
        (if keeps_policy || tours <= ours { tour } else { Plan { route, policy: Vec::new() } }, at_least)
    }
}
