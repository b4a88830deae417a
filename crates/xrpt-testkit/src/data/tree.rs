//! Types and expressions, and their text.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    /// From 0 to this.
    Int(i64),
    /// From 1 to 3. The generator mostly leaves these interchangeable.
    Key,
    Bool,
    Colour,
    Token,
    /// `{ k = Key, n = 0..1 }`.
    Pair,
    List(Box<Type>, usize),
    Set(Box<Type>, usize),
    Map(Box<Type>, Box<Type>, usize),
    Array(Box<Type>, Box<Type>),
}

pub const COLOURS: [&str; 2] = ["red", "green"];

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(high) => write!(f, "0..{high}"),
            Self::Key | Self::Colour | Self::Pair => write!(f, "{self:?}"),
            Self::Bool => f.write_str("bool"),
            Self::Token => f.write_str("token"),
            Self::List(item, capacity) => write!(f, "list<{item}, {capacity}>"),
            Self::Set(item, capacity) => write!(f, "set<{item}, {capacity}>"),
            Self::Map(key, value, capacity) => write!(f, "map<{key}, {value}, {capacity}>"),
            Self::Array(key, value) => write!(f, "array<{key}, {value}>"),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Tree {
    Int(i64),
    Bool(bool),
    Colour(i64),
    Null,
    Name(String),
    /// The values of a named type.
    Each(Type),
    List(Vec<Tree>),
    Pair(Box<[Tree; 2]>),
    Field(Box<Tree>, usize),
    /// An operator, `[]` for an index, `?`, a function, or a definition.
    Apply(&'static str, Vec<Tree>),
    /// A function, the name that it binds, its collection and its body.
    Bind(&'static str, String, Box<[Tree; 2]>),
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = |parts: &[Self]| Vec::from_iter(parts.iter().map(Self::to_string)).join(", ");
        match self {
            Self::Int(number) => write!(f, "{number}"),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::Colour(colour) => write!(f, "'{}'", COLOURS[*colour as usize]),
            Self::Null => f.write_str("null"),
            Self::Name(name) => f.write_str(name),
            Self::Each(ty) => write!(f, "{ty}"),
            Self::List(items) => write!(f, "[{}]", listed(items)),
            Self::Pair(fields) => write!(f, "{{n: {}, k: {}}}", fields[1], fields[0]),
            Self::Field(record, field) => write!(f, "{record}.{}", ["k", "n"][*field]),
            Self::Bind(function, name, parts) => write!(f, "{function}({name} in {})", listed(&parts[..])),
            Self::Apply(operator, parts) => match (*operator, &parts[..]) {
                ("[]", [collection, index]) => write!(f, "{collection}[{index}]"),
                ("?", [test, then, otherwise]) => write!(f, "({test} ? {then} : {otherwise})"),
                ("!", [operand]) => write!(f, "(!{operand})"),
                (_, [left, right]) if *operator == "in" || !operator.starts_with(char::is_alphabetic) => {
                    write!(f, "({left} {operator} {right})")
                }
                _ => write!(f, "{operator}({})", listed(parts)),
            },
        }
    }
}
