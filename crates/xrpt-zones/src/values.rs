//! The parameter values that are worth trying, for inputs and for the outputs that the SUT chooses.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use xrpt_limits::Limits;
use xrpt_model::data::{Candidates, Owner};
use xrpt_model::{Expr, Parameter, Scope, Slot, State, Stimulus, TransitionId, Value};
use xrpt_solver::{Prefer, Query, Solution};

use crate::cases::{Edge, cases};
use crate::explanation::corner;
use crate::semantics::Choice;
use crate::zone::{FIRST_CLOCK, ZERO, Zone};
use crate::{Explanation, Position, Rules, Semantics};

pub(crate) struct Listed<T> {
    pub(crate) list: Vec<T>,
    /// Every other value does what one of these does, up to a renaming.
    pub(crate) is_whole: bool,
}

/// One value from each list in every way, unless that makes more than `most`.
fn combinations(lists: &[Vec<Value>], most: usize) -> Option<Vec<Vec<Value>>> {
    lists.iter().try_fold(1usize, |count, list| count.checked_mul(list.len()).filter(|&count| count <= most))?;
    Some(lists.iter().fold(vec![Vec::new()], |starts, list| {
        starts.iter().flat_map(|start| list.iter().map(move |&value| [start, &[value][..]].concat())).collect()
    }))
}

impl Rules<'_> {
    /// The values that stand for all of a parameter's, if there are at most `most`.
    fn values(
        &self,
        (owner, cell, parameter): (Owner, usize, &Parameter),
        states: &[&[Value]],
        input: Option<(usize, &[Value])>,
        most: usize,
    ) -> Option<Vec<Value>> {
        let alike = self.symmetry.as_ref().and_then(|symmetry| symmetry.candidates(owner, cell, states, input));
        let every = || (parameter.ty.count() <= most as u128).then(|| parameter.ty.values().collect());
        alike.as_ref().map(Candidates::all).or_else(every)
    }

    /// The parameters of `input` that stand for all, if there are at most `most` combinations.
    pub(crate) fn every_input(&self, input: usize, states: &[&[Value]], most: usize) -> Option<Vec<Vec<Value>>> {
        let parameters = self.model.inputs[input].parameters.iter().enumerate();
        let lists = parameters.map(|(cell, own)| self.values((Owner::Input(input), cell, own), states, None, most));
        combinations(&lists.collect::<Option<Vec<_>>>()?, most)
    }
}

impl Semantics<'_> {
    /// The ways in which the transitions `ids` might be taken. `states` are all that the values may meet.
    pub(crate) fn choices(
        self,
        ids: &[TransitionId],
        (from, zone): (&Position, &Zone),
        input: &[Value],
        states: &[&[Value]],
    ) -> Listed<Choice> {
        let (model, mut found) = (self.rules.model, Listed { list: Vec::new(), is_whole: true });
        for &id in ids {
            let own = self.transition(id);
            let Some(output) = own.output.filter(|_| own.has_free_outputs()) else {
                found.list.push((id, vec![0; own.values.len()]));
                continue;
            };
            let values = |(cell, parameter)| match own.values[cell] {
                Some(_) => Some(vec![0]),
                None => self.rules.values(
                    (Owner::Output(output), cell, parameter),
                    states,
                    Some((own.input, input)),
                    Limits::LISTED_OUTPUTS,
                ),
            };
            let lists: Option<Vec<_>> = model.outputs[output].parameters.iter().enumerate().map(values).collect();
            let outputs = lists.and_then(|lists| combinations(&lists, Limits::LISTED_OUTPUTS)).unwrap_or_else(|| {
                found.is_whole = false;
                self.solved_outputs(id, from, zone, input)
            });
            self.rules.count(outputs.len());
            found.list.extend(outputs.into_iter().map(|values| (id, values)));
        }
        found
    }

    pub(crate) fn own_choices(self, from: &Position, zone: &Zone) -> Vec<Choice> {
        self.choices(self.own_moves(from.state.location), (from, zone), &[], &[&from.state.values]).list
    }

    fn solved_outputs(self, id: TransitionId, from: &Position, zone: &Zone, input: &[Value]) -> Vec<Vec<Value>> {
        let (model, own) = (self.rules.model, self.transition(id));
        let parameters = model.parameters_of(own.output);
        if parameters != model.output_parameters(id) {
            return vec![parameters.iter().map(|parameter| parameter.ty.bounds().0).collect()];
        }
        let solutions = self.solutions(id, from, zone, Some(input));
        Vec::from_iter(IndexSet::<_>::from_iter(solutions.into_iter().map(|solution| solution.output)))
    }

    /// The extremes that enable `id`, and those that also make it due, cover a trap on it, or tell a mutant from the
    /// model. They are sought at the corners of `zone`, and later too for an own move or if there are none.
    fn solutions(self, id: TransitionId, from: &Position, zone: &Zone, input: Option<&[Value]>) -> Vec<Solution> {
        let (Rules { model, stepper, goal, .. }, own) = (self.rules, self.transition(id));
        let changed = self.changed(id).filter(|own| model.parameters_of(own.output) == model.output_parameters(id));
        let (usual, mutated) = (stepper.enabling(id), changed.map(|own| model.enabling_of(own)));
        let enabling = mutated.as_ref().unwrap_or(usual);
        let whens = goal
            .triggers_on(id)
            .map(|(_, trigger)| &trigger.when)
            .chain([&own.due])
            .filter(|when| when.reads(|_| true));
        let mut aims = vec![enabling.clone()];
        aims.extend(whens.map(|when| Expr::all([enabling.clone(), own.with_fixed_outputs(when)])));
        for mutated in mutated.iter().filter(|_| input.is_none()) {
            aims.extend(
                [[usual, mutated], [mutated, usual]].map(|[yes, no]| Expr::all([yes.clone(), no.clone().negated()])),
            );
        }
        let solve = |state: &State, aim: &Expr, found: &mut Vec<Solution>| {
            let mut query = Query::new(model, id, &state.values);
            query.with_history(&from.history).with_input(input.unwrap_or_default()).require(aim);
            self.rules.count(if query.is_hopeless() { 4 } else { 2 * Limits::WORK_OF_SOLVER_CALL });
            for mut solution in [Prefer::Low, Prefer::High].into_iter().filter_map(|end| query.solve(end).found()) {
                if changed.is_none() {
                    model.renew_tokens(state, id, &solution.input, &mut solution.output, 1);
                }
                found.push(solution);
            }
        };
        let corners = |zone: &Zone| [false, true].map(|is_latest| corner(model, &from.state, zone, is_latest));
        let (present, mut found) = (IndexSet::<_>::from_iter(corners(zone)), Vec::new());
        for aim in &aims {
            let before = found.len();
            present.iter().for_each(|state| solve(state, aim, &mut found));
            if model.is_own_move(own) || found.len() == before {
                let later =
                    IndexSet::<_>::from_iter(self.at_edges(id, aim, from, zone, input).iter().flat_map(corners));
                later.difference(&present).for_each(|state| solve(state, aim, &mut found));
            }
        }
        found
    }

    /// The future of `zone`, and each part of it in which a clock is at an edge of any comparison in `aim`.
    fn at_edges(
        self,
        id: TransitionId,
        aim: &Expr,
        from: &Position,
        zone: &Zone,
        input: Option<&[Value]>,
    ) -> Vec<Zone> {
        let (model, future, mut edges) = (self.rules.model, zone.clone().future(), BTreeSet::new());
        let is_clock = |slot: Slot| slot.variable().is_some_and(|cell| self.rules.is_clock[cell]);
        if !aim.reads(is_clock) {
            return Vec::new();
        }
        let least = |parameters: &[Parameter]| Vec::from_iter(parameters.iter().map(|own| own.ty.bounds().0));
        let (any_input, output) =
            (least(&model.inputs[model.transitions[id].input].parameters), least(model.output_parameters(id)));
        let scope = Scope::new(&from.state.values, input.unwrap_or(&any_input), &output).with_history(&from.history);
        // One by one, since the whole may be settled by the parameters before any clock is read.
        aim.visit(&mut |part| {
            if matches!(part, Expr::Compare(..) | Expr::Shared(..)) && part.reads(is_clock) {
                let parts = cases(future.clone(), |splitter| part.holds_in(&self.reading(splitter, id, scope)));
                edges.extend(parts.into_iter().flat_map(|case| case.edges).map(|(_, edge)| edge));
            }
        });
        // A parameter may pick the clock.
        let pairs = (FIRST_CLOCK..zone.size()).flat_map(|clock| edges.iter().map(move |&edge| (clock, edge)));
        let at = |(clock, edge): Edge| future.clone().limited(clock, ZERO, edge)?.limited(ZERO, clock, -edge);
        pairs.filter_map(at).chain([future.clone()]).collect()
    }

    /// Whether the solver finds an answer to `stimulus` in `state`, which is concrete.
    pub(crate) fn has_answer(self, state: &State, stimulus: &Stimulus) -> bool {
        self.rules.stepper.outcomes(state, stimulus).next().is_some()
    }
}

/// Inputs to try in a position of each of the `views`, of which the first is the model's.
pub(crate) fn stimuli(views: &[(Semantics, &Explanation)], states: &[&[Value]]) -> Vec<Stimulus> {
    let Some(&(Semantics { rules, .. }, first)) = views.first() else { return Vec::new() };
    let leaving =
        rules.model.leaving(first.position.state.location).iter().map(|&id| rules.model.transitions[id].input);
    let inputs = IndexSet::<_>::from_iter(leaving.filter(|&input| Some(input) != rules.model.no_input()));
    let of_input = |input| parameters(views, input, states).into_iter().map(move |params| Stimulus { input, params });
    inputs.into_iter().flat_map(of_input).collect()
}

pub(crate) fn parameters(views: &[(Semantics, &Explanation)], input: usize, states: &[&[Value]]) -> Vec<Vec<Value>> {
    let Some(&(Semantics { rules, .. }, first)) = views.first() else { return Vec::new() };
    rules.every_input(input, states, Limits::LISTED_INPUTS).unwrap_or_else(|| {
        let mut solved = IndexSet::new();
        for (at, &(semantics, Explanation { position, zone, .. })) in views.iter().enumerate() {
            let is_new = |id: &&TransitionId| {
                at == 0 || semantics.changed(**id).is_some() || position.state != first.position.state
            };
            for &id in rules.model.answering(position.state.location, input).iter().filter(is_new) {
                solved.extend(semantics.solutions(id, position, zone, None).into_iter().map(|own| own.input));
            }
        }
        varied(rules, input, states, solved)
    })
}

/// `solved`, and each of them with one parameter at another of its few values, or at one that it may meet.
fn varied(rules: &Rules, input: usize, states: &[&[Value]], mut solved: IndexSet<Vec<Value>>) -> Vec<Vec<Value>> {
    let (owner, bases) = (Owner::Input(input), Vec::from_iter(solved.iter().take(4).cloned()));
    for (cell, parameter) in rules.model.inputs[input].parameters.iter().enumerate() {
        let is_stored = |own: &xrpt_model::Transition| {
            own.input == input && own.update.iter().any(|(_, value)| value.reads(|slot| slot == Slot::Input(cell)))
        };
        let met = || {
            let known = rules.symmetry.iter().flat_map(|symmetry| symmetry.known(owner, cell, states, None));
            let near = known.flat_map(|value| [value, value.saturating_add(1), value.saturating_sub(1)]);
            near.filter(|&value| parameter.ty.contains(value)).take(Limits::LISTED_INPUTS / 2).collect()
        };
        let few = rules.values((owner, cell, parameter), states, None, Limits::LISTED_INPUTS / 4);
        for value in
            few.unwrap_or_else(|| if rules.model.transitions.iter().any(is_stored) { met() } else { Vec::new() })
        {
            solved.extend(bases.iter().map(|base| [&base[..cell], &[value], &base[cell + 1..]].concat()));
        }
    }
    solved.into_iter().take(2 * Limits::LISTED_INPUTS).collect()
}
