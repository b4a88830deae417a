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
    /// A token that is text. In an output, an [`Int`](Self::Int) or a [`Member`](Self::Member) also serves as a token,
    /// and an integer comes back in inputs as it went.
    Token(String),
    /// A token that is an integer outside the range of `i64`, in decimal.
    LongInt(String),
    /// A list, or a set in any order.
    List(Vec<Value>),
    /// A record, or a map or an array with its keys as text.
    Object(Vec<(String, Value)>),
}

/// No type of a model is nested deeper.
const DEEPEST: usize = 20;

impl Value {
    /// What tells it from other tokens.
    pub(crate) fn token_text(&self) -> Option<String> {
        match self {
            Self::Token(text) | Self::Member(text) | Self::LongInt(text) => Some(text.clone()),
            Self::Int(n) => Some(n.to_string()),
            _ => None,
        }
    }

    /// What is at a path such as `post.title` in a record.
    pub(crate) fn field(&self, path: &str) -> Option<&Self> {
        path.split('.').try_fold(self, |record, name| match record {
            Self::Object(fields) => fields.iter().find(|field| field.0 == name).map(|field| &field.1),
            _ => None,
        })
    }

    /// Read from the text, since serde_json takes `-0` for a fraction.
    pub(crate) fn from_json(json: &str, depth: usize) -> Option<Self> {
        let inner = |json: &RawValue| Self::from_json(json.get(), depth + 1);
        match json.chars().next().filter(|_| depth < DEEPEST)? {
            '[' => serde_json::from_str::<Vec<&RawValue>>(json)
                .ok()?
                .into_iter()
                .map(inner)
                .collect::<Option<_>>()
                .map(Self::List),
            '{' => {
                let fields = serde_json::from_str::<RawFields>(json).ok()?.0.into_iter();
                fields.map(|(name, json)| Some((name, inner(&json)?))).collect::<Option<_>>().map(Self::Object)
            }
            '"' => serde_json::from_str(json).map(Self::Member).ok(),
            _ if is_integer(json) => Some(json.parse().map_or_else(|_| Self::LongInt(json.into()), Self::Int)),
            _ => json.parse().map(Self::Bool).ok(),
        }
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(&Json(self)).unwrap_or_default()
    }
}

fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Keeps `Serialize` out of the public API.
struct Json<'a>(&'a Value);

impl Serialize for Json<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Int(n) => n.serialize(serializer),
            Value::Bool(b) => b.serialize(serializer),
            Value::LongInt(digits)
                if is_integer(digits)
                    && let Ok(raw) = RawValue::from_string(digits.clone()) =>
            {
                raw.serialize(serializer)
            }
            Value::Member(text) | Value::Token(text) | Value::LongInt(text) => text.serialize(serializer),
            Value::List(items) => serializer.collect_seq(items.iter().map(Json)),
            Value::Object(fields) => serializer.collect_map(fields.iter().map(|(name, value)| (name, Json(value)))),
        }
    }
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
            Self::Token(_) | Self::LongInt(_) => write!(f, "{}", self.to_json()),
            Self::List(items) => write!(f, "[{}]", Vec::from_iter(items.iter().map(Self::to_string)).join(", ")),
            Self::Object(fields) => {
                write!(
                    f,
                    "{{{}}}",
                    Vec::from_iter(fields.iter().map(|(name, value)| format!("{name}: {value}"))).join(", ")
                )
            }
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
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, Json(value))))
    }
}

impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = |(name, json): (String, Box<RawValue>)| {
            let what = if json.get().starts_with(['[', '{']) { "has a part that is not" } else { "is not" };
            let unfit = || de::Error::custom(format!("`{name}` {what} an integer, a boolean or a string"));
            Value::from_json(json.get(), 0).ok_or_else(unfit).map(|value| (name, value))
        };
        RawFields::deserialize(deserializer)?.0.into_iter().map(read).collect::<Result<_, _>>().map(Self)
    }
}

/// A JSON object with its repeated names, or null.
pub(crate) struct RawFields(pub(crate) Vec<(String, Box<RawValue>)>);

impl<'de> Deserialize<'de> for RawFields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for RawFields {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of parameters")
    }

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}
