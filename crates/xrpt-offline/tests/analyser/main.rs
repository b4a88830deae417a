//! The analyser as users run it, and the strategies on the artifacts that it writes.
#![cfg(test)]

mod artifacts;
mod check;
mod faults;
mod generated;
mod goals;
mod mutants;
mod paper;
mod planning;
mod support;
