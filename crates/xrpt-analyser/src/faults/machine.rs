//! A deterministic model without variables, as a minimal Mealy machine. It may be partial.

use indexmap::IndexSet;
use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{Reply, State, Stimulus, Transition};
use xrpt_solver::Stepper;

pub(super) type Word = Vec<usize>;

pub(super) struct Machine<'a> {
    stepper: &'a Stepper<'a>,
    symbols: Vec<Stimulus>,
    /// Per state and symbol, the reply and the next state. State 0 is the start.
    pub(super) table: Vec<Vec<Option<(usize, usize)>>>,
    /// Per state, a shortest word that leads to it.
    pub(super) access: Vec<Word>,
    /// The model's reachable locations, which equivalent ones make more than the states.
    pub(super) locations: usize,
}

impl<'a> Machine<'a> {
    pub(super) fn of(stepper: &'a Stepper<'a>) -> Option<Self> {
        let model = stepper.model;
        let few =
            model.inputs.iter().map(xrpt_model::Label::count).fold(0, u128::saturating_add) <= Limits::HSI_SYMBOLS;
        if !(few && model.variables.is_empty() && !model.transitions.iter().any(Transition::has_free_outputs)) {
            return None;
        }
        let of_input = |(input, label): (usize, &'a xrpt_model::Label)| {
            label.assignments().into_iter().map(move |params| Stimulus { input, params })
        };
        let symbols: Vec<_> = model.inputs.iter().enumerate().flat_map(of_input).collect();

        let (mut locations, mut replies) = (IndexSet::from([model.initial]), IndexSet::<Reply>::new());
        let mut table = Vec::new();
        while let Some(&location) = locations.get_index(table.len()) {
            let mut row = Vec::new();
            for symbol in &symbols {
                let state = State { location, values: Vec::new() };
                let mut outcomes = stepper.outcomes(&state, symbol);
                row.push(
                    outcomes
                        .next()
                        .map(|only| (replies.insert_full(only.reply).0, locations.insert_full(only.state.location).0)),
                );
                if outcomes.next().is_some() {
                    return None;
                }
            }
            table.push(row);
            if table.len() > Limits::HSI_STATES {
                return None;
            }
        }
        let table = minimised(&table);
        Some(Self { stepper, symbols, access: access_words(&table), table, locations: locations.len() })
    }

    /// The replies to `word` from `state`, as far as it is legal, and the state reached.
    pub(super) fn run(&self, mut state: usize, word: &[usize]) -> (Vec<usize>, usize) {
        let mut follow = |&symbol: &usize| {
            let reply;
            (reply, state) = self.table[state][symbol]?;
            Some(reply)
        };
        (word.iter().map_while(&mut follow).collect(), state)
    }

    /// `word` from the start, in the model's own steps.
    pub(super) fn steps(&self, word: &[usize]) -> Vec<Taken> {
        let mut state = self.stepper.model.initial_state();
        let follow = |&symbol: &usize| {
            let outcome = self.stepper.outcomes(&state, &self.symbols[symbol]).next()?;
            let taken = Taken {
                transition: outcome.transition,
                input: self.symbols[symbol].params.clone(),
                output: outcome.reply.params,
            };
            state = outcome.state;
            Some(taken)
        };
        word.iter().map_while(follow).collect()
    }
}

/// Merges the states that allow the same words and give the same replies. State 0 stays first.
fn minimised(table: &[Vec<Option<(usize, usize)>>]) -> Vec<Vec<Option<(usize, usize)>>> {
    let (mut classes, mut count) = (vec![0; table.len()], 0);
    loop {
        let mut rows = IndexSet::new();
        let by_class = |row: &Vec<Option<(usize, usize)>>| {
            row.iter().map(|entry| entry.map(|(reply, next)| (reply, classes[next]))).collect::<Vec<_>>()
        };
        let refined = table.iter().map(|row| rows.insert_full(by_class(row)).0).collect();
        if rows.len() == count && refined == classes {
            return rows.into_iter().collect();
        }
        (classes, count) = (refined, rows.len());
    }
}

fn access_words(table: &[Vec<Option<(usize, usize)>>]) -> Vec<Word> {
    let (mut words, mut met) = (vec![Word::new(); table.len()], IndexSet::from([0]));
    let mut done = 0;
    while let Some(&state) = met.get_index(done) {
        for (symbol, entry) in table[state].iter().enumerate() {
            if let Some((_, next)) = *entry
                && met.insert(next)
            {
                words[next] = [&words[state][..], &[symbol]].concat();
            }
        }
        done += 1;
    }
    words
}
