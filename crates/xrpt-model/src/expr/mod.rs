//! Expressions of linear integer arithmetic, and ways to build and rewrite them.

mod circuit;
mod eval;

use std::sync::Arc;

pub use circuit::{Circuit, Shared};
pub use eval::{Comparer, Evaluator, Leaves, Scope};

use crate::{Flag, Slot, TrapId, Value};

/// The deepest expression tree. Recursion over one stays well inside a thread's stack.
pub const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cmp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Cmp {
    pub const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    pub fn holds(self, left: i128, right: i128) -> bool {
        match self {
            Self::Eq => left == right,
            Self::Ne => left != right,
            Self::Lt => left < right,
            Self::Le => left <= right,
            Self::Gt => left > right,
            Self::Ge => left >= right,
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
        }
    }

    /// The same comparison with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Eq | Self::Ne => self,
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
        }
    }
}

/// Every expression has an integer value: booleans are 0 and 1, members are their index.
/// The loader keeps the three sorts apart. Sums and connectives are flat, so depth follows nesting.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Expr {
    Int(i128),
    Bool(bool),
    Member(Value),
    Slot(Slot),
    Flag(Flag),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Compare(Cmp, Box<Expr>, Box<Expr>),
    Sum(Vec<Expr>),
    Scale(i128, Box<Expr>),
    /// Rounds down. The divisor is positive.
    Div(Box<Expr>, i128),
    /// Never negative. The divisor is positive.
    Mod(Box<Expr>, i128),
    Min(Box<Expr>, Box<Expr>),
    Max(Box<Expr>, Box<Expr>),
    Abs(Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// An integer that a circuit works out from these arguments.
    Shared(Arc<Shared>, Box<[Expr]>),
}

impl Expr {
    pub const TRUE: Self = Self::Bool(true);
    pub const FALSE: Self = Self::Bool(false);

    /// `condition ? then : otherwise`, unless that is plain to see.
    pub fn choice(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        match condition {
            Self::Bool(false) => otherwise.clone(),
            _ if *condition == Self::TRUE || then == otherwise => then.clone(),
            _ => Self::If(condition.clone().into(), then.clone().into(), otherwise.clone().into()),
        }
    }

    pub fn variable(index: usize) -> Self {
        Self::Slot(Slot::Variable(index))
    }

    pub fn compare(cmp: Cmp, left: Self, right: Self) -> Self {
        Self::Compare(cmp, Box::new(left), Box::new(right))
    }

    pub fn minus(self, other: Self) -> Self {
        Self::Sum(vec![self, Self::Scale(-1, Box::new(other))])
    }

    /// The conjunction, flattened and without constant parts.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(true, parts)
    }

    /// The disjunction, flattened and without constant parts.
    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connect(false, parts)
    }

    fn connect(conjunction: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match part {
                Self::Bool(value) if value == conjunction => {}
                Self::Bool(_) => return part,
                Self::And(inner) if conjunction => kept.extend(inner),
                Self::Or(inner) if !conjunction => kept.extend(inner),
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 => Self::Bool(conjunction),
            1 => kept.swap_remove(0),
            _ if conjunction => Self::And(kept),
            _ => Self::Or(kept),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Bool(value) => Self::Bool(!value),
            Self::Not(inner) => *inner,
            Self::Compare(cmp, left, right) => Self::Compare(cmp.negated(), left, right),
            _ => Self::Not(Box::new(self)),
        }
    }

    /// The clauses that must all hold for this condition to hold.
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::And(parts) => parts,
            Self::Bool(true) => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let (many, few): (&[Self], [Option<&Self>; 3]) = match self {
            Self::Int(_) | Self::Bool(_) | Self::Member(_) | Self::Slot(_) | Self::Flag(_) => (&[], [None; 3]),
            Self::And(parts) | Self::Or(parts) | Self::Sum(parts) => (parts, [None; 3]),
            Self::Shared(_, arguments) => (arguments, [None; 3]),
            Self::Not(a) | Self::Scale(_, a) | Self::Div(a, _) | Self::Mod(a, _) | Self::Abs(a) => {
                (&[], [Some(a), None, None])
            }
            Self::Compare(_, a, b) | Self::Min(a, b) | Self::Max(a, b) => (&[], [Some(a), Some(b), None]),
            Self::If(a, b, c) => (&[], [Some(a), Some(b), Some(c)]),
        };
        many.iter().chain(few.into_iter().flatten())
    }

    /// The same operator over new operands, taken in the order of [`Self::children`].
    pub fn map_children(&self, mut f: impl FnMut(&Self) -> Self) -> Self {
        let mut boxed = |e: &Self| Box::new(f(e));
        match self {
            Self::Int(_) | Self::Bool(_) | Self::Member(_) | Self::Slot(_) | Self::Flag(_) => self.clone(),
            Self::Not(a) => f(a).negated(),
            Self::And(parts) => Self::all(parts.iter().map(f).collect::<Vec<_>>()),
            Self::Or(parts) => Self::any(parts.iter().map(f).collect::<Vec<_>>()),
            Self::Sum(parts) => Self::Sum(parts.iter().map(f).collect()),
            Self::Compare(cmp, a, b) => Self::Compare(*cmp, boxed(a), boxed(b)),
            Self::Scale(k, a) => Self::Scale(*k, boxed(a)),
            Self::Div(a, k) => Self::Div(boxed(a), *k),
            Self::Mod(a, k) => Self::Mod(boxed(a), *k),
            Self::Min(a, b) => Self::Min(boxed(a), boxed(b)),
            Self::Max(a, b) => Self::Max(boxed(a), boxed(b)),
            Self::Abs(a) => Self::Abs(boxed(a)),
            Self::If(a, b, c) => Self::If(boxed(a), boxed(b), boxed(c)),
            Self::Shared(shared, arguments) => {
                let new = Self::Shared(shared.clone(), arguments.iter().map(f).collect());
                let is_known = new.children().all(|own| matches!(own, Self::Int(_) | Self::Bool(_) | Self::Member(_)));
                if is_known { Self::Int(new.value(&Scope::new(&[], &[], &[]))) } else { new }
            }
        }
    }

    /// Replaces, all at once, each outermost part for which `replacement` has an answer.
    pub fn rewrite(&self, replacement: &impl Fn(&Self) -> Option<Self>) -> Self {
        replacement(self).unwrap_or_else(|| self.map_children(|child| child.rewrite(replacement)))
    }

    pub fn with_traps_renumbered(&self, new_id: impl Fn(TrapId) -> TrapId) -> Self {
        self.rewrite(&|e| match e {
            Self::Flag(Flag::Covered(id)) => Some(Self::Flag(Flag::Covered(new_id(*id)))),
            Self::Flag(Flag::After(id)) => Some(Self::Flag(Flag::After(new_id(*id)))),
            _ => None,
        })
    }

    /// Calls `f` on this expression and everything in it, outermost first.
    pub fn visit<'a>(&'a self, f: &mut impl FnMut(&'a Self)) {
        f(self);
        self.children().for_each(|child| child.visit(f));
    }

    pub fn contains(&self, wanted: &impl Fn(&Self) -> bool) -> bool {
        wanted(self) || self.children().any(|child| child.contains(wanted))
    }

    pub fn reads(&self, wanted: impl Fn(Slot) -> bool) -> bool {
        self.contains(&|e| matches!(e, Self::Slot(slot) if wanted(*slot)))
    }

    pub fn reads_parameters(&self) -> bool {
        self.reads(|slot| !matches!(slot, Slot::Variable(_)))
    }

    /// The slots read, sorted and each once.
    pub fn slots(&self) -> Vec<Slot> {
        self.gather(|e| if let Self::Slot(slot) = e { Some(*slot) } else { None })
    }

    /// The flags read, sorted and each once.
    pub fn flags(&self) -> Vec<Flag> {
        self.gather(|e| if let Self::Flag(flag) = e { Some(*flag) } else { None })
    }

    fn gather<T: Ord>(&self, pick: impl Fn(&Self) -> Option<T>) -> Vec<T> {
        let mut found = Vec::new();
        self.visit(&mut |e| found.extend(pick(e)));
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The number of operators and atoms.
    pub fn size(&self) -> usize {
        1 + self.children().map(Self::size).sum::<usize>()
    }

    pub fn depth(&self) -> usize {
        1 + self.children().map(Self::depth).max().unwrap_or(0)
    }

    /// The size and the depth, if each variable had those that `of_variable` gives.
    pub fn extent(&self, of_variable: &dyn Fn(usize) -> (usize, usize)) -> (usize, usize) {
        if let Self::Slot(Slot::Variable(index)) = self {
            return of_variable(*index);
        }
        let parts = self.children().map(|child| child.extent(of_variable));
        parts.fold((1, 1), |(size, depth), part| (size.saturating_add(part.0), depth.max(part.1 + 1)))
    }
}
