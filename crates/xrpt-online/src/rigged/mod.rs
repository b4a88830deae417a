//! Speaks a SUT's own protocol, as a rig file describes it.

mod connection;
mod discreet;
mod http;
mod lines;
mod reset;

pub(crate) use discreet::Discreet;
pub(crate) use http::RiggedHttp;
pub(crate) use lines::RiggedLines;
