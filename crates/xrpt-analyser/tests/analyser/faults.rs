//! The goal `faults` and the command `mutate`, against faults that the product's own mutator did not make.

use std::collections::BTreeSet;

use rayon::prelude::*;
use xrpt_limits::Limits;
use xrpt_model::Model;
use xrpt_testkit::generate::{self, Generator};
use xrpt_testkit::{explicit, fixture};

use crate::support::{analyse, analyse_with, run_against};

/// Whether some legal test must tell `sut` from the deterministic `model`. `None` if the SUT has choices.
fn differs(model: &Model, sut: &Model) -> Option<bool> {
    let start = (model.initial_state(), sut.initial_state());
    let (mut seen, mut pending, mut differs) = (BTreeSet::from([start.clone()]), vec![start], false);
    while let Some((expected, actual)) = pending.pop() {
        let answers = explicit::moves(sut, &actual);
        for step in explicit::moves(model, &expected) {
            let own = &model.transitions[step.transition];
            match answers
                .iter()
                .filter(|m| sut.transitions[m.transition].input == own.input && m.input == step.input)
                .collect::<Vec<_>>()[..]
            {
                [only] if sut.transitions[only.transition].output == own.output && only.output == step.output => {
                    let pair = (step.after, only.after.clone());
                    pending.extend(seen.insert(pair.clone()).then_some(pair));
                }
                [] | [_] => differs = true,
                _ => return None,
            }
        }
    }
    Some(differs)
}

/// The text with one word or sign of a transition replaced, as a slip of the pen would.
fn slips(text: &str) -> Vec<String> {
    let swaps = [
        (" < ", " <= "),
        (" < ", " != "),
        (" <= ", " < "),
        (" > ", " >= "),
        (" >= ", " > "),
        (" >= ", " == "),
        (" == ", " != "),
        (" != ", " < "),
        (" && ", " || "),
        (" + 1", " + 2"),
        (" + 1", ""),
        (" - ", " + "),
        (" 0", " 1"),
        (" 1", " 0"),
        (" 2", " 3"),
        ("RETRIES", "2"),
        ("update = ", "# "),
        ("guard = ", "# "),
        ("\nto = ", "\n# "),
        ("\"x ", "\"y "),
        ("\"num ", "\"counter "),
        ("\"number\"", "\"1 - number\""),
        ("to = \"l1", "to = \"l0"),
        ("to = \"l0", "to = \"l1"),
        ("to = \"disconnected", "to = \"waiting"),
        ("to = \"connected", "to = \"sending"),
    ];
    let (start, end) = (text.find("[transitions").unwrap(), text.find("[goals").unwrap());
    let places = swaps
        .iter()
        .flat_map(|(old, new)| text[start..end].match_indices(old).map(move |(at, _)| (start + at, old.len(), new)));
    places.map(|(at, length, new)| format!("{}{new}{}", &text[..at], &text[at + length..end])).collect()
}

/// How many of the exposable slips the goal catches, and how many there are.
fn score(text: &str) -> (usize, usize) {
    let artifact = analyse(text, "faults");
    let correct = run_against(&artifact, text);
    assert!(!correct.failed);
    let load = |slip: &String| xrpt_formats::load(&xrpt_source::Source::new("m.toml", slip), &[]).ok();
    let exposable: Vec<_> = slips(text)
        .into_iter()
        .filter(|slip| load(slip).is_some_and(|sut| differs(&artifact.model, &sut.model) == Some(true)))
        .collect();
    (exposable.iter().filter(|slip| run_against(&artifact, slip).failed).count(), exposable.len())
}

#[test]
fn faults_catches_slips_of_the_pen() {
    let generated = xrpt_testkit::seeds(8).into_par_iter().map(|seed| score(&generate::model(seed, true)));
    for (caught, all) in [score(&fixture("inres")), generated.reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1))] {
        println!("caught {caught} of {all}");
        assert!(all > 40 && 100 * caught >= 95 * all, "{caught} of {all}");
    }
}

/// Per state and input, the output and the next state.
fn mealy(table: &[[(usize, usize); 2]]) -> String {
    let mut text =
        "name = 'm'\ninitial = 's0'\ninputs = { i0 = {}, i1 = {} }\noutputs = { o0 = {}, o1 = {} }\n[transitions]\n"
            .to_owned();
    for (state, row) in table.iter().enumerate() {
        for (input, (output, next)) in row.iter().enumerate() {
            text += &format!(
                "t{state}_{input} = {{ from = 's{state}', to = 's{next}', input = 'i{input}', output = 'o{output}' }}\n"
            );
        }
    }
    text
}

#[test]
fn on_a_mealy_machine_the_suite_is_complete() {
    (0..12u64).into_par_iter().for_each(|seed| {
        let (mut g, states, extra) = (Generator::new(seed), 3 + seed as usize % 3, seed as usize % 2);
        // A ring keeps every state reachable. Mostly one output makes states hard to tell apart, and some equivalent.
        let table: Vec<_> = (0..states)
            .map(|state| [(g.below(4) / 3, (state + 1) % states), (g.below(4) / 3, g.below(states))])
            .collect();
        let artifact = analyse_with(&mealy(&table), "faults", extra as u8, Limits::DEFAULT, &()).unwrap();
        for _ in 0..300 {
            let mut sut = table.clone();
            sut.extend((0..extra).map(|_| table[g.below(states)]));
            for _ in 0..=g.below(3) {
                let (state, input, size) = (g.below(sut.len()), g.below(2), sut.len());
                if g.below(4) == 0 { sut[state][input].0 ^= 1 } else { sut[state][input].1 = g.below(size) }
            }
            let wrong = differs(&artifact.model, &xrpt_testkit::load(&mealy(&sut), "transitions").0).unwrap();
            assert_eq!(run_against(&artifact, &mealy(&sut)).failed, wrong, "seed {seed}: {table:?} against {sut:?}");
        }
    });
}
