//! The goal `faults`, and the measure of how many faults a goal finds.

mod examine;
mod hsi;
mod identify;
mod machine;
mod mutants;
mod rollout;
pub(crate) mod score;
mod script;
mod simulation;
mod skeleton;
pub(crate) mod slip;
mod suite;
mod swarm;
mod thorough;
mod timing;
pub(crate) mod unmodelled;
mod unread;

use xrpt_artifact::{Analysis, Artifact, Shard, Step, Taken, TrapAnalysis};
use xrpt_formats::written::{Derived, for_goals};
use xrpt_model::{Goal, Kill, Model, Mutant, Trap, TrapId};
use xrpt_plan::Space;
use xrpt_plan::mutation::{MutantState, MutantSut, Observed, observe_with_new_tokens};
use xrpt_solver::Stepper;

use self::examine::{Examiner, Finding};
use self::machine::Machine;
use self::script::Script;
use self::slip::Slip;
use self::suite::{Suite, Target};
use crate::analysis::{self, Purpose};
use crate::context::Context;
use crate::goals::{self, PreparedGoal};
use crate::proof::guesses::{self, Unguessed};
use crate::{AnalysisError, Method, Phase, Settlement};

/// A complete suite where the model is a plain Mealy machine, and otherwise a trap for each mutant.
pub(crate) fn goal(model: &Model, extra_states: usize, context: Context) -> Result<PreparedGoal, AnalysisError> {
    let stepper = Stepper::new(model);
    match context.phase(Phase::Goal, 0, || if model.is_timed() { None } else { Machine::of(&stepper) }) {
        Some(machine) => context.phase(Phase::Suite, 0, || {
            let mut script = Script::new(model);
            hsi::write(&machine, extra_states, &mut script, context.observer())?;
            script.finish()
        }),
        None if extra_states > 0 => {
            Err(AnalysisError::new("--extra-states needs a deterministic model without variables"))
        }
        None => {
            Ok(goals::build("faults", mutants::slips(model).into_iter().map(Slip::into_trap).collect(), model)?.into())
        }
    }
}

/// For `boundaries`: both ends of each time window, as the mutants that a probe there rules out.
pub(crate) fn windows(model: &Model) -> Vec<Trap> {
    let words = |comparison: &str, is_ahead, symptom| {
        let (side, due) = (
            if is_ahead { "before" } else { "after" },
            if symptom == timing::Symptom::Withheld { ", where it is due" } else { "" },
        );
        format!("just {side} the edge of `{comparison}`{due}")
    };
    timing::windows(model, words).into_iter().map(Slip::into_trap).collect()
}

fn mutants_of(goal: &Goal) -> Vec<(TrapId, &Mutant)> {
    TrapId::enumerate(goal.traps()).filter_map(|(id, trap)| Some((id, trap.mutant.as_deref()?))).collect()
}

/// Adds a test or a proof for each mutant of the artifact's shard. Those of `thorough` wait for its route.
pub(crate) fn share(artifact: &mut Artifact, context: Context) {
    let Artifact { model, goal, analysis, shard, .. } = artifact;
    let all = mutants_of(goal);
    let is_mine = |(place, _): &(usize, _)| shard.is_none_or(|shard: Shard| shard.takes(*place));
    let (traps, mine): (Vec<TrapId>, Vec<&Mutant>) =
        all.iter().copied().enumerate().filter(is_mine).map(|(_, own)| own).unzip();
    if mine.is_empty() || goal.is_thorough() {
        return;
    }
    let examine = |examiner: &Examiner| findings(examiner, &mine);
    let found = with_examiner(&Stepper::new(model), || seeds(model, context), all.len(), context, examine);
    store(model, goal, analysis, traps.into_iter().zip(found));
}

fn store(model: &Model, goal: &Goal, analysis: &mut Analysis, found: impl IntoIterator<Item = (TrapId, Finding)>) {
    for (trap, finding) in found {
        let (own, mut stored) = (&mut analysis.traps[trap], xrpt_artifact::Finding::default());
        match finding {
            Finding::Killed { test, kill, method } => {
                (stored.path, stored.kill, stored.method) = (test, Some(kill), Some(method as u8))
            }
            Finding::Equivalent(proof) => {
                (own.proof, stored.method) = (Some(proof.describe(model)), Some(proof.method() as u8))
            }
            Finding::NeedsGuess => {
                let changed = goal.traps()[trap].mutant.iter().map(|mutant| mutant.transition);
                own.doubt = Some(guesses::doubt(model, "no test kills it", changed));
            }
            Finding::Undecided => {}
        }
        own.finding = Some(stored);
    }
}

/// Joins the tests that the shards have found for single mutants.
pub(crate) fn complete(artifact: &mut Artifact, context: Context) -> Result<(), AnalysisError> {
    if mutants_of(&artifact.goal).is_empty() {
        return Ok(());
    }
    let plan = || {
        let stepper = Stepper::new(&artifact.model);
        with_space(&stepper, |space| thorough::plan(artifact, &stepper, space, context))
    };
    let (tests, found) = artifact.goal.is_thorough().then(plan).unzip();
    let Artifact { model, goal, analysis, plans, .. } = artifact;
    store(model, goal, analysis, found.unwrap_or_default());
    let (mut traps, mut own_tests) = (goal.traps().to_vec(), Vec::new());
    for (id, trap) in TrapId::enumerate(&mut traps) {
        let (Some(mutant), TrapAnalysis { proof, doubt, finding, .. }) = (&mut trap.mutant, &mut analysis.traps[id])
        else {
            continue;
        };
        let finding = finding.take().unwrap_or_default();
        let settlement = match finding.method.and_then(Method::numbered) {
            Some(method) if proof.is_some() => Settlement::Proof(method),
            Some(method) => Settlement::Test(method),
            None if doubt.is_some() => Settlement::NeedsGuess,
            None => Settlement::Undecided,
        };
        if let Some(kill) = finding.kill {
            mutant.kill = kill;
            trap.name += if kill == Kill::ByChance { " (by chance)" } else { "" };
            own_tests.push((id, finding.path.clone()));
        }
        if finding.kill.is_none() && unmodelled::leave_out_if_guess(trap) {
            continue;
        }
        context.observer().settled(&trap.name, settlement);
    }
    *goal = goals::build(&goal.name, traps, model)?;
    let stepper = Stepper::new(model);
    let targets = own_tests.into_iter().filter_map(|(trap, own_test)| {
        let sut = MutantSut::new(&stepper, goal.traps()[trap].mutant.as_ref()?);
        Some(Target { trap, sut, own_test, state: MutantState::Uninfected })
    });
    let join = |space: &Space| suite::join(Suite::new(&stepper, space, goal, targets.collect()));
    plans.mutant_tests = tests.map_or_else(|| context.phase(Phase::Suite, 0, || with_space(&stepper, join)), Ok)?;
    if !plans.mutant_tests.is_empty() {
        plans.at_least = 0;
    }
    Ok(())
}

/// What `examiner` finds, without the proofs that need a guess.
fn findings(examiner: &Examiner, mutants: &[&Mutant]) -> Vec<Finding> {
    let (model, context) = (examiner.stepper.model, examiner.context);
    let mut findings = context.phase(Phase::Mutants, mutants.len(), || examiner.examine(mutants));
    let equivalent: Vec<_> =
        (0..mutants.len()).filter(|&index| matches!(findings[index], Finding::Equivalent(_))).collect();
    if equivalent.is_empty() || !guesses::has_guesses(model) {
        return findings;
    }
    let mut second_opinions = Vec::new();
    if let Some(unguessed) = Unguessed::new(model)
        && let Some(counterparts) =
            equivalent.iter().map(|&index| unguessed.mutant(mutants[index])).collect::<Option<Vec<_>>>()
    {
        let examine = |examiner: &Examiner| examiner.examine(&Vec::from_iter(&counterparts));
        let again = || {
            with_examiner(
                &Stepper::new(&unguessed.model),
                Vec::new,
                examiner.mutants,
                context.nested(context.limits.effort),
                examine,
            )
        };
        second_opinions = context.phase(Phase::Guesses, 0, again);
    }
    let mut second_opinions = second_opinions.into_iter();
    for index in equivalent {
        if !matches!(second_opinions.next(), Some(Finding::Equivalent(_))) {
            findings[index] = Finding::NeedsGuess;
        }
    }
    findings
}

/// Tests of every transition and boundary. They reach the deep states in which many slips show.
fn seeds(model: &Model, context: Context) -> Vec<Vec<Observed>> {
    let route = || {
        let model = for_goals(model, &[], Derived { boundaries: true, ..Derived::default() }).ok()?;
        let traps = [Goal::transitions(&model).traps(), &goals::boundaries(&model)].concat();
        let (goal, nested) = (goals::build("faults", traps, &model).ok()?, context.nested(1));
        let blank = analysis::blank(model, goal.into(), None, nested.limits);
        Some(context.phase(Phase::Seeds, 0, || analysis::share(blank, Purpose::Route, nested)).plans.usual.route)
    };
    let (route, start) = ((!model.variables.is_empty()).then(route).flatten(), model.initial_state());
    stretches(&route.unwrap_or_default()).map(|test| observe_with_new_tokens(model, &start, &test, 0)).collect()
}

/// The parts between its resets.
fn stretches(route: &[Step]) -> impl Iterator<Item = Vec<Taken>> {
    route.split(|step| *step == Step::Reset).map(|own| own.iter().filter_map(Step::taken).cloned().collect())
}

/// For a goal of this many `mutants`.
fn with_examiner<R>(
    stepper: &Stepper,
    seeds: impl FnOnce() -> Vec<Vec<Observed>>,
    mutants: usize,
    context: Context,
    work: impl FnOnce(&Examiner) -> R,
) -> R {
    with_space(stepper, |space| work(&Examiner::new(stepper, space, seeds, mutants, context)))
}

fn with_space<R>(stepper: &Stepper, work: impl FnOnce(&Space) -> R) -> R {
    let goal = Goal::transitions(stepper.model);
    let analysis = Analysis::bare(stepper.model, &goal);
    work(&Space::new(stepper, &goal, &analysis).with_every_variable())
}
