//! The analyser, and the tester on the artifacts that it makes.
#![cfg(test)]

mod data;
mod faults;
mod forged;
mod generated;
mod goals;
mod large;
mod mutants;
mod observer;
mod paper;
mod planning;
mod support;
mod timed;
