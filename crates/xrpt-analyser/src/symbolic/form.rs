//! Linear forms over atoms: slots, flags, and quotients or remainders of other forms.

use xrpt_model::{Cmp, Expr};

/// Sorted by atom, with no coefficient 0.
pub(super) type Terms = Vec<(Expr, i128)>;
pub(super) type Form = xrpt_solver::Linear<Expr>;

pub(super) fn quotient(form: Form, divisor: i128) -> Form {
    if form.terms.iter().all(|(_, k)| k % divisor == 0) {
        let terms = form.terms.into_iter().map(|(atom, k)| (atom, k / divisor)).collect();
        return Form { terms, constant: form.constant.div_euclid(divisor) };
    }
    Form::unknown(Expr::Div(Box::new(to_expr(&form)), divisor))
}

pub(super) fn remainder(form: Form, divisor: i128) -> Form {
    let terms = form.terms.into_iter().map(|(atom, k)| (atom, k % divisor)).filter(|(_, k)| *k != 0).collect();
    let reduced = Form { terms, constant: form.constant.rem_euclid(divisor) };
    if reduced.terms.is_empty() { reduced } else { Form::unknown(Expr::Mod(Box::new(to_expr(&reduced)), divisor)) }
}

fn to_expr(form: &Form) -> Expr {
    sum(form.terms.iter().map(|(atom, k)| (atom, *k)), form.constant)
}

pub(super) fn sum<'a>(terms: impl Iterator<Item = (&'a Expr, i128)>, constant: i128) -> Expr {
    let mut parts: Vec<_> =
        terms.map(|(atom, k)| if k == 1 { atom.clone() } else { Expr::Scale(k, Box::new(atom.clone())) }).collect();
    if constant != 0 || parts.is_empty() {
        parts.push(Expr::Int(constant));
    }
    if parts.len() == 1 { parts.swap_remove(0) } else { Expr::Sum(parts) }
}

/// `terms cmp bound` as a person would write it, with the negative terms on the right.
pub(super) fn comparison(terms: &Terms, cmp: Cmp, bound: i128) -> Expr {
    let side =
        |sign: i128, constant| sum(terms.iter().filter(|t| t.1.signum() == sign).map(|t| (&t.0, t.1.abs())), constant);
    let balanced = terms.iter().any(|term| term.1 < 0);
    let (cmp, bound) = match (cmp, bound) {
        (Cmp::Le, -1) if balanced => (Cmp::Lt, 0),
        (Cmp::Ge, 1) if balanced => (Cmp::Gt, 0),
        unchanged => unchanged,
    };
    Expr::compare(cmp, side(1, 0), side(-1, bound))
}
