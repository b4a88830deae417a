//! A cube: a conjunction that gives some linear forms a set of allowed values each.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_model::{Cmp, Expr, SlotTypes, Type};

use super::form::{Form, Terms, comparison, sum};

/// An interval without its holes. The ends are never holes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Values {
    pub(super) low: i128,
    pub(super) high: i128,
    pub(super) holes: BTreeSet<i128>,
}

impl Values {
    /// What the types leave `terms`.
    pub(super) fn natural(terms: &Terms, types: SlotTypes) -> Self {
        let (low, high) = types.range(&sum(terms.iter().map(|(atom, k)| (atom, *k)), 0));
        let holes = match terms.as_slice() {
            [(Expr::Slot(slot), _)] if let Some(ty @ Type::Enum(_)) = types.get(*slot) => {
                (low..=high).filter(|&value| ty.admit(value).is_none()).collect()
            }
            _ => BTreeSet::new(),
        };
        Self { low, high, holes }
    }

    pub(super) fn contains(&self, value: i128) -> bool {
        (self.low..=self.high).contains(&value) && !self.holes.contains(&value)
    }

    pub(super) fn includes(&self, other: &Self) -> bool {
        self.low <= other.low && other.high <= self.high && !self.holes.iter().any(|&hole| other.contains(hole))
    }

    /// Restores the invariant. `None` if no value is left.
    pub(super) fn trimmed(mut self) -> Option<Self> {
        while self.holes.contains(&self.low) {
            self.low += 1;
        }
        while self.holes.contains(&self.high) {
            self.high -= 1;
        }
        self.holes.retain(|hole| (self.low..=self.high).contains(hole));
        (self.low <= self.high).then_some(self)
    }
}

/// Forms that the types alone keep within their values are left out.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cube {
    pub(super) limits: BTreeMap<Terms, Values>,
}

impl Cube {
    /// The cube with `form cmp 0` added. `None` if that is plainly empty.
    pub(super) fn restricted(mut self, form: &Form, cmp: Cmp, types: SlotTypes) -> Option<Self> {
        if form.terms.is_empty() {
            return cmp.holds(form.constant, 0).then_some(self);
        }
        let (factor, terms) = form.factored();
        let terms = terms.into_vec();
        let natural = Values::natural(&terms, types);
        let mut values = self.limits.remove(&terms).unwrap_or_else(|| natural.clone());
        // `terms` is compared with the fraction `-constant / factor`, which lies in `floor..=ceiling`.
        let numerator = -form.constant * factor.signum();
        let (floor, ceiling) = (numerator.div_euclid(factor.abs()), -(-numerator).div_euclid(factor.abs()));
        match (cmp, factor > 0) {
            (Cmp::Eq, _) => (values.low, values.high) = (values.low.max(ceiling), values.high.min(floor)),
            (Cmp::Ne, _) => values.holes.extend((floor == ceiling).then_some(floor)),
            (Cmp::Le, true) | (Cmp::Ge, false) => values.high = values.high.min(floor),
            (Cmp::Lt, true) | (Cmp::Gt, false) => values.high = values.high.min(ceiling - 1),
            (Cmp::Ge, true) | (Cmp::Le, false) => values.low = values.low.max(ceiling),
            (Cmp::Gt, true) | (Cmp::Lt, false) => values.low = values.low.max(floor + 1),
        }
        let values = values.trimmed()?;
        if values != natural {
            self.limits.insert(terms, values);
        }
        Some(self)
    }

    /// Whether each limit is on one slot or flag. Such a cube is never empty.
    pub(super) fn is_box(&self) -> bool {
        self.limits.keys().all(is_leaf)
    }

    /// Whether `other` lies inside by the look of the limits alone.
    pub(super) fn plainly_includes(&self, other: &Self) -> bool {
        self.limits.iter().all(|(terms, values)| other.limits.get(terms).is_some_and(|theirs| values.includes(theirs)))
    }

    pub(super) fn plainly_misses(&self, other: &Self) -> bool {
        self.limits.iter().any(|(terms, a)| other.limits.get(terms).is_some_and(|b| a.high < b.low || b.high < a.low))
    }

    pub(crate) fn to_expr(&self, types: SlotTypes) -> Expr {
        Expr::all(self.limits.iter().map(|(terms, values)| limit_to_expr(terms, values, types)))
    }
}

pub(super) fn is_leaf(terms: &Terms) -> bool {
    matches!(terms.as_slice(), [(Expr::Slot(_) | Expr::Flag(_), _)])
}

/// The type of an atom that is a boolean or an enumeration.
pub(super) fn symbolic_type<'a>(atom: &Expr, types: SlotTypes<'a>) -> Option<&'a Type> {
    match atom {
        Expr::Flag(_) => Some(&Type::Bool),
        Expr::Slot(slot) => types.get(*slot).filter(|ty| !matches!(ty, Type::Int { .. })),
        _ => None,
    }
}

pub(super) fn limit_to_expr(terms: &Terms, values: &Values, types: SlotTypes) -> Expr {
    let atom = &terms[0].0;
    match symbolic_type(atom, types) {
        Some(Type::Enum(members)) => {
            let (allowed, barred): (Vec<i64>, Vec<i64>) =
                members.iter().partition(|&&member| values.contains(member.into()));
            let each = |cmp, members: Vec<_>| {
                members.into_iter().map(move |m| Expr::compare(cmp, atom.clone(), Expr::Member(m)))
            };
            if allowed.len() <= barred.len() {
                Expr::any(each(Cmp::Eq, allowed))
            } else {
                Expr::all(each(Cmp::Ne, barred))
            }
        }
        Some(_) if values.low == 1 => atom.clone(),
        Some(_) => atom.clone().negated(),
        None if values.low == values.high => comparison(terms, Cmp::Eq, values.low),
        None => {
            let natural = Values::natural(terms, types);
            let low = (values.low > natural.low).then_some((Cmp::Ge, values.low));
            let high = (values.high < natural.high).then_some((Cmp::Le, values.high));
            let holes = values.holes.iter().map(|&hole| (Cmp::Ne, hole));
            Expr::all(low.into_iter().chain(high).chain(holes).map(|(cmp, bound)| comparison(terms, cmp, bound)))
        }
    }
}
