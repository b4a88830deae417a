//! `xrpt-offline check`.

use xrpt_model::counted;
use xrpt_source::Severity;

use super::Jobs;
use crate::console::{self, Failure};
use crate::model_file::ModelArgs;

/// Find the errors in a model, and warn of what is legal but suspect
#[derive(clap::Args)]
#[command(after_help = "Example:\n  xrpt-offline check model.toml\n\nWarnings leave the exit code at 0.")]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    jobs: Jobs,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        let loaded = self.model.load()?;
        let warnings = xrpt_analyser::lint(&loaded, &self.jobs.limits())?;
        console::report(&warnings);
        let model = &loaded.model;
        let counts = [
            (model.locations.len(), "location"),
            (model.transitions.len(), "transition"),
            (loaded.goals.len(), "goal"),
            (warnings.len() + loaded.warnings.iter().filter(|d| d.severity == Severity::Warning).count(), "warning"),
        ];
        console::print([format!("{}: {}", model.name, counts.map(|(count, noun)| counted(count, noun)).join(", "))])
    }
}
