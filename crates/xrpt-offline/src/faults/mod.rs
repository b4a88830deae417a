//! The goal `faults`, and the measure of how many faults a goal finds.

mod complete;
mod expose;
mod faulty;
mod identify;
mod liveness;
mod machine;
pub(crate) mod mutants;
pub(crate) mod score;
mod script;
mod suite;

use xrpt_model::{Goal, Model};
use xrpt_plan::Space;
use xrpt_solver::Stepper;

use self::expose::Ground;
use self::faulty::{Observed, observe};
use self::machine::Machine;
use self::script::Script;
use crate::analysis;
use crate::console::Failure;
use crate::goals::{self, Brief};
use crate::progress::Progress;

/// A complete suite where the model is a plain Mealy machine, and otherwise a test for each mutant.
pub(crate) fn goal(model: &Model, extra_states: usize, progress: &Progress) -> Result<Brief, Failure> {
    let (stepper, mut script) = (Stepper::new(model), Script::new(model));
    match Machine::of(&stepper) {
        Some(machine) => complete::write(&machine, extra_states, &mut script)?,
        None if extra_states > 0 => {
            return Err(Failure::new("--extra-states needs a deterministic model without variables"));
        }
        None => {
            let seeds = seeds(model)?;
            with_ground(&stepper, &seeds, |ground| suite::write(&stepper, ground, &mut script, progress));
        }
    }
    script.finish()
}

/// A test of every transition and boundary. It reaches the deep states in which many slips show.
fn seeds(model: &Model) -> Result<Vec<Observed>, Failure> {
    let traps = [Goal::transitions(model).traps(), &goals::boundaries(model)].concat();
    let artifact = analysis::quietly(model, goals::build("faults", traps, model)?.into(), analysis::Purpose::Route);
    Ok(observe(model, &model.initial_state(), &artifact.plans.usual.route))
}

fn with_ground<R>(stepper: &Stepper, seeds: &[Observed], work: impl FnOnce(&Ground) -> R) -> R {
    let goal = Goal::transitions(stepper.model);
    let analysis = analysis::bare(stepper.model, &goal);
    let space = Space::new(stepper, &goal, &analysis).with_every_variable();
    work(&Ground::new(stepper, &space, seeds))
}
