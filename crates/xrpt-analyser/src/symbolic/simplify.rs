//! Keeps unions of cubes small. The built-in solver answers these many small questions, far faster than Z3.

use xrpt_model::{Expr, SlotTypes};

use super::cube::{Values, is_leaf, limit_to_expr};
use super::{Algebra, Cube, Halt};

impl Algebra<'_> {
    pub(crate) fn satisfiable(&mut self, condition: &Expr) -> Result<bool, Halt> {
        self.spend(2 * condition.size())?;
        let before = *self.budget;
        let answer = xrpt_solver::satisfiable(condition, self.types, self.budget);
        self.spend(before - *self.budget)?;
        answer.ok_or(Halt::Budget)
    }

    /// The cube with fixed slots substituted and implied limits dropped, or `None` if it is empty.
    pub(super) fn simplified(&mut self, cube: Cube) -> Result<Option<Cube>, Halt> {
        if cube.is_box() {
            return Ok(Some(cube));
        }
        let Some(mut cube) = self.with_points_substituted(cube)? else { return Ok(None) };
        if !self.satisfiable(&cube.to_expr(self.types))? {
            return Ok(None);
        }
        for terms in cube.limits.keys().filter(|terms| !is_leaf(terms)).cloned().collect::<Vec<_>>() {
            let Some(values) = cube.limits.remove(&terms) else { continue };
            if self.satisfiable(&Expr::all([
                cube.to_expr(self.types),
                limit_to_expr(&terms, &values, self.types).negated(),
            ]))? {
                cube.limits.insert(terms, values);
            }
        }
        Ok(Some(cube))
    }

    fn with_points_substituted(&mut self, mut cube: Cube) -> Result<Option<Cube>, Halt> {
        loop {
            let point = |leaf: &Expr| {
                let values = cube.limits.get(&vec![(leaf.clone(), 1)]).filter(|values| values.low == values.high);
                values.filter(|_| matches!(leaf, Expr::Slot(_))).map(|values| Expr::Int(values.low))
            };
            let mut changed = false;
            let limits = Expr::all(cube.limits.iter().map(|(terms, values)| {
                let limit = limit_to_expr(terms, values, self.types);
                let affected = !is_leaf(terms) && limit.contains(&|e| matches!(e, Expr::Slot(_)) && point(e).is_some());
                changed |= affected;
                if affected { limit.rewrite(&point) } else { limit }
            }));
            if !changed {
                return Ok(Some(cube));
            }
            let mut parts = self.split(&limits)?;
            match parts.len() {
                0 | 1 => match parts.pop() {
                    Some(simpler) => cube = simpler,
                    None => return Ok(None),
                },
                _ => return Ok(Some(cube)),
            }
        }
    }

    /// Whether `cube`, which is not empty, lies inside the union of `others`.
    pub(crate) fn is_covered(&mut self, cube: &Cube, others: &[Cube]) -> Result<bool, Halt> {
        self.spend(others.len() * (1 + cube.limits.len()) / 4)?;
        let touching: Vec<_> = others.iter().filter(|other| !cube.plainly_misses(other)).collect();
        if touching.is_empty() || touching.iter().any(|other| other.plainly_includes(cube)) {
            return Ok(!touching.is_empty());
        }
        let outside = touching.iter().map(|other| other.to_expr(self.types).negated());
        Ok(!self.satisfiable(&Expr::all(std::iter::once(cube.to_expr(self.types)).chain(outside)))?)
    }
}

/// The same union without cubes that lie plainly inside another, and with neighbours joined.
pub(crate) fn merged(cubes: Vec<Cube>, types: SlotTypes) -> Vec<Cube> {
    let mut kept = Vec::new();
    cubes.into_iter().for_each(|cube| absorb(&mut kept, cube, types));
    kept
}

/// Adds `cube` to a union that is already [`merged`].
pub(crate) fn absorb(union: &mut Vec<Cube>, mut cube: Cube, types: SlotTypes) {
    if union.iter().any(|other| other.plainly_includes(&cube)) {
        return;
    }
    while let Some((at, both)) =
        union.iter().enumerate().find_map(|(at, other)| Some((at, joined(&cube, other, types)?)))
    {
        union.remove(at);
        cube = both;
    }
    union.retain(|other| !cube.plainly_includes(other));
    union.push(cube);
}

/// The union, if the cubes differ in one limit and leave at most one value between them there.
fn joined(one: &Cube, other: &Cube, types: SlotTypes) -> Option<Cube> {
    if !one.limits.keys().eq(other.limits.keys()) {
        return None;
    }
    let mut differing = one.limits.iter().zip(other.limits.values()).filter(|((_, a), b)| a != b);
    let ((terms, a), b) = differing.next().filter(|_| differing.next().is_none())?;
    let gap = a.high.min(b.high) + 1..a.low.max(b.low);
    let natural = Values::natural(terms, types);
    // Bridging a gap between two points would hide that they are points.
    let bridgeable = i128::from(a.low < a.high && b.low < b.high);
    if gap.end - gap.start > bridgeable && !gap.clone().all(|value| natural.holes.contains(&value)) {
        return None;
    }
    let holes =
        a.holes.iter().chain(&b.holes).copied().chain(gap).filter(|&v| !a.contains(v) && !b.contains(v)).collect();
    let values = Values { low: a.low.min(b.low), high: a.high.max(b.high), holes };
    let mut union = one.clone();
    if values == natural {
        union.limits.remove(terms)
    } else {
        union.limits.insert(terms.clone(), values)
    };
    Some(union)
}
