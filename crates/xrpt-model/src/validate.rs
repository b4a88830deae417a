//! The checks that make a model safe to evaluate, wherever it came from.

use crate::{Cmp, Definition, Expr, MAX_DEPTH, Parameter, Slot, Transition, TransitionId, TrapId, Type, Variable};

/// The largest intermediate result. It leaves `i128` room for the sums that solvers build on top.
pub const MAX_MAGNITUDE: i128 = 1 << 110;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

pub(crate) fn ensure(fine: bool, problem: &str) -> Result<(), Invalid> {
    if fine { Ok(()) } else { Err(Invalid(problem.into())) }
}

/// The types of the slots that an expression may read.
#[derive(Clone, Copy)]
pub struct SlotTypes<'a> {
    pub variables: &'a [Variable],
    pub input: &'a [Parameter],
    pub output: &'a [Parameter],
}

impl<'a> SlotTypes<'a> {
    pub fn get(&self, slot: Slot) -> Option<&'a Type> {
        match slot {
            Slot::Variable(index) => self.variables.get(index).map(|variable| &variable.ty),
            Slot::Input(index) => self.input.get(index).map(|parameter| &parameter.ty),
            Slot::Output(index) => self.output.get(index).map(|parameter| &parameter.ty),
        }
    }

    /// The input slots, then the output slots.
    pub fn parameters(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.input.len()).map(Slot::Input).chain((0..self.output.len()).map(Slot::Output))
    }

    /// Whether `expr` is an integer, as opposed to a boolean or a member.
    pub fn is_number(&self, expr: &Expr) -> bool {
        match expr {
            Expr::Slot(slot) => matches!(self.get(*slot), Some(Type::Int { .. })),
            Expr::If(_, then, _) => self.is_number(then),
            Expr::Bool(_) | Expr::Member(_) | Expr::Flag(_) => false,
            _ => !matches!(expr, Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Compare(..)),
        }
    }

    /// A bound on the absolute value of `expr`, its parts and its coefficients.
    /// `None` if that passes [`MAX_MAGNITUDE`], a slot is unknown or a divisor is not positive.
    pub fn magnitude(&self, expr: &Expr) -> Option<i128> {
        let of_slot = |slot| {
            let (low, high) = self.get(slot)?.bounds();
            Some(i128::from(low).abs().max(i128::from(high).abs()))
        };
        Self::magnitude_given(expr, &of_slot)
    }

    fn magnitude_given(expr: &Expr, of_slot: &dyn Fn(Slot) -> Option<i128>) -> Option<i128> {
        let mut parts = expr.children().map(|child| Self::magnitude_given(child, of_slot));
        let bound = match expr {
            Expr::Int(n) => n.checked_abs()?,
            Expr::Member(member) => i128::from(*member).abs(),
            Expr::Slot(slot) => of_slot(*slot)?,
            Expr::Shared(shared, _) => shared.fold(parts.collect::<Option<Vec<_>>>()?, |gate, wire| {
                Self::magnitude_given(gate, &|slot| slot.variable().map(wire))
            })?,
            Expr::Sum(_) => parts.try_fold(0, |sum: i128, part| sum.checked_add(part?))?,
            Expr::Scale(k, _) => k.checked_abs()?.max(1).checked_mul(parts.next()??)?,
            Expr::Div(_, k) | Expr::Mod(_, k) => parts.next()??.max(Some(*k).filter(|&k| k > 0)?),
            Expr::Min(..) | Expr::Max(..) | Expr::Abs(_) | Expr::If(..) => {
                parts.try_fold(0, |most, part| Some(part?.max(most)))?
            }
            _ => parts.try_fold(1, |one, part| part.map(|_| one))?,
        };
        Some(bound.max(1)).filter(|&bound| bound <= MAX_MAGNITUDE)
    }

    /// The least and greatest value that the types allow a valid `expr`, as far as intervals show.
    pub fn range(&self, expr: &Expr) -> (i128, i128) {
        self.range_given(expr, &|_| None)
    }

    /// The same, where the ranges of some parts are `known`.
    pub fn range_given(&self, expr: &Expr, known: &dyn Fn(&Expr) -> Option<(i128, i128)>) -> (i128, i128) {
        if let Some(range) = known(expr) {
            return range;
        }
        let range = |part: &Expr| self.range_given(part, known);
        let both = |a: &Expr, b: &Expr| (range(a), range(b));
        match expr {
            Expr::Int(n) => (*n, *n),
            Expr::Member(member) => ((*member).into(), (*member).into()),
            Expr::Slot(slot) => {
                let (low, high) = self.get(*slot).map_or((i64::MIN, i64::MAX), Type::bounds);
                (low.into(), high.into())
            }
            Expr::Sum(parts) => parts.iter().map(range).fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1)),
            Expr::Scale(k, a) => {
                let (low, high) = range(a);
                ((k * low).min(k * high), (k * low).max(k * high))
            }
            Expr::Div(a, k) => {
                let (low, high) = range(a);
                (low.div_euclid(*k), high.div_euclid(*k))
            }
            Expr::Mod(_, k) => (0, k - 1),
            Expr::Min(a, b) => {
                let (a, b) = both(a, b);
                (a.0.min(b.0), a.1.min(b.1))
            }
            Expr::Max(a, b) => {
                let (a, b) = both(a, b);
                (a.0.max(b.0), a.1.max(b.1))
            }
            Expr::If(_, a, b) => {
                let (a, b) = both(a, b);
                (a.0.min(b.0), a.1.max(b.1))
            }
            Expr::Abs(a) => {
                let (low, high) = range(a);
                (low.max(-high).max(0), high.max(-low))
            }
            Expr::Shared(shared, arguments) => {
                let of_gate = |gate: &Expr, wire: &dyn Fn(usize) -> (i128, i128)| {
                    let known =
                        |part: &Expr| if let Expr::Slot(slot) = part { slot.variable().map(wire) } else { None };
                    Some(self.range_given(gate, &known))
                };
                shared.fold(arguments.iter().map(range), of_gate).unwrap_or((-MAX_MAGNITUDE, MAX_MAGNITUDE))
            }
            _ => (0, 1),
        }
    }

    /// Whether the types alone make a range check true.
    pub(crate) fn guarantee(&self, check: &Expr) -> bool {
        match check {
            Expr::Compare(Cmp::Ge, a, b) => self.range(a).0 >= self.range(b).1,
            Expr::Compare(Cmp::Le, a, b) => self.range(a).1 <= self.range(b).0,
            Expr::Compare(Cmp::Eq, ..) | Expr::Or(_) => {
                let options = if let Expr::Or(options) = check { options } else { std::slice::from_ref(check) };
                let Some(Expr::Compare(_, subject, _)) = options.first() else { return false };
                self.is_always(subject, &|member| {
                    let is_test = |option: &Expr| matches!(option, Expr::Compare(Cmp::Eq, _, own) if **own == Expr::Member(member));
                    options.iter().any(is_test)
                })
            }
            _ => false,
        }
    }

    /// Whether `expr` can only be a member that is `allowed`.
    fn is_always(&self, expr: &Expr, allowed: &dyn Fn(i64) -> bool) -> bool {
        fn holds(expr: &Expr, allowed: &dyn Fn(i64) -> bool, of_other: &dyn Fn(&Expr) -> bool) -> bool {
            match expr {
                Expr::Member(member) => allowed(*member),
                Expr::If(_, a, b) => [a, b].iter().all(|branch| holds(branch, allowed, of_other)),
                _ => of_other(expr),
            }
        }
        holds(expr, allowed, &|other| match other {
            Expr::Slot(slot) => matches!(self.get(*slot), Some(Type::Enum(own)) if own.iter().copied().all(allowed)),
            Expr::Shared(shared, arguments) => {
                let of_gate = |gate: &Expr, wire: &dyn Fn(usize) -> bool| {
                    Some(holds(gate, allowed, &|leaf| matches!(leaf, Expr::Slot(Slot::Variable(at)) if wire(*at))))
                };
                shared.fold(arguments.iter().map(|argument| self.is_always(argument, allowed)), of_gate) == Some(true)
            }
            _ => false,
        })
    }
}

fn depth_within(expr: &Expr, limit: usize) -> bool {
    limit > 0 && expr.children().all(|child| depth_within(child, limit - 1))
}

impl Definition {
    /// The slots of `transition`, or the variables alone.
    pub fn slot_types(&self, transition: Option<TransitionId>) -> SlotTypes<'_> {
        let of_state = SlotTypes { variables: &self.variables, input: &[], output: &[] };
        transition.map_or(of_state, |id| self.types_of(&self.transitions[id]))
    }

    pub fn types_of(&self, transition: &Transition) -> SlotTypes<'_> {
        SlotTypes {
            variables: &self.variables,
            input: &self.inputs[transition.input].parameters,
            output: self.parameters_of(transition.output),
        }
    }

    /// Checks that `expr` can be evaluated over `types` in a goal of `traps` traps.
    pub fn validate_expr(&self, expr: &Expr, types: SlotTypes, traps: usize) -> Result<(), Invalid> {
        ensure(depth_within(expr, MAX_DEPTH), "an expression is nested too deeply")?;
        let dangling = expr.contains(&|e| match e {
            Expr::Slot(slot) => types.get(*slot).is_none(),
            Expr::Member(member) => !self.is_member(*member),
            Expr::Flag(flag) => flag.trap().map_or(0, TrapId::index) >= traps,
            _ => false,
        });
        ensure(!dangling, "an expression reads something that does not exist")?;
        ensure(types.magnitude(expr).is_some(), "an expression's arithmetic is out of range")
    }

    fn is_member(&self, member: i64) -> bool {
        usize::try_from(member).is_ok_and(|index| index < self.members.len())
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        ensure(self.initial.index() < self.locations.len(), "the initial location does not exist")?;
        let parameters = self.inputs.iter().chain(&self.outputs).flat_map(|label| &label.parameters);
        for ty in self.variables.iter().map(|variable| &variable.ty).chain(parameters.map(|parameter| &parameter.ty)) {
            ensure(ty.bounds().0 <= ty.bounds().1, "a type is empty")?;
            if let Type::Enum(members) = ty {
                let sound = members.is_sorted_by(|a, b| a < b) && members.iter().all(|&member| self.is_member(member));
                ensure(sound, "an enumeration is malformed")?;
            }
        }
        let labels = self.sendable_inputs().iter().chain(&self.outputs);
        ensure({ labels }.all(|label| label.name != crate::NO_INPUT), "a label has no name")?;
        ensure(self.layout_fits(), "its collections do not fit its variables")?;
        ensure(self.variables.iter().all(|v| v.ty.contains(v.init)), "a variable starts outside its type")?;
        self.transitions.iter().try_for_each(|transition| {
            self.validate_transition(transition)
                .map_err(|Invalid(problem)| Invalid(format!("transition {:?}: {problem}", transition.name)))
        })
    }

    /// Checks a transition of this model, or one that could stand in it.
    pub fn validate_transition(&self, t: &Transition) -> Result<(), Invalid> {
        ensure(
            t.from.iter().chain(&t.to).all(|&location| location.index() < self.locations.len()),
            "unknown location",
        )?;
        ensure(
            t.input < self.inputs.len() && t.output.is_none_or(|output| output < self.outputs.len()),
            "unknown label",
        )?;
        ensure(t.values.len() == self.parameters_of(t.output).len(), "its values do not match its output")?;
        ensure(t.weight.is_finite() && t.weight > 0.0, "its weight is not positive")?;
        let sorted = t.update.is_sorted_by(|a, b| a.0 < b.0);
        ensure(sorted && t.update.iter().all(|(variable, _)| *variable < self.variables.len()), "malformed update")?;
        let all = self.types_of(t);
        for expr in t.values.iter().flatten().chain([&t.guard]) {
            self.validate_expr(expr, SlotTypes { output: &[], ..all }, 0)?;
        }
        for expr in t.update.iter().map(|(_, value)| value).chain([&t.expect, &t.due]) {
            self.validate_step_expr(t, expr, 0)?;
        }
        for phrase in t.written.iter().flat_map(|written| &written.phrases) {
            self.validate_expr(&phrase.condition, all, usize::MAX)?;
        }
        Ok(())
    }

    /// Checks an expression that may read outputs, also with the fixed outputs spelled out.
    pub fn validate_step_expr(&self, transition: &Transition, expr: &Expr, traps: usize) -> Result<(), Invalid> {
        let types = self.types_of(transition);
        self.validate_expr(expr, types, traps)?;
        if transition.values.is_empty() || !expr.reads(|slot| matches!(slot, Slot::Output(_))) {
            return Ok(());
        }
        let spelled_out = transition.with_fixed_outputs(expr);
        ensure(types.magnitude(&spelled_out).is_some(), "an expression's arithmetic is out of range")
    }
}
