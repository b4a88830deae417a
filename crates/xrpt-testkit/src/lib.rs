//! What the tests of several crates share. Never shipped.
#![allow(clippy::expect_used, clippy::panic, reason = "test support fails by panicking")]

pub mod data;
pub mod explicit;
pub mod generate;
pub mod mutant;
mod programs;
pub mod timed;

use std::path::{Path, PathBuf};

pub use programs::{analyze, offline, online};
use xrpt_model::{Goal, Model};
use xrpt_source::{Source, render};

/// A path in the checkout.
pub fn repository(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(relative)
}

/// `0..count`, or a multiple of it if `XRPT_TEST_MODELS` asks for a longer hunt.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("XRPT_TEST_MODELS").map_or(1, |factor| factor.parse().expect("it is a number"))
}

/// The text of `fixtures/NAME.toml`.
pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("fixtures/{name}.toml"))).expect("the fixture exists")
}

/// The model in `text`, with one of its goals or `transitions`.
pub fn load(text: &str, goal: &str) -> (Model, Goal) {
    let loaded = xrpt_formats::load(&Source::new("model.toml", text), &[])
        .unwrap_or_else(|errors| panic!("{}{text}", render(&errors, false)));
    let goal = match goal {
        "transitions" => Goal::transitions(&loaded.model),
        _ => loaded.goals.into_iter().find(|written| written.goal.name == goal).expect("the goal exists").goal,
    };
    (loaded.model, goal)
}
