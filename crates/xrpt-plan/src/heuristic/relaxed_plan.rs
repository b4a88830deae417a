//! The numeric relaxed plan (Scala et al., 2016 and 2020). Each need is met on its own, by repeating its cheapest
//! achiever, and the estimate counts each operator as often as any need repeats it. Not admissible.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{Expr, Scope, Slot, Value};

use crate::space::Position;
use crate::task::{Atom, Gain, Task};

const UNREACHED: u64 = u64::MAX;
/// Sums of this many repetitions cannot overflow.
const MOST_REPETITIONS: i128 = 1 << 30;

/// An operator of the plan, to be repeated until an atom holds. The last has none.
#[derive(Clone, Copy)]
pub(crate) struct Planned {
    pub(crate) operator: usize,
    pub(crate) until: Option<Atom>,
    /// The last operator needs the atom.
    pub(crate) is_last_need: bool,
}

/// An operator, or those of its effects that need one more atom, such as a positive rate.
struct Action {
    operator: usize,
    needs: Vec<u32>,
    /// The atoms that it may achieve, each with the place of its gain.
    effects: Vec<(u32, u32)>,
    /// Its effects assign a value, so once is enough.
    is_once: bool,
}

pub(crate) struct RelaxedPlan<'a> {
    task: &'a Task<'a>,
    atoms: IndexSet<Atom, FxBuildHasher>,
    /// Per atom: it says how far its condition is from holding, where the atom itself is only true or false.
    degrees: Vec<Option<Expr>>,
    needed_by: Vec<Vec<u32>>,
    actions: Vec<Action>,
    /// Per form, the most that one step adds to it.
    best_gains: Vec<i128>,
    /// In the order of execution, for the position that was last estimated.
    pub(crate) plan: Vec<Planned>,
    /// Those operators of the plan whose needs hold.
    helpful: Vec<usize>,
}

/// Per atom, its cost and how it is achieved: the action and its repetitions.
struct Costs {
    costs: Vec<u64>,
    achievers: Vec<(u32, u32)>,
}

/// If `gain` depends on just one other variable: what that must be for `atom` to come closer, and whether one step then does it.
fn enabler(task: &Task, gain: &Gain, atom: Atom) -> Option<(Atom, bool)> {
    let amount = gain.amount.as_deref()?;
    let own = &task.forms[gain.form];
    let is_assigned = own.iter().all(|(term, factor)| amount.terms.contains(&(term.clone(), -factor)));
    let mut others = amount.terms.iter().filter(|(term, _)| !is_assigned || own.iter().all(|(own, _)| own != term));
    let (&(Expr::Slot(Slot::Variable(variable)), factor), None) = (others.next()?, others.next()) else { return None };
    let least = -(amount.constant - if is_assigned { atom.least } else { 1 }).div_euclid(factor.abs());
    let form = 2 * variable + usize::from(factor < 0);
    (form / 2 != gain.form / 2).then_some((Atom { form, least }, is_assigned))
}

/// What `need`, if it is about two variables, asks of the other one where the one of `known` works against it.
fn implied(task: &Task, need: Atom, known: Atom) -> Option<Atom> {
    let ([a, b], [(own, sign)]) = (&task.forms[need.form][..], &task.forms[known.form][..]) else { return None };
    let ((_, against), (other, factor)) = if a.0 == *own { (a, b) } else { (Some(b).filter(|b| b.0 == *own)?, a) };
    let (&Expr::Slot(Slot::Variable(variable)), true) = (other, against * sign < 0) else { return None };
    let least = need.least.checked_add(against.abs().checked_mul(known.least)?)?;
    Some(Atom { form: 2 * variable + usize::from(*factor < 0), least: -(-least).div_euclid(factor.abs()) })
}

impl<'a> RelaxedPlan<'a> {
    pub(crate) fn new(task: &'a Task<'a>) -> Self {
        let mut atoms = IndexSet::<Atom, FxBuildHasher>::default();
        let (mut actions, mut raisers, mut best_gains) =
            (Vec::new(), vec![Vec::new(); task.forms.len()], vec![0; task.forms.len()]);
        for (index, operator) in task.operators.iter().enumerate() {
            let needs = operator.needs.iter().map(|&need| atoms.insert_full(need).0 as u32).collect();
            actions.push(Action { operator: index, needs, effects: Vec::new(), is_once: false });
            // Of an operator that covers a trap, the plain one does the rest.
            for (place, gain) in operator
                .gains
                .iter()
                .enumerate()
                .filter(|(_, gain)| operator.covers.is_none() || task.is_flag(gain.form))
            {
                raisers[gain.form].push((index, place));
                best_gains[gain.form] = gain.most.max(best_gains[gain.form]);
            }
        }
        let (most_atoms, mut enabled) = (Limits::DERIVED_ATOMS_FACTOR * atoms.len(), FxHashMap::default());
        let mut next = 0;
        while let Some(&atom) = atoms.get_index(next) {
            for &(operator, place) in &raisers[atom.form] {
                let gain = &task.operators[operator].gains[place];
                let action = match enabler(task, gain, atom) {
                    _ if !gain.may_achieve(atom) => continue,
                    Some((need, is_once)) if atoms.len() < most_atoms => {
                        *enabled.entry((operator, need, is_once)).or_insert_with(|| {
                            let mut needs = actions[operator].needs.clone();
                            let implied =
                                task.operators[operator].needs.iter().filter_map(|&other| implied(task, other, need));
                            needs.extend(implied.chain([need]).map(|need| atoms.insert_full(need).0 as u32));
                            needs.sort_unstable();
                            needs.dedup();
                            actions.push(Action { operator, needs, effects: Vec::new(), is_once });
                            actions.len() - 1
                        })
                    }
                    _ => operator,
                };
                actions[action].effects.push((next as u32, place as u32));
            }
            next += 1;
        }
        let mut needed_by = vec![Vec::new(); atoms.len()];
        for (index, action) in actions.iter().enumerate() {
            if !action.effects.is_empty() || task.is_met_by(task.operators[action.operator].covers.as_slice()) {
                action.needs.iter().for_each(|&atom| needed_by[atom as usize].push(index as u32));
            }
        }
        let degree = |atom: &Atom| match &task.forms[atom.form][..] {
            [(condition @ Expr::Or(_), 1)] => Some(condition.violation()),
            _ => None,
        };
        let degrees = atoms.iter().map(degree).collect();
        Self { task, atoms, degrees, needed_by, actions, best_gains, plan: Vec::new(), helpful: Vec::new() }
    }

    /// Whether some operator needs `atom` as one half of an equation.
    pub(crate) fn is_exact(&self, atom: Atom) -> bool {
        let opposite: Vec<_> =
            self.task.forms[atom.form].iter().map(|(term, factor)| (term.clone(), -factor)).collect();
        self.task
            .forms
            .get_index_of(&opposite)
            .is_some_and(|form| self.atoms.contains(&Atom { form, least: -atom.least }))
    }

    /// `None` at a dead end.
    pub(crate) fn steps(&mut self, position: &Position, budget: &mut usize) -> Option<u64> {
        let (values, mut work) = (self.task.values(position), self.atoms.len() + self.actions.len() / 4);
        let found = self.explore(&values, &mut work);
        *budget = budget.saturating_sub(work / 4);
        let (last, costs) = found?;
        Some(self.extract(last, &costs, &values))
    }

    /// Dijkstra's search with an action costing the sum of its needs. Ends at the first that covers the trap.
    fn explore(&self, values: &[Value], work: &mut usize) -> Option<(usize, Costs)> {
        let deficits: Vec<_> = self.atoms.iter().map(|atom| atom.least - self.task.value(atom.form, values)).collect();
        let costs = deficits.iter().map(|&deficit| if deficit > 0 { UNREACHED } else { 0 }).collect();
        let mut found = Costs { costs, achievers: vec![(0, 0); self.atoms.len()] };
        let mut waiting: Vec<_> = self.actions.iter().map(|action| (action.needs.len(), 0u64)).collect();
        let mut holding =
            (0..self.atoms.len()).filter(|&atom| deficits[atom] <= 0).map(|atom| Reverse((0, atom as u32)));
        let (mut open_list, mut best) = (BinaryHeap::new(), None::<(u64, usize)>);
        while let Some(Reverse((cost, atom))) = holding.next().or_else(|| open_list.pop()) {
            if best.is_some_and(|(least, _)| least <= cost) {
                break;
            }
            if cost > found.costs[atom as usize] {
                continue;
            }
            *work += 8 + self.needed_by[atom as usize].len();
            for index in self.needed_by[atom as usize].iter().map(|&action| action as usize) {
                let (action, (unmet, total)) = (&self.actions[index], &mut waiting[index]);
                (*unmet, *total) = (*unmet - 1, total.saturating_add(cost).min(UNREACHED / 2));
                if *unmet > 0 {
                    continue;
                }
                if self.task.is_met_by(self.task.operators[action.operator].covers.as_slice()) {
                    best = best.into_iter().chain([(*total, index)]).min();
                }
                *work += 1 + action.effects.len();
                for (atom, gain) in action.effects.iter().map(|&(atom, gain)| (atom as usize, gain as usize)) {
                    if found.costs[atom] > *total + 1 {
                        let times = if action.is_once {
                            1
                        } else {
                            self.repetitions(index, gain, atom, deficits[atom], values, work)
                        };
                        if *total + times < found.costs[atom] {
                            (found.costs[atom], found.achievers[atom]) = (*total + times, (index as u32, times as u32));
                            open_list.push(Reverse((*total + times, atom as u32)));
                        }
                    }
                }
            }
        }
        Some((best?.1, found))
    }

    fn repetitions(
        &self,
        action: usize,
        gain: usize,
        atom: usize,
        deficit: i128,
        values: &[Value],
        work: &mut usize,
    ) -> u64 {
        let (is_enabled, operator) =
            (action != self.actions[action].operator, &self.task.operators[self.actions[action].operator]);
        *work += operator.gains[gain].amount.as_ref().map_or(4, |_| 20);
        let repetitions = match self.task.gain_in(values, operator, &operator.gains[gain]) {
            1 => deficit,
            gain if gain >= deficit => 1,
            gain @ 1.. => (deficit - 1) / gain + 1,
            _ if is_enabled => deficit,
            _ if let Some(degree) = &self.degrees[atom] => 1 + degree.value(&Scope::new(values, &[], &[])),
            // Something else has to change first. Counting what would be left gives that change a slope.
            gain => 2 * (deficit - gain),
        };
        repetitions.min(MOST_REPETITIONS) as u64
    }

    /// Depth first from `last`, with the cheapest needs first.
    fn extract(&mut self, last: usize, Costs { costs, achievers }: &Costs, values: &[Value]) -> u64 {
        let (mut repetitions, mut is_planned) = (FxHashMap::default(), vec![false; costs.len()]);
        let mut pending = vec![(None, false)];
        self.plan.clear();
        self.helpful.clear();
        while let Some((atom, is_ready)) = pending.pop() {
            let (action, times) = atom.map_or((last as u32, 1), |atom: usize| achievers[atom]);
            let Action { operator, ref needs, .. } = self.actions[action as usize];
            if is_ready {
                let is_last_need = atom.is_some_and(|atom| self.actions[last].needs.contains(&(atom as u32)));
                self.plan.push(Planned { operator, until: atom.map(|atom| self.atoms[atom]), is_last_need });
                repetitions.entry(operator).and_modify(|known| *known = times.max(*known)).or_insert(times);
            } else if atom.is_none_or(|atom| !std::mem::replace(&mut is_planned[atom], true)) {
                pending.push((atom, true));
                let (first, needs) = (pending.len(), needs.iter().map(|&need| need as usize));
                pending.extend(needs.rev().filter(|&need| costs[need] > 0).map(|need| (Some(need), false)));
                pending[first..].sort_by_key(|(need, _)| Reverse(need.map(|need| costs[need])));
                self.helpful.extend((pending.len() == first).then_some(operator));
            }
        }
        let total = repetitions.values().map(|&times| u64::from(times)).sum::<u64>();
        total + self.refills(&repetitions, values)
    }

    /// The steps that it takes to make up for what the plan uses up (Do and Kambhampati, 2001).
    fn refills(&self, repetitions: &FxHashMap<usize, u32>, values: &[Value]) -> u64 {
        // Per form: what the plan adds, and the least that it can be left at.
        let mut balances = FxHashMap::<usize, (i128, Option<i128>)>::default();
        for (operator, &times) in repetitions.iter().map(|(&operator, times)| (&self.task.operators[operator], times)) {
            for gain in operator.gains.iter().filter(|gain| self.task.is_quantity(gain.form)) {
                let (added, least) = balances.entry(gain.form).or_default();
                let amount = self.task.gain_in(values, operator, gain).clamp(-1 << 64, 1 << 64);
                *added += amount * i128::from(times);
                let need = operator.needs.iter().find(|need| need.form == gain.form).filter(|_| amount < 0);
                *least = least.iter().copied().chain(need.map(|need| need.least + amount)).min();
            }
        }
        let refill = |(&form, &(added, least)): (&usize, &(i128, Option<i128>))| {
            let shortfall = least? - added - self.task.value(form, values);
            (shortfall > 0).then(|| ((shortfall - 1) / self.best_gains[form].max(1) + 1).min(MOST_REPETITIONS) as u64)
        };
        balances.iter().filter_map(refill).sum()
    }

    /// Whether `taken` is a first step of the plan.
    pub(crate) fn prefers(&self, taken: &Taken) -> bool {
        self.helpful.iter().map(|&operator| &self.task.operators[operator]).any(|operator| {
            operator.transition == taken.transition
                && operator
                    .input
                    .iter()
                    .zip(&taken.input)
                    .all(|(fixed, value)| fixed.is_none_or(|fixed| fixed == *value))
        })
    }
}
