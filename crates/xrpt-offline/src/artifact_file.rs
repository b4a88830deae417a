//! Artifacts on disk.

use std::path::Path;

use xrpt_artifact::Artifact;

use crate::console::Failure;

pub(crate) fn read(path: &Path) -> Result<Artifact, Failure> {
    let bytes =
        std::fs::read(path).map_err(|error| Failure::new(format!("cannot read {}: {error}", path.display())))?;
    Artifact::from_bytes(&bytes).map_err(|error| Failure::new(format!("{} {error}", path.display())))
}

pub(crate) fn write(path: &Path, artifact: &Artifact) -> Result<(), Failure> {
    let bytes = artifact.to_bytes().map_err(|error| Failure::new(format!("the artifact {error}")))?;
    xrpt_source::write_atomically(path, |out| out.write_all(&bytes)).map_err(|error| cannot_write(path, error))
}

/// Fails now where writing would fail after the analysis, or would replace one of the `inputs`.
pub(crate) fn ensure_writable(path: &Path, mut inputs: impl Iterator<Item = impl AsRef<Path>>) -> Result<(), Failure> {
    let existing = path.canonicalize().ok();
    if existing.is_some() && inputs.any(|input| input.as_ref().canonicalize().ok() == existing) {
        return Err(cannot_write(path, "it is an input of this command"));
    }
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match (path.is_dir(), folder.is_dir()) {
        (true, _) => Err(cannot_write(path, "it is a folder")),
        (_, false) => Err(cannot_write(path, format!("there is no folder {}", folder.display()))),
        _ => Ok(()),
    }
}

pub(crate) fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::new(format!("cannot write {}: {cause}", path.display()))
}
