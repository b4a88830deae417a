//! Expressions, values and states in the model's own syntax.

use crate::{
    Cmp, Definition, Expr, Flag, Label, Reply, Slot, State, Stimulus, TransitionId, Trap, TrapId, Type, Value,
};

/// Prints expressions so that the model loader reads them back.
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
        self.operand(expr, Level::Choice)
    }

    pub fn slot_name(&self, slot: Slot) -> &'a str {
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
            Expr::Min(a, b) => atom(format!("min({}, {})", self.print(a), self.print(b))),
            Expr::Max(a, b) => atom(format!("max({}, {})", self.print(a), self.print(b))),
            Expr::Abs(a) => atom(format!("abs({})", self.print(a))),
            Expr::If(c, a, b) => (
                format!("{} ? {} : {}", self.operand(c, Level::Or), self.operand(a, Level::Or), self.print(b)),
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

    pub fn show_value(&self, ty: &Type, value: Value) -> String {
        self.printer(None).print(&ty.literal(value))
    }

    pub fn show_type(&self, ty: &Type) -> String {
        match ty {
            Type::Int { low, high } => format!("{low}..{high}"),
            Type::Bool => "bool".into(),
            Type::Enum(members) => {
                format!(
                    "[{}]",
                    members.iter().map(|&member| self.show_value(ty, member)).collect::<Vec<_>>().join(", ")
                )
            }
        }
    }

    fn show_record<'a>(
        &self,
        head: &str,
        fields: impl Iterator<Item = (&'a String, &'a Type)>,
        values: &[Value],
    ) -> String {
        let fields: Vec<_> =
            fields.zip(values).map(|((name, ty), &value)| format!("{name} = {}", self.show_value(ty, value))).collect();
        if fields.is_empty() { head.into() } else { format!("{head}({})", fields.join(", ")) }
    }

    fn show_message(&self, label: &Label, values: &[Value]) -> String {
        self.show_record(&label.name, label.parameters.iter().map(|parameter| (&parameter.name, &parameter.ty)), values)
    }

    /// As in `sending(number = 1, counter = 0)`.
    pub fn show_state(&self, state: &State) -> String {
        let variables = self.variables.iter().map(|variable| (&variable.name, &variable.ty));
        self.show_record(&self.locations[state.location], variables, &state.values)
    }

    /// As in `AK(num = 0)`.
    pub fn show_stimulus(&self, stimulus: &Stimulus) -> String {
        self.show_message(&self.inputs[stimulus.input], &stimulus.params)
    }

    /// As in `DT(seq = 1)`, or `no output`.
    pub fn show_reply(&self, reply: &Reply) -> String {
        reply
            .output
            .map_or_else(|| "no output".into(), |output| self.show_message(&self.outputs[output], &reply.params))
    }
}
