//! One line to expect, with places that capture an output's parameters.

use regex_lite::{Regex, escape};
use xrpt_source::Diagnostic;

use super::format::Format;
use super::syntax::{Field, Piece, Vocabulary, pieces};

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
                Piece::Hole(hole) if let Some(secret) = vocabulary.secret(hole) => escape(&secret?),
                Piece::Hole(hole) => {
                    let field = vocabulary.field(hole)?;
                    let mut group = format!("({})", field.format.regex());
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

    /// Those that it gives a value.
    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        let valued = self.fields.iter().filter(|(_, field)| !matches!(field.format, Format::Count | Format::Bytes(_)));
        valued.map(|(_, field)| field.name.as_str())
    }

    pub(super) fn counts(&self) -> bool {
        self.fields.iter().any(|(_, field)| matches!(field.format, Format::Count))
    }

    /// For a URL: a value without a format of its own is percent-encoded there.
    pub(super) fn in_url(line: &str, vocabulary: Vocabulary) -> Result<Self, Diagnostic> {
        let encoded = |piece| match piece {
            Piece::Text(text) => text.replace('{', "{{").replace('}', "}}"),
            Piece::Hole(hole) if hole == "_" || hole.contains(':') => format!("{{{hole}}}"),
            Piece::Hole(hole) => format!("{{{hole}:url}}"),
        };
        let pattern = Self::new(&String::from_iter(pieces(line)?.into_iter().map(encoded)), vocabulary)?;
        Ok(Self { written: line.into(), ..pattern })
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

    /// `None` if it does not match.
    pub(super) fn captures<'t>(&self, line: &'t str) -> Option<Vec<(&Field, &'t str)>> {
        let groups = self.regex.captures(line)?;
        Some(self.fields.iter().filter_map(|(group, field)| Some((field, groups.get(*group)?.as_str()))).collect())
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.written)
    }
}

fn whole_line(regex: &str) -> Result<Regex, Diagnostic> {
    // With `(?x)`, a comment at the end would swallow the bracket, and a line end means nothing.
    compile(&format!("^(?:{regex})$")).or_else(|_| compile(&format!("^(?:{regex}\n)$")))
}

fn compile(regex: &str) -> Result<Regex, Diagnostic> {
    Regex::new(regex).map_err(|error| Diagnostic::error(format!("invalid pattern: {error}")))
}
