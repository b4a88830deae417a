//! The kinds of proof, and their words. Conditions are quoted as text, since a method may work on a derived model.

use xrpt_model::{LocationId, Model, TransitionId};

use crate::Method;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Proof {
    /// The control graph does not lead to this source of the trap, nor to any other.
    Disconnected(LocationId),
    /// The explicit search has seen every reachable state.
    Exhausted(Vec<Obstacle>),
    /// Z3 has checked an inductive invariant.
    Invariant(Vec<Obstacle>),
    /// The same, for one that Spacer has found.
    Spacer(Vec<Obstacle>),
    /// The same, for one from the state equation and a backward search.
    BackwardSearch(Vec<Obstacle>),
    /// No step enters the states that the backward analysis found. `at_start` is their condition at the initial location.
    BackwardFixpoint {
        at_start: Option<String>,
        within_invariant: bool,
    },
    /// The traps of these names wait for each other.
    Cycle(Vec<String>),
    /// It waits for the unreachable trap of this name.
    Dependency(String),
    NeverTrue,
    /// The model simulates the mutant.
    Simulation {
        is_identity: bool,
        within_invariant: bool,
    },
    /// In no reachable state of what steers the model does the mutant differ from it.
    NeverInfected,
    /// The product search has seen every pair of states.
    ProductExhausted,
}

/// Why one trigger cannot fire at one location.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Obstacle {
    NeverEntered(LocationId),
    OutsideTypes { transition: TransitionId, needs: String },
    Contradicted { transition: TransitionId, needs: String, at: LocationId, always: String },
    NeverAfter { transition: TransitionId, needs: String, trap: String },
    NeverSeen { transition: TransitionId, needs: String, at: LocationId, seen: Vec<String> },
}

impl Proof {
    pub(crate) fn method(&self) -> Method {
        match self {
            Self::Disconnected(_) => Method::ControlGraph,
            Self::Exhausted(_) => Method::ExplicitSearch,
            Self::Invariant(_) => Method::Invariant,
            Self::Spacer(_) => Method::Spacer,
            Self::BackwardSearch(_) => Method::BackwardSearch,
            Self::BackwardFixpoint { .. } => Method::BackwardFixpoint,
            Self::Cycle(_) | Self::Dependency(_) | Self::NeverTrue => Method::Dependencies,
            Self::Simulation { .. } => Method::Simulation,
            Self::NeverInfected => Method::ExplicitSearch,
            Self::ProductExhausted => Method::ProductSearch,
        }
    }

    pub(crate) fn describe(&self, model: &Model) -> String {
        let initial = &model.locations[model.initial];
        let checked = |is_used: bool| if is_used { " (an inductive invariant, checked by Z3)" } else { "" };
        match self {
            Self::Disconnected(source) => {
                format!("no chain of transitions leads from {initial} to {}", model.locations[*source])
            }
            Self::Exhausted(obstacles) => joined(model, obstacles) + " (every reachable state was explored)",
            Self::Invariant(obstacles) | Self::Spacer(obstacles) | Self::BackwardSearch(obstacles) => {
                joined(model, obstacles) + checked(true)
            }
            Self::BackwardFixpoint { at_start, within_invariant } => {
                let scope = if *within_invariant { " among those that an invariant allows" } else { "" };
                let states = match at_start {
                    Some(condition) => format!("they need {condition} at {initial}"),
                    None => format!("none of them is at {initial}"),
                };
                let start = model.show_state(&model.initial_state());
                format!(
                    "the backward analysis has found all states that lead to it{scope}: {states}, and the start is {start} (a fixpoint, checked by Z3)"
                )
            }
            Self::Cycle(names) => format!("it waits on the dependency cycle {} -> {}", names.join(" -> "), names[0]),
            Self::Dependency(name) => format!("it depends on {name}, which is unreachable"),
            Self::NeverTrue => "its condition is never true".into(),
            Self::Simulation { is_identity: true, within_invariant: false } => {
                "the slip changes no legal step, or only takes a choice away".into()
            }
            Self::Simulation { is_identity: true, .. } => {
                format!("the slip changes no legal step in a reachable state{}", checked(true))
            }
            Self::Simulation { within_invariant, .. } => {
                format!("what the slip changes never reaches a reply{}", checked(*within_invariant))
            }
            Self::NeverInfected => "the slip changes no legal step (every reachable state was explored)".into(),
            Self::ProductExhausted => "no reply that it can give is wrong (every reachable state was explored)".into(),
        }
    }
}

impl Obstacle {
    fn describe(&self, model: &Model) -> String {
        let (transition, needs, why_not) = match self {
            Self::NeverEntered(at) => return format!("{} is never entered", model.locations[*at]),
            Self::OutsideTypes { transition, needs } => {
                (transition, needs, "which no values within their types satisfy".into())
            }
            Self::Contradicted { transition, needs, at, always } => {
                (transition, needs, format!("but {always} always holds at {}", model.locations[*at]))
            }
            Self::NeverAfter { transition, needs, trap } => {
                (transition, needs, format!("which never holds straight after {trap}"))
            }
            Self::NeverSeen { transition, needs, at, seen } => {
                let detail = if seen.is_empty() { String::new() } else { format!(", where {}", seen.join(" and ")) };
                (transition, needs, format!("which never holds at {}{detail}", model.locations[*at]))
            }
        };
        format!("{} needs {needs}, {why_not}", model.transitions[*transition].name)
    }
}

/// A few of a trap's obstacles tell the story.
fn joined(model: &Model, obstacles: &[Obstacle]) -> String {
    let mut reasons: Vec<_> = obstacles.iter().map(|obstacle| obstacle.describe(model)).collect();
    reasons.dedup();
    if reasons.len() > 3 {
        reasons.truncate(2);
        reasons.push("and likewise elsewhere".into());
    }
    reasons.join("; ")
}
