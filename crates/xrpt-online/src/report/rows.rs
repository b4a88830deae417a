//! A trace as the rows that the text and the page show, where the tester keeps a set of possible states.

use xrpt_model::{Definition, duration};
use xrpt_zones::Time;

use crate::text::clipped;
use crate::transcript::{Happening, Heard, Said, message};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Input,
    Wait,
    Event,
}

pub(super) struct Row {
    pub(super) kind: Kind,
    pub(super) at: [Time; 2],
    /// The input, or for how long the wait went on. Empty for an event.
    pub(super) cause: String,
    /// The reply or the event. Empty for a wait.
    pub(super) effect: String,
    /// Empty if nothing explains it, and for a wait.
    pub(super) transitions: Vec<usize>,
}

impl Row {
    pub(super) fn explained_by(&self, model: &Definition) -> String {
        Vec::from_iter(self.transitions.iter().map(|&at| model.transitions[at].name.as_str())).join(" or ")
    }
}

/// In the order of time: a wait before its events, and a step after those that came before its reply.
pub(super) fn rows(happening: &Happening) -> Vec<Row> {
    let (shown, by) = (
        |own: &Said| clipped(&message(own).to_string()),
        |at| happening.transitions.get(at).cloned().unwrap_or_default(),
    );
    let events = happening.events.iter().enumerate().map(|(index, own)| Row {
        kind: Kind::Event,
        at: own.at,
        cause: String::new(),
        effect: shown(&own.event),
        transitions: by(index),
    });
    let Some(input) = &happening.input else {
        let at = [happening.asked[0].min(happening.span[1]), happening.span[1]];
        let cause = format!("wait {}", duration(at[1] - at[0]));
        let wait = Row { kind: Kind::Wait, at, cause, effect: String::new(), transitions: Vec::new() };
        return Some(wait).filter(|_| at[1] > at[0] || happening.events.is_empty()).into_iter().chain(events).collect();
    };
    let effect =
        happening.output.as_ref().map_or(if happening.error.is_some() { "?" } else { "no output" }.into(), shown);
    let step = Row {
        kind: Kind::Input,
        at: happening.span,
        cause: shown(input),
        effect,
        transitions: by(happening.events.len()),
    };
    let mut all = Vec::from_iter(events);
    let is_earlier = |own: &&Heard| !own.follows_reply && own.at[1] <= happening.span[1];
    all.insert(happening.events.iter().take_while(is_earlier).count(), step);
    all
}
