//! Action elimination (Nakhost and Müller, 2010): drops the steps that a route can do without. Greedy.

use xrpt_artifact::Step;
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use crate::space::{Position, Space, Usable};

struct Shortener<'a> {
    space: &'a Space<'a>,
    usable: Option<Usable<'a>>,
    budget: usize,
    route: Vec<Step>,
    /// Before each step of the route, and the open traps that the step covers.
    positions: Vec<Position>,
    firsts: Vec<Vec<TrapId>>,
}

/// What to leave out, from some step on.
#[derive(Clone, Copy)]
enum Omission {
    /// The step, and every later one that is then impossible.
    WithDependants,
    Block(usize),
    /// The step and the one at this place, which may undo it.
    Pair(usize),
}

impl Space<'_> {
    /// A route from the start that still covers `traps`, all of which `route` covers.
    pub(crate) fn shortened(
        &self,
        route: Vec<Step>,
        traps: &[TrapId],
        usable: Option<Usable>,
        budget: usize,
    ) -> Vec<Step> {
        let mut shortener = Shortener { space: self, usable, budget, route, positions: Vec::new(), firsts: Vec::new() };
        loop {
            let before = shortener.route.len();
            shortener.pass(traps, |_, _| vec![Omission::WithDependants]);
            shortener.pass(traps, |_, _| (2..=Limits::SHORTENING_BLOCK).map(Omission::Block).collect());
            if shortener.route.len() == before {
                shortener.pass(traps, |route, at| {
                    let partners = (at + 2..route.len()).filter(|&partner| route[partner] != route[partner - 1]);
                    partners.map(Omission::Pair).collect()
                });
            }
            if shortener.route.len() == before || shortener.budget == 0 {
                return shortener.route;
            }
        }
    }
}

impl Shortener<'_> {
    fn pass(&mut self, traps: &[TrapId], omissions: impl Fn(&[Step], usize) -> Vec<Omission>) {
        let mut at = 0;
        self.survey(traps);
        while at < self.route.len() && self.budget > 0 {
            // In a run of equal steps, the last stands for all.
            let is_repeated = self.route.get(at + 1) == Some(&self.route[at]);
            let omissions = if is_repeated { Vec::new() } else { omissions(&self.route, at) };
            match omissions.into_iter().find_map(|omission| self.without(at, omission)) {
                Some(rest) => {
                    self.route.splice(at.., rest);
                    self.survey(traps);
                    at = at.saturating_sub(1);
                }
                None => at += 1,
            }
        }
    }

    /// Notes where the route goes, and cuts it after its last trap.
    fn survey(&mut self, traps: &[TrapId]) {
        let mut is_open = vec![false; self.space.goal.traps().len()];
        traps.iter().for_each(|&trap| is_open[trap] = true);
        (self.positions, self.firsts) = (vec![self.space.start()], Vec::new());
        self.space.replay(&self.space.start(), &self.route, |position, hits| {
            self.positions.push(position.clone());
            self.firsts.push(hits.iter().copied().filter(|&trap| std::mem::take(&mut is_open[trap])).collect());
        });
        self.route.truncate(self.firsts.iter().rposition(|firsts| !firsts.is_empty()).map_or(0, |last| last + 1));
        self.budget = self.budget.saturating_sub(self.route.len() * self.space.work_per_position() / 2);
    }

    /// The steps from `at` on, if they still cover the traps after `omission`.
    fn without(&mut self, at: usize, omission: Omission) -> Option<Vec<Step>> {
        let (mut position, mut kept) = (self.positions[at].clone(), Vec::new());
        // Traps that the route has covered by now and the new one has not, and the other way round.
        let (mut behind, mut ahead) = (Vec::<TrapId>::new(), Vec::<TrapId>::new());
        for index in at..self.route.len() {
            self.budget = self.budget.checked_sub(self.space.work_per_position() / 2)?;
            behind.extend(self.firsts[index].iter().filter(|trap| !ahead.contains(trap)));
            let (is_omitted, last_omitted) = match omission {
                Omission::WithDependants => (index == at, at),
                Omission::Block(length) => (index < at + length, at + length - 1),
                Omission::Pair(partner) => (index == at || index == partner, partner),
            };
            let note = |_: &Position, hits: &[TrapId]| {
                behind.retain(|trap| !hits.contains(trap));
                ahead.extend(hits.iter().filter(|trap| !ahead.contains(trap)).collect::<Vec<_>>());
            };
            match (!is_omitted).then(|| self.space.replay(&position, &self.route[index..=index], note)) {
                Some(Some(after)) => {
                    position = after;
                    kept.push(index);
                }
                Some(None) if !matches!(omission, Omission::WithDependants) || !self.firsts[index].is_empty() => {
                    return None;
                }
                _ => {}
            }
            let has_rejoined = index >= last_omitted && position == self.positions[index + 1];
            if has_rejoined || index + 1 == self.route.len() {
                let steps = || kept.iter().map(|&index| &self.route[index]);
                let works = behind.is_empty()
                    && self.usable.is_none_or(|usable| self.space.allows(&self.positions[at], steps(), usable));
                return works.then(|| steps().chain(&self.route[index + 1..]).cloned().collect());
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use xrpt_artifact::Taken;
    use xrpt_model::TransitionId;

    use super::*;
    use crate::tests::{LADDER, with_space};

    #[test]
    fn drops_the_steps_that_a_later_one_undoes() {
        let step = |transition, input: &[i64]| {
            Step::Take(Taken { transition: TransitionId::new(transition), input: input.into(), output: Vec::new() })
        };
        let needed = [step(1, &[77777]), step(0, &[]), step(0, &[]), step(2, &[])];
        let route = [&[step(0, &[]), step(0, &[])], &needed[..]].concat();
        with_space(LADDER, "transitions", |space| {
            assert_eq!(space.shortened(route, &[TrapId::new(2)], None, 100_000), needed)
        });
    }
}
