//! Where the states are too many to list: a path to each trap, or failing that a proof.

use std::collections::BTreeMap;

use xrpt_artifact::{Analysis, Step};
use xrpt_limits::Limits;
use xrpt_model::{Goal, TrapId};
use xrpt_plan::{Approach, Graph, OfflinePlanner, Space};
use xrpt_solver::Stepper;

use super::bmc;
use super::restriction::restricted;
use crate::context::Context;
use crate::proof::{Cost, Proofs};
use crate::{Method, Phase, parallel};

/// What the result is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Artifact,
    /// Only the usual route is wanted, as a way into deep states. The costliest searches and proofs are left out.
    Route,
}

#[derive(Clone)]
pub(super) struct Path {
    pub(super) steps: Vec<Step>,
    pub(super) method: Method,
}

fn found_by(method: Method) -> impl Fn(Vec<Step>) -> Path {
    move |steps| Path { steps, method }
}

type Found = BTreeMap<TrapId, Option<Path>>;

pub(super) struct Finder<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) goal: &'a Goal,
    pub(super) analysis: &'a Analysis,
    pub(super) planner: &'a OfflinePlanner<'a>,
    pub(super) graph: &'a Graph,
    pub(super) in_graph: &'a [bool],
    pub(super) purpose: Purpose,
    pub(super) context: Context<'a>,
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
    pub(super) fn settle(&self, proofs: &mut Proofs) -> Vec<(TrapId, Path)> {
        let (goal, context, mut found) = (self.goal, self.context, Found::new());
        let mut rounds = if self.purpose == Purpose::Route { 2 } else { context.limits.of(Limits::LONG_SEARCH_ROUNDS) };
        loop {
            // When the last trap of a sequence has no path, the one before it becomes the last.
            let hopeful = |trap: &TrapId| proofs.found[*trap].is_none() && !matches!(found.get(trap), Some(None));
            let essential = self.planner.space.essential(&goal.reported().filter(hopeful).collect::<Vec<_>>());
            let new: Vec<_> = essential.iter().copied().filter(|trap| !found.contains_key(trap)).collect();
            if new.is_empty() || context.is_cancelled() {
                return essential.into_iter().filter_map(|trap| Some((trap, found.remove(&trap)??))).collect();
            }
            let thorough = found.len() + new.len() <= Limits::TRAPS_FOR_BEST_PATHS;
            let shares = Limits::BEAM_SHARES.max(new.len());
            let search = |&trap: &TrapId| {
                let path = self.first_path(trap, thorough, shares);
                context.observer().item_finished(&goal.traps()[trap].name);
                (trap, path)
            };
            let may_need_proofs = !thorough && new.iter().any(|&trap| !self.in_graph[trap]);
            let prepare = || may_need_proofs.then(|| proofs.prepare());
            let search_all = || found.extend(parallel::map(&new, search));
            context.phase(Phase::Paths, new.len(), || parallel::join(prepare, search_all));

            let missing = |found: &Found, proofs: &Proofs| -> Vec<TrapId> {
                new.iter().copied().filter(|trap| found[trap].is_none() && proofs.found[*trap].is_none()).collect()
            };
            let doubtful =
                |traps| Vec::from_iter(goal.with_dependencies(traps).into_iter().filter(|&trap| !self.in_graph[trap]));
            if !thorough {
                proofs.attempt(&doubtful(missing(&found, proofs)), Cost::Moderate..=Cost::Moderate);
                let deep = missing(&found, proofs);
                context.phase(Phase::Paths, deep.len(), || self.try_harder(deep, &mut found, &mut rounds, shares));
            }
            if self.purpose == Purpose::Artifact {
                proofs.attempt(&doubtful(missing(&found, proofs)), Cost::Moderate..=Cost::High);
            }
        }
    }

    fn first_path(&self, trap: TrapId, thorough: bool, shares: usize) -> Option<Path> {
        let listed = if self.in_graph[trap] { self.planner.path_in(self.graph, trap) } else { None };
        let listed = listed.map(found_by(Method::ExplicitSearch));
        let is_best = |path: &Path| !self.graph.is_sampled() && self.planner.is_forced(&path.steps);
        if thorough && !listed.as_ref().is_some_and(is_best) {
            return self.best_path(trap, listed, 1);
        }
        listed.or_else(|| self.beam_path(&[], trap, shares))
    }

    fn beam_path(&self, opening: &[Step], trap: TrapId, shares: usize) -> Option<Path> {
        self.alone(trap, |planner, own| planner.path_after(opening, own, shares)).map(found_by(Method::BeamSearch))
    }

    /// Does `work` for a goal of just `trap` and what it depends on. The other traps would only multiply the moves.
    fn alone<R>(&self, trap: TrapId, work: impl FnOnce(&OfflinePlanner, TrapId) -> Option<R>) -> Option<R> {
        if self.context.is_cancelled() {
            return None;
        }
        let kept = self.goal.with_dependencies([trap]);
        let (goal, analysis) = (self.goal.restricted_to(&kept), restricted(self.analysis, &kept));
        let space = Space::new(self.stepper, &goal, &analysis);
        work(
            &OfflinePlanner { space: &space, limits: self.context.limits },
            TrapId::new(kept.partition_point(|&other| other < trap)),
        )
    }

    /// The best of `known`, the beam search, and bounded model checking.
    fn best_path(&self, trap: TrapId, known: Option<Path>, shares: usize) -> Option<Path> {
        self.alone(trap, |planner, own| {
            let rank = |path: &Path| (!planner.is_forced(&path.steps), path.steps.len());
            let by_beam = planner.path_after(&[], own, shares).map(found_by(Method::BeamSearch));
            let searched = known.into_iter().chain(by_beam).min_by_key(rank);
            let to_beat = searched.as_ref().filter(|path| planner.is_forced(&path.steps)).map(|path| path.steps.len());
            let candidates = bmc::waypoints(self.stepper, self.goal, trap, to_beat);
            let by_bmc = candidates.iter().find_map(|waypoints| planner.path_via(waypoints, own));
            searched.into_iter().chain(by_bmc.map(found_by(Method::BoundedModelChecking))).min_by_key(rank)
        })
    }

    /// Deep traps tend to lie close together. So two at a time get a long search,
    /// and the others are then sought from where the new paths come closest to them.
    fn try_harder(&self, traps: Vec<TrapId>, found: &mut Found, rounds: &mut usize, shares: usize) {
        let unstarted =
            |trap| Missing { trap, approach: Approach::default(), opening: Vec::new(), searched_long: false };
        let mut missing: Vec<_> = traps.into_iter().map(unstarted).collect();
        let mut fresh: Vec<_> = found.values().flatten().map(|path| path.steps.clone()).collect();
        while !missing.is_empty() {
            fresh.sort_by_key(|path| std::cmp::Reverse(path.len()));
            let bases: Vec<_> =
                fresh.iter().step_by(fresh.len().div_ceil(Limits::OPENING_PATHS).max(1)).cloned().collect();
            let nearby = |wanted: &mut Missing| {
                self.alone(wanted.trap, |planner, trap| {
                    wanted.opening = planner.closest_approach(&bases, trap, &mut wanted.approach)?.into();
                    planner.path_after(&wanted.opening, trap, shares).map(found_by(Method::BeamSearch))
                })
            };
            let paths: Vec<_> = if bases.is_empty() {
                // From both ends of the list, since neighbours are likely to be found from each other.
                let mut untried = missing.iter_mut().filter(|wanted| !wanted.searched_long);
                let pair: Vec<_> = untried.next().into_iter().chain(untried.next_back()).collect();
                let Some(left) = rounds.checked_sub(1).filter(|_| !pair.is_empty()) else { return };
                *rounds = left;
                parallel::map(pair, |wanted| (wanted.trap, self.search_long(wanted)))
            } else {
                parallel::map(&mut missing, |wanted| (wanted.trap, nearby(wanted)))
            };
            fresh.clear();
            for (trap, path) in &paths {
                let Some(path) = path else { continue };
                fresh.push(path.steps.clone());
                self.context.observer().item_finished(&self.goal.traps()[*trap].name);
            }
            found.extend(paths);
            missing.retain(|wanted| found[&wanted.trap].is_none());
        }
    }

    fn search_long(&self, wanted: &mut Missing) -> Option<Path> {
        wanted.searched_long = true;
        let (afresh, onward) = Limits::LONG_SEARCH_SHARES;
        self.best_path(wanted.trap, None, afresh).or_else(|| self.beam_path(&wanted.opening, wanted.trap, onward))
    }
}
