//! A suite that exposes every differing SUT with at most a given number of states.
//!
//! This is the HSI method (Luo, Petrenko and von Bochmann, 1995), with state counting so that it also holds for partial machines:
//! from each state, every word is extended until it has met more pairwise distinguishable states than
//! the SUT has room for, and every state on the way is identified.

use std::collections::BTreeSet;

use xrpt_limits::Limits;
use xrpt_source::Diagnostic;

use super::identify::Identifiers;
use super::machine::{Machine, Word};
use super::script::Script;
use crate::{AnalysisError, Observer};

pub(super) fn write(
    machine: &Machine,
    extra_states: usize,
    script: &mut Script,
    observer: &dyn Observer,
) -> Result<(), AnalysisError> {
    let identifiers = Identifiers::new(machine);
    let (cliques, room) = (cliques(machine, &identifiers), machine.locations + extra_states);
    let counted = |path: &[usize]| {
        let clique = &cliques[path[path.len() - 1]];
        clique.len() + path.iter().filter(|state| clique.contains(state)).count() > room
    };
    let (words, is_complete) = match traverse(machine, counted) {
        Some(words) => (words, true),
        None => {
            let too_large = || {
                AnalysisError::new(format!(
                    "a suite for {extra_states} extra states would have more than {} tests",
                    Limits::HSI_WORDS
                ))
            };
            (traverse(machine, |path| path.len() > extra_states).ok_or_else(too_large)?, false)
        }
    };
    if !is_complete {
        let warning =
            Diagnostic::warning("the `faults` suite is not complete: outputs tell too few of the model's states apart");
        observer.warning(
            warning.with_help("it checks each transition and its target, but a SUT with several faults may pass"),
        );
    }
    let mut tests = BTreeSet::new();
    for word in words {
        let state = machine.run(0, &word).1;
        let endings = identifiers.words[state].iter().cloned().chain((!is_complete).then(|| probe(machine, state)));
        tests.extend(endings.map(|ending| [&word[..], &ending].concat()));
        tests.insert(word);
    }
    let tests = Vec::from_iter(tests);
    let is_prefix = |at: usize| tests.get(at + 1).is_some_and(|next| next.starts_with(&tests[at]));
    for (number, at) in (0..tests.len()).filter(|&at| !is_prefix(at) && !tests[at].is_empty()).enumerate() {
        script.add(format!("test {}", number + 1), &machine.steps(&tests[at]));
    }
    Ok(())
}

/// Per state, a large set of pairwise distinguishable states that holds it.
fn cliques(machine: &Machine, identifiers: &Identifiers) -> Vec<std::rc::Rc<BTreeSet<usize>>> {
    let states = machine.table.len();
    let mut cliques = Vec::<std::rc::Rc<BTreeSet<usize>>>::new();
    for state in 0..states {
        let known = cliques.last().filter(|clique| clique.contains(&state)).cloned();
        cliques.push(known.unwrap_or_else(|| {
            let mut clique = BTreeSet::from([state]);
            for other in 0..states {
                if clique.iter().all(|&member| identifiers.can_tell_apart(member, other)) {
                    clique.insert(other);
                }
            }
            clique.into()
        }));
    }
    cliques
}

/// Each state's access word with every continuation, until `enough` accepts the states that the continuation has met.
fn traverse(machine: &Machine, enough: impl Fn(&[usize]) -> bool) -> Option<Vec<Word>> {
    let mut words = Vec::new();
    for (start, access) in machine.access.iter().enumerate() {
        let mut open = std::collections::VecDeque::from([(access.clone(), Vec::new())]);
        while let Some((word, path)) = open.pop_front() {
            if path.is_empty() || !enough(&path) {
                let onward = machine.table[*path.last().unwrap_or(&start)]
                    .iter()
                    .enumerate()
                    .filter_map(|(symbol, entry)| Some((symbol, (*entry)?.1)));
                open.extend(
                    onward.map(|(symbol, next)| ([&word[..], &[symbol]].concat(), [&path[..], &[next]].concat())),
                );
            }
            words.push(word);
            if words.len() + open.len() > Limits::HSI_WORDS {
                return None;
            }
        }
    }
    Some(words)
}

/// The input that the fewest other states take. A SUT in one of those others is likely to refuse it.
fn probe(machine: &Machine, state: usize) -> Word {
    let legal = (0..machine.table[state].len()).filter(|&symbol| machine.table[state][symbol].is_some());
    legal.min_by_key(|&symbol| machine.table.iter().filter(|row| row[symbol].is_some()).count()).into_iter().collect()
}
