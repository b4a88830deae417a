//! Format version 2: the payload of version 1, followed by sections.
//!
//! A section is a number and its contents. Released sections never change, and a new kind of content gets a new number.

use serde::{Deserialize, Serialize};
use xrpt_model::{Assumed, Definition, Goal, Kill, Model, Mutant, Role, Transition, TransitionId, TrapId};

use crate::v1::{self, Circuits, malformed};
use crate::v3::{StoredLayout, StoredWritten};
use crate::{Artifact, ArtifactError, Finding, MutantTest, Taken, v4};

const MUTANTS: u8 = 0;
const MUTANT_TESTS: u8 = 1;
const DOUBTS: u8 = 2;
const ASSUMPTIONS: u8 = 3;
const LOWER_BOUND: u8 = 4;
const FINDINGS: u8 = 5;
/// These three are from version 3.
const LAYOUT: u8 = 6;
const TEXTS: u8 = 7;
const MORE_CHANGES: u8 = 8;
/// And these in version 4.
const DUES: u8 = 9;
const WITNESSES: u8 = 10;
/// In any version from 2.
const OPTIONAL_TRAPS: u8 = 11;
/// In version 4.
const REHEARSAL: u8 = 12;
const TRAPS_THAT_NEED_REPLIES: u8 = 13;

/// Trap, transition, what replaces it, and the place of its kind of kill in [`KILLS`].
type StoredMutant<'a> = (usize, usize, v1::Transition<'a>, usize);
const KILLS: [Kill; 3] = [Kill::Sure, Kill::PastRange, Kill::ByChance];
/// Transition, input and output of each step.
type StoredSteps = Vec<(usize, Vec<i64>, Vec<i64>)>;
/// With trap and length of each kill.
type StoredTest = (StoredSteps, Vec<(usize, usize)>);
/// Trap, path, lower bound, kind of kill and method.
type StoredFinding = (usize, StoredSteps, u64, Option<usize>, Option<u8>);
/// Trap, transition, what replaces it unless the section of mutants has that, and its text.
type StoredChange<'a> = (usize, usize, Option<v1::Transition<'a>>, Option<StoredWritten<'a>>);
/// Trap and reason.
type StoredDoubt<'a> = (usize, &'a str);
/// A variable of which version 1 would guess otherwise, and whether its value is assumed, as opposed to its range.
type StoredAssumption = (usize, bool);

/// Empty if version 1 holds the whole artifact.
pub(crate) fn encode(artifact: &Artifact, circuits: &Circuits) -> Result<Vec<u8>, ArtifactError> {
    let Artifact { model, goal, analysis, plans, .. } = artifact;
    let mutants = goal.traps().iter().enumerate().filter_map(|(id, trap)| {
        let mutant = trap.mutant.as_ref()?;
        Some((
            id,
            mutant.transition.index(),
            v1::write::transition(&mutant.changed, circuits),
            KILLS.iter().position(|&kill| kill == mutant.kill)?,
        ))
    });
    let tests = plans.mutant_tests.iter().map(|test| {
        (stored_steps(&test.steps), test.kills.iter().map(|&(trap, length)| (trap.index(), length)).collect())
    });
    let doubts = analysis.traps.iter().enumerate().filter_map(|(id, found)| Some((id, found.doubt.as_deref()?)));
    let assumptions = model.variables.iter().enumerate().filter_map(|(id, variable)| {
        let unlikely = variable.assumed.filter(|&assumed| assumed != model.likely_assumption(id))?;
        Some((id, unlikely == Assumed::Value))
    });
    let findings = analysis.traps.iter().enumerate().filter_map(|(id, found)| {
        let Finding { path, at_least, kill, method } = found.finding.as_ref()?;
        Some((id, stored_steps(path), *at_least, KILLS.iter().position(|known| Some(*known) == *kill), *method))
    });
    fn text<'a>(transition: &'a Transition, circuits: &Circuits) -> Option<StoredWritten<'a>> {
        transition.written.as_ref().map(|written| StoredWritten::of(written, circuits))
    }
    let all_mutants = goal.traps().iter().enumerate().filter_map(|(id, trap)| Some((id, trap.mutant.as_ref()?)));
    let changes = all_mutants.filter(|_| model.layout.is_some()).flat_map(|(trap, mutant)| {
        mutant.changes().map(move |(id, changed)| {
            let whole = (id != mutant.transition).then(|| v1::write::transition(changed, circuits));
            (trap, id.index(), whole, text(changed, circuits))
        })
    });
    let sections = [
        section::<StoredMutant>(MUTANTS, mutants.collect())?,
        section::<StoredTest>(MUTANT_TESTS, tests.collect())?,
        section::<StoredDoubt>(DOUBTS, doubts.collect())?,
        section::<StoredAssumption>(ASSUMPTIONS, assumptions.collect())?,
        section::<u64>(LOWER_BOUND, Vec::from_iter((plans.at_least > 0).then_some(plans.at_least)))?,
        section::<StoredFinding>(FINDINGS, findings.collect())?,
        section(LAYOUT, model.layout.iter().map(|layout| StoredLayout::of(layout)).collect())?,
        section(TEXTS, model.transitions.iter().filter_map(|own| text(own, circuits)).collect())?,
        section::<StoredChange>(MORE_CHANGES, changes.collect())?,
        section(DUES, v4::dues(artifact, circuits))?,
        section(WITNESSES, v4::witnesses(artifact))?,
        section(
            OPTIONAL_TRAPS,
            (0..goal.traps().len()).filter(|&id| goal.traps()[id].role == Role::Optional).collect(),
        )?,
        section(REHEARSAL, v4::rehearsal(plans))?,
        section(
            TRAPS_THAT_NEED_REPLIES,
            (0..analysis.traps.len()).filter(|&id| analysis.traps[id].needs_reply).collect(),
        )?,
    ];
    Ok(sections.concat())
}

fn stored_steps(steps: &[Taken]) -> StoredSteps {
    steps.iter().map(|step| (step.transition.index(), step.input.clone(), step.output.clone())).collect()
}

fn read_steps(stored: StoredSteps) -> Vec<Taken> {
    stored
        .into_iter()
        .map(|(transition, input, output)| Taken { transition: TransitionId::new(transition), input, output })
        .collect()
}

fn section<T: Serialize>(number: u8, entries: Vec<T>) -> Result<Vec<u8>, ArtifactError> {
    if entries.is_empty() {
        return Ok(Vec::new());
    }
    bincode::serde::encode_to_vec((number, entries), bincode::config::standard()).map_err(malformed)
}

pub(crate) fn decode(mut artifact: Artifact, mut rest: &[u8], circuits: &Circuits) -> Result<Artifact, ArtifactError> {
    let dangling = || malformed("a section names something that does not exist");
    while let Some((&number, contents)) = rest.split_first() {
        rest = contents;
        match number {
            MUTANTS => {
                let mut traps = artifact.goal.traps().to_vec();
                for (trap, transition, changed, kill) in entries::<StoredMutant>(&mut rest)? {
                    let (changed, kill) = (
                        v1::read::transition(changed, circuits).map_err(malformed)?,
                        *KILLS.get(kill).ok_or_else(dangling)?,
                    );
                    traps.get_mut(trap).ok_or_else(dangling)?.mutant =
                        Some(Mutant { kill, ..Mutant::new(TransitionId::new(transition), changed) }.into());
                }
                artifact.goal = Goal::new(artifact.goal.name, traps, &artifact.model).map_err(malformed)?;
            }
            MUTANT_TESTS => {
                for (steps, kills) in entries::<StoredTest>(&mut rest)? {
                    let kills = kills.into_iter().map(|(trap, length)| (TrapId::new(trap), length)).collect();
                    artifact.plans.mutant_tests.push(MutantTest { steps: read_steps(steps), kills });
                }
            }
            DOUBTS => {
                for (trap, doubt) in entries::<StoredDoubt>(&mut rest)? {
                    artifact.analysis.traps.get_mut(trap).ok_or_else(dangling)?.doubt = Some(doubt.into());
                }
            }
            ASSUMPTIONS => {
                let mut definition = artifact.model.definition().clone();
                for (variable, is_value) in entries::<StoredAssumption>(&mut rest)? {
                    let assumed = if is_value { Assumed::Value } else { Assumed::Range };
                    definition.variables.get_mut(variable).ok_or_else(dangling)?.assumed = Some(assumed);
                }
                artifact.model = Model::new(definition).map_err(malformed)?;
            }
            LOWER_BOUND => artifact.plans.at_least = entries::<u64>(&mut rest)?.pop().ok_or_else(dangling)?,
            FINDINGS => {
                for (trap, path, at_least, kill, method) in entries::<StoredFinding>(&mut rest)? {
                    let kill = kill.map(|place| KILLS.get(place).copied().ok_or_else(dangling)).transpose()?;
                    let finding = Finding { path: read_steps(path), at_least, kill, method };
                    artifact.analysis.traps.get_mut(trap).ok_or_else(dangling)?.finding = Some(finding);
                }
            }
            LAYOUT => {
                let layout =
                    entries::<StoredLayout>(&mut rest)?.pop().and_then(StoredLayout::read).ok_or_else(dangling)?;
                let definition = Definition { layout: Some(layout.into()), ..artifact.model.definition().clone() };
                artifact.model = Model::new(definition).map_err(malformed)?;
            }
            TEXTS => {
                let mut definition = artifact.model.definition().clone();
                for (transition, text) in definition.transitions.iter_mut().zip(entries::<StoredWritten>(&mut rest)?) {
                    transition.written = Some(text.read(circuits).map_err(malformed)?);
                }
                artifact.model = Model::new(definition).map_err(malformed)?;
            }
            MORE_CHANGES => {
                let mut traps = artifact.goal.traps().to_vec();
                for (trap, transition, whole, text) in entries::<StoredChange>(&mut rest)? {
                    let mutant = traps.get_mut(trap).and_then(|trap| trap.mutant.as_mut()).ok_or_else(dangling)?;
                    let written = text.map(|text| text.read(circuits)).transpose().map_err(malformed)?;
                    match whole.map(|whole| v1::read::transition(whole, circuits)).transpose().map_err(malformed)? {
                        Some(changed) => {
                            mutant.others.push((TransitionId::new(transition), Transition { written, ..changed }))
                        }
                        None => mutant.changed.written = written,
                    }
                }
                artifact.goal = Goal::new(artifact.goal.name, traps, &artifact.model).map_err(malformed)?;
            }
            DUES => v4::add_dues(&mut artifact, entries(&mut rest)?, circuits)?,
            WITNESSES => v4::add_witnesses(&mut artifact, entries(&mut rest)?)?,
            OPTIONAL_TRAPS => {
                let mut traps = artifact.goal.traps().to_vec();
                for trap in entries::<usize>(&mut rest)? {
                    traps.get_mut(trap).ok_or_else(dangling)?.role = Role::Optional;
                }
                artifact.goal = Goal::new(artifact.goal.name, traps, &artifact.model).map_err(malformed)?;
            }
            REHEARSAL => v4::add_rehearsal(&mut artifact.plans, entries(&mut rest)?),
            TRAPS_THAT_NEED_REPLIES => {
                for trap in entries::<usize>(&mut rest)? {
                    artifact.analysis.traps.get_mut(trap).ok_or_else(dangling)?.needs_reply = true;
                }
            }
            _ => return Err(ArtifactError::UnknownSection),
        }
    }
    Ok(artifact)
}

pub(crate) fn entries<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<Vec<T>, ArtifactError> {
    let (entries, used) =
        bincode::serde::borrow_decode_from_slice(bytes, bincode::config::standard()).map_err(malformed)?;
    *bytes = &bytes[used..];
    Ok(entries)
}
