use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_artifact::{Artifact, Step, Taken};
use xrpt_model::{History, Role, Scope, State, Stimulus, TrapId};
use xrpt_plan::{Kind, Options, Proposal, Situation, strategy};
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
    pub run: &'a Run,
}

pub fn simulate(artifact: &Artifact, options: Options) -> Run {
    let (stepper, mut rng) = (Stepper::new(&artifact.model), ChaCha8Rng::seed_from_u64(options.seed));
    run(artifact, options, |asked| stepper.simulate(asked.state, asked.stimulus, &mut rng))
}

/// Tests `sut` for at most 20,000 steps, checking that the strategy sends only legal inputs.
pub fn run(artifact: &Artifact, options: Options, mut sut: impl FnMut(Asked) -> Option<Outcome>) -> Run {
    let Artifact { model, goal, analysis, .. } = artifact;
    let stepper = Stepper::new(model);
    let mut tester = strategy(artifact, &stepper, options);
    let live: Vec<_> = goal
        .traps()
        .iter()
        .zip(&analysis.traps)
        .map(|(t, found)| t.role != Role::Helper && found.proof.is_none())
        .collect();
    let (mut state, mut history, mut wanted, mut run) =
        (model.initial_state(), History::START, live.clone(), Run::default());
    while wanted.contains(&true) && run.length() < 20_000 {
        let step = match tester.propose(&Situation { state: &state, history: &history, wanted: &wanted }) {
            Proposal::Discard { traps, reason } => {
                assert!(!traps.is_empty() && traps.iter().all(|&trap| std::mem::take(&mut wanted[trap])));
                run.discarded.extend(traps.into_iter().map(|trap| (trap, reason.clone())));
                continue;
            }
            Proposal::Reset => {
                assert!(options.may_reset);
                (state, history) = (model.initial_state(), History::START);
                Step::Reset
            }
            Proposal::Send(stimulus) => {
                assert!(stepper.is_legal(&state, &stimulus));
                let reply = sut(Asked { state: &state, history: &history, stimulus: &stimulus, run: &run })
                    .map(|outcome| outcome.reply);
                let Some((reply, (transition, after))) =
                    reply.and_then(|r| model.explain(&state, &stimulus, &r).pop().map(|fit| (r, fit)))
                else {
                    return Run { failed: true, ..run };
                };
                let scope = Scope::new(&state.values, &stimulus.params, &reply.params).with_history(&history);
                let hits = goal.hits(state.location, transition, &scope);
                hits.iter().for_each(|&trap| wanted[trap] = false);
                run.covered.extend(&hits);
                (state, history) = (after, goal.advance(&history, &hits));
                Step::Take(Taken { transition, input: stimulus.params, output: reply.params })
            }
        };
        tester.observe(&step, &Situation { state: &state, history: &history, wanted: &wanted });
        run.trace.push(step);
    }
    Run { met: (0..live.len()).all(|trap| !live[trap] || run.covered.contains(&trap)), ..run }
}

/// Tests the model in `text`, run by the simulator, against the artifact of another model with the same names.
pub fn run_against(artifact: &Artifact, text: &str) -> Run {
    let model = xrpt_testkit::load(text, "transitions").0;
    let (stepper, mut state, mut rng) = (Stepper::new(&model), model.initial_state(), ChaCha8Rng::seed_from_u64(0));
    run(artifact, Options::default(), |asked| {
        if asked.run.trace.last() == Some(&Step::Reset) {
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
