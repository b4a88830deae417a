//! The value and the violation degree of an expression.

use std::cell::Cell;

use super::{Circuit, Shared};
use crate::{Cmp, Expr, Flag, History, Slot, Value};

/// Everything that an expression can read.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub variables: &'a [Value],
    pub input: &'a [Value],
    pub output: &'a [Value],
    pub history: &'a History,
}

static NO_HISTORY: History = History::START;

impl<'a> Scope<'a> {
    #[inline]
    pub fn new(variables: &'a [Value], input: &'a [Value], output: &'a [Value]) -> Self {
        Self { variables, input, output, history: &NO_HISTORY }
    }

    #[inline]
    pub fn of_state(variables: &'a [Value], history: &'a History) -> Self {
        Self { variables, input: &[], output: &[], history }
    }

    #[inline]
    pub fn with_history(self, history: &'a History) -> Self {
        Self { history, ..self }
    }

    #[inline]
    pub fn get(&self, slot: Slot) -> Value {
        match slot {
            Slot::Variable(index) => self.variables[index],
            Slot::Input(index) => self.input[index],
            Slot::Output(index) => self.output[index],
        }
    }
}

/// The values of an expression's slots and flags. A clock is only ever copied and compared, so one whose value is not
/// known exactly can be given a name in place of a value.
pub trait Leaves {
    fn slot(&self, slot: Slot) -> i128;
    fn flag(&self, flag: Flag) -> bool;

    /// What compares values, if some of them are names.
    #[inline]
    fn comparer(&self) -> Option<&dyn Comparer> {
        None
    }

    /// What a variable holds once it is set to `value`.
    #[inline]
    fn stored(&self, value: i128) -> i128 {
        value
    }
}

pub trait Comparer {
    fn compare(&self, cmp: Cmp, left: i128, right: i128) -> bool;
}

impl Leaves for Scope<'_> {
    #[inline]
    fn slot(&self, slot: Slot) -> i128 {
        self.get(slot).into()
    }

    #[inline]
    fn flag(&self, flag: Flag) -> bool {
        self.history.holds(flag)
    }
}

impl Expr {
    /// Exact for values inside their types: validation bounds every intermediate result.
    #[inline]
    pub fn value(&self, scope: &Scope) -> i128 {
        self.value_in(scope)
    }

    #[inline]
    pub fn holds(&self, scope: &Scope) -> bool {
        self.holds_in(scope)
    }

    #[inline]
    fn value_in(&self, scope: &impl Leaves) -> i128 {
        match self {
            Self::Int(n) => *n,
            Self::Slot(slot) => scope.slot(*slot),
            _ => self.compound_value(scope),
        }
    }

    fn compound_value(&self, scope: &impl Leaves) -> i128 {
        match self {
            Self::Int(_) | Self::Slot(_) => self.value_in(scope),
            Self::Bool(b) => (*b).into(),
            Self::Member(member) => (*member).into(),
            Self::Flag(flag) => scope.flag(*flag).into(),
            Self::Not(_) | Self::And(_) | Self::Or(_) | Self::Compare(..) => self.holds_in(scope).into(),
            Self::Sum(parts) => parts.iter().map(|part| part.value_in(scope)).sum(),
            Self::Scale(k, a) => k * a.value_in(scope),
            Self::Div(a, k) => a.value_in(scope).div_euclid(*k),
            Self::Mod(a, k) => a.value_in(scope).rem_euclid(*k),
            Self::Min(a, b) => a.value_in(scope).min(b.value_in(scope)),
            Self::Max(a, b) => a.value_in(scope).max(b.value_in(scope)),
            Self::Abs(a) => a.value_in(scope).abs(),
            Self::If(c, a, b) => if c.holds_in(scope) { a } else { b }.value_in(scope),
            Self::Shared(shared, arguments) => shared.value(arguments, scope, &mut Vec::new()),
        }
    }

    pub fn holds_in(&self, scope: &impl Leaves) -> bool {
        match self {
            Self::Bool(b) => *b,
            Self::Not(a) => !a.holds_in(scope),
            Self::And(parts) => parts.iter().all(|part| part.holds_in(scope)),
            Self::Or(parts) => parts.iter().any(|part| part.holds_in(scope)),
            Self::Compare(cmp, a, b) => {
                let (left, right) = (a.value_in(scope), b.value_in(scope));
                scope.comparer().map_or_else(|| cmp.holds(left, right), |own| own.compare(*cmp, left, right))
            }
            _ => self.value_in(scope) != 0,
        }
    }

    /// The truth of a condition as far as some known flags settle it.
    pub(crate) fn truth_given(&self, known: &impl Fn(Flag) -> Option<bool>) -> Option<bool> {
        match self {
            Self::Bool(b) => Some(*b),
            Self::Flag(flag) => known(*flag),
            Self::Not(a) => a.truth_given(known).map(|b| !b),
            Self::And(parts) | Self::Or(parts) => {
                let decisive = matches!(self, Self::Or(_));
                let mut result = Some(!decisive);
                for part in parts {
                    match part.truth_given(known) {
                        Some(b) if b == decisive => return Some(decisive),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result
            }
            Self::Compare(cmp, a, b) => Some(cmp.holds(a.truth_given(known)?.into(), b.truth_given(known)?.into())),
            Self::If(c, a, b) => match c.truth_given(known) {
                Some(taken) => if taken { a } else { b }.truth_given(known),
                None => a.truth_given(known).filter(|&same| b.truth_given(known) == Some(same)),
            },
            _ => None,
        }
    }

    /// The paper's violation degree as an expression: 0 exactly where the condition holds.
    ///
    /// Beyond the paper's rules, a false boolean or a wrong member counts 1,
    /// and `a % k == r` counts the distance to the nearest `a` that fits.
    pub fn violation(&self) -> Self {
        self.violation_if(true)
    }

    fn violation_if(&self, wanted: bool) -> Self {
        let excess = |e: Self, slack| Self::Max(Box::new(Self::Int(0)), Box::new(Self::Sum(vec![e, Self::Int(slack)])));
        let unit = || {
            let [met, missed] = [0, 1].map(|n| Box::new(Self::Int(n)));
            let (then, otherwise) = if wanted { (met, missed) } else { (missed, met) };
            Self::If(Box::new(self.clone()), then, otherwise)
        };
        match self {
            Self::Bool(b) => Self::Int((*b != wanted).into()),
            Self::Not(a) => a.violation_if(!wanted),
            Self::And(parts) | Self::Or(parts) => {
                let degrees: Vec<_> = parts.iter().map(|part| part.violation_if(wanted)).collect();
                if matches!(self, Self::And(_)) == wanted { Self::Sum(degrees) } else { least(degrees) }
            }
            Self::Compare(_, a, b) if matches!(**a, Self::Member(_)) || matches!(**b, Self::Member(_)) => unit(),
            Self::Compare(cmp, a, b) => {
                let difference = |a: &Self, b: &Self| a.clone().minus(b.clone());
                match (if wanted { *cmp } else { cmp.negated() }, &**a, &**b) {
                    (Cmp::Eq, Self::Mod(inner, k), Self::Int(r)) if (0..*k).contains(r) => {
                        let gaps = [difference(inner, b), difference(b, inner)];
                        least(gaps.map(|gap| Self::Mod(Box::new(gap), *k)).into())
                    }
                    (Cmp::Eq, ..) => Self::Abs(Box::new(difference(a, b))),
                    (Cmp::Ne, ..) => unit(),
                    (Cmp::Lt, ..) => excess(difference(a, b), 1),
                    (Cmp::Le, ..) => excess(difference(a, b), 0),
                    (Cmp::Gt, ..) => excess(difference(b, a), 1),
                    (Cmp::Ge, ..) => excess(difference(b, a), 0),
                }
            }
            _ => unit(),
        }
    }
}

/// A balanced tree of minima, so that a long disjunction stays shallow.
fn least(mut degrees: Vec<Expr>) -> Expr {
    if degrees.len() <= 1 {
        return degrees.pop().unwrap_or(Expr::Int(1));
    }
    let later = degrees.split_off(degrees.len() / 2);
    Expr::Min(Box::new(least(degrees)), Box::new(least(later)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degree(condition: &Expr, x: Value) -> i128 {
        condition.violation().value(&Scope::new(&[x], &[], &[]))
    }

    #[test]
    fn violation_follows_the_papers_rules() {
        let against_five = |cmp| Expr::compare(cmp, Expr::variable(0), Expr::Int(5));
        let expected = [[3, 0, 4], [0, 1, 0], [0, 1, 5], [0, 0, 4], [4, 1, 0], [3, 0, 0]];
        for (cmp, degrees) in Cmp::ALL.into_iter().zip(expected) {
            assert_eq!([2, 5, 9].map(|x| degree(&against_five(cmp), x)), degrees, "{cmp:?}");
        }
        let both = vec![against_five(Cmp::Gt), against_five(Cmp::Ge)];
        assert_eq!(degree(&Expr::And(both.clone()), 2), 7);
        assert_eq!(degree(&Expr::Or(both.clone()), 2), 3);
        assert_eq!(degree(&Expr::Not(Box::new(Expr::And(both))), 9), 4);
    }

    #[test]
    fn violation_of_divisibility_is_the_distance_to_the_nearest_fit() {
        let fits = Expr::compare(Cmp::Eq, Expr::Mod(Box::new(Expr::variable(0)), 10), Expr::Int(1));
        assert_eq!([1, 3, 9, -9].map(|x| degree(&fits, x)), [0, 2, 2, 0]);
    }

    #[test]
    fn division_rounds_down() {
        let scope = Scope::new(&[-7], &[], &[]);
        assert_eq!(Expr::Div(Box::new(Expr::variable(0)), 2).value(&scope), -4);
        assert_eq!(Expr::Mod(Box::new(Expr::variable(0)), 2).value(&scope), 1);
    }
}

impl Shared {
    /// `known` holds what other gates of the circuit have worked out, or is empty.
    fn value(&self, arguments: &[Expr], leaves: &impl Leaves, known: &mut Vec<i128>) -> i128 {
        known.resize(self.circuit.wires(), UNKNOWN);
        for (argument, &wire) in arguments.iter().zip(&self.cone) {
            let value = argument.value_in(leaves);
            if ![UNKNOWN, value].contains(&std::mem::replace(&mut known[wire], value)) {
                known[self.circuit.arguments..].fill(UNKNOWN);
            }
        }
        Wires {
            shared: self,
            comparer: leaves.comparer(),
            known: Cell::from_mut(known.as_mut_slice()).as_slice_of_cells(),
            depth: 0,
        }
        .get(self.wire())
    }
}

/// No expression has this value, since validation bounds them all.
const UNKNOWN: i128 = i128::MIN;
/// How many gates may wait for each other on the stack.
const WAITING_GATES: usize = 8;

/// Works out a gate only when it is read, since a choice reads few of its alternatives.
#[derive(Clone, Copy)]
struct Wires<'a> {
    shared: &'a Shared,
    comparer: Option<&'a dyn Comparer>,
    known: &'a [Cell<i128>],
    depth: usize,
}

impl Wires<'_> {
    #[inline]
    fn get(&self, wire: usize) -> i128 {
        if self.known[wire].get() == UNKNOWN {
            self.work_out(wire);
        }
        self.known[wire].get()
    }

    fn work_out(&self, wire: usize) {
        let (circuit, deeper) = (&self.shared.circuit, Self { depth: self.depth + 1, ..*self });
        let gate = |own: usize| self.known[own].set(circuit.gates[own - circuit.arguments].value_in(&deeper));
        if self.depth < WAITING_GATES {
            return gate(wire);
        }
        // In rising order, no gate has to wait.
        let earlier = self.shared.cone.iter().copied().take_while(|&own| own <= wire);
        earlier.filter(|&own| self.known[own].get() == UNKNOWN).for_each(gate);
    }
}

impl Leaves for Wires<'_> {
    #[inline]
    fn slot(&self, slot: Slot) -> i128 {
        slot.variable().map_or(0, |wire| self.get(wire))
    }

    fn flag(&self, _: Flag) -> bool {
        false
    }

    #[inline]
    fn comparer(&self) -> Option<&dyn Comparer> {
        self.comparer
    }
}

/// Evaluates expressions of one transition in turn, and the parts that neighbours share only once.
pub struct Evaluator<'a, L> {
    scope: &'a L,
    circuit: Option<&'a Circuit>,
    wires: Vec<i128>,
}

impl<'a, L: Leaves> Evaluator<'a, L> {
    pub fn new(scope: &'a L) -> Self {
        Self { scope, circuit: None, wires: Vec::new() }
    }

    #[inline]
    pub fn value(&mut self, expr: &'a Expr) -> i128 {
        let Expr::Shared(shared, arguments) = expr else { return expr.value_in(self.scope) };
        if !self.circuit.replace(&shared.circuit).is_some_and(|last| std::ptr::eq(last, &*shared.circuit)) {
            self.wires.clear();
        }
        shared.value(arguments, self.scope, &mut self.wires)
    }
}
