//! Keeps schema/model.schema.json true to the loader.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use xrpt_formats::load;
use xrpt_source::{Source, render};

use crate::{DATA, NATIVE, as_json, fixtures, import_all};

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

#[test]
fn the_fixtures_are_valid() {
    let valid = validator();
    fixtures().iter().for_each(|(name, text)| assert!(valid(&as_json(text)), "{name}"));
}

#[test]
fn both_refuse_malformed_data() {
    let (sample, valid): (Value, _) = (serde_json::from_str(DATA).unwrap(), validator());
    for (pointer, value) in [
        ("/types/Slot", json!("queue<1..2, 3>")),
        ("/types/Slot", json!("list<bool, 3")),
        ("/types/Parcel", json!({})),
        ("/types/Parcel/size", json!({"not a name": "bool"})),
        ("/variables/queue/init/0/size/w", json!(0.5)),
        ("/definitions", json!({"has(k": "true"})),
        ("/definitions/full", json!({"a": "true"})),
        ("/transitions/put/update/queue", json!(["p"])),
        ("/transitions/put/update/last/size", json!({})),
        ("/transitions/put/values/hues", json!({"a": "seen"})),
    ] {
        let mut variant = sample.clone();
        *variant.pointer_mut(pointer).unwrap() = value;
        assert!(!valid(&variant) && import_all(&[&variant.to_string()], None).is_err(), "{pointer} in {variant}");
    }
}

#[test]
fn both_accept_the_same_shapes() {
    [NATIVE, DATA].into_iter().for_each(compare_shapes);
}

/// The schema cannot see names and sorts, so the loader may refuse more, but never for a value's shape.
fn compare_shapes(sample: &str) {
    let (sample, valid): (Value, _) = (serde_json::from_str(sample).unwrap(), validator());
    assert!(valid(&sample));
    let replacements =
        json!([null, true, 0, 2, 0.5, "", "stop", "0..5", [], ["stop"], ["a", "a"], [1], {}, {"a": "b"}]);
    let is_word = |value: &Value| *value == json!("stop") || *value == json!({"a": "b"});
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
            let outcome = load(&Source::new("sample", &variant.to_string()), &[]);
            let outcome = outcome.map(drop).map_err(|errors| render(&errors, false));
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
            // A value's shape depends on its type, an expression's sort on its names, and a word is a type if `types` has it.
            let (now, within) =
                (variant.pointer(pointer), |parts: &[&str]| parts.iter().any(|part| pointer.contains(part)));
            let is_typed = within(&["/type", "/init/", "/inputs/", "/outputs/"]) || key == "init";
            let is_expression = within(&["/values/", "/update/", "/definitions/"]);
            let depends_on_names = |error: &String| {
                (is_typed && ["expected ", "unknown key", "starts as null"].iter().any(|own| error.contains(own)))
                    || (error.contains("not a type") && (pointer == "/types" || now.is_some_and(is_word)))
                    || (is_expression && !error.contains("an expression in a string"))
                    || error.contains("`initial` is missing")
            };
            match &outcome {
                Err(error) if depends_on_names(error) => {}
                Ok(()) => assert!(valid(&variant), "only the loader accepts {pointer} in {variant}"),
                Err(error) => {
                    assert!(!is_of_shape(error) || !valid(&variant), "only the schema accepts {pointer}: {error}")
                }
            }
        }
    }
}
