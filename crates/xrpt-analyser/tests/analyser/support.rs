use std::collections::{BTreeMap, BTreeSet};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use xrpt_analyser::{AnalysisError, GoalSpec, Observer};
use xrpt_artifact::{Artifact, Shard, Step};
use xrpt_limits::Limits;
use xrpt_model::{Goal, History, Role, State, Stimulus, Trap, TrapId};
use xrpt_plan::{Kind, Options};
use xrpt_solver::{Response, Stepper};
use xrpt_source::Source;
use xrpt_tester::{Ending, Settings, Tester, TrapStatus};

/// `goal` joins several names with ` + `. The result has been through its bytes, which validates it.
pub fn analyse_with(
    model: &str,
    goal: &str,
    extra_states: u8,
    limits: Limits,
    observer: &dyn Observer,
) -> Result<Artifact, AnalysisError> {
    let loaded = xrpt_formats::load(&Source::new("model.toml", model), &[]).unwrap();
    let names: Vec<_> = goal.split(" + ").map(String::from).collect();
    let spec = GoalSpec { names: &names, written: &loaded.goals, extra_states, shard: None };
    let artifact = xrpt_analyser::analyze(&loaded.model, &spec, &limits, observer)?;
    Ok(Artifact::from_bytes(&artifact.to_bytes().unwrap()).unwrap())
}

pub fn analyse(model: &str, goal: &str) -> Artifact {
    analyse_with(model, goal, 0, Limits::DEFAULT, &()).unwrap()
}

/// Each shard has one thread, and goes through its bytes.
pub fn analyse_in_shards(model: &str, goal: &str, count: usize) -> Artifact {
    let loaded = xrpt_formats::load(&Source::new("model.toml", model), &[]).unwrap();
    let names: Vec<_> = goal.split(" + ").map(String::from).collect();
    let stored = |artifact: Artifact| Artifact::from_bytes(&artifact.to_bytes().unwrap()).unwrap();
    let share = |index| {
        let spec =
            GoalSpec { names: &names, written: &loaded.goals, extra_states: 0, shard: Some(Shard { index, count }) };
        stored(
            xrpt_analyser::analyze(&loaded.model, &spec, &Limits { threads: Some(1), ..Limits::DEFAULT }, &()).unwrap(),
        )
    };
    stored(
        xrpt_analyser::complete(xrpt_analyser::join((1..=count).map(share).collect()).unwrap(), Some(1), &()).unwrap(),
    )
}

pub fn analyse_to_depth(model: &str, goal: &str, depth: u32) -> Artifact {
    analyse_with(model, goal, 0, Limits { depth: Some(depth), ..Limits::DEFAULT }, &()).unwrap()
}

/// The goal `transitions`, with its traps optional. A run then has the walk of `thorough`, at a fraction of the analysis.
pub fn analyse_for_walk(model: &str) -> Artifact {
    let artifact = analyse(model, "transitions");
    let traps = artifact.goal.traps().iter().map(|trap| Trap { role: Role::Optional, ..trap.clone() }).collect();
    Artifact { goal: Goal::new("walk", traps, &artifact.model).unwrap(), ..artifact }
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
    /// Without the helpers.
    pub covered: &'a BTreeSet<TrapId>,
    pub trace: &'a [Step],
}

pub fn simulate(artifact: &Artifact, options: Options) -> Run {
    let (stepper, mut rng) = (Stepper::new(&artifact.model), ChaCha8Rng::seed_from_u64(options.seed));
    run(artifact, options, |asked| stepper.simulate(asked.state, asked.stimulus, &mut rng))
}

/// Tests `sut` for at most 20,000 steps, checking that the strategy sends only legal inputs.
pub fn run(artifact: &Artifact, options: Options, mut sut: impl FnMut(Asked) -> Option<Response>) -> Run {
    let stepper = Stepper::new(&artifact.model);
    let mut tester = Tester::new(artifact, &stepper, Settings { options, ..Settings::default() });
    let (mut run, mut covered_count) = (Run::default(), 0);
    while run.length() < 20_000 {
        let step = tester.step(|tester, stimulus| {
            assert!(tester.allows(stimulus));
            let (state, history) = (tester.state(), tester.situation().history);
            sut(Asked { state, history, stimulus, covered: &run.covered, trace: &run.trace })
                .map(|response| response.reply)
        });
        run.failed = step == Err(Ending::Failed);
        let Ok(step) = step else { break };
        assert!(options.may_reset || step != Step::Reset);
        run.trace.push(step);
        if tester.coverage().covered_count() > std::mem::replace(&mut covered_count, tester.coverage().covered_count())
        {
            run.covered.extend(tester.coverage().reported().filter_map(|(trap, status)| status.step().map(|_| trap)));
        }
    }
    run.met = true;
    for (trap, status) in tester.coverage().reported() {
        run.met &= matches!(status, TrapStatus::Covered(_) | TrapStatus::Unreachable(_));
        if let TrapStatus::Discarded(reason) = status {
            run.discarded.insert(trap, reason.to_string());
        }
    }
    run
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
