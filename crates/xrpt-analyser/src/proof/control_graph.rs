//! Reachability in the control graph, with all data ignored. Sound.

use xrpt_model::{TrapId, closure};

use super::Proof;
use super::problem::{Problem, Proved};

pub(super) fn prove(problem: &Problem, traps: &[TrapId]) -> Proved {
    let model = problem.stepper.model;
    let connected =
        closure([model.initial], |at| model.leaving(at).iter().map(move |&id| model.transitions[id].target(at)));
    problem.each(traps, &|trap| {
        let mut sources = problem.goal.traps()[trap].triggers.iter().flat_map(|trigger| trigger.sources(model));
        let first = *sources.clone().next()?;
        sources.all(|source| !connected.contains(source)).then_some(Proof::Disconnected(first))
    })
}
