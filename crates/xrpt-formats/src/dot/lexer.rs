//! The tokens of the DOT language.

use xrpt_source::{Diagnostic, Source, Span};

use crate::detect::after_comments;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Bare,
    Quoted,
    Html,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    /// Without its quotes or outer angle brackets.
    pub(super) text: String,
    pub(super) span: Span,
}

pub(super) struct Lexer<'a> {
    source: &'a Source,
    rest: &'a str,
}

const SYMBOLS: [&str; 11] = ["->", "--", "{", "}", "[", "]", "=", ";", ",", ":", "+"];
const CURLY_QUOTES: [char; 5] = ['“', '”', '„', '‘', '’'];

impl<'a> Lexer<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, rest: source.text() }
    }

    pub(super) fn token(&mut self) -> Result<Token, Diagnostic> {
        let rest = after_comments(self.rest);
        let start = self.source.text().len() - rest.len();
        let error =
            |message: &str| Diagnostic::error(format!("invalid DOT: {message}")).at(self.source.span(start..start + 1));
        let (kind, text, length) = if rest.is_empty() {
            (Kind::End, String::new(), 0)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Kind::Symbol, (*symbol).into(), symbol.len())
        } else if rest.starts_with('"') {
            let (text, length) = quoted(rest).ok_or_else(|| error("this quote is never closed"))?;
            (Kind::Quoted, text, length)
        } else if rest.starts_with('<') {
            let length = html_length(rest).ok_or_else(|| error("this `<` is never closed"))?;
            (Kind::Html, rest[1..length - 1].into(), length)
        } else {
            match bare_length(rest) {
                0 if rest.starts_with("/*") => return Err(error("this comment is never closed")),
                0 if rest.starts_with(CURLY_QUOTES) => {
                    return Err(error("a curly quote").with_help("replace curly quotes with straight ones (\")"));
                }
                0 => return Err(error("unexpected character").with_help("put names and labels in double quotes")),
                length => (Kind::Bare, rest[..length].into(), length),
            }
        };
        self.rest = &rest[length..];
        Ok(Token { kind, text, span: self.source.span(start..start + length) })
    }
}

/// Only `\"` and a backslash before a line end mean anything to the language; other escapes stay as written.
fn quoted(rest: &str) -> Option<(String, usize)> {
    let (mut text, mut chars) = (String::new(), rest.char_indices().skip(1));
    loop {
        match chars.next()? {
            (at, '"') => return Some((text, at + 1)),
            (_, '\\') => match chars.next()?.1 {
                '"' => text.push('"'),
                '\n' => {}
                other => text.extend(['\\', other]),
            },
            (_, c) => text.push(c),
        }
    }
}

fn html_length(rest: &str) -> Option<usize> {
    let mut depth = 0;
    let closes = |byte| {
        depth += isize::from(byte == b'<') - isize::from(byte == b'>');
        depth == 0
    };
    rest.bytes().position(closes).map(|at| at + 1)
}

fn bare_length(rest: &str) -> usize {
    let belongs = |c: char| {
        c.is_ascii_alphanumeric()
            || matches!(c, '_' | '.')
            || !(c.is_ascii() || c.is_whitespace() || CURLY_QUOTES.contains(&c))
    };
    let unsigned = rest.strip_prefix('-').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || c == '.'));
    rest.len() - unsigned.unwrap_or(rest).trim_start_matches(belongs).len()
}
