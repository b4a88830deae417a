//! Tests planned ahead. They only guide the runner, which judges every step by the model.

use xrpt_model::data::Renaming;
use xrpt_model::{Goal, Reply, Stimulus, TransitionId, TrapId, Value};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plans {
    pub usual: Plan,
    /// For `--no-reset`, if the usual plan will not do.
    pub without_resets: Option<Plan>,
    /// For the traps that are mutants. These tests come first.
    pub mutant_tests: Vec<MutantTest>,
    /// No test covers the traps of the usual route in fewer inputs and resets, whatever the SUT chooses. 0 if unknown.
    pub at_least: u64,
    /// There are no plans but the traps' witnesses and the rehearsal. The runner plans as it goes, on sets of possible states.
    pub is_adaptive: bool,
    /// How that begins in virtual time, for as long as the SUT has no choice.
    pub rehearsal: Vec<Rehearsed>,
}

/// An action, and all that can come of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rehearsed {
    pub action: Action,
    /// The reply or the event. `None` is a reset, or a wait in which nothing comes.
    pub reply: Option<Reply>,
    /// In milliseconds.
    pub length: i64,
}

/// One action of a test, with the label of the reply or the event that is hoped for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cue {
    pub action: Action,
    pub output: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Send(Stimulus),
    /// For at most so many milliseconds.
    Wait(i64),
    Reset,
}

/// A test from the initial state.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MutantTest {
    pub steps: Vec<Taken>,
    /// Each trap whose mutant the test kills, or for which it follows the usual route, with the number of steps that this takes.
    pub kills: Vec<(TrapId, usize)>,
}

impl Plans {
    /// The inputs and the resets of the whole test of `goal`, if the SUT makes the hoped-for choices.
    pub fn length(&self, goal: &Goal) -> (usize, usize) {
        // If the tests of mutants begin with the usual route, that is only a fall-back.
        let is_shared =
            self.mutant_tests.iter().flat_map(|test| &test.kills).any(|own| goal.traps()[own.0].mutant.is_none());
        let route = if is_shared { &[][..] } else { &self.usual.route };
        let resets = route.iter().filter(|step| **step == Step::Reset).count();
        let parts = self.mutant_tests.len() + usize::from(!route.is_empty());
        let for_mutants: usize = self.mutant_tests.iter().map(|test| test.steps.len()).sum();
        (for_mutants + route.len() - resets, resets + parts.saturating_sub(1))
    }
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
    /// This planned step with the tokens of a run.
    pub fn renamed(&self, model: &xrpt_model::Definition, renaming: &Renaming) -> Self {
        if !model.has_tokens() {
            return self.clone();
        }
        let (own, token) = (&model.transitions[self.transition], |planned| renaming.token(planned));
        let input = model.input_fields(own.input).with_tokens(&self.input, token);
        Self { input, output: model.output_fields(own.output).with_tokens(&self.output, token), ..*self }
    }

    /// Adds to `renaming` the tokens of `actual`, which the run took for this planned step.
    pub fn teach(&self, model: &xrpt_model::Definition, actual: &Self, renaming: &mut Renaming) {
        let [own, other] = [self, actual].map(|taken| &model.transitions[taken.transition]);
        if model.has_tokens() && own.input == other.input {
            renaming.learn(&model.input_fields(own.input), &self.input, &actual.input);
            if own.output == other.output {
                renaming.learn(&model.output_fields(own.output), &self.output, &actual.output);
            }
        }
    }

    pub fn stimulus(&self, model: &xrpt_model::Definition) -> Stimulus {
        Stimulus { input: model.transitions[self.transition].input, params: self.input.clone() }
    }

    pub fn reply(&self, model: &xrpt_model::Definition) -> Reply {
        Reply { output: model.transitions[self.transition].output, params: self.output.clone() }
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
