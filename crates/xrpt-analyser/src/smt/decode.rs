//! Z3 terms back to expressions.
//!
//! Operators are told by name, because their numbers differ between Z3 versions.

use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr};
use z3::ast::{Ast, Dynamic};

/// `None` for anything outside quantifier-free linear arithmetic over the constants that `leaf` knows.
pub(crate) fn decode(term: &Dynamic, leaf: &dyn Fn(&str) -> Option<Expr>) -> Option<Expr> {
    read(term, leaf, &mut { Limits::DECODED_NODES }, xrpt_model::MAX_DEPTH / 2)
}

fn read(term: &Dynamic, leaf: &dyn Fn(&str) -> Option<Expr>, room: &mut usize, depth: usize) -> Option<Expr> {
    *room = room.checked_sub(1)?;
    if term.kind() == z3::AstKind::Numeral {
        return term.as_int()?.as_i128().map(Expr::Int);
    }
    let Ok(operator) = term.safe_decl().map(|decl| decl.name()) else { return leaf(&term.to_string()) };
    let parts: Vec<_> =
        term.children().iter().map(|part| read(part, leaf, room, depth.checked_sub(1)?)).collect::<Option<_>>()?;
    let boxed = |expr: &Expr| Box::new(expr.clone());
    let compare = |cmp, a, b| Expr::Compare(cmp, boxed(a), boxed(b));
    Some(match (operator.as_str(), &parts[..]) {
        ("true", []) => Expr::TRUE,
        ("false", []) => Expr::FALSE,
        ("and", _) => Expr::all(parts),
        ("or", _) => Expr::any(parts),
        ("not", [a]) => a.clone().negated(),
        ("=>", [a, b]) => Expr::any([a.clone().negated(), b.clone()]),
        ("if" | "ite", [c, a, b]) => Expr::If(boxed(c), boxed(a), boxed(b)),
        ("=" | "iff", [a, b]) => compare(Cmp::Eq, a, b),
        ("distinct" | "xor", [a, b]) => compare(Cmp::Ne, a, b),
        ("<", [a, b]) => compare(Cmp::Lt, a, b),
        ("<=", [a, b]) => compare(Cmp::Le, a, b),
        (">", [a, b]) => compare(Cmp::Gt, a, b),
        (">=", [a, b]) => compare(Cmp::Ge, a, b),
        ("+", _) => Expr::Sum(parts),
        ("-", [Expr::Int(n)]) => Expr::Int(n.checked_neg()?),
        ("-", [a]) => Expr::Scale(-1, boxed(a)),
        ("-", [a, rest @ ..]) => a.clone().minus(Expr::Sum(rest.into())),
        ("*", [Expr::Int(k), a] | [a, Expr::Int(k)]) => Expr::Scale(*k, boxed(a)),
        ("div", [a, Expr::Int(k)]) if *k > 0 => Expr::Div(boxed(a), *k),
        ("mod", [a, Expr::Int(k)]) if *k > 0 => Expr::Mod(boxed(a), *k),
        (name, []) => leaf(name)?,
        _ => return None,
    })
}
