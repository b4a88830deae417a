//! Greedy best-first search on the relaxed plan, with deferred evaluation and a second open list for preferred moves
//! (Helmert, 2006), and with lookahead along the plan (Vidal, 2004). With a weight it is weighted A*. No guarantee.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use xrpt_artifact::Step;
use xrpt_limits::Limits;
use xrpt_model::{Expr, Slot, Value};
use xrpt_solver::Prefer;

use super::Searched;
use super::refunds::Refunds;
use super::registry::{Registry, Way};
use crate::heuristic::{Planned, RelaxedPlan};
use crate::space::{Detail, Position, Successor, Usable};
use crate::task::{Task, sum};

#[derive(Clone, Copy, PartialEq)]
pub enum Guidance {
    /// By the estimate alone, looking ahead until the cheapest need of the trap is met.
    NextNeed,
    /// The same, as far as the plan works. That is quicker, and makes more detours.
    WholePlan,
    /// By the steps so far plus this multiple of the estimate.
    Weighted(u64),
}

pub(crate) struct Greedy<'a> {
    pub(crate) task: &'a Task<'a>,
    pub(crate) usable: Usable<'a>,
    pub(crate) guidance: Guidance,
    pub(crate) shorter_than: u64,
}

/// Priority, length and node.
type OpenList = BinaryHeap<Reverse<(u64, u32, u32)>>;

struct Search<'a> {
    settings: &'a Greedy<'a>,
    heuristic: RelaxedPlan<'a>,
    registry: Registry,
    /// For every position, for those that a preferred move leads to, and for the novel ones.
    open_lists: [OpenList; 3],
    /// Per variable and rough value, the best estimate that it was seen with.
    seen: FxHashMap<(usize, Value), u64>,
    /// Per node, the length at which it was expanded.
    expanded: Vec<u32>,
    budget: &'a mut usize,
    refunds: Refunds,
    nearest: Way,
}

/// A run of lookaheads, each from the end of the last, that goes on through worse estimates for a while.
struct Probe {
    node: u32,
    best: u64,
    setbacks: usize,
}

enum Expansion {
    Arrived(Way),
    /// With the node's estimate, and where its lookahead ends.
    Done(u64, Option<u32>),
    Skipped,
}

impl Greedy<'_> {
    /// Without a path, also gives the way to where it last made progress.
    pub(crate) fn run(&self, from: &Position, budget: &mut usize) -> (Searched, Vec<Step>) {
        let (heuristic, registry) = (RelaxedPlan::new(self.task), Registry::new(from));
        let (open_lists, seen, expanded) = Default::default();
        let mut search = Search {
            settings: self,
            heuristic,
            registry,
            open_lists,
            seen,
            expanded,
            refunds: Refunds::new(*budget),
            nearest: Way::default(),
            budget,
        };
        search.open(0, 0, [true; 3]);
        let path = search.run().map(|way| search.registry.steps(way));
        let nearest = if path.is_some() { Vec::new() } else { search.registry.steps(search.nearest) };
        (Searched { is_finished: path.is_some() || *budget > 0, path, at_least: 0 }, nearest)
    }
}

impl Search<'_> {
    fn open(&mut self, node: u32, estimate: u64, lists: [bool; 3]) {
        let length = self.registry.way(node).length;
        let priority = match self.settings.guidance {
            Guidance::Weighted(weight) => weight * estimate + u64::from(length),
            _ => estimate,
        };
        for (open_list, _) in self.open_lists.iter_mut().zip(lists).filter(|(_, belongs)| *belongs) {
            open_list.push(Reverse((priority, length, node)));
        }
    }

    /// The probe and the open lists take turns.
    fn run(&mut self) -> Option<Way> {
        let (mut best, mut boost, mut probe) = (u64::MAX, 0, None::<Probe>);
        for turn in 0usize.. {
            let probing = probe.take_if(|_| turn % 2 == 1);
            let node = match &probing {
                _ if *self.budget == 0 => break,
                Some(probe) => probe.node,
                None => {
                    let first = if boost > 0 { 1 } else { turn / 2 };
                    boost -= usize::from(boost > 0);
                    (first..first + 3).find_map(|list| self.open_lists[list % 3].pop())?.0.2
                }
            };
            let (estimate, end) = match self.expand(node) {
                Expansion::Arrived(way) => return Some(way),
                Expansion::Done(estimate, end) => (estimate, end),
                Expansion::Skipped => continue,
            };
            if estimate < best {
                (best, boost) = (estimate, Limits::PREFERRED_BOOST);
            }
            let (best, setbacks) = match probing {
                Some(Probe { best, setbacks, .. }) if best <= estimate => (best, setbacks + 1),
                _ => (estimate, 0),
            };
            probe =
                probe.or(end.filter(|_| setbacks < Limits::PROBE_SETBACKS).map(|node| Probe { node, best, setbacks }));
        }
        None
    }

    fn expand(&mut self, node: u32) -> Expansion {
        let (&Greedy { task, usable, guidance, shorter_than }, way) = (self.settings, self.registry.way(node));
        let is_weighted = matches!(guidance, Guidance::Weighted(_));
        self.expanded.resize(self.expanded.len().max(node as usize + 1), u32::MAX);
        let is_done = self.expanded[node as usize] <= if is_weighted { way.length } else { u32::MAX - 1 };
        if is_done || u64::from(way.length) + 1 >= shorter_than {
            return Expansion::Skipped;
        }
        self.expanded[node as usize] = way.length;
        let position = self.registry.position(node);
        let Some(estimate) = self.heuristic.steps(&position, self.budget) else { return Expansion::Skipped };
        if self.refunds.note(position.state.location, estimate, self.budget) {
            self.nearest = way;
        }
        let moves = task.space.moves(&position, Detail::NOTABLE);
        *self.budget = self.budget.saturating_sub(moves.work + task.space.work_per_position() * moves.list.len());
        for Successor { taken, after, hits } in moves.usable(usable).0 {
            if task.is_met_by(&hits) {
                return Expansion::Arrived(self.registry.extended(way, taken));
            }
            let is_preferred = self.heuristic.prefers(&taken);
            if let Some((next, is_new)) = self.registry.reach(way, taken, &after)
                && (is_new || is_weighted)
            {
                let is_novel = !is_weighted && self.is_novel(&position, &after, estimate);
                self.open(next, estimate, [true, is_preferred, is_novel]);
            }
        }
        if is_weighted { Expansion::Done(estimate, None) } else { self.look_ahead(position, way, estimate) }
    }

    /// Whether the step gives a variable a value that it never had with as good an estimate (Katz et al., 2017).
    /// Values far from the first are lumped together.
    fn is_novel(&mut self, before: &Position, after: &Position, estimate: u64) -> bool {
        let variables = &self.settings.task.space.model.variables;
        let changed =
            before.state.values.iter().zip(&after.state.values).enumerate().filter(|(_, (old, new))| old != new);
        let features = changed.map(|(variable, (_, value))| {
            let distance = value.saturating_sub(variables[variable].init);
            let ignored = distance.unsigned_abs().max(1).ilog2().saturating_sub(Limits::NOVELTY_BITS);
            (variable, distance >> ignored << ignored)
        });
        features.chain([(usize::MAX, after.state.location.index() as Value)]).fold(false, |is_novel, feature| {
            let best = self.seen.entry(feature).or_insert(u64::MAX);
            is_novel | (std::mem::replace(best, estimate.min(*best)) > estimate)
        })
    }

    /// Follows the relaxed plan, and opens some positions on the way.
    fn look_ahead(&mut self, mut position: Position, mut way: Way, estimate: u64) -> Expansion {
        let (task, mut stops) = (self.settings.task, Vec::new());
        for planned in self.heuristic.plan.clone() {
            let deficit = |position: &Position| {
                planned.until.map_or(1, |atom| atom.least - task.value(atom.form, &task.values(position)))
            };
            let (mut left, mut stop) = (deficit(&position), None);
            while left > 0
                && let Some(outcome) = self.apply(planned, &position)
            {
                let extended = self.registry.extended(way, outcome.taken.clone());
                if task.is_met_by(&outcome.hits) {
                    return Expansion::Arrived(extended);
                }
                if deficit(&outcome.after) >= left {
                    break;
                }
                (left, position) = (deficit(&outcome.after), outcome.after.clone());
                stop = Some((std::mem::replace(&mut way, extended), outcome));
            }
            stops.extend(stop);
            if left > 0 || (planned.is_last_need && self.settings.guidance == Guidance::NextNeed) {
                break;
            }
        }
        let (count, mut end) = (stops.len(), None);
        for (place, (before, outcome)) in
            (1usize..).zip(stops).filter(|(place, _)| place.is_power_of_two() || *place == count)
        {
            let node = self.registry.reach(before, outcome.taken, &outcome.after).map(|(node, _)| node);
            end = node.or_else(|| self.registry.find(&outcome.after));
            if let Some(node) = node
                && let Some(own) = self.heuristic.steps(&outcome.after, self.budget)
            {
                self.open(node, own, [true, own < estimate, place == count && own < estimate]);
            }
        }
        Expansion::Done(estimate, end)
    }

    /// A usable step by the planned operator, with its open parameters chosen to do the most for the atom.
    fn apply(&mut self, Planned { operator, until, .. }: Planned, from: &Position) -> Option<Successor> {
        let (task, space) = (self.settings.task, self.settings.task.space);
        let (operator, model) = (&task.operators[operator], space.model);
        *self.budget = self.budget.checked_sub(2 * space.work_per_position())?;
        if operator.source != from.state.location {
            return None;
        }
        let input = operator.input.iter().copied().collect::<Option<Vec<_>>>().or_else(|| {
            *self.budget = self.budget.saturating_sub(4 * Limits::WORK_OF_SOLVER_CALL);
            let mut query = operator.query(space, from);
            let rivals = model.answering(operator.source, model.transitions[operator.transition].input);
            space
                .stepper
                .exclude_rivals(&mut query, rivals.iter().copied().filter(|&rival| rival != operator.transition));
            let left = until.map(|atom| Expr::Int(atom.least).minus(sum(&task.forms[atom.form])));
            let on_model = |left: &Expr| {
                !left.reads(|slot| matches!(slot, Slot::Variable(index) if index >= model.variables.len()))
            };
            let answer = match left.filter(on_model) {
                Some(left) if until.is_some_and(|atom| self.heuristic.is_exact(atom)) => {
                    query.minimise_after(&Expr::Abs(left.into()), Prefer::Low)
                }
                Some(left) => query.minimise_after(&left, Prefer::Low),
                None => query.solve(Prefer::High),
            };
            Some(answer.found()?.input)
        })?;
        let option = space.move_for(from, operator.transition, &input)?;
        let wanted = |outcome: &Successor| {
            outcome.taken.transition == operator.transition && (self.settings.usable)(&option, outcome)
        };
        let place = option.outcomes.iter().position(wanted)?;
        option.outcomes.into_iter().nth(place)
    }
}
