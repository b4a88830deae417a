//! The report files: checked before the test, and written after it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use xrpt_source::Diagnostic;

use super::args::Reports;
use super::terminal;
use crate::Error;
use crate::report::{Report, altwalker, html, json, junit};

type Format = fn(&Report, &mut dyn Write) -> io::Result<()>;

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
        &'a self,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
        trace: Option<&PathBuf>,
    ) -> Result<(), Error> {
        let mut in_use: Vec<_> =
            inputs.into_iter().chain(&self.waivers.waive).filter_map(|path| path.canonicalize().ok()).collect();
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
        let mut problems = Vec::new();
        for (path, format) in self.wanted() {
            let written = xrpt_source::write_atomically(path, |out| format(report, out));
            problems.extend(written.err().map(|error| unwritable(path, &error)));
        }
        if let Some(path) = &self.altwalker {
            problems.extend(write_stretches(path, report));
        }
        if problems.is_empty() { Ok(()) } else { Err(Error::many(problems)) }
    }
}

/// Writes `steps.1.json` and so on beside `steps.json`, since AltWalker cannot reset.
fn write_stretches(path: &Path, report: &Report) -> Vec<Diagnostic> {
    let numbered = |number: usize| match path.extension() {
        Some(extension) => path.with_extension(number.to_string()).with_added_extension(extension),
        None => path.with_extension(number.to_string()),
    };
    let (mut count, mut problems) = (0, Vec::new());
    if !xrpt_source::is_stream(path) {
        altwalker::write_stretches(report, |write| {
            count += 1;
            let written = xrpt_source::write_atomically(&numbered(count), write);
            problems.extend(written.err().map(|error| unwritable(&numbered(count), &error)));
        });
        if numbered(count + 1).exists() {
            let stale = format!("{} and any later ones are from an earlier run", numbered(count + 1).display());
            terminal::warn(&[Diagnostic::warning(stale)]);
        }
    }
    if report.trace.resets() > 0 {
        let warning = Diagnostic::warning(format!(
            "the run has resets, which AltWalker cannot perform: {} goes straight on after each",
            path.display()
        ));
        let help = match count {
            0 => "add --no-reset for one unbroken walk".into(),
            _ => {
                format!("walk {} to {} one by one, or add --no-reset", numbered(1).display(), numbered(count).display())
            }
        };
        terminal::warn(&[warning.with_help(help)]);
    }
    problems
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {error}", path.display()))
}

/// Finds out, leaving no mark, whether `path` can be written. Returns its full name, unless it is a device or a pipe.
fn probe(path: &Path) -> io::Result<Option<PathBuf>> {
    let file = match path.metadata() {
        Ok(metadata) if metadata.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Ok(_) if xrpt_source::is_stream(path) => return Ok(None),
        Ok(_) => {
            rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
            let file = path.canonicalize()?;
            // Such a file is overwritten in place.
            if rustix::fs::access(file.parent().unwrap_or(&file), rustix::fs::Access::WRITE_OK).is_err() {
                return Ok(Some(file));
            }
            file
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
    tempfile::tempfile_in(file.parent().unwrap_or(&file))?.write_all(b"\n")?;
    Ok(Some(file))
}
