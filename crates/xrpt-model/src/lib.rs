//! Typed I/O EFSM models, their goals, and the one concrete semantics.
//!
//! Internal to xrpt: no stability promise. Knows nothing of files or solvers.

mod display;
mod eval;
mod expr;
mod goal;
mod model;
mod step;
mod text;
mod validate;

pub use display::Printer;
pub use eval::Scope;
pub use expr::{Cmp, Expr, Flag, Slot};
pub use goal::{Goal, History, Kill, Mutant, Role, Trap, Trigger};
pub use model::{Assumed, Definition, Label, Model, Parameter, Transition, Type, Variable};
pub use step::{Refusal, Reply, State, Stimulus};
pub use text::{counted, printable};
pub use validate::{Invalid, MAX_DEPTH, MAX_MAGNITUDE, SlotTypes};

/// An integer, a boolean as 0 or 1, or an index into [`Definition::members`].
pub type Value = i64;
pub type LocationId = usize;
pub type TransitionId = usize;
pub type TrapId = usize;
