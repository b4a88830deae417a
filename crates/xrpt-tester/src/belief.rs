//! Conformance where the SUT's state is not known: the SUT fails when no explanation is left.

use std::collections::BTreeSet;

use xrpt_artifact::Artifact;
use xrpt_limits::Limits;
use xrpt_model::{Stimulus, TransitionId, TrapId};
use xrpt_plan::adaptive::Outlook;
use xrpt_solver::Stepper;
use xrpt_zones::{Expectation, Fit, Knowledge, Observation, Rules, Span, Time, Timing, TooMany, Unfit};

use crate::Coverage;

pub struct Belief<'a> {
    pub rules: Rules<'a>,
    /// After something that does not fit, it is what was known before.
    pub knowledge: Knowledge,
    pub(crate) was_quiet: bool,
    is_at_start: bool,
    slowest_reply: Time,
}

fn rules<'a>(artifact: &'a Artifact, stepper: &'a Stepper<'a>, timing: Timing) -> Rules<'a> {
    let mut rules = Rules::new(stepper, &artifact.goal, timing);
    rules.needs_evidence = artifact.analysis.traps.iter().map(|trap| trap.needs_evidence).collect();
    rules.needs_reply = artifact.analysis.traps.iter().map(|trap| trap.needs_reply).collect();
    rules
}

fn open_traps<'a>(rules: &Rules, coverage: &'a Coverage) -> impl Iterator<Item = TrapId> + use<'a> {
    rules.goal.trap_ids().filter(|&trap| coverage.is_open(trap) && !coverage.is_proved_unreachable(trap))
}

impl<'a> Belief<'a> {
    /// `knowledge` gives what is known at first.
    pub(crate) fn new(
        artifact: &'a Artifact,
        stepper: &'a Stepper<'a>,
        timing: Timing,
        knowledge: impl FnOnce(&Rules) -> Result<Knowledge, TooMany>,
    ) -> Result<Self, TooMany> {
        let rules = rules(artifact, stepper, timing);
        Ok(Self { knowledge: knowledge(&rules)?, rules, was_quiet: false, is_at_start: false, slowest_reply: 0 })
    }

    pub(crate) fn outlook<'s>(&'s self, coverage: &'s Coverage) -> Outlook<'s> {
        let Self { rules, knowledge, was_quiet, is_at_start, .. } = self;
        Outlook { rules, knowledge, wanted: coverage.wanted(), was_quiet: *was_quiet, is_at_start: *is_at_start }
    }

    pub(crate) fn reset(&mut self, span: Span, coverage: &Coverage) -> Result<(), TooMany> {
        // Mutants depend on the margin, so it changes only where they start afresh.
        if !self.rules.timing.is_virtual {
            self.rules.timing.margin = Limits::LEAST_MARGIN.max(2 * std::mem::take(&mut self.slowest_reply));
        }
        self.knowledge = Knowledge::start(&self.rules, span, open_traps(&self.rules, coverage))?;
        (self.was_quiet, self.is_at_start) = (false, true);
        Ok(())
    }

    pub(crate) fn pass_time(&mut self, now: Time) -> Result<(), TooMany> {
        self.knowledge.pass_time(&self.rules, now)
    }

    /// Gives the traps that are now covered, and the transitions that explain each event and then the reply.
    pub(crate) fn observe(
        &mut self,
        observation: &Observation,
        coverage: &Coverage,
    ) -> Result<(Vec<TrapId>, Vec<BTreeSet<TransitionId>>), Unfit> {
        let fit = self.knowledge.after(&self.rules, observation, &|trap| coverage.is_open(trap))?;
        if let Observation::Step { span, .. } = observation {
            self.slowest_reply = self.slowest_reply.max(span.to - span.from);
        }
        (self.knowledge, self.was_quiet, self.is_at_start) = (fit.knowledge, observation.is_quiet(), false);
        Ok((fit.covered, fit.transitions))
    }

    fn supposing(&self, observation: &Observation) -> Result<Fit, Unfit> {
        self.knowledge.about(&self.rules, &[]).after(&self.rules, observation, &|_| false)
    }

    pub fn fits(&self, observation: &Observation) -> bool {
        !matches!(self.supposing(observation), Err(Unfit::Unexplained))
    }

    /// Until when more events have to be waited for, before `observation` is judged with them. One that it has overtaken
    /// is taken to be at most `skew` behind, unless it is due, or nothing fits without it.
    pub fn awaits_overtaken(&self, observation: &Observation, skew: Time) -> Option<Time> {
        let (rules, count) = (&self.rules, observation.events().len());
        let latest = self.knowledge.possible.overtaken(rules.semantics(), observation).ok()??;
        // Events that keep coming must not put off the next input for ever.
        let first = observation.events().iter().map(|own| own.span.to).fold(observation.span().to, Time::min);
        match self.supposing(observation) {
            Err(Unfit::Unexplained) => (count < Limits::CUTS).then_some(latest + rules.timing.slack),
            Ok(Fit { knowledge, .. }) if count < Limits::EVENTS_TOGETHER => {
                Some(match knowledge.possible.expectation(rules.semantics(), knowledge.now) {
                    Expectation::Surely(deadline) => deadline,
                    _ => latest.min(first + skew) + skew,
                })
            }
            _ => None,
        }
    }

    pub fn expectation(&self) -> Expectation {
        self.knowledge.possible.expectation(self.rules.semantics(), self.knowledge.now)
    }

    /// Whether every possible state enables `stimulus` now, and no event is known to be due.
    pub(crate) fn allows(&self, stimulus: &Stimulus) -> bool {
        let (Knowledge { possible, now, .. }, model) = (&self.knowledge, self.rules.model);
        let is_typed = model.sendable_inputs().get(stimulus.input).is_some_and(|label| label.admits(&stimulus.params));
        is_typed && possible.can_be_quiet(*now) && possible.enables(self.rules.semantics(), stimulus, Span::at(*now))
    }

    pub(crate) fn may_be_silent(&self, stimulus: &Stimulus) -> bool {
        let (Knowledge { possible, now, .. }, states) = (&self.knowledge, self.knowledge.states());
        possible
            .replies(self.rules.semantics(), stimulus, Span::at(*now), &states)
            .0
            .iter()
            .any(|reply| reply.output.is_none())
    }

    /// Whether the model itself can neither let time pass until `moment` nor send an event.
    pub(crate) fn stops_time(&self, moment: Time) -> bool {
        let (model, span) = (self.rules.semantics(), Span { from: self.knowledge.now, to: moment });
        self.knowledge.possible.waiting(model, moment).is_ok_and(|later| {
            !later.can_be_quiet(moment) && later.own_moves(model, span, true, &self.knowledge.states()).is_empty()
        })
    }
}
