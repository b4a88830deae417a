//! Where the states are too many to list: a path to each trap, or failing that a proof.

use std::collections::BTreeMap;

use rayon::prelude::*;
use xrpt_artifact::{Analysis, Step};
use xrpt_model::{Goal, TrapId};
use xrpt_plan::{Ahead, Approach, Graph, Space};
use xrpt_solver::Stepper;

use super::{Purpose, restricted, sketch};
use crate::progress::Progress;
use crate::proof::Proofs;

/// With at most this many traps, each gets every means to shorten its path. With more, the tour matters more.
const FEW_TRAPS: usize = 4;
/// With more, a quick search gets at most this small a share of the budget.
const MANY_SHARES: usize = 100;
/// How many rounds of two long searches a goal with many traps gets, at an effort of 1.
const LONG_ROUNDS: usize = 4;
/// How many of the paths just found serve as starting points for the other traps.
const MOST_BASES: usize = 8;

pub(super) type Paths = Vec<(TrapId, Vec<Step>)>;
type Found = BTreeMap<TrapId, Option<Vec<Step>>>;

pub(super) struct Finder<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) goal: &'a Goal,
    pub(super) analysis: &'a Analysis,
    pub(super) ahead: &'a Ahead<'a>,
    pub(super) graph: &'a Graph,
    pub(super) in_graph: &'a [bool],
    pub(super) purpose: Purpose,
    pub(super) progress: &'a Progress,
}

/// A trap without a path yet.
struct Missing {
    trap: TrapId,
    approach: Approach,
    /// The way to where the paths so far come closest to it.
    opening: Vec<Step>,
    searched_long: bool,
}

impl Finder<'_> {
    pub(super) fn settle(&self, proofs: &mut Proofs) -> Paths {
        let (goal, mut found) = (self.goal, Found::new());
        let mut rounds = if self.purpose == Purpose::Route { 2 } else { LONG_ROUNDS * self.ahead.effort };
        loop {
            // When the last trap of a sequence has no path, the one before it becomes the last.
            let hopeful = |trap: &TrapId| proofs.reasons[*trap].is_none() && !matches!(found.get(trap), Some(None));
            let essential = self.ahead.space.essential(&goal.reported().filter(hopeful).collect::<Vec<_>>());
            let new: Vec<_> = essential.iter().copied().filter(|trap| !found.contains_key(trap)).collect();
            if new.is_empty() {
                return essential.into_iter().filter_map(|trap| Some((trap, found.remove(&trap)??))).collect();
            }
            let stage = self.progress.stage("paths", new.len());
            let (thorough, shares) = (found.len() + new.len() <= FEW_TRAPS, MANY_SHARES.max(new.len()));
            let search = |&trap: &TrapId| {
                let listed = self.in_graph[trap].then(|| self.ahead.path_in(self.graph, trap)).flatten();
                let is_best = |path: &Vec<Step>| !self.graph.is_sampled() && self.ahead.is_forced(path);
                let path = match thorough {
                    true if !listed.as_ref().is_some_and(is_best) => self.best_path(trap, listed, 1),
                    _ => listed.or_else(|| self.alone(trap, |ahead, trap| ahead.path_after(&[], trap, shares))),
                };
                stage.advance(&goal.traps()[trap].name);
                (trap, path)
            };
            let may_need_proofs = !thorough && new.iter().any(|&trap| !self.in_graph[trap]);
            rayon::join(
                || may_need_proofs.then(|| proofs.prepare_to_relate()),
                || found.par_extend(new.par_iter().with_max_len(1).map(search)),
            );
            let missing = |found: &Found, proofs: &Proofs| -> Vec<TrapId> {
                new.iter().copied().filter(|trap| found[trap].is_none() && proofs.reasons[*trap].is_none()).collect()
            };
            let doubtful =
                |traps| Vec::from_iter(goal.with_dependencies(traps).into_iter().filter(|&trap| !self.in_graph[trap]));
            if !thorough {
                proofs.relate(&doubtful(missing(&found, proofs)));
                self.try_harder(missing(&found, proofs), &mut found, &mut rounds, shares);
            }
            if self.purpose == Purpose::Artifact {
                proofs.deepen(&doubtful(missing(&found, proofs)), self.ahead.effort);
            }
        }
    }

    /// Does `work` for a goal of just `trap` and what it depends on. The other traps would only multiply the moves.
    fn alone<R>(&self, trap: TrapId, work: impl FnOnce(&Ahead, TrapId) -> R) -> R {
        let kept = self.goal.with_dependencies([trap]);
        let (goal, analysis) = (self.goal.restricted_to(&kept), restricted(self.analysis, &kept));
        let space = Space::new(self.stepper, &goal, &analysis);
        work(&Ahead { space: &space, effort: self.ahead.effort }, kept.partition_point(|&other| other < trap))
    }

    /// The best of `known`, the forward search, and the search along a sketch.
    fn best_path(&self, trap: TrapId, known: Option<Vec<Step>>, shares: usize) -> Option<Vec<Step>> {
        self.alone(trap, |ahead, own| {
            let rank = |path: &Vec<Step>| (!ahead.is_forced(path), path.len());
            let searched = known.into_iter().chain(ahead.path_after(&[], own, shares)).min_by_key(rank);
            let to_beat = searched.as_ref().filter(|path| ahead.is_forced(path)).map(Vec::len);
            let sketches = sketch::sketches(self.stepper, self.goal, trap, to_beat);
            searched
                .into_iter()
                .chain(sketches.iter().find_map(|waypoints| ahead.path_via(waypoints, own)))
                .min_by_key(rank)
        })
    }

    /// Deep traps tend to lie close together. So two at a time get a long search,
    /// and the others are then sought from where the new paths come closest to them.
    fn try_harder(&self, traps: Vec<TrapId>, found: &mut Found, rounds: &mut usize, shares: usize) {
        let unstarted =
            |trap| Missing { trap, approach: Approach::default(), opening: Vec::new(), searched_long: false };
        let mut missing: Vec<_> = traps.into_iter().map(unstarted).collect();
        let mut fresh: Vec<_> = found.values().flatten().cloned().collect();
        let stage = self.progress.stage("deep paths", missing.len());
        while !missing.is_empty() {
            fresh.sort_by_key(|path| std::cmp::Reverse(path.len()));
            let bases: Vec<_> = fresh.iter().step_by(fresh.len().div_ceil(MOST_BASES).max(1)).cloned().collect();
            let nearby = |wanted: &mut Missing| {
                self.alone(wanted.trap, |ahead, trap| {
                    wanted.opening = ahead.closest_approach(&bases, trap, &mut wanted.approach)?.into();
                    ahead.path_after(&wanted.opening, trap, shares)
                })
            };
            let paths: Vec<_> = if bases.is_empty() {
                // From both ends of the list, since neighbours are likely to be found from each other.
                let mut untried = missing.iter_mut().filter(|wanted| !wanted.searched_long);
                let mut pair: Vec<_> = untried.next().into_iter().chain(untried.next_back()).collect();
                let Some(left) = rounds.checked_sub(1).filter(|_| !pair.is_empty()) else { return };
                *rounds = left;
                pair.par_iter_mut().map(|wanted| (wanted.trap, self.search_long(wanted))).collect()
            } else {
                missing.par_iter_mut().with_max_len(1).map(|wanted| (wanted.trap, nearby(wanted))).collect()
            };
            fresh = paths.iter().filter_map(|(_, path)| path.clone()).collect();
            paths
                .iter()
                .filter(|(_, path)| path.is_some())
                .for_each(|(trap, _)| stage.advance(&self.goal.traps()[*trap].name));
            found.extend(paths);
            missing.retain(|wanted| found[&wanted.trap].is_none());
        }
    }

    fn search_long(&self, wanted: &mut Missing) -> Option<Vec<Step>> {
        wanted.searched_long = true;
        let onward = || self.alone(wanted.trap, |ahead, trap| ahead.path_after(&wanted.opening, trap, 16));
        self.best_path(wanted.trap, None, 5).or_else(onward)
    }
}
