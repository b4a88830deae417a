//! The arguments that name a model, shared by every command that reads one.

use std::path::PathBuf;

use xrpt_formats::Loaded;
use xrpt_source::Source;

use crate::console::{self, Failure};

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// The model file
    #[arg(value_name = "MODEL")]
    model: PathBuf,
    /// A file with more goals for the model; can be repeated
    #[arg(long = "goals", value_name = "FILE")]
    goal_files: Vec<PathBuf>,
}

impl ModelArgs {
    /// Loads the model and shows the loader's warnings.
    pub(crate) fn load(&self) -> Result<Loaded, Failure> {
        let goal_files = self.goal_files.iter().map(|path| Source::read(path)).collect::<Result<Vec<_>, _>>()?;
        let loaded = xrpt_formats::load(&Source::read(&self.model)?, &goal_files)?;
        console::report(&loaded.warnings);
        Ok(loaded)
    }

    /// Every file that loading reads.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        std::iter::once(&self.model).chain(&self.goal_files)
    }
}
