//! The state equation (Murata, 1989; as a heuristic, Bonet, 2013): the fewest steps, in any order and in fractions,
//! whose gains add up to what the trap needs and keep every variable in its range. Admissible.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Flag, Slot, TransitionId, TrapId, Value};
use xrpt_solver::{Potential, Program, Simplex};

use crate::space::Position;
use crate::task::{Atom, Operator, Task, sum};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Row {
    /// The value of a form, which must end at or above some value.
    Form(usize),
    /// An atom that does not hold needs a step that achieves it.
    Achieved(Atom),
    /// The trap must be covered on the way.
    Before(TrapId),
    /// The trap must be covered on the way, or by steps of its own.
    Also(TrapId),
}

pub(crate) struct Equation<'a> {
    task: &'a Task<'a>,
    /// Each with the least value that any state has.
    rows: IndexMap<Row, i128, FxBuildHasher>,
    program: Program,
    /// Per column.
    transitions: Vec<Vec<TransitionId>>,
}

impl<'a> Equation<'a> {
    /// For needs about `forms`. `None` if the rows are too many.
    pub(crate) fn new(task: &'a Task<'a>, forms: impl Iterator<Item = usize>) -> Option<Self> {
        Self::with_rows(task, forms.map(Row::Form).collect())
    }

    fn with_rows(task: &'a Task<'a>, mut wanted: BTreeSet<Row>) -> Option<Self> {
        let (start, plain) =
            (task.values(&task.space.start()), || task.operators.iter().filter(|o| o.covers.is_none()));
        let floors: Vec<_> = task.forms.iter().map(|form| task.floor(form)).collect();
        let gains = || plain().flat_map(|operator| &operator.gains);
        let can_run_out = gains().filter(|gain| {
            let room = task.value(gain.form, &start) - floors[gain.form];
            task.forms[gain.form].len() == 1 && (gain.most < 0 || gain.amount.is_some()) && room <= Limits::FAR_LIMIT
        });
        wanted.extend(can_run_out.map(|gain| Row::Form(gain.form)));
        for gain in gains().filter(|gain| gain.most > (i32::MAX / 4).into()) {
            wanted.remove(&Row::Form(gain.form));
        }
        wanted.retain(|row| !matches!(row, Row::Form(form) if task.is_flag(*form)));
        (wanted.len() <= Limits::EQUATION_ROWS).then_some(())?;
        let floor = |row| if let Row::Form(form) = row { floors[form] } else { 0 };
        let rows: IndexMap<_, _, _> = wanted.into_iter().map(|row| (row, floor(row))).collect();

        let mut atoms = FxHashMap::<_, Vec<_>>::default();
        for (index, row) in rows.keys().enumerate() {
            if let Row::Achieved(atom) = *row {
                atoms.entry(atom.form).or_default().push((index, atom));
            }
        }
        let mut columns = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
        let once = |transition, kinds: &[fn(TrapId) -> Row]| {
            let traps =
                task.space.goal.triggers_on(transition).flat_map(|(trap, _)| kinds.iter().map(move |kind| kind(trap)));
            BTreeSet::from_iter(traps.filter_map(|row| Some((rows.get_index_of(&row)?, 1))))
        };
        for operator in plain() {
            let mut counted = once(operator.transition, &[Row::Before, Row::Also]);
            for gain in &operator.gains {
                let achieved = atoms.get(&gain.form).into_iter().flatten().filter(|(_, atom)| gain.may_achieve(*atom));
                counted.extend(achieved.map(|&(row, _)| (row, 1)));
            }
            for mut column in extremes(task, operator, |form| rows.get_index_of(&Row::Form(form))) {
                column.extend(&counted);
                columns.entry(column).or_default().push(operator.transition);
            }
        }
        for transition in task.space.model.transition_ids() {
            columns.entry(Vec::from_iter(once(transition, &[Row::Also]))).or_default();
        }
        let (columns, transitions) =
            columns.into_iter().filter(|(column, _)| column.iter().any(|entry| entry.1 > 0)).unzip();
        Some(Self { task, program: Program::new(rows.len(), columns), rows, transitions })
    }

    pub(crate) fn simplex(&self, budget: &mut usize) -> Simplex {
        *budget = budget.saturating_sub(self.rows.len().pow(2) / 64);
        Simplex::new(&self.program)
    }

    /// Per row, the least value of a state that meets `needs`.
    pub(crate) fn targets(&self, needs: &[Atom]) -> Vec<i128> {
        let is_always_needed = |row: &Row| matches!(row, Row::Before(_) | Row::Also(_));
        let mut targets: Vec<_> =
            self.rows.iter().map(|(row, &floor)| floor + i128::from(is_always_needed(row))).collect();
        for &atom in needs {
            for (row, least) in [(Row::Form(atom.form), atom.least), (Row::Achieved(atom), 1)] {
                if let Some(index) = self.rows.get_index_of(&row) {
                    targets[index] = targets[index].max(least);
                }
            }
        }
        targets
    }

    fn value(&self, row: usize, position: &Position, values: &[Value]) -> i128 {
        match self.rows.get_index(row) {
            Some((&Row::Form(form), _)) => self.task.value(form, values),
            Some((&Row::Achieved(atom), _)) => (self.task.value(atom.form, values) >= atom.least).into(),
            Some((&(Row::Before(trap) | Row::Also(trap)), _)) => position.history.holds(Flag::Covered(trap)).into(),
            None => 0,
        }
    }

    /// Of the rows.
    pub(crate) fn values(&self, position: &Position) -> Vec<i128> {
        let values = self.task.values(position);
        (0..self.rows.len()).map(|row| self.value(row, position, &values)).collect()
    }

    pub(crate) fn solve(
        &self,
        simplex: &mut Simplex,
        targets: &[i128],
        values: &[i128],
        budget: &mut usize,
    ) -> Potential {
        let deficits: Vec<_> = targets.iter().zip(values).map(|(target, value)| target - value).collect();
        *budget = budget.saturating_sub(deficits.len() / 4);
        simplex.solve(&self.program, &deficits, budget)
    }

    /// That `potential`, which no step raises, is at most what it is with the rows at `values`.
    pub(crate) fn invariant(&self, potential: &Potential, values: &[i128]) -> Option<Expr> {
        let (mut terms, mut most) = (BTreeMap::<_, i128>::new(), 0i128);
        for &(row, weight) in &potential.weights {
            let (&Row::Form(form), _) = self.rows.get_index(row)? else { return None };
            for (term, factor) in &self.task.forms[form] {
                let total = terms.entry(term.clone()).or_default();
                *total = total.checked_add(weight.checked_mul(*factor)?)?;
            }
            most = most.checked_add(weight.checked_mul(values[row])?)?;
        }
        let form: Vec<_> = terms.into_iter().filter(|(_, factor)| *factor != 0).collect();
        Some(Expr::compare(Cmp::Le, sum(&form), Expr::Int(most)))
    }
}

/// The gains of `operator`, with some parameters at each end of their ranges. No step gains more than a blend of these.
fn extremes(task: &Task, operator: &Operator, row_of: impl Fn(usize) -> Option<usize>) -> Vec<Vec<(usize, i32)>> {
    let gains: Vec<_> = operator.gains.iter().filter_map(|gain| Some((row_of(gain.form)?, gain))).collect();
    let terms = gains.iter().flat_map(|(_, gain)| &gain.amount).flat_map(|amount| &amount.terms).map(|(term, _)| term);
    let parameters =
        BTreeSet::from_iter(terms.filter(|term| matches!(term, Expr::Slot(Slot::Input(_) | Slot::Output(_)))));
    let parameters: Vec<_> = parameters.into_iter().take(Limits::EQUATION_PARAMETERS).collect();
    let column = |corner: usize| {
        let entry = |&(row, gain): &(usize, &crate::task::Gain)| {
            let shortfall = |(term, factor): &(Expr, i128)| {
                let is_high = corner >> parameters.iter().position(|parameter| *parameter == term)? & 1 == 1;
                let (low, high) = task.range(term, operator);
                (is_high != (*factor > 0)).then_some(factor.abs() * (high - low))
            };
            let shortfalls = gain.amount.iter().flat_map(|amount| &amount.terms).filter_map(shortfall);
            (row, i32::try_from(gain.most - shortfalls.sum::<i128>()).unwrap_or(i32::MIN))
        };
        gains.iter().map(entry).filter(|entry| entry.1 != 0).collect()
    };
    (0..1 << parameters.len()).map(column).collect()
}

pub(crate) struct StateEquation<'a> {
    equation: Equation<'a>,
    /// One for each way to cover the trap.
    endings: Vec<Ending>,
    preferred: Vec<TransitionId>,
}

struct Ending {
    targets: Vec<i128>,
    simplex: Simplex,
    potential: Potential,
}

impl<'a> StateEquation<'a> {
    /// The steps to the trap and, before or after it, to the `others`, whose coverage the history must record.
    pub(crate) fn new(task: &'a Task<'a>, others: &[TrapId], budget: &mut usize) -> Option<Self> {
        let (goal, mut needs) =
            (task.space.goal, Vec::from_iter(task.last_steps().map(|operator| operator.needs.clone())));
        needs.sort();
        needs.dedup();
        if needs.len() > Limits::EQUATION_ENDINGS {
            let shared = needs[0].iter().filter(|need| needs.iter().all(|others| others.contains(need)));
            needs = vec![shared.copied().collect()];
        }
        let &[trap] = &task.targets[..] else { return None };
        let mut rows: BTreeSet<_> = needs.iter().flatten().map(|need| Row::Form(need.form)).collect();
        // Where steps gain more than 1, a fraction of one would do for an atom.
        let gains = task.operators.iter().flat_map(|operator| &operator.gains);
        let coarse: BTreeSet<_> = gains.filter(|gain| gain.most > 1).map(|gain| gain.form).collect();
        rows.extend(needs.iter().flatten().filter(|need| coarse.contains(&need.form)).copied().map(Row::Achieved));
        let lasting = |trap: TrapId| goal.needed_flags(trap).filter(|flag| matches!(flag, Flag::Covered(_)));
        let earlier = xrpt_model::closure([trap], |trap| goal.needed_flags(trap).filter_map(Flag::trap));
        rows.extend(earlier.into_iter().flat_map(lasting).filter_map(Flag::trap).map(Row::Before));
        // The last step is not in the equation, so what it may cover is not either.
        let last = goal.traps()[trap].triggers.iter().flat_map(|trigger| goal.triggers_on(trigger.transition));
        let by_last_step: BTreeSet<_> = last.map(|(trap, _)| trap).collect();
        rows.extend(others.iter().filter(|trap| !by_last_step.contains(trap)).copied().map(Row::Also));

        let equation = Equation::with_rows(task, rows)?;
        let ending = |needs: &Vec<Atom>| Ending {
            targets: equation.targets(needs),
            simplex: equation.simplex(budget),
            potential: Potential::default(),
        };
        Some(Self { endings: needs.iter().map(ending).collect(), equation, preferred: Vec::new() })
    }

    /// `None` at a dead end.
    pub(crate) fn steps(&mut self, position: &Position, budget: &mut usize) -> Option<u64> {
        let (values, mut best) = (self.equation.values(position), None);
        for (index, Ending { targets, simplex, potential }) in self.endings.iter_mut().enumerate() {
            *potential = self.equation.solve(simplex, targets, &values, budget);
            let steps = potential.steps(|row| targets[row] - values[row]);
            best = best.into_iter().chain(steps.map(|steps| (steps, index))).min();
        }
        let (steps, ending) = best?;
        self.preferred.clear();
        self.preferred
            .extend(self.endings[ending].simplex.taken().flat_map(|column| &self.equation.transitions[column]));
        self.preferred.sort_unstable();
        Some(steps.saturating_add(1))
    }

    /// A weaker bound that needs no solving. It is good close to the position that was last solved.
    pub(crate) fn steps_nearby(&self, position: &Position, budget: &mut usize) -> Option<u64> {
        let values = self.equation.task.values(position);
        let bounds = self.endings.iter().filter_map(|Ending { targets, potential, .. }| {
            *budget = budget.saturating_sub(potential.weights.len() / 4);
            potential.steps(|row| targets[row] - self.equation.value(row, position, &values))
        });
        Some(bounds.min()?.saturating_add(1))
    }

    /// Whether the last solution takes `transition`.
    pub(crate) fn prefers(&self, transition: TransitionId) -> bool {
        self.preferred.binary_search(&transition).is_ok()
    }
}
