//! The typing rules: sorts do not mix, and arithmetic stays linear. Constant parts are folded.

use std::ops::Range;

use xrpt_model::{Cmp, Expr, MAX_MAGNITUDE, Scope};

use super::{Names, Problem, Sort};
use crate::limits;

pub(super) struct Typed {
    expr: Expr,
    sort: Sort,
    place: Range<usize>,
    depth: usize,
}

impl Typed {
    pub(super) fn atom(expr: Expr, sort: Sort, place: Range<usize>) -> Self {
        Self { expr, sort, place, depth: 0 }
    }

    pub(super) fn placed(self, place: Range<usize>) -> Self {
        Self { place, ..self }
    }

    pub(super) fn too_deep(place: Range<usize>) -> Problem {
        Problem::new(place, format!("the expression is nested deeper than the limit of {} levels", limits::NESTING))
    }

    fn build(expr: Expr, sort: Sort, place: Range<usize>, depth: usize) -> Result<Self, Problem> {
        if depth > limits::NESTING {
            return Err(Self::too_deep(place));
        }
        let literal = |e: &Expr| matches!(e, Expr::Int(_) | Expr::Bool(_));
        if sort != Sort::Int || !expr.children().all(literal) || expr.children().next().is_none() {
            return Ok(Self { expr, sort, place, depth });
        }
        let value = match &expr {
            Expr::Scale(k, operand) => k.checked_mul(operand.value(&Scope::new(&[], &[], &[]))),
            _ => Some(expr.value(&Scope::new(&[], &[], &[]))),
        };
        match value {
            Some(value) if value.unsigned_abs() <= MAX_MAGNITUDE.unsigned_abs() => {
                Ok(Self::atom(Expr::Int(value), sort, place))
            }
            _ => Err(Problem::new(place, "this constant is too large to compute with exactly")),
        }
    }

    fn mismatch(&self, wanted: &Sort) -> Problem {
        Problem::new(self.place.clone(), format!("expected {}, found {}", wanted.described(), self.sort.described()))
    }

    fn of_sort(self, wanted: &Sort) -> Result<Expr, Problem> {
        if self.sort == *wanted { Ok(self.expr) } else { Err(self.mismatch(wanted)) }
    }

    /// The expression, if it can be compared with or assigned to something of sort `wanted`.
    pub(super) fn fitting(self, wanted: &Sort, names: &dyn Names) -> Result<Expr, Problem> {
        match (&self.sort, wanted) {
            (Sort::Enum(mine), Sort::Enum(theirs)) if mine.iter().any(|member| theirs.contains(member)) => {
                Ok(self.expr)
            }
            (Sort::Enum(_), Sort::Enum(theirs)) => {
                let known: Vec<_> =
                    theirs.iter().filter_map(|&m| names.members().get_index(m as usize).cloned()).collect();
                Err(Problem::new(self.place, "this can never be a member of the enumeration that it is used with")
                    .help(format!("that one has '{}'", known.join("', '"))))
            }
            _ => self.of_sort(wanted),
        }
    }

    pub(super) fn choice(condition: Self, then: Self, otherwise: Self) -> Result<Self, Problem> {
        let place = condition.place.start..otherwise.place.end;
        let depth = 1 + condition.depth.max(then.depth).max(otherwise.depth);
        let sort = match (&then.sort, &otherwise.sort) {
            (Sort::Enum(some), Sort::Enum(others)) => Sort::Enum([some.as_slice(), others].concat()),
            (one, other) if one == other => one.clone(),
            (one, _) => return Err(otherwise.mismatch(one)),
        };
        let condition = Box::new(condition.of_sort(&Sort::Bool)?);
        Self::build(Expr::If(condition, Box::new(then.expr), Box::new(otherwise.expr)), sort, place, depth)
    }

    /// A prefix operator or a function.
    pub(super) fn apply(name: &str, arguments: Vec<Self>, place: Range<usize>) -> Result<Self, Problem> {
        let depth = 1 + arguments.iter().map(|argument| argument.depth).max().unwrap_or(0);
        let sort = if name == "!" { Sort::Bool } else { Sort::Int };
        let checked: Result<Vec<_>, _> =
            arguments.into_iter().map(|argument| argument.of_sort(&sort).map(Box::new)).collect();
        let mut arguments = checked?.into_iter();
        let expr = match (name, arguments.next(), arguments.next(), arguments.next()) {
            ("!", Some(a), None, _) => Expr::Not(a),
            ("-", Some(a), None, _) => Expr::Scale(-1, a),
            ("abs", Some(a), None, _) => Expr::Abs(a),
            ("min", Some(a), Some(b), None) => Expr::Min(a, b),
            ("max", Some(a), Some(b), None) => Expr::Max(a, b),
            ("abs", ..) => return Err(Problem::new(place, "`abs` takes one argument")),
            _ => return Err(Problem::new(place, format!("`{name}` takes two arguments"))),
        };
        Self::build(expr, sort, place, depth)
    }

    pub(super) fn binary(operator: &str, left: Self, right: Self, names: &dyn Names) -> Result<Self, Problem> {
        let place = left.place.start..right.place.end;
        let extends =
            matches!((operator, &left.expr), ("&&", Expr::And(_)) | ("||", Expr::Or(_)) | ("+" | "-", Expr::Sum(_)));
        let depth = (left.depth + usize::from(!extends)).max(right.depth + 1);
        let (expr, sort) = match Cmp::ALL.into_iter().find(|cmp| cmp.symbol() == operator) {
            Some(cmp) => (Self::comparison(cmp, left, right, names)?, Sort::Bool),
            None if matches!(operator, "&&" | "||") => {
                (Self::connective(operator, left.of_sort(&Sort::Bool)?, right.of_sort(&Sort::Bool)?), Sort::Bool)
            }
            None => (Self::arithmetic(operator, left, right, &place)?, Sort::Int),
        };
        Self::build(expr, sort, place, depth)
    }

    fn connective(operator: &str, left: Expr, right: Expr) -> Expr {
        let conjunction = operator == "&&";
        let parts = |side| match side {
            Expr::And(parts) if conjunction => parts,
            Expr::Or(parts) if !conjunction => parts,
            _ => vec![side],
        };
        let mut all = parts(left);
        all.extend(parts(right));
        if conjunction { Expr::And(all) } else { Expr::Or(all) }
    }

    fn comparison(cmp: Cmp, left: Self, right: Self, names: &dyn Names) -> Result<Expr, Problem> {
        if matches!(cmp, Cmp::Eq | Cmp::Ne) {
            return Ok(Expr::compare(cmp, left.expr, right.fitting(&left.sort, names)?));
        }
        if matches!(left.expr, Expr::Compare(..)) {
            return Err(left.mismatch(&Sort::Int).help("comparisons do not chain: write `a < b && b < c`"));
        }
        Ok(Expr::compare(cmp, left.of_sort(&Sort::Int)?, right.of_sort(&Sort::Int)?))
    }

    fn arithmetic(operator: &str, left: Self, right: Self, place: &Range<usize>) -> Result<Expr, Problem> {
        let divisor_place = right.place.clone();
        Ok(match (operator, left.of_sort(&Sort::Int)?, right.of_sort(&Sort::Int)?) {
            ("+" | "-", left, right) => {
                let mut terms = if let Expr::Sum(terms) = left { terms } else { vec![left] };
                terms.push(match (operator, right) {
                    ("+", right) => right,
                    (_, Expr::Int(n)) => Expr::Int(-n),
                    (_, right) => Expr::Scale(-1, Box::new(right)),
                });
                Expr::Sum(terms)
            }
            ("*", Expr::Int(k), other) | ("*", other, Expr::Int(k)) => Expr::Scale(k, Box::new(other)),
            ("*", ..) => {
                return Err(Problem::new(place.clone(), "arithmetic is linear: one side of `*` must be constant"));
            }
            ("/", left, Expr::Int(k)) if k > 0 => Expr::Div(Box::new(left), k),
            ("%", left, Expr::Int(k)) if k > 0 => Expr::Mod(Box::new(left), k),
            _ => {
                return Err(Problem::new(
                    divisor_place,
                    format!("`{operator}` takes a positive constant on its right"),
                ));
            }
        })
    }
}
