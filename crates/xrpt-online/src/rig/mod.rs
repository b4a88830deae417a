//! Rig files: how the inputs and outputs of a model are spelled in a SUT's own protocol, of lines or over HTTP.

mod captured;
mod file;
mod format;
mod http;
mod lines;
mod load;
mod meaning;
mod pattern;
mod place;
mod sequence;
mod syntax;
mod template;

pub(crate) use file::{Location, Protocol, Rig, USUAL_BAUD, load};
pub(crate) use http::{Call, HttpRig};
pub(crate) use lines::{Form, LineRig, Reading, Script};
pub(crate) use load::Reset;
pub(crate) use pattern::Pattern;
