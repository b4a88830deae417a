//! Inputs and outputs by name, as a SUT sees them.

use std::fmt;

use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::value::RawValue;

/// The value of a parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// Of a type such as `"0..9"`.
    Int(i64),
    /// Of the type `"bool"`.
    Bool(bool),
    /// A member of an enumeration.
    Member(String),
}

/// An input or an output: a label of the model, with its parameters.
#[derive(Clone, Debug, Eq)]
pub struct Message {
    pub(crate) label: String,
    pub(crate) params: Params,
    pub(crate) vertex: Option<String>,
}

/// The vertex follows from the state, so it is no part of what the message says.
impl PartialEq for Message {
    fn eq(&self, other: &Self) -> bool {
        self.label == other.label && self.params == other.params
    }
}

impl Message {
    /// A message without parameters.
    pub fn new(label: impl Into<String>) -> Self {
        Self::of(label.into(), Params::default())
    }

    pub(crate) fn of(label: String, params: Params) -> Self {
        Self { label, params, vertex: None }
    }

    /// Adds a parameter.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: Value) -> Self {
        self.params.0.push((name.into(), value));
        self
    }

    /// The label, as the model spells it.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// For an input of a GraphWalker model, the name of the vertex that the edge leads to, which the SUT should check.
    pub fn vertex(&self) -> Option<&str> {
        self.vertex.as_deref()
    }

    /// The value of the parameter `name`.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.params.0.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(n) => write!(f, "{n}"),
            Self::Bool(b) => write!(f, "{b}"),
            Self::Member(name) => write!(f, "'{name}'"),
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)?;
        for (index, (name, value)) in self.params.0.iter().enumerate() {
            write!(f, "{}{name} = {value}", if index == 0 { "(" } else { ", " })?;
        }
        f.write_str(if self.params.is_empty() { "" } else { ")" })
    }
}

/// A JSON object of parameters. A repeated name is kept, so that the type check sees it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Params(pub(crate) Vec<(String, Value)>);

impl Params {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| {
            let json: serde_json::Value = match value {
                Value::Int(n) => (*n).into(),
                Value::Bool(b) => (*b).into(),
                Value::Member(member) => member.as_str().into(),
            };
            (name, json)
        }))
    }
}

impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ParamsVisitor)
    }
}

struct ParamsVisitor;

impl<'de> Visitor<'de> for ParamsVisitor {
    type Value = Params;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of parameters")
    }

    fn visit_unit<E>(self) -> Result<Params, E> {
        Ok(Params::default())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Params, A::Error> {
        let mut params = Vec::new();
        while let Some((name, json)) = map.next_entry::<String, Box<RawValue>>()? {
            // Read from the text, since serde_json takes `-0` for a fraction.
            let value = json.get().parse().map(Value::Int).ok();
            let value = value.or_else(|| json.get().parse().map(Value::Bool).ok());
            let value = value.or_else(|| serde_json::from_str(json.get()).map(Value::Member).ok());
            let unfit = || de::Error::custom(format!("`{name}` is not a 64-bit integer, a boolean or a string"));
            let value = value.ok_or_else(unfit)?;
            params.push((name, value));
        }
        Ok(Params(params))
    }
}
