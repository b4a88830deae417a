//! Satisfiability with the state open as well, which the analyser uses to keep constraints small.

use xrpt_model::{Expr, SlotTypes};

use crate::linear::{Interval, Linear};
use crate::query::{has_gaps, interval};
use crate::region::Region;
use crate::search::{Branch, minimise};
use crate::term::{Condition, Term};
use crate::work::Work;

/// Whether some values of the slots and flags make `condition` true. `None` if `budget` runs out first.
/// The work done is taken from `budget`.
pub fn satisfiable(condition: &Expr, types: SlotTypes, budget: &mut usize) -> Option<bool> {
    let mut leaves = Vec::new();
    let (mut region, mut domains) = (Region::default(), Vec::new());
    for slot in condition.slots() {
        let ty = types.get(slot)?;
        region.add_unknown(interval(ty));
        domains.extend(has_gaps(ty).then(|| ty.holding(&Expr::Slot(slot))));
        leaves.push(Expr::Slot(slot));
    }
    for flag in condition.flags() {
        region.add_unknown(Interval::new(0, 1));
        leaves.push(Expr::Flag(flag));
    }
    let bindings = |leaf: &Expr| Term::Linear(Linear::unknown(leaves.partition_point(|known| known < leaf)));
    let clauses = domains.iter().chain([condition]).map(|clause| region.lower_condition(clause, true, &bindings));
    let condition = Condition::connect(true, clauses);
    let mut work = Work(*budget);
    let found =
        minimise(vec![Branch { region, condition, objective: Term::constant(0) }], &|_, room| room.low, &mut work);
    *budget = work.0;
    found.ok().map(|point| point.is_some())
}
