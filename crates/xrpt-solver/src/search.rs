//! Case splitting, with branch and bound (Land and Doig, 1960) when there is an objective. Exact, or it gives up.

use xrpt_limits::Statistics;
use xrpt_model::Cmp;

use crate::condition::{Condition, Term};
use crate::linear::Interval;
use crate::region::Region;
use crate::work::{GaveUp, Work};

pub(crate) struct Branch {
    pub(crate) region: Region,
    pub(crate) condition: Condition,
    pub(crate) objective: Term,
}

/// A point of the branches, the last first, where the objective is least, and its value there.
/// `pick` chooses among equals, from the room that an unknown has.
pub(crate) fn minimise(
    mut pending: Vec<Branch>,
    pick: &impl Fn(usize, Interval) -> i128,
    work: &mut Work,
) -> Result<Option<(Vec<i128>, i128)>, GaveUp> {
    Statistics::count(|work| work.solver_calls += 1);
    let mut best = None::<(Vec<i128>, i128)>;
    while let Some(Branch { mut region, condition, objective }) = pending.pop() {
        work.spend(1 + (condition.size() + objective.size()) / 4)?;
        let beaten = |floor| best.as_ref().is_some_and(|(_, value)| *value <= floor);
        if beaten(region.term_range(&objective).low) {
            continue;
        }
        let objective = region.refine(&objective);
        let Some(condition) = absorb(&mut region, condition) else { continue };
        let objective = region.refine(&objective);
        if region.empty || beaten(region.term_range(&objective).low) {
            continue;
        }
        if let Some(split) = condition.split(&region).or_else(|| objective.split(&region)) {
            let wish: Vec<_> = region.bounds.iter().enumerate().map(|(unknown, &room)| pick(unknown, room)).collect();
            let mut sides = [(Some(1), None), (None, Some(0))];
            if split.value(&wish) > 0 {
                sides.reverse();
            }
            for (low, high) in sides {
                let mut region = region.clone();
                region.assume(&split, low, high);
                if !region.empty {
                    pending.push(Branch { region, condition: condition.clone(), objective: objective.clone() });
                }
            }
        } else if let Term::Linear(objective) = objective {
            region.assume(&objective, None, best.as_ref().map(|(_, value)| value - 1));
            if let Some(point) = region.lowest_point(&objective, pick, work)? {
                let value = objective.value(&point);
                best = Some((point, value));
            }
        }
    }
    Ok(best)
}

/// Moves every linear clause into the region, and returns the rest. `None` on a contradiction.
fn absorb(region: &mut Region, mut condition: Condition) -> Option<Condition> {
    loop {
        let mut clauses = match region.refine_condition(&condition) {
            Condition::Known(false) => return None,
            Condition::All(clauses) => clauses,
            clause => vec![clause],
        };
        let count = clauses.len();
        clauses.retain(|clause| {
            let Condition::Sign(cmp, Term::Linear(linear)) = clause else { return true };
            match cmp {
                Cmp::Eq => region.assume(linear, Some(0), Some(0)),
                Cmp::Lt => region.assume(linear, None, Some(-1)),
                Cmp::Le => region.assume(linear, None, Some(0)),
                Cmp::Gt => region.assume(linear, Some(1), None),
                Cmp::Ge => region.assume(linear, Some(0), None),
                Cmp::Ne => return true,
            }
            false
        });
        let settled = clauses.len() == count || clauses.is_empty();
        condition = Condition::connect(true, clauses.into_iter());
        if region.empty || settled {
            return (!region.empty).then_some(condition);
        }
    }
}
