//! A model that is safe to evaluate, with its transitions indexed by source.

use std::collections::BTreeSet;
use std::ops::Deref;

use crate::{Definition, Expr, Invalid, LocationId, Reply, Slot, State, Stimulus, TransitionId, closure};

/// A validated [`Definition`]: every index is in range and no arithmetic can overflow.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    definition: Definition,
    /// Per location, sorted by input and then by transition.
    leaving: Vec<Vec<TransitionId>>,
}

impl Deref for Model {
    type Target = Definition;

    fn deref(&self) -> &Definition {
        &self.definition
    }
}

impl Model {
    pub fn new(definition: Definition) -> Result<Self, Invalid> {
        definition.validate()?;
        let mut leaving = vec![Vec::new(); definition.locations.len()];
        for (id, transition) in TransitionId::enumerate(&definition.transitions) {
            transition.from.iter().for_each(|&source| leaving[source].push(id));
        }
        for transitions in &mut leaving {
            transitions.sort_by_key(|&id| definition.transitions[id].input);
            transitions.dedup();
        }
        Ok(Self { definition, leaving })
    }

    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    /// The paper's `out(l)`, with the transitions of one input next to each other.
    pub fn leaving(&self, location: LocationId) -> &[TransitionId] {
        &self.leaving[location]
    }

    /// The output values of `transition`, if only they can tell it from another transition.
    pub fn telling_values(&self, transition: TransitionId) -> impl Iterator<Item = &Expr> {
        let own = &self.transitions[transition];
        let mut others = own.from.iter().flat_map(|&source| self.answering(source, own.input));
        let has_twin = !own.values.is_empty()
            && others.any(|&other| other != transition && self.transitions[other].output == own.output);
        own.values.iter().flatten().filter(move |_| has_twin)
    }

    /// The transitions that could answer `input` at `location`.
    pub fn answering(&self, location: LocationId, input: usize) -> &[TransitionId] {
        let leaving = self.leaving(location);
        let start = leaving.partition_point(|&id| self.transitions[id].input < input);
        let end = leaving.partition_point(|&id| self.transitions[id].input <= input);
        &leaving[start..end]
    }

    /// The variables whose values can ever flow into `slots`.
    pub fn cone_of_influence(&self, slots: impl IntoIterator<Item = Slot>) -> BTreeSet<usize> {
        let mut sources = vec![Vec::new(); self.variables.len()];
        for own in &self.transitions {
            for (variable, value) in &own.update {
                sources[*variable].extend(own.with_fixed_outputs(value).slots().into_iter().filter_map(Slot::variable));
            }
        }
        let next = |variable: usize| {
            let companions = self.layout.iter().flat_map(move |layout| layout.companions(variable));
            std::mem::take(&mut sources[variable]).into_iter().chain(companions)
        };
        closure(slots.into_iter().filter_map(Slot::variable), next)
    }

    /// Every transition that explains `reply`, with the state that it leads to.
    /// None is a failure of the SUT; several are an ambiguity in the model.
    pub fn explain(&self, state: &State, stimulus: &Stimulus, reply: &Reply) -> Vec<(TransitionId, State)> {
        self.answering(state.location, stimulus.input)
            .iter()
            .filter(|&&id| self.transitions[id].output == reply.output)
            .filter_map(|&id| Some((id, self.step(state, id, &stimulus.params, &reply.params).ok()?)))
            .collect()
    }
}
