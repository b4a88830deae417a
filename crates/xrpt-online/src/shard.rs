//! Splits a goal among rigs.

use xrpt_artifact::Shard;
use xrpt_model::{Goal, TrapId};

/// The reported traps that are not `shard`'s. Groups of dependent traps are dealt out in turn.
pub(crate) fn traps_of_others(goal: &Goal, shard: Shard) -> Vec<TrapId> {
    let count = goal.traps().len();
    let mut dependants = vec![Vec::new(); count];
    for (id, trap) in goal.traps().iter().enumerate() {
        trap.dependencies().for_each(|dependency| dependants[dependency].push(id));
    }
    // Links are followed from reported traps only: to share a helper is not to depend on each other.
    let mut linked = vec![Vec::new(); count];
    flood(goal.reported(), &mut vec![false; count], |trap| {
        for &dependant in &dependants[trap] {
            linked[trap].push(dependant);
            linked[dependant].push(trap);
        }
        &dependants[trap]
    });
    let (mut dealt, mut foreign, mut groups) = (vec![false; count], vec![false; count], 0);
    for first in goal.reported() {
        if !dealt[first] {
            flood([first], &mut dealt, |trap| {
                foreign[trap] = !shard.takes(groups);
                &linked[trap]
            });
            groups += 1;
        }
    }
    goal.reported().filter(|&trap| foreign[trap]).collect()
}

/// Visits each unseen trap that `starts` lead to. `visit` says where a trap leads.
fn flood<'a>(
    starts: impl IntoIterator<Item = TrapId>,
    seen: &mut [bool],
    mut visit: impl FnMut(TrapId) -> &'a Vec<TrapId>,
) {
    let mut pending: Vec<_> = starts.into_iter().collect();
    while let Some(trap) = pending.pop() {
        if !std::mem::replace(&mut seen[trap], true) {
            pending.extend(visit(trap));
        }
    }
}
