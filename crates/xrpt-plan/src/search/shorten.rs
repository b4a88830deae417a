//! Action elimination (Nakhost and Müller, 2010): drops the steps that a route can do without. Greedy.

use xrpt_artifact::Step;
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use crate::space::{Position, Space, Usable};

struct Shortener<'a> {
    space: &'a Space<'a>,
    usable: Usable<'a>,
    budget: usize,
}

impl Space<'_> {
    /// A route from the start that still covers `traps`, all of which `route` covers.
    pub(crate) fn shortened(&self, mut route: Vec<Step>, traps: &[TrapId], usable: Usable, budget: usize) -> Vec<Step> {
        let mut shortener = Shortener { space: self, usable, budget };
        loop {
            let before = route.len();
            route = shortener.pass(route, traps, |at, _| {
                (1..=Limits::SHORTENING_BLOCK).map(|length| (at + length, usize::MAX)).collect()
            });
            if route.len() == before {
                // A step and a later one that undoes it can only go together.
                route = shortener
                    .pass(route, traps, |at, length| (at + 2..length).map(|partner| (at + 1, partner)).collect());
            }
            if route.len() == before {
                return route;
            }
        }
    }
}

impl Shortener<'_> {
    /// At each step, tries the `omissions`: where to resume, and one later step to leave out.
    fn pass(
        &mut self,
        mut route: Vec<Step>,
        traps: &[TrapId],
        omissions: impl Fn(usize, usize) -> Vec<(usize, usize)>,
    ) -> Vec<Step> {
        let (mut position, mut open, mut at) = (self.space.start(), traps.to_vec(), 0);
        while at < route.len() && self.budget > 0 {
            let rest = |(resume, skipped): (usize, usize)| {
                (resume..route.len()).filter(move |&i| i != skipped).map(|i| &route[i])
            };
            let works = |omission| Some((omission, self.needed(&position, open.clone(), rest(omission))?));
            if let Some((omission, needed)) = omissions(at, route.len()).into_iter().find_map(works) {
                route = route[..at].iter().chain(rest(omission).take(needed)).cloned().collect();
                continue;
            }
            let Some(next) =
                self.space.replay(&position, &route[at..=at], |_, hits| open.retain(|trap| !hits.contains(trap)))
            else {
                break;
            };
            (position, at) = (next, at + 1);
        }
        route
    }

    /// How many of `steps` it takes to cover `open`, if they do.
    fn needed<'s>(
        &mut self,
        from: &Position,
        mut open: Vec<TrapId>,
        steps: impl Iterator<Item = &'s Step> + Clone,
    ) -> Option<usize> {
        let (mut position, mut count) = (from.clone(), 0);
        for step in steps.clone() {
            if open.is_empty() {
                break;
            }
            self.budget = self.budget.checked_sub(1)?;
            position = self
                .space
                .replay(&position, std::slice::from_ref(step), |_, hits| open.retain(|trap| !hits.contains(trap)))?;
            count += 1;
        }
        (open.is_empty() && self.space.allows(from, steps.take(count), self.usable)).then_some(count)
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
            assert_eq!(space.shortened(route, &[TrapId::new(2)], &|_, _| true, 1_000), needed)
        });
    }
}
