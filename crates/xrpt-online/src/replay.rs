//! Sends the inputs of an earlier trace again.

use xrpt_artifact::{Step, Taken};
use xrpt_model::{Reply, State, Stimulus};
use xrpt_solver::Prefer;

use crate::Error;
use crate::judge::{Event, Judge, Trace};
use crate::report::{Report, Verdict};
use crate::session::{Halt, Session, Watcher, part, reason_to_stop};
use crate::spec::Spec;
use crate::sut::Adapter;

/// The step that `event` was, or for a failing input one that it could have been. `state` is where it failed.
pub(crate) fn intention(spec: &Spec, event: Event, state: &State) -> Option<Step> {
    Some(match event {
        Event::Reset => Step::Reset,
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

/// The input nearest to `intended` that enables its transition in `state`.
///
/// This is how an id that the SUT chose differently this time is sent back all the same.
pub(crate) fn steered(spec: &Spec, state: &State, intended: &Taken) -> Option<Stimulus> {
    let (transition, stimulus) = (intended.transition, intended.stimulus(spec.model));
    if !spec.model.answering(state.location, stimulus.input).contains(&transition) {
        return None;
    }
    if spec.stepper.outcome(state, transition, &intended.input, Prefer::Low).is_some() {
        return Some(stimulus);
    }
    let near = [&intended.input[..], &intended.output].concat();
    let solution = spec.stepper.enabled(transition, &state.values).solve(Prefer::Near(&near)).found()?;
    Some(Stimulus { params: solution.input, ..stimulus }).filter(|stimulus| spec.stepper.is_legal(state, stimulus))
}

/// Passes if the SUT goes the recorded way and conforms throughout, whatever that covers.
pub(crate) fn replay<'a>(
    spec: &'a Spec<'a>,
    recorded: &Trace,
    sut: &mut dyn Adapter,
    watcher: &mut dyn Watcher,
) -> Result<Report<'a>, Error> {
    let mut judge = Judge::new(spec);
    let stopped =
        reason_to_stop(Session::open(&mut judge, sut, watcher).and_then(|session| follow(session, recorded)))?;
    let stderr = part(&mut judge, sut, watcher)?;
    let mut report = Report { stderr, ..Report::new(judge, stopped) };
    if report.verdict == Verdict::Incomplete && report.stopped.is_none() {
        report.verdict = Verdict::Passed;
    }
    Ok(report)
}

/// Returns where the SUT first went another way. Other values alone do not end the replay: the fault may still show.
fn follow(mut session: Session, recorded: &Trace) -> Result<Option<String>, Halt> {
    let spec = session.judge.spec;
    let (model, mut departure) = (spec.model, None);
    for (event, state) in recorded.walk(model) {
        let conformed = matches!(event, Event::Took(_));
        let intended = match intention(spec, event, &state) {
            Some(Step::Take(intended)) => intended,
            Some(Step::Reset) => {
                session.reset()?;
                continue;
            }
            None => continue,
        };
        let step = session.judge.trace.steps() + 1;
        let Some(stimulus) = steered(spec, session.judge.state(), &intended) else {
            return Ok(departure.or_else(|| Some(format!("the input of step {step} is no longer legal"))));
        };
        let taken = session.send(&stimulus)?;
        if conformed && taken != intended {
            let [now, then] = [&taken, &intended].map(|taken| {
                let transition = &model.transitions[taken.transition];
                let reply = model.show_reply(&Reply { output: transition.output, params: taken.output.clone() });
                format!("{reply} by {}", transition.name)
            });
            departure.get_or_insert(format!("in step {step} the SUT legally went another way: {now}, not {then}"));
            if taken.transition != intended.transition {
                break;
            }
        }
    }
    Ok(departure)
}
