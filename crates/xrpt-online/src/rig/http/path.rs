//! JSONPath (RFC 9535), through `serde_json_path`.

use regex_lite::Regex;
use serde_json::Value as Json;
use serde_json_path::JsonPath;
use serde_json_path::functions::{LogicalType, ValueType};
use xrpt_source::Diagnostic;

pub(super) struct Path {
    written: String,
    query: JsonPath,
}

impl Path {
    pub(super) fn new(text: &str) -> Result<Self, Diagnostic> {
        // The parser is recursive, and takes exponential time on deep nesting.
        if text.matches(['(', '?']).count() > 12 {
            return Err(Diagnostic::error("this JSONPath has too many filters and brackets"));
        }
        let query = JsonPath::parse(text.trim()).map_err(|error| {
            let problem = Diagnostic::error(format!("this is not a JSONPath: {error}"));
            problem.with_help("write it as in `$.id`, `$.items[*].id` or `$['odd-name']`")
        })?;
        Ok(Self { written: text.trim().into(), query })
    }

    pub(super) fn matches<'j>(&self, json: &'j Json) -> Vec<&'j Json> {
        self.query.query(json).all()
    }
}

impl std::fmt::Display for Path {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}`", self.written)
    }
}

// The crate's own versions of these two would bring in a second, much larger engine for regular expressions.

#[serde_json_path::function(name = "match")]
fn matches_whole(text: ValueType, regex: ValueType) -> LogicalType {
    finds(&text, &regex, |regex| format!("(?R)\\A(?:{regex})\\z"))
}

#[serde_json_path::function]
fn search(text: ValueType, regex: ValueType) -> LogicalType {
    finds(&text, &regex, |regex| format!("(?R){regex}"))
}

fn finds(text: &ValueType, regex: &ValueType, wrap: fn(&str) -> String) -> LogicalType {
    let (Some(Json::String(text)), Some(Json::String(regex))) = (text.as_value(), regex.as_value()) else {
        return LogicalType::False;
    };
    Regex::new(&wrap(regex)).is_ok_and(|regex| regex.is_match(text)).into()
}
