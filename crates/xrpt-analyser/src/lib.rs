//! The analyser: from a model and a goal to an artifact. It neither prints nor reads files.
//!
//! Internal to xrpt: no stability promise. Knows nothing of SUTs.

mod analysis;
mod context;
mod error;
mod faults;
mod goals;
mod lint;
mod observer;
mod parallel;
mod problem;
mod proof;
mod reason;
mod selection;
mod smt;
mod symbolic;

pub use analysis::{join, version};
pub use error::AnalysisError;
pub use faults::mutants::{Part, Slip};
pub use faults::score::{Grade, Score, Trial};
pub use observer::{Method, Observer, Phase, Settlement};

pub use selection::GoalSpec;
use xrpt_artifact::{Artifact, Settings};
use xrpt_formats::Loaded;
use xrpt_limits::Limits;
use xrpt_model::Model;
use xrpt_source::Diagnostic;

use crate::analysis::Purpose;
use crate::context::Context;

/// With a shard in `goal`, the result is only a share, for [`join`] and [`complete`].
pub fn analyze(
    model: &Model,
    goal: &GoalSpec,
    limits: &Limits,
    observer: &dyn Observer,
) -> Result<Artifact, AnalysisError> {
    Context::run(*limits, observer, |context| {
        let model = goal.model_for(model)?;
        let prepared = goal.prepare(&model, context)?;
        let mut artifact = analysis::blank(model, prepared, goal.shard, *limits);
        faults::share(&mut artifact, context);
        let mut artifact = analysis::share(artifact, Purpose::Artifact, context);
        if goal.shard.is_none() {
            faults::complete(&mut artifact, context)?;
        }
        Ok(artifact)
    })
}

/// Adds the plans to joined shares, with the depth and effort that those were made with.
pub fn complete(joined: Artifact, threads: Option<usize>, observer: &dyn Observer) -> Result<Artifact, AnalysisError> {
    let Settings { depth, effort, .. } = joined.settings;
    Context::run(Limits { depth, effort, threads }, observer, |context| {
        let mut artifact = analysis::complete(joined, context);
        faults::complete(&mut artifact, context)?;
        Ok(artifact)
    })
}

/// Whether [`analyze`] would give `artifact` again.
pub fn is_current(artifact: &Artifact, model: &Model, goal: &GoalSpec, limits: &Limits) -> bool {
    (&artifact.settings, artifact.shard) == (&analysis::settings(*limits), goal.shard)
        && goal.model_for(model).is_ok_and(|model| model == artifact.model)
        && Context::run(*limits, &(), |context| Ok(goal.selects(&artifact.model, &artifact.goal, context)))
            .unwrap_or(false)
}

/// Warnings about a valid model, the gravest first.
pub fn lint(loaded: &Loaded, limits: &Limits) -> Result<Vec<Diagnostic>, AnalysisError> {
    Context::run(*limits, &(), |context| lint::warnings(loaded, context))
}
