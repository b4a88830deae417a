use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use xrpt_model::{Cmp, Definition, Expr, Model, Reply, State, Stimulus, Transition, TransitionId};
use xrpt_plan::{Kind, Options};
use xrpt_solver::Stepper;
use xrpt_tester::Settings;
use xrpt_testkit::{explicit, fixture};

use super::analysed;
use crate::run::run;
use crate::shrink::shrink;
use crate::sut::Adapter;
use crate::tokens::Tokens;
use crate::{Message, Sut, SutError, typing};

/// A model as a deterministic SUT: it takes the first transition that is enabled, or else ignores the input.
struct Machine<'a> {
    stepper: &'a Stepper<'a>,
    state: State,
}

fn react(stepper: &Stepper, state: &State, stimulus: &Stimulus) -> (Reply, State) {
    let ignored = (Reply { output: None, params: Vec::new() }, state.clone());
    stepper.outcomes(state, stimulus).next().map_or(ignored, |outcome| (outcome.reply, outcome.state))
}

impl Sut for Machine<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.state = self.stepper.model.initial_state();
        Ok(())
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        let (reply, after) =
            react(self.stepper, &self.state, &typing::stimulus(self.stepper.model, &mut Tokens::default(), input)?);
        self.state = after;
        Ok(typing::output_message(self.stepper.model, &Tokens::default(), &reply))
    }
}

impl Adapter for Machine<'_> {}

/// Every expression that differs from `expr` in one constant, comparison or connective.
fn slips(expr: &Expr) -> Vec<Expr> {
    let mut found = match expr {
        Expr::Int(n) => vec![Expr::Int(n - 1), Expr::Int(n + 1)],
        Expr::Compare(_, a, b) => Cmp::ALL.map(|cmp| Expr::Compare(cmp, a.clone(), b.clone())).into(),
        Expr::And(parts) => parts.iter().cloned().chain([Expr::Or(parts.clone())]).collect(),
        _ => Vec::new(),
    };
    for (position, child) in expr.children().enumerate() {
        for slip in slips(child) {
            let mut positions = 0..;
            found
                .push(expr.map_children(|c| if positions.next() == Some(position) { slip.clone() } else { c.clone() }));
        }
    }
    found
}

fn single_faults(model: &Definition) -> Vec<Model> {
    let mut mutants = Vec::new();
    for (id, original) in TransitionId::enumerate(&model.transitions) {
        let mut seed = |change: &dyn Fn(&mut Transition)| {
            let mut mutant = model.clone();
            change(&mut mutant.transitions[id]);
            mutants.extend(Model::new(mutant));
        };
        model.location_ids().for_each(|to| seed(&|t| t.to = Some(to)));
        (0..model.outputs.len()).for_each(|output| seed(&|t| t.output = Some(output)));
        slips(&original.guard).iter().for_each(|guard| seed(&|t| t.guard = guard.clone()));
        for (index, (_, value)) in original.update.iter().enumerate() {
            seed(&|t| drop(t.update.remove(index)));
            slips(value).iter().for_each(|value| seed(&|t| t.update[index].1 = value.clone()));
        }
        for value in (0..=1).filter(|_| !original.values.is_empty()) {
            seed(&|t| t.values[0] = Some(Expr::Int(value)));
        }
    }
    mutants
}

fn shortest_failure(model: &Model, mutant: &Stepper) -> Option<u64> {
    let start = (model.initial_state(), model.initial_state());
    let (mut seen, mut queue) = (HashSet::from([start.clone()]), VecDeque::from([(start, 1)]));
    while let Some(((state, actual), steps)) = queue.pop_front() {
        for step in explicit::moves(model, &state) {
            let transition = &model.transitions[step.transition];
            let (reply, actual) = react(mutant, &actual, &Stimulus { input: transition.input, params: step.input });
            if reply != (Reply { output: transition.output, params: step.output }) {
                return Some(steps);
            }
            if seen.insert((step.after.clone(), actual.clone())) {
                queue.push_back(((step.after, actual), steps + 1));
            }
        }
    }
    None
}

#[test]
fn single_faults_in_inres_shrink_to_within_two_steps_of_the_shortest_failure() {
    // A goal that is never met keeps the random walk going until it fails.
    let endless = fixture("inres") + "\n[goals.endless]\nsequence = [" + &"'t8',".repeat(300) + "]";
    let folder = tempfile::tempdir().unwrap();
    let artifact = xrpt_testkit::analyze(folder.path(), &endless, &["--goal", "endless", "--depth", "1"]);
    let loaded = crate::spec::Loaded::read(&artifact).unwrap();
    let spec = loaded.spec();
    let mut excess = [0; 3];
    for (index, mutant) in single_faults(spec.model).iter().enumerate() {
        let stepper = Stepper::new(mutant);
        let Some(shortest) = shortest_failure(spec.model, &stepper) else { continue };
        let connect = || Ok(Box::new(Machine { stepper: &stepper, state: mutant.initial_state() }) as Box<dyn Adapter>);
        for seed in [0, 1000].map(|seed| seed + index as u64) {
            let settings =
                Settings { options: Options { kind: Kind::Random, seed, ..Options::default() }, ..Settings::default() };
            let (transcript, _) = run(&spec, settings, None, &mut *connect().unwrap(), &mut ()).unwrap();
            assert!(transcript.trace.failed(), "mutant {index}, seed {seed}");
            let shrunk = shrink(&spec, &transcript.trace, &connect, true, Duration::from_secs(3600));
            let steps = shrunk.trace.steps();
            assert!((shortest..=shortest + 2).contains(&steps), "mutant {index}, seed {seed}: {steps}, not {shortest}");
            assert!(shrunk.trace.failed() && shrunk.reproduced.failures == 5);
            excess[(steps - shortest) as usize] += 1;
        }
    }
    println!("runs shrunk to the shortest failure, to one step more, and to two more: {excess:?}");
    assert!(excess[0] > 300, "{excess:?}");
}

/// Without a step, an input may take another transition, and the failure need another key.
#[test]
fn a_fault_in_state_that_the_model_lacks_shrinks_to_the_shortest_failure() {
    let faulty = fixture("lru")
        .replace("[definitions]", "gone = { type = '0..4' }\nold = { type = '1..2' }\n[definitions]")
        .replace("value: v}", "value: k == gone && !has(k) ? old : v}")
        .replace("&& full\",", "&& full\", update.gone = 'cache[0].key', update.old = 'cache[0].value',");
    let (loaded, faulty) = (analysed(&fixture("lru")), xrpt_testkit::load(&faulty, "transitions").0);
    let (spec, stepper) = (loaded.spec(), Stepper::new(&faulty));
    let connect = || Ok(Box::new(Machine { stepper: &stepper, state: faulty.initial_state() }) as Box<dyn Adapter>);
    let shrunk = |seed| {
        let settings =
            Settings { options: Options { seed, ..Options::default() }, walk: Some(20_000), ..Settings::default() };
        let (transcript, _) = run(&spec, settings, None, &mut *connect().unwrap(), &mut ()).unwrap();
        shrink(&spec, &transcript.trace, &connect, true, Duration::from_secs(3600)).trace.steps()
    };
    assert_eq!(Vec::from_iter((0..6).map(shrunk)), [6; 6]);
}

/// Takes only so many inputs, however often it is reset.
struct Wearing<'a> {
    machine: Machine<'a>,
    inputs_left: u32,
}

impl Sut for Wearing<'_> {
    fn reset(&mut self) -> Result<(), SutError> {
        self.machine.reset()
    }

    fn send(&mut self, input: &Message) -> Result<Option<Message>, SutError> {
        self.inputs_left = self.inputs_left.checked_sub(1).ok_or("worn out")?;
        self.machine.send(input)
    }
}

impl Adapter for Wearing<'_> {}

#[test]
fn a_fault_that_survives_resets_shrinks_to_a_trace_that_fails_on_a_fresh_sut() {
    let loaded = analysed(&fixture("inres"));
    let spec = loaded.spec();
    let machine = || Machine { stepper: &spec.stepper, state: spec.model.initial_state() };
    let connect = || Ok(Box::new(Wearing { machine: machine(), inputs_left: 10 }) as Box<dyn Adapter>);
    let (transcript, _) = run(&spec, Settings::default(), None, &mut *connect().unwrap(), &mut ()).unwrap();
    let shrunk = shrink(&spec, &transcript.trace, &connect, true, Duration::from_secs(3600));
    assert_eq!((shrunk.trace.steps(), shrunk.reproduced.failures, shrunk.reproduced.runs), (11, 5, 5));
}
