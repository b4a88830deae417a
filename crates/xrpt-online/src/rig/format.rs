//! The ways in which a value is written as text, and read back.

use std::cmp::Reverse;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use regex_lite::escape;

use crate::Value;

/// All but the unreserved characters of RFC 3986.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

#[derive(Clone)]
pub(super) enum Format {
    Decimal,
    Hex,
    /// As that many characters.
    Length,
    Words(Vec<(String, Value)>),
    /// A token without spaces.
    Word,
    /// A token with any text.
    Text,
    Json,
    /// The items of a list or a set, with this between them.
    Separated(&'static str, Box<Format>),
    Base64(Box<Format>),
    Url(Box<Format>),
    /// The number of a collection's items, in place of the value.
    Count,
    /// The number of bytes that the value is written with, in place of it.
    Bytes(Box<Format>),
}

pub(super) fn percent_encoded(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

impl Format {
    /// `None` if the text would not be read back as `value`.
    pub(super) fn write(&self, value: &Value) -> Option<String> {
        match (self, value) {
            (Self::Words(words), _) => words.iter().find(|(_, meant)| meant == value).map(|(word, _)| word.clone()),
            (Self::Hex, Value::Int(n)) => Some(format!("{n:x}")),
            (Self::Length, Value::Int(n)) => Some("x".repeat(usize::try_from(*n).ok()?)),
            (Self::Word, _) => {
                value.token_text().filter(|text| !text.is_empty() && !text.contains(char::is_whitespace))
            }
            (Self::Text, _) => value.token_text(),
            (Self::Json, _) => Some(value.to_json()),
            (Self::Separated(separator, item), Value::List(items)) => {
                let items = items.iter().map(|own| item.write(own).filter(|text| !text.contains(separator)));
                Some(items.collect::<Option<Vec<_>>>()?.join(separator))
            }
            (Self::Base64(inner), _) => inner.write(value).map(|text| BASE64_STANDARD.encode(text)),
            (Self::Url(inner), _) => inner.write(value).map(|text| percent_encoded(&text)),
            (Self::Count, Value::List(items)) => Some(items.len().to_string()),
            (Self::Count, Value::Object(entries)) => Some(entries.len().to_string()),
            (Self::Bytes(inner), _) => inner.write(value).map(|text| text.len().to_string()),
            _ => Some(value.to_string()),
        }
    }

    /// `None` if `text` is no value of this format.
    pub(super) fn read(&self, text: &str) -> Option<Value> {
        match self {
            Self::Decimal | Self::Count | Self::Bytes(_) => text.parse().ok().map(Value::Int),
            Self::Hex => i64::from_str_radix(text, 16).ok().map(Value::Int),
            Self::Length => i64::try_from(text.len()).ok().map(Value::Int),
            Self::Words(words) => words.iter().find(|(word, _)| word == text).map(|(_, value)| value.clone()),
            Self::Word | Self::Text => Some(Value::Token(text.into())),
            Self::Json => Value::from_json(text.trim(), 0),
            Self::Separated(separator, item) => {
                let items = text.split(separator).map(str::trim).filter(|own| !own.is_empty());
                Some(Value::List(items.map(|own| item.read_anyway(own)).collect()))
            }
            Self::Base64(inner) => {
                let standard = text.trim_end_matches('=').replace('-', "+").replace('_', "/");
                inner.read(&String::from_utf8(BASE64_STANDARD_NO_PAD.decode(standard).ok()?).ok()?)
            }
            Self::Url(inner) => inner.read(&percent_decode_str(text).decode_utf8().ok()?),
        }
    }

    /// Text that is no value of this format is passed on, for the type check to refuse.
    pub(super) fn read_anyway(&self, text: &str) -> Value {
        // Bare text would pass for a token.
        let unread = |what: &str| Value::Object(vec![(format!("not {what}"), Value::Token(text.into()))]);
        self.read(text).unwrap_or_else(|| match self {
            Self::Json => unread("JSON"),
            Self::Base64(_) => unread("such text in base64"),
            Self::Url(_) => unread("such text percent-encoded"),
            _ => Value::Member(format!("\"{text}\"")),
        })
    }

    /// A regular expression, without groups, for its texts.
    pub(super) fn regex(&self) -> String {
        match self {
            Self::Decimal => "[-+]?[0-9]+".into(),
            Self::Count | Self::Bytes(_) => "[0-9]{1,18}".into(),
            Self::Hex => "[0-9a-fA-F]+".into(),
            Self::Length | Self::Text | Self::Json => "(?s:.*)".into(),
            Self::Word => r"\S+".into(),
            Self::Base64(_) => "[A-Za-z0-9+/_-]*=*".into(),
            Self::Url(_) => r"[^\s/?#]+".into(),
            Self::Separated(separator, item) => format!("(?:(?:{0})(?:{separator} *(?:{0}))*)?", item.regex()),
            Self::Words(words) => {
                // Longest first, or `on` would be read at the start of `online`.
                let mut words: Vec<_> = words.iter().map(|(word, _)| word).collect();
                words.sort_by_key(|word| Reverse(word.len()));
                words.into_iter().map(|word| escape(word)).collect::<Vec<_>>().join("|")
            }
        }
    }
}
