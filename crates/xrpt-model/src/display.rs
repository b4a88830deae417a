//! Expressions in the model's own syntax.

use crate::data::{CellRole, Phrase};
use crate::{Cmp, Definition, Expr, Flag, Slot, Transition, TransitionId, Trap, TrapId, Value};

/// Prints expressions so that the model loader reads them back. What looks inside a collection is given in the words
/// that it was written in, or else only as a condition on that collection.
#[derive(Clone, Copy)]
pub struct Printer<'a> {
    model: &'a Definition,
    transition: Option<TransitionId>,
    traps: &'a [Trap],
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Choice,
    Or,
    And,
    Equality,
    Order,
    Sum,
    Product,
    Unary,
}

impl<'a> Printer<'a> {
    /// Gives the traps that flags refer to.
    pub fn with_traps(self, traps: &'a [Trap]) -> Self {
        Self { traps, ..self }
    }

    pub fn print(&self, expr: &Expr) -> String {
        let (mut clauses, mut texts) = (Vec::from_iter(expr.conjuncts()), Vec::new());
        for Phrase { text, condition } in self.phrases() {
            let parts = condition.conjuncts();
            if parts.iter().all(|part| expr.conjuncts().contains(part))
                && parts.iter().any(|part| clauses.contains(&part))
            {
                clauses.retain(|clause| !parts.contains(clause));
                texts.push(text.clone());
            }
        }
        let (hidden, plain): (Vec<_>, Vec<_>) = clauses.into_iter().cloned().partition(|clause| self.is_hidden(clause));
        if texts.is_empty() && hidden.is_empty() {
            return self.operand(expr, Level::Choice);
        }
        texts.retain(|text| !text.is_empty());
        texts.extend(plain.iter().map(|clause| self.operand(clause, Level::Equality)));
        if !hidden.is_empty() {
            let mut names: Vec<_> = Expr::And(hidden).slots().into_iter().map(|slot| self.field_name(slot)).collect();
            names.dedup();
            texts.push(format!("(a condition on {})", names.join(", ")));
        }
        if texts.is_empty() { "true".into() } else { texts.join(" && ") }
    }

    fn own(&self) -> Option<&'a Transition> {
        self.transition.map(|id| &self.model.transitions[id])
    }

    pub fn phrases(&self) -> &'a [Phrase] {
        self.own().and_then(|own| own.written.as_ref()).map_or(&[], |written| &written.phrases)
    }

    /// Whether no expression reads `slot` by itself, or its numbers mean nothing to a reader.
    pub fn is_lowered(&self, slot: Slot) -> bool {
        self.model.cell(self.own(), slot).is_some_and(|cell| cell.name.is_none() || cell.role == CellRole::Token)
    }

    fn is_hidden(&self, expr: &Expr) -> bool {
        self.model.layout.is_some()
            && expr
                .contains(&|e| matches!(e, Expr::Shared(..)) || matches!(e, Expr::Slot(slot) if self.is_lowered(*slot)))
    }

    /// The variable or parameter that `slot` is a cell of.
    pub fn field_name(&self, slot: Slot) -> &'a str {
        let name = || {
            let (layout, cell) = (self.model.layout.as_ref()?, self.model.cell(self.own(), slot)?);
            let fields = match slot {
                Slot::Variable(_) if cell.field >= layout.declared().len() => return Some("the token last removed"),
                Slot::Variable(_) => &layout.variables,
                Slot::Input(_) => &layout.inputs[self.own()?.input],
                Slot::Output(_) => &layout.outputs[self.own()?.output?],
            };
            Some(fields.list()[cell.field].name.as_str())
        };
        name().unwrap_or_else(|| self.slot_name(slot))
    }

    pub(crate) fn slot_name(&self, slot: Slot) -> &'a str {
        let types = self.model.slot_types(self.transition);
        match slot {
            Slot::Variable(index) => types.variables.get(index).map(|variable| &variable.name),
            Slot::Input(index) => types.input.get(index).map(|parameter| &parameter.name),
            Slot::Output(index) => types.output.get(index).map(|parameter| &parameter.name),
        }
        .map_or("?", String::as_str)
    }

    fn operand(&self, expr: &Expr, needed: Level) -> String {
        let (text, level) = self.bare(expr);
        if level < needed { format!("({text})") } else { text }
    }

    fn joined(&self, parts: &[Expr], separator: &str, needed: Level) -> String {
        parts.iter().map(|part| self.operand(part, needed)).collect::<Vec<_>>().join(separator)
    }

    fn bare(&self, expr: &Expr) -> (String, Level) {
        let trap = |id: TrapId| self.traps.get(id.index()).map_or("?", |trap| &trap.name);
        let atom = |text: String| (text, Level::Unary);
        match expr {
            Expr::Int(n) => atom(n.to_string()),
            Expr::Bool(b) => atom(b.to_string()),
            Expr::Member(member) => atom(format!("'{}'", self.model.member_name(*member))),
            Expr::Slot(slot) => atom(self.slot_name(*slot).into()),
            Expr::Flag(Flag::Covered(id)) => atom(trap(*id).into()),
            Expr::Flag(Flag::After(id)) => atom(format!("after({})", trap(*id))),
            Expr::Flag(Flag::First) => atom("after()".into()),
            Expr::Not(a) => atom(format!("!{}", self.operand(a, Level::Unary))),
            Expr::And(parts) => (self.joined(parts, " && ", Level::Equality), Level::And),
            // Brackets round a conjunction are not needed, but spare the reader the precedence table.
            Expr::Or(parts) => (self.joined(parts, " || ", Level::Equality), Level::Or),
            Expr::Compare(cmp, a, b) => {
                let level = if matches!(cmp, Cmp::Eq | Cmp::Ne) { Level::Equality } else { Level::Order };
                (format!("{} {} {}", self.operand(a, Level::Sum), cmp.symbol(), self.operand(b, Level::Sum)), level)
            }
            Expr::Sum(parts) => (self.sum(parts), Level::Sum),
            Expr::Scale(-1, a) => atom(format!("-{}", self.operand(a, Level::Unary))),
            Expr::Scale(k, a) => (format!("{k} * {}", self.operand(a, Level::Unary)), Level::Product),
            Expr::Div(a, k) => (format!("{} / {k}", self.operand(a, Level::Product)), Level::Product),
            Expr::Mod(a, k) => (format!("{} % {k}", self.operand(a, Level::Product)), Level::Product),
            Expr::Min(a, b) => {
                atom(format!("min({}, {})", self.operand(a, Level::Choice), self.operand(b, Level::Choice)))
            }
            Expr::Max(a, b) => {
                atom(format!("max({}, {})", self.operand(a, Level::Choice), self.operand(b, Level::Choice)))
            }
            Expr::Abs(a) => atom(format!("abs({})", self.operand(a, Level::Choice))),
            Expr::Shared(..) => atom("...".into()),
            Expr::If(c, a, b) => (
                format!(
                    "{} ? {} : {}",
                    self.operand(c, Level::Or),
                    self.operand(a, Level::Or),
                    self.operand(b, Level::Choice)
                ),
                Level::Choice,
            ),
        }
    }

    fn sum(&self, parts: &[Expr]) -> String {
        let Some((first, rest)) = parts.split_first() else { return "0".into() };
        let mut text = self.operand(first, Level::Sum);
        for part in rest {
            text += &match part {
                Expr::Int(n) if *n < 0 => format!(" - {}", n.unsigned_abs()),
                Expr::Scale(-1, a) => format!(" - {}", self.operand(a, Level::Product)),
                Expr::Scale(k, a) if *k < 0 => format!(" - {} * {}", k.unsigned_abs(), self.operand(a, Level::Unary)),
                _ => format!(" + {}", self.operand(part, Level::Product)),
            };
        }
        text
    }
}

impl Definition {
    /// A printer for expressions over the slots of `transition`, or over the variables alone.
    pub fn printer(&self, transition: Option<TransitionId>) -> Printer<'_> {
        Printer { model: self, transition, traps: &[] }
    }

    pub fn member_name(&self, member: Value) -> &str {
        usize::try_from(member).ok().and_then(|index| self.members.get(index)).map_or("?", String::as_str)
    }
}
