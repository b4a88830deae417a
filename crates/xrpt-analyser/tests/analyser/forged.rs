//! Artifacts that were tampered with.

use rand::{RngExt, SeedableRng};
use xrpt_artifact::{Artifact, ArtifactError};
use xrpt_plan::Kind;
use xrpt_testkit::fixture;

use crate::support::{analyse, options};

const HEADER: usize = 24;

fn sealed(header: &[u8], payload: &[u8]) -> Vec<u8> {
    [&header[..12], &(payload.len() as u64).to_le_bytes(), &crc32fast::hash(payload).to_le_bytes(), payload].concat()
}

/// The checksum is made to fit, so only validation stands between these files and the strategies.
#[test]
fn forged_contents_are_refused_or_run_without_a_panic() {
    let (mut rng, mut refused, mut accepted) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 0, 0);
    for good in [
        analyse(&fixture("courier"), "second-try").to_bytes().unwrap(),
        analyse(&fixture("inres"), "path4").to_bytes().unwrap(),
    ] {
        for round in 0..3_000 {
            let mut payload = good[HEADER..].to_vec();
            let at = rng.random_range(0..payload.len());
            match round % 3 {
                // In bincode, 253 starts an eight-byte number: here a length of exabytes.
                0 => drop(payload.splice(at..=at, [253, 0, 0, 0, 0, 0, 0, 0, 0x70])),
                1 => payload[at] = rng.random_range(0..8),
                _ => payload[at] = rng.random(),
            }
            match Artifact::from_bytes(&sealed(&good, &payload)) {
                Ok(artifact) if round % 16 == 1 => {
                    let stepper = xrpt_solver::Stepper::new(&artifact.model);
                    for kind in [Kind::Plan, Kind::Xrpt] {
                        crate::support::run(&artifact, options(kind), |asked| {
                            stepper.outcomes(asked.state, asked.stimulus).next().filter(|_| asked.trace.len() < 60)
                        });
                    }
                    accepted += 1;
                }
                Ok(_) => {}
                Err(error) => refused += usize::from(matches!(error, ArtifactError::Malformed(_))),
            }
        }
    }
    assert!(refused > 1_000 && accepted > 20, "{refused} {accepted}");
}
