//! What templates and patterns share: text with `{name}` and `{name:format}` in it.

use std::collections::HashMap;

use xrpt_model::data::{self, Shape};
use xrpt_model::{Definition, Type};
use xrpt_source::Diagnostic;

use crate::{Message, Value, typing};

/// The most characters that `{name:length}` may stand for.
const LONGEST_FILLER: i64 = 1 << 24;

pub(super) enum Piece<'a> {
    Text(String),
    /// What is between the braces.
    Hole(&'a str),
}

pub(super) fn pieces(line: &str) -> Result<Vec<Piece<'_>>, Diagnostic> {
    let (mut pieces, mut rest) = (Vec::new(), line);
    while let Some(at) = rest.find(['{', '}']) {
        let (brace, after) = rest[at..].split_at(1);
        pieces.push(Piece::Text(rest[..at].into()));
        if let Some(after) = after.strip_prefix(brace) {
            pieces.push(Piece::Text(brace.into()));
            rest = after;
        } else if let Some((hole, after)) =
            after.split_once('}').filter(|(hole, _)| brace == "{" && !hole.contains(['{', '"']))
        {
            pieces.push(Piece::Hole(hole.trim()));
            rest = after;
        } else {
            let unpaired = Diagnostic::error(format!("this `{brace}` is not part of a `{{parameter}}`"));
            return Err(unpaired.with_help(format!("write `{brace}{brace}` for the brace itself")));
        }
    }
    pieces.push(Piece::Text(rest.into()));
    Ok(pieces)
}

/// How a parameter's value is written.
pub(super) enum Format {
    Decimal,
    Hex,
    /// As that many characters.
    Length,
    Words(Vec<(String, Value)>),
    /// A token without spaces.
    Word,
    /// A token with any text.
    Text,
    Json,
    /// The items of a list or a set, with this between them.
    Separated(&'static str, Box<Format>),
}

const FORMATS: [&str; 5] = ["hex", "length", "text", "json", "commas"];

pub(super) struct Field {
    /// A parameter, or a field inside one, as in `post.title`.
    pub(super) name: String,
    pub(super) format: Format,
}

impl Field {
    pub(super) fn value_in<'m>(&self, message: &'m Message) -> Option<&'m Value> {
        let mut path = self.name.split('.');
        let parameter = message.get(path.next()?)?;
        path.try_fold(parameter, |record, name| match record {
            Value::Object(fields) => fields.iter().find(|field| field.0 == name).map(|field| &field.1),
            _ => None,
        })
    }
}

/// What the holes of one message can name.
#[derive(Clone, Copy)]
pub(super) struct Vocabulary<'a> {
    pub(super) model: &'a Definition,
    pub(super) parameters: &'a [data::Field],
    /// The SUT's spelling of `true`, `false` and members, where it differs.
    pub(super) words: &'a HashMap<String, String>,
}

impl Vocabulary<'_> {
    fn shape(&self, path: &str) -> Result<&Shape, Diagnostic> {
        let (name, fields) = (path.split('.').next().unwrap_or(path), path.split('.').skip(1));
        let parameter = self.parameters.iter().find(|parameter| parameter.name == name).ok_or_else(|| {
            let unknown = Diagnostic::error(format!("there is no parameter `{name}` here"));
            unknown.suggesting(name, self.parameters.iter().map(|parameter| parameter.name.as_str()))
        })?;
        { fields }.try_fold(&parameter.shape, |record, name| {
            let unknown = || {
                Diagnostic::error(format!("there is no field `{name}` here"))
                    .suggesting(name, record.fields().map(|own| own.0))
            };
            record.fields().find(|field| field.0 == name).map(|field| field.1).ok_or_else(unknown)
        })
    }

    pub(super) fn field(&self, hole: &str) -> Result<Field, Diagnostic> {
        let (name, format) = hole.split_once(':').map_or((hole, ""), |(name, format)| (name.trim(), format.trim()));
        Ok(Field { name: name.into(), format: self.format(name, self.shape(name)?, format)? })
    }

    fn format(&self, name: &str, shape: &Shape, format: &str) -> Result<Format, Diagnostic> {
        let unsuitable = |help: &str| {
            let problem = format!("`{format}` does not suit `{name}`, of type {}", self.model.show_shape(shape));
            Err(Diagnostic::error(problem).with_help(help))
        };
        Ok(match (shape, format) {
            (_, "json") => Format::Json,
            (Shape::Scalar(Type::Int { .. }), "") => Format::Decimal,
            (Shape::Scalar(Type::Int { low: 0.., .. }), "hex") => Format::Hex,
            (Shape::Scalar(Type::Int { low: 0.., high: ..=LONGEST_FILLER }), "length") => Format::Length,
            (Shape::Scalar(ty), "") => Format::Words(self.spellings(ty)?),
            (Shape::Token, "") => Format::Word,
            (Shape::Token, "text") => Format::Text,
            (Shape::Collection(own), "" | "commas")
                if own.value.is_none() && own.key.width() == 1 && own.key.fields().count() == 0 =>
            {
                Format::Separated(if format.is_empty() { " " } else { "," }, self.format(name, &own.key, "")?.into())
            }
            (_, "") => {
                let problem = Diagnostic::error(format!(
                    "`{name}`, of type {}, has no plain spelling",
                    self.model.show_shape(shape)
                ));
                return Err(problem
                    .with_help(format!("write `{{{name}:json}}`, or each field of a record as `{{{name}.field}}`")));
            }
            (_, "hex" | "length") => {
                return unsuitable(&format!(
                    "it takes integers from 0, and `length` takes them up to {LONGEST_FILLER}"
                ));
            }
            (_, "text") => return unsuitable("it takes a token"),
            (_, "commas") => return unsuitable("it takes a list or a set of scalars or tokens"),
            _ => return Err(Diagnostic::error(format!("unknown format `{format}`")).suggesting(format, FORMATS)),
        })
    }

    fn spellings(&self, ty: &Type) -> Result<Vec<(String, Value)>, Diagnostic> {
        let mut spellings = Vec::new();
        let mut seen = HashMap::new();
        for value in ty.values().map(|value| typing::scalar(self.model, ty, value)) {
            let name = if let Value::Member(name) = &value { name.clone() } else { value.to_string() };
            let word = self.words.get(&name).unwrap_or(&name).clone();
            if let Some(other) = seen.insert(word.clone(), name.clone()) {
                return Err(Diagnostic::error(format!("`{other}` and `{name}` are both spelled `{word}`")));
            }
            spellings.push((word, value));
        }
        Ok(spellings)
    }
}
