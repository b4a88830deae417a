//! What a value has to be kept from breaking out of.

use super::format::percent_encoded;

#[derive(Clone)]
pub(super) enum Place {
    /// With its ending.
    Line(String),
    /// A path, a query or a form.
    Url,
    Header,
    /// A text body, of which other text is part.
    Prose,
    /// Inside the quotes of JSON that a template spells out.
    JsonString,
    Markup,
    /// All of a text that is escaped afterwards, or needs no escapes.
    Whole,
}

impl Place {
    /// For a text body.
    pub(super) fn of_content(content_type: &str) -> Self {
        let media = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        match media.rsplit(['/', '+']).next().unwrap_or_default() {
            "json" | "x-ndjson" => Self::JsonString,
            "xml" | "html" => Self::Markup,
            "x-www-form-urlencoded" => Self::Url,
            _ => Self::Prose,
        }
    }

    /// `text` as it is written here, or `None` if it cannot be.
    pub(super) fn admit(&self, text: String, is_json: bool) -> Option<String> {
        let is_one_line = is_json || !text.contains(char::is_control);
        match self {
            Self::Line(ending) => (is_one_line && !text.contains(ending)).then_some(text),
            Self::Url => Some(percent_encoded(&text)),
            // A header loses the spaces at its ends.
            Self::Header => (!text.contains(char::is_control) && text.trim_ascii() == text).then_some(text),
            Self::Prose => is_one_line.then_some(text),
            Self::JsonString if !is_json => {
                let quoted = serde_json::Value::String(text).to_string();
                Some(quoted[1..quoted.len() - 1].into())
            }
            Self::Markup => Some(text.chars().map(as_markup).collect()),
            Self::JsonString | Self::Whole => Some(text),
        }
    }
}

fn as_markup(c: char) -> String {
    if "<>&\"'".contains(c) || c.is_control() { format!("&#{};", u32::from(c)) } else { c.into() }
}
