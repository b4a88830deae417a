//! Grounding: splits a transition by the values of its selecting parameters, its conditional effects and its
//! disjunctions, as far as an allowance goes. Every step of the transition is a step of some case.

use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Slot, SlotTypes, Value};

use super::linear::{Bounds, add_clauses, folded, inequalities};

#[derive(Clone)]
pub(super) struct Case {
    pub(super) clauses: Vec<Expr>,
    pub(super) update: Vec<(usize, Expr)>,
    /// Per input parameter, its value if the case fixes it.
    pub(super) input: Vec<Option<Value>>,
}

impl Case {
    /// The case with `part` replaced by `value`, and with `condition` too.
    fn given(&self, replaced: Option<(&Expr, &Expr)>, condition: Expr) -> Self {
        let replacement = |e: &Expr| replaced.filter(|(part, _)| *part == e).map(|(_, value)| value.clone());
        let mut clauses = Vec::new();
        self.clauses.iter().for_each(|clause| add_clauses(folded(clause, &replacement), true, &mut clauses));
        add_clauses(folded(&condition, &|_| None), true, &mut clauses);
        let update = self.update.iter().map(|(variable, value)| (*variable, folded(value, &replacement)));
        let update = update.filter(|(variable, value)| *value != Expr::variable(*variable)).collect();
        Self { clauses, update, input: self.input.clone() }
    }

    fn with_value(&self, slot: Slot, value: Value, types: SlotTypes) -> Self {
        let is_bool = types.get(slot) == Some(&xrpt_model::Type::Bool);
        let literal = if is_bool { Expr::Bool(value != 0) } else { Expr::Int(value.into()) };
        let mut case = self.given(Some((&Expr::Slot(slot), &literal)), Expr::TRUE);
        if let Slot::Input(index) = slot {
            case.input[index] = Some(value);
        }
        case
    }

    fn parts(&self) -> impl Iterator<Item = &Expr> {
        self.update.iter().map(|(_, value)| value).chain(&self.clauses)
    }

    /// The outermost part for which `pick` has an answer.
    fn find<T>(&self, pick: impl Fn(&Expr) -> Option<T>) -> Option<T> {
        let mut found = None;
        self.parts().for_each(|part| part.visit(&mut |e| found = found.take().or_else(|| pick(e))));
        found
    }
}

pub(super) struct Splitter<'a> {
    pub(super) types: SlotTypes<'a>,
    pub(super) is_symbolic: &'a [bool],
    pub(super) cases: Vec<(Case, Bounds<'a>)>,
    pub(super) work: usize,
}

impl<'a> Splitter<'a> {
    pub(super) fn add(&mut self, guard: Expr, update: Vec<(usize, Expr)>) {
        let whole = Case { clauses: Vec::new(), update, input: vec![None; self.types.input.len()] };
        self.split(whole.given(None, guard), Limits::GROUND_VALUES, Limits::GROUND_CASES);
    }

    fn split(&mut self, case: Case, values: usize, cases: usize) {
        self.work += case.parts().map(Expr::size).sum::<usize>();
        let mut bounds = Bounds::new(self.types);
        if !case.clauses.iter().flat_map(|clause| inequalities(clause, self.is_symbolic)).all(|sum| bounds.narrow(&sum))
        {
            return;
        }
        if let Some((slot, range)) = self.selector(&case, &bounds, values) {
            for &value in &range {
                self.split(case.with_value(slot, value, self.types), values / range.len(), cases);
            }
        } else if let Some(parts) = self.alternatives(&case).filter(|parts| parts.len() <= cases) {
            let share = cases / parts.len();
            parts.into_iter().for_each(|part| self.split(part, values, share));
        } else {
            self.cases.push((case, bounds));
        }
    }

    /// A parameter that has one value left, or few and picks what happens. With those values.
    fn selector(&self, case: &Case, bounds: &Bounds, most: usize) -> Option<(Slot, Vec<Value>)> {
        let few = |slot: Slot, most: usize| {
            let ((low, high), ty) = (bounds.of(&Expr::Slot(slot)), self.types.get(slot)?);
            let is_few = slot.variable().is_none() && high - low < most as i128;
            is_few.then(|| (slot, (low..=high).filter_map(|value| ty.admit(value)).collect()))
        };
        self.types.parameters().next()?;
        let fixed = case.find(|part| if let Expr::Slot(slot) = part { few(*slot, 1) } else { None });
        fixed.or_else(|| {
            case.find(|part| {
                let picks = match part {
                    Expr::If(test, ..) => test,
                    Expr::Or(parts)
                        if parts.len() > Limits::GROUND_CASES && part.reads(|slot| slot.variable().is_some()) =>
                    {
                        part
                    }
                    _ => return None,
                };
                picks.slots().into_iter().find_map(|slot| few(slot, most))
            })
        })
    }

    fn alternatives(&self, case: &Case) -> Option<Vec<Case>> {
        let branching = case.find(|part| {
            let order = |a: &Expr, b: &Expr| Expr::compare(Cmp::Le, a.clone(), b.clone());
            let (part, test, then, otherwise) = match part {
                Expr::If(test, ..) => (&**test, (**test).clone(), Expr::TRUE, Expr::FALSE),
                Expr::Min(a, b) => (part, order(a, b), (**a).clone(), (**b).clone()),
                Expr::Max(a, b) => (part, order(b, a), (**a).clone(), (**b).clone()),
                Expr::Abs(a) => (part, order(&Expr::Int(0), a), (**a).clone(), Expr::Scale(-1, a.clone())),
                _ => return None,
            };
            Some(vec![
                case.given(Some((part, &then)), test.clone()),
                case.given(Some((part, &otherwise)), test.negated()),
            ])
        });
        branching.or_else(|| {
            let on_state = |clause: &Expr| clause.reads(|slot| slot.variable().is_some()) || !clause.flags().is_empty();
            let at = case.clauses.iter().position(|clause| matches!(clause, Expr::Or(_)) && on_state(clause))?;
            let mut rest = case.clone();
            let disjunction = rest.clauses.remove(at);
            Some(disjunction.children().map(|part| rest.given(None, part.clone())).collect())
        })
    }
}
