//! Harmonised state identifiers: for each state some words, such that any two states that can be
//! told apart share a prefix that does it. Words grow adaptively, which keeps them few.
//! They are those of the HSI method: always separating, but not always the fewest.

use std::collections::{BTreeMap, VecDeque};
use xrpt_limits::Limits;

use super::machine::{Machine, Word};

pub(super) struct Identifiers<'a> {
    machine: &'a Machine<'a>,
    /// Per pair of states, the first symbol of a shortest word that is legal in both and gets different replies.
    first_symbols: Vec<Option<u32>>,
    /// Per state.
    pub(super) words: Vec<Vec<Word>>,
}

impl<'a> Identifiers<'a> {
    pub(super) fn new(machine: &'a Machine<'a>) -> Self {
        let states = machine.table.len();
        let mut identifiers = Self { machine, first_symbols: first_symbols(machine), words: vec![Vec::new(); states] };
        identifiers.split((0..states).map(|state| (state, state)).collect());
        // In a partial machine, a word can be cut short before it has told two states apart.
        for (a, b) in (0..states).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if !identifiers.are_told_apart(a, b)
                && let Some(word) = identifiers.separating(a, b)
            {
                [a, b].iter().for_each(|&state| identifiers.words[state].push(word.clone()));
            }
        }
        identifiers
    }

    pub(super) fn can_tell_apart(&self, a: usize, b: usize) -> bool {
        self.first_symbols[a * self.words.len() + b].is_some()
    }

    fn separating(&self, mut a: usize, mut b: usize) -> Option<Word> {
        let mut word = Word::new();
        loop {
            let symbol = self.first_symbols[a * self.words.len() + b]? as usize;
            word.push(symbol);
            let (one, other) = (self.machine.table[a][symbol]?, self.machine.table[b][symbol]?);
            if one.0 != other.0 {
                return Some(word);
            }
            (a, b) = (one.1, other.1);
        }
    }

    fn are_told_apart(&self, a: usize, b: usize) -> bool {
        self.words[a].iter().any(|one| {
            let shared = self.words[b]
                .iter()
                .map(|other| one.iter().zip(other).take_while(|(x, y)| x == y).count())
                .max()
                .unwrap_or(0);
            let (mine, theirs) = (self.machine.run(a, &one[..shared]).0, self.machine.run(b, &one[..shared]).0);
            mine.iter().zip(theirs).any(|(x, y)| *x != y)
        })
    }

    /// Each block holds states that nothing has told apart yet, with where the word so far has led each.
    fn split(&mut self, everything: Vec<(usize, usize)>) {
        let mut blocks = vec![(everything, Word::new())];
        while let Some((block, prefix)) = blocks.pop() {
            let pairs = block.iter().enumerate().flat_map(|(at, a)| block[..at].iter().rev().map(move |b| (a.1, b.1)));
            let candidates = pairs.filter_map(|(a, b)| self.separating(a, b)).take(Limits::HSI_SPLIT_CANDIDATES);
            let groups = |word: &Word| {
                let mut groups = BTreeMap::<_, Vec<_>>::new();
                for &(state, current) in &block {
                    let (replies, next) = self.machine.run(current, word);
                    groups.entry(replies).or_default().push((state, next));
                }
                groups
            };
            match candidates.max_by_key(|word| (groups(word).len(), std::cmp::Reverse(word.len()))) {
                Some(word) => blocks.extend(
                    groups(&word)
                        .into_iter()
                        .map(|(replies, group)| (group, [&prefix, &word[..replies.len()]].concat())),
                ),
                None if prefix.is_empty() => {}
                None => {
                    block.iter().for_each(|&(state, _)| self.words[state].push(prefix.clone()));
                    blocks.push((block.iter().map(|&(state, _)| (state, state)).collect(), Word::new()));
                }
            }
        }
    }
}

/// Backwards from the pairs that one symbol tells apart.
fn first_symbols(machine: &Machine) -> Vec<Option<u32>> {
    let (table, states) = (&machine.table, machine.table.len());
    let mut arriving = vec![BTreeMap::<usize, Vec<usize>>::new(); states];
    let legal = |state: usize| table[state].iter().enumerate().filter_map(|(symbol, entry)| Some((symbol, (*entry)?)));
    let (mut first, mut queue) = (vec![None; states * states], VecDeque::new());
    for a in 0..states {
        for (symbol, (reply, next)) in legal(a) {
            arriving[next].entry(symbol).or_default().push(a);
            for b in (0..states).filter(|&b| table[b][symbol].is_some_and(|other| other.0 != reply)) {
                queue.extend(first[a * states + b].is_none().then_some((a, b)));
                first[a * states + b].get_or_insert(symbol as u32);
            }
        }
    }
    while let Some((a, b)) = queue.pop_front() {
        for (symbol, before_a) in &arriving[a] {
            for (&x, &y) in
                before_a.iter().flat_map(|x| arriving[b].get(symbol).into_iter().flatten().map(move |y| (x, y)))
            {
                if first[x * states + y].is_none() {
                    (first[x * states + y], first[y * states + x]) = (Some(*symbol as u32), Some(*symbol as u32));
                    queue.extend([(x, y), (y, x)]);
                }
            }
        }
    }
    first
}
