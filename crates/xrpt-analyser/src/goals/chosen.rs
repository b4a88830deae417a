//! Boundaries that only the SUT can bring about, by the values that it chooses. A test cannot ask for those.

use std::collections::BTreeMap;

use xrpt_limits::Limits;
use xrpt_model::data::{Owner, Symmetry};
use xrpt_model::{Cmp, Expr, Model, Slot, SlotTypes, Value};
use xrpt_solver::{Stepper, satisfiable};

/// The variables that can hold a value of the SUT's choosing, each with the most values that it picks from.
pub(super) struct Chosen(BTreeMap<usize, u128>);

impl Chosen {
    pub(super) fn new(model: &Model) -> Self {
        let (mut found, symmetry) = (BTreeMap::new(), Symmetry::of(model, []));
        loop {
            let before = found.clone();
            for transition in &model.transitions {
                for (variable, value) in &transition.update {
                    // A key that is only looked up does not pass its value on.
                    let is_kin = |slot: &Slot| {
                        let owner = if slot.variable().is_some() {
                            Some(Owner::Variables)
                        } else {
                            transition.output.map(Owner::Output)
                        };
                        let (Slot::Variable(cell) | Slot::Input(cell) | Slot::Output(cell)) = *slot;
                        symmetry.as_ref().zip(owner).is_none_or(|(own, owner)| {
                            own.scalarset(owner, cell)
                                .is_none_or(|class| own.class(Owner::Variables, *variable) == Some(class))
                                && !model.is_token(Some(transition), *slot)
                        })
                    };
                    let choices =
                        transition.with_fixed_outputs(value).slots().into_iter().filter(is_kin).filter_map(|slot| {
                            match slot {
                                Slot::Output(index) => Some(model.parameters_of(transition.output)[index].ty.count()),
                                Slot::Variable(other) => before.get(&other).copied(),
                                Slot::Input(_) => None,
                            }
                        });
                    let most = choices.chain(found.get(variable).copied()).max();
                    found.extend(most.map(|most| (*variable, most)));
                }
            }
            if found == before {
                return Self(found);
            }
        }
    }

    /// Whether `situation` asks for one particular value, out of many, from a variable that only stores the SUT's.
    pub(super) fn is_unlikely(&self, model: &Model, situation: &Expr) -> bool {
        let Expr::Compare(Cmp::Eq, subject, value) = situation else { return false };
        let (Expr::Slot(Slot::Variable(variable)), Expr::Int(value)) = (&**subject, &**value) else { return false };
        let stores_no_such_value = |transition: &xrpt_model::Transition| match transition.assignment(*variable) {
            Some(Expr::Int(constant)) => constant != value,
            Some(Expr::Slot(Slot::Output(index))) => transition.values[*index].is_none(),
            other => other.is_none(),
        };
        self.0.get(variable).is_some_and(|&choices| choices > Limits::CHOICES_TO_WAIT_FOR)
            && i128::from(model.variables[*variable].init) != *value
            && model.transitions.iter().all(stores_no_such_value)
    }

    /// Whether `situation` hangs on one of many values that the SUT picks, with no input to make up for it.
    pub(super) fn has_say_in(&self, situation: &Expr) -> bool {
        let is_chosen = |slot: Slot| {
            slot.variable()
                .and_then(|own| self.0.get(&own))
                .is_some_and(|&choices| choices > Limits::CHOICES_TO_WAIT_FOR)
        };
        !situation.reads_parameters() && situation.reads(is_chosen)
    }

    /// Whether, wherever `input` is taken, the SUT's earlier choices can rule `value` out as its `parameter`
    /// while another value stays legal.
    pub(super) fn decides(&self, stepper: &Stepper, input: usize, parameter: usize, value: Value) -> bool {
        let (model, own) = (stepper.model, &stepper.model.inputs[input].parameters);
        let variables = [&model.variables[..], &model.variables].concat();
        let types = SlotTypes { variables: &variables, input: own, output: &[] };
        let at_value = |legal: &Expr| {
            legal.rewrite(&|e| (*e == Expr::Slot(Slot::Input(parameter))).then(|| own[parameter].ty.literal(value)))
        };
        let chosen_otherwise = |legal: &Expr| {
            legal.rewrite(&|e| match e {
                Expr::Slot(Slot::Variable(index)) if self.0.contains_key(index) => {
                    Some(Expr::variable(model.variables.len() + index))
                }
                _ => None,
            })
        };
        let holds = |condition: Expr| satisfiable(&condition, types, &mut { Limits::WORK_PER_CHOICE }) == Some(true);
        let legal_at = |location| {
            Expr::any(model.answering(location, input).iter().map(|&id| stepper.possibly_enabled(id).clone()))
        };
        let mut places =
            model.location_ids().map(legal_at).filter(|legal| !self.0.is_empty() && holds(at_value(legal))).peekable();
        places.peek().is_some()
            && places.all(|legal| {
                let other = chosen_otherwise(&legal);
                holds(Expr::all([at_value(&legal), at_value(&other).negated(), other]))
            })
    }
}
