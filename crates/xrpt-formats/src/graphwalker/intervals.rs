//! Sound bounds for the variables, by interval analysis over the locations.

use std::collections::{HashMap, HashSet, VecDeque};

use xrpt_model::{Cmp, Expr, Slot};

use super::machine::{Location, Machine, Step};
use super::script::{LARGEST_EXACT, List, literal};

/// How often a value may grow before it jumps from constant to constant, and before it jumps to infinity.
const EXACT_ROUNDS: usize = 16;
const ALL_ROUNDS: usize = 48;
/// With more pairs of location and variable than this, all locations share one set of intervals.
const MOST_INTERVALS: usize = 2_000_000;

/// Integers as JavaScript has them: exact up to 2^53, and here infinite from there on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Interval {
    pub(super) const ANY: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    fn new(low: f64, high: f64) -> Self {
        let exact = LARGEST_EXACT as f64;
        Self {
            low: if low < -exact { f64::NEG_INFINITY } else { low.min(exact) },
            high: if high > exact { f64::INFINITY } else { high.max(-exact) },
        }
    }

    pub(super) fn point(value: i128) -> Self {
        Self::new(value as f64, value as f64)
    }

    pub(super) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub(super) fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }
}

type Intervals = Vec<Interval>;

/// For an array, the range of its items.
pub(super) fn range(expr: &Expr, state: &[Interval]) -> Interval {
    let of = |expr: &Expr| range(expr, state);
    let pairwise = |a: Interval, b: Interval, f: fn(f64, f64) -> f64| Interval::new(f(a.low, b.low), f(a.high, b.high));
    if let Some((operation, operands)) = List::parts(expr) {
        return match (operation, operands) {
            (List::Includes, _) => Interval::new(0.0, 1.0),
            (List::Item, [list, ..]) => of(list),
            (List::WithItem, [list, _, item]) => of(list).hull(of(item)),
            _ => operands.iter().map(of).reduce(Interval::hull).unwrap_or(Interval::point(0)),
        };
    }
    match expr {
        Expr::Slot(Slot::Variable(id)) => state[*id],
        Expr::Slot(_) => Interval::ANY,
        Expr::Sum(parts) => parts.iter().map(of).fold(Interval::point(0), |a, b| pairwise(a, b, |x, y| x + y)),
        Expr::Scale(k, a) => {
            let Interval { low, high } = of(a);
            let (a, b) = (*k as f64 * low, *k as f64 * high);
            Interval::new(a.min(b), a.max(b))
        }
        Expr::Mod(_, k) => Interval::new(0.0, (k - 1) as f64),
        Expr::Min(a, b) => pairwise(of(a), of(b), f64::min),
        Expr::Max(a, b) => pairwise(of(a), of(b), f64::max),
        Expr::Abs(a) => {
            let Interval { low, high } = of(a);
            Interval::new(low.max(-high).max(0.0), high.max(-low))
        }
        Expr::If(condition, then, otherwise) => {
            let branch = |truth, value: &Expr| Some(range(value, &assuming(condition, truth, state.to_vec())?));
            [branch(true, then), branch(false, otherwise)]
                .into_iter()
                .flatten()
                .reduce(Interval::hull)
                .unwrap_or(Interval::point(0))
        }
        _ => literal(expr).map_or(Interval::new(0.0, 1.0), Interval::point),
    }
}

/// `state` narrowed to where `condition` is `truth`, or `None` if it never is.
pub(super) fn assuming(condition: &Expr, truth: bool, mut state: Intervals) -> Option<Intervals> {
    match (condition, truth) {
        (Expr::Bool(value), _) => (*value == truth).then_some(state),
        (Expr::Not(inner), _) => assuming(inner, !truth, state),
        (Expr::And(parts), true) | (Expr::Or(parts), false) => {
            parts.iter().try_fold(state, |state, part| assuming(part, truth, state))
        }
        (Expr::And(parts) | Expr::Or(parts), _) => {
            parts.iter().filter_map(|part| assuming(part, truth, state.clone())).reduce(|a, b| hull(&a, &b))
        }
        (Expr::If(test, then, otherwise), _) => [(true, then), (false, otherwise)]
            .into_iter()
            .filter_map(|(side, branch)| assuming(branch, truth, assuming(test, side, state.clone())?))
            .reduce(|a, b| hull(&a, &b)),
        (Expr::Compare(cmp, left, right), _) => {
            let (a, b, far) = (range(left, &state), range(right, &state), f64::INFINITY);
            let below = |gap: f64, bound: Interval| Interval { low: -far, high: bound.high - gap };
            let above = |gap: f64, bound: Interval| Interval { low: bound.low + gap, high: far };
            let apart = |own: Interval, other: Interval| Interval {
                low: own.low + f64::from(other.low == other.high && own.low == other.low),
                high: own.high - f64::from(other.low == other.high && own.high == other.low),
            };
            let (for_left, for_right) = match if truth { *cmp } else { cmp.negated() } {
                Cmp::Eq => (b, a),
                Cmp::Ne => (apart(a, b), apart(b, a)),
                Cmp::Lt => (below(1.0, b), above(1.0, a)),
                Cmp::Le => (below(0.0, b), above(0.0, a)),
                Cmp::Gt => (above(1.0, b), below(1.0, a)),
                Cmp::Ge => (above(0.0, b), below(0.0, a)),
            };
            confine(left, for_left, &mut state)?;
            confine(right, for_right, &mut state).map(|()| state)
        }
        _ => confine(condition, Interval::point(truth.into()), &mut state).map(|()| state),
    }
}

/// Narrows the variables that are terms of `expr` so that it can lie `within`.
fn confine(expr: &Expr, within: Interval, state: &mut [Interval]) -> Option<()> {
    // Only linear parts narrow anything, and working out the others twice per level would take exponential time.
    let terms = match expr {
        Expr::Sum(terms) => terms.as_slice(),
        _ => std::slice::from_ref(expr),
    };
    if terms.iter().any(|term| term.contains(&|e| matches!(e, Expr::If(..)))) {
        return Some(());
    }
    let ranges: Vec<_> = terms.iter().map(|term| range(term, state)).collect();
    for (index, term) in terms.iter().enumerate() {
        let others = ranges.iter().enumerate().filter(|(other, _)| *other != index);
        let (low, high) = others.fold((within.low, within.high), |(low, high), (_, r)| (low - r.high, high - r.low));
        let Interval { low, high } = Interval::new(low, high);
        let (low, high) = (low.max(ranges[index].low), high.min(ranges[index].high));
        match term {
            _ if low > high => return None,
            Expr::Slot(Slot::Variable(id)) => state[*id] = Interval { low, high },
            Expr::Scale(k, inner) => {
                let (a, b) = (low / *k as f64, high / *k as f64);
                confine(inner, Interval { low: a.min(b).ceil(), high: a.max(b).floor() }, state)?;
            }
            _ => {}
        }
    }
    Some(())
}

fn hull(a: &[Interval], b: &[Interval]) -> Intervals {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}

pub(super) struct Analysis {
    /// Per variable, an interval that holds it in every reachable state.
    pub(super) bounds: Intervals,
    states: HashMap<Location, Intervals>,
    /// Whether all locations share the intervals of the start.
    merged: bool,
}

impl Analysis {
    /// `None` if no walk gets there.
    pub(super) fn at(&self, location: Location) -> Option<&Intervals> {
        self.states.get(&if self.merged { Location::Start } else { location })
    }
}

/// The variables are known to stay `within` these intervals.
pub(super) fn analyse(machine: &Machine, initial: Intervals, within: &[Interval]) -> Analysis {
    let mut all = initial;
    let merged = machine.steps.len() * all.len() > MOST_INTERVALS;
    if all.is_empty() {
        return Analysis { bounds: all, states: HashMap::new(), merged };
    }
    let key = |location| if merged { Location::Start } else { location };
    let mut leaving = HashMap::<_, Vec<_>>::new();
    for (id, step) in machine.steps.iter().enumerate() {
        step.from.iter().for_each(|&from| leaving.entry(key(from)).or_default().push(id));
    }
    let mut widener = Widener::new(machine);
    let mut states = HashMap::from([(key(machine.initial), all.clone())]);
    let (mut queue, mut queued) = (VecDeque::from([key(machine.initial)]), HashSet::new());
    while let Some(location) = queue.pop_front() {
        queued.remove(&location);
        for &id in leaving.get(&location).into_iter().flatten() {
            let step = &machine.steps[id];
            let known = states.get(&key(step.to));
            let Some(mut after) = widener.after(id, step, states[&location].clone(), known) else { continue };
            for (own, Interval { low, high }) in after.iter_mut().zip(within) {
                *own = Interval { low: own.low.max(*low).min(*high), high: own.high.max(*low).min(*high) };
            }
            let joined = known.map_or(after.clone(), |known| hull(known, &after));
            if known != Some(&joined) {
                all = hull(&all, &joined);
                states.insert(key(step.to), joined);
                queue.extend(queued.insert(key(step.to)).then_some(key(step.to)));
            }
        }
    }
    Analysis { bounds: all, states, merged }
}

/// Makes growing values converge. It widens what an update reads and then applies the guard again,
/// so that a guarded counter keeps its exact bound.
struct Widener {
    /// The numbers in guards and updates, and their neighbours. Sorted.
    thresholds: Vec<f64>,
    /// Per step and variable read: the values so far, and how often they grew.
    seen: HashMap<(usize, usize), (Interval, usize)>,
}

impl Widener {
    fn new(machine: &Machine) -> Self {
        let mut thresholds = Vec::new();
        let steps = machine.steps.iter().flat_map(|step| step.update.0.values().chain([&step.guard]));
        for expr in steps.chain(machine.setup.0.values()) {
            expr.visit(&mut |e| thresholds.extend(literal(e).into_iter().flat_map(|n| [n - 1, n, n + 1])));
        }
        thresholds.sort_unstable();
        thresholds.dedup();
        Self { thresholds: thresholds.into_iter().map(|n| n as f64).collect(), seen: HashMap::new() }
    }

    /// `known` is what the step's target has so far. Only a bound that passes it is widened.
    fn after(&mut self, id: usize, step: &Step, before: Intervals, known: Option<&Intervals>) -> Option<Intervals> {
        let mut after = assuming(&step.guard, true, before)?;
        let mut read = after.clone();
        for slot in step.update.0.values().flat_map(Expr::slots) {
            if let Slot::Variable(variable) = slot {
                read[variable] = self.widened(id, variable, after[variable]);
            }
        }
        let read = assuming(&step.guard, true, read)?;
        let exact = after.clone();
        for (&variable, value) in &step.update.0 {
            let (exact, wide) = (range(value, &exact), range(value, &read));
            let known = known.map_or(exact, |known| known[variable]);
            after[variable] = Interval {
                low: if exact.low < known.low { wide.low } else { exact.low },
                high: if exact.high > known.high { wide.high } else { exact.high },
            };
        }
        Some(after)
    }

    fn widened(&mut self, step: usize, variable: usize, now: Interval) -> Interval {
        let (seen, rounds) = self.seen.entry((step, variable)).or_insert((now, 0));
        let mut grown = seen.hull(now);
        *rounds += usize::from(grown != *seen);
        let thresholds = if *rounds > ALL_ROUNDS { &[] } else { self.thresholds.as_slice() };
        if *rounds > EXACT_ROUNDS && grown.low < seen.low {
            let below = &thresholds[..thresholds.partition_point(|&t| t <= grown.low)];
            grown.low = below.last().copied().unwrap_or(f64::NEG_INFINITY);
        }
        if *rounds > EXACT_ROUNDS && grown.high > seen.high {
            grown.high =
                thresholds.get(thresholds.partition_point(|&t| t < grown.high)).copied().unwrap_or(f64::INFINITY);
        }
        *seen = grown;
        grown
    }
}
