//! The header round the stored bytes: magic, format version, length and checksum.

use crate::v1::{Circuits, StoredCircuit};
use crate::{Artifact, ArtifactError, FORMAT_VERSION, v1, v2};

/// As in PNG, the line ends show when a transfer has treated the file as text.
const MAGIC: &[u8; 8] = b"XRPT\r\n\x1a\n";

impl Artifact {
    pub fn to_bytes(&self) -> Result<Vec<u8>, ArtifactError> {
        // The oldest format that holds it all, so that rigs need no upgrade without cause.
        let circuits = Circuits::default();
        let (base, sections) = (v1::encode(self, &circuits)?, v2::encode(self, &circuits)?);
        let version: u32 = self.version_for_model().unwrap_or(if sections.is_empty() { 1 } else { 2 });
        let head = match version {
            1 | 2 => Vec::new(),
            _ => {
                bincode::serde::encode_to_vec(circuits.stored(), bincode::config::standard()).map_err(v1::malformed)?
            }
        };
        let payload = [head, base, sections].concat();
        let (length, checksum) = (payload.len() as u64, crc32fast::hash(&payload));
        Ok([MAGIC, &version.to_le_bytes()[..], &length.to_le_bytes(), &checksum.to_le_bytes(), &payload].concat())
    }

    /// The version, if it is one of those that start with circuits.
    fn version_for_model(&self) -> Option<u32> {
        if self.plans.is_adaptive { Some(4) } else { self.model.layout.as_ref().map(|_| 3) }
    }

    /// An error reads as a sentence after the file's name.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, ArtifactError> {
        let Some(rest) = bytes.strip_prefix(MAGIC) else {
            return Err(match bytes {
                _ if MAGIC.starts_with(bytes) => ArtifactError::Truncated,
                [b'X', b'R', b'P', b'T', b'\r' | b'\n', ..] => ArtifactError::Altered,
                _ => ArtifactError::Foreign,
            });
        };
        let (version, rest) = rest.split_first_chunk().ok_or(ArtifactError::Truncated)?;
        let version = match u32::from_le_bytes(*version) {
            0 => return Err(ArtifactError::Altered),
            known @ 1..=FORMAT_VERSION => known,
            newer => return Err(ArtifactError::Newer(newer)),
        };
        let mut payload = checked_payload(rest)?;
        let circuits = if version >= 3 { v2::entries::<StoredCircuit>(&mut payload)? } else { Vec::new() };
        let circuits = Circuits::read(circuits).map_err(v1::malformed)?;
        let (base, sections) = v1::decode(payload, &circuits)?;
        if sections.is_empty() != (version == 1) {
            return Err(ArtifactError::Altered);
        }
        let artifact = v2::decode(base, sections, &circuits)?;
        if artifact.version_for_model() != Some(version).filter(|&version| version >= 3) {
            return Err(ArtifactError::Altered);
        }
        artifact.validate().map_err(v1::malformed)?;
        Ok(artifact)
    }
}

fn checked_payload(bytes: &[u8]) -> Result<&[u8], ArtifactError> {
    let (length, rest) = bytes.split_first_chunk().ok_or(ArtifactError::Truncated)?;
    let (checksum, payload) = rest.split_first_chunk().ok_or(ArtifactError::Truncated)?;
    let intact = u32::from_le_bytes(*checksum) == crc32fast::hash(payload);
    match (payload.len() as u64).cmp(&u64::from_le_bytes(*length)) {
        std::cmp::Ordering::Equal if intact => Ok(payload),
        std::cmp::Ordering::Less if !intact => Err(ArtifactError::Truncated),
        _ => Err(ArtifactError::Altered),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples(format: &str) -> Vec<Vec<u8>> {
        let files = std::fs::read_dir(xrpt_testkit::repository("fixtures/compatibility").join(format)).unwrap();
        let artifacts = files.map(|file| file.unwrap().path()).filter(|path| path.extension() == Some("xrpt".as_ref()));
        artifacts.map(|path| std::fs::read(path).unwrap()).collect()
    }

    #[test]
    fn released_artifacts_are_written_back_byte_for_byte() {
        for format in ["v1", "v2", "v3", "v4", "v5", "v6"] {
            assert!(!samples(format).is_empty());
            for bytes in samples(format) {
                assert!(Artifact::from_bytes(&bytes).unwrap().to_bytes().unwrap() == bytes, "{format}");
            }
        }
    }

    #[test]
    fn damage_is_named() {
        let good = samples("v2").remove(0);
        for length in 0..good.len() {
            assert_eq!(Artifact::from_bytes(&good[..length]), Err(ArtifactError::Truncated));
        }
        for at in 12..good.len() {
            let mut bad = good.clone();
            bad[at] ^= 0x10;
            assert_eq!(Artifact::from_bytes(&bad), Err(ArtifactError::Altered), "at {at}");
        }
        assert_eq!(Artifact::from_bytes(&[&good[..], b"\n"].concat()), Err(ArtifactError::Altered));
        assert_eq!(Artifact::from_bytes(&[&good[..8], &[1], &good[9..]].concat()), Err(ArtifactError::Altered));
        assert_eq!(Artifact::from_bytes(&[&good[..8], &[5], &good[9..]].concat()), Err(ArtifactError::Newer(5)));
        assert_eq!(Artifact::from_bytes(xrpt_testkit::fixture("inres").as_bytes()), Err(ArtifactError::Foreign));
    }
}
