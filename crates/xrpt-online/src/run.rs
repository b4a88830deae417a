//! The run loop: a strategy proposes, the judge decides.

use std::time::Instant;

use xrpt_artifact::{Shard, Step};
use xrpt_model::counted;
use xrpt_plan::{LongWalk, Options, Proposal, default_step_limit, strategy};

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
    /// The inputs to send in all, by walking on after the goal.
    pub(crate) walk: Option<u64>,
    pub(crate) deadline: Option<Instant>,
}

/// Why a run ended early, unless by a failure.
#[derive(Default)]
pub(crate) struct Ending {
    pub(crate) stopped: Option<String>,
    /// Only the walk after the goal was cut short, which leaves the verdict alone.
    pub(crate) walk_cut_short: Option<String>,
}

/// Tests until no trap is wanted and the walk is done, or the SUT fails.
pub(crate) fn run<'a>(
    spec: &'a Spec<'a>,
    settings: Settings,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<(Judge<'a>, Ending), Error> {
    let mut judge = Judge::new(spec);
    if let Some(shard) = settings.shard {
        shard::traps_of_others(spec.goal, shard).into_iter().for_each(|trap| judge.coverage.leave_out(trap));
    }
    let mut walk_cut_short = None;
    let test = |mut session: Session| {
        let stopped = pursue(&mut session, settings)?;
        if let Some(length) = settings.walk.filter(|_| stopped.is_none()) {
            walk_cut_short = walk_on(&mut session, settings, length)?;
        }
        Ok(stopped)
    };
    let stopped = reason_to_stop(Session::open(&mut judge, sut, watcher).and_then(test))?;
    Ok((judge, Ending { stopped, walk_cut_short }))
}

impl Settings {
    fn limit_reached(&self, steps: u64, default_limit: u64) -> Option<String> {
        let limit = self.max_steps.unwrap_or(default_limit.max(self.walk.unwrap_or(0)));
        if steps >= limit {
            return Some(format!("the limit of {} was reached; --max-steps sets it", counted(limit, "step")));
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| "the time was up".into())
    }
}

fn walk_on(session: &mut Session, settings: Settings, length: u64) -> Result<Option<String>, Halt> {
    let spec = session.judge.spec;
    let mut walk = LongWalk::new(&spec.stepper, settings.options);
    while session.judge.trace.steps() < length {
        if let Some(reason) = settings.limit_reached(session.judge.trace.steps(), length) {
            return Ok(Some(reason));
        }
        match walk.propose(session.judge.state()) {
            Some(Proposal::Send(stimulus)) => drop(session.send(&stimulus)?),
            Some(_) => session.reset()?,
            None => {
                return Ok(Some(format!("no input can be sent in {}", spec.model.show_state(session.judge.state()))));
            }
        }
    }
    Ok(None)
}

fn pursue(session: &mut Session, settings: Settings) -> Result<Option<String>, Halt> {
    let spec = session.judge.spec;
    let default_limit = default_step_limit(spec.artifact);
    let mut strategy = strategy(spec.artifact, &spec.stepper, settings.options);
    let (mut idle, mut just_reset) = (0, true);
    while session.judge.coverage.wanted_count() > 0 {
        if let Some(reason) = settings.limit_reached(session.judge.trace.steps(), default_limit) {
            return Ok(Some(reason));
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
