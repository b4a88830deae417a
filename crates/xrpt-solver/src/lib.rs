//! The paper's SAT_Model and Optimize_Model, without a native library.
//!
//! The state is concrete, so only the parameters of one step are open. The solver splits cases
//! until the problem is linear, narrows bounds, and leaves what remains to the Omega test.
//! It never enumerates a domain.
//!
//! Internal to xrpt: no stability promise.

mod condition;
mod linear;
mod omega;
mod query;
mod region;
mod search;
mod simplex;
mod step;
mod symbolic;
mod term;
mod work;

pub use linear::Linear;
pub use query::{Answer, Prefer, Query, Solution};
pub use simplex::{Potential, Program, Simplex};
pub use step::{Response, Stepper};
pub use symbolic::satisfiable;
