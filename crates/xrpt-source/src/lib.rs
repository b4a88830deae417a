//! Users' text files: decoding, TOML and JSON trees with positions, and diagnostics.
//!
//! Internal to xrpt: no stability promise. Both programs read their text files through this crate.

mod decode;
mod diagnostic;
mod output;
mod reader;
mod source;
mod tree;

pub use decode::MAX_FILE_BYTES;
pub use diagnostic::{Diagnostic, Severity, render, suggest};
pub use output::{create, is_stream, write_atomically};
pub use reader::Reader;
pub use source::{Source, Span};
pub use tree::{Data, Entry, Node};
