//! Takes the value of a parameter out of a JSON body.

use serde_json::Value as Json;
use xrpt_model::Type;
use xrpt_model::data::{Field, Shape};
use xrpt_source::{Data, Diagnostic, Entry, Node};

use super::json::{integer, shown};
use super::path::Path;
use crate::Value;
use crate::rig::format::Format;
use crate::rig::load::Loader;

pub(super) struct Extract {
    /// A parameter, or a field inside one.
    pub(super) name: String,
    path: Path,
    /// For a map whose entries are the matches: where each has its key.
    key: Option<Path>,
    encoding: Encoding,
    /// For when nothing matches, or only null.
    default: Option<Value>,
}

/// How the JSON holds a value of some type.
enum Encoding {
    Int,
    Bool,
    /// A string or an integer.
    Token,
    /// Inside a string. The text says what it should be.
    Text(Format, String),
    Record(Vec<(String, Encoding)>),
    List(Box<Encoding>),
    Map(Box<[Encoding; 2]>),
}

impl Loader<'_> {
    /// `prefix` names the record that `entries` are the fields of, if any.
    pub(super) fn extracts(&mut self, entries: &[Entry], prefix: &str, parameters: &[Field]) -> Vec<Extract> {
        let mut all = Vec::new();
        for Entry { key, key_span, value } in entries {
            let name = format!("{prefix}{key}");
            let shape = match self.vocabulary(parameters).shape(&name) {
                Ok(_) if name.contains("[]") => Err(Diagnostic::error("a JSONPath gives a whole list or set")),
                shape => shape.cloned(),
            };
            let Some(shape) = self.at(key_span, shape) else { continue };
            match &value.data {
                Data::Table(inner) if is_by_field(inner, &shape) => {
                    all.extend(self.extracts(inner, &format!("{name}."), parameters));
                }
                _ => all.extend(self.extract(name, value, &shape)),
            }
        }
        all
    }

    fn extract(&mut self, name: String, node: &Node, shape: &Shape) -> Option<Extract> {
        let mut path = Some(node);
        if matches!(node.data, Data::Table(_)) {
            self.reader.record(node, &["path", "as", "default", "key"]);
            path = self.reader.required(node, "path", &node.span);
        }
        let key = node.get("key").and_then(|key| match shape {
            Shape::Collection(own) if own.value.is_some() => self.json_path(key),
            _ => self.reader.error(&key.span, "`key` is for a map or an array"),
        });
        let default = node.get("default").and_then(|default| self.value(default, shape));
        let encoding = self.encoding(&name, shape, node.get("as"), &node.span)?;
        Some(Extract { path: self.json_path(path?)?, name, key, encoding, default })
    }

    pub(super) fn json_path(&mut self, node: &Node) -> Option<Path> {
        self.parsed(node, &[], &|text, _| Path::new(text))
    }

    /// `format` names one for every scalar and token in `shape`, or is a table of them by the fields of a record.
    fn encoding(
        &mut self,
        name: &str,
        shape: &Shape,
        format: Option<&Node>,
        span: &xrpt_source::Span,
    ) -> Option<Encoding> {
        let named = format.and_then(|node| if let Data::Text(text) = &node.data { Some(text.as_str()) } else { None });
        let is_whole = matches!(named, Some("json" | "commas"));
        Some(match (shape, format) {
            (Shape::Record(fields), _) if !is_whole => {
                let by_field = format.filter(|_| named.is_none());
                let names = Vec::from_iter(fields.iter().map(|own| own.0.as_str()));
                by_field.map_or(Some(()), |table| self.reader.record(table, &names).map(drop))?;
                let field = |(name, shape): &(String, Shape)| {
                    Some((
                        name.clone(),
                        self.encoding(name, shape, by_field.map_or(format, |own| own.get(name)), span)?,
                    ))
                };
                Encoding::Record(fields.iter().map(field).collect::<Option<_>>()?)
            }
            (Shape::Collection(own), _) if !is_whole => match &own.value {
                None => Encoding::List(self.encoding(name, &own.key, format, span)?.into()),
                Some(value) => {
                    let key = self.encoding(name, &own.key, format.filter(|_| named.is_some()), span)?;
                    Encoding::Map([key, self.encoding(name, value, format, span)?].into())
                }
            },
            (Shape::Scalar(Type::Int { .. }), None) => Encoding::Int,
            (Shape::Scalar(Type::Bool), None) => Encoding::Bool,
            (Shape::Token, None) => Encoding::Token,
            _ => {
                let named = format.map_or(Some("text"), |node| self.reader.text(node))?;
                let inner = self.vocabulary(&[]).format(name, shape, named);
                let wanted = format!("a string with a value of type {}", self.model.show_shape(shape));
                let wanted = if named == "text" { wanted } else { format!("{wanted}, as {named}") };
                Encoding::Text(self.at(format.map_or(span, |node| &node.span), inner)?, wanted)
            }
        })
    }
}

/// Whether a table gives each field of a record its own path, as TOML's `post.title = "$.name"` does.
fn is_by_field(table: &[Entry], shape: &Shape) -> bool {
    let is_field = |entry: &Entry| shape.fields().any(|field| field.0 == entry.key);
    shape.fields().count() > 0 && (table.iter().all(|own| own.key != "path") || table.iter().all(is_field))
}

impl Extract {
    /// The error says why the body does not fit. Ranges and capacities are left to the type check.
    pub(super) fn read(&self, body: &Json) -> Result<Value, String> {
        let (path, matches) = (&self.path, self.path.matches(body));
        let value = match (&self.encoding, &matches[..]) {
            (_, [] | [Json::Null]) if let Some(default) = &self.default => return Ok(default.clone()),
            (Encoding::List(_), [only @ Json::Array(_)]) => self.encoding.read(only),
            (Encoding::List(item), _) => {
                matches.iter().map(|own| item.read(own)).collect::<Result<_, _>>().map(Value::List)
            }
            (Encoding::Map(parts), _) if let Some(key) = &self.key => match &matches[..] {
                [Json::Array(items)] => entries(items.iter(), key, parts),
                _ => entries(matches.into_iter(), key, parts),
            },
            (_, [only]) => self.encoding.read(only),
            (_, []) => return Err(format!("{path} matches nothing")),
            (_, all) => return Err(format!("{path} matches {} values, and `{}` takes one", all.len(), self.name)),
        };
        value.map_err(|problem| format!("at {path}, {problem}"))
    }
}

fn entries<'j>(items: impl Iterator<Item = &'j Json>, key: &Path, parts: &[Encoding; 2]) -> Result<Value, String> {
    let entry = |item: &Json| match key.matches(item)[..] {
        [only] => Ok((as_key(parts[0].read(only)?), parts[1].read(item)?)),
        _ => Err(format!("{} has no one key at {key}", shown(item))),
    };
    items.map(entry).collect::<Result<_, _>>().map(Value::Object)
}

fn as_key(key: Value) -> String {
    key.token_text().unwrap_or_else(|| key.to_string())
}

impl Encoding {
    fn read(&self, json: &Json) -> Result<Value, String> {
        let value = match (self, json) {
            (Self::Int | Self::Token, _) if let Some(integer) = integer(json) => Some(integer),
            (Self::Bool, Json::Bool(truth)) => Some(Value::Bool(*truth)),
            (Self::Token, Json::String(text)) => Some(Value::Token(text.clone())),
            (Self::Text(format, _), Json::String(text)) => format.read(text),
            (Self::Record(fields), Json::Object(members)) => {
                let field = |(name, encoding): &(String, Self)| {
                    let member = members.get(name).ok_or_else(|| format!("{} has no `{name}`", shown(json)))?;
                    Ok((name.clone(), encoding.read(member).map_err(|problem| format!("in `{name}`, {problem}"))?))
                };
                Some(Value::Object(fields.iter().map(field).collect::<Result<_, String>>()?))
            }
            (Self::List(item), Json::Array(items)) => {
                Some(Value::List(items.iter().map(|own| item.read(own)).collect::<Result<_, _>>()?))
            }
            (Self::Map(parts), Json::Object(members)) => {
                let entry = |(key, value): (&String, _)| Ok((key.clone(), parts[1].read(value)?));
                Some(Value::Object(members.iter().map(entry).collect::<Result<_, String>>()?))
            }
            _ => None,
        };
        value.ok_or_else(|| format!("{} is not {}", shown(json), self.wanted(json)))
    }

    fn wanted(&self, got: &Json) -> &str {
        match self {
            Self::Int if got.as_str().is_some_and(|text| text.parse::<i64>().is_ok()) => {
                r#"an integer; `as = "text"` reads one from a string"#
            }
            Self::Int => "an integer",
            Self::Bool => "true or false",
            Self::Token => "a string or an integer",
            Self::Text(_, wanted) => wanted,
            Self::Record(_) | Self::Map(_) => "an object",
            Self::List(_) => "an array",
        }
    }
}
