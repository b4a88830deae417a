//! A mutant as a system under test.

use xrpt_artifact::{Step, Taken};
use xrpt_model::{Cmp, Definition, Expr, Model, Reply, Slot, State, Stimulus, TransitionId};
use xrpt_solver::{Prefer, Stepper};

use super::liveness::{Live, needed};
use super::mutants::Mutant;

/// The model with one transition replaced. Where it has a choice, it takes a transition that
/// the model rules out if there is one, and otherwise chooses as the model was seen to.
pub(crate) struct Faulty<'a> {
    pub(super) original: &'a Stepper<'a>,
    pub(super) mutant: &'a Mutant,
    /// Holds only the changed transition.
    pub(super) changed: Stepper<'a>,
}

/// What came of one step of a test.
pub(crate) enum Reaction {
    /// The same reply as the model's, and the mutant's next state.
    Same(State),
    /// Another reply that the model also allows, with the model's and the mutant's next state.
    Strayed(Taken, (State, State)),
    /// A reply that the model forbids, or none.
    Exposed,
}

/// A model with just the changed transition, which is far cheaper than a copy of the whole. `None` if it overflows.
pub(crate) fn fragment(model: &Model, mutant: &Mutant) -> Option<Model> {
    let changed = &mutant.changed;
    Model::new(Definition {
        name: String::new(),
        locations: vec![String::new(); model.locations.len()],
        initial: model.initial,
        members: model.members.clone(),
        variables: model.variables.clone(),
        inputs: vec![model.inputs[changed.input].clone()],
        outputs: changed.output.iter().map(|&output| model.outputs[output].clone()).collect(),
        transitions: vec![xrpt_model::Transition { input: 0, output: changed.output.map(|_| 0), ..changed.clone() }],
    })
    .ok()
}

impl<'a> Faulty<'a> {
    pub(crate) fn new(original: &'a Stepper<'a>, mutant: &'a Mutant, fragment: &'a Model) -> Self {
        Self { original, mutant, changed: Stepper::new(fragment) }
    }

    /// Whether the changed transition has a say in the answer to `input`.
    pub(super) fn is_involved(&self, state: &State, input: usize) -> bool {
        self.mutant.changed.input == input && self.mutant.changed.from.contains(&state.location)
    }

    /// What the mutant can do with an input: each transition, whether the model rules it out, its reply and next state.
    fn options(&self, expected: &State, actual: &State, usual: &Taken) -> Vec<(TransitionId, bool, Reply, State)> {
        let (model, near) = (self.original.model, [&usual.input[..], &usual.output].concat());
        let input = model.transitions[usual.transition].input;
        let option = |&id: &TransitionId| {
            let (stepper, own, output) = match id == self.mutant.transition {
                true => (&self.changed, 0, self.mutant.changed.output),
                false => (self.original, id, model.transitions[id].output),
            };
            let outcome = stepper.outcome(actual, own, &usual.input, Prefer::Near(&near))?;
            let allowed = || {
                model.transitions[id].from.contains(&expected.location)
                    && self.original.outcome(expected, id, &usual.input, Prefer::Low).is_some()
            };
            Some((id, id != usual.transition && !allowed(), Reply { output, ..outcome.reply }, outcome.state))
        };
        model.answering(actual.location, input).iter().filter_map(option).collect()
    }

    /// The mutant's reply and next state in `actual`, where the model in `expected` would do the `usual`.
    pub(crate) fn answer(&self, expected: &State, actual: &State, usual: &Taken) -> Option<(Reply, State)> {
        let options = self.options(expected, actual, usual).into_iter();
        options
            .min_by_key(|&(id, ruled_out, ..)| (!ruled_out, id != usual.transition))
            .map(|(.., reply, state)| (reply, state))
    }

    /// The model takes `taken` from `expected`, while the mutant is in `actual`.
    pub(crate) fn react(&self, expected: &State, actual: &State, taken: &Taken) -> Reaction {
        let model = self.original.model;
        match self.answer(expected, actual, taken) {
            Some((reply, after))
                if reply.output == model.transitions[taken.transition].output && reply.params == taken.output =>
            {
                Reaction::Same(after)
            }
            Some((reply, after))
                if let Some((transition, state)) = model.explain(expected, &taken.stimulus(model), &reply).pop() =>
            {
                Reaction::Strayed(
                    Taken { transition, input: taken.input.clone(), output: reply.params },
                    (state, after),
                )
            }
            _ => Reaction::Exposed,
        }
    }

    /// Whether the mutant could answer in a way that [`Self::answer`] passes over. It then cannot be called equivalent.
    pub(super) fn has_more_choices(&self, expected: &State, actual: &State, usual: &Taken) -> bool {
        let on_outputs = |enabling: &Expr| {
            Expr::all(enabling.conjuncts().iter().filter(|c| c.reads(|s| matches!(s, Slot::Output(_)))).cloned())
        };
        let differs =
            |slot| matches!(slot, Slot::Variable(variable) if expected.values[variable] != actual.values[variable]);
        let has_other_values = |id: TransitionId| {
            let limits = on_outputs(self.original.enabling(id));
            limits.reads(differs) || (id == self.mutant.transition && limits != on_outputs(self.changed.enabling(0)))
        };
        let options = self.options(expected, actual, usual);
        (options.len() > 1 && options.iter().any(|option| option.1))
            || options.iter().any(|option| has_other_values(option.0))
    }

    /// Follows a test from a state in which the mutant is `infected`, or like the model.
    pub(crate) fn follow(&self, test: &[Observed], mut infected: Option<State>) -> Fate {
        let mut strayed = false;
        let mut off_script = false;
        for (at, Observed { before, step, after }) in test.iter().enumerate() {
            let Step::Take(taken) = step else {
                (infected, off_script) = (None, false);
                continue;
            };
            let input = self.original.model.transitions[taken.transition].input;
            if off_script || (infected.is_none() && !self.is_involved(before, input)) {
                continue;
            }
            match self.react(before, infected.as_ref().unwrap_or(before), taken) {
                Reaction::Same(state) => infected = (state != *after).then_some(state),
                Reaction::Strayed(..) => (strayed, off_script) = (true, true),
                Reaction::Exposed if !strayed => return Fate::Exposed(at),
                Reaction::Exposed => return Fate::Strayed,
            }
        }
        if strayed { Fate::Strayed } else { Fate::Hidden(infected) }
    }

    /// Holds for every legal step in which the mutant, from the same state, can do something that the model cannot.
    /// Values that nothing will read are no difference.
    pub(super) fn infection(&self, live: &[Live]) -> Expr {
        let (model, id, new) = (self.original.model, self.mutant.transition, &self.mutant.changed);
        let old = &model.transitions[id];
        let (before, after) = (self.original.enabling(id).clone(), self.changed.enabling(0).clone());
        if old.output != new.output {
            return self.original.possibly_enabled(id).clone();
        }
        let differs = |a: Expr, b: Expr| if a == b { Expr::FALSE } else { Expr::compare(Cmp::Ne, a, b) };
        let reads_no_more =
            old.from.iter().all(|&source| needed(new, &after, &live[new.target(source)]).is_subset(&live[source]));
        let matters = |variable: &usize| {
            !reads_no_more || old.from.iter().any(|&source| live[old.target(source)].contains(variable))
        };
        let variables = (0..model.variables.len())
            .filter(matters)
            .map(Expr::variable)
            .map(|v| differs(old.before(&v), new.before(&v)));
        let values = old.values.iter().zip(&new.values).filter_map(|(a, b)| Some(differs(a.clone()?, b.clone()?)));
        let moved = Expr::Bool(old.from.iter().any(|&source| old.target(source) != new.target(source)));
        let siblings = old.from.iter().flat_map(|&source| model.answering(source, old.input));
        let legal = Expr::any(siblings.map(|&sibling| self.original.possibly_enabled(sibling).clone()));
        let changed_effect = Expr::any(variables.chain(values).chain([moved, after.clone().negated()]));
        Expr::any([Expr::all([before.clone(), changed_effect]), Expr::all([after, before.negated(), legal])])
    }
}

/// A step of a test, with the model's states round it.
#[derive(Clone)]
pub(crate) struct Observed {
    pub(crate) before: State,
    pub(crate) step: Step,
    pub(crate) after: State,
}

pub(crate) enum Fate {
    /// At this step.
    Exposed(usize),
    /// The mutant made another legal choice, after which a tester would have gone another way.
    Strayed,
    /// With the mutant's last state, if that differs from the model's.
    Hidden(Option<State>),
}

/// `route` as the model takes it from `start`, as far as it can. Outputs that the model fixes are filled in.
pub(crate) fn observe(model: &Model, start: &State, route: &[Step]) -> Vec<Observed> {
    let mut state = start.clone();
    let follow = |step: &Step| {
        let (step, after) = match step {
            Step::Reset => (Step::Reset, model.initial_state()),
            Step::Take(taken) => {
                let output =
                    model.outputs_of(taken.transition, &state.values, &taken.input, |index| taken.output[index])?;
                let after = model.step(&state, taken.transition, &taken.input, &output).ok()?;
                (Step::Take(Taken { output, ..taken.clone() }), after)
            }
        };
        Some(Observed { before: std::mem::replace(&mut state, after.clone()), step, after })
    };
    route.iter().map_while(follow).collect()
}

pub(super) fn taken(stimulus: &Stimulus, outcome: &xrpt_solver::Outcome) -> Taken {
    Taken { transition: outcome.transition, input: stimulus.params.clone(), output: outcome.reply.params.clone() }
}
