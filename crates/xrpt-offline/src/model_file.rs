//! The arguments that name a model, shared by every command that reads one.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use xrpt_formats::{DotKind, Files, Loaded, Reading};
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
    /// For GraphWalker: the SUT sets this variable, and gives its value in every reply; can be repeated
    #[arg(long, value_name = "NAME[=LOW..HIGH]")]
    sut_sets: Vec<String>,
    /// For DOT: the kind of machine that the graph shows [default: the likeliest]
    #[arg(long, value_name = "KIND", value_parser = PossibleValuesParser::new(DotKind::ALL.map(DotKind::name)))]
    dot_kind: Option<String>,
    /// For DOT: read the file as xrpt 0.1 did, with each label split at its first slash and otherwise as written
    #[arg(long, conflicts_with = "dot_kind")]
    dot_legacy: bool,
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
        let reading = Reading {
            start: self.start.clone(),
            dot_kind: DotKind::ALL.into_iter().find(|kind| Some(kind.name()) == self.dot_kind.as_deref()),
            dot_legacy: self.dot_legacy,
            sut_sets: self.sut_sets.clone(),
        };
        Ok(work(Files { models: &models, goals: &goals, reading: &reading })?)
    }

    /// Every file that loading reads.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.models.iter().chain(&self.goal_files)
    }

    /// Writes text made from the model to `output` or standard output, but never over the model's own files.
    pub(crate) fn write_derived(&self, output: Option<&Path>, text: &str) -> Result<(), Failure> {
        let Some(path) = output else { return console::emit(text.as_bytes()) };
        artifact_file::ensure_writable(path, self.files())?;
        xrpt_source::write_atomically(path, |out| out.write_all(text.as_bytes()))
            .map_err(|error| artifact_file::cannot_write(path, error))
    }
}
