//! Writing files so that a failure loses nothing.

use std::io::{self, Write};
use std::path::Path;

/// Replaces `path` with `bytes` in one step: after a full disk or a crash, the earlier file is still whole.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    // Write through a link instead of replacing it.
    let path = path.canonicalize().unwrap_or_else(|_| path.into());
    let earlier = path.metadata().ok();
    if earlier.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        // A device or a pipe cannot be replaced, and holds nothing to lose.
        return std::fs::write(path, bytes);
    }
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened like any new file, so that it gets the user's usual permissions.
    let mut staged =
        tempfile::Builder::new().prefix(".xrpt-").make_in(folder, |name| std::fs::File::create_new(name))?;
    staged.as_file_mut().write_all(bytes)?;
    if let Some(metadata) = earlier {
        staged.as_file().set_permissions(metadata.permissions())?;
    }
    staged.as_file().sync_all()?;
    staged.persist(path).map(drop).map_err(|error| error.error)
}
