//! Plays scripts to the SUT, to see whether it still fails.

use xrpt_artifact::Step;
use xrpt_limits::Limits;
use xrpt_zones::Timing;

use super::script::adapted;
use crate::Error;
use crate::follow::Follower;
use crate::replay::steered;
use crate::session::{Halt, Session, part};
use crate::spec::Spec;
use crate::sut::Adapter;
use crate::tokens::Tokens;
use crate::transcript::{Trace, Transcript};

/// Makes a fresh connection to the SUT.
pub(crate) type Connect<'a> = dyn Fn() -> Result<Box<dyn Adapter + 'a>, Error> + 'a;

pub(super) enum Played {
    Failed(Box<Trace>),
    Conformed,
    /// It conformed, but took other transitions than the script hoped for.
    Strayed,
}

/// The SUT is gone, or the user has had enough.
pub(super) struct Stop;

pub(super) struct Bench<'a> {
    spec: &'a Spec<'a>,
    connect: &'a Connect<'a>,
    timing: Timing,
    /// A SUT that has conformed so far, and serves again after a reset.
    kept: Option<Box<dyn Adapter + 'a>>,
}

impl<'a> Bench<'a> {
    pub(super) fn new(spec: &'a Spec<'a>, connect: &'a Connect<'a>, timing: Timing) -> Self {
        Self { spec, connect, timing, kept: None }
    }

    pub(super) fn play_steps(&mut self, script: &[Step], tokens: &Tokens, afresh: bool) -> Result<Played, Stop> {
        self.play(&|session| perform(session, script, tokens), afresh)
    }

    /// `perform` says whether the SUT went the hoped-for way. With `afresh`, the SUT has a connection or a process for
    /// this script alone, as in `replay`.
    pub(super) fn play(
        &mut self,
        perform: &dyn Fn(Session) -> Result<bool, Halt>,
        afresh: bool,
    ) -> Result<Played, Stop> {
        if afresh {
            self.release();
        }
        let used = self.kept.is_some();
        let mut sut = self.kept.take().map_or_else(self.connect, Ok).map_err(|_| Stop)?;
        let (mut transcript, mut unwatched) = (Transcript::new(self.spec, self.timing), ());
        transcript.tester.ignore_traps();
        let opened = Session::open(&mut transcript, &mut *sut, &mut unwatched);
        // A SUT that cannot even be reset says nothing about the script.
        let end = opened.map_err(|_| None).and_then(|session| perform(session).map_err(Some));
        if end.is_ok() && !afresh {
            self.kept = Some(sut);
        } else {
            part(&mut transcript, &mut *sut, &mut unwatched).map_err(|_| Stop)?;
        }
        match end {
            Ok(_) | Err(Some(Halt::Failed)) if transcript.trace.failed() => Ok(Played::Failed(transcript.trace.into())),
            Ok(true) => Ok(Played::Conformed),
            // The error is a fault of the model that this script ran into.
            Ok(false) | Err(Some(Halt::Error(_))) => Ok(Played::Strayed),
            Err(None) if used => self.play(perform, afresh),
            Err(_) => Err(Stop),
        }
    }

    fn release(&mut self) {
        if let Some(mut sut) = self.kept.take() {
            sut.finish();
        }
    }
}

impl Drop for Bench<'_> {
    fn drop(&mut self) {
        self.release();
    }
}

/// Says whether the SUT took the hoped-for transitions.
fn perform(mut session: Session, script: &[Step], tokens: &Tokens) -> Result<bool, Halt> {
    let model = session.transcript.spec.model;
    let (mut as_hoped, mut follower) = (true, Follower::new(model, tokens));
    for step in script {
        let Step::Take(recorded) = step else {
            session.reset()?;
            follower = Follower::new(model, tokens);
            continue;
        };
        let intended = &follower.renamed(recorded);
        let before = session.transcript.tester.state().clone();
        let may_be_refused = steered(session.transcript.spec, &before, intended).is_some();
        let Some(stimulus) = adapted(session.transcript.spec, &before, intended) else {
            as_hoped = false;
            continue;
        };
        let Some(mut taken) = follower.send(&mut session, recorded, stimulus)? else { return Ok(false) };
        // A refusal that changes nothing is asked again.
        for _ in 0..Limits::SHRINK_REPEATS {
            if !may_be_refused
                || taken.transition == intended.transition
                || *session.transcript.tester.state() != before
            {
                break;
            }
            let Some(again) = follower.send(&mut session, recorded, taken.stimulus(model))? else { return Ok(false) };
            taken = again;
        }
        as_hoped &= taken.transition == intended.transition;
    }
    Ok(as_hoped)
}
