//! A model's labels and types as JSON, for the Python package. It is no public format.

use serde_json::{Value as Json, json};
use xrpt_model::data::{Fields, Kind, Shape};
use xrpt_model::{Model, Type};

/// A child process finds the interface in this variable.
pub(crate) const VARIABLE: &str = "XRPT_INTERFACE";
/// Linux starts no program with a variable of more than 128 KiB.
pub(crate) const LONGEST: usize = 100_000;

pub(crate) fn describe(model: &Model, is_virtual: bool) -> String {
    let parameters =
        |fields: &Fields| Json::from_iter(fields.list().iter().map(|own| (own.name.clone(), shape(&own.shape))));
    let is_used = |input: usize| model.transitions.iter().any(|own| own.input == input);
    let inputs = model.sendable_inputs().iter().enumerate().filter(|own| is_used(own.0));
    let outputs = model.outputs.iter().enumerate();
    let described = json!({
        "inputs": Json::from_iter(inputs.map(|(at, own)| (own.name.clone(), parameters(&model.input_fields(at))))),
        "outputs": Json::from_iter(outputs.map(|(at, own)| (own.name.clone(), parameters(&model.output_fields(Some(at)))))),
        "events": model.has_events(),
        "timed": model.is_timed(),
        "virtual": is_virtual,
    });
    described.to_string()
}

/// Its kind, and then its parts.
fn shape(own: &Shape) -> Json {
    match own {
        Shape::Scalar(Type::Int { .. }) | Shape::Clock => json!(["int"]),
        Shape::Scalar(Type::Bool) => json!(["bool"]),
        Shape::Scalar(Type::Enum(_)) => json!(["member"]),
        Shape::Token => json!(["token"]),
        Shape::Record(fields) => {
            json!(["record", Json::from_iter(fields.iter().map(|(name, own)| (name.clone(), shape(own))))])
        }
        Shape::Collection(own) => match &own.value {
            Some(value) => json!(["map", shape(&own.key), shape(value)]),
            None => json!([if own.kind == Kind::Set { "set" } else { "list" }, shape(&own.key)]),
        },
    }
}
