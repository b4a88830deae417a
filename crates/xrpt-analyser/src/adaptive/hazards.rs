//! Own moves that can go round for ever at one moment. Each finding is a real one, but some may be missed.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use xrpt_limits::Limits;
use xrpt_model::{Goal, State, TransitionId};
use xrpt_solver::{Prefer, Stepper};
use xrpt_zones::{Rules, Timing, sample};

pub(crate) struct Hazard {
    /// Some move is always due, so that no time passes and no input is handled. Otherwise the moves are all silent.
    pub(crate) stops_time: bool,
    pub(crate) state: State,
    /// Sorted.
    pub(crate) moves: Vec<TransitionId>,
}

/// At most one for each set of moves.
pub(crate) fn hazards(stepper: &Stepper) -> Vec<Hazard> {
    let (model, goal) = (stepper.model, Goal::transitions(stepper.model));
    let (mut seen, mut found) = (FxHashSet::default(), Vec::<Hazard>::new());
    if model.no_input().is_none() {
        return found;
    }
    sample(&Rules::new(stepper, &goal, Timing::VIRTUAL), Limits::HAZARD_WORK, &mut |own| {
        let state = own.concrete(model, false);
        if seen.len() < Limits::HAZARD_STATES && seen.insert(state.clone()) {
            let new =
                own.due.is_any().then(|| timelock(stepper, &state)).flatten().or_else(|| silent_loop(stepper, &state));
            let new = new.filter(|new| found.iter().all(|old| old.moves != new.moves));
            found.extend(new);
        }
    });
    found
}

type Edge = (usize, TransitionId, usize);

/// The states that own moves lead to from `start` with no time passing, unless they are many.
fn graph(stepper: &Stepper, start: &State, only_silent: bool) -> Option<(IndexSet<State>, Vec<Edge>)> {
    let (model, mut states, mut edges) = (stepper.model, IndexSet::from([start.clone()]), Vec::new());
    for at in 0..=Limits::HAZARD_DEPTH {
        let Some(state) = states.get_index(at).cloned() else { return Some((states, edges)) };
        let moves = model.answering(state.location, model.no_input()?).iter();
        for &id in moves.filter(|&&id| !only_silent || model.transitions[id].output.is_none()) {
            let outcomes =
                [Prefer::Low, Prefer::High].into_iter().filter_map(|end| stepper.outcome(&state, id, &[], end));
            edges.extend(outcomes.map(|outcome| (at, id, states.insert_full(outcome.state).0)));
        }
    }
    None
}

/// The hazard of the moves that lie on or between circles.
fn circling(states: &IndexSet<State>, mut edges: Vec<Edge>, stops_time: bool) -> Option<Hazard> {
    let is_inner = |edges: &[Edge], own: &Edge| {
        edges.iter().any(|next| next.0 == own.2) && edges.iter().any(|last| last.2 == own.0)
    };
    while let Some(at) = edges.iter().position(|own| !is_inner(&edges, own)) {
        edges.remove(at);
    }
    let moves = Vec::from_iter(std::collections::BTreeSet::from_iter(edges.iter().map(|edge| edge.1)));
    Some(Hazard { stops_time, state: states[edges.first()?.0].clone(), moves })
}

fn timelock(stepper: &Stepper, start: &State) -> Option<Hazard> {
    let (states, edges) = graph(stepper, start, false)?;
    let is_due = |&(at, id, _): &Edge| {
        let own = &stepper.model.transitions[id];
        stepper
            .enabled(id, &states[at].values)
            .require(&own.with_fixed_outputs(&own.due))
            .solve(Prefer::Low)
            .found()
            .is_some()
    };
    (0..states.len())
        .all(|at| edges.iter().any(|edge| edge.0 == at && is_due(edge)))
        .then(|| circling(&states, edges, true))?
}

fn silent_loop(stepper: &Stepper, start: &State) -> Option<Hazard> {
    graph(stepper, start, true).and_then(|(states, edges)| circling(&states, edges, false))
}
