//! What the tester can do next, and what it may then see.

use std::collections::BTreeSet;

use xrpt_artifact::Action;
use xrpt_limits::Limits;
use xrpt_model::{Reply, Stimulus};
use xrpt_zones::{Expectation, Knowledge, Observation, Possible, Rules, Span, Time, TooMany};

/// What is known at one moment, as far as it limits the next action.
pub(crate) struct Moment<'a> {
    rules: &'a Rules<'a>,
    knowledge: &'a Knowledge,
    /// An input must stay legal for this long, and a wait ends this far from an edge.
    clearance: Time,
    ahead: std::borrow::Cow<'a, Possible>,
    pub(crate) expectation: Expectation,
    may_send: bool,
}

impl<'a> Moment<'a> {
    pub(crate) fn new(
        rules: &'a Rules,
        knowledge: &'a Knowledge,
        clearance: Time,
        was_quiet: bool,
    ) -> Result<Self, TooMany> {
        let (model, clearance_for_inputs) = (rules.semantics(), if rules.model.has_clocks() { clearance } else { 0 });
        let expectation = knowledge.possible.expectation(model, knowledge.now);
        // In real time an event that is only perhaps due may always be so, and a short silence has to do.
        let may_send = match expectation {
            Expectation::Nothing => true,
            Expectation::Perhaps(_) => was_quiet && !rules.timing.is_virtual,
            Expectation::Surely(_) => false,
        };
        let ahead = knowledge.possible.by(model, knowledge.now + if may_send { clearance_for_inputs } else { 0 })?;
        Ok(Self { rules, knowledge, clearance, ahead, expectation, may_send })
    }

    pub(crate) fn allows(&self, stimulus: &Stimulus) -> bool {
        let span = Span { from: self.knowledge.now, to: self.knowledge.now + self.clearance };
        self.may_send
            && self.ahead.ready(span).next().is_some()
            && self.ahead.enables(self.rules.semantics(), stimulus, span)
    }

    /// The lengths of wait that can make a difference.
    pub(crate) fn waits(&self, stimuli: &[Stimulus]) -> BTreeSet<Time> {
        let (rules, now, clearance) = (self.rules, self.knowledge.now, self.clearance);
        let mut waits = BTreeSet::new();
        match self.expectation {
            Expectation::Surely(deadline) => return [deadline - now].into(),
            Expectation::Perhaps(deadline) => waits.insert(deadline - now),
            Expectation::Nothing => false,
        };
        let edges = self.knowledge.edges(rules, stimuli);
        if rules.model.no_input().is_some() {
            waits.insert(clearance);
        }
        for (at, &edge) in
            edges.iter().enumerate().filter(|(at, _)| *at < Limits::EDGES_PER_WAIT || at + 1 == edges.len())
        {
            let before = edge - 1 - at.checked_sub(1).map_or(now, |earlier| edges[earlier]);
            let after = edges.get(at + 1).map_or(Time::MAX, |later| later - 1 - edge);
            let ends = [edge - 1 - clearance.min(before / 2), edge + clearance.min(after / 2)];
            waits.extend(ends.into_iter().map(|end| end - now).filter(|&wait| wait > 0));
        }
        waits
    }

    /// What a prompt SUT may do, if an input takes no time. An event is taken to come as late as it can.
    pub(crate) fn outcomes(&self, action: &Action) -> Vec<Observation> {
        let (Knowledge { possible, now, .. }, model, states) =
            (self.knowledge, self.rules.semantics(), self.knowledge.states());
        match *action {
            Action::Send(ref stimulus) if self.may_send && (self.clearance == 0 || self.allows(stimulus)) => {
                let span = Span::at(*now);
                let step = |reply| Observation::step(stimulus.clone(), Some(reply), span);
                let (replies, is_enabled) = possible.replies(model, stimulus, span, &states);
                replies.into_iter().filter(|_| is_enabled).map(step).collect()
            }
            Action::Wait(length) if let Ok(later) = possible.waiting(model, now + length) => {
                let (until, mut events) =
                    (now + length, later.own_moves(model, Span { from: *now, to: now + length }, true, &states));
                if events.iter().any(|own| own.is_prompt) {
                    events.retain(|own| own.is_prompt);
                }
                events.sort_by(|one, other| (&one.reply, other.moments.to).cmp(&(&other.reply, one.moments.to)));
                events.dedup_by(|one, other| one.reply == other.reply);
                let wait = |events: Vec<Reply>, moment| Observation::wait(until, events, Span::at(moment));
                let silence = later.can_be_quiet(until).then(|| wait(Vec::new(), until));
                silence.into_iter().chain(events.into_iter().map(|own| wait(vec![own.reply], own.moments.to))).collect()
            }
            _ => Vec::new(),
        }
    }
}
