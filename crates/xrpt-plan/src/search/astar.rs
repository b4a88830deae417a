//! A* (Hart, Nilsson and Raphael, 1968) with the state equation. A position enters the open list with a bound taken
//! from its parent's solution, and gets its own only when it comes up. Exact, as long as no step is passed over.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use xrpt_artifact::Step;

use xrpt_limits::Limits;
use xrpt_model::TrapId;

use super::refunds::Refunds;
use super::registry::Registry;
use crate::heuristic::StateEquation;
use crate::space::{Detail, Position, Usable};
use crate::task::Task;

/// What a search has learnt about the ways to a trap.
#[derive(Default)]
pub struct Searched {
    pub path: Option<Vec<Step>>,
    /// No way is shorter than this, whatever the SUT chooses.
    pub at_least: u64,
    /// A larger budget would change nothing.
    pub is_finished: bool,
}

pub(crate) struct AStar<'a> {
    pub(crate) task: &'a Task<'a>,
    pub(crate) usable: Usable<'a>,
    /// These traps count towards the length too, so the path leaves as little to do for them as it can.
    pub(crate) others: &'a [TrapId],
    pub(crate) shorter_than: u64,
}

impl AStar<'_> {
    pub(crate) fn run(&self, from: &Position, budget: &mut usize) -> Searched {
        let (space, mut registry) = (self.task.space, Registry::new(from));
        let Some(mut heuristic) = StateEquation::new(self.task, self.others, budget) else {
            return Searched { is_finished: true, ..Searched::default() };
        };
        // The least total first, then the deepest, then what the equation's solution takes, then the latest.
        let mut open_list = BinaryHeap::from([(Reverse(1), 0, true, 0)]);
        let (mut at_least, mut left_out) = (1, u64::MAX);
        let (mut refunds, mut first_total) = (Refunds::new(*budget), u64::MAX);
        while let Some((Reverse(total), length, is_preferred, node)) = open_list.pop() {
            at_least = at_least.max(total).min(left_out).min(self.shorter_than);
            if *budget == 0 || total >= self.shorter_than {
                return Searched { path: None, at_least, is_finished: total >= self.shorter_than };
            }
            let way = registry.way(node);
            if way.length < length {
                continue;
            }
            let position = registry.position(node);
            let Some(rest) = heuristic.steps(&position, budget) else { continue };
            if rest.saturating_add(length.into()) > total {
                open_list.push((Reverse(rest.saturating_add(length.into())), length, is_preferred, node));
                continue;
            }
            first_total = first_total.min(total);
            if total <= first_total + Limits::CLOSE_GAP / 4 {
                refunds.note(position.state.location, rest, budget);
            }
            let moves = space.moves(&position, Detail::SOME);
            *budget = budget.saturating_sub(moves.work + space.work_per_position() * moves.list.len());
            let (outcomes, is_whole) = moves.usable(self.usable);
            left_out = if is_whole { left_out } else { left_out.min(total) };
            for outcome in outcomes {
                if self.task.is_met_by(&outcome.hits) {
                    let way = registry.extended(way, outcome.taken);
                    return Searched { path: Some(registry.steps(way)), at_least, is_finished: true };
                }
                let is_preferred = heuristic.prefers(outcome.taken.transition);
                if let Some(rest) = heuristic.steps_nearby(&outcome.after, budget)
                    && let Some((next, _)) = registry.reach(way, outcome.taken, &outcome.after)
                {
                    let total = total.max(rest.saturating_add(u64::from(length) + 1));
                    open_list.push((Reverse(total), length + 1, is_preferred, next));
                }
            }
        }
        let has_known_path = self.shorter_than < u64::MAX;
        let at_least = if has_known_path { left_out.min(self.shorter_than) } else { at_least };
        Searched { path: None, at_least, is_finished: true }
    }
}
