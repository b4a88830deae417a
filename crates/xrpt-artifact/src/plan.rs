//! Tests planned ahead. They only guide the runner, which judges every step by the model.

use xrpt_model::{Stimulus, TransitionId, Value};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plans {
    pub usual: Plan,
    /// For `--no-reset`, if the usual plan will not do.
    pub without_resets: Option<Plan>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// The test, if the SUT makes the hoped-for choices.
    pub route: Vec<Step>,
    /// Where the SUT has choices and the goal can be forced all the same: how. Starts at the first decision.
    pub policy: Vec<Decision>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Reset,
    Take(Taken),
}

impl Step {
    pub fn taken(&self) -> Option<&Taken> {
        if let Self::Take(taken) = self { Some(taken) } else { None }
    }
}

/// A transition with its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Taken {
    pub transition: TransitionId,
    pub input: Vec<Value>,
    pub output: Vec<Value>,
}

impl Taken {
    pub fn stimulus(&self, model: &xrpt_model::Definition) -> Stimulus {
        Stimulus { input: model.transitions[self.transition].input, params: self.input.clone() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    /// Forces the goal in the fewest steps.
    pub safe: Choice,
    /// Is expected to be quicker, unless the SUT is hostile.
    pub gamble: Option<Choice>,
}

/// One input or a reset, with everything that can come of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    /// The most steps to the goal, this one included, if all later choices are safe.
    pub worst: u32,
    /// The hoped-for one first.
    pub branches: Vec<Branch>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub step: Step,
    /// An index into the policy, or `None` when the goal is met.
    pub next: Option<usize>,
}
