//! How much work may be done, how much was done, and why it stopped. Internal to xrpt: no stability promise.

mod budgets;
mod statistics;

pub use budgets::{Limits, ProductBudget, Scaled};
pub use statistics::{Statistics, Stopped};
