//! The methods that decide a trap or shorten its path, and when each is worth its turn.

use std::sync::OnceLock;

use xrpt_artifact::{Analysis, Step};
use xrpt_limits::Limits;
use xrpt_model::TrapId;
use xrpt_plan::{Guidance, OfflinePlanner, Searched, Task};

use super::bmc;
use crate::Method;
use crate::problem::Problem;
use crate::proof::{self, Precision, Proof};

/// The largest budgets: for deciding a trap, and for shortening its path.
#[derive(Clone, Copy)]
pub(super) struct Budgets {
    pub(super) deciding: usize,
    pub(super) shortening: usize,
    /// How many traps share what is done for the whole model.
    pub(super) traps: usize,
    /// Mainly a path is wanted, so the dear proofs are left out.
    pub(super) is_hasty: bool,
}

impl Budgets {
    /// Whether there are so many traps that the tour matters more than any one path.
    pub(super) fn is_shared(self) -> bool {
        self.traps > Limits::TRAPS_FOR_BEST_PATHS
    }

    /// Whether the invariant of `precision` is worth its work once each method gets `budget`.
    pub(super) fn affords(self, precision: Precision, problem: &Problem, budget: usize) -> bool {
        let is_last_chance = budget == self.deciding && precision != Precision::Phased && !self.is_hasty;
        let sharing = if precision == Precision::Simple
            || (budget >= Limits::round(Limits::FIRST_SHORTENING_ROUND) && !self.is_hasty)
        {
            self.traps
        } else {
            1
        };
        budget.saturating_mul(sharing) >= precision.work(problem.model()) || is_last_chance
    }
}

pub(super) struct Question<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) analysis: &'a Analysis,
    pub(super) trap: TrapId,
    pub(super) budgets: Budgets,
    /// For a goal of just the trap, as `own`, and what it depends on. The other traps would only multiply the moves.
    pub(super) planner: OfflinePlanner<'a>,
    pub(super) own: TrapId,
    /// Some inputs store values from wide ranges.
    pub(super) is_sampled: bool,
    pub(super) task: OnceLock<Option<Task<'a>>>,
}

pub(super) struct Turn<'a> {
    pub(super) round: usize,
    pub(super) budget: usize,
    pub(super) known: Option<&'a [Step]>,
    pub(super) at_least: u64,
    /// Whether the other list has made the result pointless meanwhile.
    pub(super) stop: &'a (dyn Fn() -> bool + Sync),
}

impl Turn<'_> {
    /// Whether an exact search has a fair chance of closing the gap between the path and the bound.
    fn is_close(&self) -> bool {
        self.known.is_none_or(|path| is_close(path.len(), self.at_least))
    }
}

pub(super) fn is_close(length: usize, at_least: u64) -> bool {
    (length as u64).saturating_sub(at_least) <= Limits::CLOSE_GAP
}

pub(super) enum Attempt {
    Searched(Searched),
    Proved(Proof),
    /// It may work in a later round.
    Postponed,
    Failed,
}

type Run = fn(&Question, &Turn) -> Attempt;
type Shorten = fn(&Question, &[Step]) -> Option<Vec<Step>>;

/// Each list has its cheapest method first. The two run side by side.
pub(super) const DECIDING: [&[(Method, Run)]; 2] = [
    &[
        (Method::ExplicitSearch, explicit),
        (Method::BeamSearch, beam),
        (Method::AStar, astar),
        (Method::GreedySearch, |question, turn| greedy(question, turn, Guidance::NextNeed)),
        (Method::GreedySearch, |question, turn| greedy(question, turn, Guidance::WholePlan)),
    ],
    &[
        (Method::Invariant, types),
        (Method::BackwardSearch, backward),
        (Method::Invariant, |question, turn| invariant(question, turn, Precision::Simple)),
        (Method::Invariant, |question, turn| invariant(question, turn, Precision::Relational)),
        (Method::Invariant, |question, turn| invariant(question, turn, Precision::Phased)),
        (Method::Spacer, spacer),
    ],
];

/// Each gets one try at a path that is shorter than the known one.
pub(super) const SHORTENING: [(Method, Shorten); 3] =
    [(Method::BeamSearch, deep_beam), (Method::WeightedAStar, weighted), (Method::BoundedModelChecking, bounded)];

impl Question<'_> {
    fn minor(&self, turn: &Turn) -> usize {
        let is_whole = (turn.round == 0 && !self.is_sampled)
            || turn.known.is_some()
            || turn.budget >= self.problem.context.limits.of(Limits::TRAP_WORK);
        if is_whole { turn.budget } else { turn.budget / Limits::MINOR_SHARE }
    }

    fn task(&self) -> Option<&Task<'_>> {
        self.task.get_or_init(|| Task::new(self.planner.space, vec![self.own])).as_ref()
    }

    fn on_task(&self, search: impl FnOnce(&Task) -> Attempt) -> Attempt {
        self.task().map_or(Attempt::Failed, search)
    }
}

fn astar(question: &Question, turn: &Turn) -> Attempt {
    let is_hopeless = question.is_sampled && (turn.known.is_some() || question.budgets.is_shared());
    if is_hopeless || (!turn.is_close() && turn.round >= Limits::FIRST_SHORTENING_ROUND) {
        return Attempt::Postponed;
    }
    question.on_task(|task| Attempt::Searched(question.planner.astar(task, turn.known, question.minor(turn))))
}

fn greedy(question: &Question, turn: &Turn, guidance: Guidance) -> Attempt {
    if question.budgets.is_shared() && turn.known.is_some() {
        return Attempt::Failed;
    }
    question.on_task(|task| Attempt::Searched(question.planner.greedy(task, turn.known, guidance, turn.budget)))
}

/// Of all the methods it is the best at picking values from wide ranges.
fn beam(question: &Question, turn: &Turn) -> Attempt {
    let budget = if question.is_sampled { turn.budget } else { question.minor(turn) / 2 };
    if turn.known.is_some() || budget < Limits::round(0) {
        return Attempt::Postponed;
    }
    Attempt::Searched(question.planner.beam(question.own, None, budget))
}

fn explicit(question: &Question, turn: &Turn) -> Attempt {
    let Question { problem, trap, .. } = *question;
    let is_early = turn.known.is_none() && !question.budgets.is_shared();
    let round = turn.round.saturating_sub(is_early.into());
    let before = &problem.explored(round.saturating_sub(1)).graph;
    let most = problem.context.limits.of(Limits::GRAPH_WORK).saturating_mul(Limits::GRAPH_OVERESTIMATE);
    if before.work_to_depth(turn.known.map_or(turn.at_least as usize, <[Step]>::len)) > most {
        return Attempt::Postponed;
    }
    let explored = problem.explored(round);
    match proof::at_a_glance(problem, explored, trap) {
        Some(proof) => Attempt::Proved(proof),
        None => Attempt::Searched(Searched {
            path: problem.path(explored, trap),
            at_least: explored.at_least(trap),
            is_finished: explored.is_final,
        }),
    }
}

fn backward(question: &Question, turn: &Turn) -> Attempt {
    let can_wait = question.budgets.is_shared() && (turn.known.is_some() || (turn.round == 0 && question.is_sampled));
    if !turn.is_close() || can_wait {
        return Attempt::Postponed;
    }
    question.on_task(|task| match question.planner.backward(task, question.minor(turn), turn.stop) {
        (_, Some(invariant)) => proof::by_backward_search(question.problem, question.trap, &invariant)
            .map_or(Attempt::Failed, Attempt::Proved),
        (searched, None) => Attempt::Searched(searched),
    })
}

fn types(question: &Question, turn: &Turn) -> Attempt {
    if turn.round == 0 {
        return Attempt::Postponed;
    }
    proof::by_types(question.problem, question.trap).map_or(Attempt::Failed, Attempt::Proved)
}

fn invariant(question: &Question, turn: &Turn, precision: Precision) -> Attempt {
    let Question { problem, analysis, trap, budgets, .. } = *question;
    if !budgets.affords(precision, problem, turn.budget) {
        return Attempt::Postponed;
    }
    let is_surely_needed = budgets.traps > Limits::TRAPS_TO_NEED_INVARIANTS;
    proof::by_invariant(problem, analysis, trap, precision, if is_surely_needed { &|| false } else { turn.stop })
        .map_or(Attempt::Failed, Attempt::Proved)
}

fn spacer(question: &Question, turn: &Turn) -> Attempt {
    if turn.budget < Limits::LEAST_SPACER_WORK.min(question.budgets.deciding) || question.budgets.is_hasty {
        return Attempt::Postponed;
    }
    proof::by_spacer(question.problem, question.trap, turn.budget).map_or(Attempt::Postponed, Attempt::Proved)
}

/// It has to get as deep as the trap, so it has a large budget.
fn deep_beam(question: &Question, known: &[Step]) -> Option<Vec<Step>> {
    let budget = question.budgets.shortening / if question.is_sampled { 1 } else { Limits::MINOR_SHARE };
    question.planner.beam(question.own, Some(known), budget).path
}

/// With a weight that falls as long as that gives shorter paths.
fn weighted(question: &Question, known: &[Step]) -> Option<Vec<Step>> {
    let (task, mut best) = ((!question.is_sampled).then(|| question.task())??, None::<Vec<Step>>);
    for guidance in Limits::WEIGHTS.map(Guidance::Weighted) {
        let known = Some(best.as_deref().unwrap_or(known));
        let Some(path) = question.planner.greedy(task, known, guidance, question.budgets.shortening / 8).path else {
            break;
        };
        best = Some(path);
    }
    best
}

fn bounded(question: &Question, known: &[Step]) -> Option<Vec<Step>> {
    let Question { problem, planner, budgets, .. } = question;
    if budgets.is_shared() {
        return None;
    }
    let to_beat = planner.is_forced(known).then_some(known.len());
    let candidates = bmc::waypoints(problem.stepper, problem.goal, question.trap, to_beat);
    candidates.iter().find_map(|waypoints| planner.path_via(waypoints, question.own, budgets.deciding / 8))
}
