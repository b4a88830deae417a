//! The off-line planner: tours, paths and chains of paths, on the build server's budgets.
//! The analyser runs these pieces in parallel.

use xrpt_artifact::{Plan, Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::{State, TrapId};

use crate::heuristic::{Blind, Estimate, Heuristic, StateDistance, ViolationDegree};
use crate::search::{BeamSearch, GREEDY, covering};
use crate::space::Usable;
use crate::space::{Graph, Move, Position, Space, Successor};
use crate::tour::{Regions, View, game};

/// How close the routes seen so far have come to a trap.
#[derive(Clone, Copy, Default)]
pub struct Approach(Option<Estimate>);

pub struct OfflinePlanner<'a> {
    pub space: &'a Space<'a>,
    pub limits: Limits,
}

fn forced(option: &Move, outcome: &Successor) -> bool {
    !option.ambiguous && option.is_forced(outcome)
}

fn possible(option: &Move, _: &Successor) -> bool {
    !option.ambiguous
}

/// Inputs that leave the SUT no choice come first.
const TIERS: [Usable<'static>; 2] = [&forced, &possible];

impl OfflinePlanner<'_> {
    pub fn explore(&self) -> Graph {
        Graph::explore(self.space, self.limits.of(Limits::GRAPH_WORK))
    }

    /// The best plan for `traps` that stays inside `graph`.
    pub fn tour(&self, graph: &Graph, traps: &[TrapId], may_reset: bool) -> Plan {
        let regions = (!may_reset).then(|| Regions::new(graph, self.space.goal.traps().len()));
        let clear = |edge: usize| !graph.edges[edge].ambiguous;
        let certain = |edge: usize| clear(edge) && graph.edges[edge].is_forced();
        let [hopeful, cautious] = [&clear as &dyn Fn(usize) -> bool, &certain].map(|usable| View {
            graph,
            usable,
            regions: regions.as_ref(),
        });
        let (traps, budget) = (self.space.essential(traps), self.limits.of(Limits::TOUR_WORK));
        let has_choices = graph.edges.iter().any(|edge| !edge.sure);
        let careful =
            has_choices.then(|| cautious.tour(0, &traps, budget)).filter(|walk| cautious.score(walk, &traps).0 == 0);
        let route = hopeful.steps(&careful.unwrap_or_else(|| hopeful.tour(0, &traps, budget)));
        let policy = if has_choices && !graph.sampled_replies {
            game::policy(&hopeful, &traps, self.limits.of(Limits::GAME_WORK))
        } else {
            Vec::new()
        };
        Plan { route, policy }
    }

    /// The shortest path inside `graph` from the start to `trap`, with no choices for the SUT if it can be.
    pub fn path_in(&self, graph: &Graph, trap: TrapId) -> Option<Vec<Step>> {
        let clear = |edge: usize| !graph.edges[edge].ambiguous;
        let certain = |edge: usize| clear(edge) && graph.edges[edge].is_forced();
        [&certain as &dyn Fn(usize) -> bool, &clear].into_iter().find_map(|usable| {
            let view = View { graph, usable, regions: None };
            Some(view.steps(&view.nearest_first(0, &[trap], 1))).filter(|path| !path.is_empty())
        })
    }

    /// A short path from `from` to `trap`, on one of `shares` equal parts of the budget.
    fn path(&self, from: &Position, trap: TrapId, shares: usize) -> Option<Vec<Step>> {
        let mut heuristic = ViolationDegree::new(self.space, trap);
        let has_rivals = self.space.analysis.rivals.iter().any(|rivals| !rivals.is_empty());
        let budget = (self.limits.of(Limits::BEAM_WORK) / shares).max(Limits::LEAST_BEAM_WORK);
        TIERS[..1 + usize::from(has_rivals)].iter().find_map(|&usable| {
            let arrived = covering(trap);
            let beam =
                |width| BeamSearch { space: self.space, usable, arrived: &arrived, width, shorter_than: usize::MAX };
            // For a goal too deep for a broad search, following the score alone may still get there.
            beam(Limits::FIRST_BEAM_WIDTH)
                .widening(from, &mut heuristic, &mut { budget })
                .or_else(|| beam(GREEDY).run(from, &mut heuristic, &mut (budget / 2)).path())
        })
    }

    /// The part of one of `routes` that ends closest to `trap`, if that beats `best`, which is then updated.
    pub fn closest_approach<'r>(
        &self,
        routes: &'r [Vec<Step>],
        trap: TrapId,
        best: &mut Approach,
    ) -> Option<&'r [Step]> {
        let (mut heuristic, mut closest) = (ViolationDegree::new(self.space, trap), None);
        for route in routes {
            let mut length = 0;
            self.space.replay(&self.space.start(), route, |position, _| {
                length += 1;
                let score = heuristic.estimate(position);
                if best.0.is_none_or(|known| score < known) {
                    (best.0, closest) = (Some(score), Some(&route[..length]));
                }
            });
        }
        closest
    }

    /// A path to `trap` that begins with `opening`.
    pub fn path_after(&self, opening: &[Step], trap: TrapId, shares: usize) -> Option<Vec<Step>> {
        let from = self.space.replay(&self.space.start(), opening, |_, _| {})?;
        Some([opening, &self.path(&from, trap, shares)?].concat())
    }

    /// A path from the start to `trap` that takes each of `waypoints` from its given state.
    pub fn path_via(&self, waypoints: &[(State, Taken)], trap: TrapId) -> Option<Vec<Step>> {
        let (space, budget) = (self.space, self.limits.of(Limits::BEAM_WORK) / 8);
        let (mut position, mut route) = (space.start(), Vec::new());
        for (state, taken) in waypoints {
            let state = space.position(state.clone(), position.history.clone()).state;
            let mut leg = Vec::new();
            if position.state != state {
                let arrived = |outcome: &Successor| outcome.after.state == state;
                let beam =
                    |width| BeamSearch { space, usable: &forced, arrived: &arrived, width, shorter_than: usize::MAX };
                let mut heuristic = StateDistance::new(space, &state);
                let mut search = |width| beam(width).run(&position, &mut heuristic, &mut { budget }).path();
                leg = search(GREEDY).or_else(|| search(Limits::FIRST_BEAM_WIDTH))?;
            }
            leg.push(Step::Take(taken.clone()));
            position = space.replay(&position, &leg, |_, _| {})?;
            route.extend(leg);
        }
        space.covered_by(&route)[trap].then_some(route)
    }

    /// Whether the SUT has no choice of transition anywhere on `route`.
    pub fn is_forced(&self, route: &[Step]) -> bool {
        self.space.allows(&self.space.start(), route, &forced)
    }

    /// One route through the traps of `paths`, each of which is a way to its trap from the start.
    /// It begins with `opening`, and goes on nearest first.
    pub fn chain(&self, paths: &[(TrapId, Vec<Step>)], opening: &[Step], may_reset: bool) -> Vec<Step> {
        let space = self.space;
        let mut open: Vec<_> = paths.iter().collect();
        open.sort_by_key(|(_, path)| path.len());
        let (mut position, mut route) = (space.start(), Vec::new());
        let mut leg = Some(opening.to_vec());
        while let Some(steps) = leg {
            let Some(end) = space.replay(&position, &steps, |_, hits| open.retain(|(trap, _)| !hits.contains(trap)))
            else {
                break;
            };
            position = end;
            route.extend(steps);
            leg = self.next_leg(&position, &mut open, paths.len(), may_reset);
        }
        let covered = space.covered_by(&route);
        let traps: Vec<_> = paths.iter().map(|(trap, _)| *trap).filter(|&trap| covered[trap]).collect();
        let usable = TIERS[usize::from(!self.is_forced(&route))];
        space.shortened(route, &traps, usable, self.limits.of(Limits::SHORTENING_WORK))
    }

    /// The way to a trap close by, or else to the shallowest one, from here or after a reset.
    fn next_leg(
        &self,
        from: &Position,
        open: &mut Vec<&(TrapId, Vec<Step>)>,
        shares: usize,
        may_reset: bool,
    ) -> Option<Vec<Step>> {
        let (space, distances) = (self.space, &self.space.analysis.distances);
        // Without a reset, a trap from which the control graph leads to fewer of the others must wait.
        let loses = |outcome: &Successor| {
            let stranded = |(trap, _): &&&(TrapId, _)| {
                !outcome.hits.contains(trap)
                    && space.guide().graph_distance(*trap, outcome.after.state.location) == xrpt_artifact::FAR
            };
            !may_reset
                && distances.between(outcome.after.state.location, from.state.location) == xrpt_artifact::FAR
                && open.iter().any(|t| stranded(&t))
        };
        let arrived = |outcome: &Successor| {
            !outcome.hits.is_empty() && open.iter().any(|(trap, _)| outcome.hits.contains(trap)) && !loses(outcome)
        };
        let afresh = open.first().filter(|_| may_reset).map(|(_, path)| [&[Step::Reset], &path[..]].concat());
        let shorter_than = afresh.as_ref().map_or(usize::MAX, |steps| steps.len() + 1);
        let nearby =
            BeamSearch { space, usable: &forced, arrived: &arrived, width: Limits::BLIND_BEAM_WIDTH, shorter_than };
        if !open.is_empty()
            && let Some(leg) = nearby
                .run(
                    from,
                    &mut Blind,
                    &mut (self.limits.of(Limits::BEAM_WORK) / (8 * shares))
                        .clamp(Limits::LEAST_BEAM_WORK, Limits::BLIND_BEAM_WORK),
                )
                .path()
        {
            return Some(leg);
        }
        while let Some((trap, _)) = open.first() {
            let onward = self.path(from, *trap, 8 * shares).filter(|leg| leg.len() < shorter_than);
            if onward.is_some() || may_reset {
                return onward.or(afresh);
            }
            open.remove(0);
        }
        None
    }
}
