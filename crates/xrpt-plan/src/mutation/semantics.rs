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
use std::collections::BTreeMap;

use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{Evaluator, Expr, Kill, Model, Reply, Scope, Slot, State, Stimulus, TransitionId, Value};
use xrpt_solver::satisfiable;

use super::MutantSut;
use super::conditions::concrete;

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

/// What is observed of `steps` once their tokens are new. The test so far has no token above `highest`.
pub fn observe_with_new_tokens(model: &Model, start: &State, steps: &[Taken], highest: Value) -> Vec<Observed> {
    observe(model, start, &with_new_tokens(model, start, steps, highest))
}

/// `steps` from `start`, with a token that is new to the whole test wherever the SUT may choose one. A plan uses a number
/// again once the model has let go of it, but a mutant may still hold it.
fn with_new_tokens(model: &Model, start: &State, steps: &[Taken], highest: Value) -> Vec<Taken> {
    if !model.has_tokens() {
        return steps.into();
    }
    let (mut state, mut renamed) = (start.clone(), BTreeMap::new());
    let mut least = 1 + highest.max(highest_token(model, steps));
    let renew = |taken: &Taken| {
        let (transition, own) = (taken.transition, &model.transitions[taken.transition]);
        let known = |token| renamed.get(&token).copied().unwrap_or(token);
        let input = model.input_fields(own.input).with_tokens(&taken.input, known);
        let planned = model.output_fields(own.output).with_tokens(&taken.output, known);
        let mut output = model.outputs_of(transition, &state.values, &input, |index| planned[index])?;
        let originals = model.output_fields(own.output).tokens(&taken.output).into_iter();
        let originals: BTreeMap<_, _> = originals.map(|token| (known(token), token)).collect();
        for (old, new) in model.renew_tokens(&state, transition, &input, &mut output, least) {
            renamed.extend(originals.get(&old).map(|&original| (original, new)));
            least = least.max(new + 1);
        }
        state = model.step(&state, transition, &input, &output).ok()?;
        Some(Taken { transition, input, output })
    };
    steps.iter().map_while(renew).collect()
}

/// Of the numbers that plans give. A solver's may be at the very end of the range.
pub fn highest_token(model: &Model, steps: &[Taken]) -> Value {
    let of_step = |taken: &Taken| {
        let own = &model.transitions[taken.transition];
        [model.input_fields(own.input).tokens(&taken.input), model.output_fields(own.output).tokens(&taken.output)]
            .concat()
    };
    steps.iter().filter(|_| model.has_tokens()).flat_map(of_step).filter(|&token| token < 1 << 31).max().unwrap_or(0)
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
#[derive(Debug, PartialEq)]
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
        let guarded = Vec::from_iter(self.guarded(actual));
        let scope = Scope::new(&actual.values, &self.stimulus.params, &[]);
        let can_be_taken = |ability: Ability| match self.sut.kill {
            Kill::Sure => ability.replies_within_types == Some(true),
            Kill::PastRange => ability.replies == Some(true),
            Kill::ByChance => false,
        };
        let wins = |&slip: &TransitionId| {
            guarded.len() > 1
                && guarded.contains(&slip)
                && !self.sut.stepper.model.transitions[slip].guard.holds(&scope)
                && can_be_taken(self.ability(slip, actual))
        };
        let winners: Vec<_> = self.sut.mutant.changes().map(|(slip, _)| slip).filter(wins).collect();
        if winners.is_empty() { guarded } else { winners }
    }

    /// Whether only a range check disables transition `id` of the model, if the SUT chooses `output`.
    fn is_out_of_range(&self, id: TransitionId, output: &[Value]) -> bool {
        let (model, scope) = (self.sut.stepper.model, Scope::new(&self.expected.values, &self.stimulus.params, &[]));
        model.is_out_of_range(&model.transitions[id], &scope, output)
    }

    /// `None` if transition `id`, whose guard holds, cannot give `reply`. `Some(None)` if a value grows too large.
    fn take(&self, id: TransitionId, actual: &State, reply: &Reply) -> Option<Option<State>> {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
        let scope = Scope::new(&actual.values, &self.stimulus.params, &reply.params);
        let mut evaluator = Evaluator::new(&scope);
        let mut pairs = own.values.iter().zip(&reply.params);
        if own.output != reply.output
            || !pairs.all(|(value, &seen)| value.as_ref().is_none_or(|value| evaluator.value(value) == seen.into()))
            || !own.expect.holds(&scope)
        {
            return None;
        }
        let values = model.updated_past_range(own, &scope, &actual.values);
        let is_typed = |values: &Vec<_>| own.update.iter().all(|own| model.variables[own.0].ty.contains(values[own.0]));
        if !values.as_ref().is_some_and(is_typed) && self.is_out_of_range(id, &reply.params) {
            return None;
        }
        Some(values.map(|values| State { location: own.target(actual.location), values }))
    }

    fn ability(&self, id: TransitionId, actual: &State) -> Ability {
        self.ability_by_replies(id, actual).unwrap_or_else(|| self.ability_by_solver(id, actual))
    }

    fn ability_by_solver(&self, id: TransitionId, actual: &State) -> Ability {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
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

    /// The usual cases, which need no solver: the transition has one reply, or one for each token that it can choose.
    fn ability_by_replies(&self, id: TransitionId, actual: &State) -> Option<Ability> {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
        let mut free = (0..own.values.len()).filter(|&at| own.values[at].is_none());
        let Some(at) = free.next() else { return self.ability_with(id, actual, None) };
        let is_as_written = own.output == model.transitions[id].output && model.transitions[id].values[at].is_none();
        (is_as_written && free.next().is_none() && model.is_token(Some(own), Slot::Output(at))).then_some(())?;
        let mut tokens = model.held_tokens(&self.expected.values);
        tokens.extend(model.held_tokens(&actual.values));
        tokens.extend(model.input_fields(own.input).tokens(&self.stimulus.params));
        // One new token stands for all.
        tokens.extend((1..).find(|token| !tokens.contains(token)));
        let each = tokens.into_iter().map(|token| self.ability_with(id, actual, Some(token)));
        let each: Vec<_> = each.collect::<Option<_>>()?;
        let some = |part: fn(&Ability) -> Option<bool>| any(each.iter().map(part));
        Some(Ability {
            replies: some(|own| own.replies),
            replies_within_types: some(|own| own.replies_within_types),
            fails: some(|own| own.fails),
        })
    }

    /// For one reply, with `chosen` where the transition leaves a value open.
    fn ability_with(&self, id: TransitionId, actual: &State, chosen: Option<Value>) -> Option<Ability> {
        let (model, own) = (self.sut.stepper.model, self.sut.transition(id));
        let scope = Scope::new(&actual.values, &self.stimulus.params, &[]);
        let mut evaluator = Evaluator::new(&scope);
        let params = own
            .values
            .iter()
            .map(|value| value.as_ref().map_or(chosen, |value| Value::try_from(evaluator.value(value)).ok()));
        let reply = Reply { output: own.output, params: params.collect::<Option<_>>()? };
        let is_typed =
            model.parameters_of(own.output).iter().zip(&reply.params).all(|(own, &value)| own.ty.contains(value));
        let scope = Scope { output: &reply.params, ..scope };
        // Arithmetic on values outside their types could overflow.
        let reads_outputs = || {
            own.update
                .iter()
                .map(|own| &own.1)
                .chain([&own.expect])
                .any(|e| e.reads(|slot| matches!(slot, Slot::Output(_))))
        };
        (is_typed || !reads_outputs()).then_some(())?;
        let is_within = is_typed && model.stays_within_types(own, &scope);
        (is_within || chosen.is_some() || !model.transitions[id].has_free_outputs()).then_some(())?;
        let replies = own.expect.holds(&scope) && (is_within || !self.is_out_of_range(id, &reply.params));
        let fails = replies && (!is_typed || model.explain(self.expected, self.stimulus, &reply).is_empty());
        Some(Ability { replies: Some(replies), replies_within_types: Some(replies && is_within), fails: Some(fails) })
    }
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

#[cfg(test)]
mod tests {
    use xrpt_model::Mutant;
    use xrpt_solver::Stepper;

    use super::*;

    #[test]
    fn trying_each_token_agrees_with_the_solver() {
        let text = |expect: &str, update: &str| {
            format!(
                "name = 'm'\nvariables.s.type = 'set<token, 2>'\ninputs.Go.old = 'token'\noutputs.New.new = 'token'\n\
                 transitions.go = {{ input = 'Go', output = 'New', expect = '{expect}', update.s = '{update}' }}"
            )
        };
        let models = ["true", "new != old", "!(new in s)", "new in s"].into_iter().flat_map(|expect| {
            ["add(s, new)", "add(remove(s, old), new)"]
                .map(|update| xrpt_testkit::load(&text(expect, update), "transitions").0)
        });
        let (models, id, mut failing) = (Vec::from_iter(models), TransitionId::new(0), 0);
        let sets = [[0, 0, 0, 0], [1, 1, 0, 0], [1, 2, 0, 0], [2, 1, 2, 0], [2, 2, 3, 0]];
        let states = sets.map(|values| State { values: values.into(), ..models[0].initial_state() });
        for (model, other) in models.iter().flat_map(|model| models.iter().map(move |other| (model, other))) {
            let mutant = Mutant { kill: Kill::Sure, ..Mutant::new(id, other.transitions[id].clone()) };
            let stepper = Stepper::new(model);
            for (expected, actual, old) in
                (0..100).map(|at| (&states[at % 5], &states[at / 5 % 5], 1 + at as Value / 25))
            {
                let stimulus = Stimulus { input: 0, params: vec![old] };
                let exchange =
                    MutantSut::new(&stepper, &mutant).exchange(expected, &MutantState::Uninfected, &stimulus);
                let tried = exchange.ability_by_replies(id, actual).unwrap();
                assert_eq!(tried, exchange.ability_by_solver(id, actual), "{expected:?} {actual:?} {old}");
                failing += usize::from(tried.fails == Some(true));
            }
        }
        assert!(failing > 1_000, "{failing}");
    }
}
