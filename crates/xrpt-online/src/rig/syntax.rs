//! What templates and patterns share: text with `{name}` and `{name:format}` in it.

use std::collections::HashMap;

use xrpt_model::{Definition, Parameter, Type};
use xrpt_source::Diagnostic;

use crate::{Value, typing};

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
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) format: Format,
}

/// What the holes of one message can name.
#[derive(Clone, Copy)]
pub(super) struct Vocabulary<'a> {
    pub(super) model: &'a Definition,
    pub(super) parameters: &'a [Parameter],
    /// The SUT's spelling of `true`, `false` and members, where it differs.
    pub(super) words: &'a HashMap<String, String>,
}

impl Vocabulary<'_> {
    pub(super) fn parameter(&self, name: &str) -> Result<&Parameter, Diagnostic> {
        self.parameters.iter().find(|parameter| parameter.name == name).ok_or_else(|| {
            let unknown = Diagnostic::error(format!("there is no parameter `{name}` here"));
            unknown.suggesting(name, self.parameters.iter().map(|parameter| parameter.name.as_str()))
        })
    }

    pub(super) fn field(&self, hole: &str) -> Result<Field, Diagnostic> {
        let (name, format) = hole.split_once(':').map_or((hole, ""), |(name, format)| (name.trim(), format.trim()));
        let ty = &self.parameter(name)?.ty;
        let format = match (ty, format) {
            (Type::Int { .. }, "") => Format::Decimal,
            (Type::Int { low: 0.., .. }, "hex") => Format::Hex,
            (Type::Int { low: 0.., high: ..=LONGEST_FILLER }, "length") => Format::Length,
            (_, "") => Format::Words(self.spellings(ty)?),
            (_, "hex" | "length") => {
                let problem = format!("`{format}` does not suit `{name}`, of type {}", self.model.show_type(ty));
                let help = format!("it takes integers from 0, and `length` takes them up to {LONGEST_FILLER}");
                return Err(Diagnostic::error(problem).with_help(help));
            }
            _ => {
                return Err(
                    Diagnostic::error(format!("unknown format `{format}`")).suggesting(format, ["hex", "length"])
                );
            }
        };
        Ok(Field { name: name.into(), format })
    }

    fn spellings(&self, ty: &Type) -> Result<Vec<(String, Value)>, Diagnostic> {
        let mut spellings = Vec::new();
        let mut seen = HashMap::new();
        for value in ty.values().map(|value| typing::value(self.model, ty, value)) {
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
