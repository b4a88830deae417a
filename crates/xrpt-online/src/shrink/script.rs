//! Traces as things to edit: what the model makes of them, and short ways to its states.

use std::collections::HashMap;
use std::rc::Rc;

use xrpt_artifact::{Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::{State, Stimulus};
use xrpt_solver::Prefer;

use crate::replay::{intention, steered};
use crate::spec::Spec;
use crate::transcript::Trace;

pub(super) fn script_of(spec: &Spec, trace: &Trace) -> Rc<Vec<Step>> {
    Rc::new(trace.walk(spec.model).filter_map(|(event, state)| intention(spec, event, &state)).collect())
}

/// Less is better: the length, and then how far the values are from zero.
pub(super) fn size(script: &[Step]) -> (usize, u128) {
    let values = script.iter().filter_map(Step::taken).flat_map(|taken| &taken.input);
    (script.len(), values.map(|value| u128::from(value.unsigned_abs())).sum())
}

/// What to send for `intended` in `state`: towards its transition if possible, or else as it is if that is legal.
pub(super) fn adapted(spec: &Spec, state: &State, intended: &Taken) -> Option<Stimulus> {
    steered(spec, state, intended).or_else(|| literal(spec, state, intended))
}

fn literal(spec: &Spec, state: &State, intended: &Taken) -> Option<Stimulus> {
    Some(intended.stimulus(spec.model)).filter(|stimulus| spec.stepper.is_legal(state, stimulus))
}

/// The steps as a helpful SUT would take them, each with the state before it. Illegal ones are left out.
pub(super) fn rehearsed<'s>(
    spec: &Spec,
    steps: impl IntoIterator<Item = &'s Step>,
) -> impl Iterator<Item = (State, Step)> {
    rehearsed_by(spec, steps, adapted)
}

/// The same with each input as it is if that is legal, whichever transition it now takes.
pub(super) fn unsteered<'s>(spec: &Spec, steps: impl IntoIterator<Item = &'s Step>) -> Vec<Step> {
    let choose =
        |spec: &Spec, state: &State, own: &Taken| literal(spec, state, own).or_else(|| steered(spec, state, own));
    rehearsed_by(spec, steps, choose).map(|(_, step)| step).collect()
}

fn rehearsed_by<'s>(
    spec: &Spec,
    steps: impl IntoIterator<Item = &'s Step>,
    choose: fn(&Spec, &State, &Taken) -> Option<Stimulus>,
) -> impl Iterator<Item = (State, Step)> {
    let mut state = spec.model.initial_state();
    let rehearse = move |step: &Step| {
        let Step::Take(intended) = step else {
            return Some((std::mem::replace(&mut state, spec.model.initial_state()), Step::Reset));
        };
        let stimulus = choose(spec, &state, intended)?;
        let near = [&stimulus.params[..], &intended.output].concat();
        let hoped = (spec.model.answering(state.location, stimulus.input).contains(&intended.transition))
            .then(|| spec.stepper.outcome(&state, intended.transition, &stimulus.params, Prefer::Near(&near)));
        let outcome = hoped.flatten().or_else(|| spec.stepper.outcomes(&state, &stimulus).next())?;
        let taken = Taken { transition: outcome.transition, input: stimulus.params, output: outcome.reply.params };
        Some((std::mem::replace(&mut state, outcome.state), Step::Take(taken)))
    };
    steps.into_iter().filter_map(rehearse)
}

/// Whether the model leaves the SUT a choice anywhere along the script.
pub(super) fn has_choices(spec: &Spec, script: &[Step]) -> bool {
    rehearsed(spec, script).any(|(state, step)| {
        step.taken().is_some_and(|taken| {
            spec.model.transitions[taken.transition].has_free_outputs()
                || spec.stepper.outcomes(&state, &taken.stimulus(spec.model)).nth(1).is_some()
        })
    })
}

/// Each transition that is enabled in `state`, at the low and the high end of its parameters.
fn moves(spec: &Spec, state: &State) -> Vec<(Step, State)> {
    let mut moves = Vec::new();
    for &transition in spec.model.leaving(state.location) {
        let query = spec.stepper.enabled(transition, &state.values);
        let mut solutions =
            Vec::from_iter([Prefer::Low, Prefer::High].into_iter().filter_map(|end| query.solve(end).found()));
        solutions.dedup();
        for solution in solutions {
            if let Ok(after) = spec.model.step(state, transition, &solution.input, &solution.output) {
                moves.push((Step::Take(Taken { transition, input: solution.input, output: solution.output }), after));
            }
        }
    }
    moves
}

/// `script` without one step, and with a later one replaced by some move.
pub(super) fn replacements(spec: &Spec, script: &[Step]) -> impl Iterator<Item = Vec<Step>> {
    (0..script.len()).flat_map(move |dropped| {
        let shorter = [&script[..dropped], &script[dropped + 1..]].concat();
        (dropped..shorter.len()).flat_map(move |at| {
            // A reset has the state before it, whatever that is.
            let last = rehearsed(spec, shorter[..at].iter().chain([&Step::Reset])).last();
            let state = last.map_or_else(|| spec.model.initial_state(), |own| own.0);
            let (before, after) = (shorter[..at].to_vec(), shorter[at + 1..].to_vec());
            moves(spec, &state).into_iter().map(move |(step, _)| [&before[..], &[step], &after].concat())
        })
    })
}

/// Every script of the greatest length up to `longest` of which there are at most `most`.
pub(super) fn all_scripts(spec: &Spec, longest: usize, most: usize) -> Vec<Vec<Step>> {
    let mut level = vec![(Vec::new(), spec.model.initial_state())];
    for _ in 0..longest {
        let mut next = Vec::new();
        for (script, state) in &level {
            let moves = moves(spec, state);
            if moves.is_empty() {
                next.push((script.clone(), state.clone()));
            }
            next.extend(moves.into_iter().map(|(step, after)| ([&script[..], &[step]].concat(), after)));
            if next.len() > most {
                return level.into_iter().map(|(script, _)| script).collect();
            }
        }
        level = next;
    }
    level.into_iter().map(|(script, _)| script).collect()
}

/// The states nearest to the start, breadth first, with a shortest way to each.
pub(super) struct Atlas {
    /// Each with the index of its predecessor and the step from there.
    states: Vec<(State, Option<(usize, Step)>)>,
    indices: HashMap<State, usize>,
}

impl Atlas {
    pub(super) fn new(spec: &Spec) -> Self {
        let start = spec.model.initial_state();
        let mut atlas = Self { states: vec![(start.clone(), None)], indices: HashMap::from([(start, 0)]) };
        let mut index = 0;
        while index < atlas.states.len() && atlas.states.len() < Limits::SHRINK_STATES {
            for (step, after) in moves(spec, &atlas.states[index].0) {
                atlas.indices.entry(after.clone()).or_insert_with(|| {
                    atlas.states.push((after, Some((index, step))));
                    atlas.states.len() - 1
                });
            }
            index += 1;
        }
        atlas
    }

    /// Ways to `state` itself, and to the nearest `most` states at its location.
    pub(super) fn ways_like(&self, state: &State, most: usize) -> Vec<Vec<Step>> {
        let alike = (0..self.states.len()).filter(|&index| self.states[index].0.location == state.location);
        alike.take(most).chain(self.indices.get(state).copied()).map(|index| self.way_to(index)).collect()
    }

    fn way_to(&self, index: usize) -> Vec<Step> {
        let links = std::iter::successors(self.states[index].1.as_ref(), |(before, _)| self.states[*before].1.as_ref());
        let mut way: Vec<_> = links.map(|(_, step)| step.clone()).collect();
        way.reverse();
        way
    }
}
