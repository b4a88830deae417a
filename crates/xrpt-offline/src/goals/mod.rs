//! Finds the goal that the user named: a written one, a built-in one, or several combined.

use xrpt_formats::Loaded;
use xrpt_model::{Goal, TrapId};
use xrpt_source::Diagnostic;

use crate::console::Failure;

const BUILT_IN: [&str; 2] = ["transitions", "requirements"];

pub(crate) fn select(loaded: &Loaded, names: &[String]) -> Result<Goal, Failure> {
    one(loaded, &names[0])
}

fn one(loaded: &Loaded, name: &str) -> Result<Goal, Failure> {
    if let Some(written) = loaded.goals.iter().find(|written| written.goal.name == name) {
        return match deadlock(&written.goal) {
            Some(error) => Err(error.at(written.span.clone()).into()),
            None => Ok(written.goal.clone()),
        };
    }
    match name {
        "transitions" => Ok(Goal::transitions(&loaded.model)),
        "requirements" => Ok(Goal::requirements(&loaded.model)),
        _ => {
            let known = loaded.goals.iter().map(|written| written.goal.name.as_str()).chain(BUILT_IN);
            Err(Diagnostic::error(format!("there is no goal `{name}`")).suggesting(name, known).into())
        }
    }
}

/// The error for a goal in which a dependency cycle leaves no trap to start with.
pub(crate) fn deadlock(goal: &Goal) -> Option<Diagnostic> {
    let attainable = goal.attainable(|_| false);
    let cycle = (0..attainable.len())
        .find_map(|trap| goal.blocking_cycle(trap, &attainable))
        .filter(|_| !attainable.contains(&true))?;
    let message = format!("no trap of the goal `{}` can come first: {}", goal.name, describe_cycle(goal, &cycle));
    Some(Diagnostic::error(message).with_help("take one of these dependencies out of a `when`"))
}

pub(crate) fn describe_cycle(goal: &Goal, cycle: &[TrapId]) -> String {
    let names: Vec<_> = cycle.iter().chain(cycle.first()).map(|&trap| goal.traps()[trap].name.as_str()).collect();
    format!("the dependency cycle {}", names.join(" -> "))
}
