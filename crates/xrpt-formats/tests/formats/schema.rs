//! Keeps schema/model.schema.json true to the loader.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{NATIVE, import_all};

const SCHEMA: &str = include_str!("../../../../schema/model.schema.json");

fn validator() -> impl Fn(&Value) -> bool {
    let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
    compiler.add_resource("urn:model", serde_json::from_str(SCHEMA).unwrap()).unwrap();
    let index = compiler.compile("urn:model", &mut schemas).unwrap();
    move |document| schemas.validate(document, index).is_ok()
}

fn pointers(value: &Value, here: String) -> Vec<String> {
    let children: Vec<_> = match value {
        Value::Object(map) => map.iter().map(|(key, child)| (key.clone(), child)).collect(),
        Value::Array(items) => items.iter().enumerate().map(|(index, child)| (index.to_string(), child)).collect(),
        _ => Vec::new(),
    };
    children
        .into_iter()
        .flat_map(|(key, child)| pointers(child, format!("{here}/{key}")))
        .chain([here.clone()])
        .collect()
}

#[test]
fn both_know_the_same_keys() {
    let (schema, sample): (Value, Value) =
        (serde_json::from_str(SCHEMA).unwrap(), serde_json::from_str(NATIVE).unwrap());
    for (definition, record) in [
        ("", ""),
        ("/definitions/variable", "/variables/lit"),
        ("/definitions/transition", "/transitions/stop"),
        ("/definitions/goal", "/goals/loose"),
        ("/definitions/trap", "/goals/named/traps/first"),
    ] {
        let mut document = sample.clone();
        document.pointer_mut(record).unwrap()["nothing like any key"] = json!(1);
        assert!(!validator()(&document));
        let error = import_all(&[&document.to_string()], None).unwrap_err();
        let listed: BTreeSet<_> =
            error.split("expected one of").nth(1).unwrap().split('`').skip(1).step_by(2).collect();
        let described = schema.pointer(definition).unwrap()["properties"].as_object().unwrap();
        assert_eq!(listed, described.keys().map(String::as_str).collect());
    }
}

/// The schema cannot see names and sorts, so the loader may refuse more, but never for a value's shape.
#[test]
fn both_accept_the_same_shapes() {
    let (sample, valid): (Value, _) = (serde_json::from_str(NATIVE).unwrap(), validator());
    assert!(valid(&sample));
    let replacements =
        json!([null, true, 0, 2, 0.5, "", "stop", "0..5", [], ["stop"], ["a", "a"], [1], {}, {"a": "b"}]);
    for pointer in pointers(&sample, String::new()).iter().filter(|pointer| !pointer.is_empty()) {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        let mut variants = Vec::new();
        for replacement in replacements.as_array().unwrap() {
            variants.push(sample.clone());
            *variants.last_mut().unwrap().pointer_mut(pointer).unwrap() = replacement.clone();
        }
        for new_key in [None, Some(""), Some("1 x"), Some("true"), Some("é_1")] {
            let mut variant = sample.clone();
            if let Some(map) = variant.pointer_mut(parent).unwrap().as_object_mut() {
                let value = map.shift_remove(key).unwrap();
                map.extend(new_key.map(|key| (key.into(), value)));
                variants.push(variant);
            }
        }
        for variant in variants {
            let outcome = import_all(&[&variant.to_string()], None).map(drop);
            let shape_faults = [
                "unknown key",
                "is missing",
                "a table",
                "a list",
                "a fraction",
                "null",
                "expected a string",
                "not a type",
                "cannot be",
                "at least one",
                "exactly one",
                "twice",
                "above 0",
            ];
            let is_of_shape = |error: &String| {
                error
                    .lines()
                    .filter(|line| line.starts_with("error"))
                    .any(|line| shape_faults.iter().any(|fault| line.contains(fault)))
            };
            // Whether an initial value has to be a string depends on the type beside it.
            let about_init = |error: &String| error.contains("expected a string") && (key == "type" || key == "init");
            match &outcome {
                Err(error) if about_init(error) => {}
                Ok(()) => assert!(valid(&variant), "only the loader accepts {pointer} in {variant}"),
                Err(error) => {
                    assert!(!is_of_shape(error) || !valid(&variant), "only the schema accepts {pointer}: {error}")
                }
            }
        }
    }
}
