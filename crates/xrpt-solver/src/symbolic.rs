//! Satisfiability with the state open as well, which the analyser uses to keep constraints small.

use xrpt_model::{Expr, SlotTypes};

use crate::condition::{Condition, Term};
use crate::linear::{Interval, Linear};
use crate::query::{has_gaps, interval};
use crate::region::Region;
use crate::search::{Branch, minimise};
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
    let condition = Condition::connect(true, [condition].into_iter().chain(region.definitions.drain(..)));
    let mut work = Work(*budget);
    let found =
        minimise(vec![Branch { region, condition, objective: Term::constant(0) }], &|_, room| room.low, &mut work);
    *budget = work.0;
    found.ok().map(|point| point.is_some())
}

#[cfg(test)]
mod tests {
    use xrpt_model::{Scope, TransitionId};
    use xrpt_testkit::explicit::assignments;
    use xrpt_testkit::generate::Generator;

    use super::*;

    #[test]
    fn agrees_with_trying_every_value_or_gives_up() {
        let mut verdicts = [0; 2];
        for seed in xrpt_testkit::seeds(300) {
            let mut generator = Generator::new(seed);
            (generator.numbers, generator.facts, generator.constants) = (vec!["x", "p"], vec!["on"], vec![0, 1, 2, 5]);
            let guard = [(); 3].map(|()| generator.condition(2)).join(" && ");
            let text = format!(
                "name = 'm'\ninitial = 'a'\nvariables.x = {{ type = '-3..6', init = 0 }}
            inputs.I = {{ p = '0..7', on = 'bool' }}\ntransitions.t = {{ from = 'a', input = 'I', guard = '{guard}' }}"
            );
            let model = xrpt_testkit::load(&text, "transitions").0;
            let (guard, types) = (&model.transitions[0].guard, model.slot_types(Some(TransitionId::new(0))));
            let points = assignments([&types.variables[0].ty, &types.input[0].ty, &types.input[1].ty]);
            let exists = points.iter().any(|point| guard.holds(&Scope::new(&point[..1], &point[1..], &[])));
            assert_eq!(satisfiable(guard, types, &mut 1_000_000), Some(exists), "seed {seed}");
            assert_eq!(satisfiable(guard, types, &mut 0), None);
            verdicts[usize::from(exists)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 20), "{verdicts:?}");
    }
}
