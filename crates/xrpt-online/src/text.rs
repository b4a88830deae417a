//! Small pieces of wording.

use std::time::Duration;

use crate::secrets;

const LONGEST_QUOTE: usize = 200;

/// The start of a text that came from outside and may be of any length.
pub(crate) fn clipped(text: &str) -> String {
    clipped_to(text, LONGEST_QUOTE)
}

/// Secrets are hidden first, or the start of one would stay.
pub(crate) fn clipped_to(text: &str, length: usize) -> String {
    let start = &text[..text.floor_char_boundary(length)];
    // Twice the reach, since the text after a secret moves up when that is hidden.
    let shown = secrets::hidden(&text[..text.floor_char_boundary(start.len() + 2 * secrets::reach())]);
    let end = shown.floor_char_boundary(secrets::hidden(start).len());
    format!("{}{}", &shown[..end], if start.len() < text.len() { "..." } else { "" })
}

/// Starts each line of a cause that says why something did not fit.
pub(crate) const RULED_OUT: &str = "\n  not ";

pub(crate) fn ruled_out(what: impl std::fmt::Display, reason: &str) -> String {
    format!("{RULED_OUT}{what}: {}", xrpt_model::printable(reason, false))
}

/// A positive time that is short enough to add to any clock reading.
pub(crate) fn seconds(number: f64) -> Result<Duration, String> {
    if number > 0.0 && number <= 1e9 {
        Ok(Duration::from_secs_f64(number))
    } else {
        Err("a time is a number of seconds above 0 and up to 1000000000, as in 2.5".into())
    }
}

/// The first few of `items`.
pub(crate) fn clipped_list(mut items: Vec<String>, separator: &str) -> String {
    const MOST: usize = 8;
    if items.len() > MOST {
        let more = items.drain(MOST..).count();
        items.push(format!("{more} more"));
    }
    items.join(separator)
}
