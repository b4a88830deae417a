//! Own moves and time on concrete states. It shares only the concrete step with the product.

use std::collections::BTreeSet;

use xrpt_model::{
    Definition, Expr, Goal, History, Mutant, Refusal, Reply, Scope, State, Stimulus, Transition, TransitionId, TrapId,
    Type, Value,
};

use super::LARGEST;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub state: State,
    pub history: History,
}

/// One step, with all that it does.
#[derive(Clone, Debug)]
pub struct Course {
    pub transition: TransitionId,
    pub reply: Reply,
    pub after: Point,
    pub hits: Vec<TrapId>,
    pub is_due: bool,
}

pub struct Ticks<'a> {
    pub model: Definition,
    goal: &'a Goal,
    /// The silent moves that would cover it are left out.
    pub lacking: Option<TrapId>,
    /// For a mutant without range checks of its own: the model, whose checks it has.
    checked_as: Option<Definition>,
}

impl<'a> Ticks<'a> {
    pub fn new(model: &Definition, goal: &'a Goal) -> Self {
        let mut own = model.clone();
        // A clock that an event starts late is below 0 at first.
        model.clock_variables().for_each(|cell| own.variables[cell].ty = Type::Int { low: -100, high: 100 });
        Self { model: own, goal, lacking: None, checked_as: None }
    }

    /// Unless it `has_range_checks`, the values that its slip puts outside their types stay there.
    pub fn mutated(&self, mutant: &Mutant, has_range_checks: bool) -> Self {
        let mut model = self.model.clone();
        mutant.changes().for_each(|(id, changed)| model.transitions[id] = changed.clone());
        Self { model, checked_as: (!has_range_checks).then(|| self.model.clone()), ..*self }
    }

    /// A range check holds in a state within the types, where the model's transition has the same one.
    fn step(&self, state: &State, id: TransitionId, input: &[Value], output: &[Value]) -> Option<State> {
        let (own, taken) = (&self.model.transitions[id], self.model.step(state, id, input, output));
        let (Err(Refusal::Range { .. }), Some(model)) = (&taken, &self.checked_as) else { return taken.ok() };
        let fits = |values: &[Value]| model.variables.iter().zip(values).all(|(own, &value)| own.ty.contains(value));
        let after = |own: &Transition| {
            let (scope, mut values) = (Scope::new(&state.values, input, output), state.values.clone());
            own.update.iter().for_each(|(cell, value)| values[*cell] = value.value(&scope) as Value);
            own.guard.holds(&scope).then_some(values)
        };
        let is_checked = fits(&state.values) && after(&model.transitions[id]).is_some_and(|values| !fits(&values));
        Some(State { location: own.target(state.location), values: after(own).filter(|_| !is_checked)? })
    }

    pub fn start(&self) -> Point {
        Point { state: self.model.initial_state(), history: History::START }
    }

    pub fn stimuli(&self) -> Vec<Stimulus> {
        let inputs = self.model.sendable_inputs().iter().enumerate();
        inputs
            .flat_map(|(input, label)| label.assignments().into_iter().map(move |params| Stimulus { input, params }))
            .collect()
    }

    /// Silence, and every output.
    pub fn replies(&self) -> Vec<Reply> {
        let outputs = self.model.outputs.iter().enumerate();
        let said = outputs.flat_map(|(at, label)| {
            label.assignments().into_iter().map(move |params| Reply { output: Some(at), params })
        });
        said.chain([Reply { output: None, params: Vec::new() }]).collect()
    }

    /// The answers to `stimulus`, or without one the SUT's own moves.
    pub fn courses(&self, Point { state, history }: &Point, stimulus: Option<&Stimulus>) -> Vec<Course> {
        let (input, params) = stimulus.map_or((self.model.no_input(), &[][..]), |own| (Some(own.input), &own.params));
        let mut found = Vec::new();
        for (transition, own) in TransitionId::enumerate(&self.model.transitions) {
            let fits = Some(own.input) == input && own.from.contains(&state.location);
            let outputs = || own.output.map_or(vec![Vec::new()], |output| self.model.outputs[output].assignments());
            for output in fits.then(outputs).unwrap_or_default() {
                let Some(after) = self.step(state, transition, params, &output) else { continue };
                let scope = Scope::new(&state.values, params, &output).with_history(history);
                let ((hits, history), is_due) =
                    (self.goal.mark(state.location, transition, &scope), own.due.holds(&scope));
                if !(self.model.is_silent_move(own) && self.lacking.is_some_and(|trap| hits.contains(&trap))) {
                    let (reply, after) =
                        (Reply { output: own.output, params: output }, Point { state: after, history });
                    found.push(Course { transition, reply, after, hits, is_due });
                }
            }
        }
        found
    }

    /// Whether a silent move is due, and whether an event is.
    pub fn due(&self, point: &Point) -> [bool; 2] {
        let moves = self.courses(point, None);
        [false, true].map(|is_event| moves.iter().any(|own| own.is_due && own.reply.output.is_some() == is_event))
    }

    /// A millisecond later. Clocks stop where no comparison can tell.
    pub fn tick(&self, point: &Point) -> Point {
        let mut state = self.model.later(&point.state, 1);
        self.model.clock_variables().for_each(|cell| state.values[cell] = state.values[cell].min(LARGEST + 1));
        Point { state, history: point.history.clone() }
    }

    /// The clocks that `transition` sets by a plain 0.
    pub fn restarted(&self, transition: TransitionId) -> impl Iterator<Item = usize> {
        self.model
            .clock_variables()
            .filter(move |&cell| self.model.transitions[transition].assignment(cell) == Some(&Expr::Int(0)))
    }

    /// The traps that some run covers.
    pub fn reachable(&self) -> BTreeSet<TrapId> {
        let (mut seen, mut pending, mut covered) =
            (BTreeSet::from([self.start()]), vec![self.start()], BTreeSet::new());
        while let Some(point) = pending.pop() {
            let (mut courses, is_free) = (self.courses(&point, None), self.due(&point) == [false; 2]);
            courses.extend(self.stimuli().iter().filter(|_| is_free).flat_map(|own| self.courses(&point, Some(own))));
            covered.extend(courses.iter().flat_map(|own| &own.hits));
            let next = courses.into_iter().map(|own| own.after).chain(is_free.then(|| self.tick(&point)));
            pending.extend(next.filter(|own| seen.insert(own.clone())));
        }
        covered
    }

    /// With all that silent moves lead to.
    pub fn closed(&self, points: impl IntoIterator<Item = Point>) -> BTreeSet<Point> {
        let (mut pending, mut all) = (Vec::from_iter(points), BTreeSet::new());
        while let Some(point) = pending.pop() {
            if all.insert(point.clone()) {
                pending.extend(
                    self.courses(&point, None)
                        .into_iter()
                        .filter(|own| own.reply.output.is_none())
                        .map(|own| own.after),
                );
            }
        }
        all
    }

    /// Whether a legal test can make `other` do what this model cannot. It looks at no more than `most` pairs.
    pub fn can_fail(&self, other: &Self, most: usize) -> bool {
        let start = (other.start(), self.closed([self.start()]));
        let (mut seen, mut pending) = (BTreeSet::from([start.clone()]), std::collections::VecDeque::from([start]));
        while let Some((point, set)) = pending.pop_front().filter(|_| seen.len() < most) {
            let ready: Vec<_> = set.iter().filter(|own| self.due(own) == [false; 2]).collect();
            let following = |from: &mut dyn Iterator<Item = &Point>, stimulus, reply: &Reply| {
                self.closed(
                    from.flat_map(|own| self.courses(own, stimulus))
                        .filter(|own| own.reply == *reply)
                        .map(|own| own.after),
                )
            };
            let mut next = Vec::new();
            for Course { reply, after, .. } in other.courses(&point, None) {
                next.push((
                    after,
                    if reply.output.is_some() { following(&mut set.iter(), None, &reply) } else { set.clone() },
                ));
            }
            let (is_free, stimuli) = (other.due(&point) == [false; 2], self.stimuli());
            next.extend(is_free.then(|| (other.tick(&point), self.closed(ready.iter().map(|own| self.tick(own))))));
            for stimulus in stimuli
                .iter()
                .filter(|own| is_free && ready.iter().all(|from| !self.courses(from, Some(own)).is_empty()))
            {
                let courses = other.courses(&point, Some(stimulus));
                if courses.is_empty() {
                    return true;
                }
                next.extend(
                    courses
                        .into_iter()
                        .map(|own| (own.after, following(&mut ready.iter().copied(), Some(stimulus), &own.reply))),
                );
            }
            if next.iter().any(|(_, set)| set.is_empty()) {
                return true;
            }
            pending.extend(next.into_iter().filter(|pair| seen.insert(pair.clone())));
        }
        false
    }
}
