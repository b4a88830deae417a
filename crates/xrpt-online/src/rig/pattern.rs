//! One line to expect, with places that capture an output's parameters.

use std::cmp::Reverse;

use regex_lite::{Regex, escape};
use xrpt_source::Diagnostic;

use super::syntax::{Field, Format, Piece, Vocabulary, pieces};
use crate::Value;

pub(crate) struct Pattern {
    written: String,
    regex: Regex,
    /// Each with the number of its group.
    fields: Vec<(usize, Field)>,
}

impl Pattern {
    /// Literal text, with `{parameter}` for a value and `{_}` for anything.
    pub(super) fn new(line: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        let (mut regex, mut fields) = (String::new(), Vec::new());
        for piece in pieces(line.trim())? {
            let part = match piece {
                Piece::Text(text) => escape(&text),
                Piece::Hole("_") => "(?s:.*?)".into(),
                Piece::Hole(hole) => {
                    let field = vocabulary.field(hole)?;
                    let mut group = format!("({})", spelling(&field.format));
                    // Lines are trimmed, so the space before an empty list at the end is gone.
                    if matches!(field.format, Format::Separated(..)) && regex.ends_with(' ') {
                        regex.pop();
                        group.insert_str(0, "(?: |$)");
                    }
                    fields.push((fields.len() + 1, field));
                    group
                }
            };
            regex += &part;
        }
        Ok(Self { written: line.into(), regex: whole_line(&regex)?, fields })
    }

    /// A regular expression whose named groups are parameters.
    pub(super) fn from_regex(line: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        // Checked alone first, since `a)(b` would be valid once wrapped.
        compile(line)?;
        let regex = whole_line(line)?;
        let named = regex.capture_names().enumerate().filter_map(|(group, name)| Some((group, name?)));
        let fields = named.map(|(group, name)| Ok((group, vocabulary.field(name)?))).collect::<Result<_, _>>()?;
        Ok(Self { written: line.into(), regex, fields })
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().map(|(_, field)| field.name.as_str())
    }

    /// Whether it asks for an empty line, as opposed to merely allowing one.
    pub(crate) fn is_blank(&self) -> bool {
        self.written.trim().is_empty()
    }

    pub(super) fn is_indented(&self) -> bool {
        self.written.starts_with(char::is_whitespace) && !self.is_blank()
    }

    pub(crate) fn matches(&self, line: &str) -> bool {
        self.regex.is_match(line)
    }

    /// Text that is no value of its format is passed on as it is, for the type check to refuse.
    pub(super) fn captures(&self, line: &str) -> Vec<(String, Value)> {
        let Some(groups) = self.regex.captures(line) else { return Vec::new() };
        let captured = |(group, field): &(usize, Field)| {
            Some((field.name.clone(), read(&field.format, groups.get(*group)?.as_str())))
        };
        self.fields.iter().filter_map(captured).collect()
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.written)
    }
}

fn read(format: &Format, text: &str) -> Value {
    let value = match format {
        Format::Decimal => text.parse().ok().map(Value::Int),
        Format::Hex => i64::from_str_radix(text, 16).ok().map(Value::Int),
        Format::Length => i64::try_from(text.len()).ok().map(Value::Int),
        Format::Words(words) => words.iter().find(|(word, _)| word == text).map(|(_, value)| value.clone()),
        Format::Word | Format::Text => Some(Value::Token(text.into())),
        // Text would pass for a token.
        Format::Json => Some(
            Value::from_json(text.trim(), 0)
                .unwrap_or_else(|| Value::Object(vec![("not JSON".into(), Value::Token(text.into()))])),
        ),
        Format::Separated(separator, item) => Some(Value::List(
            text.split(separator).map(str::trim).filter(|own| !own.is_empty()).map(|own| read(item, own)).collect(),
        )),
    };
    value.unwrap_or_else(|| Value::Member(format!("\"{text}\"")))
}

fn spelling(format: &Format) -> String {
    match format {
        Format::Decimal => "[-+]?[0-9]+".into(),
        Format::Hex => "[0-9a-fA-F]+".into(),
        Format::Length | Format::Text | Format::Json => "(?s:.*)".into(),
        Format::Word => r"\S+".into(),
        Format::Separated(separator, item) => format!("(?:(?:{0})(?:{separator} *(?:{0}))*)?", spelling(item)),
        Format::Words(words) => {
            // Longest first, or `on` would be read at the start of `online`.
            let mut words: Vec<_> = words.iter().map(|(word, _)| word).collect();
            words.sort_by_key(|word| Reverse(word.len()));
            words.into_iter().map(|word| escape(word)).collect::<Vec<_>>().join("|")
        }
    }
}

fn whole_line(regex: &str) -> Result<Regex, Diagnostic> {
    // With `(?x)`, a comment at the end would swallow the bracket, and a line end means nothing.
    compile(&format!("^(?:{regex})$")).or_else(|_| compile(&format!("^(?:{regex}\n)$")))
}

fn compile(regex: &str) -> Result<Regex, Diagnostic> {
    Regex::new(regex).map_err(|error| Diagnostic::error(format!("invalid pattern: {error}")))
}
