//! Expressions to Z3 terms. Every slot and flag is an integer constant.

use std::cell::RefCell;
use std::collections::BTreeMap;

use xrpt_artifact::Taken;
use xrpt_model::{Cmp, Expr, Flag, LocationId, Model, Slot, SlotTypes, State, TransitionId, Type, Value};
use z3::ast::{Bool, Int};

/// Encoders with different tags have different constants, as for two steps of a path.
pub(crate) struct Encoder {
    tag: String,
    leaves: RefCell<BTreeMap<Expr, Int>>,
}

impl Encoder {
    pub(crate) fn new(tag: impl Into<String>) -> Self {
        Self { tag: tag.into(), leaves: RefCell::default() }
    }

    /// Makes a slot or a flag stand for `term`.
    pub(crate) fn bind(&self, leaf: Expr, term: Int) {
        self.leaves.borrow_mut().insert(leaf, term);
    }

    fn name(&self, leaf: &Expr) -> String {
        let (kind, index) = match *leaf {
            Expr::Slot(Slot::Variable(index)) => ("v", index),
            Expr::Slot(Slot::Input(index)) => ("i", index),
            Expr::Slot(Slot::Output(index)) => ("o", index),
            Expr::Flag(Flag::Covered(trap)) => ("covered", trap.index()),
            Expr::Flag(Flag::After(trap)) => ("after", trap.index()),
            _ => ("first", 0),
        };
        format!("{}{kind}{index}", self.tag)
    }

    pub(crate) fn leaf_named(&self, name: &str) -> Option<Expr> {
        self.leaves.borrow().keys().find(|leaf| self.name(leaf) == name).cloned()
    }

    pub(crate) fn number(&self, expr: &Expr) -> Int {
        let int = Int::from_i128;
        match expr {
            Expr::Int(n) => int(*n),
            Expr::Member(member) => Int::from_i64(*member),
            Expr::Slot(_) | Expr::Flag(_) => {
                self.leaves.borrow_mut().entry(expr.clone()).or_insert_with(|| Int::new_const(self.name(expr))).clone()
            }
            Expr::Sum(parts) if parts.is_empty() => int(0),
            Expr::Sum(parts) => Int::add(&parts.iter().map(|part| self.number(part)).collect::<Vec<_>>()),
            Expr::Scale(k, a) => int(*k) * self.number(a),
            // For a positive divisor, SMT-LIB's `div` and `mod` round down as ours do.
            Expr::Div(a, k) => self.number(a).div(int(*k)),
            Expr::Mod(a, k) => self.number(a).modulo(int(*k)),
            Expr::Min(a, b) | Expr::Max(a, b) => {
                let (a, b) = (self.number(a), self.number(b));
                if matches!(expr, Expr::Min(..)) { a.le(&b) } else { a.ge(&b) }.ite(&a, &b)
            }
            Expr::Abs(a) => {
                let a = self.number(a);
                a.ge(int(0)).ite(&a, &a.unary_minus())
            }
            Expr::If(c, a, b) => self.condition(c).ite(&self.number(a), &self.number(b)),
            Expr::Shared(shared, arguments) => {
                let of_gate = |gate: &Expr, wire: &dyn Fn(usize) -> Int| {
                    let inner = Self::new("");
                    gate.slots()
                        .into_iter()
                        .filter_map(Slot::variable)
                        .for_each(|at| inner.bind(Expr::variable(at), wire(at)));
                    Some(inner.number(gate))
                };
                shared.fold(arguments.iter().map(|argument| self.number(argument)), of_gate).unwrap_or_else(|| int(0))
            }
            Expr::Bool(_) | Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Compare(..) => {
                self.condition(expr).ite(&int(1), &int(0))
            }
        }
    }

    pub(crate) fn condition(&self, expr: &Expr) -> Bool {
        let each = |parts: &[Expr]| parts.iter().map(|part| self.condition(part)).collect::<Vec<_>>();
        match expr {
            Expr::Bool(b) => Bool::from_bool(*b),
            Expr::Not(a) => self.condition(a).not(),
            Expr::And(parts) => Bool::and(&each(parts)),
            Expr::Or(parts) => Bool::or(&each(parts)),
            Expr::Compare(cmp, a, b) => {
                let (a, b) = (self.number(a), self.number(b));
                match cmp {
                    Cmp::Eq => a.eq(b),
                    Cmp::Ne => a.eq(b).not(),
                    Cmp::Lt => a.lt(b),
                    Cmp::Le => a.le(b),
                    Cmp::Gt => a.gt(b),
                    Cmp::Ge => a.ge(b),
                }
            }
            _ => self.number(expr).ge(Int::from_i64(1)),
        }
    }

    /// That each of `slots` is inside its type.
    pub(crate) fn domains(&self, slots: &[Slot], types: SlotTypes) -> Bool {
        self.condition(&Expr::all(slots.iter().filter_map(|&slot| Some(inside(types.get(slot)?, &Expr::Slot(slot))))))
    }

    /// `condition`, with every slot and flag that it reads inside its type.
    pub(crate) fn typed(&self, condition: &Expr, types: SlotTypes) -> Bool {
        let flags = condition.flags().into_iter().map(|flag| inside(&Type::Bool, &Expr::Flag(flag)));
        Bool::and(&[
            self.domains(&condition.slots(), types),
            self.condition(&Expr::all(flags.chain([condition.clone()]))),
        ])
    }

    /// The values that a solution gives the first `count` slots of one kind.
    /// A slot that the question did not read gets the least of its type.
    pub(crate) fn values(
        &self,
        solution: &z3::Model,
        kind: fn(usize) -> Slot,
        count: usize,
        types: SlotTypes,
    ) -> Option<Vec<Value>> {
        let value = |slot: Slot| {
            let (ty, chosen) = (types.get(slot)?, solution.eval(&self.number(&Expr::Slot(slot)), true)?.as_i128()?);
            ty.admit(chosen).or(Some(ty.bounds().0))
        };
        (0..count).map(kind).map(value).collect()
    }

    /// The step that a solution describes, with the states before and after. The concrete semantics confirm it.
    pub(crate) fn step(
        &self,
        solution: &z3::Model,
        model: &Model,
        source: LocationId,
        transition: TransitionId,
    ) -> Option<(State, Taken, State)> {
        let types = model.slot_types(Some(transition));
        let before =
            State { location: source, values: self.values(solution, Slot::Variable, types.variables.len(), types)? };
        let input = self.values(solution, Slot::Input, types.input.len(), types)?;
        let chosen = self.values(solution, Slot::Output, types.output.len(), types)?;
        let output = model.outputs_of(transition, &before.values, &input, |index| chosen[index])?;
        let after = model.step(&before, transition, &input, &output).ok()?;
        Some((before, Taken { transition, input, output }, after))
    }
}

/// Like [`Type::holding`], but a boolean is a number here and needs bounds too.
fn inside(ty: &Type, leaf: &Expr) -> Expr {
    if *ty == Type::Bool { Type::Int { low: 0, high: 1 }.holding(leaf) } else { ty.holding(leaf) }
}
