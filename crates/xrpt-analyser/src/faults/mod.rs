//! The goal `faults`, and the measure of how many faults a goal finds.

mod examine;
mod hsi;
mod identify;
mod machine;
pub(crate) mod mutants;
pub(crate) mod score;
mod script;
mod simulation;
mod suite;
mod swarm;

use xrpt_artifact::{Analysis, Step, TrapAnalysis};
use xrpt_model::{Goal, Kill, Model, Mutant, Role, Trap, TrapId};
use xrpt_plan::Space;
use xrpt_plan::mutation::{MutantState, MutantSut, Observed, observe};
use xrpt_solver::Stepper;

use self::examine::{Examiner, Finding};
use self::machine::Machine;
use self::script::Script;
use self::suite::Target;
use crate::AnalysisError;
use crate::analysis::{self, Purpose};
use crate::context::Context;
use crate::goals::{self, PreparedGoal};
use crate::proof::guesses::{self, Unguessed};
use crate::{Phase, Settlement};

/// A complete suite where the model is a plain Mealy machine, and otherwise a trap for each mutant.
pub(crate) fn goal(
    model: &Model,
    extra_states: usize,
    prefix: &str,
    context: Context,
) -> Result<PreparedGoal, AnalysisError> {
    let stepper = Stepper::new(model);
    match context.phase(Phase::Goal, 0, || Machine::of(&stepper)) {
        Some(machine) => context.phase(Phase::Suite, 0, || {
            let mut script = Script::new(model);
            hsi::write(&machine, extra_states, &mut script, context.observer())?;
            script.finish()
        }),
        None if extra_states > 0 => {
            Err(AnalysisError::new("--extra-states needs a deterministic model without variables"))
        }
        None => with_examiner(&stepper, &seeds(model, context)?, context, |examiner| for_mutants(examiner, prefix)),
    }
}

fn for_mutants(examiner: &Examiner, prefix: &str) -> Result<PreparedGoal, AnalysisError> {
    let (model, context) = (examiner.stepper.model, examiner.context);
    let slips = mutants::slips(model);
    let findings = findings(examiner, &Vec::from_iter(slips.iter().map(|slip| &slip.mutant)));
    let (mut traps, mut settled, mut own_tests) = (Vec::new(), Vec::new(), Vec::new());
    for (id, (slip, finding)) in TrapId::enumerate(slips.into_iter().zip(findings)) {
        let (mut name, mut mutant) = (slip.name(model), slip.mutant);
        let mut found = TrapAnalysis::default();
        let settlement = match &finding {
            Finding::Killed { kill, method, .. } => {
                mutant.kill = *kill;
                name += if *kill == Kill::ByChance { " (by chance)" } else { "" };
                Settlement::Test(*method)
            }
            Finding::Equivalent(proof) => {
                found.proof = Some(proof.describe(model));
                Settlement::Proof(proof)
            }
            Finding::NeedsGuess => {
                found.doubt = Some(guesses::doubt(model, "no test kills it", [mutant.transition]));
                Settlement::NeedsGuess
            }
            Finding::Undecided(stopped) => Settlement::Undecided(*stopped),
        };
        context.observer().settled(&format!("{prefix}{name}"), settlement);
        match finding {
            Finding::Killed { test, .. } => own_tests.push((id, test)),
            _ => settled.push((id, found)),
        }
        traps.push(Trap { mutant: Some(mutant.into()), ..Trap::any_of(name, Role::IfReachable, Vec::new()) });
    }
    let targets = own_tests.into_iter().filter_map(|(trap, own_test)| {
        let sut = MutantSut::new(examiner.stepper, traps[trap].mutant.as_ref()?);
        Some(Target { trap, sut, own_test, state: MutantState::Uninfected })
    });
    let mutant_tests = context.phase(Phase::Suite, 0, || suite::join(examiner, targets.collect()));
    Ok(PreparedGoal { goal: goals::build("faults", traps, model)?, script: Vec::new(), mutant_tests, settled })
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
        let again =
            || with_examiner(&Stepper::new(&unguessed.model), &[], context.nested(context.limits.effort), examine);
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
fn seeds(model: &Model, context: Context) -> Result<Vec<Vec<Observed>>, AnalysisError> {
    if model.variables.is_empty() {
        return Ok(Vec::new());
    }
    let traps = [Goal::transitions(model).traps(), &goals::boundaries(model)].concat();
    let (goal, nested) = (goals::build("faults", traps, model)?, context.nested(1));
    let analyse = || {
        analysis::share(model.clone(), goal.into(), None, nested)
            .map(|share| analysis::complete(share, Purpose::Route, nested))
    };
    let artifact = context.phase(Phase::Seeds, 0, analyse)?;
    let tests = artifact.plans.usual.route.split(|step| *step == Step::Reset);
    Ok(tests.map(|test| observe(model, &model.initial_state(), test.iter().filter_map(Step::taken))).collect())
}

fn with_examiner<R>(
    stepper: &Stepper,
    seeds: &[Vec<Observed>],
    context: Context,
    work: impl FnOnce(&Examiner) -> R,
) -> R {
    let goal = Goal::transitions(stepper.model);
    let analysis = Analysis::bare(stepper.model, &goal);
    let space = Space::new(stepper, &goal, &analysis).with_every_variable();
    work(&Examiner::new(stepper, &space, seeds, context))
}
