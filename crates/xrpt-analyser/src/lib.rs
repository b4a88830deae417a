//! The analyser: from a model and a goal to an artifact. It neither prints nor reads files.
//!
//! Internal to xrpt: no stability promise. Knows nothing of SUTs.

mod adaptive;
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
pub use faults::score::{Grade, Score, Trial};
pub use faults::slip::{Part, Slip};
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
        if adaptive::is_needed(&artifact.model, &artifact.goal, context) {
            adaptive::share(&mut artifact, context);
        } else {
            faults::share(&mut artifact, context);
            artifact = analysis::share(artifact, Purpose::Artifact, context);
        }
        if goal.shard.is_none() { finished(artifact, context) } else { Ok(artifact) }
    })
}

fn finished(mut artifact: Artifact, context: Context) -> Result<Artifact, AnalysisError> {
    if adaptive::could_do_better(&artifact, context) {
        adaptive::share(&mut artifact, context);
    }
    let complete = if artifact.plans.is_adaptive { adaptive::complete } else { faults::complete };
    complete(&mut artifact, context).map(|()| artifact)
}

/// Adds the plans to joined shares, with the depth and effort that those were made with.
pub fn complete(joined: Artifact, threads: Option<usize>, observer: &dyn Observer) -> Result<Artifact, AnalysisError> {
    let Settings { depth, effort, .. } = joined.settings;
    Context::run(Limits { depth, effort, threads }, observer, |context| {
        finished(if joined.plans.is_adaptive { joined } else { analysis::complete(joined, context) }, context)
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
