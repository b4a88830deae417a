//! The JavaScript tokens that scripts may use.

use crate::expression::continues_name;
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(i128),
    Text(&'a str),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// Longest first.
const SYMBOLS: [&str; 34] = [
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "++", "--", "+=", "-=", "*=", "%=", "<", ">", "+", "-", "*", "/",
    "%", "!", "?", ":", "(", ")", "{", "}", ",", ";", "=", ".", "[", "]",
];

pub(in crate::graphwalker) const LINE_ENDS: [char; 4] = ['\n', '\r', '\u{2028}', '\u{2029}'];
/// JavaScript's numbers are exact up to here.
pub(in crate::graphwalker) const LARGEST_EXACT: i128 = 1 << 53;

/// Each token, and whether a line ends before it. Closed by [`Token::End`].
pub(super) fn tokens(mut rest: &str) -> Result<Vec<(Token<'_>, bool)>, String> {
    let (mut tokens, mut new_line) = (Vec::new(), false);
    let in_word = |c: char| continues_name(c) || c == '$';
    while let Some(first) = rest.chars().next() {
        let word = |part: &dyn Fn(char) -> bool| &rest[..rest.find(|c| !part(c)).unwrap_or(rest.len())];
        let (token, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if rest.starts_with("//") {
            (None, word(&|c| !LINE_ENDS.contains(&c)).len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            (None, comment.find("*/").ok_or("a comment is never closed")? + 4)
        } else if first.is_ascii_digit() {
            let digits = word(&|c| in_word(c) || c == '.');
            (Some(number(digits)?), digits.len())
        } else if in_word(first) {
            let name = word(&in_word);
            (Some(Token::Name(name)), name.len())
        } else if matches!(first, '"' | '\'') {
            let text = &rest[1..=rest[1..].find(first).ok_or("a quote is never closed")?];
            if text.contains('\\') {
                return Err("a backslash in a string is not supported".into());
            }
            (Some(Token::Text(text)), text.len() + 2)
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Some(Token::Symbol(symbol)), symbol.len())
        } else if matches!(first, '‘' | '’' | '“' | '”' | '„') {
            return Err("it has curly quotes; replace them with straight ones".into());
        } else {
            return Err(format!("`{first}` is not supported"));
        };
        match token {
            Some(_) if tokens.len() == limits::EXPRESSION_TOKENS => {
                return Err(format!("it is longer than the limit of {} tokens", limits::EXPRESSION_TOKENS));
            }
            Some(token) => tokens.push((token, std::mem::take(&mut new_line))),
            None => new_line |= rest[..length].contains(LINE_ENDS),
        }
        rest = &rest[length..];
    }
    tokens.push((Token::End, true));
    Ok(tokens)
}

fn number(word: &str) -> Result<Token<'static>, String> {
    // A leading zero means octal.
    let decimal = word.bytes().all(|byte| byte.is_ascii_digit()) && (word == "0" || !word.starts_with('0'));
    match word.parse() {
        _ if !decimal => Err(format!("`{word}` is not a decimal integer")),
        Ok(n) if n <= LARGEST_EXACT => Ok(Token::Number(n)),
        _ => Err("a number is past 2^53, where JavaScript stops being exact".into()),
    }
}
