//! Settles one trap. The methods take turns on growing budgets until there is a proof or a path. A path that meets no
//! lower bound is shortened once, and the exact searches go on only if that leaves a small gap.
//!
//! The result depends on nothing but the model, the goal and the limits, so any thread or shard can work it out.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use xrpt_artifact::{Analysis, Step, Stop};
use xrpt_limits::Limits;
use xrpt_model::TrapId;
use xrpt_plan::{OfflinePlanner, Searched, Space};

use super::methods::{Attempt, Budgets, DECIDING, Question, SHORTENING, Turn, is_close};
use super::restriction::restricted;
use crate::problem::Problem;
use crate::proof::{self, Precision, Proof};
use crate::{Method, parallel};

#[derive(Clone, Default)]
pub(super) struct Outcome {
    pub(super) path: Option<Vec<Step>>,
    /// The SUT has a choice somewhere on the path.
    is_risky: bool,
    pub(super) at_least: u64,
    pub(super) proof: Option<Proof>,
    pub(super) method: Option<Method>,
}

impl Outcome {
    pub(super) fn proved(proof: Proof) -> Self {
        Self { method: Some(proof.method()), proof: Some(proof), ..Self::default() }
    }

    fn is_final(&self) -> bool {
        self.proof.is_some()
            || (!self.is_risky && self.path.as_ref().is_some_and(|path| path.len() as u64 <= self.at_least))
    }

    fn is_good_enough(&self, budgets: Budgets) -> bool {
        // Among many traps, the length of a short path makes no difference.
        let is_trifle = |path: &Vec<Step>| budgets.is_shared() && path.len() <= Limits::SHORT_PATH && !self.is_risky;
        self.is_final() || self.path.as_ref().is_some_and(|path| budgets.shortening == 0 || is_trifle(path))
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
    let mut is_finished = DECIDING.map(|methods| vec![false; methods.len()]);
    for (round, budget) in Limits::rounds(budgets.deciding).enumerate() {
        let is_done = outcome.is_good_enough(budgets) || problem.context.is_cancelled();
        let is_worth_closing =
            |path: &Vec<Step>| is_close(path.len(), outcome.at_least) && budget <= budgets.shortening;
        if is_done || (is_shortened && !outcome.path.as_ref().is_some_and(is_worth_closing)) {
            break;
        }
        let length = outcome.path.as_ref().map(Vec::len);
        problem.context.observer().round_started(&problem.goal.traps()[trap].name, round, length, outcome.at_least);
        outcome = question.round(round, budget, outcome, &mut is_finished);
        if !is_shortened && round >= Limits::FIRST_SHORTENING_ROUND && outcome.path.is_some() {
            question.shorten(&mut outcome, budget);
            is_shortened = true;
        }
    }
    outcome
}

impl Question<'_> {
    /// A list stops early only where the other one has made the rest of it pointless, so timing changes no result.
    fn round(&self, round: usize, budget: usize, before: Outcome, [forward, backward]: &mut [Vec<bool>; 2]) -> Outcome {
        let [is_proved, is_shortest, is_reachable] = [false; 3].map(AtomicBool::new);
        let run = |list: usize, is_finished: &mut Vec<bool>| {
            let mut outcome = before.clone();
            for (&(method, run), is_finished) in DECIDING[list].iter().zip(is_finished) {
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
                    Attempt::Searched(searched) => {
                        *is_finished = searched.is_finished;
                        self.take_in(&mut outcome, method, searched, budget);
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

    fn shorten(&self, outcome: &mut Outcome, budget: usize) {
        for (method, run) in SHORTENING {
            let path = outcome.path.as_deref().filter(|_| !outcome.is_final()).and_then(|known| run(self, known));
            self.take_in(outcome, method, Searched { path, ..Searched::default() }, budget);
        }
    }

    fn take_in(&self, outcome: &mut Outcome, method: Method, mut searched: Searched, budget: usize) {
        // Two searches often end with the same path, which has been shortened already.
        searched.path.take_if(|path| Some(&*path) == outcome.path.as_ref());
        outcome.merge(self.found(method, searched, budget));
    }

    fn found(&self, method: Method, Searched { mut path, at_least, .. }: Searched, budget: usize) -> Outcome {
        if matches!(method, Method::GreedySearch | Method::WeightedAStar | Method::BeamSearch) {
            let budget = budget.max(self.budgets.shortening / 16);
            path = path.map(|path| self.planner.shortened(path, &[self.own], budget));
        }
        let is_risky = path.as_ref().is_some_and(|path| !self.planner.is_forced(path));
        Outcome { method: path.as_ref().map(|_| method), path, is_risky, at_least, proof: None }
    }
}
