//! HTTP/1.1 with one server. Requests go there and nowhere else, and none is ever sent twice.

mod client;
mod site;
mod wire;

pub(crate) use client::Client;
pub(crate) use site::{Address, Site};
pub(crate) use wire::{Request, Response};
