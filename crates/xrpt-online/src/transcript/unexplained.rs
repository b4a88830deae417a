//! Says why no explanation is left: what was due and since when, what came too early, and what ruled out each state.

use std::collections::BTreeMap;

use xrpt_model::{Reply, Show, Stimulus, duration};
use xrpt_zones::{Arrival, Explanation, Knowledge, Observation, Rules, Span, Time};

use super::failure::{Failure, RuledOut};
use crate::tokens::Tokens;

const MOST_STATES: usize = 8;
const MOST_EDGES: usize = 16;
const MOST_DUE: usize = 3;

/// With each clock as the span of its values.
pub(crate) fn show_explanation(show: Show, own: &Explanation) -> String {
    let clock = |number| match own.clock(number) {
        Span { from, to } if from == to => duration(from),
        Span { from, to } => format!("{}..{}", duration(from), duration(to)),
    };
    Show { clock: &clock, ..show }.state(&own.position.state)
}

/// Those in which the SUT can be at the moment that `knowledge` has got to. If time has stopped, the latest.
pub(crate) fn present(knowledge: &Knowledge) -> Vec<Explanation> {
    let all = knowledge.possible.explanations();
    let last = all.iter().map(|own| own.moments().to).max().unwrap_or(0).min(knowledge.now);
    let mut found: Vec<_> = knowledge.possible.ready(Span::at(last)).collect();
    if found.is_empty() {
        found.extend(all.iter().filter_map(|own| own.during(Span::at(last))));
    }
    found
}

/// The same thing, seen during `span`.
fn moved(observation: &Observation, span: Span) -> Observation {
    match observation.clone() {
        Observation::Step { stimulus, reply, .. } => Observation::step(stimulus, reply, span),
        Observation::Wait { until, events, .. } => {
            Observation::wait(until, events.into_iter().map(|own| own.event), span)
        }
    }
}

pub(super) struct Inquiry<'a> {
    pub(super) rules: &'a Rules<'a>,
    pub(super) tokens: &'a Tokens,
    /// What was known after each of the last things seen, the oldest first.
    pub(super) earlier: &'a [Knowledge],
    pub(super) step: u64,
}

impl Inquiry<'_> {
    /// `problem` is what was wrong with the message itself.
    pub(super) fn failure(&self, known: &Knowledge, observation: &Observation, problem: Option<String>) -> Failure {
        let sent = if let Observation::Step { stimulus, .. } = observation { Some(stimulus) } else { None };
        let reply_end = observation.span().to;
        let (known, observation) = self.culprit(known.about(self.rules, &[]), observation);
        let at = observation.span().to;
        let (mut failure, is_readable) =
            (Failure::between_steps(self.step, String::new(), String::new()), problem.is_none());
        let then = self.waited(&known, at, matches!(observation, Observation::Wait { .. }));
        let states = present(&then);
        let (stimulus, reply) = match &observation {
            Observation::Step { stimulus, reply, .. } => (Some(stimulus.clone()), reply.clone()),
            Observation::Wait { events, .. } => {
                (None, events.first().map(|own| own.event.clone()).filter(|event| event.output.is_some()))
            }
        };
        self.tokens.show(self.rules.model, |show| {
            failure.states = states.iter().map(|own| show_explanation(show, own)).collect();
            failure.states.dedup();
            (failure.input, failure.got) =
                (stimulus.as_ref().map(|own| show.stimulus(own)), reply.as_ref().map(|own| show.reply(own)));
            let no_input = self.rules.model.no_input().map(|input| Stimulus { input, params: Vec::new() });
            if let Some(stimulus) = stimulus.as_ref().or(no_input.as_ref().filter(|_| reply.is_some())) {
                self.rule_out(&mut failure, show, &states, stimulus, reply.as_ref());
            }
        });
        failure.state = crate::text::clipped_list(failure.states.clone(), " or ");
        let overdue = self.overdue(&then, at);
        let early = is_readable.then(|| self.too_early(&known, &observation)).flatten();
        let is_late = stimulus.is_none() && reply.is_some() && early.is_none() && self.too_late(&known, &observation);
        if is_late {
            (failure.allowed, failure.candidates) = (Vec::new(), Vec::new());
        }
        failure.cause = problem.unwrap_or_else(|| match (&stimulus, &reply) {
            (None, None) => {
                overdue.clone().unwrap_or_else(|| format!("the model does not allow silence until {}", duration(at)))
            }
            (None, Some(_)) if is_late => "this event came too late".into(),
            (None, Some(_)) if early.is_some() => "this event came too early".into(),
            (None, Some(_)) => "the model does not allow this event".into(),
            (Some(_), _) if early.is_some() => "this reply came too early".into(),
            (Some(_), _) => "the model does not allow this reply".into(),
        });
        let crossed = sent
            .filter(|_| stimulus.is_none() && at <= reply_end)
            .map(|own| self.tokens.show(self.rules.model, |show| show.stimulus(own)));
        failure
            .notes
            .extend(crossed.map(|input| format!("it came after {input} was sent, and before the reply to that")));
        let is_silence = stimulus.is_none() && reply.is_none() && is_readable;
        failure.notes.extend(overdue.filter(|_| !is_silence));
        failure.notes.extend(
            early.map(|first| {
                format!("it came at {}, and would have fitted {} later", duration(at), duration(first - at))
            }),
        );
        failure.notes.extend(self.silent_moves(&known, at).into_iter().filter(|_| early.is_none() && !is_silence));
        failure
    }

    fn after(&self, known: &Knowledge, observation: &Observation) -> Option<Knowledge> {
        known.after(self.rules, observation, &|_| false).ok().map(|fit| fit.knowledge)
    }

    fn waited(&self, known: &Knowledge, moment: Time, is_wait: bool) -> Knowledge {
        let (model, mut later) = (self.rules.semantics(), known.clone());
        let possible = if is_wait { known.possible.waiting(model, moment) } else { known.possible.by(model, moment) };
        if let Ok(possible) = possible {
            (later.possible, later.now) = (possible.into_owned().into(), moment);
        }
        later
    }

    /// The one reply or event in `observation` that does not fit, with what is known just before it.
    fn culprit(&self, mut known: Knowledge, observation: &Observation) -> (Knowledge, Observation) {
        let alone = |own: &Arrival| Observation::wait(own.span.to, [own.event.clone()], own.span);
        let (mut events, mut step) = (Vec::from_iter(observation.events()), None);
        if let Observation::Step { stimulus, reply, span, .. } = observation {
            step = Some(Observation::step(stimulus.clone(), reply.clone(), *span));
        }
        loop {
            // The first event of each connection can be next, and so can the step. All are in the order of their arrival.
            let is_next = |at: &usize| events[..*at].iter().all(|own| own.connection != events[*at].connection);
            let heads = (0..events.len()).filter(is_next).filter(|&at| step.is_none() || !events[at].follows_reply);
            let mut next = Vec::from_iter(
                heads.map(|at| (Some(at), alone(events[at]))).chain(step.clone().map(|own| (None, own))),
            );
            next.sort_by_key(|own| own.1.span().to);
            match next.iter().find_map(|(at, own)| Some((*at, self.after(&known, own)?))) {
                Some((Some(at), after)) => (known, _) = (after, events.remove(at)),
                Some((None, after)) => (known, step) = (after, None),
                None => return (known, next.into_iter().next().map_or_else(|| observation.clone(), |own| own.1)),
            }
        }
    }

    fn rule_out(
        &self,
        failure: &mut Failure,
        show: Show,
        states: &[Explanation],
        stimulus: &Stimulus,
        reply: Option<&Reply>,
    ) {
        let (model, is_event) = (self.rules.model, failure.input.is_none());
        let distinct = states.chunk_by(|one, other| one.position.state == other.position.state).take(MOST_STATES);
        for own in distinct.filter_map(<[Explanation]>::last) {
            let (state, reply) = (own.concrete(model, true), reply.cloned().ok_or_else(String::new));
            let is_candidate = |output: Option<usize>| {
                !is_event || (output.is_some() && reply.as_ref().is_ok_and(|own| own.output == output))
            };
            let (allowed, candidates) =
                Failure::candidates(self.rules.stepper, show, &state, stimulus, &reply, &is_candidate);
            let new: Vec<_> = allowed.into_iter().filter(|own| !failure.allowed.contains(own)).collect();
            failure.allowed.extend(new);
            let state = (failure.states.len() > 1).then(|| show_explanation(show, own));
            failure.candidates.extend(candidates.into_iter().map(|own| RuledOut { state: state.clone(), ..own }));
        }
    }

    /// The event that every explanation was waiting for.
    fn overdue(&self, then: &Knowledge, at: Time) -> Option<String> {
        let (model, possible) = (self.rules.semantics(), &then.possible);
        let since = possible.explanations().iter().filter(|own| own.due.event).map(Explanation::due_by).max();
        let since = since.filter(|_| !possible.can_be_quiet(at))?;
        let mut due = possible.own_moves(model, Span { from: since, to: at }, true, &then.states());
        due.retain(|own| own.due.is_some());
        let names = due.iter().take(MOST_DUE).map(|own| {
            let event = self.tokens.show(self.rules.model, |show| show.reply(&own.reply));
            format!("{event} by {}", self.rules.model.transitions[own.transition].name)
        });
        let by = if at > since { format!("had not come by {}", duration(at)) } else { "did not come".into() };
        Some(format!("{} was due at {}, and {by}", Vec::from_iter(names).join(" or "), duration(since)))
    }

    /// The first later moment at which the same thing would have fitted.
    fn too_early(&self, known: &Knowledge, observation: &Observation) -> Option<Time> {
        let (at, stimuli) = match observation {
            Observation::Wait { events, .. } if events.is_empty() => return None,
            Observation::Wait { span, .. } => (span.to, Vec::new()),
            Observation::Step { stimulus, span, .. } => (span.to, vec![stimulus.clone()]),
        };
        let edges = self.waited(known, at, true).edges(self.rules, &stimuli);
        edges.into_iter().take(MOST_EDGES).find(|&edge| {
            let moved = moved(observation, Span::at(edge));
            self.after(&self.waited(known, edge, true), &moved).is_some()
        })
    }

    /// Whether the same event would have fitted at some earlier moment.
    fn too_late(&self, known: &Knowledge, observation: &Observation) -> bool {
        let since = known.possible.explanations().iter().map(|own| own.moments().from).min().unwrap_or(0);
        self.after(known, &moved(observation, Span { from: since, ..observation.span() })).is_some()
    }

    /// The last silent moves that time has made due.
    fn silent_moves(&self, known: &Knowledge, at: Time) -> Vec<String> {
        let (model, mut latest) = (self.rules.semantics(), BTreeMap::new());
        let ends = self.earlier.iter().skip(1).map(|next| next.now).chain([known.now, at]);
        for (before, end) in self.earlier.iter().chain([known]).zip(ends).filter(|_| self.rules.model.has_clocks()) {
            let moves = self.waited(before, end, true).possible.own_moves(
                model,
                Span { from: before.now, to: end },
                false,
                &[],
            );
            latest.extend(moves.into_iter().filter_map(|own| Some((own.transition, own.due?))));
        }
        let mut latest = Vec::from_iter(latest);
        latest.sort_by_key(|own| std::cmp::Reverse(own.1));
        let words = |(id, due): (xrpt_model::TransitionId, Time)| {
            let own = &self.rules.model.transitions[id];
            let condition = own.written.as_ref().and_then(|written| written.due.as_ref().or(written.guard.as_ref()));
            format!(
                "{} was due at {}{}",
                own.name,
                duration(due),
                condition.map_or(String::new(), |text| format!(", by `{text}`"))
            )
        };
        latest.into_iter().take(MOST_DUE).map(words).collect()
    }
}
