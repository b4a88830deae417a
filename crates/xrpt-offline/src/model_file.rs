//! The arguments that name a model, shared by every command that reads one.

use std::path::{Path, PathBuf};

use xrpt_formats::{Files, Loaded};
use xrpt_source::{Diagnostic, Source};

use crate::artifact_file;
use crate::console::{self, Failure};

#[derive(clap::Args)]
pub(crate) struct ModelArgs {
    /// The model: TOML, JSON, DOT, or GraphWalker JSON or GraphML. GraphWalker models can be several files
    #[arg(value_name = "MODEL", required = true)]
    models: Vec<PathBuf>,
    /// A file with more goals for the model; can be repeated
    #[arg(long = "goals", value_name = "FILE")]
    goal_files: Vec<PathBuf>,
    /// Start at this location, DOT node, or GraphWalker vertex or edge, whatever the file says
    #[arg(long, value_name = "NAME")]
    start: Option<String>,
}

impl ModelArgs {
    /// Loads the model and shows the loader's warnings.
    pub(crate) fn load(&self) -> Result<Loaded, Failure> {
        let loaded = self.with_files(|files| files.load())?;
        console::report(&loaded.warnings);
        Ok(loaded)
    }

    /// Gives the model as TOML and shows the loader's warnings.
    pub(crate) fn convert(&self) -> Result<String, Failure> {
        let (toml, warnings) = self.with_files(|files| files.convert())?;
        console::report(&warnings);
        Ok(toml)
    }

    fn with_files<T>(&self, work: impl FnOnce(Files) -> Result<T, Vec<Diagnostic>>) -> Result<T, Failure> {
        let read = |paths: &[PathBuf]| paths.iter().map(|path| Source::read(path)).collect::<Result<Vec<_>, _>>();
        let (models, goals) = (read(&self.models)?, read(&self.goal_files)?);
        Ok(work(Files { models: &models, goals: &goals, start: self.start.as_deref() })?)
    }

    /// Every file that loading reads.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.models.iter().chain(&self.goal_files)
    }

    /// Writes text made from the model to `output` or standard output, but never over the model's own files.
    pub(crate) fn write_derived(&self, output: Option<&Path>, text: &str) -> Result<(), Failure> {
        let Some(path) = output else { return console::emit(text.as_bytes()) };
        artifact_file::ensure_writable(path, self.files())?;
        xrpt_source::write_atomically(path, text.as_bytes()).map_err(|error| artifact_file::cannot_write(path, error))
    }
}
