//! Tests a running system against a model that `xrpt-offline analyze` has turned into an artifact.

mod cli;
mod error;
mod interrupt;
mod judge;
mod message;
mod report;
mod run;
mod session;
mod shard;
mod spec;
mod sut;
mod text;
mod typing;

pub use cli::command_line;
pub use error::Error;
pub use message::{Message, Value};
pub use report::Verdict;
pub use sut::{Sut, SutError};
