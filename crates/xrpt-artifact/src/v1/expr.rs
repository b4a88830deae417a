//! Expressions as postfix code.

use std::cell::RefCell;
use std::sync::Arc;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};
use xrpt_model::{Circuit, Cmp, Expr, Flag, Invalid, MAX_DEPTH, Shared, Slot, TrapId};

#[derive(Serialize, Deserialize)]
pub(crate) enum Op {
    Int(i128),
    Bool(bool),
    Member(i64),
    Variable(usize),
    Input(usize),
    Output(usize),
    Covered(usize),
    After(usize),
    First,
    Not,
    And(usize),
    Or(usize),
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Sum(usize),
    Scale(i128),
    Div(i128),
    Mod(i128),
    Min,
    Max,
    Abs,
    If,
    /// A circuit and its wire. Only in version 3.
    Shared(usize, usize),
}

/// The circuits that expressions refer to by number.
#[derive(Default)]
pub(crate) struct Circuits(RefCell<IndexSet<Arc<Circuit>>>);

/// The number of arguments, and the gates.
pub(crate) type StoredCircuit = (usize, Vec<Vec<Op>>);

impl Circuits {
    pub(crate) fn code(&self, expr: &Expr) -> Vec<Op> {
        let mut code = Vec::new();
        emit(expr, &mut code, self);
        code
    }

    pub(crate) fn expr(&self, code: &[Op]) -> Result<Expr, Invalid> {
        let mut stack = Stack::default();
        let whole = code.iter().try_for_each(|op| stack.apply(op, self)).and_then(|()| stack.pop());
        whole.filter(|_| stack.operands.is_empty()).map(|expr| *expr).ok_or_else(malformed)
    }

    pub(crate) fn stored(self) -> Vec<StoredCircuit> {
        let gates = |circuit: &Circuit| circuit.gates().iter().map(|gate| Self::default().code(gate)).collect();
        self.0.into_inner().iter().map(|circuit| (circuit.arguments(), gates(circuit))).collect()
    }

    pub(crate) fn read(stored: Vec<StoredCircuit>) -> Result<Self, Invalid> {
        let circuit = |(arguments, gates): StoredCircuit| {
            let gates = gates.iter().map(|gate| Self::default().expr(gate)).collect::<Result<_, _>>()?;
            Circuit::new(arguments, gates).ok_or_else(malformed)
        };
        stored.into_iter().map(circuit).collect::<Result<IndexSet<_>, _>>().map(|circuits| Self(circuits.into()))
    }
}

fn malformed() -> Invalid {
    Invalid("an expression is malformed".into())
}

fn emit(expr: &Expr, code: &mut Vec<Op>, circuits: &Circuits) {
    expr.children().for_each(|child| emit(child, code, circuits));
    code.push(match *expr {
        Expr::Int(n) => Op::Int(n),
        Expr::Bool(b) => Op::Bool(b),
        Expr::Member(member) => Op::Member(member),
        Expr::Slot(Slot::Variable(index)) => Op::Variable(index),
        Expr::Slot(Slot::Input(index)) => Op::Input(index),
        Expr::Slot(Slot::Output(index)) => Op::Output(index),
        Expr::Flag(Flag::Covered(trap)) => Op::Covered(trap.index()),
        Expr::Flag(Flag::After(trap)) => Op::After(trap.index()),
        Expr::Flag(Flag::First) => Op::First,
        Expr::Not(_) => Op::Not,
        Expr::And(ref parts) => Op::And(parts.len()),
        Expr::Or(ref parts) => Op::Or(parts.len()),
        Expr::Compare(Cmp::Eq, ..) => Op::Eq,
        Expr::Compare(Cmp::Ne, ..) => Op::Ne,
        Expr::Compare(Cmp::Lt, ..) => Op::Lt,
        Expr::Compare(Cmp::Le, ..) => Op::Le,
        Expr::Compare(Cmp::Gt, ..) => Op::Gt,
        Expr::Compare(Cmp::Ge, ..) => Op::Ge,
        Expr::Sum(ref parts) => Op::Sum(parts.len()),
        Expr::Scale(k, _) => Op::Scale(k),
        Expr::Div(_, k) => Op::Div(k),
        Expr::Mod(_, k) => Op::Mod(k),
        Expr::Min(..) => Op::Min,
        Expr::Max(..) => Op::Max,
        Expr::Abs(_) => Op::Abs,
        Expr::If(..) => Op::If,
        Expr::Shared(ref own, _) => {
            Op::Shared(circuits.0.borrow_mut().insert_full(own.circuit().clone()).0, own.wire())
        }
    });
}

#[derive(Default)]
struct Stack {
    /// Each with its depth.
    operands: Vec<(Expr, usize)>,
    deepest_taken: usize,
}

impl Stack {
    fn take(&mut self, count: usize) -> Option<Vec<Expr>> {
        let taken = self.operands.drain(self.operands.len().checked_sub(count)?..);
        self.deepest_taken = taken.as_slice().iter().map(|own| own.1).fold(self.deepest_taken, usize::max);
        Some(taken.map(|own| own.0).collect())
    }

    fn pop(&mut self) -> Option<Box<Expr>> {
        let (expr, depth) = self.operands.pop()?;
        self.deepest_taken = self.deepest_taken.max(depth);
        Some(Box::new(expr))
    }

    fn binary(&mut self, build: impl FnOnce(Box<Expr>, Box<Expr>) -> Expr) -> Option<Expr> {
        let right = self.pop()?;
        Some(build(self.pop()?, right))
    }

    fn compare(&mut self, cmp: Cmp) -> Option<Expr> {
        self.binary(|left, right| Expr::Compare(cmp, left, right))
    }

    fn apply(&mut self, op: &Op, circuits: &Circuits) -> Option<()> {
        self.deepest_taken = 0;
        let expr = match *op {
            Op::Int(n) => Expr::Int(n),
            Op::Bool(b) => Expr::Bool(b),
            Op::Member(member) => Expr::Member(member),
            Op::Variable(index) => Expr::Slot(Slot::Variable(index)),
            Op::Input(index) => Expr::Slot(Slot::Input(index)),
            Op::Output(index) => Expr::Slot(Slot::Output(index)),
            Op::Covered(trap) => Expr::Flag(Flag::Covered(TrapId::new(trap))),
            Op::After(trap) => Expr::Flag(Flag::After(TrapId::new(trap))),
            Op::First => Expr::Flag(Flag::First),
            Op::Not => Expr::Not(self.pop()?),
            Op::And(count) => Expr::And(self.take(count)?),
            Op::Or(count) => Expr::Or(self.take(count)?),
            Op::Eq => self.compare(Cmp::Eq)?,
            Op::Ne => self.compare(Cmp::Ne)?,
            Op::Lt => self.compare(Cmp::Lt)?,
            Op::Le => self.compare(Cmp::Le)?,
            Op::Gt => self.compare(Cmp::Gt)?,
            Op::Ge => self.compare(Cmp::Ge)?,
            Op::Sum(count) => Expr::Sum(self.take(count)?),
            Op::Scale(k) => Expr::Scale(k, self.pop()?),
            Op::Div(k) => Expr::Div(self.pop()?, k),
            Op::Mod(k) => Expr::Mod(self.pop()?, k),
            Op::Min => self.binary(Expr::Min)?,
            Op::Max => self.binary(Expr::Max)?,
            Op::Abs => Expr::Abs(self.pop()?),
            Op::If => {
                let (otherwise, then) = (self.pop()?, self.pop()?);
                Expr::If(self.pop()?, then, otherwise)
            }
            Op::Shared(circuit, wire) => {
                let shared = Shared::new(circuits.0.borrow().get_index(circuit)?, wire)?;
                let arguments = self.take(shared.arguments().len())?;
                Expr::Shared(shared.into(), arguments.into())
            }
        };
        self.operands.push((expr, self.deepest_taken + 1));
        (self.deepest_taken < MAX_DEPTH).then_some(())
    }
}
