//! Sends the inputs of an earlier trace again.

use std::collections::HashSet;

use xrpt_artifact::{Step, Taken};
use xrpt_limits::Limits;
use xrpt_model::{LocationId, State, Stimulus, TransitionId};
use xrpt_zones::Timing;

use crate::Error;
use crate::follow::Follower;
use crate::report::{Report, Verdict};
use crate::schedule::{perform, schedules};
use crate::session::{Halt, Session, Watcher, part, reason_to_stop};
use crate::spec::Spec;
use crate::sut::Adapter;
use crate::tokens::Tokens;
use crate::transcript::{Event, Trace, Transcript};

/// The step that `event` was, or for a failing input one that it could have been. `state` is where it failed.
pub(crate) fn intention(spec: &Spec, event: Event, state: &State) -> Option<Step> {
    Some(match event {
        Event::Reset(_) => Step::Reset,
        Event::Saw(_) => return None,
        Event::Took(taken) => Step::Take(taken),
        Event::Failed(_, exchange) => {
            let stimulus = &exchange?.stimulus;
            let outcome = spec.stepper.outcomes(state, stimulus).next()?;
            Step::Take(Taken {
                transition: outcome.transition,
                input: stimulus.params.clone(),
                output: outcome.reply.params,
            })
        }
    })
}

pub(crate) fn steered(spec: &Spec, state: &State, intended: &Taken) -> Option<Stimulus> {
    spec.stepper.steer(state, intended.transition, &intended.input, &intended.output)
}

/// Passes if the SUT goes the recorded way and conforms throughout, whatever that covers.
pub(crate) fn replay<'a>(
    spec: &'a Spec<'a>,
    recorded: &Trace,
    may_reset: bool,
    timing: Timing,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<Report<'a>, Error> {
    let mut transcript = Transcript::new(spec, timing);
    let follow = if recorded.has_happenings || spec.artifact.plans.is_adaptive { follow_schedules } else { follow };
    let stopped = reason_to_stop(
        Session::open(&mut transcript, sut, watcher).and_then(|session| follow(session, recorded, may_reset)),
    )?;
    let stderr = part(&mut transcript, sut, watcher)?;
    let mut report = Report { stderr, ..Report::of_share(transcript, stopped) };
    if report.verdict == Verdict::Incomplete && report.stopped.is_none() {
        report.verdict = Verdict::Passed;
    }
    Ok(report)
}

/// Keeps the pauses of the record. A stretch is played again while the SUT's choices get in the way.
fn follow_schedules(mut session: Session, recorded: &Trace, may_reset: bool) -> Result<Option<String>, Halt> {
    let tries = if session.transcript.trace.timing.is_virtual {
        Limits::REPLAY_TRIES
    } else {
        Limits::REPLAY_TRIES_IN_REAL_TIME
    };
    let mut first_departure = None;
    for (index, schedule) in schedules(session.transcript.spec.model, recorded).iter().enumerate() {
        let mut departure = None;
        for attempt in 0..if may_reset { tries } else { 1 } {
            if index > 0 || attempt > 0 {
                session.reset()?;
            }
            departure = perform(&mut session, schedule, recorded)?;
            if departure.is_none() {
                break;
            }
        }
        first_departure = first_departure.or(departure);
    }
    Ok(first_departure)
}

struct Recorded {
    location: LocationId,
    taken: Taken,
    /// The step that failed has no reply to repeat.
    conformed: bool,
    /// It left the state as it was.
    is_idle: bool,
}

/// How one try at a stretch differed from the record.
struct Departure {
    description: String,
    /// Another try may do better. It will not if the SUT has only picked other values out of very many.
    is_worth_retrying: bool,
    /// It got to the end, and only left out idle steps: these transitions.
    only_skipped: Option<Vec<TransitionId>>,
}

/// Follows each stretch between resets, again and again while the SUT's choices get in the way.
/// Returns where the SUT first went another way for good.
fn follow(mut session: Session, recorded: &Trace, may_reset: bool) -> Result<Option<String>, Halt> {
    let spec = session.transcript.spec;
    let (mut events, mut first_departure) = (recorded.walk(spec.model), None);
    loop {
        let (mut stretch, mut before, mut ends_in_reset) = (Vec::new(), spec.model.initial_state(), false);
        for (event, after) in events.by_ref() {
            let conformed = matches!(event, Event::Took(_));
            match intention(spec, event, &after) {
                Some(Step::Take(taken)) => stretch.push(Recorded {
                    location: before.location,
                    taken,
                    conformed,
                    is_idle: conformed && after == before,
                }),
                Some(Step::Reset) => {
                    ends_in_reset = true;
                    break;
                }
                None => {}
            }
            before = after;
        }
        let limit = session.transcript.trace.steps() + (4 * stretch.len() as u64).max(Limits::LEAST_REPLAY_STEPS);
        let mut seen = HashSet::new();
        let mut departure = attempt(&mut session, &stretch, &recorded.tokens, limit, &mut seen)?;
        let mut closest = None;
        for _ in 1..Limits::REPLAY_TRIES {
            let Some(last) = departure.as_mut().filter(|last| last.is_worth_retrying) else { break };
            closest = last.only_skipped.take().or(closest);
            if !may_reset || session.transcript.trace.steps() >= limit {
                break;
            }
            session.reset()?;
            departure = attempt(&mut session, &stretch, &recorded.tokens, limit, &mut seen)?;
        }
        // Many refusals rarely fall as they once did. It will do that each kind has come up, in all those tries.
        let is_confirmed =
            closest.is_some_and(|skipped| may_reset && skipped.iter().all(|transition| seen.contains(transition)));
        first_departure =
            first_departure.or(departure.filter(|_| !is_confirmed).map(|departure| departure.description));
        if !ends_in_reset {
            return Ok(first_departure);
        }
        session.reset()?;
    }
}

/// Steers towards the end of `stretch` whatever the SUT chooses, since the fault may show all the same.
fn attempt(
    session: &mut Session,
    stretch: &[Recorded],
    tokens: &Tokens,
    limit: u64,
    seen: &mut HashSet<TransitionId>,
) -> Result<Option<Departure>, Halt> {
    let (spec, model) = (session.transcript.spec, session.transcript.spec.model);
    let (mut next, mut departure, mut repeats) = (0, None::<Departure>, 0);
    let mut depart = |description, is_worth_retrying, skipped: Option<&[Recorded]>| {
        let known =
            departure.get_or_insert(Departure { description, is_worth_retrying, only_skipped: Some(Vec::new()) });
        known.is_worth_retrying |= is_worth_retrying;
        match (&mut known.only_skipped, skipped.filter(|steps| steps.iter().all(|step| step.is_idle))) {
            (Some(earlier), Some(steps)) => earlier.extend(steps.iter().map(|step| step.taken.transition)),
            _ => known.only_skipped = None,
        }
    };
    let mut follower = Follower::new(model, tokens);
    while let Some(Recorded { taken: recorded, conformed, .. }) = stretch.get(next) {
        let (step, before) = (session.transcript.trace.steps() + 1, session.transcript.tester.state().clone());
        let Some(stimulus) = steered(spec, &before, &follower.renamed(recorded)) else {
            depart(format!("the input of step {step} is no longer legal"), true, None);
            break;
        };
        let Some(taken) = follower.send(session, recorded, stimulus)? else {
            depart(format!("in step {step} the SUT legally went another way, and hid which"), false, None);
            break;
        };
        let intended = &follower.renamed(recorded);
        seen.insert(taken.transition);
        let went_another_way = || {
            let [now, then] =
                [(&taken, &session.transcript.trace.tokens), (recorded, tokens)].map(|(taken, tokens)| {
                    format!(
                        "{} by {}",
                        tokens.show(model, |show| show.reply(&taken.reply(model))),
                        model.transitions[taken.transition].name
                    )
                });
            format!("in step {step} the SUT legally went another way: {now}, not {then}")
        };
        if !conformed || taken.transition == intended.transition {
            if *conformed && taken != *intended {
                let own = &model.transitions[taken.transition];
                let choices = own.output.filter(|_| own.has_free_outputs()).map(|output| model.outputs[output].count());
                depart(went_another_way(), choices.is_some_and(|choices| choices <= Limits::REPLAY_TRIES.into()), None);
            }
            (next, repeats) = (next + 1, 0);
            continue;
        }
        let (now, has_room) = (session.transcript.tester.state(), step < limit);
        // A refusal that changes nothing is simply asked again.
        if *now == before && has_room && repeats < Limits::REPLAY_TRIES {
            repeats += 1;
            continue;
        }

        let is_here = |index: &usize| stretch[*index].location == now.location;
        let later = (next + 1..stretch.len())
            .take(Limits::REPLAY_REJOIN_STEPS)
            .filter(is_here)
            .find(|&index| stretch[index - 1].taken.transition == taken.transition);
        let earlier = || (0..=next).rev().take(Limits::REPLAY_REJOIN_STEPS).find(is_here).filter(|_| *now != before);
        depart(went_another_way(), true, later.filter(|_| has_room).map(|index| &stretch[next..index - 1]));
        match later.or_else(earlier).filter(|_| has_room) {
            Some(index) => next = index,
            None => break,
        }
    }
    Ok(departure)
}
