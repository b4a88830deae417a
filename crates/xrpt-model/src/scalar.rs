//! The types of scalar variables and parameters.

use crate::{Cmp, Expr, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// Both ends included.
    Int {
        low: Value,
        high: Value,
    },
    Bool,
    /// Indices into [`Definition::members`](crate::Definition::members), sorted.
    Enum(Vec<Value>),
}

impl Type {
    /// The least and the greatest value. An enumeration may have gaps between them.
    pub fn bounds(&self) -> (Value, Value) {
        match self {
            Self::Int { low, high } => (*low, *high),
            Self::Bool => (0, 1),
            Self::Enum(members) => (members.first().copied().unwrap_or(0), members.last().copied().unwrap_or(-1)),
        }
    }

    /// `value` as a [`Value`], if the type has it.
    pub fn admit(&self, value: i128) -> Option<Value> {
        let value = Value::try_from(value).ok()?;
        let inside = match self {
            Self::Int { low, high } => (*low..=*high).contains(&value),
            Self::Bool => (0..=1).contains(&value),
            Self::Enum(members) => members.binary_search(&value).is_ok(),
        };
        inside.then_some(value)
    }

    /// Whether `value` is within the type, or so near that arithmetic on it cannot overflow.
    pub fn is_near(&self, value: Value) -> bool {
        const MOST_OVERRUN: u64 = 16;
        let (low, high) = self.bounds();
        let extent = low.unsigned_abs().max(high.unsigned_abs()).max(1);
        matches!(self, Self::Enum(_)) || value.unsigned_abs() <= extent.saturating_mul(MOST_OVERRUN)
    }

    pub fn contains(&self, value: Value) -> bool {
        self.admit(value.into()).is_some()
    }

    /// Every value, in rising order.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        let (low, high) = self.bounds();
        (low..=high).filter(|&value| self.contains(value))
    }

    pub fn count(&self) -> u128 {
        match self {
            Self::Int { low, high } => u128::from(high.abs_diff(*low)) + 1,
            Self::Bool => 2,
            Self::Enum(members) => members.len() as u128,
        }
    }

    pub fn literal(&self, value: Value) -> Expr {
        match self {
            Self::Int { .. } => Expr::Int(value.into()),
            Self::Bool => Expr::Bool(value != 0),
            Self::Enum(_) => Expr::Member(value),
        }
    }

    /// The condition that `expr`, which is of this type's sort, stays inside the type.
    pub fn holding(&self, expr: &Expr) -> Expr {
        let compare = |cmp, value| Expr::compare(cmp, expr.clone(), self.literal(value));
        match (self, expr) {
            (Self::Bool, _) => Expr::TRUE,
            (_, Expr::Int(value)) => Expr::Bool(self.admit(*value).is_some()),
            (_, Expr::Member(value)) => Expr::Bool(self.contains(*value)),
            (Self::Int { low, high }, _) => Expr::And(vec![compare(Cmp::Ge, *low), compare(Cmp::Le, *high)]),
            (Self::Enum(members), _) => Expr::any(members.iter().map(|&member| compare(Cmp::Eq, member))),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: String,
    pub ty: Type,
}
