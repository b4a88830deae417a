//! Splits a goal among rigs.

use xrpt_artifact::Shard;
use xrpt_model::{Goal, TrapId, closure};

/// The reported traps that are not `shard`'s. Groups of dependent traps are dealt out in turn.
pub(crate) fn traps_of_others(goal: &Goal, shard: Shard) -> Vec<TrapId> {
    let count = goal.traps().len();
    let mut dependants = vec![Vec::new(); count];
    for (id, trap) in TrapId::enumerate(goal.traps()) {
        trap.dependencies().for_each(|dependency| dependants[dependency].push(id));
    }
    // Links are followed from reported traps only: to share a helper is not to depend on each other.
    let mut linked = vec![Vec::new(); count];
    for trap in closure(goal.reported(), |trap| dependants[trap].iter().copied()) {
        for &dependant in &dependants[trap] {
            linked[trap].push(dependant);
            linked[dependant].push(trap);
        }
    }
    let (mut group_of, mut groups) = (vec![None; count], 0);
    for first in goal.reported() {
        if group_of[first].is_none() {
            for trap in closure([first], |trap| linked[trap].iter().copied()) {
                group_of[trap] = Some(groups);
            }
            groups += 1;
        }
    }
    goal.reported().filter(|&trap| group_of[trap].is_some_and(|group| !shard.takes(group))).collect()
}
