//! The typing rules of scalars: sorts do not mix, and arithmetic stays linear. Constant parts are folded.

use xrpt_model::data::Operand;
use xrpt_model::{Expr, MAX_MAGNITUDE, Scope, Type, Value};

/// Why values do not go together. The caller knows where they are written.
pub(crate) type Typed<T> = Result<T, String>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sort {
    Int,
    Bool,
    /// The members that the expression can be.
    Enum(Vec<Value>),
    Token,
    Clock,
}

impl Sort {
    pub(crate) fn of(ty: &Type) -> Self {
        match ty {
            Type::Int { .. } => Self::Int,
            Type::Bool => Self::Bool,
            Type::Enum(members) => Self::Enum(members.clone()),
        }
    }

    pub(super) fn described(&self) -> &'static str {
        match self {
            Self::Int => "an integer",
            Self::Bool => "a boolean",
            Self::Enum(_) => "an enumeration",
            Self::Token => "a token",
            Self::Clock => "a clock",
        }
    }

    /// Whether values of the two can be equal.
    pub(super) fn meets(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Enum(mine), Self::Enum(theirs)) => mine.iter().any(|member| theirs.contains(member)),
            _ => self == other,
        }
    }

    /// The sort of a value that is of either.
    pub(super) fn joined(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Enum(mine), Self::Enum(theirs)) => Some(Self::Enum(union(mine, theirs))),
            _ => (self == other).then(|| self.clone()),
        }
    }
}

fn union<T: Clone + Ord>(some: &[T], others: &[T]) -> Vec<T> {
    let mut all = some.to_vec();
    if some != others {
        all.extend_from_slice(others);
        all.sort_unstable();
        all.dedup();
    }
    all
}

#[derive(Clone)]
pub(crate) struct Scalar {
    pub(crate) expr: Expr,
    pub(crate) sort: Sort,
    pub(super) operands: Vec<Operand>,
    pub(super) depth: usize,
}

impl Scalar {
    pub(super) fn atom(expr: Expr, sort: Sort, operands: Vec<Operand>) -> Self {
        Self { expr, sort, operands, depth: 0 }
    }

    pub(super) fn number(value: i128) -> Self {
        Self::atom(Expr::Int(value), Sort::Int, vec![Value::try_from(value).map_or(Operand::Number, Operand::Constant)])
    }

    /// Whether a clock can be set to it.
    pub(super) fn is_clock_or_zero(&self) -> bool {
        self.sort == Sort::Clock || (self.sort == Sort::Int && self.operands == [Operand::Constant(0)])
    }

    /// The sort of a value that is either of the two.
    pub(super) fn joined(&self, other: &Self) -> Option<Sort> {
        let is_clock = self.is_clock_or_zero() && other.is_clock_or_zero();
        self.sort.joined(&other.sort).or(is_clock.then_some(Sort::Clock))
    }

    pub(super) fn operands_with(&self, other: &Self) -> Vec<Operand> {
        union(&self.operands, &other.operands)
    }

    /// The result of an operator. It is a constant if its operands are `literal` numbers.
    pub(super) fn computed(expr: Expr, sort: Sort, depth: usize, is_literal: bool) -> Typed<Self> {
        let is_known = |e: &Expr| matches!(e, Expr::Int(_) | Expr::Bool(_));
        if sort != Sort::Int || !expr.children().all(is_known) || expr.children().next().is_none() {
            return Ok(Self { expr, sort, operands: vec![Operand::Number], depth });
        }
        let value = match &expr {
            Expr::Scale(k, operand) => k.checked_mul(operand.value(&Scope::new(&[], &[], &[]))),
            _ => Some(expr.value(&Scope::new(&[], &[], &[]))),
        };
        let value = value.filter(|value| value.unsigned_abs() <= MAX_MAGNITUDE.unsigned_abs());
        let constant = Self::number(value.ok_or("this constant is too large to compute with exactly")?);
        Ok(if is_literal { constant } else { Self { operands: vec![Operand::Number], ..constant } })
    }

    pub(super) fn is_literal(&self) -> bool {
        self.operands.iter().all(|operand| matches!(operand, Operand::Constant(_)))
    }
}

/// A prefix operator or a function of numbers.
pub(super) fn applied(name: &str, arguments: Vec<Expr>) -> Typed<Expr> {
    let mut arguments = arguments.into_iter().map(Box::new);
    Ok(match (name, arguments.next(), arguments.next(), arguments.next()) {
        ("!", Some(a), None, _) => Expr::Not(a),
        ("-", Some(a), None, _) => Expr::Scale(-1, a),
        ("abs", Some(a), None, _) => Expr::Abs(a),
        ("min", Some(a), Some(b), None) => Expr::Min(a, b),
        ("max", Some(a), Some(b), None) => Expr::Max(a, b),
        ("abs", ..) => return Err("`abs` takes one argument".into()),
        _ => return Err(format!("`{name}` takes two arguments")),
    })
}

pub(super) fn connected(conjunction: bool, left: Expr, right: Expr) -> Expr {
    let parts = |side| match side {
        Expr::And(parts) if conjunction => parts,
        Expr::Or(parts) if !conjunction => parts,
        _ => vec![side],
    };
    let mut all = parts(left);
    all.extend(parts(right));
    if conjunction { Expr::And(all) } else { Expr::Or(all) }
}

/// `None` if the result would not be linear.
pub(super) fn arithmetic(operator: &str, left: Expr, right: Expr) -> Option<Expr> {
    Some(match (operator, left, right) {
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
        ("/", left, Expr::Int(k)) if k > 0 => Expr::Div(Box::new(left), k),
        ("%", left, Expr::Int(k)) if k > 0 => Expr::Mod(Box::new(left), k),
        _ => return None,
    })
}
