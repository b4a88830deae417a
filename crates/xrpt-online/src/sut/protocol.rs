//! The JSON messages between tester and SUT, whatever carries them.

use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};
use serde_json::json;
use xrpt_zones::Time;

use crate::Message;
use crate::message::Params;
use crate::text::clipped;

/// Both the request and its reply.
pub(crate) const RESET: &str = r#"{"reset":true}"#;

const LONGEST_WAIT: Time = 1 << 44;

/// Each kind of message reads its own keys, and ignores the others whatever they hold.
#[derive(Deserialize)]
struct Asked {
    wait: Option<Time>,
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

pub(crate) enum Request {
    Reset,
    Input(Message),
    Wait(Time),
}

#[derive(Deserialize)]
struct Kinds {
    #[serde(default, deserialize_with = "present")]
    event: Option<IgnoredAny>,
    #[serde(default, deserialize_with = "present")]
    output: Option<IgnoredAny>,
    #[serde(default, deserialize_with = "present")]
    reset: Option<IgnoredAny>,
    #[serde(default, deserialize_with = "present")]
    waited: Option<IgnoredAny>,
}

#[derive(Deserialize)]
struct Event {
    event: String,
    #[serde(default)]
    params: Params,
}

#[derive(Deserialize)]
struct Waited {
    waited: Option<Time>,
}

#[derive(Deserialize)]
struct ResetDone {
    reset: Option<bool>,
}

#[derive(Deserialize)]
struct Raised {
    raised: String,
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

pub(crate) fn write_event(event: &Message) -> String {
    format!(r#"{{"event":{},"params":{}}}"#, json!(event.label), text_of(&event.params))
}

pub(crate) fn write_wait(limit: Time) -> String {
    format!(r#"{{"wait":{limit}}}"#)
}

pub(crate) fn write_waited(waited: Time) -> String {
    format!(r#"{{"waited":{waited}}}"#)
}

pub(crate) fn read_request(text: &str) -> Result<Request, String> {
    match object(text)? {
        Asked { reset: Some(true), input: None, .. } => Ok(Request::Reset),
        Asked { reset: None | Some(false), input: Some(label), params, .. } => {
            Ok(Request::Input(Message::of(label, params)))
        }
        Asked { reset: None, input: None, wait: Some(limit @ 0..=LONGEST_WAIT), .. } => Ok(Request::Wait(limit)),
        _ => Err(r#"a request has either "input", "reset": true, or "wait" with milliseconds"#.into()),
    }
}

/// `None` if the line is no event.
pub(crate) fn read_event(text: &str) -> Option<Result<Message, String>> {
    let Ok(Kinds { event: Some(_), output: None, reset: None, waited: None }) = object(text) else { return None };
    let malformed = |problem| format!("malformed event `{}`: {problem}", clipped(trimmed(text)));
    Some(object(text).map(|Event { event, params }| Message::of(event, params)).map_err(malformed))
}

pub(crate) fn read_waited(text: &str) -> Result<Time, String> {
    let Waited { waited } = object(text).map_err(|problem| malformed(text, &problem))?;
    waited.ok_or_else(|| malformed(text, r#"the reply to a wait is {"waited": MILLISECONDS}"#))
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
    raised(text).unwrap_or_else(|| format!("malformed reply `{}`: {problem}", clipped(trimmed(text))))
}

/// In words, if the SUT has sent an exception in place of an answer.
pub(crate) fn raised(text: &str) -> Option<String> {
    object(text).ok().map(|Raised { raised }| format!("the SUT raised {}", clipped(&raised)))
}
