//! Beam search with novelty pruning. It goes breadth first, so the first path found is the shortest among the positions
//! kept, and the shortest of all if none was pruned. It proves nothing.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use xrpt_artifact::{Step, Taken};
use xrpt_limits::Stopped;
use xrpt_model::TrapId;

use super::novelty::{BeamNode, Novelty};
use crate::heuristic::{Estimate, Heuristic};
use crate::space::{Detail, Position, Space, Successor, Usable};

pub(crate) struct BeamSearch<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) usable: Usable<'a>,
    /// The search ends at the first step for which this holds.
    pub(crate) arrived: &'a dyn Fn(&Successor) -> bool,
    /// How many positions of a level are kept even if they show nothing new.
    pub(crate) width: usize,
    /// Only shorter paths are of interest.
    pub(crate) shorter_than: usize,
    /// A guess at the least depth of a path. The search gives up once it cannot get that far.
    pub(crate) at_least: usize,
}

pub(crate) enum Found {
    Path(Vec<Step>),
    /// The way to the most promising position, with its estimate.
    Nearest(Vec<Step>, Estimate),
}

pub(crate) struct Report {
    pub(crate) found: Found,
    /// After `Exhausted`, a wider search would look at nothing more.
    pub(crate) stopped: Stopped,
    /// Of the last expansion, which can be more than the whole budget.
    pub(crate) last_work: usize,
}

impl Report {
    pub(crate) fn path(self) -> Option<Vec<Step>> {
        if let Found::Path(steps) = self.found { Some(steps) } else { None }
    }
}

impl BeamSearch<'_> {
    pub(crate) fn run(&self, from: &Position, heuristic: &mut dyn Heuristic, budget: &mut usize) -> Report {
        let (mut trail, mut novelty) = (Vec::<(Option<usize>, Taken)>::new(), Novelty::default());
        let (mut before_level, mut last_work) = (*budget, 0);
        let mut seen = FxHashSet::from_iter([fingerprint(from)]);
        let mut level =
            vec![BeamNode { position: from.clone(), link: None, estimate: heuristic.estimate(from), preferred: true }];
        let (mut nearest, mut stopped) = ((level[0].estimate, None), Stopped::Exhausted);
        'search: for depth in 1..self.shorter_than {
            // The later levels are seldom much cheaper than the last.
            let last_level = std::mem::replace(&mut before_level, *budget) - *budget;
            if (last_level / 2).saturating_mul(self.at_least.saturating_sub(depth)) > *budget {
                (*budget, stopped) = (0, Stopped::out_of_budget());
                break;
            }
            let (mut next, mut fresh) = (Vec::new(), FxHashSet::default());
            for BeamNode { position, link, estimate, preferred } in level {
                let here = link.map(|link| {
                    trail.push(link);
                    trail.len() - 1
                });
                if estimate < nearest.0 {
                    nearest = (estimate, here);
                }
                if *budget == 0 {
                    let best = next
                        .into_iter()
                        .min_by_key(|node: &BeamNode| node.estimate)
                        .filter(|node| node.estimate < nearest.0);
                    if let Some(BeamNode { link: Some(link), estimate, .. }) = best {
                        trail.push(link);
                        nearest = (estimate, Some(trail.len() - 1));
                    }
                    stopped = Stopped::out_of_budget();
                    break 'search;
                }
                let moves = self.space.moves(&position, Detail::NOTABLE);
                last_work = moves.work + (8 + self.space.model.variables.len() / 2) * moves.list.len();
                *budget = budget.saturating_sub(last_work);
                let first = preferred.then(|| heuristic.preferred_move(&position)).flatten();
                for (option, preferred) in
                    first.map(|option| (option, true)).into_iter().chain(moves.list.into_iter().map(|o| (o, false)))
                {
                    let usable: Vec<_> =
                        option.outcomes.iter().map(|outcome| (self.usable)(&option, outcome)).collect();
                    for (outcome, _) in option.outcomes.into_iter().zip(usable).filter(|(_, usable)| *usable) {
                        if (self.arrived)(&outcome) {
                            trail.push((here, outcome.taken));
                            return Report {
                                found: Found::Path(steps(&trail, Some(trail.len() - 1))),
                                stopped,
                                last_work,
                            };
                        }
                        let print = fingerprint(&outcome.after);
                        if !seen.contains(&print) && fresh.insert(print) {
                            let estimate = heuristic.estimate(&outcome.after);
                            next.push(BeamNode {
                                position: outcome.after,
                                link: Some((here, outcome.taken)),
                                estimate,
                                preferred,
                            });
                        }
                    }
                }
            }
            next.retain(|node| !node.estimate.is_dead_end());
            let offered = next.len();
            level = novelty.select(next, self.width);
            if level.len() < offered {
                stopped = Stopped::Pruned;
            }
            seen.extend(level.iter().map(|node| fingerprint(&node.position)));
            if level.is_empty() {
                break;
            }
        }
        Report { found: Found::Nearest(steps(&trail, nearest.1), nearest.0), stopped, last_work }
    }

    /// Searches again, ever wider, for as long as `budget` lasts and there may be a shorter path.
    pub(crate) fn widening(
        mut self,
        from: &Position,
        heuristic: &mut dyn Heuristic,
        budget: &mut usize,
    ) -> Option<Vec<Step>> {
        let (mut best, reserve) = (None, *budget / 4 * 3);
        loop {
            let before = *budget;
            let report = self.run(from, heuristic, budget);
            let thorough = report.stopped == Stopped::Exhausted;
            if let Some(path) = report.path() {
                self.shorter_than = path.len();
                best = Some(path);
            }
            // The next search costs several times this one, and most of the budget is only for finding any path.
            if thorough
                || *budget == 0
                || (self.shorter_than < usize::MAX && *budget < reserve + 5 * (before - *budget))
            {
                return best;
            }
            self.width = self.width.saturating_mul(8);
        }
    }
}

/// A clash only hides a position from a search that proves nothing, so the position itself need not be kept.
fn fingerprint(position: &Position) -> u64 {
    FxBuildHasher.hash_one(position)
}

fn steps(trail: &[(Option<usize>, Taken)], last: Option<usize>) -> Vec<Step> {
    let mut steps: Vec<_> =
        std::iter::successors(last, |&at| trail[at].0).map(|at| Step::Take(trail[at].1.clone())).collect();
    steps.reverse();
    steps
}

/// The test for a step that covers `trap`.
pub(crate) fn covering(trap: TrapId) -> impl Fn(&Successor) -> bool {
    move |outcome| outcome.hits.contains(&trap)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::heuristic::{Blind, StateDistance, ViolationDegree};
    use crate::tests::{LADDER, with_space};

    fn check(
        space: &Space,
        heuristic: &mut dyn Heuristic,
        shorter_than: usize,
        mut budget: usize,
    ) -> Result<usize, Stopped> {
        let search = BeamSearch {
            space,
            usable: &|_, _| true,
            arrived: &covering(TrapId::new(2)),
            width: 16,
            shorter_than,
            at_least: 0,
        };
        let report = search.run(&space.start(), heuristic, &mut budget);
        let stopped = report.stopped;
        report.path().map(|path| path.len()).ok_or(stopped)
    }

    #[test]
    fn finds_the_shortest_path_with_any_heuristic_or_says_why_not() {
        with_space(LADDER, "transitions", |space| {
            let (mut towards_trap, mut misleading) =
                (ViolationDegree::new(space, TrapId::new(2)), StateDistance::new(space, &space.start().state));
            for heuristic in [&mut Blind as &mut dyn Heuristic, &mut towards_trap, &mut misleading] {
                assert_eq!(check(space, heuristic, usize::MAX, 100_000), Ok(4));
                assert_eq!(check(space, heuristic, 4, 100_000), Err(Stopped::Exhausted));
                assert_eq!(check(space, heuristic, usize::MAX, 1), Err(Stopped::OutOfBudget));
            }
        });
    }
}
