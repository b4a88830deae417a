//! Planning on the rig: the analyser's searches, on budgets that keep a decision short and memory small.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use xrpt_artifact::Step;
use xrpt_limits::{Limits, Stopped};
use xrpt_model::{Flag, Role, TrapId};

use super::refusals::Refusals;
use super::route::{Aim, Route};
use crate::heuristic::{Blind, Estimate, Heuristic, ViolationDegree};
use crate::offline::forced;
use crate::search::{BeamSearch, Found, GREEDY, Report, covering};
use crate::space::Usable;
use crate::space::{Detail, Graph, Move, Node, Position, Space, Successor};
use crate::strategy::{Proposal, Situation};
use crate::tour::{Hop, Regions, View};

pub(super) struct Replanner<'a> {
    space: Rc<Space<'a>>,
    stored: &'a [Step],
    may_reset: bool,
    /// It grows a little with each decision, and is used once it is closed.
    graph: Graph,
    regions: OnceCell<Regions>,
    /// What the present decision may still spend on searches.
    work: usize,
    /// The decisions that have run out of work since there were this many traps left.
    pauses: (usize, usize),
    /// The first step of the most promising way that this decision has seen.
    best_move: Option<Step>,
    /// Per trap, the best estimate of a position that the run has been in.
    reached: BTreeMap<TrapId, Estimate>,
    /// Per trap, the part of the stored route that leads to it from the start.
    stored_paths: OnceCell<BTreeMap<TrapId, Range<usize>>>,
    credit: usize,
    /// Per trap, the best score that a search which fell short has led to.
    closest: BTreeMap<TrapId, Estimate>,
    /// Nothing more can be planned, so the traps that are left only need their reasons.
    exhausted: bool,
    /// The traps to which the only way found has the SUT issue a token again.
    need_old_tokens: BTreeSet<TrapId>,
}

impl<'a> Replanner<'a> {
    pub(super) fn new(space: Rc<Space<'a>>, stored: &'a [Step], may_reset: bool) -> Self {
        let (graph, work, (regions, stored_paths, pauses)) =
            (Graph::new(&space), Limits::RIG_SEARCH_WORK, Default::default());
        Self {
            space,
            stored,
            may_reset,
            graph,
            regions,
            work,
            pauses,
            best_move: None,
            reached: BTreeMap::new(),
            stored_paths,
            credit: 0,
            closest: BTreeMap::new(),
            exhausted: false,
            need_old_tokens: BTreeSet::new(),
        }
    }

    pub(super) fn earn_credit(&mut self) {
        self.credit = (self.credit + Limits::RIG_TOUR_WORK_PER_STEP).min(Limits::RIG_MOST_TOUR_WORK);
        (self.work, self.best_move) = (Limits::RIG_SEARCH_WORK, None);
        self.exhausted = false;
    }

    /// Spends `more` on the graph, and says whether a later call could add to it.
    fn explore(&mut self, more: usize) -> bool {
        let (before, budget) = (self.graph.work(), (self.graph.work() + more).min(Limits::RIG_GRAPH_WORK));
        self.graph.explore(&self.space, budget, Limits::RIG_GRAPH_WORK / Limits::SAMPLED_GRAPH_SHARE);
        !self.graph.is_closed() && self.graph.work() > before
    }

    fn located(&self, position: &Position) -> Option<(&Graph, Option<&Regions>, Node)> {
        let node = self.graph.find(position).filter(|_| self.graph.is_closed())?;
        let regions = || self.regions.get_or_init(|| Regions::new(&self.graph, self.space.goal.traps().len()));
        Some((&self.graph, (!self.may_reset).then(regions), node))
    }

    fn stored_paths(&self) -> &BTreeMap<TrapId, Range<usize>> {
        self.stored_paths.get_or_init(|| {
            let (mut paths, mut start, mut end) = (BTreeMap::new(), 0, 0);
            self.space.replay(&self.space.start(), self.stored, |_, hits| {
                end += 1;
                start = if self.stored[end - 1] == Step::Reset { end } else { start };
                for &trap in hits {
                    paths.entry(trap).or_insert(start..end);
                }
            });
            paths
        })
    }

    /// The parts of the stored route, each from the start, that lead to `traps`.
    fn stored_parts(&self, traps: impl Iterator<Item = TrapId>) -> Vec<&'a [Step]> {
        let mut ends = BTreeMap::new();
        for path in traps.filter_map(|trap| self.stored_paths().get(&trap)) {
            ends.entry(path.start).and_modify(|end| *end = path.end.max(*end)).or_insert(path.end);
        }
        ends.into_iter().map(|(start, end)| &self.stored[start..end]).collect()
    }

    /// A route for only the wanted traps: the parts of the stored one that lead to them, or a shorter tour.
    pub(super) fn share_of_route(&mut self, situation: &Situation) -> Vec<Step> {
        self.explore(Limits::RIG_GRAPH_WORK);
        let parts = self.stored_parts(situation.wanted_traps()).join(&Step::Reset);
        let tour = self.located(&self.space.start()).map(|(graph, regions, start)| {
            let view = View { graph, usable: &|edge| !graph.edges[edge].ambiguous, regions, counts_tries: true };
            view.steps(
                &self.space,
                &self.space.start(),
                &view
                    .tour(
                        start,
                        &self.space.goal.essential(&situation.wanted_traps().collect::<Vec<_>>()),
                        Limits::RIG_SHARD_TOUR_WORK,
                    )
                    .walk,
            )
        });
        let missed = |route: &[Step]| {
            self.space.covered_by(route).iter().zip(situation.wanted).filter(|&(&hit, &wanted)| wanted && !hit).count()
        };
        tour.into_iter().chain([parts]).min_by_key(|route| (missed(route), route.len())).unwrap_or_default()
    }

    /// A new route from `position`, if any wanted trap can still be aimed at. `left` is the one that the SUT left.
    pub(super) fn replan(
        &mut self,
        position: &Position,
        mut left: Option<Route<'a>>,
        situation: &Situation,
        refusals: &mut Refusals,
    ) -> Option<Route<'a>> {
        let has_triggers = |&trap: &TrapId| !self.space.goal.traps()[trap].triggers.is_empty();
        let mut traps: Vec<_> = situation.wanted_traps().filter(has_triggers).collect();
        if self.exhausted || traps.is_empty() {
            return None;
        }
        if let Some(steps) = self.next_fixed_tests(left.as_ref(), &traps, refusals) {
            return Some(Route::new(steps.into(), position.clone(), Aim::Goal));
        }
        // An input whose reply may not tell two transitions apart can end the run, so it is the last resort.
        let (mut ambiguous, mut rejoined, mut is_last_try) = (false, None, false);
        let is_growing = self.explore(Limits::RIG_GRAPH_WORK_PER_DECISION);
        while !traps.is_empty() {
            let (mut found, conclusive) = self.on_graph(position, &traps, refusals, ambiguous);
            if found.is_none() && !conclusive {
                rejoined = rejoined.or_else(|| left.take()?.rejoin(&self.space, position));
                if rejoined.is_some() && !refusals.latest_is_set_aside() {
                    return rejoined;
                }
                let usable = |option: &Move, outcome: &Successor| {
                    (ambiguous || !option.ambiguous) && refusals.allows(option, outcome)
                };
                found = self.search(position, &traps, &usable, rejoined.is_none() && !refusals.has_put_off());
            }
            if let Some((steps, aim)) = found {
                if !ambiguous || aim == Aim::Closer || self.covers_with_new_tokens(position, &steps, &traps) {
                    return Some(Route::new(steps.into(), position.clone(), aim));
                }
                let is_aim = |trap: &mut TrapId| aim == Aim::Trap(*trap);
                if let Some(trap) = traps.extract_if(.., is_aim).next() {
                    self.need_old_tokens.insert(trap);
                    continue;
                }
            }
            if refusals.relent() {
                continue;
            }
            if (is_growing || self.work == 0) && !is_last_try {
                if let Some(step) = self.pause(position, traps.len()) {
                    return Some(Route::new(vec![step].into(), position.clone(), Aim::Pause));
                }
                // A slow decision is better than giving up on a correct SUT.
                (is_last_try, self.work, self.pauses.0) = (true, Limits::RIG_LAST_SEARCH_WORK, 0);
                self.explore(Limits::RIG_GRAPH_WORK);
                continue;
            }
            if ambiguous {
                break;
            }
            ambiguous = true;
        }
        self.exhausted = true;
        None
    }

    /// The last resort takes in the tokens that the SUT could issue again, but a route that is followed hopes for new ones.
    fn covers_with_new_tokens(&self, position: &Position, steps: &[Step], traps: &[TrapId]) -> bool {
        let mut covers = !self.space.model.has_tokens();
        self.space.replay(position, steps, |_, hits| covers |= hits.iter().any(|trap| traps.contains(trap)));
        covers
    }

    /// The best move so far, or else one that does as little as it can, so that the next decision can go on searching.
    fn pause(&mut self, position: &Position, traps: usize) -> Option<Step> {
        self.pauses = (if self.pauses.1 == traps { self.pauses.0 + 1 } else { 1 }, traps);
        (self.pauses.0 <= Limits::RIG_PAUSES).then_some(())?;
        if self.best_move.is_some() {
            return self.best_move.take();
        }
        let moves = self.space.moves(position, Detail::NOTABLE).usable(&forced);
        let change =
            |outcome: &Successor| (outcome.after.state.location != position.state.location, outcome.after != *position);
        match moves.0.into_iter().min_by_key(change) {
            Some(outcome) if outcome.after == *position => Some(Step::Take(outcome.taken)),
            _ if self.may_reset && *position != self.space.start() => Some(Step::Reset),
            outcome => outcome.map(|outcome| Step::Take(outcome.taken)),
        }
    }

    /// A walk on the graph, if the position is in one, and whether there can be none without it.
    fn on_graph(
        &mut self,
        position: &Position,
        traps: &[TrapId],
        refusals: &Refusals,
        ambiguous: bool,
    ) -> (Option<(Vec<Step>, Aim)>, bool) {
        let Some((graph, regions, node)) = self.located(position) else { return (None, false) };
        let usable = |index: usize| {
            let edge = &graph.edges[index];
            let wish = || (graph.transition(index), graph.position(edge.source()).state.location);
            (ambiguous || !edge.ambiguous)
                && (edge.sure || !refusals.is_set_aside(wish(), edge.siblings().map(|other| graph.transition(other))))
        };
        let view = View { graph, usable: &usable, regions, counts_tries: true };
        let (walk, spent) = self.walk(&view, node, traps, refusals);
        let aim = walk.last().and_then(|&last| view.hits(last).iter().find(|trap| traps.contains(trap)));
        let result =
            (aim.map(|&trap| (view.steps(&self.space, position, &walk), Aim::Trap(trap))), graph.is_exhaustive());
        self.credit = self.credit.saturating_sub(spent);
        result
    }

    /// A goal of fixed tests leaves nothing to search for. The run goes on with the next test, and comes back to
    /// those that the SUT left, each time from a reset, until the choices that they need are given up.
    fn next_fixed_tests(&self, left: Option<&Route>, traps: &[TrapId], refusals: &mut Refusals) -> Option<Vec<Step>> {
        let is_script = || self.space.goal.traps().iter().any(|trap| trap.role == Role::Helper);
        if !(self.may_reset && self.space.goal.reads(Flag::First) && is_script()) {
            return None;
        }
        let ahead = left.map_or(&[][..], Route::ahead);
        if let Some(reset) = ahead.iter().position(|step| *step == Step::Reset) {
            return Some(ahead[reset..].to_vec());
        }
        let parts = self.stored_parts(traps.iter().copied());
        loop {
            let usable = |option: &Move, outcome: &Successor| refusals.allows(option, outcome);
            let open = parts.iter().filter(|part| self.space.allows(&self.space.start(), **part, &usable));
            let steps: Vec<_> = open.flat_map(|part| [&[Step::Reset], *part].concat()).collect();
            if !steps.is_empty() {
                return Some(steps);
            }
            if !refusals.relent() {
                return None;
            }
        }
    }

    /// A walk on the graph, and the credit that it took.
    fn walk(&self, view: &View, node: Node, traps: &[TrapId], refusals: &Refusals) -> (Vec<Hop>, usize) {
        let price = view.graph.edges.len() * traps.len().min(Limits::RIG_PRICED_TRAPS);
        let affordable = price <= Limits::RIG_FREE_TOUR_WORK.max(self.credit);
        let mut walk = if affordable {
            view.tour(node, &self.space.goal.essential(traps), Limits::RIG_FREE_TOUR_WORK.max(price)).walk
        } else {
            Vec::new()
        };
        if walk.is_empty() {
            walk = view.nearest_first(node, traps, 1);
        }
        // Without a reset, do not walk away for good from a trap whose retries are only put off.
        if let Some(regions) = view.regions.filter(|_| refusals.has_put_off()) {
            let put_off: fixedbitset::FixedBitSet = traps
                .iter()
                .copied()
                .filter(|trap| !walk.iter().any(|&hop| view.hits(hop).contains(trap)))
                .map(TrapId::index)
                .collect();
            walk.truncate(
                walk.iter().take_while(|&&hop| regions.lost(node, view.target(hop), &put_off, &[]) == 0).count(),
            );
            let useful = |hop: &Hop| view.hits(*hop).iter().any(|trap| traps.contains(trap));
            walk.truncate(walk.iter().rposition(useful).map_or(0, |last| last + 1));
        }
        (walk, if affordable { price } else { 0 })
    }

    /// A path to one of `traps` from here, or from the start. Failing that, and if `hopeful`, a path that gets closer.
    fn search(
        &mut self,
        position: &Position,
        traps: &[TrapId],
        usable: Usable,
        hopeful: bool,
    ) -> Option<(Vec<Step>, Aim)> {
        let (space, start) = (self.space.clone(), self.space.start());
        let arrived = |outcome: &Successor| outcome.hits.iter().any(|trap| traps.binary_search(trap).is_ok());
        let nearby = BeamSearch {
            space: &space,
            usable,
            arrived: &arrived,
            width: Limits::RIG_BLIND_BEAM_WIDTH,
            shorter_than: usize::MAX,
            at_least: 0,
        };
        if let Some(steps) =
            self.run(&nearby, position, &mut Blind, Limits::RIG_BLIND_BEAM_WORK.max(self.work / 8)).path()
        {
            let mut aim = Aim::Goal;
            space.replay(position, &steps, |_, hits| aim = hits.last().map_or(aim, |&trap| Aim::Trap(trap)));
            return Some((steps, aim));
        }
        let share = self.work.max(Limits::RIG_SEARCH_WORK) / 3;
        let (mut closer, mut traps) = (None, traps.to_vec());
        traps.sort_by_key(|trap| self.stored_paths().get(trap).map_or(usize::MAX, Range::len));
        // After a pause, another trap gets the most work.
        let first = if self.pauses.1 == traps.len() { self.pauses.0 % traps.len() } else { 0 };
        traps.rotate_left(first);
        for trap in traps {
            let run = |own: &mut Self, from, width| {
                let beam = BeamSearch {
                    space: &space,
                    usable,
                    arrived: &covering(trap),
                    width,
                    shorter_than: usize::MAX,
                    at_least: 0,
                };
                own.run(&beam, from, &mut ViolationDegree::new(&space, trap), share)
            };
            let broad = run(self, position, Limits::RIG_BEAM_WIDTH);
            let is_known = self.stored_paths().contains_key(&trap);
            let is_enough =
                broad.stopped == Stopped::Exhausted || matches!(broad.found, Found::Path(_)) || self.work == 0;
            match if is_enough { broad } else { run(self, position, GREEDY) }.found {
                Found::Path(steps) => return Some((steps, Aim::Trap(trap))),
                Found::Nearest(steps, score) => {
                    self.best_move = self.best_move.take().or(steps.first().filter(|_| is_known).cloned());
                    if !steps.is_empty() {
                        self.note_estimate(trap, ViolationDegree::new(&space, trap).estimate(position));
                    }
                    let gains = !steps.is_empty() && self.closest.get(&trap).is_none_or(|&best| score < best);
                    closer = closer.or((gains && is_known).then_some((trap, steps, score)));
                }
            }
            if closer.is_none() && (self.may_reset || *position == start) {
                let stored = self.stored_paths().get(&trap).map(|path| &self.stored[path.clone()]);
                let stored = stored.filter(|path| space.allows(&start, *path, usable)).map(<[Step]>::to_vec);
                if let Some(steps) =
                    stored.or_else(|| (*position != start).then(|| run(self, &start, Limits::RIG_BEAM_WIDTH).path())?)
                {
                    self.closest.remove(&trap);
                    return Some((
                        (*position != start).then_some(Step::Reset).into_iter().chain(steps).collect(),
                        Aim::Trap(trap),
                    ));
                }
            }
        }
        let (trap, steps, score) = closer.filter(|_| hopeful)?;
        self.closest.insert(trap, score);
        Some((steps, Aim::Closer))
    }

    /// Pauses that bring the run closer than ever do not count.
    fn note_estimate(&mut self, trap: TrapId, estimate: Estimate) {
        let best = self.reached.entry(trap).or_insert(estimate);
        if estimate < *best {
            (*best, self.pauses.0) = (estimate, 0);
        }
    }

    /// Runs `beam` on at most `most` of the decision's work.
    fn run(&mut self, beam: &BeamSearch, from: &Position, heuristic: &mut dyn Heuristic, most: usize) -> Report {
        if self.work == 0 {
            return Report {
                found: Found::Nearest(Vec::new(), Estimate::default()),
                stopped: Stopped::OutOfBudget,
                last_work: 0,
            };
        }
        let (mut left, share) = (most.min(self.work), most.min(self.work));
        let report = beam.run(from, heuristic, &mut left);
        self.work = self.work.saturating_sub((share - left).max(report.last_work));
        report
    }

    /// Discards the wanted traps that share the first one's reason.
    pub(super) fn give_up(&self, position: &Position, situation: &Situation, refusals: &Refusals) -> Proposal {
        let verdicts = refusals.verdicts();
        let stubborn = verdicts.values().next();
        let reason_for = |trap: TrapId| {
            if self.space.goal.traps()[trap].triggers.is_empty() {
                return "undecided: neither a test for it nor a proof that it needs none was found".into();
            }
            if self.need_old_tokens.contains(&trap) {
                return "undecided: it needs the SUT to issue a token again; if it must not, say so in `expect`".into();
            }
            let own = self.space.goal.traps()[trap].triggers.iter().map(|trigger| trigger.transition);
            let way = self.located(position).filter(|_| stubborn.is_some()).map(|(graph, regions, node)| {
                let view = View { graph, usable: &|_| true, regions, counts_tries: true };
                view.steps(&self.space, position, &view.nearest_first(node, &[trap], 1))
            });
            let stored = self.stored_paths().get(&trap).map(|path| &self.stored[path.clone()]);
            let needed = way
                .iter()
                .flatten()
                .chain(stored.into_iter().flatten())
                .filter_map(Step::taken)
                .map(|taken| taken.transition);
            let known =
                stored.is_some() || self.located(&self.space.start()).is_some_and(|(graph, ..)| graph.is_exhaustive());
            needed.chain(own).find_map(|transition| verdicts.get(&transition).cloned()).unwrap_or_else(|| match (self.may_reset, known) {
                (false, true) => format!("no way to it was found from {} without a reset", self.space.model.show_state(situation.state)),
                (true, true) if let Some(stubborn) = stubborn => stubborn.clone(),
                _ => "undecided: neither a path to it nor a proof that there is none was found; analyse with a larger --effort".into(),
            })
        };
        let mut traps = situation.wanted_traps();
        let first = traps.next();
        let reason = first.map(reason_for).unwrap_or_default();
        Proposal::Discard {
            traps: first.into_iter().chain(traps.take_while(|&trap| reason_for(trap) == reason)).collect(),
            reason,
        }
    }
}
