//! What a mutant can do, as conditions for a solver. They say the same as the concrete semantics beside them.

use xrpt_model::{Cmp, Expr, LocationId, Slot, TransitionId, Value};

use super::MutantSut;

/// What the variables and inputs of one side, model or mutant, stand for. A slot without an answer stays.
pub type Binding<'a> = &'a dyn Fn(&Expr) -> Option<Expr>;

pub(crate) fn concrete<'a>(variables: &'a [Value], input: Option<&'a [Value]>) -> impl Fn(&Expr) -> Option<Expr> {
    move |leaf| match leaf {
        Expr::Slot(Slot::Variable(index)) => Some(Expr::Int(variables[*index].into())),
        Expr::Slot(Slot::Input(index)) => Some(Expr::Int(input?[*index].into())),
        _ => None,
    }
}

/// The replies of one transition of the mutant. The output slots are the values that it chooses.
pub struct Offer {
    pub transition: TransitionId,
    pub output: Option<usize>,
    /// Per output parameter: its fixed value, or its own slot.
    pub values: Vec<Expr>,
    pub possible: Expr,
    pub within_types: Expr,
}

impl Offer {
    /// `expr`, from a transition of the model, for this reply.
    pub fn read(&self, expr: &Expr, expected: Binding) -> Expr {
        expr.rewrite(&|leaf| match leaf {
            Expr::Slot(Slot::Output(index)) => Some(self.values[*index].clone()),
            _ => expected(leaf),
        })
    }
}

fn differ(one: Expr, other: Expr) -> Expr {
    if one == other { Expr::FALSE } else { Expr::compare(Cmp::Ne, one, other) }
}

impl MutantSut<'_> {
    /// Where only a range check disables transition `id` of the model.
    pub(crate) fn range_guard(&self, id: TransitionId) -> Expr {
        let (model, original) = (self.stepper.model, &self.stepper.model.transitions[id]);
        Expr::all([original.guard.clone(), Expr::all(model.range_checks(original)).negated()])
    }

    pub fn offer(&self, id: TransitionId, expected: Binding, actual: Binding) -> Offer {
        let own = self.transition(id);
        let within_types = Expr::all(self.stepper.model.range_checks(own)).rewrite(&actual);
        let unchecked = self.range_guard(id).rewrite(&expected).negated();
        let written = Expr::all([own.guard.clone(), own.with_fixed_outputs(&own.expect)]).rewrite(&actual);
        let value = |index| own.with_fixed_outputs(&Expr::Slot(Slot::Output(index))).rewrite(&actual);
        Offer {
            transition: id,
            output: own.output,
            values: (0..own.values.len()).map(value).collect(),
            possible: Expr::all([written, Expr::any([within_types.clone(), unchecked])]),
            within_types,
        }
    }

    /// Where transition `id` of the model explains the reply of `offer`, if that is well typed.
    pub fn explains(&self, id: TransitionId, offer: &Offer, expected: Binding) -> Expr {
        let original = &self.stepper.model.transitions[id];
        if original.output != offer.output {
            return Expr::FALSE;
        }
        let fixed = original.values.iter().zip(&offer.values);
        let equal = fixed
            .filter_map(|(fixed, value)| Some(differ(fixed.as_ref()?.rewrite(&expected), value.clone()).negated()));
        Expr::all(equal.chain([offer.read(self.stepper.enabling(id), expected)]))
    }

    /// Where the model, at `location`, forbids the reply of `offer`.
    pub fn forbids(&self, location: LocationId, offer: &Offer, expected: Binding) -> Expr {
        let model = self.stepper.model;
        let typed = model
            .parameters_of(offer.output)
            .iter()
            .zip(&offer.values)
            .map(|(parameter, value)| parameter.ty.holding(value));
        let candidates = model.answering(location, self.transition(offer.transition).input);
        let explained = Expr::any(candidates.iter().map(|&id| self.explains(id, offer, expected)));
        Expr::all(typed.chain([explained])).negated()
    }

    /// Where `variable` differs after the reply of `offer`, which transition `id` of the model explains.
    pub fn diverges(
        &self,
        variable: usize,
        id: TransitionId,
        offer: &Offer,
        expected: Binding,
        actual: Binding,
    ) -> Expr {
        let variable = Expr::variable(variable);
        let in_model = offer.read(&self.stepper.model.transitions[id].before(&variable), expected);
        differ(in_model, self.transition(offer.transition).before(&variable).rewrite(&actual))
    }

    /// Holds for every legal step in which transition `id` of the mutant, from the model's state, can do something that the model cannot,
    /// or the other way round. It reads the slots of the transition as it is in the model.
    pub fn infection(&self, id: TransitionId) -> Expr {
        let (stepper, same): (_, Binding) = (self.stepper, &|_| None);
        let (model, original, changed) = (stepper.model, &stepper.model.transitions[id], self.transition(id));
        let siblings = original.from.iter().flat_map(|&source| model.answering(source, original.input));
        let legal = Expr::any(siblings.map(|&sibling| stepper.possibly_enabled(sibling).clone()));
        if original.output != changed.output {
            return Expr::all([legal, changed.guard.clone()]);
        }
        let offer = self.offer(id, same, same);
        let moved = Expr::Bool(original.from.iter().any(|&source| original.target(source) != changed.target(source)));
        let variables = (0..model.variables.len()).map(|variable| self.diverges(variable, id, &offer, same, same));
        let unlike = [moved, offer.within_types.clone().negated(), self.explains(id, &offer, same).negated()];
        let acts_otherwise = Expr::all([offer.possible.clone(), Expr::any(variables.chain(unlike))]);
        let refuses = Expr::all([stepper.enabling(id).clone(), offer.possible.negated()]);
        Expr::all([legal, Expr::any([acts_otherwise, refuses])])
    }
}
