//! A body as a JSON value, with its integers exact however long they are.

use serde_json::Value as Json;
use serde_json::value::RawValue;

use crate::Value;
use crate::message::RawFields;
use crate::text::clipped;

/// serde_json would round an integer of more than 64 bits, so a string with this before its digits stands for it.
const LONG: &str = "\u{fdd0}";

pub(super) fn parse(text: &str) -> serde_json::Result<Json> {
    exact(serde_json::from_str(text)?, text)
}

/// `text` is what `json` was read from.
fn exact(json: Json, text: &str) -> serde_json::Result<Json> {
    Ok(match json {
        _ if !is_rounded(&json) => json,
        Json::Array(items) => {
            let texts: Vec<&RawValue> = serde_json::from_str(text)?;
            items.into_iter().zip(texts).map(|(item, text)| exact(item, text.get())).collect::<Result<_, _>>()?
        }
        Json::Object(_) => {
            let members = serde_json::from_str::<RawFields>(text)?.0.into_iter();
            members.map(|(name, text)| Ok((name, parse(text.get())?))).collect::<Result<_, _>>()?
        }
        _ if let Some(Value::LongInt(digits)) = Value::from_json(text, 0) => format!("{LONG}{digits}").into(),
        _ => json,
    })
}

fn is_rounded(json: &Json) -> bool {
    match json {
        Json::Number(number) => number.is_f64() && number.as_f64().is_some_and(|own| own.abs() >= i64::MAX as f64),
        Json::Array(items) => items.iter().any(is_rounded),
        Json::Object(members) => members.values().any(is_rounded),
        _ => false,
    }
}

pub(super) fn integer(json: &Json) -> Option<Value> {
    match json {
        Json::Number(number) if !number.is_f64() => Value::from_json(&number.to_string(), 0),
        Json::String(text) => text.strip_prefix(LONG).map(|digits| Value::LongInt(digits.into())),
        _ => None,
    }
}

pub(super) fn shown(json: &Json) -> String {
    clipped(&json.to_string().replace(LONG, ""))
}
