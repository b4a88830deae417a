//! What templates and patterns share: text with `{name}` and `{name:format}` in it.

use std::collections::HashMap;

use xrpt_model::data::{self, Shape};
use xrpt_model::{Definition, Type};
use xrpt_source::Diagnostic;

use super::format::Format;
use crate::{Message, Value, secrets, typing};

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

/// The hole that is all of `text`, if there is one.
pub(super) fn only_hole(text: &str) -> Option<&str> {
    match pieces(text).ok()?[..] {
        [Piece::Text(ref before), Piece::Hole(hole), Piece::Text(ref after)]
            if before.is_empty() && after.is_empty() =>
        {
            Some(hole)
        }
        _ => None,
    }
}

const FORMATS: [&str; 8] = ["hex", "length", "text", "json", "commas", "base64", "url", "count"];

pub(super) struct Field {
    /// A parameter, or a place inside one, as in `post.title`. In `ids[]` it is one more item.
    pub(super) name: String,
    pub(super) format: Format,
}

impl Field {
    pub(super) fn value_in<'m>(&self, message: &'m Message) -> Option<&'m Value> {
        match self.name.split_once('.') {
            Some((parameter, path)) => message.get(parameter)?.field(path),
            None => message.get(&self.name),
        }
    }
}

pub(super) type Parse<'p, T> = &'p dyn Fn(&str, Vocabulary) -> Result<T, Diagnostic>;

/// What the holes of one message can name.
#[derive(Clone, Copy)]
pub(super) struct Vocabulary<'a> {
    pub(super) model: &'a Definition,
    pub(super) parameters: &'a [data::Field],
    /// The SUT's spelling of `true`, `false` and members, where it differs.
    pub(super) words: &'a HashMap<String, String>,
    /// Whether a token without a format may have spaces.
    pub(super) has_spaces: bool,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn shape(&self, path: &str) -> Result<&'a Shape, Diagnostic> {
        let (mut known, mut kind) =
            (Vec::from_iter(self.parameters.iter().map(|own| (&own.name[..], &own.shape))), "parameter");
        let mut found = Err(Diagnostic::error("a name is missing here"));
        for step in path.split('.') {
            let name = step.strip_suffix("[]").unwrap_or(step);
            let unknown = || {
                Diagnostic::error(format!("there is no {kind} `{name}` here"))
                    .suggesting(name, known.iter().map(|own| own.0))
            };
            let shape = match known.iter().find(|own| own.0 == name).ok_or_else(unknown)?.1 {
                shape if name == step => shape,
                Shape::Collection(own) if own.value.is_none() && path.matches("[]").count() == 1 => &own.key,
                _ => return Err(Diagnostic::error("`[]` stands for an item of one list or set")),
            };
            (known, kind, found) = (shape.fields().map(|own| (own.0, own.1)).collect(), "field", Ok(shape));
        }
        found
    }

    /// The text of a hole such as `env:TOKEN`, or `None` if it is about a parameter.
    pub(super) fn secret(&self, hole: &str) -> Option<Result<String, Diagnostic>> {
        if let Some(measured) = hole.strip_prefix('#') {
            return Some(self.secret(measured.trim_start())?.map(|text| text.len().to_string()));
        }
        let rest = hole.strip_prefix("env")?.trim_start().strip_prefix(':')?.trim();
        if FORMATS.contains(&rest) && self.parameters.iter().any(|own| own.name == "env") {
            return None;
        }
        let (name, format) = rest.split_once(':').unwrap_or((rest, ""));
        Some(secrets::read(name.trim()).map_err(Diagnostic::error).and_then(|secret| {
            let format =
                self.format(name, &Shape::Token, Some(format.trim()).filter(|own| !own.is_empty()).unwrap_or("text"))?;
            Ok(format.write(&Value::Token(secret)).unwrap_or_default())
        }))
    }

    pub(super) fn field(&self, hole: &str) -> Result<Field, Diagnostic> {
        let (name, format) = hole.split_once(':').map_or((hole, ""), |(name, format)| (name.trim(), format.trim()));
        let (name, format) = match name.strip_prefix('#').map(str::trim) {
            None if (name, format) == ("_", "count") => (name, Format::Count),
            None => (name, self.format(name, self.shape(name)?, format)?),
            Some(name) => {
                let inner = Self { has_spaces: true, ..*self }.format(name, self.shape(name)?, format)?;
                (name, Format::Bytes(inner.into()))
            }
        };
        Ok(Field { name: name.into(), format })
    }

    pub(super) fn format(&self, name: &str, shape: &Shape, format: &str) -> Result<Format, Diagnostic> {
        let plain = || Self { has_spaces: true, ..*self }.format(name, shape, "").map(Box::new);
        let unsuitable = |help: &str| {
            let problem = format!("`{format}` does not suit `{name}`, of type {}", self.model.show_shape(shape));
            Err(Diagnostic::error(problem).with_help(help))
        };
        Ok(match (shape, format) {
            (_, "json") => Format::Json,
            (_, "base64") => Format::Base64(plain().unwrap_or(Format::Json.into())),
            (_, "url") => Format::Url(plain()?),
            (Shape::Collection(_), "count") => Format::Count,
            (Shape::Scalar(Type::Int { .. }), "" | "text") => Format::Decimal,
            (Shape::Scalar(Type::Int { low: 0.., .. }), "hex") => Format::Hex,
            (Shape::Scalar(Type::Int { low: 0.., high: ..=LONGEST_FILLER }), "length") => Format::Length,
            (Shape::Scalar(ty), "" | "text") => Format::Words(self.spellings(ty)?),
            (Shape::Token, "") if !self.has_spaces => Format::Word,
            (Shape::Token, "" | "text") => Format::Text,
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
            (_, "text") => return unsuitable("it takes a token or a scalar"),
            (_, "count") => return unsuitable("it takes a collection"),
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
