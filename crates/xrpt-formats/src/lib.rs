//! Reads model files into models and goals.
//!
//! Internal to xrpt: no stability promise. Knows nothing of analysis.

mod expression;
mod limits;
mod native;

use xrpt_model::{Goal, Model};
use xrpt_source::{Diagnostic, Node, Source, Span};

/// A model with the goals written for it.
#[derive(Debug)]
pub struct Loaded {
    pub model: Model,
    pub goals: Vec<WrittenGoal>,
    /// Per transition.
    pub origins: Vec<Origin>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub struct WrittenGoal {
    pub goal: Goal,
    pub span: Span,
}

/// Where the parts of a transition are written. A part that is absent points at the name.
#[derive(Clone, Debug)]
pub struct Origin {
    pub name: Span,
    pub to: Span,
    pub guard: Span,
    pub output: Span,
    pub values: Span,
    pub expect: Span,
    pub update: Span,
}

/// Loads a model, with the goals in `goal_files` added to its own. An error holds every problem found.
pub fn load(model: &Source, goal_files: &[Source]) -> Result<Loaded, Vec<Diagnostic>> {
    let goal_trees = goal_files.iter().map(parse).collect::<Result<Vec<_>, _>>()?;
    let mut loaded = native::compile(&parse(model)?, &goal_trees)?;
    loaded.warnings.extend(goal_files.iter().chain([model]).filter_map(Source::encoding_warning));
    Ok(loaded)
}

fn parse(source: &Source) -> Result<Node, Vec<Diagnostic>> {
    if source.text().trim_start().starts_with(['{', '/']) { Node::from_json(source) } else { Node::from_toml(source) }
}
