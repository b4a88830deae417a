//! The analyser's commands as users run them.
#![cfg(test)]

mod artifacts;
mod check;
mod messages;
mod support;
