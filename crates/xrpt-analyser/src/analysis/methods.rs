//! Settles one trap: the methods take turns on growing budgets, until there is a proof or a path meets a lower bound.
//!
//! The result depends on nothing but the model, the goal and the limits, so any thread or shard can work it out.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use xrpt_artifact::{Analysis, Step, Stop};
use xrpt_limits::Limits;
use xrpt_model::TrapId;
use xrpt_plan::{Guidance, OfflinePlanner, Searched, Space, Task};

use super::bmc;
use super::restriction::restricted;
use crate::problem::Problem;
use crate::proof::{self, Precision, Proof};
use crate::{Method, parallel};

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

#[derive(Clone, Default)]
pub(super) struct Outcome {
    pub(super) path: Option<Vec<Step>>,
    /// The SUT has a choice somewhere on the path.
    is_risky: bool,
    pub(super) at_least: u64,
    pub(super) proof: Option<Proof>,
    pub(super) method: Option<Method>,
}

struct Question<'a> {
    problem: &'a Problem<'a>,
    analysis: &'a Analysis,
    trap: TrapId,
    budgets: Budgets,
    /// For a goal of just the trap, as `own`, and what it depends on. The other traps would only multiply the moves.
    planner: OfflinePlanner<'a>,
    own: TrapId,
    /// Some inputs store values from wide ranges.
    is_sampled: bool,
    task: OnceLock<Option<Task<'a>>>,
}

struct Turn<'a> {
    round: usize,
    budget: usize,
    known: Option<&'a [Step]>,
    at_least: u64,
    /// Whether the other list has made the result pointless meanwhile.
    stop: &'a (dyn Fn() -> bool + Sync),
}

impl Turn<'_> {
    /// Whether an exact search has a fair chance of closing the gap between the path and the bound.
    fn is_close(&self) -> bool {
        self.known.is_none_or(|path| is_close(path.len(), self.at_least))
    }
}

fn is_close(length: usize, at_least: u64) -> bool {
    (length as u64).saturating_sub(at_least) <= Limits::CLOSE_GAP
}

enum Attempt {
    Searched(Searched),
    Proved(Proof),
    /// It may work in a later round.
    Postponed,
    Failed,
}

type Run = fn(&Question, &Turn) -> Attempt;

/// Each list has its cheapest method first. The two run side by side.
const METHODS: [&[(Method, Run)]; 2] = [
    &[
        (Method::ExplicitSearch, explicit),
        (Method::BeamSearch, first_beam),
        (Method::AStar, astar),
        (Method::GreedySearch, |question, turn| greedy(question, turn, Guidance::NextNeed)),
        (Method::GreedySearch, |question, turn| greedy(question, turn, Guidance::WholePlan)),
        (Method::BeamSearch, beam),
        (Method::WeightedAStar, weighted),
        (Method::BoundedModelChecking, bounded),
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

impl Outcome {
    pub(super) fn proved(proof: Proof) -> Self {
        Self { method: Some(proof.method()), proof: Some(proof), ..Self::default() }
    }

    fn is_final(&self) -> bool {
        self.proof.is_some()
            || (!self.is_risky && self.path.as_ref().is_some_and(|path| path.len() as u64 <= self.at_least))
    }

    /// Takes in what is better in `other`.
    fn merge(&mut self, other: Self) {
        let rank = |outcome: &Self| {
            (outcome.proof.is_none(), outcome.path.is_none(), outcome.is_risky, outcome.path.as_ref().map(Vec::len))
        };
        let at_least = self.at_least.max(other.at_least);
        if rank(&other) < rank(self) {
            *self = other;
        }
        self.at_least = if self.proof.is_some() { 0 } else { at_least };
    }
}

pub(super) fn settle(problem: &Problem, analysis: &Analysis, trap: TrapId, budgets: Budgets) -> Outcome {
    let explored = problem.explored(problem.first_round());
    if let Some(proof) = proof::at_a_glance(problem, explored, trap) {
        return Outcome::proved(proof);
    }
    if budgets.is_shared()
        && !explored.covered[trap]
        && budgets.affords(Precision::Simple, problem, Limits::round(0))
        && let Some(proof) = proof::by_invariant(problem, analysis, trap, Precision::Simple, &|| false)
    {
        return Outcome::proved(proof);
    }
    let kept = problem.goal.with_dependencies([trap]);
    let (goal, part) = (problem.goal.restricted_to(&kept), restricted(analysis, &kept));
    let space = Space::new(problem.stepper, &goal, &part);
    let planner = OfflinePlanner { space: &space, limits: problem.context.limits };
    let own = TrapId::new(kept.partition_point(|&other| other < trap));
    let question = Question {
        problem,
        analysis,
        trap,
        budgets,
        planner,
        own,
        is_sampled: explored.graph.is_sampled(),
        task: OnceLock::new(),
    };

    // The constraints take flags to be fixed, while a path may well raise one.
    let reads_flags = goal.traps()[own].triggers.iter().any(|trigger| !trigger.ungated().when.flags().is_empty());
    let by_constraints = analysis
        .reach(trap)
        .filter(|_| !reads_flags)
        .map_or(0, |reach| u64::from(reach.depth) + u64::from(reach.stop != Stop::InitialState));
    let at_least = explored.at_least(trap).max(by_constraints);
    let mut outcome = question.found(
        Method::ExplicitSearch,
        Searched { path: problem.path(explored, trap), at_least, is_finished: false },
        0,
    );
    let mut is_shortened = false;
    let mut is_finished = METHODS.map(|methods| vec![false; methods.len()]);
    for (round, budget) in Limits::rounds(budgets.deciding).enumerate() {
        let is_good_enough = outcome.path.as_ref().is_some_and(|path| {
            // Among many traps, the length of a short path makes no difference.
            let is_trifle = budgets.is_shared() && path.len() <= Limits::SHORT_PATH && !outcome.is_risky;
            let most = if is_close(path.len(), outcome.at_least) { budgets.shortening } else { 0 };
            std::mem::replace(&mut is_shortened, round >= Limits::FIRST_SHORTENING_ROUND) && budget > most
                || budgets.shortening == 0
                || is_trifle
        });
        if outcome.is_final() || is_good_enough || problem.context.is_cancelled() {
            break;
        }
        let length = outcome.path.as_ref().map(Vec::len);
        problem.context.observer().round_started(&problem.goal.traps()[trap].name, round, length, outcome.at_least);
        outcome = question.round(round, budget, outcome, &mut is_finished);
    }
    outcome
}

impl<'a> Question<'a> {
    /// A list stops early only where the other one has made the rest of it pointless, so timing changes no result.
    fn round(&self, round: usize, budget: usize, before: Outcome, [forward, backward]: &mut [Vec<bool>; 2]) -> Outcome {
        let [is_proved, is_shortest, is_reachable] = [false; 3].map(AtomicBool::new);
        let run = |list: usize, is_finished: &mut Vec<bool>| {
            let mut outcome = before.clone();
            for (&(method, run), is_finished) in METHODS[list].iter().zip(is_finished) {
                let only_proves = matches!(method, Method::Invariant | Method::Spacer);
                let stop = || match list {
                    0 => is_proved.load(Ordering::Relaxed),
                    _ if only_proves => outcome.path.is_some() || is_reachable.load(Ordering::Relaxed),
                    _ => is_shortest.load(Ordering::Relaxed),
                };
                if *is_finished || stop() || outcome.is_final() {
                    continue;
                }
                match run(
                    self,
                    &Turn { round, budget, known: outcome.path.as_deref(), at_least: outcome.at_least, stop: &stop },
                ) {
                    Attempt::Searched(mut searched) => {
                        *is_finished = searched.is_finished;
                        // Two searches often end with the same path, which has been shortened already.
                        searched.path.take_if(|path| Some(&*path) == outcome.path.as_ref());
                        outcome.merge(self.found(method, searched, budget));
                    }
                    Attempt::Proved(proof) => outcome = Outcome::proved(proof),
                    Attempt::Postponed => {}
                    Attempt::Failed => *is_finished = true,
                }
                is_reachable.fetch_or(outcome.path.is_some(), Ordering::Relaxed);
                is_shortest.fetch_or(list == 0 && outcome.path.is_some() && outcome.is_final(), Ordering::Relaxed);
                is_proved.fetch_or(list == 1 && outcome.proof.is_some(), Ordering::Relaxed);
            }
            outcome
        };
        let (mut first, second) = parallel::join(|| run(0, forward), || run(1, backward));
        if second.proof.is_some() {
            return second;
        }
        first.merge(second);
        first
    }

    fn found(&self, method: Method, Searched { mut path, at_least, .. }: Searched, budget: usize) -> Outcome {
        if matches!(method, Method::GreedySearch | Method::WeightedAStar | Method::BeamSearch) {
            let budget = budget.max(self.budgets.shortening / 16);
            path = path.map(|path| self.planner.shortened(path, &[self.own], budget));
        }
        let is_risky = path.as_ref().is_some_and(|path| !self.planner.is_forced(path));
        Outcome { method: path.as_ref().map(|_| method), path, is_risky, at_least, proof: None }
    }

    fn minor(&self, turn: &Turn) -> usize {
        let is_whole = (turn.round == 0 && !self.is_sampled)
            || turn.known.is_some()
            || turn.budget >= self.problem.context.limits.of(Limits::TRAP_WORK);
        if is_whole { turn.budget } else { turn.budget / Limits::MINOR_SHARE }
    }

    fn on_task(&self, search: impl FnOnce(&Task) -> Attempt) -> Attempt {
        self.task.get_or_init(|| Task::new(self.planner.space, vec![self.own])).as_ref().map_or(Attempt::Failed, search)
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

/// Once, with a weight that falls as long as that gives shorter paths.
fn weighted(question: &Question, turn: &Turn) -> Attempt {
    let Some(known) = turn.known.filter(|_| turn.round >= Limits::FIRST_SHORTENING_ROUND && !question.is_sampled)
    else {
        return Attempt::Postponed;
    };
    question.on_task(|task| {
        let mut best = None::<Vec<Step>>;
        for guidance in Limits::WEIGHTS.map(Guidance::Weighted) {
            let known = Some(best.as_deref().unwrap_or(known));
            let Some(path) = question.planner.greedy(task, known, guidance, question.budgets.shortening / 8).path
            else {
                break;
            };
            best = Some(path);
        }
        Attempt::Searched(Searched { path: best, at_least: 0, is_finished: true })
    })
}

/// Of all the methods it is the best at picking values from wide ranges.
fn first_beam(question: &Question, turn: &Turn) -> Attempt {
    let budget = if question.is_sampled { turn.budget } else { question.minor(turn) / 2 };
    if turn.known.is_some() || budget < Limits::round(0) {
        return Attempt::Postponed;
    }
    Attempt::Searched(question.planner.beam(question.own, None, budget))
}

/// For a shorter path it has to get as deep as the trap, so it runs once, on a large budget.
fn beam(question: &Question, turn: &Turn) -> Attempt {
    if turn.known.is_none() || turn.round < Limits::FIRST_SHORTENING_ROUND {
        return Attempt::Postponed;
    }
    let budget = question.budgets.shortening / if question.is_sampled { 1 } else { Limits::MINOR_SHARE };
    Attempt::Searched(Searched { is_finished: true, ..question.planner.beam(question.own, turn.known, budget) })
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

fn bounded(question: &Question, turn: &Turn) -> Attempt {
    let is_due = match turn.known {
        Some(_) => turn.round >= Limits::FIRST_SHORTENING_ROUND && !question.budgets.is_shared(),
        None => {
            turn.budget >= Limits::WORK_OF_BMC
                || (turn.budget == question.budgets.deciding && !question.budgets.is_hasty)
        }
    };
    if !is_due {
        return Attempt::Postponed;
    }
    let Question { problem, planner, .. } = question;
    let to_beat = turn.known.filter(|path| planner.is_forced(path)).map(<[Step]>::len);
    let candidates = bmc::waypoints(problem.stepper, problem.goal, question.trap, to_beat);
    let path = candidates
        .iter()
        .find_map(|waypoints| planner.path_via(waypoints, question.own, question.budgets.deciding / 8));
    Attempt::Searched(Searched { path, at_least: 0, is_finished: true })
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
