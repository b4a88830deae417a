//! Conditions to unions of cubes.

use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr};

use super::cube::symbolic_type;
use super::form::{Form, quotient, remainder};
use super::{Algebra, Cube, Halt};

/// Far enough below the model's own limit that a sum of violation degrees still fits.
const LARGEST_NUMBER: i128 = 1 << 96;

impl Algebra<'_> {
    /// `condition` as a union of simplified cubes, none of them empty.
    pub(crate) fn cubes(&mut self, condition: &Expr) -> Result<Vec<Cube>, Halt> {
        let mut kept: Vec<Cube> = Vec::new();
        for cube in self.split(condition)? {
            kept.extend(self.simplified(cube)?);
        }
        Ok(super::merged(kept, self.types))
    }

    /// `condition` as a union of cubes, some of which may be empty.
    pub(super) fn split(&mut self, condition: &Expr) -> Result<Vec<Cube>, Halt> {
        let too_large = |e: &Expr| {
            matches!(e, Expr::Compare(..))
                && e.children().any(|side| self.types.magnitude(side).is_none_or(|m| m > LARGEST_NUMBER))
        };
        if condition.contains(&too_large) || condition.depth() > xrpt_model::MAX_DEPTH / 2 {
            return Err(Halt::Undecided);
        }
        self.spend(condition.size())?;
        self.expand(vec![Cube::default()], condition, true)
    }

    /// The parts of `cubes` where `expr` has the truth value `wanted`.
    fn expand(&mut self, cubes: Vec<Cube>, expr: &Expr, wanted: bool) -> Result<Vec<Cube>, Halt> {
        self.spend(cubes.iter().map(|cube| 2 + cube.limits.len() / 4).sum())?;
        let (cmp, difference) = match expr {
            _ if cubes.is_empty() => return Ok(cubes),
            Expr::Bool(value) => return Ok(if *value == wanted { cubes } else { Vec::new() }),
            Expr::Not(inner) => return self.expand(cubes, inner, !wanted),
            Expr::And(parts) | Expr::Or(parts) if matches!(expr, Expr::And(_)) == wanted => {
                return parts.iter().try_fold(cubes, |cubes, part| self.expand(cubes, part, wanted));
            }
            Expr::And(parts) | Expr::Or(parts) => {
                let mut union = Vec::new();
                for part in parts {
                    union.extend(self.expand(cubes.clone(), part, wanted)?);
                }
                self.spend(union.len() * union.len() / 16)?;
                return Ok(super::merged(union, self.types));
            }
            Expr::Compare(cmp, a, b) => (*cmp, (**a).clone().minus((**b).clone())),
            _ => (Cmp::Ne, expr.clone()),
        };
        let mut result = Vec::new();
        for cube in cubes {
            for (cube, form) in self.pieces(cube, &difference)? {
                self.restrict(cube, form, if wanted { cmp } else { cmp.negated() }, &mut result);
            }
        }
        Ok(result)
    }

    /// Booleans and members are numbers only inside, so a form that mixes one with more is split by its values.
    fn restrict(&self, cube: Cube, mut form: Form, cmp: Cmp, result: &mut Vec<Cube>) {
        let mixed =
            form.terms.iter().enumerate().find_map(|(at, term)| Some((at, symbolic_type(&term.0, self.types)?)));
        let Some((at, ty)) = mixed.filter(|_| form.terms.len() > 1) else {
            return result.extend(cube.restricted(&form, cmp, self.types));
        };
        let (atom, factor) = form.terms.remove(at);
        for value in ty.values().map(|value| Form::constant(value.into())) {
            if let Some(cube) =
                cube.clone().restricted(&Form::unknown(atom.clone()).plus_scaled(-1, &value), Cmp::Eq, self.types)
            {
                self.restrict(cube, form.clone().plus_scaled(factor, &value), cmp, result);
            }
        }
    }

    /// Cuts `cube` into parts on each of which `expr` is one linear form.
    fn pieces(&mut self, cube: Cube, expr: &Expr) -> Result<Vec<(Cube, Form)>, Halt> {
        self.spend(1)?;
        let compare = |cmp, a: &Expr, b: &Expr| Expr::compare(cmp, a.clone(), b.clone());
        let mapped = |pieces: Vec<(Cube, Form)>, f: &dyn Fn(Form) -> Form| {
            pieces.into_iter().map(|(c, form)| (c, f(form))).collect()
        };
        Ok(match expr {
            Expr::Int(n) => vec![(cube, Form::constant(*n))],
            Expr::Member(member) => vec![(cube, Form::constant((*member).into()))],
            Expr::Slot(_) | Expr::Flag(_) => vec![(cube, Form::unknown(expr.clone()))],
            Expr::Scale(k, a) => mapped(self.pieces(cube, a)?, &|form| Form::constant(0).plus_scaled(*k, &form)),
            Expr::Div(a, k) => mapped(self.pieces(cube, a)?, &|form| quotient(form, *k)),
            Expr::Mod(a, k) => mapped(self.pieces(cube, a)?, &|form| remainder(form, *k)),
            Expr::Sum(parts) => parts.iter().try_fold(vec![(cube, Form::constant(0))], |so_far, part| {
                let mut longer = Vec::new();
                for (cube, total) in so_far {
                    longer.extend(mapped(self.pieces(cube, part)?, &|form| form.plus_scaled(1, &total)));
                }
                Ok(longer)
            })?,
            Expr::If(c, a, b) => self.either(cube, c, a, b)?,
            Expr::Shared(shared, arguments) => {
                let tree = shared.unfolded(arguments, Limits::UNFOLDED_NODES).ok_or(Halt::Undecided)?;
                self.spend(tree.size())?;
                self.pieces(cube, &tree)?
            }
            Expr::Min(a, b) => self.either(cube, &compare(Cmp::Le, a, b), a, b)?,
            Expr::Max(a, b) => self.either(cube, &compare(Cmp::Ge, a, b), a, b)?,
            Expr::Abs(a) => self.either(cube, &compare(Cmp::Ge, a, &Expr::Int(0)), a, &Expr::Scale(-1, a.clone()))?,
            Expr::Bool(_) | Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Compare(..) => {
                self.either(cube, expr, &Expr::Int(1), &Expr::Int(0))?
            }
        })
    }

    fn either(
        &mut self,
        cube: Cube,
        condition: &Expr,
        then: &Expr,
        otherwise: &Expr,
    ) -> Result<Vec<(Cube, Form)>, Halt> {
        let mut pieces = Vec::new();
        for (wanted, value) in [(true, then), (false, otherwise)] {
            for part in self.expand(vec![cube.clone()], condition, wanted)? {
                pieces.extend(self.pieces(part, value)?);
            }
        }
        Ok(pieces)
    }
}

/// A step and an offset such that every value of `expr` is the offset plus a multiple of the step.
pub(crate) fn stride(expr: &Expr, types: xrpt_model::SlotTypes) -> (i128, i128) {
    match (Algebra { types, budget: &mut 1_000 }).pieces(Cube::default(), expr).as_deref() {
        Ok([(_, form)]) => (form.factored().0.abs(), form.constant),
        _ => (1, 0),
    }
}
