//! Tests a running system against a model that `xrpt-offline analyze` has turned into an artifact.
//!
//! Implement [`Sut`] for your system and hand it to [`Test::run`].
#![warn(missing_docs)]

mod api;
mod cli;
mod error;
mod follow;
mod interface;
mod interrupt;
mod message;
mod recorded;
mod replay;
mod report;
mod rig;
mod rigged;
mod run;
mod schedule;
mod secrets;
mod session;
mod shrink;
mod soak;
mod spec;
mod sut;
mod target;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod transcript;
mod typing;

pub use api::{Outcome, Test};
pub use cli::command_line;
pub use error::Error;
pub use message::{Message, Value};
pub use report::Verdict;
pub use sut::{Sut, SutError};

/// Compiles the example in the manual.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/connecting.md")]
struct Manual;
