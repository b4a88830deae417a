//! The run loop: carries out the tester's actions on a SUT, and watches the clock for it.

use std::time::Instant;

use xrpt_limits::Limits;
use xrpt_model::counted;
use xrpt_tester::{Action, Ending, Event, Settings, Tester};

use crate::Error;
use crate::session::{Halt, Session, Watcher, reason_to_stop};
use crate::spec::Spec;
use crate::sut::Adapter;
use crate::transcript::Transcript;

/// Why a run ended early, unless by a failure.
pub(crate) struct EarlyEnd {
    pub(crate) stopped: Option<String>,
    /// Only the walk after the goal was cut short, which leaves the verdict alone.
    pub(crate) walk_cut_short: Option<String>,
}

pub(crate) fn run<'a>(
    spec: &'a Spec<'a>,
    settings: Settings,
    deadline: Option<Instant>,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<(Transcript<'a>, EarlyEnd), Error> {
    let mut transcript = Transcript::of_run(spec, settings);
    transcript.tester.prepare();
    let end = Session::open(&mut transcript, sut, watcher).and_then(|session| drive(session, deadline));
    let early = match end {
        Ok(reason) if transcript.tester.coverage().wanted_count() == 0 => {
            EarlyEnd { stopped: None, walk_cut_short: reason }
        }
        end => EarlyEnd { stopped: reason_to_stop(end)?, walk_cut_short: None },
    };
    Ok((transcript, early))
}

fn drive(mut session: Session, deadline: Option<Instant>) -> Result<Option<String>, Halt> {
    let ending = loop {
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            session.transcript.tester.observe(Event::TimeUp);
        }
        session.catch_up();
        match session.transcript.tester.next() {
            Action::Send(stimulus) => drop(session.send(&stimulus)?),
            Action::Wait(until) => drop(session.wait(until)?),
            Action::Reset => session.linger().and_then(|()| session.reset())?,
            Action::Stop(ending) => break ending,
        }
    };
    if matches!(ending, Ending::Finished | Ending::Stuck | Ending::StepLimit(_)) {
        session.linger()?;
    }
    let tester = &session.transcript.tester;
    Ok(Some(match ending {
        Ending::Finished | Ending::Failed => return Ok(None),
        Ending::StepLimit(limit) => format!("the limit of {} was reached; --max-steps sets it", counted(limit, "step")),
        Ending::TooMany => why_unjudged(tester),
        Ending::Crossed => format!("{}, and --no-reset forbids a reset", why_unjudged(tester)),
        Ending::TimeUp => "the time was up".into(),
        Ending::Stuck if tester.coverage().wanted_count() > 0 => "the strategy found no more inputs to send".into(),
        Ending::Stuck => format!("no input can be sent in {}", session.transcript.show_state()),
    }))
}

pub(crate) fn why_unjudged(tester: &Tester) -> String {
    match tester.has_too_many_explanations() {
        true => format!(
            "more than {} explanations fit what was seen; let replies show more of the state",
            Limits::EXPLANATIONS
        ),
        false => {
            "nothing could be judged, since a move of the SUT's or the time may have made an input illegal on its way"
                .into()
        }
    }
}
