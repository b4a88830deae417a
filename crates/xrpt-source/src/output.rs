//! Writing files so that a failure loses nothing.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

const MOST_LINKS: usize = 40;

/// Whether `path` is a device, a pipe, or a file that this process was handed open, as `/dev/stdout >> log` is.
/// Those are added to, and never replaced.
pub fn is_stream(path: &Path) -> bool {
    let Ok(metadata) = path.metadata() else { return false };
    let links = std::iter::successors(Some(path.to_owned()), |link| Some(link.parent()?.join(link.read_link().ok()?)));
    let is_descriptor = |link: std::path::PathBuf| {
        let folder = link.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
        folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
    };
    !metadata.is_dir()
        && (!metadata.is_file() || standard_stream(path).is_some() || links.take(MOST_LINKS).any(is_descriptor))
}

/// A copy of standard output or standard error, if that is where `path` leads. It shares their position.
fn standard_stream(path: &Path) -> Option<File> {
    let identity = |metadata: std::fs::Metadata| (metadata.dev(), metadata.ino());
    let wanted = identity(path.metadata().ok()?);
    let copies = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    copies.into_iter().flatten().map(File::from).find(|file| file.metadata().is_ok_and(|own| identity(own) == wanted))
}

/// Opens `path` to be written bit by bit. A file starts empty, and a stream is added to.
pub fn create(path: &Path) -> io::Result<File> {
    match standard_stream(path) {
        Some(stream) => Ok(stream),
        None if is_stream(path) => OpenOptions::new().append(true).open(path),
        None => File::create(path),
    }
}

/// Replaces `path` with what `write` gives, in one step: after a full disk or a crash, the earlier file is still whole.
/// A file that cannot be replaced, such as a bind mount, is overwritten once all its contents are ready.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut buffered = BufWriter::new(file);
        write(&mut buffered)?;
        buffered.flush()
    };
    if is_stream(path) {
        return fill(&create(path)?);
    }
    // Write through a link instead of replacing it.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let earlier = path.metadata().ok();
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened like any new file, so that it gets the user's usual permissions.
    let open = |name: &Path| OpenOptions::new().read(true).write(true).create_new(true).open(name);
    let staged = match tempfile::Builder::new().prefix(".xrpt-").make_in(folder, open) {
        Err(error)
            if earlier.is_some()
                && matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) =>
        {
            return fill(&File::create(&path)?);
        }
        staged => staged?,
    };
    fill(staged.as_file())?;
    if let Some(metadata) = &earlier {
        staged.as_file().set_permissions(metadata.permissions())?;
    }
    staged.as_file().sync_all()?;
    match staged.persist(&path) {
        Ok(_) => Ok(()),
        Err(mut refused) if earlier.is_some() => {
            refused.file.rewind()?;
            io::copy(&mut refused.file, &mut File::create(&path)?).map(drop)
        }
        Err(refused) => Err(refused.error),
    }
}
