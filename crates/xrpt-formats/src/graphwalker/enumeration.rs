//! Bounds for arrays, by listing every state that a walk can reach. A variable that is left out can be anything.

use std::collections::{BTreeSet, HashSet, VecDeque};

use indexmap::IndexMap;
use xrpt_model::Expr;

use super::assumptions::variables_in;
use super::intervals::{Interval, range};
use super::machine::Machine;
use super::script::{Effect, List, literal};

/// The values and operators that one listing may look at.
const MOST_WORK: usize = 1_000_000;

pub(super) enum Failure {
    /// A state fails a check against this hazard.
    Unmet(usize),
    Unknown,
}

/// Per variable, an interval that holds it if it is the items or the length of one of `arrays`.
/// `rough` is what interval analysis finds.
pub(super) fn bounds(
    machine: &Machine,
    initial: &Effect,
    arrays: &IndexMap<usize, usize>,
    rough: &[Interval],
) -> Result<Vec<Interval>, Failure> {
    let own: BTreeSet<_> = arrays.iter().flat_map(|(&items, &length)| [items, length]).collect();
    let mut inputs = vec![Vec::new(); rough.len()];
    let mut read = Vec::from_iter(own.iter().copied());
    for step in &machine.steps {
        step.update.0.iter().for_each(|(&id, value)| inputs[id].extend(variables_in(value)));
        read.extend(step.update.1.iter().map(|check| &check.holds).chain([&step.guard]).flat_map(variables_in));
    }
    let relevant = xrpt_model::closure(read, |id| inputs[id].iter().copied());
    // A counter that seems to have no bound mostly has none, but it may only follow the length of an array.
    let bounded = relevant.iter().copied().filter(|id| own.contains(id) || rough[*id].is_finite()).collect();
    let listed = |kept| list(machine, initial, &own, kept);
    listed(&bounded).or_else(|failure| if bounded == relevant { Err(failure) } else { listed(&relevant) })
}

fn is_known(value: &Expr) -> bool {
    List::items(value).unwrap_or(std::slice::from_ref(value)).iter().all(|own| literal(own).is_some())
}

fn list(
    machine: &Machine,
    initial: &Effect,
    arrays: &BTreeSet<usize>,
    kept: &BTreeSet<usize>,
) -> Result<Vec<Interval>, Failure> {
    let mut bounds: Vec<Option<Interval>> = vec![None; initial.0.len()];
    let (mut queue, mut seen, mut work) = (VecDeque::from([(machine.initial, initial.clone())]), HashSet::new(), 0);
    while let Some((location, mut state)) = queue.pop_front() {
        state.0.retain(|id, value| kept.contains(id) && is_known(value));
        if !seen.insert((location, state.0.clone())) {
            continue;
        }
        for &id in arrays {
            let value = state.0.get(&id).ok_or(Failure::Unknown)?;
            if List::items(value).is_none_or(|items| !items.is_empty()) {
                let now = range(value, &[]);
                bounds[id] = Some(bounds[id].map_or(now, |known| known.hull(now)));
            }
        }
        let size: usize = state.0.values().map(Expr::size).sum();
        work += machine.steps.len();
        for step in machine.steps.iter().filter(|step| step.from.contains(&location)) {
            work += size + step.guard.size() + step.update.0.values().map(Expr::size).sum::<usize>();
            if work > MOST_WORK {
                return Err(Failure::Unknown);
            }
            let read = |expr| state.read(expr).map_err(|_| Failure::Unknown);
            for check in &step.update.1 {
                match read(&check.holds)? {
                    Expr::Bool(true) => {}
                    Expr::Bool(false) => return Err(Failure::Unmet(check.hazard)),
                    _ => return Err(Failure::Unknown),
                }
            }
            if read(&step.guard)? != Expr::FALSE {
                let mut after = state.clone();
                for (&id, value) in &step.update.0 {
                    after.0.insert(id, read(value)?);
                }
                queue.push_back((step.to, after));
            }
        }
    }
    Ok(bounds.into_iter().map(|found| found.unwrap_or(Interval::point(0))).collect())
}
