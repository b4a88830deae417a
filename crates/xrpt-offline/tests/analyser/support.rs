use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Artifact, Step};
use xrpt_model::{History, Role, State, Stimulus, TrapId};
use xrpt_plan::{End, Kind, Options, Rehearsal};
use xrpt_solver::{Outcome, Stepper};

pub fn analyse(model: &str, arguments: &[&str]) -> Artifact {
    let folder = tempfile::tempdir().unwrap();
    Artifact::from_bytes(&std::fs::read(xrpt_testkit::analyze(folder.path(), model, arguments)).unwrap()).unwrap()
}

/// The exit code, and standard output followed by standard error.
pub fn offline(folder: &Path, arguments: &[&str]) -> (i32, String) {
    let output = xrpt_testkit::offline().current_dir(folder).args(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// Runs a command on `model`, which is its first argument.
pub fn on_model(command: &str, model: &str, arguments: &[&str]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.toml"), model).unwrap();
    offline(folder.path(), &[&[command, "model.toml"], arguments].concat())
}

pub fn options(kind: Kind) -> Options {
    Options { kind, ..Options::default() }
}

#[derive(Debug, Default, PartialEq)]
pub struct Run {
    pub trace: Vec<Step>,
    pub covered: BTreeSet<TrapId>,
    pub discarded: BTreeMap<TrapId, String>,
    /// Every trap is covered or proved unreachable.
    pub met: bool,
    /// The SUT gave a reply that the model forbids, or none.
    pub failed: bool,
}

impl Run {
    /// Inputs and resets.
    pub fn length(&self) -> usize {
        self.trace.len()
    }
}

/// What a SUT may base its answer on.
pub struct Asked<'a> {
    pub state: &'a State,
    pub history: &'a History,
    pub stimulus: &'a Stimulus,
    pub covered: &'a [bool],
    pub trace: &'a [Step],
}

pub fn simulate(artifact: &Artifact, options: Options) -> Run {
    let (stepper, mut rng) = (Stepper::new(&artifact.model), ChaCha8Rng::seed_from_u64(options.seed));
    run(artifact, options, |asked| stepper.simulate(asked.state, asked.stimulus, &mut rng))
}

/// Tests `sut` for at most 20,000 steps, checking that the strategy sends only legal inputs.
pub fn run(artifact: &Artifact, options: Options, mut sut: impl FnMut(Asked) -> Option<Outcome>) -> Run {
    let stepper = Stepper::new(&artifact.model);
    let (mut rehearsal, mut run) = (Rehearsal::new(artifact, &stepper, options), Run::default());
    while run.length() < 20_000 {
        let step = rehearsal.step(|Rehearsal { state, history, covered, .. }, stimulus| {
            assert!(stepper.is_legal(state, stimulus));
            sut(Asked { state, history, stimulus, covered, trace: &run.trace }).map(|outcome| outcome.reply)
        });
        run.failed = step == Err(End::Failed);
        let Ok(step) = step else { break };
        assert!(options.may_reset || step != Step::Reset);
        run.trace.push(step);
    }
    let is_settled = |trap: TrapId| rehearsal.covered[trap] || artifact.analysis.traps[trap].proof.is_some();
    let met = artifact.goal.reported().all(is_settled);
    Run {
        met,
        covered: traps_in(&rehearsal.covered).collect(),
        discarded: rehearsal.discarded.into_iter().collect(),
        ..run
    }
}

pub fn traps_in(flags: &[bool]) -> impl Iterator<Item = TrapId> {
    (0..flags.len()).filter(|&trap| flags[trap])
}

/// Tests the model in `text`, run by the simulator, against the artifact of another model with the same names.
pub fn run_against(artifact: &Artifact, text: &str) -> Run {
    let model = xrpt_testkit::load(text, "transitions").0;
    let (stepper, mut state, mut rng) = (Stepper::new(&model), model.initial_state(), ChaCha8Rng::seed_from_u64(0));
    run(artifact, Options::default(), |asked| {
        if asked.trace.last() == Some(&Step::Reset) {
            state = model.initial_state();
        }
        let outcome = stepper.simulate(&state, asked.stimulus, &mut rng)?;
        state = outcome.state.clone();
        Some(outcome)
    })
}

pub fn proofs(artifact: &Artifact) -> BTreeMap<&str, &str> {
    let traps =
        artifact.goal.traps().iter().zip(&artifact.analysis.traps).filter(|(trap, _)| trap.role != Role::Helper);
    traps.filter_map(|(trap, found)| Some((trap.name.as_str(), found.proof.as_deref()?))).collect()
}
