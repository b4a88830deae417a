//! The run loop: a strategy proposes, the judge decides.

use std::time::Instant;

use xrpt_artifact::{Shard, Step};
use xrpt_model::counted;
use xrpt_plan::{Options, Proposal, default_step_limit, strategy};

use crate::judge::Judge;
use crate::session::{Halt, Session, Watcher, reason_to_stop};
use crate::spec::Spec;
use crate::sut::Adapter;
use crate::{Error, shard};

/// Proposals in a row that neither send an input nor give up a trap, before the run ends.
const MOST_IDLE_PROPOSALS: u32 = 1000;

#[derive(Clone, Copy, Default)]
pub(crate) struct Settings {
    pub(crate) options: Options,
    pub(crate) max_steps: Option<u64>,
    pub(crate) shard: Option<Shard>,
    pub(crate) deadline: Option<Instant>,
}

/// Tests until no trap is wanted or the SUT fails. If the run ends for another reason, that is returned too.
pub(crate) fn run<'a>(
    spec: &'a Spec<'a>,
    settings: Settings,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<(Judge<'a>, Option<String>), Error> {
    let mut judge = Judge::new(spec);
    if let Some(shard) = settings.shard {
        shard::traps_of_others(spec.goal, shard).into_iter().for_each(|trap| judge.coverage.leave_out(trap));
    }
    let stopped =
        reason_to_stop(Session::open(&mut judge, sut, watcher).and_then(|session| pursue(session, settings)))?;
    Ok((judge, stopped))
}

fn pursue(mut session: Session, settings: Settings) -> Result<Option<String>, Halt> {
    let spec = session.judge.spec;
    let limit = settings.max_steps.unwrap_or_else(|| default_step_limit(spec.artifact));
    let mut strategy = strategy(spec.artifact, &spec.stepper, settings.options);
    let (mut idle, mut just_reset) = (0, true);
    while session.judge.coverage.wanted_count() > 0 {
        if session.judge.trace.steps() >= limit {
            return Ok(Some(format!("the limit of {} was reached; --max-steps sets it", counted(limit, "step"))));
        }
        if settings.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Ok(Some("the time was up".into()));
        }
        if idle >= MOST_IDLE_PROPOSALS {
            return Ok(Some("the strategy found no more inputs to send".into()));
        }
        let step = match strategy.propose(&session.judge.situation()) {
            Proposal::Send(stimulus) => {
                (idle, just_reset) = (0, false);
                Step::Take(session.send(&stimulus)?)
            }
            Proposal::Reset if just_reset => {
                idle += 1;
                Step::Reset
            }
            Proposal::Reset if settings.options.may_reset => {
                session.reset()?;
                just_reset = true;
                Step::Reset
            }
            Proposal::Reset => {
                let reason = "the strategy needs a reset to go on, and --no-reset forbids one";
                session.judge.coverage.discard(0..spec.goal.traps().len(), reason);
                continue;
            }
            Proposal::Discard { traps, reason } => {
                let coverage = &mut session.judge.coverage;
                let before = coverage.wanted_count();
                coverage.discard(traps, &reason);
                idle += u32::from(coverage.wanted_count() == before);
                continue;
            }
        };
        if session.judge.coverage.wanted_count() > 0 {
            strategy.observe(&step, &session.judge.situation());
        }
    }
    Ok(None)
}
