//! Settles each trap with a path or a proof, and joins the paths into one plan.

use std::collections::BTreeMap;

use rayon::prelude::*;
use xrpt_artifact::{Analysis, Plan, Plans, Step};
use xrpt_model::{Goal, TrapId};
use xrpt_plan::{Ahead, Graph, Space};
use xrpt_solver::Stepper;

use super::sketch;
use crate::progress::Progress;
use crate::proof::Proofs;

/// With at most this many traps, each gets every means to shorten its path. With more, the tour matters more.
const FEW_TRAPS: usize = 4;

/// With more, each gets at most this small a share of the budget at first.
const MANY_SHARES: usize = 32;
/// How many rounds of searches with a large budget a goal with many traps gets, at an effort of 1.
const HARD_TRIES: usize = 6;

type Paths = Vec<(TrapId, Vec<Step>)>;

struct Planning<'a> {
    goal: &'a Goal,
    stepper: &'a Stepper<'a>,
    ahead: Ahead<'a>,
    graph: Graph,
    /// Per trap, whether the graph covers it.
    in_graph: Vec<bool>,
    progress: &'a Progress,
}

/// The plans, and per trap the reason why it is unreachable, if that is proved.
pub(super) fn plan_and_prove(
    stepper: &Stepper,
    goal: &Goal,
    analysis: &Analysis,
    effort: u32,
    progress: &Progress,
) -> (Plans, Vec<Option<String>>) {
    let space = Space::new(stepper, goal, analysis);
    let ahead = Ahead { space: &space, effort: effort as usize };
    let graph = ahead.explore();
    let planning = Planning { goal, stepper, in_graph: graph.covers(goal.traps().len()), graph, ahead, progress };

    let mut proofs = Proofs::new(stepper, goal, analysis, &planning.graph);
    let paths = if planning.graph.is_exhaustive() { Paths::new() } else { planning.settle(&mut proofs) };
    let usual = planning.plan(&paths, true);
    let steps = usual
        .policy
        .iter()
        .flat_map(|d| d.gamble.iter().chain([&d.safe]))
        .flat_map(|choice| &choice.branches)
        .map(|b| &b.step);
    let without_resets =
        steps.chain(&usual.route).any(|step| *step == Step::Reset).then(|| planning.plan(&paths, false));
    (Plans { usual, without_resets }, proofs.reasons)
}

impl Planning<'_> {
    /// A path for each trap that needs one of its own, or failing that a proof.
    fn settle(&self, proofs: &mut Proofs) -> Paths {
        let (goal, space) = (self.goal, self.ahead.space);
        let mut found = BTreeMap::<TrapId, Option<Vec<Step>>>::new();
        let mut hard_tries = HARD_TRIES * self.ahead.effort;
        loop {
            // When the last trap of a sequence has no path, the one before it becomes the last.
            let hopeful = |trap: &TrapId| proofs.reasons[*trap].is_none() && !matches!(found.get(trap), Some(None));
            let essential = space.essential(&goal.reported().filter(hopeful).collect::<Vec<_>>());
            let new: Vec<_> = essential.iter().copied().filter(|trap| !found.contains_key(trap)).collect();
            if new.is_empty() {
                return essential.into_iter().filter_map(|trap| Some((trap, found.remove(&trap)??))).collect();
            }
            let stage = self.progress.stage("paths", new.len());
            let shares = found.len() + new.iter().filter(|&&trap| !self.in_graph[trap]).count().max(1);
            let thorough = found.len() + new.len() <= FEW_TRAPS;
            let search = |&trap: &TrapId| {
                let path = self.path(trap, if thorough { 1 } else { shares.max(MANY_SHARES) }, thorough);
                stage.advance(&goal.traps()[trap].name);
                (trap, path)
            };
            found.par_extend(new.par_iter().with_max_len(1).map(search));
            let missing = |found: &BTreeMap<_, Option<_>>, proofs: &Proofs| -> Vec<TrapId> {
                new.iter().copied().filter(|trap| found[trap].is_none() && proofs.reasons[*trap].is_none()).collect()
            };
            let doubtful =
                |traps| Vec::from_iter(goal.with_dependencies(traps).into_iter().filter(|&trap| !self.in_graph[trap]));
            if !thorough {
                proofs.relate(&doubtful(missing(&found, proofs)));
                self.try_harder(missing(&found, proofs), &mut found, &mut hard_tries);
            }
            proofs.deepen(&doubtful(missing(&found, proofs)), self.ahead.effort);
        }
    }

    fn path(&self, trap: TrapId, shares: usize, thorough: bool) -> Option<Vec<Step>> {
        let ahead = &self.ahead;
        let listed = self.in_graph[trap].then(|| ahead.path_in(&self.graph, trap)).flatten();
        if listed.as_ref().is_some_and(|path| !thorough || (!self.graph.is_sampled() && ahead.is_forced(path))) {
            return listed;
        }
        let rank = |path: &Vec<Step>| (!ahead.is_forced(path), path.len());
        let searched = listed.into_iter().chain(ahead.path(&ahead.space.start(), trap, shares)).min_by_key(rank);
        let to_beat = searched.as_ref().filter(|path| ahead.is_forced(path)).map(Vec::len);
        let sketches = if thorough { sketch::sketches(self.stepper, self.goal, trap, to_beat) } else { Vec::new() };
        let sketched = sketches.iter().find_map(|waypoints| ahead.path_via(waypoints, trap));
        searched.into_iter().chain(sketched).min_by_key(rank)
    }

    /// Gives the `missing` traps the whole budget, two at a time, until `tries` have failed.
    /// Deep traps tend to lie close together, so the others are then sought near each path found.
    fn try_harder(&self, mut missing: Vec<TrapId>, found: &mut BTreeMap<TrapId, Option<Vec<Step>>>, tries: &mut usize) {
        let mut fresh: Vec<_> = found.values().flatten().max_by_key(|path| path.len()).cloned().into_iter().collect();
        let mut tried = 0;
        loop {
            while let Some(base) = fresh.pop().filter(|_| !missing.is_empty()) {
                let near: Vec<_> =
                    missing.par_iter().map(|&trap| self.ahead.path_near(&base, trap, missing.len())).collect();
                fresh.extend(near.iter().flatten().max_by_key(|path| path.len()).cloned());
                found.extend(missing.iter().copied().zip(near));
                tried -= missing[..tried].iter().filter(|trap| found[trap].is_some()).count();
                missing.retain(|trap| found[trap].is_none());
            }
            // From both ends of the list, since neighbours are likely to be found from each other.
            if tried + 1 < missing.len() {
                let last = missing.len() - 1;
                missing.swap(tried + 1, last);
            }
            let batch = &missing[tried..missing.len().min(tried + 2)];
            if batch.is_empty() || *tries == 0 {
                return;
            }
            let paths: Vec<_> = batch.par_iter().map(|&trap| self.path(trap, 2, true)).collect();
            let failed = paths.iter().filter(|path| path.is_none()).count();
            (tried, *tries) = (tried + failed, tries.saturating_sub(failed.max(1)));
            fresh.extend(paths.iter().flatten().cloned());
            found.extend(batch.iter().copied().zip(paths));
            missing.retain(|trap| found[trap].is_none());
        }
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
