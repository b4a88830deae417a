//! The JSON messages between tester and SUT, whatever carries them.

use serde::{Deserialize, Deserializer};
use serde_json::json;

use crate::Message;
use crate::message::Params;
use crate::text::clipped;

/// Both the request and its reply.
pub(crate) const RESET: &str = r#"{"reset":true}"#;

/// Each kind of message reads its own keys, and ignores the others whatever they hold.
#[derive(Deserialize)]
struct Request {
    reset: Option<bool>,
    input: Option<String>,
    #[serde(default)]
    params: Params,
}

#[derive(Deserialize)]
struct Output {
    #[serde(default, deserialize_with = "present")]
    output: Option<Option<String>>,
    #[serde(default)]
    params: Params,
}

#[derive(Deserialize)]
struct ResetDone {
    reset: Option<bool>,
}

/// Tells a key that is null from one that is missing.
pub(crate) fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(source: D) -> Result<Option<T>, D::Error> {
    T::deserialize(source).map(Some)
}

/// `text` without the spaces, line ends and byte-order marks round it.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// Reads one JSON object. serde alone would take a list for a struct.
pub(crate) fn object<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, String> {
    let text = trimmed(text);
    if !text.starts_with('{') {
        return Err("it is not a JSON object".into());
    }
    serde_json::from_str(text).map_err(|error| clipped(&error.to_string().replace(" at line 1 column ", " at column ")))
}

/// `json!` would round a long integer.
fn text_of(params: &Params) -> String {
    serde_json::to_string(params).unwrap_or_default()
}

pub(crate) fn write_input(input: &Message) -> String {
    let vertex = input.vertex.as_ref().map(|vertex| format!(r#","vertex":{}"#, json!(vertex))).unwrap_or_default();
    format!(r#"{{"input":{},"params":{}{vertex}}}"#, json!(input.label), text_of(&input.params))
}

pub(crate) fn write_output(output: Option<&Message>) -> String {
    match output {
        Some(output) => format!(r#"{{"output":{},"params":{}}}"#, json!(output.label), text_of(&output.params)),
        None => r#"{"output":null}"#.into(),
    }
}

/// An input, or `None` for a reset.
pub(crate) fn read_request(text: &str) -> Result<Option<Message>, String> {
    match object(text)? {
        Request { reset: Some(true), input: None, .. } => Ok(None),
        Request { reset: None | Some(false), input: Some(label), params } => Ok(Some(Message::of(label, params))),
        _ => Err(r#"a request has either "input" or "reset": true"#.into()),
    }
}

pub(crate) fn read_output(text: &str) -> Result<Option<Message>, String> {
    match object(text).map_err(|problem| malformed(text, &problem))? {
        Output { output: Some(Some(label)), params, .. } => Ok(Some(Message::of(label, params))),
        Output { output: Some(None), params, .. } if params.is_empty() => Ok(None),
        Output { output: Some(None), .. } => Err(malformed(text, "it has parameters but no output")),
        Output { output: None, .. } => Err(malformed(text, r#"it has no "output"; silence is {"output": null}"#)),
    }
}

pub(crate) fn read_reset(text: &str) -> Result<(), String> {
    match object(text).map_err(|problem| malformed(text, &problem))? {
        ResetDone { reset: Some(true) } => Ok(()),
        _ => Err(malformed(text, r#"the reply to a reset is {"reset": true}"#)),
    }
}

fn malformed(text: &str, problem: &str) -> String {
    format!("malformed reply `{}`: {problem}", clipped(trimmed(text)))
}
