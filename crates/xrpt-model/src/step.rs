//! The concrete semantics. Verdicts, the simulator and every search go through [`Definition::take`].

use crate::{Definition, Evaluator, Expr, Leaves, LocationId, Scope, Slot, Transition, TransitionId, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State {
    pub location: LocationId,
    pub values: Vec<Value>,
}

/// An input with its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Stimulus {
    pub input: usize,
    pub params: Vec<Value>,
}

/// An output with its parameters, or silence.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reply {
    pub output: Option<usize>,
    pub params: Vec<Value>,
}

/// Why a transition does not fit a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Guard,
    /// The output parameter must carry `expected`, which may lie outside its type.
    Value {
        parameter: usize,
        expected: i128,
    },
    Expect,
    /// The variable would leave its type.
    Range {
        variable: usize,
        value: i128,
    },
}

impl Definition {
    pub fn initial_state(&self) -> State {
        State { location: self.initial, values: self.variables.iter().map(|variable| variable.init).collect() }
    }

    /// When the transition can be taken, as a condition on variables, input and SUT-chosen outputs.
    pub fn enabling(&self, id: TransitionId) -> Expr {
        self.enabling_of(&self.transitions[id])
    }

    pub fn enabling_of(&self, transition: &Transition) -> Expr {
        let types = self.types_of(transition);
        let needed =
            |check: Expr| Expr::all(check.conjuncts().iter().filter(|clause| !types.guarantee(clause)).cloned());
        let written = [transition.guard.clone(), transition.with_fixed_outputs(&transition.expect)];
        Expr::all(written.into_iter().chain(self.range_checks(transition).map(needed)))
    }

    /// Takes `transition` from `state`. The caller has matched location and labels,
    /// and every parameter is inside its type.
    pub fn step(
        &self,
        state: &State,
        transition: TransitionId,
        input: &[Value],
        output: &[Value],
    ) -> Result<State, Refusal> {
        let mut values = Vec::new();
        self.step_into(transition, &Scope::new(&state.values, input, output), &mut values)?;
        Ok(State { location: self.transitions[transition].target(state.location), values })
    }

    /// [`Self::step`] without allocation: leaves the new values in `after`.
    pub fn step_into(&self, transition: TransitionId, scope: &Scope, after: &mut Vec<Value>) -> Result<(), Refusal> {
        self.take(&self.transitions[transition], scope, scope.variables, after)
    }

    /// The same for any transition that could stand in this model, in a state whose variables hold `before`.
    #[inline]
    pub fn take(
        &self,
        transition: &Transition,
        leaves: &impl Leaves,
        before: &[Value],
        after: &mut Vec<Value>,
    ) -> Result<(), Refusal> {
        if !transition.guard.holds_in(leaves) {
            return Err(Refusal::Guard);
        }
        let mut evaluator = Evaluator::new(leaves);
        for (parameter, value) in transition.values.iter().enumerate() {
            match value.as_ref().map(|value| evaluator.value(value)) {
                Some(expected) if expected != leaves.slot(Slot::Output(parameter)) => {
                    return Err(Refusal::Value { parameter, expected });
                }
                _ => {}
            }
        }
        if !transition.expect.holds_in(leaves) {
            return Err(Refusal::Expect);
        }
        after.clear();
        after.extend_from_slice(before);
        for &(variable, ref value) in &transition.update {
            let value = leaves.stored(evaluator.value(value));
            after[variable] = self.variables[variable].ty.admit(value).ok_or(Refusal::Range { variable, value })?;
        }
        Ok(())
    }

    /// The output parameters as far as the model fixes them, with `chosen` for the others.
    /// `None` if a fixed one would leave its type.
    pub fn outputs_of(
        &self,
        transition: TransitionId,
        variables: &[Value],
        input: &[Value],
        chosen: impl FnMut(usize) -> Value,
    ) -> Option<Vec<Value>> {
        self.outputs_in(&self.transitions[transition], &Scope::new(variables, input, &[]), chosen)
    }

    pub(crate) fn outputs_in(
        &self,
        transition: &Transition,
        leaves: &impl Leaves,
        mut chosen: impl FnMut(usize) -> Value,
    ) -> Option<Vec<Value>> {
        let mut evaluator = Evaluator::new(leaves);
        let parameters = self.parameters_of(transition.output).iter().zip(&transition.values);
        parameters
            .enumerate()
            .map(|(index, (parameter, value))| match value {
                Some(value) => parameter.ty.admit(evaluator.value(value)),
                None => Some(chosen(index)),
            })
            .collect()
    }
}
