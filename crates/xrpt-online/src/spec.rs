//! The artifact that a run is judged by.

use std::io::Read;
use std::path::Path;

use xrpt_artifact::{Artifact, ArtifactError};
use xrpt_model::{Goal, Model, Role, Trap, TrapId};
use xrpt_solver::Stepper;
use xrpt_source::Diagnostic;

use crate::Error;
use crate::tokens::Style;

/// Enough of a file to tell an artifact from anything else.
const HEAD_BYTES: u64 = 64;

pub(crate) struct Loaded {
    artifact: Artifact,
    fingerprint: u32,
}

impl Loaded {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display();
        let bytes = read_unless_foreign(path).map_err(|error| Error::new(format!("cannot read {name}: {error}")))?;
        let artifact = Artifact::from_bytes(&bytes).map_err(|error| Error::new(format!("{name} {error}")))?;
        if let Some(shard) = artifact.shard {
            let problem = format!("{name} is only shard {shard} of an analysis");
            return Err(Error::with_help(problem, "join the shards with `xrpt-offline merge` first"));
        }
        Ok(Self { artifact, fingerprint: crc32fast::hash(&bytes) })
    }

    pub(crate) fn spec(&self) -> Spec<'_> {
        let artifact = &self.artifact;
        let (model, goal) = (&artifact.model, &artifact.goal);
        Spec {
            artifact,
            model,
            goal,
            stepper: Stepper::new(model),
            fingerprint: format!("{:08x}", self.fingerprint),
            waivers: Vec::new(),
            token_style: Style::default(),
        }
    }

    /// Version 0.1 called some mutants equivalent that are not, and counted runs in which a mutant need not have shown.
    pub(crate) fn warning(&self) -> Option<Diagnostic> {
        let Artifact { goal, settings, .. } = &self.artifact;
        let is_mutant = |trap: &Trap| {
            !trap.name.trim_start_matches("faults/").starts_with("test ") && trap.role == Role::IfReachable
        };
        let affected = settings.analyser.starts_with("xrpt 0.1.")
            && goal.name.split(" + ").any(|name| name == "faults")
            && goal.traps().iter().any(is_mutant);
        affected.then(|| {
            Diagnostic::warning("this artifact is from xrpt 0.1, whose goal `faults` can let a faulty SUT pass")
                .with_help("analyse the model again")
        })
    }
}

fn read_unless_foreign(path: &Path) -> std::io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (std::fs::File::open(path)?, Vec::new());
    file.by_ref().take(HEAD_BYTES).read_to_end(&mut bytes)?;
    if !matches!(Artifact::from_bytes(&bytes), Err(ArtifactError::Foreign)) {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

pub(crate) struct Spec<'a> {
    pub(crate) artifact: &'a Artifact,
    pub(crate) model: &'a Model,
    pub(crate) goal: &'a Goal,
    pub(crate) stepper: Stepper<'a>,
    /// Tells reports of this artifact from those of another.
    pub(crate) fingerprint: String,
    /// The traps that the user has waived, with reasons.
    pub(crate) waivers: Vec<(TrapId, String)>,
    pub(crate) token_style: Style,
}
