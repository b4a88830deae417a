//! One line to send, with places for an input's parameters.

use xrpt_source::Diagnostic;

use super::syntax::{Field, Format, Piece, Vocabulary, pieces};
use crate::{Message, Value};

pub(crate) struct Template(Vec<Part>);

enum Part {
    Text(String),
    Field(Field),
}

impl Template {
    /// Every value that could ever fill a hole is known here, so one that could break out is refused here.
    pub(super) fn new(line: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        let part = |piece| match piece {
            Piece::Text(text) => Ok(Part::Text(text)),
            Piece::Hole(hole) => {
                let field = vocabulary.field(hole)?;
                let Format::Words(words) = &field.format else { return Ok(Part::Field(field)) };
                let vouched_for =
                    |value: &Value| !matches!(value, Value::Member(name) if !vocabulary.words.contains_key(name));
                match words.iter().find(|(word, value)| !is_plain(word) && !vouched_for(value)) {
                    Some((word, _)) => {
                        let problem =
                            format!("the member {word:?} of `{}` could break out of this template", field.name);
                        Err(Diagnostic::error(problem).with_help("give its spelling under [words]"))
                    }
                    None => Ok(Part::Field(field)),
                }
            }
        };
        pieces(line)?.into_iter().map(part).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|part| if let Part::Field(field) = part { Some(field.name.as_str()) } else { None })
    }

    /// `input` is well typed.
    pub(crate) fn fill(&self, input: &Message) -> String {
        let spelled = |field: &Field| match (&field.format, input.get(&field.name)?) {
            (Format::Words(words), value) => {
                words.iter().find(|(_, meant)| meant == value).map(|(word, _)| word.clone())
            }
            (Format::Hex, Value::Int(n)) => Some(format!("{n:x}")),
            (Format::Length, Value::Int(n)) => Some("x".repeat(usize::try_from(*n).ok()?)),
            (_, value) => Some(value.to_string()),
        };
        let text = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Field(field) => spelled(field).unwrap_or_default(),
        };
        self.0.iter().map(text).collect()
    }
}

/// One word, with no quote, separator or line end in it.
fn is_plain(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'))
}
