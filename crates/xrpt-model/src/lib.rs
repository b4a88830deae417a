//! Typed I/O EFSM models, their goals, and the one concrete semantics.
//!
//! Internal to xrpt: no stability promise. Knows nothing of files or solvers.

mod circuit;
mod closure;
pub mod data;
mod definition;
mod display;
mod eval;
mod expr;
mod goal;
mod history;
mod ids;
mod model;
mod show;
mod step;
mod text;
mod trap;
mod validate;

pub use circuit::{Circuit, Evaluator, Shared};
pub use closure::closure;
pub use definition::{Assumed, Definition, Label, Parameter, Transition, Type, Variable};
pub use display::Printer;
pub use eval::Scope;
pub use expr::{Cmp, Expr, Flag, Slot};
pub use goal::Goal;
pub use history::History;
pub use ids::{LocationId, TransitionId, TrapId};
pub use model::Model;
pub use show::Show;
pub use step::{Refusal, Reply, State, Stimulus};
pub use text::{counted, printable};
pub use trap::{Kill, Mutant, Role, Trap, Trigger};
pub use validate::{Invalid, MAX_DEPTH, MAX_MAGNITUDE, SlotTypes};

/// An integer, a boolean as 0 or 1, or an index into [`Definition::members`].
pub type Value = i64;
