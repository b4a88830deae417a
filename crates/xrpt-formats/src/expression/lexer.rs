//! Splits an expression into tokens, and explains characters that do not belong.

use std::ops::Range;

use super::Problem;
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(i128),
    /// A count, and one of [`UNITS`].
    Duration(i128, Unit),
    Name(&'a str),
    Member(&'a str),
    Symbol(&'static str),
    End,
}

/// A name, and its milliseconds.
pub(crate) type Unit = (&'static str, i128);
const UNITS: [Unit; 4] = [("ms", 1), ("s", 1_000), ("min", 60_000), ("h", 3_600_000)];

const SYMBOLS: [&str; 24] = [
    "&&", "||", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*", "/", "%", "!", "?", ":", "(", ")", ",", "[", "]", "{",
    "}", ".",
];

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Accents count even where they are saved as characters of their own, as macOS may.
pub(crate) fn continues_name(c: char) -> bool {
    c.is_alphanumeric() || unicode_ident::is_xid_continue(c)
}

pub(crate) fn is_identifier(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name) && !matches!(name, "true" | "false")
}

/// The tokens with their places, closed by [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Problem> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let word = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
        let (token, length) = if first.is_ascii_digit() {
            (number(word, start..start + word.len())?, word.len())
        } else if starts_name(first) {
            (Token::Name(word), word.len())
        } else if let Some(quoted) = rest.strip_prefix('\'') {
            let end = quoted.find('\'').ok_or_else(|| Problem::new(start..start + 1, "this quote is never closed"))?;
            (Token::Member(&quoted[..end]), end + 2)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol))
            && !(first == '.' && rest[1..].starts_with(|c: char| c.is_ascii_digit()))
        {
            (Token::Symbol(symbol), symbol.len())
        } else {
            return Err(stray(first, start));
        };
        if tokens.len() == limits::EXPRESSION_TOKENS {
            let message = format!("the expression is longer than the limit of {} tokens", limits::EXPRESSION_TOKENS);
            return Err(Problem::new(0..1, message));
        }
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

fn number(word: &str, place: Range<usize>) -> Result<Token<'static>, Problem> {
    let (digits, rest) = word.split_at(word.find(|c: char| !c.is_ascii_digit()).unwrap_or(word.len()));
    let unit = UNITS.into_iter().find(|unit| unit.0 == rest);
    if unit.is_none() && !rest.is_empty() {
        let help = "write integers in decimal, `*` for a product, and times as in 500ms, 2s, 5min or 1h";
        return Err(Problem::new(place, "this is not a number").help(help));
    }
    // Unsigned, so that the least 64-bit integer and the modulus of a 64-bit counter can be written.
    match (digits.parse(), unit) {
        (Ok(n), None) if n <= 1 << 64 => Ok(Token::Number(n)),
        (Ok(n), Some(unit)) if n <= i128::from(i64::MAX) / unit.1 => Ok(Token::Duration(n, unit)),
        _ => Err(Problem::new(place, "this number is outside the 64-bit range")),
    }
}

fn stray(c: char, at: usize) -> Problem {
    let problem = Problem::new(at..at + c.len_utf8(), format!("`{c}` has no meaning in an expression"));
    problem.help(match c {
        '=' => "compare with `==`, `<=` or `>=`; assignments belong in `update`",
        '&' => "write `&&`",
        '|' => "write `||`",
        '"' => "put a member of an enumeration in single quotes",
        '‘' | '’' | '“' | '”' | '„' | '`' | '´' => "replace curly quotes with straight single ones (')",
        '−' | '–' | '—' => "write the minus sign as `-`",
        '≤' | '≥' | '≠' => "write `<=`, `>=` or `!=`",
        '.' => "numbers are integers, without a decimal point or separators; write 1.5 seconds as 1500ms",
        _ => "the operators are `? : || && == != < <= > >= + - * / % !`",
    })
}
