//! Finds the goal that the user named: a written one, a built-in one, or several combined.

mod chosen;
mod guards;
mod structure;

use xrpt_artifact::{MutantTest, Step, TrapAnalysis};
use xrpt_formats::{Loaded, WrittenGoal};
use xrpt_model::{Goal, Model, Trap, TrapId};
use xrpt_source::Diagnostic;

pub(crate) use self::guards::{boundaries, conditions};
use crate::console::Failure;
use crate::faults;
use crate::progress::Progress;

const BUILT_IN: [&str; 7] = ["transitions", "locations", "requirements", "pairs", "boundaries", "conditions", "faults"];
/// The most traps, helpers included, that a built-in goal may have.
pub(crate) const MOST_TRAPS: usize = 500_000;

/// A goal, with what its maker already knows about it.
pub(crate) struct Brief {
    pub(crate) goal: Goal,
    /// A route for the traps that prescribe every step.
    pub(crate) script: Vec<Step>,
    pub(crate) mutant_tests: Vec<MutantTest>,
    /// What is known about the mutants that have no test.
    pub(crate) settled: Vec<(TrapId, TrapAnalysis)>,
}

impl From<Goal> for Brief {
    fn from(goal: Goal) -> Self {
        Self { goal, script: Vec::new(), mutant_tests: Vec::new(), settled: Vec::new() }
    }
}

#[derive(clap::Args)]
pub(crate) struct GoalArgs {
    /// A goal of the model, or a built-in one: transitions, locations, requirements, pairs, boundaries,
    /// conditions, faults. Repeat it to combine goals
    #[arg(long = "goal", value_name = "NAME", default_value = "transitions")]
    names: Vec<String>,
    /// For `faults` on a deterministic model without variables: how many states the SUT may have beyond the model's
    #[arg(long, value_name = "N", default_value_t = 0)]
    extra_states: u8,
}

impl GoalArgs {
    fn distinct_names(&self) -> indexmap::IndexSet<&str> {
        self.names.iter().map(String::as_str).collect()
    }

    fn title(&self) -> String {
        let title = Vec::from_iter(self.distinct_names()).join(" + ");
        if self.extra_states > 0 { format!("{title} (--extra-states {})", self.extra_states) } else { title }
    }

    /// Whether `goal` is what these arguments select, given the same model. `faults` is too costly to build for that.
    pub(crate) fn selects(&self, loaded: &Loaded, effort: usize, goal: &Goal) -> bool {
        let all_built_in = self.names.iter().all(|name| written(loaded, name).is_none());
        let from_model_alone = all_built_in && goal.traps().iter().all(|trap| trap.role != xrpt_model::Role::Required);
        goal.name == self.title()
            && (from_model_alone
                || self.select(loaded, effort, &Progress::Silent).is_ok_and(|brief| brief.goal == *goal))
    }

    pub(crate) fn select(&self, loaded: &Loaded, effort: usize, progress: &Progress) -> Result<Brief, Failure> {
        let names = self.distinct_names();
        if self.extra_states > 0 && !names.contains("faults") {
            return Err(Failure::new("--extra-states goes with --goal faults"));
        }
        let (mut traps, mut scripts) = (Vec::<Trap>::new(), Vec::new());
        let (mut mutant_tests, mut settled) = (Vec::new(), Vec::new());
        for &name in &names {
            let (part, offset) = (self.one(loaded, name, effort, progress)?, traps.len());
            // Two goals may well use the same trap names.
            let prefix = if names.len() > 1 { format!("{name}/") } else { String::new() };
            traps.extend(
                part.goal
                    .traps()
                    .iter()
                    .map(|trap| Trap { name: format!("{prefix}{}", trap.name), ..trap.renumbered(|id| id + offset) }),
            );
            settled.extend(part.settled.into_iter().map(|(trap, found)| (trap + offset, found)));
            for mut test in part.mutant_tests {
                test.kills.iter_mut().for_each(|(trap, _)| *trap += offset);
                mutant_tests.push(test);
            }
            scripts.extend(Some(part.script).filter(|script| !script.is_empty()));
        }
        Ok(Brief {
            goal: build(&self.title(), traps, &loaded.model)?,
            script: scripts.join(&Step::Reset),
            mutant_tests,
            settled,
        })
    }

    fn one(&self, loaded: &Loaded, name: &str, effort: usize, progress: &Progress) -> Result<Brief, Failure> {
        if let Some(written) = written(loaded, name) {
            return deadlock(written).map_or_else(|| Ok(written.goal.clone().into()), |error| Err(error.into()));
        }
        let model = &loaded.model;
        let goal = match name {
            "transitions" => Goal::transitions(model),
            "requirements" => Goal::requirements(model),
            "locations" => build(name, structure::locations(model), model)?,
            "pairs" => build(name, structure::pairs(model), model)?,
            "boundaries" => build(name, boundaries(model), model)?,
            "conditions" => build(name, conditions(model), model)?,
            "faults" => return faults::goal(model, self.extra_states.into(), effort, progress),
            _ => {
                let known = loaded.goals.iter().map(|written| written.goal.name.as_str()).chain(BUILT_IN);
                return Err(Diagnostic::error(format!("there is no goal `{name}`")).suggesting(name, known).into());
            }
        };
        // A test of nothing would pass, and look like assurance.
        if goal.reported().next().is_none() && self.distinct_names().len() == 1 {
            return Err(Failure::new(format!("the goal `{name}` has nothing to cover in this model")));
        }
        Ok(goal.into())
    }
}

/// A written goal hides a built-in one of the same name.
fn written<'a>(loaded: &'a Loaded, name: &str) -> Option<&'a WrittenGoal> {
    loaded.goals.iter().find(|written| written.goal.name == name)
}

pub(crate) fn build(name: &str, traps: Vec<Trap>, model: &Model) -> Result<Goal, Failure> {
    if traps.len() > MOST_TRAPS {
        return Err(Failure::new(format!("the goal `{name}` has more traps than the limit of {MOST_TRAPS}")));
    }
    Goal::new(name, traps, model)
        .map_err(|invalid| Failure::new(format!("the goal `{name}` cannot be built: {invalid}")))
}

/// The error for a goal in which a dependency cycle leaves no trap to start with.
pub(crate) fn deadlock(WrittenGoal { goal, span }: &WrittenGoal) -> Option<Diagnostic> {
    let attainable = Some(goal.attainable(|_| false)).filter(|attainable| !attainable.contains(&true))?;
    let cycle = (0..attainable.len()).find_map(|trap| goal.blocking_cycle(trap, &attainable))?;
    let message =
        format!("no trap of the goal `{}` can come first, because of {}", goal.name, describe_cycle(goal, &cycle));
    Some(Diagnostic::error(message).at(span.clone()).with_help("take one of these dependencies out of a `when`"))
}

pub(crate) fn describe_cycle(goal: &Goal, cycle: &[TrapId]) -> String {
    let names: Vec<_> = cycle.iter().chain(cycle.first()).map(|&trap| goal.traps()[trap].name.as_str()).collect();
    format!("the dependency cycle {}", names.join(" -> "))
}
