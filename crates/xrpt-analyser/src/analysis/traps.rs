//! Finds a path or a proof for each trap of a shard, on the smallest model that will do.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_artifact::{Analysis, Finding, Shard, Step, TrapAnalysis};
use xrpt_limits::Limits;
use xrpt_model::{Flag, TrapId};

use super::methods::Budgets;
use super::relaxed::Variants;
use super::rounds::{self, Outcome};
use super::slice::Slicer;
use super::{constraints, rivals};
use crate::problem::{Problem, with_problem};
use crate::proof::{self, Proof};
use crate::{Phase, parallel};

/// What the result is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Artifact,
    /// Only the usual route is wanted, as a way into deep states.
    Route,
    /// Any path will do, since only proofs are wanted.
    Proofs,
}

/// The traps that need a search or a proof of their own, dealt out among the shards.
pub(super) struct Agenda {
    pub(super) mine: Vec<TrapId>,
    budgets: Budgets,
}

impl Agenda {
    pub(super) fn new(variants: &Variants, shard: Option<Shard>, purpose: Purpose) -> Self {
        let (problem, limits) = (variants.first(), variants.exact.context.limits);
        let (goal, explored) = (problem.goal, problem.explored(problem.first_round()));
        let attainable = goal.attainable(|_| false);
        let essential = goal.essential(&Vec::from_iter(goal.reported().filter(|&trap| attainable[trap])));
        // With many traps the tour matters more than any one path.
        let wants_best = purpose == Purpose::Artifact && essential.len() <= Limits::TRAPS_FOR_BEST_PATHS;
        let is_open = |&trap: &TrapId| !variants.has_listed(trap) || (wants_best && !explored.graph.is_exhaustive());
        let open: Vec<_> = essential.into_iter().filter(is_open).collect();
        let share = open.len().max(1).isqrt()
            * match purpose {
                Purpose::Artifact => 1,
                Purpose::Proofs => Limits::SIDE_ANALYSIS_SHARES.0,
                Purpose::Route => Limits::SIDE_ANALYSIS_SHARES.1,
            };
        let deciding = (limits.of(Limits::TRAP_WORK) / share).max(Limits::round(1));
        let shortening = match purpose {
            Purpose::Artifact => {
                limits.of(Limits::PATH_SHORTENING_WORK) / if wants_best { 1 } else { open.len().max(1) }
            }
            Purpose::Route | Purpose::Proofs => 0,
        };
        let mine = open.iter().enumerate().filter(|(place, _)| shard.is_none_or(|shard| shard.takes(*place)));
        Self {
            mine: mine.map(|(_, &trap)| trap).collect(),
            budgets: Budgets { deciding, shortening, traps: open.len(), is_hasty: purpose == Purpose::Route },
        }
    }

    /// What is found about the traps, and about the dependencies of those that have no path.
    pub(super) fn settle(&self, variants: &Variants, analysis: &Analysis) -> BTreeMap<TrapId, TrapAnalysis> {
        let (goal, context) = (variants.exact.goal, variants.exact.context);
        let slicers = variants.all().map(|problem| (problem, Slicer::new(problem.model(), &analysis.rivals))).collect();
        let settler = Settler { variants, analysis, slicers };
        context.phase(Phase::Traps, self.mine.len(), || {
            // A path to the last trap of a sequence serves for all, so that gets a quick try before they do.
            let quick =
                Budgets { deciding: self.budgets.deciding.min(Limits::SEQUENCE_WORK), is_hasty: true, ..self.budgets };
            let first_try = |&trap: &TrapId| {
                let is_alone = goal.traps()[trap].dependencies().next().is_none();
                let found = settler.settle(trap, if is_alone { self.budgets } else { quick });
                context.observer().item_finished(&goal.traps()[trap].name);
                (is_alone || has_path(&found)).then_some((trap, found))
            };
            let mut found: BTreeMap<_, _> = parallel::map(&self.mine, first_try).into_iter().flatten().collect();
            let waiting = goal.with_dependencies(self.mine.iter().copied().filter(|trap| !found.contains_key(trap)));
            // A dependency may be on another shard's agenda, so here it is settled as it would be there.
            let mut in_order = BTreeMap::new();
            settler.in_order(waiting.into_iter().collect(), &mut in_order, self.budgets, quick);
            found.extend(in_order.into_iter().filter(|(_, found)| found.proof.is_some() || has_path(found)));
            found
        })
    }
}

fn has_path(found: &TrapAnalysis) -> bool {
    found.finding.as_ref().is_some_and(|finding| !finding.path.is_empty())
}

struct Settler<'a> {
    variants: &'a Variants<'a>,
    analysis: &'a Analysis,
    slicers: Vec<(&'a Problem<'a>, Slicer<'a>)>,
}

impl Settler<'_> {
    /// Each trap after those that it needs, so that none is searched for in vain.
    fn in_order(
        &self,
        mut waiting: BTreeSet<TrapId>,
        found: &mut BTreeMap<TrapId, TrapAnalysis>,
        budgets: Budgets,
        quick: Budgets,
    ) {
        let goal = self.variants.exact.goal;
        let needs = |trap| goal.needed_flags(trap).filter_map(Flag::trap);
        loop {
            let ready: Vec<_> =
                waiting.iter().copied().filter(|&trap| needs(trap).all(|other| found.contains_key(&other))).collect();
            if ready.is_empty() {
                return;
            }
            let settle = |&trap: &TrapId| {
                if needs(trap).any(|other| found[&other].proof.is_some() || found[&other].finding.is_none()) {
                    return (trap, TrapAnalysis::default());
                }
                if !needs(trap).all(|other| has_path(&found[&other])) {
                    let glance = self.settle(trap, Budgets { deciding: Limits::round(0), shortening: 0, ..quick });
                    // A path is left to the try that every shard would make.
                    return (trap, if has_path(&glance) { self.settle(trap, quick) } else { glance });
                }
                let is_alone = goal.traps()[trap].dependencies().next().is_none();
                let first = (!is_alone).then(|| self.settle(trap, quick)).filter(has_path);
                (trap, first.unwrap_or_else(|| self.settle(trap, budgets)))
            };
            let settled = parallel::map(&ready, settle);
            found.extend(settled);
            waiting.retain(|trap| !found.contains_key(trap));
        }
    }

    /// First without the tallies, and again with them if the path runs one out of its range.
    fn settle(&self, trap: TrapId, budgets: Budgets) -> TrapAnalysis {
        let exact = self.variants.exact;
        let (mut found, mut at_least) = (TrapAnalysis::default(), 0);
        for (problem, slicer) in self.slicers.iter().filter(|_| !exact.context.is_cancelled()) {
            let (outcome, proof) = self.on_slice(problem, slicer, trap, budgets);
            at_least = at_least.max(outcome.at_least);
            let works =
                std::ptr::eq(*problem, exact) || outcome.path.as_ref().is_none_or(|path| exact.covered_by(path)[trap]);
            let path = outcome.path.iter().flatten().filter_map(Step::taken).cloned().collect();
            let finding = Finding { path, at_least, kill: None, method: outcome.method.map(|method| method as u8) };
            if works {
                found = TrapAnalysis { proof, finding: Some(finding), ..found };
                break;
            }
        }
        found
    }

    /// With the proof in words, since those belong to the model that it was found in.
    fn on_slice(
        &self,
        problem: &Problem,
        slicer: &Slicer,
        trap: TrapId,
        budgets: Budgets,
    ) -> (Outcome, Option<String>) {
        let described = |outcome: Outcome, model| {
            let words = outcome.proof.as_ref().map(|proof: &Proof| proof.describe(model));
            (outcome, words)
        };
        if let Some(proof) = proof::at_a_glance(problem, problem.explored(problem.first_round()), trap) {
            return described(Outcome::proved(proof), problem.model());
        }
        let kept = problem.goal.with_dependencies([trap]);
        let Some(slice) = slicer.slice(problem.goal.traps_among(&kept)) else {
            return described(rounds::settle(problem, self.analysis, trap, budgets), problem.model());
        };
        let (own, context) = (TrapId::new(kept.partition_point(|&other| other < trap)), problem.context.quiet());
        let mut outcome = with_problem(&slice.model, &slice.goal, problem.context, |part| {
            let mut analysis = Analysis::bare(&slice.model, &slice.goal);
            analysis.rivals = rivals::rivals(part.stepper);
            if !part.explored(part.first_round()).graph.is_exhaustive() {
                constraints::add(
                    &mut analysis,
                    part.stepper,
                    &slice.goal,
                    &vec![true; kept.len()],
                    &vec![false; kept.len()],
                    context,
                );
            }
            rounds::settle(part, &analysis, own, Budgets { traps: 1, ..budgets })
        });
        outcome.path = outcome.path.map(|path| slice.lifted(&path));
        described(outcome, &slice.model)
    }
}
