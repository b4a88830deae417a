//! The body of a request: JSON, a form or text.

use std::collections::HashMap;

use ureq_proto::http::HeaderValue;
use xrpt_model::data::{self, Shape};
use xrpt_source::{Data, Diagnostic, Node};

use crate::rig::format::{Format, percent_encoded};
use crate::rig::load::{Loader, one_or_more};
use crate::rig::meaning::Names;
use crate::rig::place::Place;
use crate::rig::syntax::{Field, Vocabulary, only_hole};
use crate::rig::template::Template;
use crate::{Message, Value};

pub(super) enum Body {
    /// With the SUT's spelling of members.
    Json(Json, HashMap<String, String>),
    Form(Pairs),
    Text(Template),
}

pub(super) enum Json {
    /// As it is sent.
    Literal(String),
    Text(Template),
    /// A parameter's own JSON value.
    Own(Field),
    /// A token, as an integer if it can be one.
    Number(Field),
    List(Vec<Json>),
    Object(Vec<(Template, Json)>),
}

/// A query or a form.
pub(super) struct Pairs(Vec<(Template, PairValue)>);

enum PairValue {
    One(Template),
    /// A list or a set, which repeats the name for each item.
    Each(Field),
}

fn whole(text: &str, vocabulary: Vocabulary) -> Result<Template, Diagnostic> {
    Template::new(text, vocabulary, Place::Whole)
}

impl Loader<'_> {
    pub(super) fn body(
        &mut self,
        node: &Node,
        parameters: &[data::Field],
        content_type: Option<String>,
    ) -> Option<Body> {
        let mut given = ["json", "form", "text"].into_iter().filter_map(|key| Some((key, node.get(key)?)));
        let (key, body) = given.next()?;
        if let Some((other, node)) = given.next() {
            return self.reader.error(&node.span, format!("`{key}` and `{other}` cannot both be the body"));
        }
        Some(match key {
            "json" => Body::Json(self.json(body, parameters)?, self.words.clone()),
            "form" => Body::Form(self.pairs(Some(body), parameters)),
            _ => Body::Text(self.parsed(body, parameters, &|text, own| {
                let place = Place::of_content(content_type.as_deref().unwrap_or_default());
                let is_whole = matches!(place, Place::Prose) && only_hole(text).is_some();
                Template::new(text, own, if is_whole { Place::Whole } else { place })
            })?),
        })
    }

    fn json(&mut self, node: &Node, parameters: &[data::Field]) -> Option<Json> {
        match &node.data {
            Data::Text(_) => self.parsed(node, parameters, &Json::of_text),
            Data::List(items) => {
                Some(Json::List(items.iter().filter_map(|item| self.json(item, parameters)).collect()))
            }
            Data::Table(entries) => Some(Json::Object(Vec::from_iter(entries.iter().filter_map(|entry| {
                let key = self.at(&entry.key_span, whole(&entry.key, self.vocabulary(parameters)));
                key.zip(self.json(&entry.value, parameters))
            })))),
            _ => self.constant(node).map(|value| Json::Literal(value.to_string())),
        }
    }

    /// A value of the rig file as JSON.
    pub(super) fn constant(&mut self, node: &Node) -> Option<serde_json::Value> {
        Some(match &node.data {
            Data::Null => serde_json::Value::Null,
            Data::Bool(truth) => (*truth).into(),
            Data::Int(n) => (*n).into(),
            Data::Float(_) => self.reader.number(node)?.into(),
            Data::Text(text) => text.as_str().into(),
            Data::List(items) => items.iter().map(|item| self.constant(item)).collect::<Option<_>>()?,
            Data::Table(entries) => {
                entries.iter().map(|own| Some((own.key.clone(), self.constant(&own.value)?))).collect::<Option<_>>()?
            }
        })
    }

    pub(super) fn pairs(&mut self, node: Option<&Node>, parameters: &[data::Field]) -> Pairs {
        let mut pairs = Vec::new();
        for entry in self.reader.entries(node) {
            for node in one_or_more(&entry.value) {
                let name = self.at(&entry.key_span, whole(&entry.key, self.vocabulary(parameters)));
                let value = match &node.data {
                    Data::Bool(_) | Data::Int(_) | Data::Float(_) => {
                        self.constant(node).and_then(|own| PairValue::new(&own.to_string(), self.vocabulary(&[])).ok())
                    }
                    _ => self.parsed(node, parameters, &PairValue::new),
                };
                pairs.extend(name.zip(value));
            }
        }
        Pairs(pairs)
    }
}

impl Body {
    pub(super) fn content_type(&self) -> HeaderValue {
        HeaderValue::from_static(match self {
            Self::Json(..) => "application/json",
            Self::Form(_) => "application/x-www-form-urlencoded",
            Self::Text(_) => "text/plain; charset=utf-8",
        })
    }

    pub(super) fn fill(&self, input: &Message) -> Result<String, String> {
        match self {
            Self::Json(json, words) => json.fill(input, words),
            Self::Form(pairs) => Ok(pairs.fill(input)?.join("&")),
            Self::Text(text) => text.fill(input),
        }
    }
}

impl Names for Body {
    fn names(&self) -> Vec<&str> {
        match self {
            Self::Json(json, _) => json.names(),
            Self::Form(pairs) => pairs.names(),
            Self::Text(text) => text.fields().collect(),
        }
    }
}

impl Json {
    fn of_text(text: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        let own = |name: &str| vocabulary.field(&format!("{name}:json"));
        match only_hole(text).filter(|hole| !hole.contains("[]")).map(|hole| hole.split_once(':').unwrap_or((hole, "")))
        {
            Some((name, "")) if name.starts_with('#') => vocabulary.field(name).map(Self::Number),
            Some((name, "")) => own(name).map(Self::Own),
            Some((name, "count")) => vocabulary.field(&format!("{name}:count")).map(Self::Number),
            Some((name, "number")) if matches!(vocabulary.shape(name), Ok(Shape::Token | Shape::Scalar(_))) => {
                vocabulary.field(name).map(Self::Number)
            }
            _ => whole(text, vocabulary).map(Self::Text),
        }
    }

    fn fill(&self, input: &Message, words: &HashMap<String, String>) -> Result<String, String> {
        let quoted = |text: &Template| Ok::<_, String>(Value::Token(text.fill(input)?).to_json());
        let joined = |parts: Result<Vec<String>, String>| parts.map(|parts| parts.join(","));
        Ok(match self {
            Self::Literal(json) => json.clone(),
            Self::Text(text) => quoted(text)?,
            Self::Own(field) => {
                field.value_in(input).map(|value| respelled(value, words).to_json()).unwrap_or_default()
            }
            Self::Number(field) => {
                let text = field.value_in(input).and_then(|value| field.format.write(value));
                Value::LongInt(text.unwrap_or_default()).to_json()
            }
            Self::List(items) => format!("[{}]", joined(items.iter().map(|item| item.fill(input, words)).collect())?),
            Self::Object(members) => {
                let member = |(name, value): &(_, Self)| Ok(format!("{}:{}", quoted(name)?, value.fill(input, words)?));
                format!("{{{}}}", joined(members.iter().map(member).collect())?)
            }
        })
    }

    fn names(&self) -> Vec<&str> {
        match self {
            Self::Literal(_) => Vec::new(),
            Self::Text(text) => text.fields().collect(),
            Self::Own(field) | Self::Number(field) => vec![&field.name],
            Self::List(items) => items.iter().flat_map(Self::names).collect(),
            Self::Object(members) => members.iter().flat_map(|own| own.0.fields().chain(own.1.names())).collect(),
        }
    }
}

fn respelled(value: &Value, words: &HashMap<String, String>) -> Value {
    match value {
        Value::Member(name) => Value::Member(words.get(name).unwrap_or(name).clone()),
        Value::List(items) => Value::List(items.iter().map(|item| respelled(item, words)).collect()),
        Value::Object(fields) => {
            Value::Object(fields.iter().map(|own| (own.0.clone(), respelled(&own.1, words))).collect())
        }
        _ => value.clone(),
    }
}

impl PairValue {
    fn new(text: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        let template = whole(text, vocabulary)?;
        Ok(match only_hole(text).and_then(|hole| vocabulary.field(hole).ok()) {
            Some(Field { name, format: Format::Separated(" ", item) }) => Self::Each(Field { name, format: *item }),
            _ => Self::One(template),
        })
    }
}

impl Pairs {
    /// Each as `name=value`, percent-encoded.
    pub(super) fn fill(&self, input: &Message) -> Result<Vec<String>, String> {
        let mut pairs = Vec::new();
        for (name, value) in &self.0 {
            let values = match value {
                PairValue::One(text) => vec![text.fill(input)?],
                PairValue::Each(field) => match field.value_in(input) {
                    Some(Value::List(items)) => items.iter().filter_map(|item| field.format.write(item)).collect(),
                    _ => Vec::new(),
                },
            };
            let name = percent_encoded(&name.fill(input)?);
            pairs.extend(values.iter().map(|value| format!("{name}={}", percent_encoded(value))));
        }
        Ok(pairs)
    }
}

impl Names for Pairs {
    fn names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.0.iter().flat_map(|own| own.0.fields()));
        for (_, value) in &self.0 {
            match value {
                PairValue::One(text) => names.extend(text.fields()),
                PairValue::Each(field) => names.push(&field.name),
            }
        }
        names
    }
}
