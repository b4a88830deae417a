//! A step or a wait as it was seen, where the tester keeps a set of possible states.

use serde::{Deserialize, Serialize};
use xrpt_model::{Definition, Reply};
use xrpt_zones::{Arrival, Observation, Span, Time};

use super::Received;
use crate::message::Params;
use crate::tokens::Tokens;
use crate::{Message, typing};

/// A label with its parameters.
pub(crate) type Said = (String, Params);

pub(crate) fn said(message: Message) -> Said {
    (message.label, message.params)
}

pub(crate) fn message((label, params): &Said) -> Message {
    Message::of(label.clone(), params.clone())
}

/// An event, as in [`Arrival`].
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Heard {
    pub(crate) event: Said,
    pub(crate) at: [Time; 2],
    /// `None` where there is only one.
    pub(crate) connection: Option<String>,
    pub(crate) follows_reply: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Happening {
    /// `None` is a wait.
    pub(crate) input: Option<Said>,
    pub(crate) output: Option<Said>,
    /// What came instead of an answer.
    pub(crate) error: Option<String>,
    pub(crate) events: Vec<Heard>,
    /// As in [`Observation`].
    pub(crate) span: [Time; 2],
    /// When a wait began, and when it would have ended without an event.
    pub(crate) asked: [Time; 2],
    /// The transitions that explain each event in turn, and last the reply. Empty unless it fitted.
    pub(crate) transitions: Vec<Vec<usize>>,
}

fn span([from, to]: [Time; 2]) -> Span {
    Span { from, to }
}

impl Happening {
    pub(crate) fn step(input: Message, answer: Received, span: [Time; 2]) -> Self {
        let (input, error) = (Some(said(input)), answer.as_ref().err().cloned());
        Self { input, error, output: answer.ok().flatten().map(said), span, ..Self::default() }
    }

    pub(crate) fn wait(asked: [Time; 2], events: Vec<Message>, span: [Time; 2]) -> Self {
        let heard = |event| Heard { event: said(event), at: span, connection: None, follows_reply: false };
        Self { asked, events: events.into_iter().map(heard).collect(), span, ..Self::default() }
    }

    pub(crate) fn answer(&self) -> Received {
        self.error.clone().map_or_else(|| Ok(self.output.as_ref().map(message)), Err)
    }

    /// In the model's values, with the first thing in it that the model has no words for.
    /// The error is an input that the model does not have.
    pub(crate) fn typed(
        &self,
        model: &Definition,
        tokens: &mut Tokens,
    ) -> Result<(Observation, Option<String>), String> {
        let stimulus = self.input.as_ref().map(|input| typing::stimulus(model, tokens, &message(input))).transpose()?;
        let mut problem = None;
        let mut read = |answer: Received| -> Option<Reply> {
            let reply = answer.and_then(|output| typing::reply(model, tokens, output.as_ref()));
            reply.map_err(|cause| problem.get_or_insert(cause)).ok()
        };
        // No transition explains an event without an output.
        let nothing = || Reply { output: None, params: Vec::new() };
        let mut connections = Vec::from_iter(self.events.iter().map(|own| &own.connection));
        connections.sort_unstable();
        let events = self.events.iter().map(|own| Arrival {
            event: read(Ok(Some(message(&own.event)))).unwrap_or_else(nothing),
            span: span(own.at),
            connection: connections.partition_point(|other| **other < own.connection),
            follows_reply: own.follows_reply,
        });
        let (mut events, reply, span): (Vec<_>, _, _) = (events.collect(), read(self.answer()), span(self.span));
        let observation = match stimulus {
            Some(stimulus) => Observation::Step { stimulus, reply, span, crossing: events },
            None => {
                events.extend(reply.is_none().then(|| Arrival::new(nothing(), span)));
                Observation::Wait { until: self.asked[1], events, span }
            }
        };
        Ok((observation, problem))
    }
}
