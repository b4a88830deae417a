//! Why bytes are not an artifact that this program can read.

use crate::FORMAT_VERSION;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ArtifactError {
    #[error("is not an xrpt artifact; `xrpt-offline analyze` makes one from a model")]
    Foreign,
    #[error("is truncated; copy it again, or analyse again")]
    Truncated,
    #[error("was altered or corrupted: its checksum does not match; copy it again in binary mode, or analyse again")]
    Altered,
    #[error("has format version {0}, which is newer than this program's {FORMAT_VERSION}; upgrade xrpt")]
    Newer(u32),
    #[error("has a part that this program does not know; upgrade xrpt")]
    UnknownSection,
    #[error("is corrupt although its checksum matches: {0}")]
    Malformed(String),
}
