//! The runner as users meet it: a process with arguments, an exit status and reports.
#![allow(clippy::unwrap_used, clippy::panic, reason = "tests fail by panicking")]

mod adapters;
mod afterwards;
mod cases;
mod compatibility;
mod connections;
mod data;
mod http;
mod reports;
mod running;
mod shards;
mod support;
mod timed;
mod tls;
mod unruly;
