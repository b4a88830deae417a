//! The inputs of a trace with the pauses between them, and how to play those to a SUT again.

use xrpt_model::data::Renaming;
use xrpt_model::{Definition, Reply, Stimulus};
use xrpt_zones::{Expectation, Observation, Time};

use crate::session::{Halt, Session};
use crate::transcript::{Event, Judged, Trace};

/// The waits for events that are due, before one input.
const MOST_WAITS: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Item {
    /// Since the last answer. `None` is no wait at all, which in virtual time is less than a wait of 0.
    pub(crate) pause: Option<Time>,
    /// How much longer the record would have waited, had its events not come.
    pub(crate) patience: Time,
    /// Those that came before the input.
    pub(crate) events: Vec<Reply>,
    /// `None` ends a stretch with a pause.
    pub(crate) stimulus: Option<Stimulus>,
    /// `None` unless it conformed.
    pub(crate) reply: Option<Reply>,
}

const BLANK: Item = Item { pause: None, patience: 0, events: Vec::new(), stimulus: None, reply: None };

/// One for each stretch between resets.
pub(crate) fn schedules(model: &Definition, trace: &Trace) -> Vec<Vec<Item>> {
    let (mut all, mut tokens) = (Vec::new(), trace.tokens.clone());
    let (mut stretch, mut next, mut answered) = (Vec::new(), BLANK, trace.opening.to);
    for event in trace.events(model).chain([Event::Reset(trace.opening)]) {
        let (stimulus, reply) = match event {
            Event::Reset(span) => {
                stretch.extend(Some(std::mem::replace(&mut next, BLANK)).filter(|last| last.pause.is_some()));
                all.push(std::mem::take(&mut stretch));
                answered = span.to;
                continue;
            }
            Event::Took(taken) => (taken.stimulus(model), Some(taken.reply(model))),
            Event::Failed(_, Some(exchange)) => (exchange.stimulus.clone(), None),
            Event::Saw(happening) => match happening.typed(model, &mut tokens) {
                Ok((Observation::Wait { until, events, span }, _)) => {
                    (next.pause, next.patience) = (Some((span.to - answered).max(0)), (until - span.to).max(0));
                    next.events.extend(events.into_iter().map(|own| own.event));
                    continue;
                }
                Ok((Observation::Step { stimulus, reply, span, .. }, _)) => {
                    let pause = span.from - std::mem::replace(&mut answered, span.to);
                    next.pause = next.pause.map(|_| pause.max(0)).or((pause > 1).then_some(pause));
                    (stimulus, reply.filter(|_| !happening.transitions.is_empty()))
                }
                Err(_) => continue,
            },
            Event::Failed(_, None) => continue,
        };
        stretch.push(Item { stimulus: Some(stimulus), reply, ..std::mem::replace(&mut next, BLANK) });
    }
    all
}

/// Plays a schedule from a reset, with this run's tokens in place of the recorded ones. An input that is not legal is
/// left out. Gives the first way in which the SUT legally differed from the record.
pub(crate) fn perform(session: &mut Session, schedule: &[Item], recorded: &Trace) -> Result<Option<String>, Halt> {
    let (model, mut player) =
        (session.transcript.spec.model, Player { session, renaming: Renaming::default(), expected: Vec::new() });
    let mut departure = None;
    for item in schedule {
        let (start, step) = (player.session.transcript.now(), player.session.transcript.trace.steps() + 1);
        player.expected.clone_from(&item.events);
        let end = item.pause.map(|pause| start + pause);
        if !player.wait(end, |_| false)? {
            return Ok(departure.or(Some(format!("the run could not be judged before step {step}"))));
        }
        let Some(planned) = &item.stimulus else { continue };
        let fields = model.input_fields(planned.input);
        let renamed = |player: &Player| {
            let params = fields.with_tokens(&planned.params, |token| player.renaming.token(token));
            player.session.transcript.tester.admissible(Stimulus { input: planned.input, params })
        };
        let is_legal = |player: &Player| player.session.transcript.tester.allows(&renamed(player));
        let mut judged = None;
        for _ in 0..MOST_WAITS {
            if !player.wait(end.map(|end| end + item.patience), is_legal)? || !is_legal(&player) {
                break;
            }
            let stimulus = renamed(&player);
            player.renaming.learn(&fields, &planned.params, &stimulus.params);
            for token in fields.tokens(&planned.params) {
                player.session.transcript.trace.tokens.spell_like(
                    player.renaming.token(token),
                    &recorded.tokens,
                    token,
                );
            }
            judged = player.session.send(&stimulus)?;
            if judged.is_some() {
                break;
            }
        }
        let reply = match judged {
            Some(Judged::Took(taken)) => taken.reply(model),
            Some(Judged::Fitted(Observation::Step { reply: Some(reply), .. })) => reply,
            Some(_) => return Ok(departure.or(Some(format!("step {step} could not be judged")))),
            None => {
                departure.get_or_insert(format!("the input of step {step} is no longer legal"));
                continue;
            }
        };
        if let Some(then) = item.reply.as_ref().filter(|then| !player.learn(then, &reply)) {
            let [now, then] = [(&reply, &player.session.transcript.trace.tokens), (then, &recorded.tokens)]
                .map(|(reply, tokens)| tokens.show(model, |show| show.reply(reply)));
            departure.get_or_insert(format!("in step {step} the SUT legally went another way: {now}, not {then}"));
        }
    }
    player.wait(None, |_| false).map(|_| departure)
}

struct Player<'p, 's, 'a> {
    session: &'p mut Session<'s, 'a>,
    renaming: Renaming,
    /// The recorded events that have not come again yet.
    expected: Vec<Reply>,
}

impl Player<'_, '_, '_> {
    /// Whether the two have the same label. If so, their tokens correspond.
    fn learn(&mut self, then: &Reply, now: &Reply) -> bool {
        if then.output == now.output {
            self.renaming.learn(
                &self.session.transcript.spec.model.output_fields(now.output),
                &then.params,
                &now.params,
            );
        }
        then.output == now.output
    }

    /// Waits until `end`, unless it `is_done` sooner, and for every event that is due. Says whether all could be judged.
    fn wait(&mut self, mut end: Option<Time>, is_done: impl Fn(&Self) -> bool) -> Result<bool, Halt> {
        let mut due_waits = 0;
        while due_waits < MOST_WAITS {
            self.session.catch_up();
            let (transcript, is_virtual) = (&self.session.transcript, self.session.transcript.trace.timing.is_virtual);
            let until = match transcript.tester.belief().map(|belief| belief.expectation()) {
                Some(Expectation::Surely(deadline)) => deadline,
                Some(Expectation::Perhaps(deadline)) if is_virtual => deadline,
                Some(_) if let Some(end) = end.filter(|_| !is_done(self)) => end,
                _ => break,
            };
            let now = transcript.now();
            let Judged::Fitted(Observation::Wait { events, span, .. }) = self.session.wait(until)? else {
                return Ok(false);
            };
            for event in events.iter().map(|own| &own.event) {
                let then = self
                    .expected
                    .iter()
                    .position(|then| then.output == event.output)
                    .map(|at| self.expected.remove(at));
                then.iter().for_each(|then| _ = self.learn(then, event));
            }
            due_waits += usize::from(end.is_none() || span.to == now);
            end = end.filter(|&end| span.to < end);
        }
        Ok(true)
    }
}
