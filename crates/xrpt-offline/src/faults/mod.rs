//! The goal `faults`, and the measure of how many faults a goal finds.

mod complete;
mod examine;
mod identify;
mod machine;
pub(crate) mod mutants;
pub(crate) mod score;
mod script;
mod simulation;
mod suite;
mod swarm;

use xrpt_artifact::{Step, TrapAnalysis};
use xrpt_model::{Goal, Kill, Model, Mutant, Role, Trap};
use xrpt_plan::Space;
use xrpt_plan::mutation::{MutantState, MutantSut, Observed, observe};
use xrpt_solver::Stepper;

use self::examine::{Examiner, Finding};
use self::machine::Machine;
use self::script::Script;
use self::suite::Target;
use crate::analysis;
use crate::console::Failure;
use crate::goals::{self, Brief};
use crate::progress::Progress;
use crate::proof::guesses::{self, Unguessed};

/// A complete suite where the model is a plain Mealy machine, and otherwise a trap for each mutant.
pub(crate) fn goal(model: &Model, extra_states: usize, effort: usize, progress: &Progress) -> Result<Brief, Failure> {
    let stepper = Stepper::new(model);
    match Machine::of(&stepper) {
        Some(machine) => {
            let mut script = Script::new(model);
            complete::write(&machine, extra_states, &mut script)?;
            script.finish()
        }
        None if extra_states > 0 => Err(Failure::new("--extra-states needs a deterministic model without variables")),
        None => with_examiner(&stepper, &seeds(model)?, effort, |examiner| for_mutants(examiner, effort, progress)),
    }
}

fn for_mutants(examiner: &Examiner, effort: usize, progress: &Progress) -> Result<Brief, Failure> {
    let model = examiner.stepper.model;
    let slips = mutants::slips(model);
    let findings = findings(examiner, &Vec::from_iter(slips.iter().map(|slip| &slip.mutant)), effort, progress);
    let (mut traps, mut settled, mut own_tests) = (Vec::new(), Vec::new(), Vec::new());
    for (id, (slip, finding)) in slips.into_iter().zip(findings).enumerate() {
        let (mut name, mut mutant) = (slip.name(model), slip.mutant);
        match finding {
            Finding::Killed { test, kill } => {
                mutant.kill = kill;
                name += if kill == Kill::ByChance { " (by chance)" } else { "" };
                own_tests.push((id, test));
            }
            Finding::Equivalent(proof) => settled.push((id, TrapAnalysis { proof: Some(proof), ..Default::default() })),
            Finding::Undecided(doubt) => settled.push((id, TrapAnalysis { doubt, ..Default::default() })),
        }
        traps.push(Trap { mutant: Some(mutant.into()), ..Trap::any_of(name, Role::IfReachable, Vec::new()) });
    }
    let targets = own_tests.into_iter().filter_map(|(trap, own_test)| {
        let sut = MutantSut::new(examiner.stepper, traps[trap].mutant.as_ref()?);
        Some(Target { trap, sut, own_test, state: MutantState::Uninfected })
    });
    let mutant_tests = suite::join(examiner, targets.collect());
    Ok(Brief { goal: goals::build("faults", traps, model)?, script: Vec::new(), mutant_tests, settled })
}

/// What `examiner` finds, without the proofs that need a guess.
fn findings(examiner: &Examiner, mutants: &[&Mutant], effort: usize, progress: &Progress) -> Vec<Finding> {
    let model = examiner.stepper.model;
    let mut findings = examiner.examine(mutants, &progress.stage("mutants", mutants.len()));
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
        let stage = progress.stage("guesses", counterparts.len());
        let examine = |examiner: &Examiner| examiner.examine(&Vec::from_iter(&counterparts), &stage);
        second_opinions = with_examiner(&Stepper::new(&unguessed.model), &[], effort, examine);
    }
    let mut second_opinions = second_opinions.into_iter();
    for index in equivalent {
        if !matches!(second_opinions.next(), Some(Finding::Equivalent(_))) {
            let doubt = guesses::doubt(model, "no test kills it", [mutants[index].transition]);
            findings[index] = Finding::Undecided(Some(doubt));
        }
    }
    findings
}

/// Tests of every transition and boundary. They reach the deep states in which many slips show.
fn seeds(model: &Model) -> Result<Vec<Vec<Observed>>, Failure> {
    if model.variables.is_empty() {
        return Ok(Vec::new());
    }
    let traps = [Goal::transitions(model).traps(), &goals::boundaries(model)].concat();
    let artifact = analysis::quietly(model, goals::build("faults", traps, model)?.into(), analysis::Purpose::Route);
    let tests = artifact.plans.usual.route.split(|step| *step == Step::Reset);
    Ok(tests.map(|test| observe(model, &model.initial_state(), test.iter().filter_map(Step::taken))).collect())
}

fn with_examiner<R>(stepper: &Stepper, seeds: &[Vec<Observed>], effort: usize, work: impl FnOnce(&Examiner) -> R) -> R {
    let goal = Goal::transitions(stepper.model);
    let analysis = analysis::bare(stepper.model, &goal);
    let space = Space::new(stepper, &goal, &analysis).with_every_variable();
    work(&Examiner::new(stepper, &space, seeds, effort))
}
