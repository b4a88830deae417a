//! Settles each trap with a path or a proof, and joins the paths into one plan.

use std::collections::BTreeMap;

use rayon::prelude::*;
use xrpt_artifact::{Artifact, Plan, Plans, Step};
use xrpt_model::TrapId;
use xrpt_plan::{Ahead, Graph, Space};
use xrpt_solver::Stepper;

use super::sketch;
use crate::progress::Progress;
use crate::proof::Proofs;

/// With at most this many traps, each gets every means to shorten its path. With more, the tour matters more.
const FEW_TRAPS: usize = 4;

type Paths = Vec<(TrapId, Vec<Step>)>;

struct Planning<'a> {
    artifact: &'a Artifact,
    stepper: &'a Stepper<'a>,
    ahead: Ahead<'a>,
    graph: Graph,
    /// Per trap, whether the graph covers it.
    in_graph: Vec<bool>,
    progress: &'a Progress,
}

/// The plans, and per trap the reason why it is unreachable, if that is proved.
pub(super) fn plan_and_prove(artifact: &Artifact, progress: &Progress) -> (Plans, Vec<Option<String>>) {
    let Artifact { model, goal, analysis, settings, .. } = artifact;
    let stepper = Stepper::new(model);
    let space = Space::new(&stepper, goal, analysis);
    let ahead = Ahead { space: &space, effort: settings.effort as usize };
    let graph = ahead.explore();
    let planning =
        Planning { artifact, stepper: &stepper, in_graph: graph.covers(goal.traps().len()), graph, ahead, progress };

    let mut proofs = Proofs::new(&stepper, goal, analysis, &planning.graph);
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
    /// A path for each trap that needs one of its own. Where none is found, it tries harder for a proof.
    fn settle(&self, proofs: &mut Proofs) -> Paths {
        let (goal, space) = (&self.artifact.goal, self.ahead.space);
        let mut found = BTreeMap::<TrapId, Option<Vec<Step>>>::new();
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
            let search = |&trap: &TrapId| {
                let path = self.path(trap, shares, essential.len() <= FEW_TRAPS);
                stage.advance(&goal.traps()[trap].name);
                path
            };
            let paths: Vec<_> = new.par_iter().with_max_len(1).map(search).collect();
            let missing = new.iter().zip(&paths).filter(|(_, path)| path.is_none()).map(|(&trap, _)| trap);
            let doubtful: Vec<_> =
                goal.with_dependencies(missing).into_iter().filter(|&trap| !self.in_graph[trap]).collect();
            proofs.deepen(&doubtful, self.ahead.effort);
            found.extend(new.into_iter().zip(paths));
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
        let sketches = sketch::sketches(self.stepper, &self.artifact.goal, trap, to_beat);
        let sketched = sketches.iter().find_map(|waypoints| ahead.path_via(waypoints, trap));
        searched.into_iter().chain(sketched).min_by_key(rank)
    }

    /// The best of the tour inside the graph and some chains of `paths`.
    fn plan(&self, paths: &Paths, may_reset: bool) -> Plan {
        let (goal, ahead) = (&self.artifact.goal, &self.ahead);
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
