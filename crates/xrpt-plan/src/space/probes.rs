//! Inputs for comparing states side by side, as the search for a mutant's effect does.
//! Boundary-value analysis. The result says whether it is complete.

use xrpt_limits::Limits;
use xrpt_model::{History, State, Value};

use super::{Position, Space};
use super::{combinations, product};

impl Space<'_> {
    /// The same space without slicing. A variable that only shows in outputs matters for finding faults.
    pub fn with_every_variable(self) -> Self {
        Self { ignored: Vec::new(), ..self }
    }

    /// Parameters for `input` at the ends of its ranges in each of `states`, and whether those are all that there are.
    /// If there are `few` or fewer, they are.
    pub(crate) fn probes(&self, input: usize, states: &[&State], few: usize) -> (Vec<Vec<Value>>, bool) {
        let label = &self.model.inputs[input];
        if label.count() <= few as u128 {
            return (label.assignments(), true);
        }
        let (mut ends, mut probes) = (vec![Vec::new(); label.parameters.len()], Vec::new());
        for &state in states {
            let Some(&transition) = self.model.answering(state.location, input).first() else { continue };
            let position = Position { state: state.clone(), history: History::START };
            for (ends, ranges) in ends.iter_mut().zip(self.ranges(&position, transition, &[])) {
                ends.extend(ranges.into_iter().flat_map(|(low, high)| [low, high]));
            }
            probes.extend(self.coupled_inputs(&position, transition));
        }
        for ends in &mut ends {
            ends.sort_unstable();
            ends.dedup();
        }
        while product(ends.iter().map(|ends| ends.len() as u128)) > Limits::PROBES_PER_INPUT
            && let Some(longest) = ends.iter_mut().max_by_key(|ends| ends.len())
        {
            longest.remove(longest.len() / 2);
        }
        combinations(&ends, |params| probes.push(params.to_vec()));
        (probes, false)
    }
}
