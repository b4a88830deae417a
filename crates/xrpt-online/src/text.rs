//! Small pieces of wording.

use std::time::Duration;

const LONGEST_QUOTE: usize = 200;

/// The start of a text that came from outside and may be of any length.
pub(crate) fn clipped(text: &str) -> String {
    let end = text.floor_char_boundary(LONGEST_QUOTE);
    format!("{}{}", &text[..end], if end < text.len() { "..." } else { "" })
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
