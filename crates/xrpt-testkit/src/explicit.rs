//! Brute force over small models: the reference that the solvers and the planner are held to.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use xrpt_model::{Goal, History, Model, Parameter, Scope, State, TransitionId, TrapId, Type, Value};

#[derive(Clone, Debug)]
pub struct Move {
    pub transition: TransitionId,
    pub input: Vec<Value>,
    pub output: Vec<Value>,
    pub after: State,
}

impl Move {
    pub fn hits(&self, goal: &Goal, before: &State, history: &History) -> Vec<TrapId> {
        goal.hits(
            before.location,
            self.transition,
            &Scope::new(&before.values, &self.input, &self.output).with_history(history),
        )
    }
}

pub fn assignments<'a>(types: impl IntoIterator<Item = &'a Type>) -> Vec<Vec<Value>> {
    types.into_iter().fold(vec![Vec::new()], |prefixes, ty| {
        prefixes.iter().flat_map(|prefix| ty.values().map(move |value| [prefix, &[value][..]].concat())).collect()
    })
}

pub fn all_states(model: &Model) -> Vec<State> {
    let values = assignments(model.variables.iter().map(|variable| &variable.ty));
    model
        .location_ids()
        .flat_map(|location| values.iter().map(move |v| State { location, values: v.clone() }))
        .collect()
}

pub fn moves(model: &Model, state: &State) -> Vec<Move> {
    let of = |parameters: &[Parameter]| assignments(parameters.iter().map(|parameter| &parameter.ty));
    let mut moves = Vec::new();
    for &transition in model.leaving(state.location) {
        for input in of(model.input_parameters(transition)) {
            for output in of(model.output_parameters(transition)) {
                let step = model.step(state, transition, &input, &output);
                moves.extend(step.map(|after| Move { transition, input: input.clone(), output, after }));
            }
        }
    }
    moves
}

/// What explicit search knows about a goal.
pub struct Truth {
    pub reachable: BTreeSet<TrapId>,
    /// Steps to cover all reachable traps with a helpful SUT, and whatever the SUT does.
    pub best: Option<usize>,
    pub worst: Option<usize>,
    /// For each state, history and set of covered traps, the steps that can be forced from there.
    pub forced: BTreeMap<Position, usize>,
}

pub type Position = (State, History, BTreeSet<TrapId>);

/// Solves the game between tester and SUT. A reset, if allowed, counts as a step.
pub fn solve(model: &Model, goal: &Goal, may_reset: bool) -> Truth {
    let start: Position = (model.initial_state(), History::START, BTreeSet::new());
    let (mut positions, mut ids) = (vec![start.clone()], BTreeMap::from([(start, 0)]));
    let (mut options, mut known_moves) = (Vec::<(usize, BTreeSet<usize>)>::new(), BTreeMap::new());
    let mut next = 0;
    while let Some((state, history, covered)) = positions.get(next).cloned() {
        let mut answers = BTreeMap::<_, Vec<Position>>::new();
        for step in &*known_moves.entry(state.clone()).or_insert_with(|| moves(model, &state)) {
            let hits = step.hits(goal, &state, &history);
            let after =
                (step.after.clone(), goal.advance(&history, &hits), covered.iter().copied().chain(hits).collect());
            answers.entry((model.transitions[step.transition].input, step.input.clone())).or_default().push(after);
        }
        let reset = may_reset.then(|| vec![(model.initial_state(), History::START, covered)]);
        for outcomes in answers.into_values().chain(reset) {
            let id = |position: Position| {
                *ids.entry(position.clone()).or_insert_with(|| {
                    positions.push(position);
                    positions.len() - 1
                })
            };
            options.push((next, outcomes.into_iter().map(id).collect()));
        }
        next += 1;
    }
    let reachable: BTreeSet<_> = positions.iter().flat_map(|position| &position.2).copied().collect();
    let done: Vec<_> = positions.iter().map(|position| position.2 == reachable).collect();
    let (best, worst) = (distances(&options, &done, false), distances(&options, &done, true));
    let forced =
        positions.into_iter().zip(&worst).filter_map(|(position, steps)| Some((position, (*steps)?))).collect();
    Truth { reachable, best: best[0], worst: worst[0], forced }
}

fn distances(options: &[(usize, BTreeSet<usize>)], done: &[bool], hostile: bool) -> Vec<Option<usize>> {
    let mut feeders = vec![Vec::new(); done.len()];
    for (option, (_, outcomes)) in options.iter().enumerate() {
        outcomes.iter().for_each(|&outcome| feeders[outcome].push(option));
    }
    let mut open: Vec<_> = options.iter().map(|(_, outcomes)| outcomes.len()).collect();
    let mut found: Vec<_> = done.iter().map(|done| done.then_some(0)).collect();
    let mut queue: VecDeque<_> = (0..done.len()).filter(|&position| done[position]).collect();
    while let Some(position) = queue.pop_front() {
        for &option in &feeders[position] {
            open[option] -= 1;
            let source = options[option].0;
            if found[source].is_none() && (!hostile || open[option] == 0) {
                found[source] = found[position].map(|steps| steps + 1);
                queue.push_back(source);
            }
        }
    }
    found
}
