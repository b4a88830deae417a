//! The analysis of a part of a goal.

use xrpt_artifact::{Analysis, TrapAnalysis};
use xrpt_model::TrapId;

/// The analysis for `Goal::restricted_to` the same traps.
pub(super) fn restricted(analysis: &Analysis, kept: &[TrapId]) -> Analysis {
    let mut used = indexmap::IndexSet::new();
    let own = |&trap: &TrapId| {
        let found = &analysis.traps[trap];
        TrapAnalysis { reach: found.reach.map(|index| used.insert_full(index).0), ..found.clone() }
    };
    let traps = kept.iter().map(own).collect();
    let reaches = used.into_iter().map(|index| analysis.reaches[index].clone()).collect();
    let mut part = Analysis { rivals: analysis.rivals.clone(), distances: analysis.distances.clone(), reaches, traps };
    let renumber = |constraint: &mut xrpt_model::Expr| {
        *constraint = constraint.with_traps_renumbered(|old| TrapId::new(kept.partition_point(|&k| k < old)))
    };
    for reach in part.reaches.iter_mut().filter(|_| kept.len() < analysis.traps.len()) {
        reach.layers.iter_mut().for_each(|layer| renumber(&mut layer.constraint));
        reach.guardings.iter_mut().for_each(|guarding| renumber(&mut guarding.constraint));
    }
    part
}
