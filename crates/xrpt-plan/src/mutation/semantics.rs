//! A mutant as a system under test, next to the model. Proofs of equivalence and coverage both trust this file.
//!
//! A mutant stands for every program that has its slip. Where such programs could differ, it may do what any would:
//! - If a value would leave its type, the transition may count as disabled, or be taken all the same. Only where that
//!   range check is what disables it in the model must a program have the check.
//! - With no transition enabled, it gives no valid reply.
//!
//! A run *kills* the mutant at a step where it could give a reply that the model forbids, and could not give the
//! reply that was seen. A system with the slip then cannot have produced the run, provided that a guard which the
//! slip has widened wins against the guards that it now overlaps. A kill *past the range* counts on that
//! even where a value then leaves its type. A kill *by chance* needs only the first half.

use std::cell::OnceCell;

use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{Expr, Kill, Model, Reply, Scope, State, Stimulus, TransitionId, Type, Value};
use xrpt_solver::satisfiable;

use super::MutantSut;
use super::conditions::concrete;

/// Nor is one with a value this many times as large as its type allows, since arithmetic could overflow.
const MOST_OVERRUN: u64 = 16;

/// Where a mutant may be, given the replies since the last reset.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum MutantState {
    /// In the model's state.
    Uninfected,
    /// Sorted.
    Infected(Vec<State>),
    /// It would have given another legal reply, or cannot be followed. Nothing kills it before a reset.
    Lost,
}

impl MutantState {
    pub(crate) fn of(mut states: Vec<State>, expected: &State) -> Self {
        states.sort_unstable();
        states.dedup();
        match states.as_slice() {
            [] => Self::Lost,
            [only] if only == expected => Self::Uninfected,
            _ if states.len() > Limits::MUTANT_STATES => Self::Lost,
            _ => Self::Infected(states),
        }
    }

    pub(crate) fn states<'s>(&'s self, expected: &'s State) -> &'s [State] {
        match self {
            Self::Uninfected => std::slice::from_ref(expected),
            Self::Infected(states) => states,
            Self::Lost => &[],
        }
    }
}

/// A step of the model, with its states.
#[derive(Clone)]
pub struct Observed {
    pub before: State,
    pub taken: Taken,
    pub after: State,
}

/// `steps` as the model takes them from `start`, as far as it can and replies are unambiguous.
/// The outputs that the model fixes are worked out afresh.
pub fn observe<'s>(model: &Model, start: &State, steps: impl IntoIterator<Item = &'s Taken>) -> Vec<Observed> {
    let mut state = start.clone();
    let take = |taken: &Taken| {
        let output = model.outputs_of(taken.transition, &state.values, &taken.input, |index| taken.output[index])?;
        let taken = Taken { output, ..taken.clone() };
        let [(_, after)] = model.explain(&state, &taken.stimulus(model), &taken.reply(model)).try_into().ok()?;
        Some(Observed { before: std::mem::replace(&mut state, after.clone()), taken, after })
    };
    steps.into_iter().map_while(take).collect()
}

pub enum Fate {
    /// After this many steps.
    Killed(usize),
    Alive(MutantState),
}

/// One input, sent to the model and to the mutant.
pub(crate) struct Exchange<'a> {
    pub(crate) sut: MutantSut<'a>,
    pub(crate) expected: &'a State,
    pub(crate) actual: &'a [State],
    pub(crate) stimulus: &'a Stimulus,
    can_fail: OnceCell<Option<bool>>,
}

/// What one transition of the mutant can do with an input. `None` is unknown.
struct Ability {
    replies: Option<bool>,
    replies_within_types: Option<bool>,
    fails: Option<bool>,
}

impl<'a> MutantSut<'a> {
    pub(crate) fn exchange(self, expected: &'a State, state: &'a MutantState, stimulus: &'a Stimulus) -> Exchange<'a> {
        Exchange { sut: self, expected, actual: state.states(expected), stimulus, can_fail: OnceCell::new() }
    }

    /// What becomes of the mutant, which is in `state`, along `steps`.
    pub fn follow(&self, mut state: MutantState, steps: &[Observed]) -> Fate {
        let model = self.stepper.model;
        for (index, Observed { before, taken, after }) in steps.iter().enumerate() {
            match state {
                MutantState::Lost => break,
                MutantState::Uninfected if !self.is_involved(before, model.transitions[taken.transition].input) => {
                    continue;
                }
                _ => {}
            }
            let stimulus = taken.stimulus(model);
            let next = self.exchange(before, &state, &stimulus).survivors(&taken.reply(model));
            match next {
                None => return Fate::Killed(index + 1),
                Some((states, _)) => state = MutantState::of(states, after),
            }
        }
        Fate::Alive(state)
    }
}

impl Exchange<'_> {
    /// `None` if `reply` kills the mutant. Otherwise the states that it may be in afterwards, and whether no state
    /// was left out. If one was, there are none, unless a kill by chance will do.
    pub(crate) fn survivors(&self, reply: &Reply) -> Option<(Vec<State>, bool)> {
        if self.sut.by_chance() && self.can_fail() == Some(true) {
            return None;
        }
        let (mut states, mut complete) = (Vec::new(), true);
        for actual in self.actual {
            for id in self.contenders(actual) {
                match self.take(id, actual, reply) {
                    Some(Some(state)) => states.push(state),
                    Some(None) => complete = false,
                    None => {}
                }
            }
        }
        if states.is_empty() && complete && self.can_fail() == Some(true) {
            return None;
        }
        if !complete && !self.sut.by_chance() {
            states.clear();
        }
        Some((states, complete))
    }

    /// Whether the mutant could give no reply, or one that the model forbids. `None` if the solver gave up.
    pub(crate) fn can_fail(&self) -> Option<bool> {
        *self.can_fail.get_or_init(|| any(self.actual.iter().map(|actual| self.can_fail_in(actual))))
    }

    fn can_fail_in(&self, actual: &State) -> Option<bool> {
        let abilities: Vec<_> = self.guarded(actual).map(|id| (id, self.ability(id, actual))).collect();
        let answers = any(abilities.iter().map(|(_, ability)| ability.replies_within_types));
        let contenders = self.contenders(actual);
        let chosen = abilities.iter().filter(|(id, _)| contenders.contains(id));
        any(chosen.map(|(_, ability)| ability.fails).chain([answers.map(|answers| !answers)]))
    }

    /// The transitions whose guard holds.
    pub(crate) fn guarded<'s>(&'s self, actual: &'s State) -> impl Iterator<Item = TransitionId> {
        let scope = Scope::new(&actual.values, &self.stimulus.params, &[]);
        let candidates = self.sut.stepper.model.answering(actual.location, self.stimulus.input).iter().copied();
        candidates.filter(move |&id| self.sut.transition(id).guard.holds(&scope))
    }

    /// Those of them that the mutant picks from.
    fn contenders(&self, actual: &State) -> Vec<TransitionId> {
        let (guarded, slip) = (Vec::from_iter(self.guarded(actual)), self.sut.mutant.transition);
        let scope = Scope::new(&actual.values, &self.stimulus.params, &[]);
        let can_be_taken = |ability: Ability| match self.sut.kill {
            Kill::Sure => ability.replies_within_types == Some(true),
            Kill::PastRange => ability.replies == Some(true),
            Kill::ByChance => false,
        };
        let slip_wins = guarded.len() > 1
            && guarded.contains(&slip)
            && !self.sut.stepper.model.transitions[slip].guard.holds(&scope)
            && can_be_taken(self.ability(slip, actual));
        if slip_wins { vec![slip] } else { guarded }
    }

    /// `None` if transition `id`, whose guard holds, cannot give `reply`. `Some(None)` if a value grows too large.
    fn take(&self, id: TransitionId, actual: &State, reply: &Reply) -> Option<Option<State>> {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
        let scope = Scope::new(&actual.values, &self.stimulus.params, &reply.params);
        let carries = |(value, &seen): (&Option<Expr>, &Value)| {
            value.as_ref().is_none_or(|value| value.value(&scope) == seen.into())
        };
        if own.output != reply.output || !own.values.iter().zip(&reply.params).all(carries) || !own.expect.holds(&scope)
        {
            return None;
        }
        let (mut values, mut within_types, mut followed) = (actual.values.clone(), true, true);
        for (variable, value) in &own.update {
            let (ty, value) = (&model.variables[*variable].ty, value.value(&scope));
            within_types &= ty.admit(value).is_some();
            match Value::try_from(value).ok().filter(|&value| is_followed(ty, value)) {
                Some(value) => values[*variable] = value,
                None => followed = false,
            }
        }
        if !within_types && self.sut.range_guard(id).holds(&Scope { variables: &self.expected.values, ..scope }) {
            return None;
        }
        Some(followed.then(|| State { location: own.target(actual.location), values }))
    }

    fn ability(&self, id: TransitionId, actual: &State) -> Ability {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
        if let Some(reply) = self.only_reply(id, actual) {
            let fails = model.explain(self.expected, self.stimulus, &reply).is_empty();
            return Ability { replies: Some(true), replies_within_types: Some(true), fails: Some(fails) };
        }
        let input = Some(self.stimulus.params.as_slice());
        let (expected, actual) = (concrete(&self.expected.values, input), concrete(&actual.values, input));
        let offer = self.sut.offer(id, &expected, &actual);
        let holds = |more: Expr| {
            satisfiable(&Expr::all([offer.possible.clone(), more]), model.types_of(own), &mut {
                Limits::WORK_PER_MUTANT_STEP
            })
        };
        Ability {
            replies: holds(Expr::TRUE),
            replies_within_types: holds(offer.within_types.clone()),
            fails: holds(self.sut.forbids(self.expected.location, &offer, &expected)),
        }
    }

    /// The usual case, which needs no solver: the transition has one reply, and every value stays inside its type.
    fn only_reply(&self, id: TransitionId, actual: &State) -> Option<Reply> {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
        let scope = Scope::new(&actual.values, &self.stimulus.params, &[]);
        let outputs = model.parameters_of(own.output).iter().zip(&own.values);
        let params: Vec<_> = outputs
            .map(|(parameter, value)| parameter.ty.admit(value.as_ref()?.value(&scope)))
            .collect::<Option<_>>()?;
        let scope = Scope { output: &params, ..scope };
        let fits =
            |(variable, value): &(usize, Expr)| model.variables[*variable].ty.admit(value.value(&scope)).is_some();
        (own.expect.holds(&scope) && own.update.iter().all(fits)).then_some(Reply { output: own.output, params })
    }
}

fn is_followed(ty: &Type, value: Value) -> bool {
    let (low, high) = ty.bounds();
    let extent = low.unsigned_abs().max(high.unsigned_abs()).max(1);
    matches!(ty, Type::Enum(_)) || value.unsigned_abs() <= extent.saturating_mul(MOST_OVERRUN)
}

/// Three-valued disjunction.
fn any(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(false);
    for truth in truths {
        match truth {
            Some(true) => return Some(true),
            Some(false) => {}
            None => result = None,
        }
    }
    result
}
