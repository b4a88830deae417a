//! Text to send, with places for an input's parameters.

use xrpt_source::Diagnostic;

use super::format::Format;
use super::place::Place;
use super::syntax::{Field, Piece, Vocabulary, pieces};
use crate::text::clipped;
use crate::{Message, Value};

pub(super) struct Template {
    parts: Vec<Part>,
    place: Place,
}

enum Part {
    Text(String),
    Field(Field),
}

impl Template {
    /// A secret or a member that could break out of `place` is refused here.
    pub(super) fn new(text: &str, vocabulary: Vocabulary, place: Place) -> Result<Self, Diagnostic> {
        let part = |piece| match piece {
            Piece::Text(text) if matches!(place, Place::Url) => Ok(Part::Text(as_url(&text))),
            Piece::Text(text) => Ok(Part::Text(text)),
            Piece::Hole(hole) if let Some(secret) = vocabulary.secret(hole) => {
                let problem = format!("`{{{hole}}}` holds a line end or another character that cannot be sent here");
                place.admit(secret?, false).map(Part::Text).ok_or_else(|| Diagnostic::error(problem))
            }
            Piece::Hole(hole) => {
                let field = vocabulary.field(hole)?;
                if field.name.contains("[]") || field.name == "_" {
                    return Err(Diagnostic::error(format!("`{{{hole}}}` can only be read, not sent")));
                }
                if matches!(place, Place::Line(_)) {
                    check_members(&field, vocabulary)?;
                }
                Ok(Part::Field(field))
            }
        };
        let parts = pieces(text)?.into_iter().map(part).collect::<Result<_, _>>()?;
        Ok(Self { parts, place })
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        self.parts
            .iter()
            .filter_map(|part| if let Part::Field(field) = part { Some(field.name.as_str()) } else { None })
    }

    /// `input` is well typed. It is an error if one of its tokens could break out of its place.
    pub(super) fn fill(&self, input: &Message) -> Result<String, String> {
        let text = |part: &Part| match part {
            Part::Text(text) => Ok(text.clone()),
            Part::Field(field) => field.value_in(input).map_or(Ok(String::new()), |value| self.write(field, value)),
        };
        self.parts.iter().map(text).collect()
    }

    fn write(&self, Field { name, format }: &Field, value: &Value) -> Result<String, String> {
        let text = match (format, &self.place) {
            (Format::Url(_), Place::Url) => format.write(value),
            _ => format.write(value).and_then(|text| self.place.admit(text, matches!(format, Format::Json))),
        };
        text.ok_or_else(|| {
            let spaces = if matches!(format, Format::Word) {
                format!("`{{{name}:text}}` allows spaces, and ")
            } else {
                String::new()
            };
            let (value, advice) = (
                clipped(&value.to_string()),
                format!("{spaces}`{{{name}:json}}` and `{{{name}:base64}}` allow anything"),
            );
            format!("the rig cannot send {value} as `{name}`, since it could break out of its place; {advice}")
        })
    }
}

/// What the user wrote in a URL, with only that escaped which no URL can hold.
fn as_url(text: &str) -> String {
    let is_fit = |c: char| c.is_ascii_graphic() && !"\"#<>\\^`{|}".contains(c);
    text.chars().map(|c| if is_fit(c) { c.into() } else { super::format::percent_encoded(&c.to_string()) }).collect()
}

/// In a line, a member is one word, with no quote, separator or line end in it, unless the user has spelled it.
fn check_members(field: &Field, vocabulary: Vocabulary) -> Result<(), Diagnostic> {
    let format = if let Format::Separated(_, item) = &field.format { item } else { &field.format };
    let Format::Words(words) = format else { return Ok(()) };
    let is_plain = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
    let vouched_for = |value: &Value| !matches!(value, Value::Member(name) if !vocabulary.words.contains_key(name));
    words.iter().find(|(word, value)| !is_plain(word) && !vouched_for(value)).map_or(Ok(()), |(word, _)| {
        let problem = format!("the member {word:?} of `{}` could break out of this template", field.name);
        Err(Diagnostic::error(problem).with_help("give its spelling under [words]"))
    })
}
