//! Symbolic abstraction (Reps et al., 2004) over intervals, octagons and grids, with widening by thresholds. Sound.
//!
//! The candidate starts as the bounds and the grid of some reachable states. While Z3 finds a step that
//! leaves it, the state reached is added and the broken bounds are widened. What remains is inductive.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, LocationId, Model, Scope, Slot, State, Trap, Type, Value};
use xrpt_plan::Graph;
use xrpt_solver::Stepper;

use super::certify::{Checker, Invariant};
use super::grid::Grid;
use crate::smt::{self, Verdict};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    /// Bounds on single variables, and the grid.
    Simple,
    /// Also bounds on sums, differences and the model's comparisons, apart for each value of the booleans and enumerations.
    Relational,
    /// Also apart for each phase, which is a truth value of each of the model's own comparisons.
    Phased,
}

impl Precision {
    /// A guess at the work of inference.
    pub(crate) fn work(self, model: &Model) -> usize {
        let size = model.transitions.len().saturating_mul((model.variables.len() + 4).pow(2));
        size.saturating_mul(Limits::WORK_PER_INVARIANT_TERM << (2 * self as usize))
    }
}

/// Says that the result is no longer wanted.
type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

struct Vocabulary {
    /// What gets bounds, each with the range that its types give it anyway.
    forms: Vec<(Expr, (i128, i128))>,
    thresholds: BTreeSet<i128>,
    /// The variables whose values split a location into cases.
    modes: Vec<usize>,
    /// So do the truth values of these.
    phases: Vec<Expr>,
    integers: Vec<usize>,
}

struct Case {
    /// Per form: each end, with how often it has been widened.
    bounds: Vec<[(i128, u8); 2]>,
    grid: Grid,
    /// Per variable that is not an integer, the values met.
    members: BTreeMap<usize, BTreeSet<Value>>,
    samples: usize,
}

struct Abstraction<'a> {
    model: &'a Model,
    vocabulary: Vocabulary,
    cases: Vec<BTreeMap<Vec<Value>, Case>>,
}

impl Vocabulary {
    fn new(model: &Model, traps: &[Trap], precision: Precision) -> Self {
        let is_integer = |&variable: &usize| matches!(model.variables[variable].ty, Type::Int { .. });
        let (integers, others): (Vec<_>, Vec<_>) = (0..model.variables.len()).partition(is_integer);
        let mut forms: indexmap::IndexSet<_> = integers.iter().copied().map(Expr::variable).collect();
        let (relational, mut thresholds) = (precision != Precision::Simple, BTreeSet::from([0]));
        let relates_integers = |comparison: &Expr| {
            let foreign = |e: &Expr| is_condition(e) || matches!(e, Expr::Flag(_));
            let slots = comparison.slots();
            slots.len() > 1
                && slots.iter().all(|slot| matches!(slot, Slot::Variable(variable) if is_integer(variable)))
                && !comparison.children().any(|side| side.contains(&foreign))
        };
        let of_transitions =
            model.transitions.iter().flat_map(|t| t.update.iter().map(|(_, value)| value).chain([&t.guard]));
        for expr in of_transitions.chain(traps.iter().flat_map(|trap| &trap.triggers).map(|trigger| &trigger.when)) {
            expr.visit(&mut |e| match e {
                Expr::Int(n) => thresholds.extend([n - 1, *n, n + 1]),
                Expr::Compare(_, a, b) if relational && relates_integers(e) => {
                    forms.insert(if matches!(**b, Expr::Int(_)) {
                        (**a).clone()
                    } else {
                        (**a).clone().minus((**b).clone())
                    });
                }
                _ => {}
            });
        }
        if relational && integers.len() <= Limits::OCTAGON_VARIABLES {
            for (at, &x) in integers.iter().enumerate() {
                for [x, y] in integers[at + 1..].iter().map(|&y| [x, y].map(Expr::variable)) {
                    forms.extend([x.clone().minus(y.clone()), Expr::Sum(vec![x, y])]);
                }
            }
        }
        // The last variables come first, since a trap's flags are among them.
        let mut count = 1;
        let fits = |&variable: &usize| {
            count = model.variables[variable].ty.count().saturating_mul(count);
            relational && count <= Limits::INVARIANT_CASES
        };
        let types = model.slot_types(None);
        let forms = forms
            .into_iter()
            .filter(|form| types.magnitude(form).is_some())
            .map(|form| (types.range(&form), form))
            .map(|(r, f)| (f, r));
        Self {
            forms: forms.collect(),
            thresholds,
            modes: others.into_iter().rev().take_while(fits).collect(),
            phases: if precision == Precision::Phased { phases(model) } else { Vec::new() },
            integers,
        }
    }
}

/// The comparisons on the state that choose between updates, and then those in the guards of transitions that update.
fn phases(model: &Model) -> Vec<Expr> {
    let (mut tests, updating) = (Vec::new(), || model.transitions.iter().filter(|own| !own.update.is_empty()));
    for (_, value) in updating().flat_map(|own| &own.update) {
        value.visit(&mut |part| match part {
            Expr::If(test, ..) => tests.push((**test).clone()),
            Expr::Min(a, b) | Expr::Max(a, b) => tests.push(Expr::Compare(Cmp::Le, a.clone(), b.clone())),
            Expr::Abs(a) => tests.push(Expr::Compare(Cmp::Le, a.clone(), Expr::Int(0).into())),
            _ => {}
        });
    }
    let (mut phases, types) = (indexmap::IndexSet::new(), model.slot_types(None));
    for test in tests.iter().chain(updating().map(|own| &own.guard)) {
        test.visit(&mut |part| {
            let Expr::Compare(cmp, a, b) = part else { return };
            let cmps: &[Cmp] = match cmp {
                _ if part.reads_parameters() || !types.is_number(a) => &[],
                Cmp::Eq | Cmp::Ne if matches!(**a, Expr::Mod(..)) => &[Cmp::Eq],
                Cmp::Eq | Cmp::Ne => &[Cmp::Lt, Cmp::Le],
                Cmp::Lt | Cmp::Ge => &[Cmp::Lt],
                Cmp::Le | Cmp::Gt => &[Cmp::Le],
            };
            phases.extend(cmps.iter().map(|&cmp| Expr::Compare(cmp, a.clone(), b.clone())));
        });
    }
    phases.into_iter().take(Limits::INVARIANT_PHASES).collect()
}

fn is_condition(expr: &Expr) -> bool {
    matches!(expr, Expr::Compare(..) | Expr::Not(_) | Expr::And(_) | Expr::Or(_))
}

impl Abstraction<'_> {
    fn include(&mut self, state: &State, widen: bool) {
        let Vocabulary { forms, thresholds, modes, phases, integers } = &self.vocabulary;
        let scope = Scope::new(&state.values, &[], &[]);
        // The grid sees only integers, so that it reads in the model's syntax.
        let point: Vec<_> =
            state.values.iter().enumerate().map(|(v, &value)| if integers.contains(&v) { value } else { 0 }).collect();
        let case = self.cases[state.location]
            .entry(
                phases
                    .iter()
                    .map(|test| test.holds(&scope).into())
                    .chain(modes.iter().map(|&mode| state.values[mode]))
                    .collect(),
            )
            .or_insert_with(|| Case {
                bounds: forms.iter().map(|(form, _)| [(form.value(&scope), 0); 2]).collect(),
                grid: Grid::new(&point),
                members: BTreeMap::new(),
                samples: 0,
            });
        case.samples += 1;
        if widen || case.samples < Limits::GRID_SAMPLES || case.samples.is_multiple_of(Limits::GRID_SAMPLES + 1) {
            case.grid.include(&point);
        }
        for variable in (0..point.len()).filter(|variable| !integers.contains(variable)) {
            case.members.entry(variable).or_default().insert(state.values[variable]);
        }
        for ((form, natural), [low, high]) in forms.iter().zip(&mut case.bounds) {
            let value = form.value(&scope);
            let moved = |times: u8, next: Option<&i128>, limit| match widen {
                true => (next.copied().filter(|_| times < Limits::WIDENINGS).unwrap_or(limit), times + 1),
                false => (value, times),
            };
            if value < low.0 {
                *low = moved(low.1, thresholds.range(..=value).next_back(), natural.0);
            } else if value > high.0 {
                *high = moved(high.1, thresholds.range(value..).next(), natural.1);
            }
        }
    }

    fn condition(&self, location: LocationId) -> Expr {
        let Vocabulary { forms, phases, integers, .. } = &self.vocabulary;
        Expr::any(self.cases[location].iter().map(|(key, case)| {
            let phase = phases
                .iter()
                .zip(key)
                .map(|(test, &truth)| if truth == 1 { test.clone() } else { test.clone().negated() });
            let members = case.members.iter().map(|(&variable, met)| match &self.model.variables[variable].ty {
                ty if ty.count() == met.len() as u128 => Expr::TRUE,
                Type::Bool if met.contains(&1) => Expr::variable(variable),
                Type::Bool => Expr::variable(variable).negated(),
                _ => Type::Enum(met.iter().copied().collect()).holding(&Expr::variable(variable)),
            });
            let bounds = forms.iter().zip(&case.bounds).flat_map(|((form, natural), [low, high])| {
                let fixed = low.0 == high.0;
                let ends = [
                    (Cmp::Eq, low.0, fixed),
                    (Cmp::Ge, low.0, !fixed && low.0 > natural.0),
                    (Cmp::Le, high.0, !fixed && high.0 < natural.1),
                ];
                ends.into_iter()
                    .filter(|end| end.2)
                    .map(|(cmp, bound, _)| Expr::compare(cmp, form.clone(), Expr::Int(bound)))
            });
            let on_integers =
                |condition: &Expr| !condition.reads(|slot| matches!(slot, Slot::Variable(v) if !integers.contains(&v)));
            // An explanation drops later clauses first, so the plainest come first.
            Expr::all(phase.chain(members).chain(case.grid.conditions().into_iter().filter(on_integers)).chain(bounds))
        }))
    }
}

/// [`infer`], from the states of `graph`.
pub(crate) fn from_graph(
    stepper: &Stepper,
    traps: &[Trap],
    graph: &Graph,
    precision: Precision,
    stop: Stop,
) -> Invariant {
    infer(stepper, traps, &Vec::from_iter(graph.positions().map(|position| &position.state)), precision, stop)
}

/// An invariant that Z3 has found inductive. If all else fails, it is `true` everywhere.
pub(super) fn infer(
    stepper: &Stepper,
    traps: &[Trap],
    samples: &[&State],
    precision: Precision,
    stop: Stop,
) -> Invariant {
    let model = stepper.model;
    if model.variables.len() > Limits::INVARIANT_VARIABLES {
        return vec![Expr::TRUE; model.locations.len()];
    }
    let cases = model.locations.iter().map(|_| BTreeMap::new()).collect();
    let mut abstraction = Abstraction { model, vocabulary: Vocabulary::new(model, traps, precision), cases };
    let spread = samples.iter().step_by(samples.len().div_ceil(Limits::INVARIANT_SAMPLES).max(1)).copied();
    [&model.initial_state()].into_iter().chain(spread).for_each(|state| abstraction.include(state, false));
    let is_too_fine = move |abstraction: &Abstraction| {
        precision == Precision::Phased
            && abstraction.cases.iter().map(BTreeMap::len).sum::<usize>() > Limits::PHASED_CASES
    };
    let found = smt::session(move || {
        let checker = Checker::new(stepper, &[]);
        let mut invariant: Invariant = model.location_ids().map(|location| abstraction.condition(location)).collect();
        let (mut pending, mut work): (BTreeSet<_>, _) =
            (model.location_ids().collect(), Limits::INVARIANT_WORK + Limits::WORK_PER_CHECK * model.transitions.len());
        while let Some(source) = pending.pop_first() {
            for &id in model.leaving(source) {
                let target = model.transitions[id].target(source);
                loop {
                    let size = invariant[source].size() + invariant[target].size();
                    work = work
                        .checked_sub(Limits::WORK_PER_CHECK + size)
                        .filter(|_| !stop() && !is_too_fine(&abstraction))?;
                    let reached = match checker.escape(&invariant[source], id, &invariant[target]) {
                        Verdict::Refuted => break,
                        Verdict::Satisfied(solution) => {
                            checker.encoder.step(&solution, model, source, id).map(|(.., after)| after)
                        }
                        Verdict::Unknown => None,
                    };
                    reached.iter().for_each(|state| abstraction.include(state, true));
                    invariant[target] = if reached.is_some() { abstraction.condition(target) } else { Expr::TRUE };
                    pending.insert(target);
                }
            }
        }
        checker.is_inductive(&invariant).then_some(invariant)
    });
    found.unwrap_or_else(|| vec![Expr::TRUE; model.locations.len()])
}
