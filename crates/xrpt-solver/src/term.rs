//! Terms and conditions from expressions, simplified against a region.

use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Slot};

use crate::condition::{Condition, Term};
use crate::linear::{Interval, Linear};
use crate::region::Region;

/// What each slot and flag of an expression stands for.
pub(crate) type Bindings<'a> = dyn Fn(&Expr) -> Term + 'a;

impl Term {
    pub(crate) fn constant(value: i128) -> Self {
        Self::Linear(Linear::constant(value))
    }

    pub(crate) fn sum(parts: impl IntoIterator<Item = (i128, Self)>) -> Self {
        let (mut linear, mut others) = (Linear::constant(0), Vec::new());
        for (factor, part) in parts {
            match part {
                Self::Linear(part) => linear = linear.plus_scaled(factor, &part),
                Self::Sum(part, more) => {
                    linear = linear.plus_scaled(factor, &part);
                    others.extend(more.into_iter().map(|(k, term)| (k * factor, term)));
                }
                _ => others.push((factor, part)),
            }
        }
        if others.is_empty() { Self::Linear(linear) } else { Self::Sum(linear, others) }
    }

    fn negated(self) -> Self {
        Self::sum([(-1, self)])
    }

    pub(crate) fn size(&self) -> usize {
        1 + match self {
            Self::Linear(_) => 0,
            Self::Sum(_, others) => others.iter().map(|(_, term)| term.size()).sum(),
            Self::Div(a, _) | Self::Mod(a, _) | Self::Abs(a) => a.size(),
            Self::Max(a, b) => a.size() + b.size(),
            Self::If(condition, a, b) => condition.size() + a.size() + b.size(),
        }
    }

    /// A linear form whose being at most 0 would settle part of this term.
    pub(crate) fn split(&self, region: &Region) -> Option<Linear> {
        match self {
            Self::Linear(_) => None,
            Self::Sum(_, others) => others.iter().find_map(|(_, term)| term.split(region)),
            Self::Abs(a) if let Self::Linear(linear) = &**a => Some(linear.clone()),
            Self::Div(a, _) | Self::Mod(a, _) | Self::Abs(a) => a.split(region),
            Self::Max(a, b) => match (&**a, &**b) {
                (Self::Linear(a), Self::Linear(b)) => Some(difference(a, b)),
                _ => a.split(region).or_else(|| b.split(region)),
            },
            Self::If(condition, ..) => condition.split(region),
        }
    }
}

fn difference(a: &Linear, b: &Linear) -> Linear {
    let mut difference = a.clone();
    difference = difference.plus_scaled(-1, b);
    difference
}

impl Condition {
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Known(_) => 0,
            Self::Sign(_, term) => term.size(),
            Self::All(parts) | Self::Any(parts) => parts.iter().map(Self::size).sum(),
        }
    }

    pub(crate) fn connect(conjunction: bool, parts: impl Iterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Known(value) if value == conjunction => {}
                Self::Known(_) => return part,
                Self::All(inner) if conjunction => kept.extend(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 => Self::Known(conjunction),
            1 => kept.swap_remove(0),
            _ if conjunction => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    pub(crate) fn split(&self, region: &Region) -> Option<Linear> {
        match self {
            Self::Known(_) => None,
            Self::Sign(cmp, Term::Linear(linear)) => Some(match cmp {
                Cmp::Le | Cmp::Gt => linear.clone(),
                Cmp::Eq | Cmp::Ne if region.range(linear).low >= 0 => linear.clone(),
                _ => linear.clone().plus(1),
            }),
            Self::Sign(_, term) => term.split(region),
            Self::All(parts) | Self::Any(parts) => parts.iter().find_map(|part| part.split(region)),
        }
    }
}

impl Region {
    pub(crate) fn lower(&mut self, expr: &Expr, bindings: &Bindings) -> Term {
        let mut lower = |e: &Expr| self.lower(e, bindings);
        let open = match expr {
            Expr::Int(n) => return Term::constant(*n),
            Expr::Bool(b) => return Term::constant((*b).into()),
            Expr::Member(member) => return Term::constant((*member).into()),
            Expr::Slot(_) | Expr::Flag(_) => return bindings(expr),
            Expr::Sum(parts) => return Term::sum(parts.iter().map(|part| (1, lower(part)))),
            Expr::Scale(k, a) => return Term::sum([(*k, lower(a))]),
            Expr::Div(a, k) => Term::Div(lower(a).into(), *k),
            Expr::Mod(a, k) => Term::Mod(lower(a).into(), *k),
            Expr::Abs(a) => Term::Abs(lower(a).into()),
            Expr::Max(a, b) => Term::Max(lower(a).into(), lower(b).into()),
            Expr::Min(a, b) => {
                let greatest = Term::Max(lower(a).negated().into(), lower(b).negated().into());
                return self.settle(greatest).negated();
            }
            Expr::If(c, a, b) => match self.lower_condition(c, true, bindings) {
                Condition::Known(taken) => return self.lower(if taken { a } else { b }, bindings),
                open => Term::If(open.into(), self.lower(a, bindings).into(), self.lower(b, bindings).into()),
            },
            Expr::Shared(shared, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(lower).collect();
                let of_gate = |gate: &Expr, wire: &dyn Fn(usize) -> Term| {
                    let term = self.lower(gate, &|leaf| {
                        if let Expr::Slot(Slot::Variable(at)) = leaf { wire(*at) } else { Term::constant(0) }
                    });
                    Some(self.named(term))
                };
                return shared.fold(arguments, of_gate).unwrap_or(Term::constant(0));
            }
            Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Compare(..) => Term::If(
                self.lower_condition(expr, true, bindings).into(),
                Term::constant(1).into(),
                Term::constant(0).into(),
            ),
        };
        self.settle(open)
    }

    /// A term that can be copied freely. A large one becomes an unknown, and the caller takes up its definition.
    fn named(&mut self, term: Term) -> Term {
        if term.size() <= Limits::COPIED_TERM_SIZE {
            return term;
        }
        let name = Term::Linear(Linear::unknown(self.add_unknown(self.term_range(&term))));
        self.definitions.push(Condition::Sign(Cmp::Eq, Term::sum([(1, term), (-1, name.clone())])));
        name
    }

    /// The condition that `expr` has the truth value `wanted`.
    pub(crate) fn lower_condition(&mut self, expr: &Expr, wanted: bool, bindings: &Bindings) -> Condition {
        let (cmp, term) = match expr {
            Expr::Bool(value) => return Condition::Known(*value == wanted),
            Expr::Not(a) => return self.lower_condition(a, !wanted, bindings),
            Expr::And(parts) | Expr::Or(parts) => {
                let conjunction = matches!(expr, Expr::And(_)) == wanted;
                return Condition::connect(
                    conjunction,
                    parts.iter().map(|part| self.lower_condition(part, wanted, bindings)),
                );
            }
            Expr::Compare(cmp, a, b) => {
                (*cmp, Term::sum([(1, self.lower(a, bindings)), (-1, self.lower(b, bindings))]))
            }
            _ => (Cmp::Ne, self.lower(expr, bindings)),
        };
        self.sign(if wanted { cmp } else { cmp.negated() }, term)
    }

    pub(crate) fn refine(&mut self, term: &Term) -> Term {
        let open = match term {
            Term::Linear(_) => return term.clone(),
            Term::Sum(linear, others) => {
                return Term::sum(
                    others.iter().map(|(k, term)| (*k, self.refine(term))).chain([(1, Term::Linear(linear.clone()))]),
                );
            }
            Term::Div(a, k) => Term::Div(self.refine(a).into(), *k),
            Term::Mod(a, k) => Term::Mod(self.refine(a).into(), *k),
            Term::Abs(a) => Term::Abs(self.refine(a).into()),
            Term::Max(a, b) => Term::Max(self.refine(a).into(), self.refine(b).into()),
            Term::If(c, a, b) => {
                Term::If(self.refine_condition(c).into(), self.refine(a).into(), self.refine(b).into())
            }
        };
        self.settle(open)
    }

    pub(crate) fn refine_condition(&mut self, condition: &Condition) -> Condition {
        match condition {
            Condition::Known(value) => Condition::Known(*value),
            Condition::Sign(cmp, term) => {
                let term = self.refine(term);
                self.sign(*cmp, term)
            }
            Condition::All(parts) | Condition::Any(parts) => Condition::connect(
                matches!(condition, Condition::All(_)),
                parts.iter().map(|part| self.refine_condition(part)),
            ),
        }
    }

    /// Removes the outermost operator if the region decides it.
    fn settle(&mut self, term: Term) -> Term {
        match term {
            Term::Div(ref a, k) if let Term::Linear(a) = &**a => Term::Linear(self.divide(a, k).0),
            Term::Mod(ref a, k) if let Term::Linear(a) = &**a => Term::Linear(self.divide(a, k).1),
            Term::Abs(a) => match self.term_range(&a) {
                range if range.low >= 0 => *a,
                range if range.high <= 0 => a.negated(),
                _ => Term::Abs(a),
            },
            Term::Max(a, b) => {
                let lead = match (&*a, &*b) {
                    (Term::Linear(a), Term::Linear(b)) => self.range(&difference(a, b)),
                    _ => self.term_range(&a).plus(self.term_range(&b).scaled(-1)),
                };
                match (lead.low >= 0, lead.high <= 0) {
                    (true, _) => *a,
                    (_, true) => *b,
                    _ => Term::Max(a, b),
                }
            }
            Term::If(condition, a, b) => match *condition {
                Condition::Known(taken) => *if taken { a } else { b },
                _ => Term::If(condition, a, b),
            },
            _ => term,
        }
    }

    fn sign(&self, cmp: Cmp, term: Term) -> Condition {
        let Interval { low, high } = self.term_range(&term);
        let at_ends = cmp.holds(low, 0);
        let crosses_zero = low < 0 && 0 < high;
        if at_ends == cmp.holds(high, 0) && !crosses_zero {
            Condition::Known(at_ends)
        } else {
            Condition::Sign(cmp, term)
        }
    }

    pub(crate) fn term_range(&self, term: &Term) -> Interval {
        match term {
            Term::Linear(linear) => self.range(linear),
            Term::Sum(linear, others) => {
                others.iter().fold(self.range(linear), |sum, (k, term)| sum.plus(self.term_range(term).scaled(*k)))
            }
            Term::Div(a, k) => {
                let range = self.term_range(a);
                Interval::new(range.low.div_euclid(*k), range.high.div_euclid(*k))
            }
            Term::Mod(_, k) => Interval::new(0, k - 1),
            Term::Abs(a) => {
                let Interval { low, high } = self.term_range(a);
                Interval::new(low.max(-high).max(0), high.max(-low))
            }
            Term::Max(a, b) | Term::If(_, a, b) => {
                let (a, b) = (self.term_range(a), self.term_range(b));
                let low = if matches!(term, Term::Max(..)) { a.low.max(b.low) } else { a.low.min(b.low) };
                Interval::new(low, a.high.max(b.high))
            }
        }
    }
}
