//! Typed I/O EFSM models, their goals, and the one concrete semantics.
//!
//! Internal to xrpt: no stability promise. Knows nothing of files or solvers.

mod closure;
pub mod data;
mod definition;
mod display;
mod expr;
mod goal;
mod history;
mod ids;
mod layout;
mod model;
mod overrun;
mod scalar;
mod show;
mod slot;
mod step;
mod text;
mod time;
mod trap;
mod validate;

pub use closure::closure;
pub use definition::{Assumed, Definition, Label, Transition, Variable};
pub use display::Printer;
pub use expr::{Circuit, Cmp, Comparer, Evaluator, Expr, Leaves, MAX_DEPTH, Scope, Shared};
pub use goal::Goal;
pub use history::History;
pub use ids::{LocationId, TransitionId, TrapId};
pub use model::Model;
pub use scalar::{Parameter, Type};
pub use show::Show;
pub use slot::{Flag, Slot};
pub use step::{Refusal, Reply, State, Stimulus};
pub use text::{counted, duration, printable};
pub use time::NO_INPUT;
pub use trap::{Kill, Mutant, Role, Trap, Trigger};
pub use validate::{Invalid, MAX_MAGNITUDE, SlotTypes};

/// An integer, a boolean as 0 or 1, or an index into [`Definition::members`].
pub type Value = i64;
