//! All that can happen unseen: time passes, and silent moves are taken.

use rustc_hash::FxHashMap;
use xrpt_model::{Role, TrapId};

use crate::cases::{Case, Edge, cases};
use crate::explanation::renumber;
use crate::semantics::{Choice, Stepped};
use crate::zone::{LATE, NOW, ZERO, Zone};
use crate::{Due, Explanation, Position, Semantics, Time, TooMany};

/// The moments after `zone` until just before a clock reaches one of `edges`, and those until one does.
pub(crate) fn delays(zone: &Zone, edges: &[Edge], until: Time) -> Option<[Zone; 2]> {
    let (future, ahead) = (zone.clone().future().limited(NOW, ZERO, until)?, |edge: &&Edge| zone.most(edge.0) < edge.1);
    let up_to = |gap| {
        edges.iter().filter(ahead).try_fold(future.clone(), |own, &(clock, edge)| own.limited(clock, ZERO, edge - gap))
    };
    Some([up_to(1)?, up_to(0)?])
}

impl Semantics<'_> {
    /// `from` after a step, in `zone`. `restart` is the clock whose value the clocks that it sets get.
    pub(crate) fn after(
        self,
        from: &Explanation,
        stepped: Stepped,
        zone: &Zone,
        is_silent: bool,
        restart: usize,
    ) -> Explanation {
        let (Stepped { mut position, hits, .. }, rules) = (stepped, self.rules);
        let mut record = from.record.clone();
        if matches!(self.variant, crate::Variant::Model) {
            let counts = |trap: &TrapId| {
                rules.goal.traps()[*trap].role != Role::Helper && !(is_silent && rules.needs_evidence[*trap])
            };
            record.extend(hits.into_iter().filter(counts));
            record.sort_unstable();
            record.dedup();
        }
        let zone = renumber(rules.model, [&mut position.state], zone, restart);
        Explanation { position, due: Due::default(), record, zone }
    }

    /// All that `seeds` can come to by the moment `until`. Unless `freely`, only moves that are due are taken.
    pub(crate) fn closure(
        self,
        seeds: Vec<Explanation>,
        until: Time,
        freely: bool,
        most: usize,
    ) -> Result<Vec<Explanation>, TooMany> {
        let (mut pending, mut found) = (seeds, FxHashMap::<Position, Vec<Explanation>>::default());
        let (mut count, mut comparisons) = (0, 0);
        while let Some(next) = pending.pop() {
            let choices = self.own_choices(&next.position, &next.zone);
            for case in cases(next.zone.clone(), |splitter| self.due(splitter, &next.position, &choices)) {
                let due = case.result;
                let (within, beyond) = self.passing(case, &next.position, &choices, until);
                let (own, known) =
                    (Explanation { due, ..next.with_zone(within) }, found.entry(next.position.clone()).or_default());
                self.rules.count(4 + own.zone.size() + known.len() / 4);
                comparisons += known.len();
                if known.iter().any(|other| other.subsumes(&own)) {
                    continue;
                }
                count -= known.extract_if(.., |other| own.subsumes(other)).count();
                count += 1;
                if count > most || comparisons > most * most {
                    return Err(TooMany);
                }
                pending.extend(beyond.into_iter().map(|zone| own.with_zone(zone)));
                self.add_silent_moves(&own, &choices, freely, &mut pending)?;
                known.push(own);
            }
        }
        let mut all: Vec<_> = found.into_values().flatten().collect();
        all.sort_unstable();
        Ok(all)
    }

    /// The case with the time that can pass in it, and the first moments after that.
    fn passing(
        self,
        Case { zone, edges, result: due }: Case<Due>,
        from: &Position,
        choices: &[Choice],
        until: Time,
    ) -> (Zone, Vec<Zone>) {
        let on_time = |zone: Zone| zone.with_clock(LATE, 0, 0);
        let zone = if due.event { zone } else { on_time(zone) };
        let can_pass = !due.silent && (!due.event || self.slack() > 0) && zone.least(NOW) < until;
        let Some(delays) = can_pass.then(|| delays(&zone, &edges, until)).flatten() else { return (zone, Vec::new()) };
        let [within, beyond] = match due.event {
            true => delays.map(|later| later.limited(LATE, ZERO, self.slack()).unwrap_or_else(|| zone.clone())),
            false => delays.map(on_time),
        };
        if beyond == within {
            return (within, Vec::new());
        }
        if !due.event {
            return (within, vec![beyond]);
        }
        // An event that is late does not lapse by being later still.
        let still_due = cases(beyond, |splitter| self.due(splitter, from, choices).event);
        (within, still_due.into_iter().filter(|case| case.result).map(|case| case.zone).collect())
    }

    fn add_silent_moves(
        self,
        from: &Explanation,
        choices: &[Choice],
        freely: bool,
        found: &mut Vec<Explanation>,
    ) -> Result<(), TooMany> {
        let may_move = freely || from.due.silent;
        for choice in choices.iter().filter(|choice| may_move && self.transition(choice.0).output.is_none()) {
            let step = |splitter: &_| match freely || self.is_due(splitter, &from.position, choice) {
                true => self.step(splitter, &from.position, choice.0, &[], &[]).followed(),
                false => Ok(None),
            };
            for case in cases(from.zone.clone(), step) {
                found.extend(case.result?.map(|stepped| self.after(from, stepped, &case.zone, true, ZERO)));
            }
        }
        Ok(())
    }
}
