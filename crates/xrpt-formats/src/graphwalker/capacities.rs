//! Proves how long each array gets, what it holds, and that every check of the scripts is met.
//!
//! Nothing is assumed, and nothing rests on a variable that test code may set: the analyser can doubt the range of an
//! integer in its proofs, but not the type of a list.

use std::collections::BTreeSet;

use xrpt_model::{Cmp, Definition, Expr, Slot, Type};
use xrpt_source::{Diagnostic, Reader};

use super::enumeration::{self, Failure};
use super::implication::always_holds;
use super::intervals::{self, Interval};
use super::machine::Machine;
use super::script::{Effect, Symbols};
use crate::limits;

pub(super) struct Question<'a> {
    pub(super) symbols: &'a Symbols,
    pub(super) model: &'a Definition,
    pub(super) initial: &'a Effect,
    /// The variables that test code may set.
    pub(super) guessed: &'a BTreeSet<usize>,
}

impl Question<'_> {
    /// Per variable, an interval that holds it. Only those of the arrays' items and lengths are finite.
    pub(super) fn bounds(&self, machine: &Machine, reader: &mut Reader) -> Option<Vec<Interval>> {
        let (machine, initial) = self.without_guesses(machine);
        let start = Vec::from_iter(initial.0.values().map(|value| intervals::range(value, &[])));
        let mut within = vec![Interval::ANY; start.len()];
        let analysis = intervals::analyse(&machine, start, &within);
        // Listing the states is exact, but intervals also cope with many states.
        let found = match enumeration::bounds(&machine, &initial, &self.symbols.arrays, &analysis.bounds) {
            Ok(bounds) => bounds,
            Err(Failure::Unmet(hazard)) => return reader.report(self.unmet(hazard)),
            Err(Failure::Unknown) => {
                let mut unmet = BTreeSet::new();
                for step in &machine.steps {
                    for state in step.from.iter().filter_map(|&from| analysis.at(from)) {
                        let open = step.update.1.iter().filter(|check| !always_holds(&check.holds, state));
                        unmet.extend(open.map(|check| check.hazard));
                    }
                }
                if let Some(&hazard) = unmet.first() {
                    return reader.report(self.unmet(hazard));
                }
                analysis.bounds
            }
        };
        for (&items, &length) in &self.symbols.arrays {
            let name = &self.model.variables[items].name;
            let (cause, advice) = if found[length].high > limits::SCRIPT_SIZE as f64 {
                let cause = format!("no bound of at most {} was found on the length of `{name}`", limits::SCRIPT_SIZE);
                (cause, format!("guard the edges that add to it, as in `{name}.length < 5`"))
            } else if !found[items].is_finite() {
                let advice = "guard the edges that store a value in it, as in `x >= 0 && x <= 9`";
                (format!("no bound was found on the items of `{name}`"), advice.into())
            } else {
                (within[items], within[length]) = (found[items], found[length]);
                continue;
            };
            let error = Diagnostic::error(cause).at(self.symbols.variables[items].1.clone());
            reader.report::<()>(error.with_help(self.with_guesses(advice)));
        }
        (!reader.has_errors()).then_some(within)
    }

    /// The machine and the initial values, with the guessed variables free to be anything at any time.
    fn without_guesses(&self, machine: &Machine) -> (Machine, Effect) {
        let (mut machine, mut initial) = (machine.clone(), self.initial.clone());
        for &id in self.guessed {
            let any = match (Expr::Slot(Slot::Output(0)), &self.model.variables[id].ty) {
                (number, Type::Bool) => Expr::compare(Cmp::Eq, number, Expr::Int(0)),
                (number, _) => number,
            };
            for effect in machine.steps.iter_mut().map(|step| &mut step.update).chain([&mut initial]) {
                effect.0.insert(id, any.clone());
            }
        }
        (machine, initial)
    }

    fn unmet(&self, hazard: usize) -> Diagnostic {
        let (span, cause, advice) = &self.symbols.hazards[hazard];
        let error = Diagnostic::error(format!("this script cannot be imported: {cause}")).at(span.clone());
        error.with_help(self.with_guesses(advice.clone()))
    }

    fn with_guesses(&self, advice: String) -> String {
        let names = Vec::from_iter(self.guessed.iter().take(5).map(|&id| self.model.variables[id].name.as_str()));
        if names.is_empty() {
            return advice;
        }
        format!("{advice}; test code may set `{}`, so no bound can rest on that", names.join("`, `"))
    }
}
