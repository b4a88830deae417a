//! The searches for a path from the start to one trap. Each takes the best path known, and looks for a better one.

use xrpt_artifact::{Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::{Expr, State, TrapId};

use super::{OfflinePlanner, forced, possible};
use crate::heuristic::{StateDistance, ViolationDegree};
use crate::search::{AStar, BeamSearch, GREEDY, Greedy, Guidance, Searched, covering};
use crate::space::{Position, Successor, Usable};
use crate::task::Task;

type Known<'a> = Option<&'a [Step]>;

impl OfflinePlanner<'_> {
    /// Inputs that leave the SUT no choice come first, however long their path.
    fn by_tiers(&self, known: Known, search: impl Fn(Usable, u64) -> Searched) -> Searched {
        let (is_forced, length) = known.map_or((false, u64::MAX), |path| (self.is_forced(path), path.len() as u64));
        let first = search(&forced, if is_forced { length } else { u64::MAX });
        if is_forced || first.path.is_some() || !self.has_rivals() {
            return first;
        }
        let second = search(&possible, length);
        let is_finished = first.is_finished && second.is_finished;
        Searched { at_least: first.at_least.max(second.at_least), is_finished, ..second }
    }

    pub fn astar(&self, task: &Task, known: Known, budget: usize) -> Searched {
        let from = self.space.start();
        self.by_tiers(known, |usable, shorter_than| {
            AStar { task, usable, others: &[], shorter_than }.run(&from, &mut { budget })
        })
    }

    pub fn greedy(&self, task: &Task, known: Known, guidance: Guidance, budget: usize) -> Searched {
        self.by_tiers(known, |usable, shorter_than| {
            let shorter_than = if matches!(guidance, Guidance::Weighted(_)) { shorter_than } else { u64::MAX };
            let (searched, nearest) =
                Greedy { task, usable, guidance, shorter_than }.run(&self.space.start(), &mut { budget });
            // The last steps may need exact values, which the beam search is better at.
            let finish = || {
                let from = self
                    .space
                    .replay(&self.space.start(), &nearest, |_, _| {})
                    .filter(|_| nearest.len() > Limits::SHORT_PATH)?;
                Some(
                    [&nearest[..], &self.beam_from(&from, *task.targets.first()?, usable, usize::MAX, budget / 2)?]
                        .concat(),
                )
            };
            let path = searched.path.or_else(finish);
            Searched { is_finished: searched.is_finished || path.is_some(), path, at_least: 0 }
        })
    }

    pub fn beam(&self, trap: TrapId, known: Known, budget: usize) -> Searched {
        self.by_tiers(known, |usable, shorter_than| {
            let shorter_than = usize::try_from(shorter_than).unwrap_or(usize::MAX);
            Searched {
                path: self.beam_from(&self.space.start(), trap, usable, shorter_than, budget),
                ..Searched::default()
            }
        })
    }

    pub(super) fn beam_from(
        &self,
        from: &Position,
        trap: TrapId,
        usable: Usable,
        shorter_than: usize,
        budget: usize,
    ) -> Option<Vec<Step>> {
        let (mut heuristic, arrived) = (ViolationDegree::new(self.space, trap), covering(trap));
        let at_least = if *from == self.space.start() && shorter_than < usize::MAX { shorter_than / 4 * 3 } else { 0 };
        let beam = |width| BeamSearch { space: self.space, usable, arrived: &arrived, width, shorter_than, at_least };
        // For a goal too deep for a broad search, following the score alone may still get there.
        beam(Limits::FIRST_BEAM_WIDTH)
            .widening(from, &mut heuristic, &mut { budget })
            .or_else(|| beam(GREEDY).run(from, &mut heuristic, &mut (budget / 2)).path())
    }

    /// Also gives a candidate for an invariant, per location, if there is no path.
    pub fn backward(&self, task: &Task, budget: usize, stop: &dyn Fn() -> bool) -> (Searched, Option<Vec<Expr>>) {
        task.search_backward(&possible, budget, stop)
    }

    /// `route`, which is from the start, without the steps that it does not need to cover `traps`.
    pub fn shortened(&self, route: Vec<Step>, traps: &[TrapId], budget: usize) -> Vec<Step> {
        let usable: Usable = if self.is_forced(&route) { &forced } else { &possible };
        self.space.shortened(route, traps, self.has_rivals().then_some(usable), budget)
    }

    /// A path to the target of `task` that leaves the least to do for the `others`, and a bound for them all together.
    /// The goal must read whether those are covered.
    pub fn opening(&self, task: &Task, others: &[TrapId], budget: usize) -> Searched {
        AStar { task, usable: &forced, others, shorter_than: u64::MAX }.run(&self.space.start(), &mut { budget })
    }

    /// A path from the start to `trap` that takes each of `waypoints` from its given state.
    pub fn path_via(&self, waypoints: &[(State, Taken)], trap: TrapId, budget: usize) -> Option<Vec<Step>> {
        let space = self.space;
        let (mut position, mut route) = (space.start(), Vec::new());
        for (state, taken) in waypoints {
            let state = space.position(state.clone(), position.history.clone()).state;
            let mut leg = Vec::new();
            if position.state != state {
                let arrived = |outcome: &Successor| outcome.after.state == state;
                let beam = |width| BeamSearch {
                    space,
                    usable: &forced,
                    arrived: &arrived,
                    width,
                    shorter_than: usize::MAX,
                    at_least: 0,
                };
                let mut heuristic = StateDistance::new(space, &state);
                let mut search = |width| beam(width).run(&position, &mut heuristic, &mut { budget }).path();
                leg = search(GREEDY).or_else(|| search(Limits::FIRST_BEAM_WIDTH))?;
            }
            leg.push(Step::Take(taken.clone()));
            position = space.replay(&position, &leg, |_, _| {})?;
            route.extend(leg);
        }
        space.covered_by(&route)[trap].then_some(route)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use xrpt_model::{Flag, Goal, Role, Scope, Trap};
    use xrpt_testkit::{explicit, generate};

    use super::*;
    use crate::space::Space;
    use crate::tests::with_space;

    const BUDGET: usize = 2_000_000;

    fn for_each_space(count: u64, check: impl Fn(&OfflinePlanner, u64)) {
        for seed in xrpt_testkit::seeds(count) {
            let (model, goal) = match seed % 2 {
                0 => (generate::counters(seed), "transitions"),
                _ => (generate::model(seed, seed % 4 == 1), ["transitions", "ordered", "mixed"][seed as usize % 3]),
            };
            with_space(&model, goal, |space| check(&OfflinePlanner { space, limits: Limits::DEFAULT }, seed));
        }
    }

    /// By brute force, the fewest steps to each reachable trap.
    fn distances(space: &Space) -> BTreeMap<TrapId, u64> {
        let start = (space.model.initial_state(), xrpt_model::History::START);
        let (mut found, mut seen, mut level) = (BTreeMap::new(), BTreeSet::from([start.clone()]), vec![start]);
        for length in 1.. {
            for (state, history) in std::mem::take(&mut level) {
                for step in explicit::moves(space.model, &state) {
                    let hits = step.hits(space.goal, &state, &history);
                    let next = (step.after, space.goal.advance(&history, &hits));
                    level.extend(seen.insert(next.clone()).then_some(next));
                    for trap in hits {
                        found.entry(trap).or_insert(length);
                    }
                }
            }
            if level.is_empty() {
                break;
            }
        }
        found
    }

    #[test]
    fn bounds_paths_and_invariants_agree_with_brute_force() {
        for_each_space(160, |planner, seed| {
            let (space, truth) = (planner.space, distances(planner.space));
            let has_choices = seed % 4 == 3;
            for trap in space.goal.trap_ids() {
                let (task, shortest) = (Task::new(space, vec![trap]).unwrap(), truth.get(&trap).copied());
                let (backward, invariant) = planner.backward(&task, BUDGET, &|| false);
                let (exact, hasty) = (planner.astar(&task, None, BUDGET), planner.astar(&task, None, 200));
                let greedy = [Guidance::NextNeed, Guidance::WholePlan, Guidance::Weighted(2)];
                let greedy = greedy.map(|guidance| planner.greedy(&task, None, guidance, BUDGET));
                for searched in greedy.iter().chain([&backward, &exact, &hasty]) {
                    assert!(shortest.is_none_or(|shortest| searched.at_least <= shortest), "seed {seed}, trap {trap}");
                    assert!(searched.path.as_ref().is_none_or(|path| space.covered_by(path)[trap]), "seed {seed}");
                }
                if !has_choices {
                    assert_eq!(exact.path.map(|path| path.len() as u64), shortest, "seed {seed}, trap {trap}");
                    assert!(shortest.is_none_or(|shortest| exact.at_least == shortest), "seed {seed}, trap {trap}");
                    assert!(greedy.iter().all(|searched| searched.path.is_some() == shortest.is_some()), "seed {seed}");
                }
                let Some(invariant) = invariant else { continue };
                let holds = |state: &State| invariant[state.location].holds(&Scope::new(&state.values, &[], &[]));
                assert!(shortest.is_none() && holds(&space.model.initial_state()), "seed {seed}, trap {trap}");
            }
        });
    }

    #[test]
    fn the_bound_for_all_traps_together_is_never_above_the_shortest_test() {
        for seed in xrpt_testkit::seeds(60) {
            let text = if seed % 2 == 0 { generate::counters(seed) } else { generate::model(seed, true) };
            let (model, goal) = xrpt_testkit::load(&text, "transitions");
            let truth = explicit::solve(&model, &goal, true);
            let flags = Expr::all(truth.reachable.iter().map(|&trap| Expr::Flag(Flag::Covered(trap))));
            let reader = Trap::new("", Role::Helper, Default::default(), flags);
            let goal = Goal::new("", [goal.traps(), &[reader]].concat(), &model).unwrap();
            let (stepper, analysis) = (xrpt_solver::Stepper::new(&model), xrpt_artifact::Analysis::bare(&model, &goal));
            let planner = OfflinePlanner { space: &Space::new(&stepper, &goal, &analysis), limits: Limits::DEFAULT };
            for &trap in &truth.reachable {
                let others: Vec<_> = truth.reachable.iter().copied().filter(|&other| other != trap).collect();
                let searched = planner.opening(&Task::new(planner.space, vec![trap]).unwrap(), &others, BUDGET);
                assert!(searched.at_least <= truth.best.unwrap() as u64, "seed {seed}, trap {trap}");
            }
        }
    }
}
