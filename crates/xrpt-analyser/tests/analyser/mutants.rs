//! Every claim of the goal `faults` about a mutant, against brute force on generated models.

use std::collections::{BTreeMap, BTreeSet};

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use xrpt_artifact::{Artifact, Step};
use xrpt_model::{Kill, Model, Mutant, State, Stimulus, TransitionId, TrapId};
use xrpt_plan::{Kind, Options};
use xrpt_solver::{Response, Stepper};
use xrpt_testkit::mutant::{Overrun, Program};
use xrpt_testkit::{explicit, generate};

use crate::support::{analyse, run, simulate};

fn programs<'a>(model: &'a Model, mutant: &'a Mutant, slip_wins: bool) -> [Program<'a>; 2] {
    [Overrun::Disables, Overrun::GoesOn].map(|overrun| Program { model, mutant, overrun, slip_wins })
}

/// Whether a program with the slip could have produced all of `trace`, and whether it could have failed on the way.
/// Each step may treat an overrun either way.
fn follow(model: &Model, mutant: &Mutant, trace: &[Step]) -> (bool, bool) {
    let programs = programs(model, mutant, mutant.kill != Kill::ByChance);
    let start = || (model.initial_state(), BTreeSet::from([model.initial_state()]));
    let ((mut expected, mut actual), mut produced, mut could_fail) = (start(), true, false);
    for step in trace {
        let Step::Take(taken) = step else {
            (expected, actual) = start();
            continue;
        };
        let (stimulus, reply) = (taken.stimulus(model), taken.reply(model));
        let meant = &programs[usize::from(mutant.kill == Kill::PastRange)..];
        let answers = actual
            .iter()
            .flat_map(|state| meant.iter().flat_map(|program| program.answers(&expected, state, &stimulus)));
        let next: BTreeSet<_> = answers.filter(|(own, _)| *own == reply).map(|(_, after)| after).collect();
        could_fail |=
            actual.iter().any(|state| programs.iter().any(|program| program.may_fail(&expected, state, &stimulus)));
        produced &= !next.is_empty();
        actual = next.into_iter().filter(|state| state.values.iter().all(|value| value.abs() < 1 << 20)).collect();
        expected = model.step(&expected, taken.transition, &taken.input, &taken.output).unwrap();
    }
    (produced, could_fail)
}

/// Whether the program, choosing at random, gets the verdict `passed`.
fn passes(artifact: &Artifact, program: &Program, seed: u64) -> bool {
    let (mut state, mut rng) = (artifact.model.initial_state(), ChaCha8Rng::seed_from_u64(seed));
    let run = run(artifact, Options { retries: Some(20), ..Options::default() }, |asked| {
        if asked.trace.last() == Some(&Step::Reset) {
            state = artifact.model.initial_state();
        }
        let (reply, after) = program.answers(asked.state, &state, asked.stimulus).choose(&mut rng)?.clone();
        let parameters = artifact.model.parameters_of(reply.output);
        state = after;
        let typed = parameters.iter().zip(&reply.params).all(|(parameter, &value)| parameter.ty.contains(value));
        typed.then(|| Response { transition: TransitionId::new(0), reply, state: state.clone() })
    });
    run.met && !run.failed
}

/// Returns how many mutants were killed, killed by chance, proved equivalent, and left open by a correct SUT.
fn check(seed: u64) -> [usize; 4] {
    let text = generate::model_for_mutants(seed);
    let artifact = analyse(&text, "faults");
    let Artifact { model, goal, analysis, .. } = &artifact;
    let inputs = |state: &State| -> BTreeSet<_> {
        let moves = explicit::moves(model, state).into_iter();
        moves.map(|step| Stimulus { input: model.transitions[step.transition].input, params: step.input }).collect()
    };
    let legal: BTreeMap<_, _> =
        explicit::all_states(model).into_iter().map(|state| (state.clone(), inputs(&state))).collect();

    let correct = simulate(&artifact, Options { seed, ..Options::default() });
    assert!(!correct.failed && correct.met == correct.discarded.is_empty(), "seed {seed}: a correct SUT fails");
    for (&trap, reason) in &correct.discarded {
        println!("seed {seed}, `{}`: {reason}", goal.traps()[trap].name);
    }
    let walked = simulate_for(&artifact, Options { kind: Kind::Random, seed, ..Options::default() }, 60);

    let mut counts = [0, 0, 0, correct.discarded.len()];
    for (id, trap) in TrapId::enumerate(goal.traps()) {
        let (mutant, what) = (trap.mutant.as_ref().unwrap(), format!("seed {seed}, `{}`", trap.name));
        if analysis.traps[id].proof.is_some() {
            for program in programs(model, mutant, false) {
                assert!(program.conforms(|state| &legal[state]), "{what} is not equivalent");
            }
            assert!(!correct.covered.contains(&id) && !walked.covered.contains(&id), "{what} is proved and covered");
            counts[2] += 1;
            continue;
        }
        let by_chance = mutant.kill == Kill::ByChance;
        for run in [&correct, &walked].into_iter().filter(|run| run.covered.contains(&id)) {
            let (produced, could_fail) = follow(model, mutant, &run.trace);
            assert!(could_fail && (by_chance || !produced), "{what} is covered, but need not have shown");
        }
        if !by_chance && id.index() % 8 == 0 {
            let program =
                &programs(model, mutant, true)[usize::from(mutant.kill == Kill::PastRange || id.index() % 16 == 0)];
            assert!(!passes(&artifact, program, seed), "{what} passes");
        }
        counts[usize::from(by_chance)] += 1;
    }
    counts
}

fn simulate_for(artifact: &Artifact, options: Options, steps: usize) -> crate::support::Run {
    let (stepper, mut rng) = (Stepper::new(&artifact.model), ChaCha8Rng::seed_from_u64(options.seed));
    run(artifact, options, |asked| {
        stepper.simulate(asked.state, asked.stimulus, &mut rng).filter(|_| asked.trace.len() < steps)
    })
}

#[test]
fn equivalent_mutants_conform_and_covered_ones_would_have_shown() {
    let sum = |a: [usize; 4], b: [usize; 4]| [0, 1, 2, 3].map(|kind| a[kind] + b[kind]);
    let counts = xrpt_testkit::seeds(100).into_par_iter().map(check).reduce(|| [0; 4], sum);
    println!("killed, killed by chance, equivalent, open: {counts:?}");
    let [killed, by_chance, equivalent, open] = counts;
    assert!(killed.min(by_chance).min(equivalent) >= 20, "the models do not bring out every kind: {counts:?}");
    assert!(open * 5_000 <= killed + by_chance + equivalent, "too many stay open: {counts:?}");
}
