//! Live variables, per location: those that some path reads before it sets them.

use std::collections::BTreeSet;

use xrpt_model::{Expr, Model, Mutant, Slot, Transition};

fn variables<'e>(exprs: impl IntoIterator<Item = &'e Expr>) -> impl Iterator<Item = usize> {
    exprs.into_iter().flat_map(Expr::slots).filter_map(Slot::variable)
}

/// Over both the model and its mutant.
fn live(model: &Model, transitions: &[&Transition]) -> Vec<BTreeSet<usize>> {
    let read = |own: &&Transition| {
        Vec::from_iter(variables([&model.enabling_of(own), &own.due].into_iter().chain(own.values.iter().flatten())))
    };
    let (reads, mut live) =
        (Vec::from_iter(transitions.iter().map(read)), vec![BTreeSet::new(); model.locations.len()]);
    loop {
        let count: usize = live.iter().map(BTreeSet::len).sum();
        for (own, reads, &source) in
            transitions.iter().zip(&reads).flat_map(|(own, reads)| own.from.iter().map(move |at| (own, reads, at)))
        {
            let before = Vec::from_iter(live[own.target(source)].iter().map(|&cell| own.before(&Expr::variable(cell))));
            live[source].extend(variables(&before).chain(reads.iter().copied()));
        }
        if live.iter().map(BTreeSet::len).sum::<usize>() == count {
            return live;
        }
    }
}

/// Whether the mutant differs from the model only in what it gives variables that nothing reads afterwards.
pub(super) fn changes_only_dead_variables(model: &Model, mutant: &Mutant) -> bool {
    let all = Vec::from_iter(model.transitions.iter().chain(mutant.changes().map(|change| change.1)));
    let looks = |own: &Transition| {
        (model.enabling_of(own), own.guard.clone(), own.due.clone(), own.values.clone(), own.output, own.to)
    };
    mutant.changes().all(|(id, changed)| looks(changed) == looks(&model.transitions[id])) && {
        let live = live(model, &all);
        mutant.changes().all(|(id, changed)| {
            let own = &model.transitions[id];
            let mut read_later = own.from.iter().flat_map(|&source| &live[own.target(source)]);
            read_later.all(|&cell| own.assignment(cell) == changed.assignment(cell))
        })
    }
}
