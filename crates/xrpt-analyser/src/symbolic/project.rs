//! Quantifier elimination, by substitution, Fourier-Motzkin or Cooper's method (1972) where that is exact and small,
//! and otherwise by Z3. Exact, or it gives up.

use num_integer::Integer;
use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Slot, SlotTypes};

use super::cube::{Values, limit_to_expr};
use super::form::{Terms, sum};
use super::{Algebra, Cube, Halt};
use crate::smt;

impl Algebra<'_> {
    /// Where some values of the `bound` slots satisfy `condition`.
    pub(crate) fn project(
        &mut self,
        condition: &Expr,
        bound: impl Fn(Slot) -> bool,
        free_z3_calls: &mut usize,
    ) -> Result<Vec<Cube>, Halt> {
        let (mut pending, mut done) = (self.split(condition)?, Vec::new());
        pending.reverse();
        while let Some(cube) = pending.pop() {
            let whole = cube.to_expr(self.types);
            let slots: Vec<_> = whole.slots().into_iter().filter(|&slot| bound(slot)).collect();
            if slots.is_empty() {
                done.extend(self.simplified(cube)?);
            } else if let Some(freed) = slots.iter().find_map(|&slot| self.without(&cube, slot)) {
                pending.extend(self.split(&freed)?);
            } else if self.satisfiable(&whole)? {
                self.spend(if *free_z3_calls > 0 { 0 } else { Limits::WORK_OF_Z3_CALL })?;
                *free_z3_calls = free_z3_calls.saturating_sub(1);
                let (tied, free): (Vec<_>, Vec<_>) = whole.conjuncts().iter().cloned().partition(|c| c.reads(&bound));
                let freed = smt::eliminate(&Expr::all(tied), &slots, self.types).ok_or(Halt::Undecided)?;
                pending.extend(self.split(&Expr::all(free.into_iter().chain([freed])))?);
            }
        }
        Ok(super::merged(done, self.types))
    }

    /// The cube with `slot` eliminated, if that is easy.
    fn without(&self, cube: &Cube, slot: Slot) -> Option<Expr> {
        let leaf = Expr::Slot(slot);
        let alone: Terms = vec![(leaf.clone(), 1)];
        let own = cube.limits.get(&alone).cloned().unwrap_or_else(|| Values::natural(&alone, self.types));
        let (tied, free): (Vec<_>, Vec<_>) = cube
            .limits
            .iter()
            .filter(|(terms, _)| **terms != alone)
            .partition(|(terms, _)| terms.iter().any(|(atom, _)| atom.reads(|read| read == slot)));
        let conjunction =
            |limits: &[(&Terms, &Values)]| Expr::all(limits.iter().map(|(t, v)| limit_to_expr(t, v, self.types)));
        let given = |value: &Expr| {
            let bounds = [(Cmp::Ge, own.low), (Cmp::Le, own.high)]
                .into_iter()
                .chain(own.holes.iter().map(|&hole| (Cmp::Ne, hole)));
            let rest = conjunction(&tied).rewrite(&|e| (*e == leaf).then(|| value.clone()));
            Expr::all(bounds.map(|(cmp, bound)| Expr::compare(cmp, value.clone(), Expr::Int(bound))).chain([rest]))
        };
        let bounds = Bounds::of(&leaf, tied.iter().copied().chain([(&alone, &own)]), self.types);

        let freed = if tied.is_empty() {
            Expr::TRUE
        } else if let Some(value) = tied.iter().find_map(|(terms, values)| solved_for(&leaf, terms, values)) {
            given(&value)
        } else if let Some(shadow) = bounds.as_ref().and_then(Bounds::shadow) {
            shadow
        } else if own.high - own.low < Limits::VALUES_TO_ELIMINATE {
            Expr::any((own.low..=own.high).map(|value| given(&Expr::Int(value))))
        } else {
            Expr::any(bounds?.least_solutions().map(|value| given(&value)))
        };
        Some(Expr::all([conjunction(&free), freed]))
    }
}

/// What the limits of a cube say about one slot `p`. An entry `(k, e)` compares `k * p` with `e`, for a positive `k`.
struct Bounds {
    lower: Vec<(i128, Expr)>,
    upper: Vec<(i128, Expr)>,
    holes: Vec<(i128, Expr)>,
    /// The limits on remainders repeat when `p` grows by this much.
    period: i128,
}

impl Bounds {
    /// `None` if the slot lies inside a quotient, or the period is long.
    fn of<'l>(leaf: &Expr, limits: impl Iterator<Item = (&'l Terms, &'l Values)>, types: SlotTypes) -> Option<Self> {
        let mut bounds = Self { lower: Vec::new(), upper: Vec::new(), holes: Vec::new(), period: 1 };
        for (terms, values) in limits {
            let Some((k, rest)) = isolated(leaf, terms) else {
                for (atom, _) in terms.iter().filter(|(atom, _)| atom.contains(&|e| e == leaf)) {
                    let Expr::Mod(inner, divisor) = atom else { return None };
                    let nested =
                        inner.contains(&|e| matches!(e, Expr::Div(..) | Expr::Mod(..)) && e.contains(&|e| e == leaf));
                    bounds.period = Some(bounds.period.lcm(divisor))
                        .filter(|&period| period <= Limits::VALUES_TO_ELIMINATE && !nested)?;
                }
                continue;
            };
            let entry = |value| (k.abs(), Expr::Scale(k.signum(), Box::new(Expr::Int(value).minus(rest.clone()))));
            let natural = Values::natural(terms, types);
            for (end, implied, from_below) in [(values.low, natural.low, true), (values.high, natural.high, false)] {
                if end != implied || terms.len() == 1 {
                    if from_below == (k > 0) { &mut bounds.lower } else { &mut bounds.upper }.push(entry(end));
                }
            }
            bounds.holes.extend(values.holes.iter().map(|&hole| entry(hole)));
        }
        Some(bounds)
    }

    /// Fourier-Motzkin elimination, kept exact over the integers by rounding the lower bound up.
    fn shadow(&self) -> Option<Expr> {
        let scaled = |k: i128, bound: Expr| Expr::Scale(k, Box::new(bound));
        let pairs = self.lower.iter().flat_map(|below| self.upper.iter().map(move |above| (below, above)));
        let meeting = pairs.map(|((a, low), (b, high))| match (*a, *b) {
            (a, 1) => Expr::compare(Cmp::Le, low.clone(), scaled(a, high.clone())),
            (a, b) => Expr::compare(Cmp::Le, scaled(b, rounded(low, a - 1, a)), high.clone()),
        });
        (self.holes.is_empty() && self.period == 1).then(|| Expr::all(meeting))
    }

    /// Cooper's argument: the least solution lies within a period of a lower bound or of a hole.
    fn least_solutions(&self) -> impl Iterator<Item = Expr> {
        let starts = self.lower.iter().map(|(k, low)| rounded(low, k - 1, *k));
        let starts = starts.chain(self.holes.iter().map(|(k, hole)| rounded(hole, *k, *k)));
        starts.flat_map(|start| (0..self.period).map(move |offset| Expr::Sum(vec![start.clone(), Expr::Int(offset)])))
    }
}

/// `(value + offset) / divisor`.
fn rounded(value: &Expr, offset: i128, divisor: i128) -> Expr {
    Expr::Div(Box::new(Expr::Sum(vec![value.clone(), Expr::Int(offset)])), divisor)
}

/// The coefficient of `leaf` and the other terms, unless `leaf` also hides inside one of those.
fn isolated(leaf: &Expr, terms: &Terms) -> Option<(i128, Expr)> {
    let k = terms.iter().find(|(atom, _)| atom == leaf)?.1;
    let rest = sum(terms.iter().filter(|(atom, _)| atom != leaf).map(|(atom, k)| (atom, *k)), 0);
    (!rest.contains(&|e| e == leaf)).then_some((k, rest))
}

fn solved_for(leaf: &Expr, terms: &Terms, values: &Values) -> Option<Expr> {
    let (k, rest) = isolated(leaf, terms).filter(|(k, _)| k.abs() == 1 && values.low == values.high)?;
    Some(Expr::Scale(k, Box::new(Expr::Int(values.low).minus(rest))))
}
