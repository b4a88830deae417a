//! An expression as it was written, before names and types are looked at.

use std::fmt;
use std::ops::Range;

/// The binary operators, loosest binding first.
pub(super) const LEVELS: [&[&str]; 6] =
    [&["||"], &["&&"], &["==", "!="], &["<", "<=", ">", ">=", "in"], &["+", "-"], &["*", "/", "%"]];
pub(crate) const BINDERS: [&str; 5] = ["all", "any", "sum", "filter", "map"];
const PREFIX: usize = LEVELS.len() + 1;

#[derive(Clone, Debug)]
pub(crate) struct Syntax {
    pub(crate) form: Form,
    pub(crate) parts: Vec<Syntax>,
    pub(crate) place: Range<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    Number(i128),
    Duration(i128, super::lexer::Unit),
    Name(String),
    Member(String),
    Prefix(&'static str),
    /// Operators of one level, each between two parts. It is flat, so that depth follows nesting.
    Chain(Vec<&'static str>),
    Choice,
    Call(String),
    /// One of [`BINDERS`] and the name that it binds, with a collection and a body.
    Binder(&'static str, String),
    /// `after(trap)` or `after()`. A part only says where the trap is named.
    After(Option<String>),
    Index,
    Field(String),
    List,
    Record(Vec<String>),
    /// Only mutants have it.
    AllButLast,
    /// Its part, which must be a list. Only mutants have it.
    AsList,
}

impl Syntax {
    pub(crate) fn new(form: Form, parts: impl Into<Vec<Self>>) -> Self {
        Self { form, parts: parts.into(), place: 0..0 }
    }

    pub(crate) fn name(name: &str) -> Self {
        Self::new(Form::Name(name.into()), [])
    }

    pub(crate) fn number(number: i128) -> Self {
        let size = Self::new(Form::Number(number.abs()), []);
        if number < 0 { Self::new(Form::Prefix("-"), [size]) } else { size }
    }

    pub(crate) fn call(function: &str, arguments: impl Into<Vec<Self>>) -> Self {
        Self::new(Form::Call(function.into()), arguments)
    }

    pub(crate) fn binary(&self, operator: &'static str, other: &Self) -> Self {
        Self::new(Form::Chain(vec![operator]), [self.clone(), other.clone()])
    }

    pub(crate) fn plus(&self, offset: i128) -> Self {
        match (&self.form, offset) {
            (_, 0) => self.clone(),
            (Form::Number(number), _) => Self::number(number + offset),
            _ => self.binary(if offset < 0 { "-" } else { "+" }, &Self::number(offset.abs())),
        }
    }

    pub(crate) fn at(&self, index: Self) -> Self {
        Self::new(Form::Index, [self.clone(), index])
    }

    pub(crate) fn size_of(&self) -> Self {
        Self::call("size", [self.clone()])
    }

    pub(crate) fn negated(&self) -> Self {
        if self.form == Form::Prefix("!") {
            self.parts[0].clone()
        } else {
            Self::new(Form::Prefix("!"), [self.clone()])
        }
    }

    /// `parts` with `operator`, which is `&&` or `||`, between them.
    pub(crate) fn joined(operator: &'static str, mut parts: Vec<Self>) -> Self {
        match parts.len() {
            0 => Self::name(if operator == "&&" { "true" } else { "false" }),
            1 => parts.swap_remove(0),
            count => Self::new(Form::Chain(vec![operator; count - 1]), parts),
        }
    }

    pub(crate) fn is_chain_of(&self, operator: &str) -> bool {
        matches!(&self.form, Form::Chain(operators) if operators.iter().all(|own| *own == operator))
    }

    pub(crate) fn with_part(&self, at: usize, part: Self) -> Self {
        let mut changed = self.clone();
        changed.parts[at] = part;
        changed
    }

    pub(crate) fn nodes(&self) -> usize {
        1 + self.parts.iter().map(Self::nodes).sum::<usize>()
    }

    /// Whether it has anything that a model of plain scalars cannot.
    pub(crate) fn has_data(&self) -> bool {
        let own = match &self.form {
            Form::Chain(operators) => operators.contains(&"in"),
            Form::Call(function) => !["min", "max", "abs"].contains(&function.as_str()),
            Form::Binder(..) | Form::Index | Form::Field(_) | Form::List | Form::Record(_) => true,
            _ => false,
        };
        own || self.parts.iter().any(Self::has_data)
    }

    /// The names and functions that it takes from outside, each with the part that has it.
    pub(crate) fn free_names(&self) -> Vec<(&str, &Self)> {
        let mut names = Vec::new();
        if let Form::Name(name) | Form::Call(name) = &self.form {
            names.push((name.as_str(), self));
        }
        for (at, part) in self.parts.iter().enumerate() {
            let is_bound = |name: &str, own: &Self| {
                at == 1 && matches!((&self.form, &own.form), (Form::Binder(_, bound), Form::Name(_)) if bound == name)
            };
            names.extend(part.free_names().into_iter().filter(|(name, own)| !is_bound(name, own)));
        }
        names
    }

    fn level(&self) -> usize {
        match &self.form {
            Form::Choice => 0,
            Form::Chain(operators) => 1 + LEVELS.iter().position(|level| level.contains(&operators[0])).unwrap_or(0),
            Form::Prefix(_) => PREFIX,
            _ => PREFIX + 1,
        }
    }

    fn operand(&self, level: usize) -> String {
        if self.level() < level { format!("({self})") } else { self.to_string() }
    }

    /// As it stands beside `&&`.
    pub(crate) fn as_clause(&self) -> String {
        self.operand(2)
    }
}

/// The parser reads it back.
impl fmt::Display for Syntax {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (parts, listed) = (&self.parts, || Vec::from_iter(self.parts.iter().map(Self::to_string)).join(", "));
        match &self.form {
            Form::Number(number) => write!(f, "{number}"),
            Form::Duration(count, (unit, _)) => write!(f, "{count}{unit}"),
            Form::Name(name) => f.write_str(name),
            Form::Member(member) => write!(f, "'{member}'"),
            Form::Prefix(operator) => write!(f, "{operator}{}", parts[0].operand(PREFIX)),
            Form::Chain(operators) => {
                f.write_str(&parts[0].operand(self.level()))?;
                let mut rest = operators.iter().zip(&parts[1..]);
                rest.try_for_each(|(operator, part)| write!(f, " {operator} {}", part.operand(self.level() + 1)))
            }
            Form::Choice => write!(f, "{} ? {} : {}", parts[0].operand(1), parts[1].operand(1), parts[2]),
            Form::Call(function) => write!(f, "{function}({})", listed()),
            Form::Binder(function, name) => write!(f, "{function}({name} in {})", listed()),
            Form::After(trap) => write!(f, "after({})", trap.as_deref().unwrap_or_default()),
            Form::Index => write!(f, "{}[{}]", parts[0].operand(PREFIX + 1), parts[1]),
            Form::Field(field) => write!(f, "{}.{field}", parts[0].operand(PREFIX + 1)),
            Form::List => write!(f, "[{}]", listed()),
            Form::Record(fields) => {
                let fields = fields.iter().zip(parts).map(|(field, value)| format!("{field}: {value}"));
                write!(f, "{{{}}}", Vec::from_iter(fields).join(", "))
            }
            Form::AsList => write!(f, "{}", parts[0].operand(PREFIX + 1)),
            Form::AllButLast => write!(f, "({} without its last item)", parts[0].operand(PREFIX + 1)),
        }
    }
}
