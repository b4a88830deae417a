//! A mutant as a system under test.

use xrpt_artifact::{Step, Taken};
use xrpt_model::{Cmp, Definition, Expr, Model, Reply, Slot, State, Stimulus};
use xrpt_solver::{Prefer, Stepper};

use super::liveness::{Live, needed};
use super::mutants::Mutant;

/// The model with one transition replaced. Where it has a choice, it shows its slip if the model
/// would not have allowed the transition, and otherwise chooses as the model was seen to.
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

    /// The mutant's reply and next state, as close to what the model did in `usual` as its slip allows.
    pub(crate) fn answer(&self, state: &State, usual: &Taken) -> Option<(Reply, State)> {
        let (model, id) = (self.original.model, self.mutant.transition);
        let (input, near) = (model.transitions[usual.transition].input, [&usual.input[..], &usual.output].concat());
        let by_model =
            |other| self.original.outcome(state, other, &usual.input, Prefer::Near(&near)).map(|o| (o.reply, o.state));
        let own = self
            .is_involved(state, input)
            .then(|| self.changed.outcome(state, 0, &usual.input, Prefer::Near(&near)))
            .flatten();
        let own = own.map(|outcome| (Reply { output: self.mutant.changed.output, ..outcome.reply }, outcome.state));
        if own.is_some() && (usual.transition == id || by_model(id).is_none()) {
            return own;
        }
        let others = model.answering(state.location, input).iter().copied().filter(|&other| other != id);
        others.clone().filter(|&other| other == usual.transition).chain(others).find_map(by_model).or(own)
    }

    /// The model takes `taken` from `expected`, while the mutant is in `actual`.
    pub(crate) fn react(&self, expected: &State, actual: &State, taken: &Taken) -> Reaction {
        let model = self.original.model;
        match self.answer(actual, taken) {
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
    pub(super) fn has_more_choices(&self, expected: &State, actual: &State, stimulus: &Stimulus) -> bool {
        let on_outputs = |enabling: &Expr| {
            Expr::all(enabling.conjuncts().iter().filter(|c| c.reads(|s| matches!(s, Slot::Output(_)))).cloned())
        };
        let wider_values = self.is_involved(actual, stimulus.input)
            && on_outputs(self.changed.enabling(0)) != on_outputs(self.original.enabling(self.mutant.transition));
        let differs =
            |slot| matches!(slot, Slot::Variable(variable) if expected.values[variable] != actual.values[variable]);
        let options =
            |state| self.original.outcomes(state, stimulus).map(|outcome| outcome.transition).collect::<Vec<_>>();
        wider_values
            || expected != actual && {
                let (allowed, possible) = (options(expected), options(actual));
                let extra = |id: &usize| {
                    (possible.len() > 1 && !allowed.contains(id))
                        || on_outputs(self.original.enabling(*id)).reads(differs)
                };
                !allowed.is_empty() && possible.iter().any(extra)
            }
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
