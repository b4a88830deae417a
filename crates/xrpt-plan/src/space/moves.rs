//! The distinct inputs of a position, each with everything that the SUT may do in reply.
//! One input per cell of the partition, and boundary values where they are stored. Exact unless marked as sampled.

use rustc_hash::FxHashSet;
use xrpt_artifact::Taken;
use xrpt_limits::{Limits, Statistics};
use xrpt_model::data::{Candidates, Owner};
use xrpt_model::{Expr, LocationId, Scope, Slot, TransitionId, Value};
use xrpt_solver::{Answer, Prefer, Query};

use super::partition::{self, Boundary, Branch, Cell, Partition, combinations, product};
use super::{Generator, Position, Space, Successor, Usable};

/// How many values that lead to different states are tried one by one. Beyond that, only the notable ones are.
#[derive(Clone, Copy)]
pub(crate) struct Detail(pub(crate) usize);

impl Detail {
    pub(crate) const EVERY: Self = Self(Limits::GRAPH_VALUES);
    pub(crate) const SOME: Self = Self(Limits::OPTIMAL_SEARCH_VALUES);
    pub(crate) const NOTABLE: Self = Self(Limits::BEAM_VALUES);
}

/// An input, with each reply that makes a difference.
#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub(crate) source: LocationId,
    pub(crate) outcomes: Vec<Successor>,
    /// It is a last resort: two transitions could give the same reply, which would end the run. Or its outcomes are
    /// those in which the SUT chooses a token that is already known, where it could make up a new one.
    pub(crate) ambiguous: bool,
}

impl Move {
    /// Whether `wanted` is as good as certain.
    pub(crate) fn ensures(&self, wanted: &Successor) -> bool {
        self.outcomes.iter().all(|outcome| outcome.is_like(wanted))
    }

    /// Whether the SUT can pick at most values, or has only choices that make no difference.
    pub(crate) fn is_forced(&self, wanted: &Successor) -> bool {
        self.outcomes.iter().all(|other| other.taken.transition == wanted.taken.transition || other.is_like(wanted))
    }

    /// Whether the SUT's options are the same, up to values that make no difference.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let alike = |(a, b): (&Successor, &Successor)| a.taken.transition == b.taken.transition && a.is_like(b);
        self.ambiguous == other.ambiguous
            && self.outcomes.len() == other.outcomes.len()
            && self.outcomes.iter().zip(&other.outcomes).all(alike)
    }
}

#[derive(Default)]
pub(crate) struct Moves {
    pub(crate) list: Vec<Move>,
    /// Some input or reply was left out that may lead elsewhere, so nothing can be proved from this.
    pub(crate) sampled: bool,
    pub(crate) sampled_replies: bool,
    /// Roughly the concrete steps taken.
    pub(crate) work: usize,
    /// The part of that which is the solver's.
    pub(crate) solver_work: usize,
}

impl Moves {
    fn count_solver_calls(&mut self, calls: usize) {
        self.work += Limits::WORK_OF_SOLVER_CALL * calls;
        self.solver_work += Limits::WORK_OF_SOLVER_CALL * calls;
    }

    /// The outcomes that are `usable`, and whether those stand for everything that can happen.
    pub(crate) fn usable(self, usable: Usable) -> (Vec<Successor>, bool) {
        let (mut outcomes, mut is_whole, mut verdicts) =
            (Vec::with_capacity(self.list.len()), !self.sampled, Vec::new());
        for option in self.list {
            verdicts.extend(option.outcomes.iter().map(|outcome| usable(&option, outcome)));
            is_whole &= !verdicts.contains(&false);
            outcomes.extend(
                option
                    .outcomes
                    .into_iter()
                    .zip(verdicts.drain(..))
                    .filter_map(|(outcome, is_usable)| is_usable.then_some(outcome)),
            );
        }
        (outcomes, is_whole)
    }
}

fn width((low, high): (Value, Value)) -> u128 {
    u128::from(high.abs_diff(low)) + 1
}

impl Space<'_> {
    pub(crate) fn moves(&self, from: &Position, detail: Detail) -> Moves {
        Statistics::count(|work| work.states_expanded += 1);
        let (partitions, scope) =
            (self.partitions(from.state.location), Scope::of_state(&from.state.values, &from.history));
        let generator = self.generators[from.state.location].get_or_init(|| {
            let branches =
                partitions.iter().enumerate().flat_map(|(at, own)| own.branches.iter().map(move |b| (at, &b.on_state)));
            Generator::new(branches, &Scope::new(&self.model.initial_state().values, &[], &[]))
        });
        let (candidates, tests) = generator.candidates(&scope);
        let mut moves = Moves { work: tests / 4, ..Moves::default() };
        for index in candidates {
            Builder::new(self, from, &partitions[index], detail, &mut moves).add_all();
        }
        moves
    }

    /// The move that sends `params` with the input of `transition`, if that is legal.
    pub(crate) fn move_for(&self, from: &Position, transition: TransitionId, params: &[Value]) -> Option<Move> {
        let mut moves = Moves::default();
        if let Some(partition) = self.partition_of(from, transition) {
            Builder::new(self, from, partition, Detail(Limits::MOVE_VALUES), &mut moves).add(params);
        }
        moves.list.pop()
    }

    /// The solver's parameters for the input of `transition`, if the ends of its ranges may miss something.
    pub(super) fn coupled_inputs(&self, from: &Position, transition: TransitionId) -> Vec<Vec<Value>> {
        let mut moves = Moves::default();
        if let Some(partition) = self.partition_of(from, transition).filter(|partition| !partition.coupled.is_empty()) {
            Builder::new(self, from, partition, Detail::NOTABLE, &mut moves).add_solved(&[]);
        }
        moves.list.into_iter().filter_map(|mut option| Some(option.outcomes.pop()?.taken.input)).collect()
    }

    fn partition_of(&self, from: &Position, transition: TransitionId) -> Option<&Partition> {
        let (partitions, input) = (self.partitions(from.state.location), self.model.transitions[transition].input);
        partitions.get(partitions.binary_search_by_key(&input, |partition| partition.input).ok()?)
    }

    /// Per parameter of the input of `transition`, its ranges between boundaries, and between `more` boundaries.
    pub(crate) fn ranges(&self, from: &Position, transition: TransitionId, more: &[Boundary]) -> Vec<Cell> {
        let ranges =
            |partition| Builder::new(self, from, partition, Detail::NOTABLE, &mut Moves::default()).ranges(more);
        self.partition_of(from, transition).map(ranges).unwrap_or_default()
    }
}

struct Builder<'a> {
    space: &'a Space<'a>,
    from: &'a Position,
    partition: &'a Partition,
    /// The partition's branches that the state does not rule out.
    branches: Vec<&'a Branch>,
    detail: Detail,
    moves: &'a mut Moves,
    /// Where the moves of this input start.
    first: usize,
    /// Inputs with the same enabled transitions and the same telling parameters are the same move.
    tried: FxHashSet<Vec<Value>>,
    key: Vec<Value>,
}

impl<'a> Builder<'a> {
    fn new(
        space: &'a Space<'a>,
        from: &'a Position,
        partition: &'a Partition,
        detail: Detail,
        moves: &'a mut Moves,
    ) -> Self {
        let scope = Scope::of_state(&from.state.values, &from.history);
        let branches = partition.branches.iter().filter(|branch| branch.on_state.holds(&scope)).collect();
        moves.work += partition.branches.len();
        Self {
            space,
            from,
            partition,
            branches,
            detail,
            first: moves.list.len(),
            moves,
            tried: FxHashSet::default(),
            key: Vec::new(),
        }
    }

    fn scope<'s>(&self, params: &'s [Value]) -> Scope<'s>
    where
        'a: 's,
    {
        Scope { variables: &self.from.state.values, input: params, output: &[], history: &self.from.history }
    }

    fn ranges(&self, more: &[Boundary]) -> Vec<Cell> {
        let scope = self.scope(&[]);
        let boundaries = self.branches.iter().flat_map(|branch| &branch.boundaries).chain(more);
        partition::ranges(&self.space.model.inputs[self.partition.input], boundaries, &scope)
    }

    fn add_all(&mut self) {
        if self.branches.is_empty() {
            return;
        }
        if self.space.model.inputs[self.partition.input].parameters.is_empty() {
            let branches = std::mem::take(&mut self.branches);
            self.moves.work += 1;
            return self.add_among(&branches, &[]);
        }
        let mut ranges = self.ranges(&[]);
        for (index, ranges) in ranges.iter_mut().enumerate() {
            if let Some(candidates) = self.candidates(Owner::Input(self.partition.input), index, None) {
                *ranges = candidates.all().into_iter().map(|value| (value, value)).collect();
            }
        }
        if product(ranges.iter().map(|list| list.len() as u128)) <= Limits::CELLS_PER_INPUT {
            let (mut lows, mut possible) = (Vec::new(), Vec::new());
            combinations(&ranges, |cell| {
                lows.clear();
                lows.extend(cell.iter().map(|range| range.0));
                possible.clear();
                possible.extend(self.branches.iter().filter(|branch| self.is_possible(branch, &lows)));
                self.moves.work += 1 + self.branches.len() / 4;
                self.add_cell(cell, &lows, &possible);
            });
        } else {
            self.add_solved(&[]);
        }
    }

    fn candidates(&self, owner: Owner, index: usize, input: Option<&[Value]>) -> Option<Candidates> {
        let input = input.map(|params| (self.partition.input, params));
        self.space.symmetry.as_ref()?.candidates(owner, index, &[&self.from.state.values], input)
    }

    /// False only if `branch` is disabled in the whole cell that starts at `lows`.
    fn is_possible(&self, branch: &Branch, lows: &[Value]) -> bool {
        let (coupled, scope) = (&self.partition.coupled, self.scope(lows));
        let varies = |clause: &Expr| {
            !coupled.is_empty() && clause.reads(|slot| matches!(slot, Slot::Input(p) if coupled.contains(&p)))
        };
        branch.on_input.iter().all(|clause| clause.holds(&scope) || varies(clause))
    }

    fn add_cell(&mut self, cell: &[(Value, Value)], lows: &[Value], branches: &[&'a Branch]) {
        let partition = self.partition;
        if branches.is_empty() {
            return;
        }
        let stored = |parameter: &usize| branches.iter().any(|branch| branch.stored.contains(parameter));
        let open: Vec<_> = (0..cell.len())
            .filter(|p| cell[*p].0 < cell[*p].1 && (stored(p) || partition.coupled.contains(p)))
            .collect();
        if open.is_empty() {
            return self.add_among(branches, lows);
        }
        let mut values: Vec<_> = lows.iter().map(|&low| vec![low]).collect();
        let count =
            |only_stored: bool| product(open.iter().filter(|p| !only_stored || stored(p)).map(|&p| width(cell[p])));
        if count(true) <= self.detail.0 && count(false) <= self.detail.0.max(Limits::UNSTORED_VALUES) {
            open.iter().for_each(|&p| values[p] = (cell[p].0..=cell[p].1).collect());
            return combinations(&values, |params| self.add_among(branches, params));
        }
        self.moves.sampled = true;
        open.iter().for_each(|&p| values[p] = self.notable(p, cell[p], branches));
        let tried = product(values.iter().map(|list| list.len() as u128)) <= Limits::UNSTORED_VALUES;
        if tried {
            combinations(&values, |params| self.add_among(branches, params));
        }
        if !tried || open.iter().any(|p| partition.coupled.contains(p)) {
            self.add_solved(cell);
        }
    }

    /// The ends of the range, and the boundary values inside it.
    fn notable(&self, parameter: usize, (low, high): (Value, Value), branches: &[&Branch]) -> Vec<Value> {
        let boundary_values = branches
            .iter()
            .filter(|branch| branch.stored.contains(&parameter))
            .flat_map(|e| self.space.boundary_values(e.transition));
        let mut values = vec![low, high];
        // No boundary sees into a collection, so there the values that the parameter can meet serve.
        let (owner, state) = (Owner::Input(self.partition.input), [self.from.state.values.as_slice()]);
        let met = self.space.symmetry.iter().flat_map(|symmetry| symmetry.known(owner, parameter, &state, None));
        for value in boundary_values
            .filter(|boundary| boundary.parameter == parameter)
            .flat_map(|boundary| boundary.edge(&self.scope(&[])))
            .chain(met.map(i128::from).flat_map(|value| [value, value + 1, value - 1]))
        {
            if values.len() < 2 + Limits::BOUNDARY_VALUES_PER_CELL
                && let Ok(value) = Value::try_from(value)
                && low < value
                && value < high
                && !values.contains(&value)
            {
                values.push(value);
            }
        }
        values
    }

    /// Asks the solver for the extreme inputs of each transition and of each trap on it, with rivals shut out.
    fn add_solved(&mut self, cell: &[(Value, Value)]) {
        self.moves.sampled = true;
        for branch in self.branches.clone() {
            let mut query = self.enabled(branch.transition);
            cell.iter().enumerate().fold(&mut query, |query, (index, &(low, high))| query.within(index, low, high));
            for mut query in self.with_each_trap(query, branch.transition, &|slot| slot.variable().is_none()) {
                let rivals =
                    self.branches.iter().map(|rival| rival.transition).filter(|&rival| rival != branch.transition);
                self.moves.count_solver_calls(self.partition.branches.len() + 2);
                self.space.stepper.exclude_rivals(&mut query, rivals);
                let update =
                    self.space.model.transitions[branch.transition].update.iter().filter(|_| !branch.stored.is_empty());
                let extremes = update.flat_map(|&(variable, _)| {
                    [1, -1].map(|sign| Expr::Scale(sign, Box::new(Expr::variable(variable))))
                });
                let mut answers = vec![query.solve(Prefer::Low), query.solve(Prefer::High)];
                answers.extend(extremes.map(|objective| query.minimise_after(&objective, Prefer::Low)));
                if !branch.stored.is_empty() {
                    answers.extend(
                        self.aims(branch.transition).map(|aim| query.minimise_after(&aim.violation(), Prefer::Low)),
                    );
                }
                self.moves.count_solver_calls(answers.len());
                answers.into_iter().filter_map(Answer::found).for_each(|solution| self.add(&solution.input));
            }
        }
    }

    /// The nearest backward constraints at the target of `transition`.
    fn aims(&self, transition: TransitionId) -> impl Iterator<Item = &'a Expr> + use<'a> {
        let target = self.space.model.transitions[transition].target(self.from.state.location);
        let nearest = self.space.analysis.reaches.iter().filter_map(move |reach| reach.layers_at(target).first());
        nearest
            .map(|layer| &layer.constraint)
            .filter(|aim| (2..200).contains(&aim.size()))
            .take(Limits::BOUNDARY_VALUES_PER_CELL)
    }

    fn enabled(&self, transition: TransitionId) -> Query<'a> {
        let mut query = self.space.stepper.enabled(transition, &self.from.state.values);
        query.with_history(&self.from.history);
        query
    }

    /// `query`, and `query` narrowed to each trap on `transition` that reads an `open` slot.
    fn with_each_trap(
        &self,
        query: Query<'a>,
        transition: TransitionId,
        is_open: &dyn Fn(Slot) -> bool,
    ) -> Vec<Query<'a>> {
        let whens = self
            .space
            .goal
            .triggers_on(transition)
            .map(|(_, trigger)| &trigger.when)
            .filter(|when| when.reads_parameters());
        let conditions = whens.map(|when| self.space.model.transitions[transition].with_fixed_outputs(when));
        let mut queries: Vec<_> =
            conditions.filter(|when| when.reads(is_open)).map(|when| query.clone().require(&when).clone()).collect();
        queries.push(query);
        queries.retain(|query| !query.is_hopeless());
        queries
    }

    fn add(&mut self, params: &[Value]) {
        self.add_among(&self.branches.clone(), params);
    }

    fn add_among(&mut self, branches: &[&'a Branch], params: &[Value]) {
        let scope = self.scope(params);
        let enabled = branches.iter().filter(|branch| branch.on_input.iter().all(|clause| clause.holds(&scope)));
        self.moves.work += branches.len();
        if !params.is_empty() {
            self.key.clear();
            for branch in enabled.clone() {
                self.key.push(branch.transition.index() as Value);
                self.key.extend(branch.telling.iter().map(|&parameter| params[parameter]));
            }
            if self.tried.contains(&self.key) {
                return;
            }
            self.tried.insert(self.key.clone());
        }
        let mut outcomes = [Vec::new(), Vec::new()];
        enabled.for_each(|branch| self.add_replies(branch, params, &mut outcomes));
        let ([outcomes, coincidences], source) = (outcomes, self.from.state.location);
        if !coincidences.is_empty() {
            self.push(Move { source, ambiguous: true, outcomes: coincidences });
        }
        if !outcomes.is_empty() {
            self.push(Move { source, ambiguous: self.is_ambiguous(&outcomes), outcomes });
        }
    }

    fn push(&mut self, new: Move) {
        // Equal moves come from neighbouring values, so a short look back finds nearly all of them.
        if !self.moves.list[self.first..]
            .iter()
            .rev()
            .take(self.detail.0.min(Limits::MOVE_VALUES))
            .any(|known| known.is_like(&new))
        {
            self.moves.list.push(new);
        }
    }

    /// To the usual outcomes, and to those in which the SUT repeats a token without need.
    fn add_replies(&mut self, branch: &Branch, params: &[Value], outcomes: &mut [Vec<Successor>; 2]) {
        let (space, from, transition) = (self.space, self.from, branch.transition);
        let parameters = space.model.output_parameters(transition);
        let mut taken =
            Taken { transition, input: params.into(), output: parameters.iter().map(|p| p.ty.bounds().0).collect() };
        self.moves.work += space.work_per_step() + space.goal.triggers_on(transition).len();
        if branch.chosen.is_empty() {
            return outcomes[0].extend(space.take(from, &taken));
        }
        let mut add = |output: &[Value]| {
            taken.output = output.into();
            let usual = space.take(from, &taken);
            let is_renewed = usual
                .as_ref()
                .is_some_and(|usual| branch.chosen.iter().any(|&at| usual.taken.output[at] != output[at]));
            let exact = is_renewed.then(|| space.take_exactly(from, &taken)).flatten();
            for (new, known) in [usual, exact].into_iter().zip(outcomes.iter_mut()) {
                let is_known =
                    |new: &Successor| known.iter().any(|old| old.taken.transition == transition && old.is_like(new));
                let new = new.filter(|new| !is_known(new));
                known.extend(new);
            }
        };
        let owner = space.model.transitions[transition].output.map(Owner::Output);
        let candidates =
            |index| owner.and_then(|owner| self.candidates(owner, index, Some(params))).map(|own| own.all());
        let candidates: Vec<_> =
            (0..parameters.len()).map(|index| branch.chosen.contains(&index).then(|| candidates(index))?).collect();
        let counts = branch
            .chosen
            .iter()
            .map(|&index| candidates[index].as_ref().map_or(parameters[index].ty.count(), |own| own.len() as u128));
        let count = product(counts);
        if count <= self.detail.0.clamp(16, 300) || (branch.chosen.len() == 1 && candidates.iter().any(Option::is_some))
        {
            let values = |(index, (p, candidates)): (usize, (&xrpt_model::Parameter, Option<Vec<Value>>))| {
                candidates.unwrap_or_else(|| {
                    p.ty.values().take(if branch.chosen.contains(&index) { count } else { 1 }).collect()
                })
            };
            self.moves.work += count * space.work_per_step() / 4;
            return combinations(&parameters.iter().zip(candidates).enumerate().map(values).collect::<Vec<_>>(), add);
        }
        (self.moves.sampled, self.moves.sampled_replies) = (true, true);
        let mut query = self.enabled(transition);
        query.with_input(params);
        // A value from the middle comes first, so that plans do not hope for an end of the range without need.
        let middles: Vec<_> = params
            .iter()
            .copied()
            .chain(parameters.iter().map(|p| p.ty.bounds().0.midpoint(p.ty.bounds().1)))
            .collect();
        for query in self.with_each_trap(query, transition, &|slot| matches!(slot, Slot::Output(_))).iter().rev() {
            self.moves.count_solver_calls(3);
            let solutions =
                [Prefer::Near(&middles), Prefer::Low, Prefer::High].map(|prefer| query.solve(prefer).found());
            solutions.iter().flatten().for_each(|solution| add(&solution.output));
        }
    }

    fn is_ambiguous(&self, outcomes: &[Successor]) -> bool {
        let model = self.space.model;
        let output = |transition: TransitionId| model.transitions[transition].output;
        outcomes.len() > 1
            && outcomes.iter().any(|Successor { taken, .. }| {
                let mut twins = self
                    .partition
                    .branches
                    .iter()
                    .map(|e| e.transition)
                    .filter(|&id| id != taken.transition && output(id) == output(taken.transition));
                twins.any(|twin| model.step(&self.from.state, twin, &taken.input, &taken.output).is_ok())
            })
    }
}
