//! Random models with own moves, clocks and hidden state, and their meaning by brute force, a millisecond at a time.

mod generate;
mod ticks;

pub use generate::{LARGEST, model};
pub use ticks::{Course, Point, Ticks};
