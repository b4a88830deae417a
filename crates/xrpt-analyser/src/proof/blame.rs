//! Finds the clauses that a reason has to quote.

use xrpt_model::{Expr, Model, TransitionId, Trap, Trigger};
use xrpt_solver::Stepper;

const LONGEST_QUOTE: usize = 300;

/// Everything that must hold for `trigger` to fire, clause by clause.
pub(super) fn needs(stepper: &Stepper, trigger: &Trigger) -> Vec<Expr> {
    let when = stepper.model.transitions[trigger.transition].with_fixed_outputs(&trigger.when);
    stepper.enabling(trigger.transition).conjuncts().iter().chain(when.conjuncts()).cloned().collect()
}

/// The fewest of `clauses` for which `suffices` still holds. Ever smaller runs are dropped, the last first.
pub(super) fn fewest(mut clauses: Vec<Expr>, mut suffices: impl FnMut(&[Expr]) -> bool) -> Vec<Expr> {
    let first = if clauses.len() > 8 { clauses.len() / 2 } else { 1 };
    for length in std::iter::successors(Some(first), |&length| (length > 1).then_some(length / 2)) {
        for start in (0..clauses.len()).step_by(length).rev() {
            let rest = [&clauses[..start], &clauses[clauses.len().min(start + length)..]].concat();
            if suffices(&rest) {
                clauses = rest;
            }
        }
    }
    clauses
}

pub(super) fn quote(model: &Model, traps: &[Trap], transition: Option<TransitionId>, expr: &Expr) -> String {
    let printer = model.printer(transition).with_traps(traps);
    // What needs a part of a written clause needs that clause.
    let is_touched = |own: &&Expr| own.conjuncts().iter().any(|part| expr.conjuncts().contains(part));
    let own = transition.map(|id| &model.transitions[id]);
    let of_transition = own.map(|own| Expr::all([own.guard.clone(), own.expect.clone()])).unwrap_or(Expr::TRUE);
    let is_needed = |own: &&Expr| own.conjuncts().iter().all(|part| of_transition.conjuncts().contains(part));
    let touched = printer.phrases().iter().map(|phrase| &phrase.condition).filter(is_touched).filter(is_needed);
    let text = printer.print(&if model.layout.is_some() {
        Expr::all(touched.cloned().chain([expr.clone()]))
    } else {
        expr.clone()
    });
    let end = text.floor_char_boundary(LONGEST_QUOTE);
    format!("`{}{}`", &text[..end], if end < text.len() { " ..." } else { "" })
}
