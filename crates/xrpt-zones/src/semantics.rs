//! Single steps of the model or of a variant of it, on a zone.

use xrpt_model::{
    Evaluator, LocationId, Mutant, Refusal, Reply, Scope, State, Transition, TransitionId, TrapId, Value,
};

use crate::cases::{Reading, Splitter};
use crate::{Due, Position, Rules, Time, Timing, TooMany};

#[derive(Clone, Copy)]
pub enum Variant<'a> {
    Model,
    Mutant(&'a Mutant),
    /// The runs that do not cover the trap.
    Avoiding(TrapId),
    /// The same, in a model that lacks the silent moves which would cover it. So those are not due either.
    Lacking(TrapId),
}

#[derive(Clone, Copy)]
pub struct Semantics<'a> {
    pub rules: &'a Rules<'a>,
    pub variant: Variant<'a>,
}

pub(crate) struct Stepped {
    pub(crate) position: Position,
    pub(crate) hits: Vec<TrapId>,
    /// A mutant has let a value leave its type. One with a range check would not have taken the step.
    pub(crate) is_past_range: bool,
}

pub(crate) enum Outcome {
    Took(Stepped),
    /// A mutant answers, but with a value so far outside its type that there is no telling what it does then.
    Overflow,
    /// It is enabled, but would cover the trap that is to be avoided.
    Avoided,
    Refused,
}

impl Outcome {
    pub(crate) fn stepped(self) -> Option<Stepped> {
        if let Self::Took(stepped) = self { Some(stepped) } else { None }
    }

    /// For a set of explanations, which must lack none. An overflow stands for any number of them.
    pub(crate) fn followed(self) -> Result<Option<Stepped>, TooMany> {
        if let Self::Overflow = self { Err(TooMany) } else { Ok(self.stepped()) }
    }

    pub(crate) fn answers(&self) -> bool {
        matches!(self, Self::Took(_) | Self::Overflow)
    }
}

/// A transition, with some values for the output parameters that the SUT chooses.
pub(crate) type Choice = (TransitionId, Vec<Value>);

impl<'a> Rules<'a> {
    pub fn semantics(&self) -> Semantics<'_> {
        Semantics { rules: self, variant: Variant::Model }
    }

    /// What has to be ruled out for `trap` to be covered, if anything.
    pub fn variant_of(&self, trap: TrapId) -> Option<Semantics<'_>> {
        let lacking = || self.needs_evidence[trap].then_some(Variant::Lacking(trap));
        let variant = self.goal.traps()[trap].mutant.as_deref().map(Variant::Mutant).or_else(lacking)?;
        Some(Semantics { rules: self, variant })
    }
}

impl<'a> Semantics<'a> {
    pub(crate) fn changed(self, id: TransitionId) -> Option<&'a Transition> {
        if let Variant::Mutant(mutant) = self.variant { mutant.replacement(id) } else { None }
    }

    pub fn transition(self, id: TransitionId) -> &'a Transition {
        self.changed(id).unwrap_or(&self.rules.model.transitions[id])
    }

    pub(crate) fn own_moves(self, location: LocationId) -> &'a [TransitionId] {
        self.rules.model.no_input().map_or(&[], |input| self.rules.model.answering(location, input))
    }

    /// A mutant is taken to be prompt, since one that could always plead a delay would never be ruled out.
    pub(crate) fn slack(self) -> Time {
        let Timing { slack, margin, .. } = self.rules.timing;
        match self.variant {
            _ if !self.rules.has_events => 0,
            Variant::Mutant(_) => slack.min(margin / 2),
            _ => slack,
        }
    }

    fn skews(self, id: TransitionId) -> [Time; 2] {
        let (timing, is_event) =
            (self.rules.timing, |own: &Transition| self.rules.model.is_own_move(own) && own.output.is_some());
        // An event is late only once the slack is over.
        let slack = if self.changed(id).is_some_and(is_event) { timing.slack } else { 0 };
        [-timing.tolerance() - slack, timing.tolerance()]
    }

    pub(crate) fn reading<'r>(self, splitter: &'r Splitter, id: TransitionId, scope: Scope<'r>) -> Reading<'r>
    where
        'a: 'r,
    {
        Reading { scope, splitter, is_clock: &self.rules.is_clock, skews: self.skews(id) }
    }

    /// The caller has matched the location and the labels.
    pub(crate) fn step(
        self,
        splitter: &Splitter,
        Position { state, history }: &Position,
        id: TransitionId,
        input: &[Value],
        output: &[Value],
    ) -> Outcome {
        let (Rules { model, goal, .. }, transition, mut values) = (self.rules, self.transition(id), Vec::new());
        let reading = self.reading(splitter, id, Scope::new(&state.values, input, output).with_history(history));
        self.rules.count(1);
        let is_typed =
            || model.parameters_of(transition.output).iter().zip(output).all(|(own, &value)| own.ty.contains(value));
        let is_past_range = match model.take(transition, &reading, &state.values, &mut values) {
            Ok(()) if !matches!(self.variant, Variant::Mutant(_)) || is_typed() => false,
            Ok(()) | Err(Refusal::Range { .. }) if self.may_lack_range_check(id, state, &reading) => true,
            _ => return Outcome::Refused,
        };
        self.rules.count(1 + transition.update.len() / 2);
        if is_past_range {
            let Some(updated) = model.updated_past_range(transition, &reading, &state.values) else {
                return Outcome::Overflow;
            };
            values = updated;
        }
        let after = State { location: transition.target(state.location), values };
        if !self.rules.marks_traps || matches!(self.variant, Variant::Mutant(_)) {
            let position = Position { state: after, history: history.clone() };
            return Outcome::Took(Stepped { position, hits: Vec::new(), is_past_range });
        }
        let hits = goal.hits_in(state.location, id, history, &reading);
        match self.variant {
            Variant::Lacking(trap) if hits.contains(&trap) && model.is_silent_move(transition) => Outcome::Refused,
            Variant::Lacking(trap) | Variant::Avoiding(trap) if hits.contains(&trap) => Outcome::Avoided,
            _ => Outcome::Took(Stepped {
                position: Position { state: after, history: goal.advance(history, &hits) },
                hits,
                is_past_range,
            }),
        }
    }

    /// A mutant must have the check only where it is what disables the model's transition.
    fn may_lack_range_check(self, id: TransitionId, state: &State, reading: &Reading) -> bool {
        let (model, Variant::Mutant(_)) = (self.rules.model, self.variant) else { return false };
        model.variables.iter().zip(&state.values).any(|(variable, &value)| !variable.ty.contains(value))
            || (self.changed(id).is_some()
                && !model.is_out_of_range(&model.transitions[id], reading, reading.scope.output))
    }

    /// Whether nothing but a range check disables the choice.
    pub(crate) fn is_out_of_range(
        self,
        splitter: &Splitter,
        state: &State,
        (id, chosen): &Choice,
        input: &[Value],
    ) -> bool {
        let reading = self.reading(splitter, *id, Scope::new(&state.values, input, &[]));
        self.rules.model.is_out_of_range(self.transition(*id), &reading, chosen)
    }

    /// The output of a choice, with the values that the model fixes. `None` if its guard or those rule it out. A mutant's
    /// may be outside their types.
    pub(crate) fn reply(
        self,
        splitter: &Splitter,
        state: &State,
        (id, chosen): &Choice,
        input: &[Value],
    ) -> Option<Reply> {
        let (transition, reading) =
            (self.transition(*id), self.reading(splitter, *id, Scope::new(&state.values, input, &[])));
        transition.guard.holds_in(&reading).then_some(())?;
        let mut evaluator = Evaluator::new(&reading);
        let parameters = self.rules.model.parameters_of(transition.output).iter().zip(&transition.values).zip(chosen);
        let params = parameters.map(|((parameter, value), &chosen)| match value {
            Some(value) if matches!(self.variant, Variant::Mutant(_)) => {
                Value::try_from(evaluator.value(value)).ok().filter(|&value| parameter.ty.is_near(value))
            }
            Some(value) => parameter.ty.admit(evaluator.value(value)),
            None => Some(chosen),
        });
        Some(Reply { output: transition.output, params: params.collect::<Option<_>>()? })
    }

    pub(crate) fn respond(
        self,
        splitter: &Splitter,
        from: &Position,
        choice: &Choice,
        input: &[Value],
    ) -> Option<(Reply, Outcome)> {
        let reply = self.reply(splitter, &from.state, choice, input)?;
        let outcome = self.step(splitter, from, choice.0, input, &reply.params);
        (!matches!(outcome, Outcome::Refused)).then_some((reply, outcome))
    }

    pub(crate) fn is_due(self, splitter: &Splitter, from: &Position, choice: &Choice) -> bool {
        let (id, due) = (choice.0, &self.transition(choice.0).due);
        let holds =
            |output: &[Value]| due.holds_in(&self.reading(splitter, id, Scope::new(&from.state.values, &[], output)));
        // The fewer comparisons are made, the fewer cases there are.
        if choice.1.is_empty() && !holds(&[]) {
            return false;
        }
        self.reply(splitter, &from.state, choice, &[]).is_some_and(|reply| {
            let guard = &self.rules.model.transitions[id].guard;
            holds(&reply.params)
                && match self.step(splitter, from, id, &[], &reply.params) {
                    Outcome::Refused => false,
                    Outcome::Avoided | Outcome::Took(Stepped { is_past_range: false, .. }) => true,
                    // A mutant may have a range check. If that undid a widened guard, it would have no fault to show.
                    _ => !guard.holds_in(&self.reading(splitter, id, Scope::new(&from.state.values, &[], &[]))),
                }
        })
    }

    /// `own_moves` are the choices of those that leave `from`.
    pub(crate) fn due(self, splitter: &Splitter, from: &Position, own_moves: &[Choice]) -> Due {
        let any = |is_event: bool| {
            let mut of_kind = own_moves.iter().filter(|choice| self.transition(choice.0).output.is_some() == is_event);
            of_kind.any(|choice| self.is_due(splitter, from, choice))
        };
        Due { silent: any(false), event: any(true) }
    }
}
