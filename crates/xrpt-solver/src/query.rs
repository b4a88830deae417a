//! A question about the parameters of one transition in one concrete state.

use xrpt_limits::Limits;
use xrpt_model::{Expr, History, Model, Parameter, Scope, Slot, TransitionId, Type, Value};

use crate::condition::{Condition, Term};
use crate::linear::{Interval, Linear};
use crate::region::Region;
use crate::search::{Branch, minimise};
use crate::term::Bindings;
use crate::work::{GaveUp, Work};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    pub input: Vec<Value>,
    /// All output parameters, the fixed ones included.
    pub output: Vec<Value>,
    /// The objective's value, or 0 without one.
    pub cost: i128,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    Found(Solution),
    Impossible,
    /// The solver ran out of work. This is not a no.
    Unknown,
}

impl Answer {
    /// For callers that only pass over what they cannot solve, and claim nothing about it.
    pub fn found(self) -> Option<Solution> {
        if let Self::Found(solution) = self { Some(solution) } else { None }
    }
}

/// Which of several solutions to return. A list gives input parameters, then output parameters.
#[derive(Clone, Copy)]
pub enum Prefer<'a> {
    Low,
    High,
    /// These values, or the nearest that fit.
    Near(&'a [Value]),
    /// These values, folded into the room that there is. Random ones give an even spread.
    Folded(&'a [Value]),
}

#[derive(Clone)]
pub struct Query<'a> {
    model: &'a Model,
    transition: TransitionId,
    scope: Scope<'a>,
    /// One unknown per input parameter, then one per output parameter, then helpers.
    region: Region,
    clauses: Vec<Condition>,
    /// Per assignment of the transition, once needed.
    updated: Vec<Term>,
}

impl<'a> Query<'a> {
    /// Asks for parameters within their types. The transition need not be enabled until that is required.
    pub fn new(model: &'a Model, transition: TransitionId, variables: &'a [Value]) -> Self {
        let scope = Scope::new(variables, &[], &[]);
        let mut query =
            Self { model, transition, scope, region: Region::default(), clauses: Vec::new(), updated: Vec::new() };
        query.region.bounds.extend(query.parameters().map(|(_, parameter)| interval(&parameter.ty)));
        for (slot, parameter) in query.parameters() {
            if has_gaps(&parameter.ty) {
                query.require(&parameter.ty.holding(&Expr::Slot(slot)));
            }
        }
        query
    }

    fn parameters(&self) -> impl Iterator<Item = (Slot, &'a Parameter)> + use<'a> {
        let inputs = self.model.input_parameters(self.transition).iter().enumerate().map(|(i, p)| (Slot::Input(i), p));
        inputs
            .chain(self.model.output_parameters(self.transition).iter().enumerate().map(|(i, p)| (Slot::Output(i), p)))
    }

    /// Gives flags their values, for the conditions required from here on.
    pub fn with_history(&mut self, history: &'a History) -> &mut Self {
        self.scope.history = history;
        self
    }

    /// Narrows the input parameter `index`.
    pub fn within(&mut self, index: usize, low: Value, high: Value) -> &mut Self {
        self.region.assume(&Linear::unknown(index), Some(low.into()), Some(high.into()));
        self
    }

    pub fn with_input(&mut self, input: &[Value]) -> &mut Self {
        input.iter().enumerate().fold(self, |query, (index, &value)| query.within(index, value, value))
    }

    /// Requires a condition on variables, flags, input and SUT-chosen outputs.
    pub fn require(&mut self, condition: &Expr) -> &mut Self {
        self.add(condition, true)
    }

    pub fn forbid(&mut self, condition: &Expr) -> &mut Self {
        self.add(condition, false)
    }

    /// Forbids `condition`, unless that would leave no solution.
    pub fn avoid(&mut self, condition: &Expr) {
        let mut narrower = self.clone();
        narrower.forbid(condition);
        let unchanged = narrower.clauses.len() == self.clauses.len() && !narrower.is_hopeless();
        if !unchanged && narrower.solve(Prefer::Low).found().is_some() {
            *self = narrower;
        }
    }

    /// Whether it is already plain that there is no solution.
    pub fn is_hopeless(&self) -> bool {
        self.region.empty
    }

    fn add(&mut self, condition: &Expr, wanted: bool) -> &mut Self {
        if !self.is_hopeless() {
            match self.lowering(false, |region, bindings| region.lower_condition(condition, wanted, bindings)) {
                Condition::Known(holds) => self.region.empty |= !holds,
                open => self.clauses.push(open),
            }
        }
        self
    }

    fn lowering<T>(&mut self, after: bool, lower: impl FnOnce(&mut Region, &Bindings) -> T) -> T {
        let update = &self.model.transitions[self.transition].update;
        if after && self.updated.is_empty() {
            // No objective that gets here reads what a circuit updates.
            let new = |(variable, value): &(usize, Expr)| match value {
                Expr::Shared(..) => Term::constant(0),
                _ => self.new_value(*variable, value),
            };
            self.updated = update.iter().map(new).collect();
        }
        let (scope, updated) = (self.scope, &self.updated);
        let inputs = self.model.input_parameters(self.transition).len();
        let bindings = |leaf: &Expr| match *leaf {
            Expr::Slot(Slot::Variable(index)) if after && let Some(at) = update.iter().position(|u| u.0 == index) => {
                updated[at].clone()
            }
            Expr::Slot(Slot::Input(index)) => Term::Linear(Linear::unknown(index)),
            Expr::Slot(Slot::Output(index)) => Term::Linear(Linear::unknown(inputs + index)),
            _ => Term::constant(leaf.value(&scope)),
        };
        let lowered = lower(&mut self.region, &bindings);
        self.clauses.append(&mut self.region.definitions);
        lowered
    }

    /// A variable's next value, as a term no larger than its type, so that what is built on it cannot overflow.
    fn new_value(&mut self, variable: usize, value: &Expr) -> Term {
        let value = self.model.transitions[self.transition].with_fixed_outputs(value);
        let term = self.lowering(false, |region, bindings| region.lower(&value, bindings));
        let room = interval(&self.model.variables[variable].ty);
        let largest = room.low.abs().max(room.high.abs()).max(1);
        let size = self.model.slot_types(Some(self.transition)).magnitude(&value);
        if size.is_some_and(|size| size <= largest << 10) {
            return term;
        }
        let helper = Term::Linear(Linear::unknown(self.region.add_unknown(room)));
        self.clauses.push(Condition::Sign(xrpt_model::Cmp::Eq, Term::sum([(1, term), (-1, helper.clone())])));
        helper
    }

    /// The paper's SAT_Model.
    pub fn solve(&self, prefer: Prefer) -> Answer {
        self.search(vec![Term::constant(0)], prefer)
    }

    /// The paper's Optimize_Model, for an objective on the state after the step.
    pub fn minimise_after(&mut self, objective: &Expr, prefer: Prefer) -> Answer {
        let update = &self.model.transitions[self.transition].update;
        if update.iter().any(|(variable, value)| {
            matches!(value, Expr::Shared(..)) && objective.reads(|slot| slot == Slot::Variable(*variable))
        }) {
            return self.least_of_some(objective, prefer);
        }
        // The violation degree of a disjunction is a minimum, and each of its parts is a far smaller problem.
        let (mut pending, mut parts) = (vec![objective], Vec::new());
        while let Some(part) = pending.pop() {
            match part {
                Expr::Min(a, b) => pending.extend([&**a, &**b]),
                _ => parts.push(self.lowering(true, |region, bindings| region.lower(part, bindings))),
            }
        }
        parts.sort_by_cached_key(|part| std::cmp::Reverse(self.region.term_range(part).low));
        self.search(parts, prefer)
    }

    /// To split cases on how a collection is rearranged takes far longer than to try inputs. If those are many, the
    /// result is only the best of a few.
    fn least_of_some(&self, objective: &Expr, prefer: Prefer) -> Answer {
        let mut answers = Vec::from([prefer, Prefer::Low, Prefer::High].map(|prefer| self.solve(prefer)));
        let rooms = &self.region.bounds[..self.model.input_parameters(self.transition).len()];
        let count = rooms.iter().try_fold(1i128, |count, room| count.checked_mul(room.high - room.low + 1));
        for number in 0..count.filter(|&count| count <= Limits::INPUTS_TO_TRY && !self.is_hopeless()).unwrap_or(0) {
            let digit = |rest: &mut i128, room: &Interval| {
                let width = room.high - room.low + 1;
                Some((room.low + std::mem::replace(rest, *rest / width) % width) as Value)
            };
            answers.push(self.clone().with_input(&Vec::from_iter(rooms.iter().scan(number, digit))).solve(prefer));
        }
        let (first, mut after) = (answers[0].clone(), Vec::new());
        let costed = answers.into_iter().filter_map(Answer::found).filter_map(|solution| {
            self.model
                .step_into(
                    self.transition,
                    &Scope { input: &solution.input, output: &solution.output, ..self.scope },
                    &mut after,
                )
                .ok()?;
            Some(Solution { cost: objective.value(&Scope { variables: &after, ..self.scope }), ..solution })
        });
        costed.min_by_key(|solution| solution.cost).map_or(first, Answer::Found)
    }

    fn search(&self, objectives: Vec<Term>, prefer: Prefer) -> Answer {
        if self.is_hopeless() {
            return Answer::Impossible;
        }
        let pick = |unknown: usize, room: Interval| match prefer {
            Prefer::High => room.high,
            Prefer::Near(values) if let Some(&value) = values.get(unknown) => {
                i128::from(value).clamp(room.low, room.high)
            }
            Prefer::Folded(values) if let Some(&value) = values.get(unknown) => {
                room.low + (i128::from(value) - room.low).rem_euclid(room.high - room.low + 1)
            }
            _ => room.low,
        };
        let root = |objective| Branch {
            region: self.region.clone(),
            condition: Condition::All(self.clauses.clone()),
            objective,
        };
        match minimise(objectives.into_iter().map(root).collect(), &pick, &mut Work(Limits::WORK_PER_QUERY)) {
            Ok(Some((point, cost))) => Answer::Found(self.solution(&point, cost)),
            Ok(None) => Answer::Impossible,
            Err(GaveUp) => Answer::Unknown,
        }
    }

    /// A fixed output leaves its type only if the transition was not required to be enabled. It is then the least value.
    fn solution(&self, point: &[i128], cost: i128) -> Solution {
        let (input, chosen) = point.split_at(self.model.input_parameters(self.transition).len());
        let input: Vec<_> = input.iter().map(|&value| value as Value).collect();
        let scope = Scope::new(self.scope.variables, &input, &[]);
        let parameters = self.model.output_parameters(self.transition).iter();
        let outputs = parameters.zip(&self.model.transitions[self.transition].values).zip(chosen);
        let output = outputs.map(|((parameter, fixed), &chosen)| {
            let value = fixed.as_ref().map_or(chosen, |fixed| fixed.value(&scope));
            parameter.ty.admit(value).unwrap_or(parameter.ty.bounds().0)
        });
        Solution { output: output.collect(), input, cost }
    }
}

pub(crate) fn has_gaps(ty: &Type) -> bool {
    ty.count() <= ty.bounds().1.abs_diff(ty.bounds().0).into()
}

pub(crate) fn interval(ty: &Type) -> Interval {
    let (low, high) = ty.bounds();
    Interval::new(low.into(), high.into())
}
