//! Forward search where the positions are too many to list.
//!
//! It goes breadth first, so the first path found is the shortest among those kept.
//! Nothing is dropped from a narrow level; [`novelty`] thins the wide ones.

mod compass;
mod novelty;
mod shorten;

use std::hash::BuildHasher;

pub(crate) use compass::{Compass, Score};
use rustc_hash::{FxBuildHasher, FxHashSet};
use xrpt_artifact::{Step, Taken};
use xrpt_model::TrapId;

pub(crate) use self::novelty::GREEDY;
use self::novelty::Novelty;
use crate::space::{Detail, Move, Outcome, Position, Space};

pub(crate) type Usable<'a> = &'a dyn Fn(&Move, &Outcome) -> bool;

pub(crate) struct Seek<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) usable: Usable<'a>,
    /// The search ends at the first step for which this holds.
    pub(crate) arrived: &'a dyn Fn(&Outcome) -> bool,
    /// How many positions of a level are kept even if they show nothing new.
    pub(crate) width: usize,
    /// Only shorter paths are of interest.
    pub(crate) shorter_than: usize,
}

pub(crate) enum Found {
    Path(Vec<Step>),
    /// The way to the most promising position, with its score.
    Nearest(Vec<Step>, Score),
}

pub(crate) struct Report {
    pub(crate) found: Found,
    /// A wider search would look at nothing more.
    pub(crate) thorough: bool,
}

impl Report {
    pub(crate) fn path(self) -> Option<Vec<Step>> {
        if let Found::Path(steps) = self.found { Some(steps) } else { None }
    }
}

struct Candidate {
    position: Position,
    /// The index of the step before in the trail, and the step that leads here.
    link: Option<(Option<usize>, Taken)>,
    score: Score,
    /// The backward constraints may hold here, and then they give the rest of the way.
    guided: bool,
}

impl Seek<'_> {
    pub(crate) fn run(&self, from: &Position, compass: &mut Compass, budget: &mut usize) -> Report {
        let (mut trail, mut novelty) = (Vec::<(Option<usize>, Taken)>::new(), Novelty::default());
        let mut seen = FxHashSet::from_iter([fingerprint(from)]);
        let mut level =
            vec![Candidate { position: from.clone(), link: None, score: compass.score(from), guided: true }];
        let (mut nearest, mut thorough) = ((level[0].score, None), true);
        'search: for _ in 1..self.shorter_than {
            let (mut next, mut fresh) = (Vec::new(), FxHashSet::default());
            for Candidate { position, link, score, guided } in level {
                let here = link.map(|link| {
                    trail.push(link);
                    trail.len() - 1
                });
                if score < nearest.0 {
                    nearest = (score, here);
                }
                let moves = self.space.moves(&position, Detail::NOTABLE);
                let Some(left) = budget.checked_sub(moves.work + 8 * moves.list.len()) else {
                    (*budget, thorough) = (0, false);
                    break 'search;
                };
                *budget = left;
                let advice = guided.then(|| compass.advice(&position)).flatten();
                for (option, guided) in
                    advice.map(|option| (option, true)).into_iter().chain(moves.list.into_iter().map(|o| (o, false)))
                {
                    let usable: Vec<_> =
                        option.outcomes.iter().map(|outcome| (self.usable)(&option, outcome)).collect();
                    for (outcome, _) in option.outcomes.into_iter().zip(usable).filter(|(_, usable)| *usable) {
                        if (self.arrived)(&outcome) {
                            trail.push((here, outcome.taken));
                            return Report { found: Found::Path(steps(&trail, Some(trail.len() - 1))), thorough };
                        }
                        let print = fingerprint(&outcome.after);
                        if !seen.contains(&print) && fresh.insert(print) {
                            let score = compass.score(&outcome.after);
                            next.push(Candidate {
                                position: outcome.after,
                                link: Some((here, outcome.taken)),
                                score,
                                guided,
                            });
                        }
                    }
                }
            }
            next.retain(|candidate| !candidate.score.is_hopeless());
            let offered = next.len();
            level = novelty.select(next, self.width);
            thorough &= level.len() == offered;
            seen.extend(level.iter().map(|candidate| fingerprint(&candidate.position)));
            if level.is_empty() {
                break;
            }
        }
        Report { found: Found::Nearest(steps(&trail, nearest.1), nearest.0), thorough }
    }

    /// Searches again, ever wider, for as long as `budget` lasts and there may be a shorter path.
    pub(crate) fn widening(mut self, from: &Position, compass: &mut Compass, budget: &mut usize) -> Option<Vec<Step>> {
        let (mut best, reserve) = (None, *budget / 4 * 3);
        loop {
            let before = *budget;
            let report = self.run(from, compass, budget);
            let thorough = report.thorough;
            if let Some(path) = report.path() {
                self.shorter_than = path.len();
                best = Some(path);
            }
            // The next search costs several times this one, and most of the budget is only for finding any path.
            if thorough || *budget == 0 || (best.is_some() && *budget < reserve + 5 * (before - *budget)) {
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
pub(crate) fn covering(trap: TrapId) -> impl Fn(&Outcome) -> bool {
    move |outcome| outcome.hits.contains(&trap)
}
