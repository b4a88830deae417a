//! Format version 4, for a model with own moves, clocks or hidden state: version 3, in which the layout may be absent
//! and a type may be a clock, with more sections.
//!
//! Released: change nothing that bincode sees.

use std::sync::Arc;

use xrpt_model::{Expr, Goal, Model, Reply, Stimulus, Transition, TransitionId};

use crate::v1::{Circuits, Code, malformed};
use crate::{Action, Artifact, ArtifactError, Cue, Plans, Rehearsed};

/// The trap of a mutant or none for the model, the transition, its `due`, and the text of that.
pub(crate) type StoredDue<'a> = (Option<usize>, usize, Code, Option<&'a str>);
/// An input with its parameters, or none with the length of a wait, and the output.
type StoredCue = (Option<usize>, Vec<i64>, Option<usize>);
/// Per trap: its witness, and whether it needs evidence.
pub(crate) type StoredWitnesses = Vec<(Option<Vec<StoredCue>>, bool)>;
/// An input with its parameters, the limit of a wait, the reply, and the length. A reset has neither of the first two.
pub(crate) type StoredRehearsed = (Option<(usize, Vec<i64>)>, Option<i64>, Option<(Option<usize>, Vec<i64>)>, i64);

pub(crate) fn dues<'a>(Artifact { model, goal, .. }: &'a Artifact, circuits: &Circuits) -> Vec<StoredDue<'a>> {
    let of_model = TransitionId::enumerate(&model.transitions).map(|change| (None, change));
    let mutants = goal.traps().iter().enumerate().filter_map(|(id, trap)| Some((id, trap.mutant.as_ref()?)));
    let of_mutants = mutants.flat_map(|(id, mutant)| mutant.changes().map(move |change| (Some(id), change)));
    let stored = |(trap, (id, own)): (_, (TransitionId, &'a Transition))| {
        let text = own.written.as_ref().and_then(|written| written.due.as_deref());
        (own.due != Expr::TRUE || text.is_some()).then(|| (trap, id.index(), circuits.code(&own.due), text))
    };
    of_model.chain(of_mutants).filter_map(stored).collect()
}

/// One entry if the tests are planned as the run goes, and otherwise none.
pub(crate) fn witnesses(artifact: &Artifact) -> Vec<StoredWitnesses> {
    let stored = |Cue { action, output }: &Cue| match action {
        Action::Send(stimulus) => Some((Some(stimulus.input), stimulus.params.clone(), *output)),
        Action::Wait(length) => Some((None, vec![*length], *output)),
        Action::Reset => None,
    };
    let cues = |witness: &Vec<Cue>| witness.iter().filter_map(stored).collect();
    let traps = artifact.analysis.traps.iter().map(|found| (found.witness.as_ref().map(cues), found.needs_evidence));
    Vec::from_iter(artifact.plans.is_adaptive.then(|| traps.collect()))
}

fn dangling() -> ArtifactError {
    malformed("a section names something that does not exist")
}

pub(crate) fn add_dues(
    artifact: &mut Artifact,
    dues: Vec<StoredDue>,
    circuits: &Circuits,
) -> Result<(), ArtifactError> {
    let (mut definition, mut traps) = (artifact.model.definition().clone(), artifact.goal.traps().to_vec());
    for (trap, transition, code, text) in dues {
        let own = match trap {
            None => definition.transitions.get_mut(transition),
            Some(trap) => traps.get_mut(trap).and_then(|trap| trap.mutant.as_deref_mut()).and_then(|mutant| {
                let others = mutant.others.iter_mut().map(|(id, changed)| (*id, changed));
                let mut all = [(mutant.transition, &mut mutant.changed)].into_iter().chain(others);
                all.find(|change| change.0.index() == transition).map(|change| change.1)
            }),
        };
        let own = own.ok_or_else(dangling)?;
        own.due = circuits.expr(&code).map_err(malformed)?;
        own.written.iter_mut().for_each(|written| Arc::make_mut(written).due = text.map(String::from));
    }
    artifact.model = Model::new(definition).map_err(malformed)?;
    artifact.goal = Goal::new(&artifact.goal.name, traps, &artifact.model).map_err(malformed)?;
    Ok(())
}

pub(crate) fn add_witnesses(artifact: &mut Artifact, mut entries: Vec<StoredWitnesses>) -> Result<(), ArtifactError> {
    let traps = entries.pop().filter(|traps| traps.len() == artifact.analysis.traps.len()).ok_or_else(dangling)?;
    let cue = |(input, params, output): StoredCue| {
        let wait = Action::Wait(params.first().copied().unwrap_or(0));
        Cue { action: input.map_or(wait, |input| Action::Send(Stimulus { input, params })), output }
    };
    for (found, (cues, needs_evidence)) in artifact.analysis.traps.iter_mut().zip(traps) {
        (found.witness, found.needs_evidence) = (cues.map(|cues| cues.into_iter().map(cue).collect()), needs_evidence);
    }
    artifact.plans.is_adaptive = true;
    Ok(())
}

pub(crate) fn rehearsal(plans: &Plans) -> Vec<StoredRehearsed> {
    let stored = |Rehearsed { action, reply, length }: &Rehearsed| {
        let (input, wait) = match action {
            Action::Send(stimulus) => (Some((stimulus.input, stimulus.params.clone())), None),
            Action::Wait(limit) => (None, Some(*limit)),
            Action::Reset => (None, None),
        };
        (input, wait, reply.as_ref().map(|own| (own.output, own.params.clone())), *length)
    };
    plans.rehearsal.iter().map(stored).collect()
}

pub(crate) fn add_rehearsal(plans: &mut Plans, entries: Vec<StoredRehearsed>) {
    let read = |(input, wait, reply, length): StoredRehearsed| {
        let input = input.map(|(input, params)| Action::Send(Stimulus { input, params }));
        let action = input.or(wait.map(Action::Wait)).unwrap_or(Action::Reset);
        Rehearsed { action, reply: reply.map(|(output, params)| Reply { output, params }), length }
    };
    plans.rehearsal = entries.into_iter().map(read).collect();
}
