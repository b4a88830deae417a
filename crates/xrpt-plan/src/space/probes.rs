//! Inputs for comparing states side by side, as the search for a mutant's effect does.
//! All of them where they are few, and otherwise boundary-value analysis.

use xrpt_limits::Limits;
use xrpt_model::data::{Owner, Symmetry};
use xrpt_model::{History, State, Value};

use super::{Position, Space};
use super::{combinations, product};

impl Space<'_> {
    /// The same space without slicing. A variable that only shows in outputs matters for finding faults.
    pub fn with_every_variable(self) -> Self {
        Self { ignored: Vec::new(), symmetry: Symmetry::of(self.model, []).map(Into::into), ..self }
    }

    /// Parameters for `input` that stand for all, if they are `few`.
    pub(crate) fn all_inputs(
        &self,
        input: usize,
        states: &[&State],
        symmetry: Option<&Symmetry>,
        few: usize,
    ) -> Option<Vec<Vec<Value>>> {
        let parameters = self.model.inputs[input].parameters.iter().enumerate();
        let lists = parameters.map(|(index, parameter)| {
            let every = || (parameter.ty.count() <= few as u128).then(|| parameter.ty.values().collect());
            interchangeable(input, index, states, symmetry).or_else(every)
        });
        let (lists, mut all) = (lists.collect::<Option<Vec<_>>>()?, Vec::new());
        (product(lists.iter().map(|list| list.len() as u128)) <= few)
            .then(|| combinations(&lists, |params| all.push(params.into())))?;
        Some(all)
    }

    /// Parameters for `input` at the ends of its ranges in each of `states`.
    pub(crate) fn probes(&self, input: usize, states: &[&State], symmetry: Option<&Symmetry>) -> Vec<Vec<Value>> {
        let label = &self.model.inputs[input];
        let (mut ends, mut probes) = (vec![Vec::new(); label.parameters.len()], Vec::new());
        for &state in states {
            let Some(&transition) = self.model.answering(state.location, input).first() else { continue };
            let position = Position { state: state.clone(), history: History::START };
            for (ends, ranges) in ends.iter_mut().zip(self.ranges(&position, transition, &[])) {
                ends.extend(ranges.into_iter().flat_map(|(low, high)| [low, high]));
            }
            probes.extend(self.coupled_inputs(&position, transition));
        }
        for (index, ends) in ends.iter_mut().enumerate() {
            if let Some(values) = interchangeable(input, index, states, symmetry) {
                *ends = values;
                continue;
            }
            ends.sort_unstable();
            ends.dedup();
        }
        while product(ends.iter().map(|ends| ends.len() as u128)) > Limits::PROBES_PER_INPUT
            && let Some(longest) = ends.iter_mut().max_by_key(|ends| ends.len())
        {
            longest.remove(longest.len() / 2);
        }
        combinations(&ends, |params| probes.push(params.to_vec()));
        probes
    }
}

fn interchangeable(input: usize, index: usize, states: &[&State], symmetry: Option<&Symmetry>) -> Option<Vec<Value>> {
    let states = || Vec::from_iter(states.iter().map(|state| state.values.as_slice()));
    Some(symmetry?.candidates(Owner::Input(input), index, &states(), None)?.all())
}
