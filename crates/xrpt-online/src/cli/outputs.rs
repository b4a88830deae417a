//! The report files: checked before the test, and written after it.

use std::io;
use std::path::{Path, PathBuf};

use xrpt_source::Diagnostic;

use super::args::Reports;
use super::terminal;
use crate::Error;
use crate::report::{Report, altwalker, html, json, junit};

type Format = fn(&Report, &mut Vec<u8>) -> io::Result<()>;

impl Reports {
    fn wanted(&self) -> impl Iterator<Item = (&PathBuf, Format)> {
        let all: [(_, Format); _] = [
            (&self.json, json::write),
            (&self.junit, junit::write),
            (&self.html, html::write),
            (&self.altwalker, altwalker::write),
        ];
        all.into_iter().filter_map(|(path, format)| Some((path.as_ref()?, format)))
    }

    /// Makes sure that the reports and the `trace` can be written, and overwrite neither `inputs` nor each other.
    pub(super) fn check<'a>(
        &self,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        trace: Option<&PathBuf>,
    ) -> Result<(), Error> {
        let mut in_use: Vec<_> = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        for path in self.wanted().map(|(path, _)| path).chain(trace) {
            let Some(file) = probe(path).map_err(|error| Error::one(unwritable(path, &error)))? else { continue };
            if in_use.contains(&file) {
                let problem =
                    format!("{} would be overwritten, and this command has another use for it", path.display());
                return Err(Error::with_help(problem, "give each report a file of its own"));
            }
            in_use.push(file);
        }
        Ok(())
    }

    /// One report that cannot be written does not cost the others.
    pub(super) fn write(&self, report: &Report) -> Result<(), Error> {
        let caveat = self.altwalker.as_ref().and(altwalker::caveat(report));
        terminal::warn(caveat.map(Diagnostic::warning).as_slice());
        let mut bytes = Vec::new();
        let problems = self.wanted().filter_map(|(path, format)| {
            bytes.clear();
            let written = format(report, &mut bytes).and_then(|()| xrpt_source::write_atomically(path, &bytes));
            written.err().map(|error| unwritable(path, &error))
        });
        let problems: Vec<_> = problems.collect();
        if problems.is_empty() { Ok(()) } else { Err(Error::many(problems)) }
    }
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {error}", path.display()))
}

/// Finds out, leaving no mark, whether `path` can be written. Returns its full name, unless it is a device or a pipe.
fn probe(path: &Path) -> io::Result<Option<PathBuf>> {
    let file = match path.metadata() {
        Ok(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Ok(metadata) => {
            rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
            if !metadata.is_file() {
                return Ok(None);
            }
            path.canonicalize()?
        }
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Err(error) => {
            let full = std::path::absolute(path)?;
            let name = full.file_name().filter(|_| !path.as_os_str().as_encoded_bytes().ends_with(b"/"));
            let (folder, name) = full.parent().zip(name).ok_or(error)?;
            folder.canonicalize()?.join(name)
        }
    };
    // Reports are staged beside their place.
    io::Write::write_all(&mut tempfile::tempfile_in(file.parent().unwrap_or(&file))?, b"\n")?;
    Ok(Some(file))
}
