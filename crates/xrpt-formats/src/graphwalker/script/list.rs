//! Operations on arrays as parts of an [`Expr`], so that they are substituted and measured like the rest.
//!
//! Scripts cannot divide, so `Div` is free to carry them: its divisor is the operation, and its dividend lists the
//! operands. An array's length is an integer variable of its own, and needs no operation.

use xrpt_model::Expr;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::graphwalker) enum List {
    /// The items.
    Literal,
    /// Two arrays.
    Joined,
    /// An array. An empty one stays as it is.
    WithoutFirst,
    WithoutLast,
    /// An array, an index that it has, and the new item there.
    WithItem,
    /// An array, an index, the array's length, and any value of the items' sort.
    Item,
    /// An array and a value.
    Includes,
    /// An array, a value and the array's length. It lasts only until it is compared.
    IndexOf,
}

impl List {
    const ALL: [Self; 8] = [
        Self::Literal,
        Self::Joined,
        Self::WithoutFirst,
        Self::WithoutLast,
        Self::WithItem,
        Self::Item,
        Self::Includes,
        Self::IndexOf,
    ];

    pub(in crate::graphwalker) fn of(self, operands: impl Into<Vec<Expr>>) -> Expr {
        Expr::Div(Expr::Sum(operands.into()).into(), self as i128)
    }

    /// The operation at the top of `expr`, and its operands.
    pub(in crate::graphwalker) fn parts(expr: &Expr) -> Option<(Self, &[Expr])> {
        let Expr::Div(operands, code) = expr else { return None };
        let Expr::Sum(operands) = &**operands else { return None };
        Some((Self::ALL.into_iter().find(|operation| *operation as i128 == *code)?, operands))
    }

    /// The items of a literal.
    pub(in crate::graphwalker) fn items(expr: &Expr) -> Option<&[Expr]> {
        Self::parts(expr).filter(|(operation, _)| *operation == Self::Literal).map(|(_, items)| items)
    }
}
