//! Text for messages, shared by both programs.

use std::borrow::Cow;

/// As in `250ms`, `7.5s` or `90min`.
pub fn duration(milliseconds: i64) -> String {
    let whole = [(3_600_000, "h"), (60_000, "min"), (1_000, "s")].into_iter().find(|unit| milliseconds % unit.0 == 0);
    match whole {
        _ if milliseconds < 1_000 => format!("{milliseconds}ms"),
        Some((size, unit)) => format!("{}{unit}", milliseconds / size),
        None => format!("{}.{}s", milliseconds / 1_000, format!("{:03}", milliseconds % 1_000).trim_end_matches('0')),
    }
}

/// `text` with control characters and direction overrides spelled as escapes. Line feeds stay if `multiline`.
pub fn printable(text: &str, multiline: bool) -> Cow<'_, str> {
    let acts = |c: char| {
        (c.is_control() && !(multiline && c == '\n')) || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if !text.chars().any(acts) {
        return text.into();
    }
    text.chars().map(|c| if acts(c) { c.escape_default().collect() } else { String::from(c) }).collect()
}

/// As in `1 step` and `2 steps`.
pub fn counted(number: impl std::fmt::Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::printable;

    #[test]
    fn escapes_only_what_could_act() {
        assert_eq!(printable("größe \u{1b}[2J\n", false), "größe \\u{1b}[2J\\n");
        assert_eq!(printable("a\nb\r", true), "a\nb\\r");
    }
}
