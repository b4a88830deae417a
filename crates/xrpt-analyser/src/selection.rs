//! Finds the goal that the user named: a written one, a built-in one, or several combined.

use xrpt_artifact::{Shard, Step};
use xrpt_formats::WrittenGoal;
use xrpt_formats::written::{Derived, for_goals};
use xrpt_model::{Goal, Model, Role, Trap, TrapId};
use xrpt_source::Diagnostic;

use crate::context::Context;
use crate::faults::unmodelled;
use crate::goals::{PreparedGoal, boundaries, build, conditions, deadlock, locations, pairs};
use crate::{AnalysisError, Phase, faults};

const BUILT_IN: [&str; 8] =
    ["transitions", "locations", "requirements", "pairs", "boundaries", "conditions", "faults", "thorough"];
/// The parts of `thorough`. The other built-in goals are met with `transitions`.
const THOROUGH: [&str; 6] = ["transitions", "boundaries", "conditions", "pairs", "faults", unmodelled::NAME];

/// One of the goals that are combined.
#[derive(Clone, Copy)]
struct Part<'a> {
    name: &'a str,
    written: Option<&'a WrittenGoal>,
    is_of_thorough: bool,
}

/// What to cover.
#[derive(Clone, Copy, Debug)]
pub struct GoalSpec<'a> {
    /// Several are combined.
    pub names: &'a [String],
    /// These hide the built-in goals of the same names.
    pub written: &'a [WrittenGoal],
    /// For `faults` on a Mealy machine: how many states the SUT may have beyond the model's.
    pub extra_states: u8,
    /// The share of the traps to analyse.
    pub shard: Option<Shard>,
}

impl GoalSpec<'_> {
    fn written(&self, name: &str) -> Option<&WrittenGoal> {
        self.written.iter().find(|written| written.goal.name == name)
    }

    fn distinct_names(&self) -> indexmap::IndexSet<&str> {
        self.names.iter().map(String::as_str).collect()
    }

    /// With the parts of `thorough` in its place, unless they are named too.
    fn parts(&self) -> Vec<Part<'_>> {
        let named = self.distinct_names().into_iter().map(|name| Part {
            name,
            written: self.written(name),
            is_of_thorough: false,
        });
        let (thorough, named): (Vec<_>, Vec<_>) =
            named.partition(|own| own.name == "thorough" && own.written.is_none());
        let is_new =
            |name: &&str| !thorough.is_empty() && named.iter().all(|own| own.name != *name || own.written.is_some());
        let parts = THOROUGH.into_iter().filter(is_new).map(|name| Part { name, written: None, is_of_thorough: true });
        parts.chain(named.iter().copied()).collect()
    }

    fn has_built_in(&self, name: &str) -> bool {
        self.parts().iter().any(|own| own.name == name && own.written.is_none())
    }

    /// `model` with what these goals need to know of its data.
    pub(crate) fn model_for(&self, model: &Model) -> Result<Model, AnalysisError> {
        let [conditions, boundaries, unmodelled] =
            ["conditions", "boundaries", unmodelled::NAME].map(|name| self.has_built_in(name));
        let written: Vec<_> = self.parts().into_iter().filter_map(|part| part.written).collect();
        for_goals(model, &written, Derived { conditions, boundaries, removals: boundaries, unmodelled })
            .map_err(|invalid| AnalysisError::new(invalid.to_string()))
    }

    fn title(&self) -> String {
        let title = Vec::from_iter(self.distinct_names()).join(" + ");
        if self.extra_states > 0 { format!("{title} (--extra-states {})", self.extra_states) } else { title }
    }

    /// Whether `goal` is what these arguments select, given the same model. `faults` is too costly to build for that.
    pub(crate) fn selects(&self, model: &Model, goal: &Goal, context: Context) -> bool {
        let all_built_in = self.names.iter().all(|name| self.written(name).is_none());
        let from_model_alone = all_built_in && goal.traps().iter().all(|trap| trap.role != Role::Required);
        goal.name == self.title()
            && (from_model_alone || self.prepare(model, context).is_ok_and(|prepared| prepared.goal == *goal))
    }

    pub(crate) fn prepare(&self, model: &Model, context: Context) -> Result<PreparedGoal, AnalysisError> {
        let parts = self.parts();
        if self.extra_states > 0 && parts.iter().all(|part| part.name != "faults") {
            return Err(AnalysisError::new("--extra-states goes with --goal faults"));
        }
        let (mut traps, mut scripts) = (Vec::<Trap>::new(), Vec::new());

        for &own in &parts {
            let (part, offset) = (self.one(model, own, context)?, traps.len());
            let moved = |trap: TrapId| TrapId::new(trap.index() + offset);
            // Two goals may well use the same trap names.
            let prefix = if parts.len() > 1 { format!("{}/", own.name) } else { String::new() };
            let is_optional = own.is_of_thorough && own.name != "transitions";
            traps.extend(part.goal.traps().iter().map(|trap| Trap {
                name: format!("{prefix}{}", trap.name),
                role: if is_optional && trap.role == Role::IfReachable { Role::Optional } else { trap.role },
                ..trap.renumbered(moved)
            }));
            scripts.extend(Some(part.script).filter(|script| !script.is_empty()));
        }
        Ok(PreparedGoal { goal: build(&self.title(), traps, model)?, script: scripts.join(&Step::Reset) })
    }

    fn one(&self, model: &Model, part: Part, context: Context) -> Result<PreparedGoal, AnalysisError> {
        let Part { name, written, is_of_thorough } = part;
        if let Some(written) = written {
            return deadlock(written)
                .map_or_else(|| Ok(written.goal.clone().into()), |error| Err(AnalysisError::Refused(vec![error])));
        }

        let built = |traps: fn(&Model) -> Vec<Trap>| context.phase(Phase::Goal, 0, || build(name, traps(model), model));
        let goal = match name {
            "transitions" => Goal::transitions(model),
            "requirements" => Goal::requirements(model),
            "locations" => built(locations)?,
            "pairs" => built(pairs)?,
            "boundaries" => built(|model| [boundaries(model), faults::windows(model)].concat())?,
            "conditions" => built(conditions)?,
            unmodelled::NAME if is_of_thorough => built(unmodelled::traps)?,
            "faults" => return faults::goal(model, self.extra_states.into(), context),
            _ => {
                let known = self.written.iter().map(|written| written.goal.name.as_str()).chain(BUILT_IN);
                let error = Diagnostic::error(format!("there is no goal `{name}`")).suggesting(name, known);
                return Err(AnalysisError::Refused(vec![error]));
            }
        };
        // A test of nothing would pass, and look like assurance.
        if goal.reported().next().is_none() && self.parts().len() == 1 {
            return Err(AnalysisError::new(format!("the goal `{name}` has nothing to cover in this model")));
        }
        Ok(goal.into())
    }
}
