//! The strategy `plan` on sets of possible states: follows a plan for the traps that are cheapest from here, and plans
//! again when the SUT goes another way.

use std::collections::VecDeque;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use xrpt_artifact::{Action, Artifact, Cue, Rehearsed};
use xrpt_limits::Limits;
use xrpt_model::data::Renaming;
use xrpt_model::{Reply, Role, Stimulus, Trap, TrapId};
use xrpt_zones::{Knowledge, Observation, Span, Time, Timing};

use super::actions::Moment;
use super::rehearse::still_covers;
use super::search::{Hope, Plan, Planned, Search};
use super::{AdaptiveStrategy, Outlook, Walk};
use crate::strategy::room;
use crate::{Options, Proposal};

/// The plans for one trap that the SUT has thwarted since the goal last came closer.
#[derive(Clone, Copy, Default)]
struct Tries {
    count: u32,
    time: Time,
    /// The fewest steps that were left to do.
    closest: Option<usize>,
}

pub(super) struct Planner<'a> {
    artifact: &'a Artifact,
    options: Options,
    rng: ChaCha8Rng,
    plan: VecDeque<Planned>,
    aims: Vec<TrapId>,
    /// The plan is the rehearsal, which ends where the SUT has a choice, and so is no try at what it leaves.
    is_rehearsed: bool,
    /// When the plan was made.
    began: Time,
    /// The luck that the last plan needed when it was made.
    luck: f64,
    /// When the wait in hand should end.
    planned_end: Time,
    /// An event has come earlier than planned.
    is_ahead: bool,
    /// From the tokens of the plan to those of the run.
    renaming: Renaming,
    /// What was left of the last plan.
    leftover: Vec<Cue>,
    refusals: FxHashMap<Hope, u32>,
    tries: FxHashMap<TrapId, Tries>,
    /// The traps that have been given up for that.
    refused: u32,
    wanted: usize,
    /// An event was waited for in vain. Some SUTs act only when they are spoken to.
    should_prod: bool,
    walk: Walk,
}

impl<'a> Planner<'a> {
    pub(super) fn new(artifact: &'a Artifact, options: Options) -> Self {
        Self {
            artifact,
            options,
            rng: ChaCha8Rng::seed_from_u64(options.seed),
            plan: VecDeque::new(),
            aims: Vec::new(),
            is_rehearsed: false,
            began: 0,
            luck: 0.0,
            planned_end: 0,
            is_ahead: false,
            renaming: Renaming::default(),
            leftover: Vec::new(),
            refusals: FxHashMap::default(),
            tries: FxHashMap::default(),
            refused: 0,
            wanted: 0,
            should_prod: false,
            walk: Walk::new(options),
        }
    }

    fn renamed(&self, Stimulus { input, params }: &Stimulus) -> Stimulus {
        let fields = self.artifact.model.input_fields(*input);
        Stimulus { input: *input, params: fields.with_tokens(params, |token| self.renaming.token(token)) }
    }

    /// The next step of the plan, if it can be taken.
    fn next_step(&mut self, Outlook { rules, knowledge, was_quiet, .. }: Outlook) -> Option<Proposal> {
        let step = self.plan.front()?;
        self.planned_end = knowledge.now + step.length;
        Some(match &step.action {
            Action::Reset => Proposal::Reset,
            // An event that has to come is given all the time that it may take.
            Action::Wait(length) if step.is_forced && step.reply.is_some() && step.length < *length => {
                Proposal::Wait(knowledge.now + (*length).max(step.length + rules.timing.slack + rules.timing.margin))
            }
            Action::Wait(length)
                if !step.is_forced && step.reply.is_some() && knowledge.edges(rules, &[]).is_empty() =>
            {
                Proposal::Wait(knowledge.now + self.patience(rules.timing).max(*length))
            }
            Action::Wait(length) => Proposal::Wait(knowledge.now + length),
            // Waiting on does no harm, but the clocks are not where the input needs them.
            Action::Send(_) if self.is_ahead => return None,
            Action::Send(planned) => {
                let (stimulus, moment) = (self.renamed(planned), Moment::new(rules, knowledge, 0, was_quiet).ok()?);
                moment.allows(&stimulus).then_some(Proposal::Send(stimulus))?
            }
        })
    }

    /// Ends the plan. Whatever it was for and has not covered has had one more try.
    fn abandon(&mut self, outlook: Outlook) {
        let renamed = |step: &Planned| match &step.action {
            Action::Send(stimulus) => Some(Cue { action: Action::Send(self.renamed(stimulus)), ..step.cue() }),
            Action::Wait(_) => Some(step.cue()),
            Action::Reset => None,
        };
        self.leftover = self.plan.iter().filter_map(renamed).collect();
        let is_try = !std::mem::take(&mut self.is_rehearsed);
        for trap in self.aims.drain(..).filter(|&trap| is_try && outlook.wanted[trap]) {
            let tries = self.tries.entry(trap).or_default();
            if tries.closest.is_some_and(|closest| self.plan.len() < closest) {
                *tries = Tries::default();
            }
            tries.closest = tries.closest.or(Some(self.plan.len()));
            (tries.count, tries.time) = (tries.count + 1, tries.time + (outlook.knowledge.now - self.began).max(0));
        }
        self.plan.clear();
    }

    fn given_up(&mut self, Outlook { rules, wanted, .. }: Outlook) -> Option<Proposal> {
        // A SUT that has refused several traps will most likely refuse more.
        let optional = (Limits::OPTIONAL_RETRIES / (1 + self.refused / 2)).max(2);
        let (slow_count, slow_time) = Limits::SLOW_REFUSALS;
        let is_spent = |trap: TrapId, tries: &Tries| match self.options.retries {
            Some(most) => tries.count > most,
            None if rules.goal.traps()[trap].role == Role::Optional && tries.count >= optional => true,
            None => {
                tries.count >= Limits::LEAST_RETRIES
                    || (!rules.timing.is_virtual && tries.count >= slow_count && tries.time >= slow_time)
            }
        };
        let (&trap, tries) = self
            .tries
            .iter()
            .filter(|(trap, tries)| wanted[**trap] && is_spent(**trap, tries))
            .min_by_key(|own| own.0)?;
        let reason = format!(
            "in {} tries the SUT did not make the choices that would show it; --retries sets how many",
            tries.count
        );
        self.refused += 1;
        Some(Proposal::Discard { traps: vec![trap], reason })
    }

    /// How long to wait for an event that may never come. It grows with each refusal.
    fn patience(&self, timing: Timing) -> Time {
        let refusals = self.refusals.iter().filter(|(hope, _)| hope.1.is_none()).map(|own| *own.1).max().unwrap_or(0);
        let (first, growth) = (Limits::FIRST_PATIENCE[usize::from(timing.is_virtual)], Limits::PATIENCE_GROWTH);
        (first * growth.powi(refusals.min(Limits::LEAST_RETRIES) as i32)) as Time
    }

    fn adopt(&mut self, Plan { steps, gains, luck, .. }: Plan, Outlook { rules, knowledge, .. }: Outlook) {
        let held = knowledge.states().into_iter().flat_map(|values| rules.model.held_tokens(values));
        (self.plan, self.aims, self.luck) = (steps.into(), gains, luck);
        (self.began, self.renaming, self.is_ahead) = (knowledge.now, Renaming::keeping(held), false);
    }

    /// The plan that was made in advance, if the run is what that was made for.
    fn rehearsed(&self, Outlook { rules, wanted, is_at_start, .. }: Outlook) -> Option<Plan> {
        let Artifact { model, goal, analysis, plans, .. } = self.artifact;
        let gains = Vec::from_iter(goal.reported().filter(|&trap| analysis.traps[trap].witness.is_some()));
        let is_whole = is_at_start && gains.iter().all(|&trap| wanted[trap]);
        (is_whole && rules.timing.is_virtual && self.options.may_reset && !plans.rehearsal.is_empty()).then_some(())?;
        let planned = |Rehearsed { action, reply, length }| Planned {
            action,
            reply,
            length,
            is_forced: true,
            from: model.initial,
        };
        Some(Plan { steps: plans.rehearsal.iter().cloned().map(planned).collect(), gains, price: 0.0, luck: 0.0 })
    }

    /// Without resets, the `wanted` traps that leave the most room to go round come first.
    fn before_one_way_steps(&self, wanted: &[bool]) -> Vec<bool> {
        let Artifact { model, goal, .. } = self.artifact;
        if self.options.may_reset {
            return wanted.into();
        }
        let room = room(model);
        let left = |trap: &Trap| {
            let ids =
                trap.triggers.iter().map(|own| own.transition).chain(trap.mutant.iter().map(|own| own.transition));
            ids.map(|id| &model.transitions[id]).flat_map(|own| own.from.iter().map(|&at| room[own.target(at)])).max()
        };
        let lefts =
            Vec::from_iter(goal.traps().iter().zip(wanted).map(|(trap, is_wanted)| is_wanted.then(|| left(trap))));
        let most = lefts.iter().max().copied().flatten();
        lefts.iter().map(|own| own.is_some() && *own == most).collect()
    }

    /// Either makes a plan or gives up some traps.
    fn replan(&mut self, outlook: Outlook) -> Option<Proposal> {
        let (Outlook { rules, knowledge, wanted, was_quiet, is_at_start }, artifact) = (outlook, self.artifact);
        let wanted = &self.before_one_way_steps(wanted)[..];
        let witness = |trap: TrapId| artifact.analysis.traps[trap].witness.as_deref();
        let is_hopeful = |trap: &TrapId| witness(*trap).is_some() || !artifact.plans.is_adaptive;
        let tries = |trap: TrapId| self.tries.get(&trap).map_or(0, |tries| tries.count);
        let (mut hopeful, hopeless): (Vec<_>, Vec<_>) =
            rules.goal.trap_ids().filter(|&trap| wanted[trap]).partition(is_hopeful);
        let followed = Vec::from_iter(knowledge.followed());
        let is_lost = |trap: TrapId| rules.variant_of(trap).is_some() && followed.binary_search(&trap).is_err();
        hopeful.sort_by_cached_key(|&trap| (tries(trap), is_lost(trap), witness(trap).map_or(0, <[Cue]>::len)));
        let Some(&first) = hopeful.first() else {
            return Some(Proposal::Discard {
                traps: hopeless,
                reason: "undecided: the analysis found neither a test nor a proof".into(),
            });
        };
        let variants = hopeful.iter().copied().filter(|&trap| rules.variant_of(trap).is_some());
        let variants: Vec<_> = variants.take(Limits::VARIANTS_PER_SEARCH).collect();
        let leftover = std::mem::take(&mut self.leftover);
        let (hint, tries, margin) = (witness(first).unwrap_or_default(), tries(first), rules.timing.margin);
        // Once a trap has been refused again and again, a better way to it is seldom sought.
        let share = if tries <= 2 || tries.is_power_of_two() { 1 } else { Limits::ADAPTIVE_RETRY_SHARE };
        let is_fresh_start = is_at_start && knowledge.now <= self.began.max(0) + margin && !is_lost(first);
        let may_reset = self.options.may_reset && !is_fresh_start;
        let here = |traps: &[TrapId]| Some((knowledge.about(rules, traps), was_quiet));
        let start = |traps: &[TrapId]| {
            may_reset.then(|| Knowledge::start(rules, Span::at(knowledge.now), traps.iter().copied()).ok())?
        };
        let search = Search {
            rules,
            wanted,
            hint: &leftover,
            refusals: &self.refusals,
            caution: 1.0 + f64::from(tries.min(8)),
            clearance: margin,
            improving: Limits::ADAPTIVE_IMPROVING_WORK / share,
        };
        let quick = Limits::ADAPTIVE_WORK / share + leftover.len() * Limits::ADAPTIVE_WORK_PER_CUE;
        // Real clocks run on during a search, so a way on that is as sure as the plan just lost is taken at once.
        if !rules.timing.is_virtual && !leftover.is_empty() && !knowledge.edges(rules, &[]).is_empty() {
            let hurried = Search { improving: 0, ..search };
            let found = hurried.run(here(&[first]), None, Limits::ADAPTIVE_HURRIED_WORK, &mut self.rng);
            if let Some(plan) = found.filter(|plan| plan.luck <= self.luck) {
                self.adopt(plan, outlook);
                return None;
            }
        }
        let mut best = search.run(here(&variants), start(&variants), quick, &mut self.rng);
        let is_optional = rules.goal.traps()[first].role == Role::Optional;
        let offline = if is_optional { Limits::FIRST_WITNESS_WORK } else { Limits::WITNESS_WORK };
        let offline = Limits { effort: artifact.settings.effort, ..Limits::DEFAULT }.of(offline);
        // The witness is the safest test that is known. Where a window is narrower than the margin, it has to come close.
        for clearance in [margin, 1].into_iter().filter(|&own| own <= margin) {
            if best.is_none() || (tries > 0 && clearance == margin && !hint.is_empty()) {
                let (here, budget) =
                    (here(&[first]).filter(|_| !may_reset), offline + hint.len() * Limits::ADAPTIVE_WORK_PER_CUE);
                let other = Search { hint, clearance, ..search }.run(here, start(&[first]), budget, &mut self.rng);
                best = best.into_iter().chain(other).min_by(|one, other| one.price.total_cmp(&other.price));
            }
        }
        if let Some(plan) = best {
            self.adopt(plan, outlook);
            return None;
        }
        let reason = match (self.options.may_reset, rules.timing.is_virtual || !rules.model.has_clocks()) {
            (false, _) => "no way to it was found without a reset, and --no-reset forbids one",
            (true, true) => "no test for it was found",
            (true, false) => "no test for it was found that real time allows; try --virtual-time",
        };
        Some(Proposal::Discard { traps: vec![first], reason: reason.into() })
    }

    /// Whether `actual` is what the next step hoped for. If so, that step is done.
    fn confirms(&mut self, sent: Option<&Stimulus>, actual: Option<&Reply>, after: Outlook) -> bool {
        let (model, Some(step)) = (&self.artifact.model, self.plan.front()) else { return false };
        match (&step.action, sent) {
            (Action::Send(planned), Some(sent)) => {
                self.renaming.learn(&model.input_fields(planned.input), &planned.params, &sent.params)
            }
            (Action::Wait(_), None) => {}
            _ => return false,
        }
        let is_hoped = match (&step.reply, actual) {
            (Some(hoped), Some(actual)) if hoped.output == actual.output => {
                let fields = model.output_fields(hoped.output);
                self.renaming.learn(&fields, &hoped.params, &actual.params);
                // Nobody can guess a serial number or a time stamp, and few plans depend on one.
                let is_wide =
                    hoped.output.is_some_and(|own| model.outputs[own].count() > Limits::LISTED_OUTPUTS as u128);
                fields.with_tokens(&hoped.params, |token| self.renaming.token(token)) == actual.params
                    || (is_wide && still_covers(self.plan.iter().skip(1), &self.aims, self.renaming.clone(), after))
            }
            (hoped, actual) => hoped.is_none() && actual.is_none(),
        };
        if is_hoped {
            self.plan.pop_front();
        } else {
            *self.refusals.entry(step.hope()).or_default() += 1;
            self.should_prod = sent.is_none() && actual.is_none() && !step.is_forced;
        }
        is_hoped
    }
}

impl AdaptiveStrategy for Planner<'_> {
    fn propose(&mut self, outlook: Outlook) -> Proposal {
        let wanted = outlook.wanted.iter().filter(|&&own| own).count();
        if self.wanted == 0
            && let Some(plan) = self.rehearsed(outlook)
        {
            self.adopt(plan, outlook);
            self.is_rehearsed = true;
        }
        if wanted < std::mem::replace(&mut self.wanted, wanted) {
            self.tries.clear();
        }
        if self.aims.iter().any(|&trap| outlook.wanted[trap])
            && let Some(proposal) = self.next_step(outlook)
        {
            return proposal;
        }
        if !self.aims.is_empty() {
            self.abandon(outlook);
        }
        let is_timeless = !outlook.rules.timing.is_virtual && outlook.knowledge.edges(outlook.rules, &[]).is_empty();
        if std::mem::take(&mut self.should_prod)
            && is_timeless
            && let Some(stimulus) = self.walk.input(outlook)
        {
            return Proposal::Send(stimulus);
        }
        let proposal = self.given_up(outlook).or_else(|| self.replan(outlook)).or_else(|| self.next_step(outlook));
        proposal.unwrap_or(Proposal::Wait(outlook.knowledge.now))
    }

    fn observe(&mut self, observation: Option<&Observation>, after: Outlook) {
        let is_hoped = match observation {
            None => {
                self.renaming = Renaming::default();
                self.plan.pop_front_if(|step| step.action == Action::Reset).is_some()
            }
            // The runner listens a little before a reset.
            Some(_) if self.plan.front().is_some_and(|step| step.action == Action::Reset) => true,
            Some(Observation::Step { stimulus, reply, crossing, .. }) => {
                self.confirms(Some(stimulus), reply.as_ref(), after)
                    && crossing.iter().all(|own| self.confirms(None, Some(&own.event), after))
            }
            Some(Observation::Wait { events, .. }) if events.is_empty() => self.confirms(None, None, after),
            Some(Observation::Wait { events, span, .. }) => {
                self.is_ahead |= span.to + after.rules.timing.margin < self.planned_end;
                events.iter().all(|own| self.confirms(None, Some(&own.event), after))
            }
        };
        if !is_hoped {
            self.abandon(after);
        }
    }
}
