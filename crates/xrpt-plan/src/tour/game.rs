//! Testing as a reachability game against the SUT (Nachmanson et al., 2004). The worst case is exact; the expected
//! length, from value iteration, is an estimate.

use std::collections::VecDeque;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use xrpt_artifact::{Branch, Choice, Decision, Step};
use xrpt_limits::Limits;
use xrpt_model::TrapId;

use super::beam::{Mask, masks};
use super::{Hop, View};
use crate::space::Node;

const LOST: u32 = u32::MAX;
/// A gamble must be expected to save this many steps.
const WORTHWHILE: f32 = 0.5;

/// An input or a reset.
struct Play {
    position: usize,
    first_hop: Hop,
    /// Where its outcomes lie in [`Game::outcomes`], in the order of the graph's edges.
    outcomes: Range<usize>,
}

struct Game<'a> {
    view: &'a View<'a>,
    positions: IndexSet<(Node, Mask), FxBuildHasher>,
    /// Sorted by position.
    plays: Vec<Play>,
    outcomes: Vec<u32>,
    /// Per position, the steps in which the goal can be forced.
    worst: Vec<u32>,
}

/// How to force `traps` from the start. Empty if that cannot be done, or not be worked out within `budget`.
pub(crate) fn policy(view: &View, traps: &[TrapId], budget: usize) -> Vec<Decision> {
    let Some(mut game) = Game::unfold(view, traps, budget) else { return Vec::new() };
    game.solve();
    if game.worst[0] == LOST {
        return Vec::new();
    }
    let expected = game.expected_lengths();
    game.extract(&expected, true).or_else(|| game.extract(&expected, false)).unwrap_or_default()
}

/// For a route that is as short as any, and in which the SUT has no say. There is no game to solve then.
pub(crate) fn policy_along(route: &[Step]) -> Vec<Decision> {
    let decision = |(at, step): (usize, &Step)| {
        let branch = Branch { step: step.clone(), next: Some(at + 1).filter(|&next| next < route.len()) };
        Decision { safe: Choice { worst: (route.len() - at) as u32, branches: vec![branch] }, gamble: None }
    };
    route.iter().enumerate().filter(|_| route.len() <= Limits::POLICY_BRANCHES).map(decision).collect()
}

impl<'a> Game<'a> {
    fn unfold(view: &'a View<'a>, traps: &[TrapId], budget: usize) -> Option<Self> {
        let (all, masks) = masks(view.graph, traps)?;
        let mut game =
            Self { view, positions: IndexSet::default(), plays: Vec::new(), outcomes: Vec::new(), worst: Vec::new() };
        // A trap that no input ensures loses the game at once, which spares unfolding it.
        let ensured =
            view.graph.edges.iter().map(|edge| edge.siblings().fold(all, |sure, sibling| sure & masks[sibling]));
        if ensured.fold(0, |some, sure| some | sure) != all {
            return None;
        }
        game.positions.insert((0, all));
        let mut position = 0;
        while let Some(&(node, open)) = game.positions.get_index(position) {
            let leads = |hop: &Hop| {
                matches!(*hop, Hop::Edge(edge) if view.graph.edges[edge].siblings().start == edge) || *hop == Hop::Reset
            };
            for first_hop in view.hops(node).filter(leads).filter(|_| open != 0) {
                let start = game.outcomes.len();
                for hop in game.replies(first_hop) {
                    let open = if let Hop::Edge(edge) = hop { open & !masks[edge] } else { open };
                    game.outcomes.push(game.positions.insert_full((view.target(hop), open)).0 as u32);
                }
                game.plays.push(Play { position, first_hop, outcomes: start..game.outcomes.len() });
            }
            if game.outcomes.len() > budget {
                return None;
            }
            position += 1;
        }
        Some(game)
    }

    fn replies(&self, first: Hop) -> impl Iterator<Item = Hop> + use<> {
        let edges = if let Hop::Edge(edge) = first { self.view.graph.edges[edge].siblings() } else { 0..0 };
        edges.map(Hop::Edge).chain((first == Hop::Reset).then_some(first))
    }

    fn after(&self, play: &Play) -> impl Iterator<Item = usize> {
        self.outcomes[play.outcomes.clone()].iter().map(|&position| position as usize)
    }

    fn plays_at(&self, position: usize) -> &[Play] {
        let start = self.plays.partition_point(|play| play.position < position);
        &self.plays[start..start + self.plays[start..].iter().take_while(|play| play.position == position).count()]
    }

    /// Backwards from the goal: a play is won once all its outcomes are.
    fn solve(&mut self) {
        let mut feeders = vec![Vec::new(); self.positions.len()];
        for (index, play) in self.plays.iter().enumerate() {
            self.after(play).for_each(|outcome| feeders[outcome].push(index as u32));
        }
        let mut unsettled: Vec<_> = self.plays.iter().map(|play| play.outcomes.len()).collect();
        self.worst = self.positions.iter().map(|&(_, open)| if open == 0 { 0 } else { LOST }).collect();
        let mut queue: VecDeque<_> = (0..self.worst.len()).filter(|&position| self.worst[position] == 0).collect();
        while let Some(position) = queue.pop_front() {
            for play in feeders[position].iter().map(|&play| play as usize) {
                unsettled[play] -= 1;
                let source = self.plays[play].position;
                if unsettled[play] == 0 && self.worst[source] == LOST {
                    self.worst[source] = self.worst[position] + 1;
                    queue.push_back(source);
                }
            }
        }
    }

    fn worst_of(&self, play: &Play) -> u32 {
        self.after(play).map(|outcome| self.worst[outcome]).max().unwrap_or(LOST).saturating_add(1)
    }

    /// Against a SUT that picks a transition by weight, and then any reply.
    fn expected_of(&self, play: &Play, expected: &[f32]) -> f32 {
        let graph = self.view.graph;
        // The hair keeps a reset from being chosen over an equally good step.
        let Hop::Edge(first) = play.first_hop else {
            return 1.001 + self.after(play).map(|p| expected[p]).sum::<f32>();
        };
        let replies: Vec<_> = graph.edges[first].siblings().zip(self.after(play)).collect();
        let by_transition = replies.chunk_by(|a, b| graph.transition(a.0) == graph.transition(b.0));
        let mean = |group: &[(usize, usize)]| {
            group.iter().map(|&(_, outcome)| expected[outcome]).sum::<f32>() / group.len() as f32
        };
        1.0 + by_transition.map(|group| graph.edges[group[0].0].chance * mean(group)).sum::<f32>()
    }

    /// Value iteration over the plays that keep the goal forceable.
    fn expected_lengths(&self) -> Vec<f32> {
        let mut expected: Vec<_> = self.worst.iter().map(|&worst| worst as f32).collect();
        let mut safe: Vec<_> = self.plays.iter().filter(|play| self.worst_of(play) != LOST).collect();
        safe.sort_by_key(|play| self.worst[play.position]);
        for _ in 0..Limits::VALUE_ITERATION_SWEEPS {
            let mut gain = 0.0f32;
            for play in &safe {
                let better = self.expected_of(play, &expected).min(expected[play.position]);
                gain = gain.max(expected[play.position] - better);
                expected[play.position] = better;
            }
            if gain < 0.05 {
                break;
            }
        }
        expected
    }

    /// The decisions at the positions that can come up.
    fn extract(&self, expected: &[f32], gambling: bool) -> Option<Vec<Decision>> {
        let (mut visited, mut policy) = (IndexSet::<usize, FxBuildHasher>::from_iter([0]), Vec::new());
        let mut branches = 0;
        while let Some(&position) = visited.get_index(policy.len()) {
            let rated = self.plays_at(position).iter().filter(|play| self.worst_of(play) != LOST);
            let rated = rated.map(|play| (play, self.expected_of(play, expected)));
            let order = |a: &(&Play, f32), b: &(&Play, f32)| {
                a.1.total_cmp(&b.1).then(a.0.outcomes.len().cmp(&b.0.outcomes.len()))
            };
            let safe = rated.clone().filter(|(play, _)| self.worst_of(play) == self.worst[position]).min_by(order)?;
            let gamble = rated.min_by(order).filter(|best| gambling && best.1 + WORTHWHILE <= safe.1);
            let mut choice = |(play, _): (&Play, f32)| {
                let mut replies: Vec<_> = self.replies(play.first_hop).zip(self.after(play)).collect();
                replies.sort_by(|a, b| expected[a.1].total_cmp(&expected[b.1]));
                branches += replies.len();
                let branch = |(hop, outcome): (Hop, usize)| Branch {
                    step: if let Hop::Edge(edge) = hop { self.view.graph.step(edge) } else { Step::Reset },
                    next: (self.worst[outcome] > 0).then(|| visited.insert_full(outcome).0),
                };
                Choice { worst: self.worst_of(play), branches: replies.into_iter().map(branch).collect() }
            };
            policy.push(Decision { safe: choice(safe), gamble: gamble.map(choice) });
            if branches > Limits::POLICY_BRANCHES {
                return None;
            }
        }
        Some(policy)
    }
}
