//! Keeps text as text in XML and HTML.

use xrpt_model::printable;

/// Safe in an element and in a quoted attribute. Characters that XML forbids are spelled as escapes.
pub(super) fn escaped(text: &str) -> String {
    let mut safe = String::new();
    for c in printable(text, true).chars() {
        match c {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\n' => safe += "&#10;",
            '\u{fffe}' | '\u{ffff}' => safe.extend(c.escape_default()),
            _ => safe.push(c),
        }
    }
    safe
}
