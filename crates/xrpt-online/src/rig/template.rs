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
                let format = if let Format::Separated(_, item) = &field.format { item } else { &field.format };
                let Format::Words(words) = format else { return Ok(Part::Field(field)) };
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

    /// `input` is well typed. It is an error if one of its tokens could break out of its place, or out of the line.
    pub(crate) fn fill(&self, input: &Message, line_ending: &str) -> Result<String, String> {
        let text = |part: &Part| {
            match part {
            Part::Text(text) => Ok(text.clone()),
            Part::Field(field) => field.value_in(input).map_or(Ok(String::new()), |value| {
                spelled(&field.format, value, line_ending).ok_or_else(|| {
                    let (name, value) = (&field.name, crate::text::clipped(&value.to_string()));
                    format!("the rig cannot send {value} as `{name}`, since it could break out of its place; `{{{name}:text}}` allows spaces, and `{{{name}:json}}` anything")
                })
            }),
        }
        };
        self.0.iter().map(text).collect()
    }
}

fn spelled(format: &Format, value: &Value, line_ending: &str) -> Option<String> {
    let stays_in_line = |text: &String| !text.contains(char::is_control) && !text.contains(line_ending);
    match (format, value) {
        (Format::Words(words), _) => words.iter().find(|(_, meant)| meant == value).map(|(word, _)| word.clone()),
        (Format::Hex, Value::Int(n)) => Some(format!("{n:x}")),
        (Format::Length, Value::Int(n)) => Some("x".repeat(usize::try_from(*n).ok()?)),
        (Format::Word, _) => value
            .token_text()
            .filter(|text| !text.is_empty() && !text.contains(char::is_whitespace))
            .filter(stays_in_line),
        (Format::Text, _) => value.token_text().filter(stays_in_line),
        (Format::Json, _) => Some(value.to_json()).filter(|text| !text.contains(line_ending)),
        (Format::Separated(separator, item), Value::List(items)) => {
            let items =
                items.iter().map(|own| spelled(item, own, line_ending).filter(|text| !text.contains(separator)));
            Some(items.collect::<Option<Vec<_>>>()?.join(separator))
        }
        _ => Some(value.to_string()),
    }
}

/// One word, with no quote, separator or line end in it.
fn is_plain(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-' | '.'))
}
