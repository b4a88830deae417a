//! Quantifier elimination. The easy cases are done here, exactly; Z3 takes the rest.

use xrpt_model::{Cmp, Expr, Slot};

use super::cube::{Values, limit_to_expr};
use super::form::{Terms, sum};
use super::{Algebra, Cube, Halt};
use crate::smt;

/// What one call to Z3 takes from the budget.
const Z3_CALL: usize = 20_000;
/// A slot with at most this many values is eliminated by trying them all.
const FEW_VALUES: i128 = 12;

impl Algebra<'_> {
    /// Where some values of the `bound` slots satisfy `condition`.
    pub(crate) fn project(&mut self, condition: &Expr, bound: impl Fn(Slot) -> bool) -> Result<Vec<Cube>, Halt> {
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
                self.spend(Z3_CALL)?;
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
        let given = |value: &Expr| conjunction(&tied).rewrite(&|e| (*e == leaf).then(|| value.clone()));

        let freed = if tied.is_empty() {
            Expr::TRUE
        } else if let Some(value) = tied.iter().find_map(|(terms, values)| solved_for(&leaf, terms, values)) {
            let bounds = [(Cmp::Ge, own.low), (Cmp::Le, own.high)]
                .into_iter()
                .chain(own.holes.iter().map(|&hole| (Cmp::Ne, hole)));
            Expr::all(
                bounds.map(|(cmp, bound)| Expr::compare(cmp, value.clone(), Expr::Int(bound))).chain([given(&value)]),
            )
        } else if let Some(shadow) = self.shadow(&leaf, tied.iter().copied().chain([(&alone, &own)])) {
            shadow
        } else if own.high - own.low < FEW_VALUES {
            Expr::any((own.low..=own.high).filter(|&value| own.contains(value)).map(|value| given(&Expr::Int(value))))
        } else {
            return None;
        };
        Some(Expr::all([conjunction(&free), freed]))
    }

    /// Fourier-Motzkin elimination, which is exact over the integers if each pair of bounds has a coefficient 1.
    fn shadow<'l>(&self, leaf: &Expr, limits: impl Iterator<Item = (&'l Terms, &'l Values)>) -> Option<Expr> {
        // Each entry means `k * leaf >= bound` or `k * leaf <= bound`, with a positive `k`.
        let (mut lower, mut upper) = (Vec::new(), Vec::new());
        for (terms, values) in limits {
            let (k, rest) = isolated(leaf, terms).filter(|_| values.holes.is_empty())?;
            let natural = Values::natural(terms, self.types);
            for (end, implied, from_below) in [(values.low, natural.low, true), (values.high, natural.high, false)] {
                if end != implied || terms.len() == 1 {
                    let bound = Expr::Scale(k.signum(), Box::new(Expr::Int(end).minus(rest.clone())));
                    if from_below == (k > 0) { &mut lower } else { &mut upper }.push((k.abs(), bound));
                }
            }
        }
        let pairs = lower.iter().flat_map(|below| upper.iter().map(move |above| (below, above)));
        let scaled = |k: &i128, bound: &Expr| Expr::Scale(*k, Box::new(bound.clone()));
        let meeting = pairs.map(|((a, low), (b, high))| {
            (*a.min(b) == 1).then(|| Expr::compare(Cmp::Le, scaled(b, low), scaled(a, high)))
        });
        meeting.collect::<Option<Vec<_>>>().map(Expr::all)
    }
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
