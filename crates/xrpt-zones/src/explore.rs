//! Proofs by listing the zone graph: which traps can be reached, and whether one variant can do only what another can.
//! Both are exact in time, and give up unless every value of every parameter is accounted for.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use xrpt_limits::Limits;
use xrpt_model::{Reply, TransitionId, TrapId, Value};

use crate::cases::{Case, Splitter, cases};
use crate::closure::delays;
use crate::explanation::renumber;
use crate::semantics::Choice;
use crate::zone::{LATE, NEVER, NOW, ZERO, Zone};
use crate::{Due, Explanation, Position, Rules, Semantics, Span, Time, Variant, values};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unproved {
    /// A step could not be matched. That shows nothing, since only one match is tried for each.
    Unmatched,
    TooManyValues,
    OutOfBudget,
}

/// Per trap, whether some step covers it.
pub fn reachable(rules: &Rules, budget: usize) -> Result<Vec<bool>, Unproved> {
    Search::run(&[rules.semantics()], budget, None)
}

/// Shows `visit` reachable parts of the zone graph, nearest first. Of many values it tries a few.
pub fn sample(rules: &Rules, budget: usize, visit: &mut dyn FnMut(&Explanation)) {
    let _ = Search::run(&[rules.semantics()], budget, Some(visit));
}

/// Proves that no test shows `one` to do what `other` cannot, by a simulation (Milner, 1971) in which `other` takes the
/// step that leads to the same state, or else the same transition. One of the two is the model, by which the tester picks its inputs.
pub fn conforms(rules: &Rules, one: Variant, other: Variant, budget: usize) -> Result<(), Unproved> {
    Search::run(&[one, other].map(|variant| Semantics { rules, variant }), budget, None).map(drop)
}

/// A position of each side, and how many silent moves in a row have been due. A side that stops time matches nothing.
type Key = (Vec<Position>, u8);

struct Search<'a> {
    sides: &'a [Semantics<'a>],
    seen: FxHashMap<Key, Vec<Zone>>,
    pending: VecDeque<(Key, Zone)>,
    /// Clocks are told apart up to here. Once one is compared with more, the search starts again.
    largest: Time,
    largest_met: Time,
    reached: Vec<bool>,
    may_sample: bool,
}

/// What comes of one move of the first side, if it can be taken.
type Moved = Result<Option<(Vec<Position>, Vec<TrapId>)>, Unproved>;

impl<'a> Search<'a> {
    fn run(
        sides: &'a [Semantics<'a>],
        budget: usize,
        mut visit: Option<&mut dyn FnMut(&Explanation)>,
    ) -> Result<Vec<bool>, Unproved> {
        let rules = sides[0].rules;
        let (end, mut largest) = (rules.work().saturating_add(budget), rules.largest_edge.get());
        loop {
            let reached = vec![false; rules.goal.traps().len()];
            let mut search = Self {
                sides,
                seen: FxHashMap::default(),
                pending: VecDeque::new(),
                largest,
                largest_met: 0,
                reached,
                may_sample: visit.is_some(),
            };
            let start = Position { state: rules.model.initial_state(), history: xrpt_model::History::START };
            search.add(vec![start; sides.len()], 0, &Zone::new(Span::default(), &[]));
            while let Some((key, zone)) = search.pending.pop_front().filter(|_| search.largest_met <= largest) {
                if rules.work() > end {
                    return Err(Unproved::OutOfBudget);
                }
                search.expand(&key, zone, &mut |own| visit.iter_mut().for_each(|visit| visit(own)))?;
            }
            if search.largest_met <= largest {
                return Ok(search.reached);
            }
            largest = search.largest_met;
        }
    }

    fn add(&mut self, mut positions: Vec<Position>, urgent: u8, zone: &Zone) {
        let rules = self.sides[0].rules;
        if let Some(symmetry) = rules.symmetry.as_ref().filter(|own| !own.is_trivial()) {
            let renamed = symmetry.canonical(&Vec::from_iter(positions.iter().map(|own| &own.state.values[..])));
            let parts = renamed.chunks(rules.model.variables.len().max(1));
            positions.iter_mut().zip(parts).for_each(|(own, values)| own.state.values = values.into());
            rules.count(renamed.len() / 2);
        }
        let zone = renumber(rules.model, positions.iter_mut().map(|own| &mut own.state), zone, ZERO);
        let zone = zone.with_clock(NOW, 0, 0).with_clock(LATE, 0, 0).extrapolated(self.largest);
        let key = (positions, urgent);
        let known = self.seen.entry(key.clone()).or_default();
        rules.count(4 + zone.size() + known.len() / 4);
        if !known.iter().any(|other| other.includes(&zone)) {
            known.retain(|other| !zone.includes(other));
            known.push(zone.clone());
            self.pending.push_back((key, zone));
        }
    }

    fn cases<R>(&mut self, zone: &Zone, evaluate: impl FnMut(&Splitter) -> R) -> Vec<Case<R>> {
        let found = cases(zone.clone(), evaluate);
        self.largest_met =
            found.iter().flat_map(|case| &case.edges).map(|edge| edge.1).fold(self.largest_met, Time::max);
        found
    }

    /// Per side, the ways in which it may answer `input`.
    fn choices(
        &self,
        positions: &[Position],
        zone: &Zone,
        input: Option<usize>,
        params: &[Value],
    ) -> Result<Vec<Vec<Choice>>, Unproved> {
        let states: Vec<_> = positions.iter().map(|own| &own.state.values[..]).collect();
        let of_side = |(side, from): (&Semantics, &Position)| {
            let ids = input.map_or(&[][..], |input| side.rules.model.answering(from.state.location, input));
            let listed = side.choices(ids, (from, zone), params, &states);
            (listed.is_whole || self.may_sample).then_some(listed.list).ok_or(Unproved::TooManyValues)
        };
        self.sides.iter().zip(positions).map(of_side).collect()
    }

    fn expand(
        &mut self,
        (positions, urgent): &Key,
        zone: Zone,
        visit: &mut dyn FnMut(&Explanation),
    ) -> Result<(), Unproved> {
        let (sides, model) = (self.sides, self.sides[0].rules.model);
        let own_moves = self.choices(positions, &zone, model.no_input(), &[])?;
        let dues = |splitter: &_| {
            Vec::from_iter((0..sides.len()).map(|at| sides[at].due(splitter, &positions[at], &own_moves[at])))
        };
        for Case { mut zone, edges, result: dues } in self.cases(&zone, dues) {
            let (due, other) = (dues[0], dues.get(1).copied().unwrap_or_default());
            if other.silent && !due.silent {
                self.catch_up(positions, *urgent, &zone, &own_moves[1])?;
                continue;
            }
            if other.event && !due.is_any() {
                return Err(Unproved::Unmatched);
            }
            if !due.is_any()
                && let Some([within, beyond]) = delays(&zone, &edges, NEVER)
            {
                if beyond != within {
                    self.add(positions.clone(), 0, &beyond);
                }
                zone = within;
            }
            visit(&Explanation { position: positions[0].clone(), due, record: Vec::new(), zone: zone.clone() });
            for choice in &own_moves[0] {
                let is_urgent = sides.len() > 1 && due.silent && sides[0].transition(choice.0).output.is_none();
                let urgent = if is_urgent { urgent + 1 } else { 0 };
                self.take(&zone, urgent, |splitter| matched(sides, splitter, positions, choice, &[]))?;
            }
            let by_model = usize::from(!matches!(sides[0].variant, Variant::Model));
            if !due.silent && dues[by_model] == Due::default() {
                self.send_all(positions, &zone, by_model)?;
            }
        }
        Ok(())
    }

    /// The second side takes a silent move that is due.
    fn catch_up(
        &mut self,
        positions: &[Position],
        urgent: u8,
        zone: &Zone,
        own_moves: &[Choice],
    ) -> Result<(), Unproved> {
        let (side, from) = (self.sides[1], &positions[1]);
        let first = |splitter: &_| {
            let mut due = own_moves
                .iter()
                .filter(|own| side.transition(own.0).output.is_none() && side.is_due(splitter, from, own));
            due.find_map(|own| side.step(splitter, from, own.0, &[], &[]).stepped())
        };
        for case in self.cases(zone, first) {
            let stepped = case.result.filter(|_| urgent < Limits::URGENT_MOVES).ok_or(Unproved::Unmatched)?;
            self.add(vec![positions[0].clone(), stepped.position], urgent + 1, &case.zone);
        }
        Ok(())
    }

    fn send_all(&mut self, positions: &[Position], zone: &Zone, by_model: usize) -> Result<(), Unproved> {
        let (sides, rules) = (self.sides, self.sides[0].rules);
        let states: Vec<_> = positions.iter().map(|own| &own.state.values[..]).collect();
        let location = positions[by_model].state.location;
        for input in
            (0..rules.model.sendable_inputs().len()).filter(|&input| !rules.model.answering(location, input).is_empty())
        {
            let some = || {
                let own = Explanation {
                    position: positions[0].clone(),
                    due: Due::default(),
                    record: Vec::new(),
                    zone: zone.clone(),
                };
                values::parameters(&[(sides[0], &own)], input, &states)
            };
            let all =
                if self.may_sample { Some(some()) } else { rules.every_input(input, &states, Limits::PROVED_INPUTS) };
            for params in all.ok_or(Unproved::TooManyValues)? {
                let choices = self.choices(positions, zone, Some(input), &params)?;
                let answers = |at: usize, splitter: &_| {
                    choices[at].iter().any(|own| sides[at].respond(splitter, &positions[at], own, &params).is_some())
                };
                for case in self.cases(zone, |splitter| answers(by_model, splitter).then(|| answers(0, splitter))) {
                    match case.result {
                        None => continue,
                        Some(false) => return Err(Unproved::Unmatched),
                        Some(true) => {}
                    }
                    for choice in &choices[0] {
                        self.take(&case.zone, 0, |splitter| matched(sides, splitter, positions, choice, &params))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, zone: &Zone, urgent: u8, step: impl FnMut(&Splitter) -> Moved) -> Result<(), Unproved> {
        for case in self.cases(zone, step) {
            let Some((positions, hits)) = case.result? else { continue };
            if urgent > Limits::URGENT_MOVES {
                return Err(Unproved::Unmatched);
            }
            hits.into_iter().for_each(|trap| self.reached[trap] = true);
            self.add(positions, urgent, &case.zone);
        }
        Ok(())
    }
}

/// The first side takes `choice`, and the second does something that looks the same.
fn matched(
    sides: &[Semantics],
    splitter: &Splitter,
    positions: &[Position],
    choice: &Choice,
    input: &[Value],
) -> Moved {
    let Some((reply, outcome)) = sides[0].respond(splitter, &positions[0], choice, input) else {
        // A program need not have a range check where the model's own values never call for one.
        let is_out = |at: usize| sides[at].is_out_of_range(splitter, &positions[at].state, choice, input);
        let is_mutant = matches!(sides[0].variant, Variant::Mutant(_)) && sides.len() > 1;
        let overflows = is_mutant && positions[0].state != positions[1].state && is_out(0) && !is_out(1);
        return if overflows { Err(Unproved::Unmatched) } else { Ok(None) };
    };
    let stepped = outcome.stepped().filter(|own| !own.is_past_range).ok_or(Unproved::Unmatched)?;
    let (mut after, own) = (vec![stepped.position], sides[0].transition(choice.0));
    if let Some((other, from)) = sides.get(1).zip(positions.get(1)) {
        let (model, Reply { output, params }) = (other.rules.model, &reply);
        let ids = model.answering(from.state.location, own.input);
        let alike = |id: &&TransitionId| other.transition(**id).output == *output;
        // A silent move needs no match, so only the very same one is taken for it.
        let others = ids.iter().filter(|&&id| id != choice.0 && !model.is_silent_move(own));
        let candidates = ids.iter().filter(|&&id| id == choice.0).chain(others).filter(alike);
        let fitting = candidates.filter_map(|&id| other.step(splitter, from, id, input, params).stepped());
        let next = fitting.map(|own| own.position).min_by_key(|own| own.state != after[0].state);
        after.push(next.or_else(|| model.is_silent_move(own).then(|| from.clone())).ok_or(Unproved::Unmatched)?);
    }
    Ok(Some((after, stepped.hits)))
}
