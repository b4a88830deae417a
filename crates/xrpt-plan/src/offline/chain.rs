//! Joins paths to single traps into one route, always to the nearest trap next. Greedy.

use rustc_hash::FxHashMap;
use xrpt_artifact::{FAR, Step};
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use super::{OfflinePlanner, Path, forced, possible};
use crate::heuristic::{Blind, Heuristic, ViolationDegree};
use crate::search::{BeamSearch, Greedy, Guidance};
use crate::space::{Position, Successor};
use crate::task::Task;

struct Chain<'a> {
    planner: &'a OfflinePlanner<'a>,
    may_reset: bool,

    position: Position,
    /// The shallowest first.
    open: Vec<&'a Path>,
    is_open: Vec<bool>,
    /// For the traps that were open when it was first needed.
    task: Option<Option<Task<'a>>>,
    degrees: FxHashMap<TrapId, ViolationDegree<'a>>,
}

impl OfflinePlanner<'_> {
    /// One route through the traps of `paths` that begins with `opening`. It cannot be shorter than `at_least`.
    pub fn chain(&self, paths: &[Path], opening: &[Step], may_reset: bool, at_least: u64) -> Vec<Step> {
        let (space, mut traps) = (self.space, Vec::from_iter(paths.iter().map(|(trap, _)| *trap)));
        traps.sort_unstable();
        let mut chain = Chain {
            planner: self,
            may_reset,

            position: space.start(),
            open: paths.iter().collect(),
            is_open: vec![false; space.goal.traps().len()],
            task: None,
            degrees: FxHashMap::default(),
        };
        chain.open.sort_by_key(|(_, path)| path.len());
        traps.iter().for_each(|&trap| chain.is_open[trap] = true);
        let (mut route, mut leg) = (Vec::new(), Some(opening.to_vec()));
        while let Some(steps) = leg.filter(|steps| chain.follow(steps)) {
            route.extend(steps);
            leg = chain.next_leg();
        }
        if route.len() as u64 <= at_least {
            return route;
        }
        let covered: Vec<_> = traps.iter().copied().filter(|&trap| !chain.is_open[trap]).collect();
        self.shortened(route, &covered, self.limits.of(Limits::SHORTENING_WORK))
    }
}

impl Chain<'_> {
    fn follow(&mut self, steps: &[Step]) -> bool {
        let mut covered = Vec::new();
        let Some(end) = self.planner.space.replay(&self.position, steps, |_, hits| covered.extend(hits)) else {
            return false;
        };
        covered.into_iter().for_each(|trap: TrapId| self.is_open[trap] = false);
        self.open.retain(|(trap, _)| self.is_open[*trap]);
        self.position = end;
        true
    }

    /// Whether `outcome` covers an open trap. Without a reset, one after which the control graph leads to fewer of
    /// the others must wait.
    fn arrives(&self, outcome: &Successor) -> bool {
        let (space, there) = (self.planner.space, outcome.after.state.location);
        let is_stranded =
            |(trap, _): &&Path| !outcome.hits.contains(trap) && space.guide().graph_distance(*trap, there) == FAR;
        outcome.hits.iter().any(|&trap| self.is_open[trap])
            && (self.may_reset
                || space.analysis.distances.between(there, self.position.state.location) != FAR
                || !self.open.iter().any(is_stranded))
    }

    /// The way to a trap close by, or else to the shallowest one after a reset.
    fn next_leg(&mut self) -> Option<Vec<Step>> {
        let own = &self.open.first()?.1;
        let shorter_than = if self.may_reset { own.len() + 2 } else { usize::MAX };
        let (least, most) = Limits::LEG_WORK;
        let per_step = self.planner.limits.of(Limits::LEG_WORK_PER_STEP)
            * if self.open.len() <= Limits::TRAPS_FOR_NEAREST { 4 } else { 1 };
        let budget = (per_step * own.len()).clamp(least, self.planner.limits.scale(most));
        let onward = self
            .last_step()
            .or_else(|| self.nearby(shorter_than, budget))
            .or_else(|| self.by_relaxed_plan(shorter_than, budget));
        if onward.is_some() {
            return onward;
        }
        loop {
            let (planner, nearest) = (self.planner, self.nearest()?);
            let search = |usable| planner.beam_from(&self.position, nearest, usable, shorter_than, budget);
            let needs_help = || !self.may_reset || !planner.is_forced(own);
            let onward =
                search(&forced).or_else(|| (planner.has_rivals() && needs_help()).then(|| search(&possible))?);
            if onward.is_some() || self.may_reset {
                return onward.or_else(|| Some([&[Step::Reset], &own[..]].concat()));
            }
            self.open.retain(|(trap, _)| *trap != nearest);
        }
    }

    /// By the violation degree.
    fn nearest(&mut self) -> Option<TrapId> {
        let space = self.planner.space;
        let estimate = |trap: &TrapId| {
            self.degrees.entry(*trap).or_insert_with(|| ViolationDegree::new(space, *trap)).estimate(&self.position)
        };
        self.open.iter().take(Limits::LAST_STEPS_TO_TRY).map(|(trap, _)| *trap).min_by_key(estimate)
    }

    /// The step that ends the path of some trap may work from here too.
    fn last_step(&self) -> Option<Vec<Step>> {
        let space = self.planner.space;
        let works = |step: &&Step| {
            step.taken()
                .and_then(|taken| space.take(&self.position, taken))
                .is_some_and(|outcome| self.arrives(&outcome))
                && (!self.planner.has_rivals() || space.allows(&self.position, [*step], &forced))
        };
        let last_steps = self.open.iter().take(Limits::LAST_STEPS_TO_TRY).filter_map(|(_, path)| path.last());
        Some(vec![last_steps.into_iter().find(works)?.clone()])
    }

    fn nearby(&self, shorter_than: usize, budget: usize) -> Option<Vec<Step>> {
        let (space, arrived) = (self.planner.space, |outcome: &Successor| self.arrives(outcome));
        let search = BeamSearch {
            space,
            usable: &forced,
            arrived: &arrived,
            width: Limits::BLIND_BEAM_WIDTH,
            shorter_than,
            at_least: 0,
        };
        search.run(&self.position, &mut Blind, &mut budget.min(Limits::BLIND_BEAM_WORK)).path()
    }

    fn by_relaxed_plan(&mut self, shorter_than: usize, budget: usize) -> Option<Vec<Step>> {
        let space = Some(self.planner.space).filter(|_| self.open.len() <= Limits::TRAPS_FOR_NEAREST)?;
        let open = || {
            TrapId::range(self.is_open.len()).filter(|&trap| self.open.iter().any(|(open, _)| *open == trap)).collect()
        };
        let task = self.task.get_or_insert_with(|| Task::new(space, open())).as_mut()?;
        task.narrow(|trap| self.is_open[trap]);
        let search = Greedy { task, usable: &forced, guidance: Guidance::NextNeed, shorter_than: shorter_than as u64 };
        let leg = search.run(&self.position, &mut { budget }).0.path.filter(|leg| leg.len() < shorter_than)?;
        let (last, earlier) = leg.split_last()?;
        self.arrives(&space.take(&space.replay(&self.position, earlier, |_, _| {})?, last.taken()?)?).then_some(leg)
    }
}
