//! The paper's worked example and its results.

use xrpt_artifact::{Artifact, Stop};
use xrpt_model::{History, LocationId, State, TrapId};
use xrpt_plan::{Kind, Options, Situation, Xrpt};
use xrpt_solver::Stepper;
use xrpt_testkit::fixture;

use crate::support::{analyse, analyse_to_depth, options, simulate};

#[test]
fn the_fitness_values() {
    let artifact = analyse_to_depth(&fixture("counter"), "t3", 2);
    let (stepper, history) = (Stepper::new(&artifact.model), History::START);
    let mut xrpt = Xrpt::new(&artifact, &stepper, Options::default());
    let described =
        |c: &xrpt_plan::Candidate| (artifact.model.transitions[c.transition].name.as_str(), c.input[0], c.fitness());
    let mut decide = |state: State| {
        let situation = Situation { state: &state, history: &history, wanted: &[true], mutants: None };
        let candidates = xrpt.generate_candidates(&situation);
        (
            candidates.iter().map(described).collect::<Vec<_>>(),
            described(&xrpt.choose_most_promising(candidates, &situation).unwrap()),
        )
    };
    assert_eq!(decide(artifact.model.initial_state()), (vec![("t1", 0, 1 + 18 * 18)], ("t1", 10, 1 + 8 * 8)));
    let expected = (vec![("tz", 6, 1 + 7 * 7), ("ty", 4, 1 + 8 * 8)], ("tz", 6, 1 + 7 * 7));
    assert_eq!(decide(State { location: LocationId::new(1), values: vec![10, 0, 0] }), expected);
}

#[test]
fn the_three_ways_to_stop() {
    let stop = |artifact: Artifact| artifact.analysis.reaches.first().map(|reach| (reach.stop, reach.depth));
    assert_eq!(stop(analyse_to_depth(&fixture("counter"), "t3", 4)), Some((Stop::DepthBound, 4)));
    assert_eq!(stop(analyse(&fixture("counter"), "t3")), Some((Stop::InitialState, 11)));
    assert_eq!(stop(analyse(&fixture("courier"), "impossible")), Some((Stop::Fixpoint, 7)));
}

#[test]
fn xrpt_matches_the_papers_lengths() {
    let single = [("counter", "t3", 2, 23), ("inres", "t8", 2, 8), ("inres", "t5", 2, 6)];
    let paths = [
        ("path1", 8),
        ("path2", 8),
        ("path3", 8),
        ("path4", 12),
        ("path5", 9),
        ("path6", 33),
        ("path7", 34),
        ("path8", 40),
    ];
    for (model, goal, depth, most) in single.into_iter().chain(paths.map(|(goal, most)| ("inres", goal, 1, most))) {
        let artifact = analyse_to_depth(&fixture(model), goal, depth);
        for seed in 0..20 {
            let run = simulate(&artifact, Options { seed, ..options(Kind::Xrpt) });
            assert!(run.met && run.length() <= most, "{goal} with seed {seed} took {}", run.length());
        }
    }
}

#[test]
fn xrpt_discards_a_trap_behind_a_perfect_rival_and_covers_the_rest() {
    let artifact = analyse(&fixture("courier"), "transitions");
    let stepper = Stepper::new(&artifact.model);
    let run = crate::support::run(&artifact, options(Kind::Xrpt), |asked| {
        stepper.outcomes(asked.state, asked.stimulus).next()
    });
    assert_eq!((run.covered.len(), Vec::from_iter(run.discarded.into_keys())), (6, vec![TrapId::new(1)]));
}

#[test]
fn xrpt_finishes_on_billing() {
    // The paper's depth of 10 takes too long to analyse here.
    for (depth, most) in [(2, 1051), (5, 300)] {
        let run = simulate(&analyse_to_depth(&fixture("billing"), "over-limit", depth), options(Kind::Xrpt));
        assert!(run.met && run.length() <= most, "depth {depth} took {}", run.length());
    }
}
