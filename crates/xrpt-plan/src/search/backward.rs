//! Backward breadth-first search over conjunctions of atoms (Abdulla et al., 1996), pruned by the state equation
//! (Geffroy, Leroux and Sutre, 2016). It may take in too many states, so a path is only a proposal and the depth a
//! lower bound. If it ends without the start, what it has not met is an inductive invariant.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_artifact::{Step, Taken};
use xrpt_limits::{Limits, Statistics};
use xrpt_model::{Cmp, Expr, LocationId, Scope, Value};
use xrpt_solver::{Potential, Prefer, Simplex};

use super::Searched;
use crate::heuristic::Equation;
use crate::space::Usable;
use crate::task::{Atom, Form, Operator, Task, sum};

/// States from which `operator` may lead into the cube `next`, or cover the trap.
struct Cube {
    /// Sorted by form, each form once.
    atoms: Vec<Atom>,
    operator: usize,
    next: Option<usize>,
    length: u64,
    is_subsumed: bool,
}

/// A form, a factor and a shift: see [`Task::regressed`].
type Regression = (usize, i128, i128);

struct Search<'a> {
    task: &'a Task<'a>,
    /// The task's, and those that come of them. Each has its floor and its value at the start.
    forms: IndexSet<Form, FxBuildHasher>,
    floors: Vec<(i128, i128)>,
    start: Vec<Value>,
    /// Per form and operator, where the form is not just shifted.
    regressions: FxHashMap<(usize, usize), Option<Regression>>,
    equation: Option<(Equation<'a>, Simplex, Vec<i128>)>,
    invariants: Vec<Potential>,
    cubes: Vec<Cube>,
    /// Per location, its cubes, each with a bit set for each of its forms.
    signatures: Vec<Vec<(u128, usize)>>,
    budget: usize,
}

impl Task<'_> {
    /// What the search learns and, if it ends, a candidate invariant per location that rules the trap out.
    pub(crate) fn search_backward(
        &self,
        usable: Usable,
        mut budget: usize,
        stop: &dyn Fn() -> bool,
    ) -> (Searched, Option<Vec<Expr>>) {
        let needed = self.operators.iter().flat_map(|operator| &operator.needs).map(|need| need.form);
        let equation = Equation::new(self, needed).map(|equation| {
            let (simplex, values) = (equation.simplex(&mut budget), equation.values(&self.space.start()));
            (equation, simplex, values)
        });
        let mut search = Search {
            task: self,
            forms: IndexSet::default(),
            floors: Vec::new(),
            start: self.values(&self.space.start()),
            regressions: FxHashMap::default(),
            equation,
            invariants: Vec::new(),
            cubes: Vec::new(),
            signatures: vec![Vec::new(); self.space.model.locations.len()],
            budget,
        };
        for form in &self.forms {
            search.number(form.clone());
        }
        search.run(usable, stop)
    }
}

impl<'a> Search<'a> {
    fn run(&mut self, usable: Usable, stop: &dyn Fn() -> bool) -> (Searched, Option<Vec<Expr>>) {
        let task = self.task;
        let mut raisers = vec![Vec::new(); task.forms.len()];
        let mut arriving = vec![Vec::new(); self.signatures.len()];
        for (index, operator) in task.operators.iter().enumerate() {
            if operator.covers.is_none() {
                operator.gains.iter().filter(|gain| gain.most > 0).for_each(|gain| raisers[gain.form].push(index));
                arriving[operator.target].push(index);
            } else if task.is_met_by(operator.covers.as_slice()) && self.add(Vec::new(), index, None) {
                return (self.proposal(usable), None);
            }
        }
        for next in 0.. {
            let Some(cube) = self.cubes.get(next) else { break };
            if self.budget == 0 || stop() {
                return (Searched { at_least: cube.length + 1, ..Searched::default() }, None);
            }
            if cube.is_subsumed {
                continue;
            }
            Statistics::count(|work| work.states_expanded += 1);
            let location = self.operator(next).source;
            let forms = cube.atoms.iter().map(|atom| atom.form).chain([2 * task.at(location)]);
            let mut operators: Vec<_> =
                forms.flat_map(|form| raisers.get(form).unwrap_or(&arriving[location])).copied().collect();
            operators.sort_unstable();
            operators.dedup();
            for operator in operators.into_iter().filter(|&operator| task.operators[operator].target == location) {
                if let Some(atoms) = self.preimage(next, operator)
                    && self.add(atoms, operator, Some(next))
                {
                    return (self.proposal(usable), None);
                }
            }
        }
        (Searched { is_finished: true, ..Searched::default() }, self.invariant())
    }

    fn operator(&self, cube: usize) -> &'a Operator {
        &self.task.operators[self.cubes[cube].operator]
    }

    fn number(&mut self, form: Form) -> usize {
        let (index, is_new) = self.forms.insert_full(form);
        if is_new {
            let form = &self.forms[index];
            self.floors.push((self.task.floor(form), sum(form).value(&Scope::new(&self.start, &[], &[]))));
        }
        index
    }

    /// What must hold before `operator` for the atoms of `cube` to hold after it. `None` if they cannot.
    fn preimage(&mut self, cube: usize, index: usize) -> Option<Vec<Atom>> {
        let (operator, mut atoms) = (&self.task.operators[index], Vec::new());
        self.budget = self.budget.saturating_sub(4 + self.cubes[cube].atoms.len() / 2);
        for Atom { form, least } in self.cubes[cube].atoms.clone() {
            match operator.gains.binary_search_by_key(&form, |gain| gain.form).map(|place| &operator.gains[place]) {
                Ok(gain) if gain.top < least => return None,
                Ok(gain) if gain.amount.is_none() => atoms.push(Atom { form, least: least - gain.most }),
                Err(_) if form < self.task.forms.len() => atoms.push(Atom { form, least }),
                _ => {
                    let regression = self.regression(form, index).filter(|_| least.abs() < 1 << 100);
                    atoms.extend(
                        regression
                            .map(|(form, factor, shift)| Atom { form, least: -(shift - least).div_euclid(factor) }),
                    );
                }
            }
        }
        Some(atoms)
    }

    fn regression(&mut self, form: usize, operator: usize) -> Option<Regression> {
        if let Some(&known) = self.regressions.get(&(form, operator)) {
            return known;
        }
        self.budget = self.budget.saturating_sub(40 + 4 * sum(&self.forms[form]).size());
        let regressed = self.task.regressed(&self.forms[form], &self.task.operators[operator]);
        let regressed =
            regressed.filter(|(form, ..)| form.iter().all(|(term, _)| term.size() <= Limits::BACKWARD_TERM_SIZE));
        let regression = regressed.map(|(form, factor, shift)| (self.number(form), factor, shift));
        self.regressions.insert((form, operator), regression);
        regression
    }

    /// Keeps the cube unless it adds nothing, and says whether the start is in it.
    fn add(&mut self, mut atoms: Vec<Atom>, operator: usize, next: Option<usize>) -> bool {
        let (task, location) = (self.task, self.task.operators[operator].source);
        let here = Atom { form: 2 * task.at(location), least: 1 };
        atoms.extend(task.operators[operator].needs.iter().filter(|need| **need != here && !task.is_flag(need.form)));
        atoms.retain(|atom| atom.least > self.floors[atom.form].0);
        atoms.sort_unstable_by_key(|atom| (atom.form, -atom.least));
        atoms.dedup_by_key(|atom| atom.form);
        let is_impossible = |atom: &Atom| {
            self.forms[atom.form].is_empty()
                || task
                    .never
                    .binary_search_by_key(&atom.form, |never| never.form)
                    .is_ok_and(|at| task.never[at].least <= atom.least)
        };
        let is_contradiction =
            |[a, b]: &[Atom; 2]| a.form ^ 1 == b.form && b.form < 2 * self.start.len() && a.least + b.least > 0;
        if atoms.iter().any(is_impossible) || atoms.array_windows().any(is_contradiction) {
            return false;
        }
        let signature = atoms.iter().fold(0, |signature, atom| signature | 1u128 << (atom.form % 127));
        let known = &self.signatures[location];
        self.budget = self.budget.saturating_sub(4 + atoms.len() + known.len() / 32);
        if known.iter().any(|&(other, cube)| other & !signature == 0 && includes(&self.cubes[cube].atoms, &atoms))
            || self.is_ruled_out(&[&atoms[..], &[here]].concat())
        {
            return false;
        }
        let length = next.map_or(1, |next| self.cubes[next].length + 1);
        self.signatures[location].retain(|&(other, cube)| {
            let cube = &mut self.cubes[cube];
            let is_inside = signature & !other == 0 && includes(&atoms, &cube.atoms);
            // One that is a step nearer to the trap is still expanded, or the depth would be no lower bound.
            cube.is_subsumed = is_inside && cube.length == length;
            !is_inside
        });
        let has_start =
            location == task.space.model.initial && atoms.iter().all(|atom| self.floors[atom.form].1 >= atom.least);
        self.signatures[location].push((signature, self.cubes.len()));
        self.cubes.push(Cube { atoms, operator, next, length, is_subsumed: false });
        has_start
    }

    fn is_ruled_out(&mut self, atoms: &[Atom]) -> bool {
        let Some((equation, simplex, values)) = &mut self.equation else { return false };
        let targets = equation.targets(atoms);
        let excludes = |invariant: &Potential| invariant.steps(|row| targets[row] - values[row]).is_none();
        self.budget = self.budget.saturating_sub(targets.len() / 16 + 2 * self.invariants.len());
        if self.invariants.iter().any(excludes) {
            return true;
        }
        let potential = equation.solve(simplex, &targets, values, &mut self.budget);
        let is_new = excludes(&potential);
        self.invariants.extend(is_new.then_some(potential));
        is_new
    }

    /// The steps from the latest cube, which has the start, if they really cover the trap.
    fn proposal(&self, usable: Usable) -> Searched {
        let (space, first) = (self.task.space, self.cubes.len() - 1);
        let (mut position, mut path, mut is_met) = (space.start(), Vec::new(), false);
        for cube in std::iter::successors(Some(first), |&cube| self.cubes[cube].next) {
            let operator = self.operator(cube);
            let Some(solution) = operator.query(space, &position).solve(Prefer::Low).found() else { break };
            let taken = Taken { transition: operator.transition, input: solution.input, output: solution.output };
            let Some(outcome) = space.take(&position, &taken) else { break };
            (is_met, position) = (self.task.is_met_by(&outcome.hits), outcome.after);
            path.push(Step::Take(outcome.taken));
        }
        let works = is_met && space.allows(&space.start(), &path, usable);
        Searched { path: works.then_some(path), at_least: self.cubes[first].length, is_finished: true }
    }

    fn invariant(&self) -> Option<Vec<Expr>> {
        let task = self.task;
        let below = |atom: &Atom| Expr::compare(Cmp::Lt, sum(&self.forms[atom.form]), Expr::Int(atom.least));
        let linear = self.invariants.iter().map(|invariant| {
            let (equation, _, values) = self.equation.as_ref()?;
            equation.invariant(invariant, values)
        });
        let never = task.never.iter().filter(|atom| !task.is_flag(atom.form)).map(below);
        let everywhere = Expr::all(linear.collect::<Option<Vec<_>>>()?.into_iter().chain(never));
        let at = |(location, cubes): (LocationId, &Vec<(u128, usize)>)| {
            let outside = cubes.iter().map(|&(_, cube)| Expr::any(self.cubes[cube].atoms.iter().map(below)));
            task.at_location(&Expr::all([everywhere.clone()].into_iter().chain(outside)), location)
        };
        task.is_valid(&everywhere).then(|| LocationId::enumerate(&self.signatures).map(at).collect())
    }
}

/// Whether the cube `wide` has every state of `narrow`.
fn includes(wide: &[Atom], narrow: &[Atom]) -> bool {
    let mut narrow = narrow.iter();
    wide.iter().all(|atom| {
        narrow.find(|own| own.form >= atom.form).is_some_and(|own| own.form == atom.form && own.least >= atom.least)
    })
}
