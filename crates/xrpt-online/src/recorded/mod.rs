//! Judges what was recorded earlier: logs, reports, and the reports of several shards together.

mod log;
mod merge;
mod reader;
mod record;
mod stored;

pub(crate) use log::verify;
pub(crate) use merge::merge;
pub(crate) use stored::Stored;
