//! The way to a trap as a numeric planning task: ground operators, each with linear needs and gains.
//!
//! It is a relaxation: every step of the model is a step of some operator, and gains no more than that says.
//! Its variables are the model's, then one boolean per location, then one per flag.

mod cases;
mod linear;

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use xrpt_limits::Limits;
use xrpt_model::{
    Expr, Flag, LocationId, Scope, Slot, SlotTypes, TransitionId, TrapId, Type, Value, Variable, closure,
};
use xrpt_solver::{Linear, Query};

use self::cases::{Case, Splitter};
use self::linear::{Bounds, folded, inequalities, linear, normalised};
pub(crate) use self::linear::{Form, sum};
use crate::space::{Position, Space};

/// That a form is at least `least`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Atom {
    pub(crate) form: usize,
    pub(crate) least: i128,
}

pub(crate) struct Operator {
    pub(crate) transition: TransitionId,
    pub(crate) source: LocationId,
    pub(crate) target: LocationId,
    /// Per input parameter, its value if that is fixed, and what the others must satisfy.
    pub(crate) input: Vec<Option<Value>>,
    pub(crate) on_parameters: Expr,
    /// Such an operator is the special case of a plain one in which the trap is covered.
    pub(crate) covers: Option<TrapId>,
    pub(crate) needs: Vec<Atom>,
    update: Vec<(usize, Expr)>,
    pub(crate) ranges: BTreeMap<Expr, (i128, i128)>,
    /// Sorted by form. The other forms keep their values.
    pub(crate) gains: Vec<Gain>,
}

impl Operator {
    /// Asks for the parameters with which it applies in `position`.
    pub(crate) fn query<'q>(&self, space: &Space<'q>, position: &'q Position) -> Query<'q> {
        let mut query = space.stepper.enabled(self.transition, &position.state.values);
        query.with_history(&position.history).require(&self.on_parameters);
        for (index, value) in self.input.iter().enumerate().filter_map(|(index, value)| Some((index, (*value)?))) {
            query.within(index, value, value);
        }
        query
    }
}

/// What an operator adds to a form.
pub(crate) struct Gain {
    pub(crate) form: usize,
    pub(crate) most: i128,
    /// The most that the form can be afterwards.
    pub(crate) top: i128,
    /// `None` if it is always `most`.
    pub(crate) amount: Option<Box<Linear<Expr>>>,
}

impl Gain {
    pub(crate) fn may_achieve(&self, atom: Atom) -> bool {
        self.most > 0 && self.top >= atom.least
    }
}

pub struct Task<'a> {
    pub(crate) space: &'a Space<'a>,
    /// Sorted. A step that covers any of them ends the task.
    pub(crate) targets: Vec<TrapId>,
    variables: Vec<Variable>,
    /// Per variable of the model: it is inside a collection that is reordered, so the task says nothing of it.
    is_opaque: Vec<bool>,
    flags: Vec<Flag>,
    /// Forms `2 * v` and `2 * v + 1` are variable `v` and its negative.
    pub(crate) forms: IndexSet<Form, FxBuildHasher>,
    /// Only those that can ever apply.
    pub(crate) operators: Vec<Operator>,
    /// What the others need. None of these can ever hold.
    pub(crate) never: Vec<Atom>,
}

/// Those that a circuit updates, other than sizes and plain variables, and those whose updates read them.
fn opaque_variables(space: &Space) -> Vec<bool> {
    let model = space.model;
    let updates =
        || model.transitions.iter().flat_map(|own| own.update.iter().map(move |(at, value)| (*at, own, value)));
    let is_inside = |variable| model.cell(None, Slot::Variable(variable)).is_some_and(|cell| cell.name.is_none());
    let shuffled = updates().filter(|(variable, _, value)| is_inside(*variable) && matches!(value, Expr::Shared(..)));
    let mut readers = vec![Vec::new(); model.variables.len()];
    for (variable, own, value) in updates().filter(|(variable, ..)| is_inside(*variable)) {
        own.with_fixed_outputs(value)
            .slots()
            .into_iter()
            .filter_map(Slot::variable)
            .for_each(|read| readers[read].push(variable));
    }
    let opaque = closure(shuffled.map(|own| own.0), |variable| std::mem::take(&mut readers[variable]));
    (0..model.variables.len()).map(|variable| opaque.contains(&variable)).collect()
}

impl<'a> Task<'a> {
    /// `None` if the operators are too many, or the numbers too large.
    pub fn new(space: &'a Space<'a>, targets: Vec<TrapId>) -> Option<Self> {
        let (model, goal) = (space.model, space.goal);
        let needed = goal.with_dependencies(targets.iter().copied());
        let flags = needed.iter().flat_map(|&trap| [Flag::Covered(trap), Flag::After(trap)]);
        let flags: Vec<_> = flags.filter(|&flag| goal.reads(flag)).collect();
        let boolean = Variable { name: String::new(), ty: Type::Bool, init: 0, assumed: None };
        let mut variables = model.variables.clone();
        variables.resize(variables.len() + model.locations.len() + flags.len(), boolean);
        let forms =
            (0..variables.len()).flat_map(|index| [1, -1].map(|sign| vec![(Expr::variable(index), sign)])).collect();
        let is_opaque = opaque_variables(space);
        let mut task =
            Self { space, targets, variables, is_opaque, flags, forms, operators: Vec::new(), never: Vec::new() };

        let (is_symbolic, mut budget) = (symbolic_variables(space), Limits::GROUNDING_WORK);
        for transition in model.transition_ids() {
            let own = &model.transitions[transition];
            task.add_operators(transition, &own.from, None, &is_symbolic, &mut budget)?;
            for (covered, trigger) in
                goal.triggers_on(transition).filter(|(trap, _)| needed.binary_search(trap).is_ok())
            {
                let when = Some((covered, own.with_fixed_outputs(&trigger.when)));
                task.add_operators(transition, trigger.sources(model), when, &is_symbolic, &mut budget)?;
            }
        }
        task.add_gains(&mut budget)?;
        task.drop_inapplicable();
        Some(task)
    }

    fn add_operators(
        &mut self,
        transition: TransitionId,
        sources: &[LocationId],
        trigger: Option<(TrapId, Expr)>,
        is_symbolic: &[bool],
        budget: &mut usize,
    ) -> Option<()> {
        let (model, goal, own) = (self.space.model, self.space.goal, &self.space.model.transitions[transition]);
        let (covers, when) = trigger.unzip();
        let enabling = self.space.stepper.enabling(transition).conjuncts().iter();
        let guard = Expr::all(enabling.filter(|clause| !is_far_limit(clause, &own.guard)).cloned().chain(when));
        let guard = Expr::all(guard.conjuncts().iter().filter(|clause| !self.reads_opaque(clause)).cloned());
        let update =
            own.update.iter().filter(|(variable, _)| self.space.matters(*variable) && !self.is_opaque[*variable]);
        let update: Vec<_> = update.map(|(variable, value)| (*variable, own.with_fixed_outputs(value))).collect();
        let is_idle = update.is_empty() && sources.iter().all(|&source| own.target(source) == source);
        if is_idle && goal.triggers_on(transition).len() == 0 {
            return Some(());
        }
        let types = model.slot_types(Some(transition));
        update.iter().map(|(_, value)| value).chain([&guard]).all(|expr| is_small(expr, types)).then_some(())?;

        let mut splitter = Splitter { types, is_symbolic, cases: Vec::new(), work: 0 };
        splitter.add(guard, update);
        *budget = budget.checked_sub(splitter.work + 20 * splitter.cases.len() * sources.len())?;
        for (case, bounds) in splitter.cases {
            let needs = self.needs(&case, &bounds, is_symbolic);
            let on_parameters = Expr::all(case.clauses.iter().filter(|clause| clause.reads_parameters()).cloned());
            let raised = self.flags.iter().enumerate().filter(|(_, flag)| covers.is_some() && flag.trap() == covers);
            let raised = raised.map(|(index, _)| (self.first_flag() + index, Expr::TRUE));
            let update: Vec<_> = case.update.into_iter().chain(raised).collect();
            for &source in sources {
                let (target, here) = (own.target(source), self.at(source));
                let moved =
                    [(here, Expr::FALSE), (self.at(target), Expr::TRUE)].into_iter().filter(|_| source != target);
                let mut ranges = bounds.narrowed.clone();
                ranges.insert(Expr::variable(here), (1, 1));
                self.operators.push(Operator {
                    transition,
                    source,
                    target,
                    input: case.input.clone(),
                    on_parameters: on_parameters.clone(),
                    covers,
                    needs: needs.iter().copied().chain([Atom { form: 2 * here, least: 1 }]).collect(),
                    update: update.iter().cloned().chain(moved).collect(),
                    ranges,
                    gains: Vec::new(),
                });
            }
        }
        Some(())
    }

    fn reads_opaque(&self, expr: &Expr) -> bool {
        expr.reads(|slot| slot.variable().is_some_and(|variable| self.is_opaque.get(variable) == Some(&true)))
    }

    /// No need may read such a term. The operators do not say how it changes, so it would seem to stay as it is.
    fn is_unknown(&self, term: &Expr) -> bool {
        term.reads_parameters() || self.reads_opaque(term)
    }

    fn needs(&mut self, case: &Case, bounds: &Bounds, is_symbolic: &[bool]) -> Vec<Atom> {
        let (mut needs, plain) = (BTreeMap::new(), Bounds::new(bounds.types));
        for clause in &case.clauses {
            let flag = |flag: &Flag| self.flags.iter().position(|known| known == flag).map(|at| self.first_flag() + at);
            match clause {
                Expr::Flag(raised) => needs.extend(flag(raised).map(|variable| (2 * variable, 1))),
                Expr::Not(inner) if let Expr::Flag(lasting @ Flag::Covered(_)) = &**inner => {
                    needs.extend(flag(lasting).map(|variable| (2 * variable + 1, 0)));
                }
                // No operator lowers a flag, so any other need of one is left out.
                _ if !clause.flags().is_empty() => {}
                _ => {
                    for sum in inequalities(clause, is_symbolic) {
                        let (form, least) = normalised(bounds.at_best(sum, |term| self.is_unknown(term)));
                        if -form.iter().map(|(term, factor)| plain.most_of(term, -factor)).sum::<i128>() < least {
                            let known = needs.entry(self.forms.insert_full(form).0).or_insert(least);
                            *known = least.max(*known);
                        }
                    }
                }
            }
        }
        needs.into_iter().map(|(form, least)| Atom { form, least }).collect()
    }

    fn add_gains(&mut self, budget: &mut usize) -> Option<()> {
        let mut readers = vec![Vec::new(); self.variables.len()];
        for (index, form) in self.forms.iter().enumerate() {
            sum(form).slots().into_iter().filter_map(Slot::variable).for_each(|variable| readers[variable].push(index));
        }
        for index in 0..self.operators.len() {
            let operator = &self.operators[index];
            let mut forms: Vec<_> = operator.update.iter().flat_map(|(variable, _)| &readers[*variable]).collect();
            forms.sort_unstable();
            forms.dedup();
            let (bounds, mut gains) = (self.bounds(operator), Vec::new());
            for &form in forms {
                *budget = budget.checked_sub(4 * self.forms[form].len())?;
                let after = self.after(&self.forms[form], operator)?;
                let before = Linear { terms: self.forms[form].iter().cloned().collect(), constant: 0 };
                let (top, amount) = (bounds.most(&after), after.plus_scaled(-1, &before));
                let varies = amount.terms.iter().map(|(term, _)| bounds.of(term)).any(|(low, high)| low < high);
                let most = bounds.most(&amount);
                gains.extend((varies || most != 0).then(|| Gain {
                    form,
                    most,
                    top,
                    amount: varies.then(|| amount.into()),
                }));
            }
            self.operators[index].gains = gains;
        }
        Some(())
    }

    /// Reachability with no need ever lost.
    fn drop_inapplicable(&mut self) {
        let start = self.values(&self.space.start());
        let mut reached: Vec<_> = (0..self.forms.len()).map(|form| self.value(form, &start)).collect();
        let (mut waiting, mut applies) = (vec![Vec::new(); reached.len()], vec![false; self.operators.len()]);
        let mut pending: Vec<_> = (0..self.operators.len()).collect();
        while let Some(index) = pending.pop() {
            let operator = &self.operators[index];
            if let Some(unmet) = operator.needs.iter().find(|need| reached[need.form] < need.least) {
                waiting[unmet.form].push(index);
                continue;
            }
            applies[index] = true;
            for gain in operator.gains.iter().filter(|gain| gain.most > 0) {
                if gain.top > reached[gain.form] {
                    reached[gain.form] = gain.top;
                    pending.append(&mut waiting[gain.form]);
                }
            }
        }
        let blocking = waiting.iter().enumerate().filter(|(_, operators)| !operators.is_empty());
        self.never = blocking.map(|(form, _)| Atom { form, least: reached[form] + 1 }).collect();
        let mut applies = applies.into_iter();
        self.operators.retain(|_| applies.next() == Some(true));
    }

    /// The variable that says whether the model is at `location`.
    pub(crate) fn at(&self, location: LocationId) -> usize {
        self.space.model.variables.len() + location.index()
    }

    fn first_flag(&self) -> usize {
        self.variables.len() - self.flags.len()
    }

    /// Whether `form` is a flag or its negative.
    pub(crate) fn is_flag(&self, form: usize) -> bool {
        (self.first_flag()..self.variables.len()).contains(&(form / 2))
    }

    /// Whether `form` is an integer variable or its negative.
    pub(crate) fn is_quantity(&self, form: usize) -> bool {
        self.variables.get(form / 2).is_some_and(|variable| matches!(variable.ty, Type::Int { .. }))
    }

    fn types(&self, transition: Option<TransitionId>) -> SlotTypes<'_> {
        SlotTypes { variables: &self.variables, ..self.space.model.slot_types(transition) }
    }

    fn bounds(&self, operator: &Operator) -> Bounds<'_> {
        Bounds { types: self.types(Some(operator.transition)), narrowed: operator.ranges.clone() }
    }

    /// The value of `form` after `operator`, in terms of the step. `None` if that is too large to work with.
    fn after(&self, form: &Form, operator: &Operator) -> Option<Linear<Expr>> {
        let updated = |e: &Expr| {
            let Expr::Slot(Slot::Variable(variable)) = e else { return None };
            operator.update.iter().find(|(assigned, _)| assigned == variable).map(|(_, value)| value.clone())
        };
        let after = sum(form).rewrite(&updated);
        is_small(&after, self.types(Some(operator.transition))).then(|| linear(&folded(&after, &|_| None)))
    }

    /// A form, a factor and a shift, such that `form` after `operator` is at most the shifted multiple of the other before.
    pub(crate) fn regressed(&self, form: &Form, operator: &Operator) -> Option<(Form, i128, i128)> {
        let after = self.bounds(operator).at_best(self.after(form, operator)?, |term| self.is_unknown(term));
        let (factor, shift) = (after.factored().0.abs(), after.constant);
        Some((normalised(after).0, factor, shift))
    }

    /// The most that `gain` of `operator` can be in the state with these `values`.
    pub(crate) fn gain_in(&self, values: &[Value], operator: &Operator, gain: &Gain) -> i128 {
        let (Some(amount), scope) = (&gain.amount, Scope::new(values, &[], &[])) else { return gain.most };
        let known = |part: &Expr| match part {
            _ if part.reads_parameters() => operator.ranges.get(part).copied(),
            _ => Some((part.value(&scope), part.value(&scope))),
        };
        amount.terms.iter().fold(amount.constant, |most, (term, factor)| {
            if !term.reads_parameters() {
                return most + factor * term.value(&scope);
            }
            let (low, high) = self.types(Some(operator.transition)).range_given(term, &known);
            most + factor * if *factor > 0 { high } else { low }
        })
    }

    /// The range of a parameter in the steps of `operator`.
    pub(crate) fn range(&self, parameter: &Expr, operator: &Operator) -> (i128, i128) {
        self.types(Some(operator.transition)).range_given(parameter, &|part| operator.ranges.get(part).copied())
    }

    /// The least value that the types allow.
    pub(crate) fn floor(&self, form: &Form) -> i128 {
        self.types(None).range(&sum(form)).0
    }

    /// Of the task's variables.
    pub(crate) fn values(&self, Position { state, history }: &Position) -> Vec<Value> {
        let mut values = Vec::with_capacity(self.variables.len());
        values.extend(&state.values);
        values.resize(self.first_flag(), 0);
        values[self.at(state.location)] = 1;
        values.extend(self.flags.iter().map(|&flag| Value::from(history.holds(flag))));
        values
    }

    pub(crate) fn value(&self, form: usize, values: &[Value]) -> i128 {
        match values.get(form / 2) {
            Some(&value) if form.is_multiple_of(2) => value.into(),
            Some(&value) => -i128::from(value),
            None => {
                self.forms[form].iter().map(|(term, factor)| factor * term.value(&Scope::new(values, &[], &[]))).sum()
            }
        }
    }

    pub(crate) fn is_valid(&self, condition: &Expr) -> bool {
        is_small(condition, self.types(None))
    }

    /// The operators that end the task.
    pub(crate) fn last_steps(&self) -> impl Iterator<Item = &Operator> {
        self.operators.iter().filter(|operator| self.is_met_by(operator.covers.as_slice()))
    }

    pub(crate) fn is_met_by(&self, hits: &[TrapId]) -> bool {
        hits.iter().any(|trap| self.targets.binary_search(trap).is_ok())
    }

    /// Keeps only the targets that are still `wanted`.
    pub(crate) fn narrow(&mut self, wanted: impl Fn(TrapId) -> bool) {
        self.targets.retain(|&trap| wanted(trap));
        let is_read = |trap| self.flags.iter().any(|flag| flag.trap() == Some(trap));
        self.operators.retain(|operator| operator.covers.is_none_or(|trap| wanted(trap) || is_read(trap)));
    }

    /// `condition`, which reads no flag, in the model's own variables at `location`.
    pub(crate) fn at_location(&self, condition: &Expr, location: LocationId) -> Expr {
        folded(condition, &|part| match *part {
            Expr::Slot(Slot::Variable(index)) if index >= self.space.model.variables.len() => {
                Some(Expr::Int((index == self.at(location)).into()))
            }
            _ => None,
        })
    }
}

/// Sums of such values stay far from overflowing.
fn is_small(expr: &Expr, types: SlotTypes) -> bool {
    !expr.contains(&|part| {
        (std::ptr::eq(part, expr) || matches!(part, Expr::Compare(..)))
            && part.children().chain([part]).any(|side| types.magnitude(side).is_none_or(|size| size > 1 << 90))
    })
}

/// A range check that tests hardly ever meet. Leaving it out keeps the needs few.
fn is_far_limit(clause: &Expr, guard: &Expr) -> bool {
    matches!(clause, Expr::Compare(_, _, limit) if matches!(**limit, Expr::Int(end) if end.abs() > Limits::FAR_LIMIT))
        && !guard.conjuncts().contains(clause)
}

/// Per variable: it is not a boolean, and no transition counts with it.
fn symbolic_variables(space: &Space) -> Vec<bool> {
    let mut is_symbolic: Vec<_> = space.model.variables.iter().map(|variable| variable.ty != Type::Bool).collect();
    for (variable, value) in space.model.transitions.iter().flat_map(|transition| &transition.update) {
        is_symbolic[*variable] &= !value.contains(&|part| matches!(part, Expr::Sum(_) | Expr::Scale(..)));
    }
    is_symbolic
}
