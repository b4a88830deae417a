//! The course of a test: a strategy proposes until no trap is wanted, and then a long walk does.

use xrpt_artifact::{Artifact, Step};
use xrpt_limits::Limits;
use xrpt_model::{Reply, State, Stimulus, TrapId};
use xrpt_plan::adaptive::{AdaptiveStrategy, Walk, adaptive_strategy};
use xrpt_plan::{LongWalk, Proposal, Situation, Strategy, default_step_limit, strategy};
use xrpt_solver::Stepper;
use xrpt_zones::{Expectation, Observation, Span};

use crate::driver::{Action, Ending, Event, Settings};
use crate::judge::Judge;
use crate::thorough::ThoroughWalk;
use crate::tokens::Sendable;
use crate::{Belief, Coverage, Status, shard};

pub struct Tester<'a> {
    judge: Judge<'a>,
    stepper: &'a Stepper<'a>,
    settings: Settings,
    step_limit: u64,
    /// All four are built when they are first asked.
    strategy: Option<Box<dyn Strategy + 'a>>,
    walk: Option<LongWalk<'a>>,
    adaptive: Option<Box<dyn AdaptiveStrategy + 'a>>,
    adaptive_walk: Option<Walk>,
    thorough: ThoroughWalk<'a>,
    /// What the strategy has heard of last.
    last_step: Step,
    waits: u64,
    /// How many waits the events that are due at the end may still take.
    last_waits: u32,
    is_crossed: bool,
    sendable: Sendable,
    just_reset: bool,
    ending: Option<Ending>,
}

impl<'a> Tester<'a> {
    /// Starts in the initial state, as after the opening reset.
    pub fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, settings: Settings) -> Self {
        let mut judge = Judge::new(artifact, stepper, settings.timing);
        for trap in settings.shard.into_iter().flat_map(|shard| shard::traps_of_others(&artifact.goal, shard)) {
            judge.coverage.leave_out(trap);
        }
        // A step that cannot be undone must not cost a trap that the verdict needs.
        if !settings.options.may_reset {
            judge.coverage.postpone_optional();
        }
        let step_limit =
            settings.max_steps.unwrap_or_else(|| default_step_limit(artifact).max(settings.walk.unwrap_or(0)));
        let ending = judge.reset(Span::default()).err().map(|_| Ending::TooMany);
        Self {
            judge,
            stepper,
            settings,
            step_limit,
            strategy: None,
            walk: None,
            adaptive: None,
            adaptive_walk: None,
            thorough: ThoroughWalk::new(artifact, stepper, &settings),
            last_step: Step::Reset,
            waits: 0,
            last_waits: Limits::LAST_WAITS,
            is_crossed: false,
            sendable: Sendable::default(),
            just_reset: true,
            ending,
        }
    }

    /// Lets the strategy do its opening work, such as a shard's own tour, before the SUT is waiting for an input.
    pub fn prepare(&mut self) {
        if self.coverage().wanted_count() > 0 && self.belief().is_none() {
            let (artifact, options) = (self.judge.artifact, self.settings.options);
            let strategy = self.strategy.get_or_insert_with(|| strategy(artifact, self.stepper, options));
            strategy.prepare(&self.judge.situation());
        }
    }

    #[allow(clippy::should_implement_trait, reason = "an action has to be answered before the next is asked for")]
    pub fn next(&mut self) -> Action {
        // A strategy can give up traps, or ask for a reset that would change nothing, without anything to do.
        let mut idle = 0;
        while idle < Limits::IDLE_PROPOSALS {
            if let Some(ending) = self.ending() {
                return self.last_wait(ending).unwrap_or(Action::Stop(ending));
            }
            if self.is_crossed {
                return if self.settings.options.may_reset { Action::Reset } else { Action::Stop(Ending::Crossed) };
            }
            let wanted = self.coverage().wanted_count();
            if wanted == 0 {
                return self.walk_on();
            }
            if let Some(action) = self.pursue() {
                return action;
            }
            idle += u32::from(self.coverage().wanted_count() == wanted);
        }
        Action::Stop(Ending::Stuck)
    }

    /// The events that follow the last step are part of the test, whether they are due or not allowed.
    fn last_wait(&mut self, ending: Ending) -> Option<Action> {
        let belief = self.belief().filter(|_| ending == Ending::Finished && !self.is_crossed)?;
        let (deadline, cost) = match belief.expectation() {
            Expectation::Surely(deadline) => (deadline, 1),
            _ if belief.was_quiet || !self.stepper.model.has_events() => return None,
            // Events that are not due may never stop coming.
            _ => (belief.knowledge.now + belief.rules.timing.margin, Limits::LAST_WAITS / 4),
        };
        self.last_waits = self.last_waits.checked_sub(cost)?;
        Some(Action::Wait(deadline))
    }

    pub fn observe(&mut self, event: Event) -> Status {
        let is_for_goal = self.coverage().wanted_count() > 0;
        let status = match event {
            Event::Answered(stimulus, reply) => self.judge.step(stimulus, reply),
            Event::Observed(observation) => self.judge.observe(observation),
            Event::Reset(span) => self.judge.reset(span).map_or_else(Status::from, |()| Status::Ready),
            Event::Now(now) if self.judge.belief.as_mut().is_some_and(|own| own.pass_time(now).is_err()) => {
                Status::TooMany
            }
            Event::Now(_) => return Status::Ready,
            Event::TimeUp => {
                self.ending.get_or_insert(Ending::TimeUp);
                return Status::Ready;
            }
        };
        (self.just_reset, self.is_crossed) = (status == Status::Ready, status == Status::Crossed);
        self.thorough.observe(event, is_for_goal);
        match &status {
            Status::Ready | Status::Conforms(_) | Status::Fits(_) => self.pass_on(event, &status),
            Status::Crossed => self.note_tokens(event),
            Status::TooMany => self.ending = Some(Ending::TooMany),
            _ => self.ending = Some(Ending::Failed),
        }
        status
    }

    /// Tells the strategy what came of its proposal.
    fn pass_on(&mut self, event: Event, status: &Status) {
        self.note_tokens(event);
        let observation = if let Event::Observed(observation) = event { Some(observation) } else { None };
        self.waits += u64::from(matches!(observation, Some(Observation::Wait { .. })));
        let Some(belief) = &self.judge.belief else {
            if let Some(strategy) = self.strategy.as_mut().filter(|_| self.judge.coverage.wanted_count() > 0) {
                self.last_step =
                    if let Status::Conforms(taken) = status { Step::Take(taken.clone()) } else { Step::Reset };
                strategy.observe(&self.last_step, &self.judge.situation());
            }
            return;
        };
        let step = if let Event::Answered(stimulus, reply) = event {
            let span = Span::at(belief.knowledge.now);
            Some(Observation::step(stimulus.clone(), reply.cloned(), span))
        } else {
            None
        };
        let (observation, outlook) = (observation.or(step.as_ref()), belief.outlook(&self.judge.coverage));
        self.adaptive.iter_mut().for_each(|strategy| strategy.observe(observation, outlook));
        self.adaptive_walk.iter_mut().for_each(|walk| walk.observe(observation, outlook));
    }

    fn note_tokens(&mut self, event: Event) {
        let model = self.stepper.model;
        if !model.has_tokens() {
            return;
        }
        let (sent, seen): (_, Vec<_>) = match event {
            Event::Answered(stimulus, reply) => (Some(stimulus), reply.into_iter().collect()),
            Event::Observed(Observation::Step { stimulus, reply, crossing, .. }) => {
                (Some(stimulus), reply.iter().chain(crossing.iter().map(|own| &own.event)).collect())
            }
            Event::Observed(Observation::Wait { events, .. }) => (None, events.iter().map(|own| &own.event).collect()),
            _ => return self.sendable.reset(),
        };
        let known = || vec![&self.judge.situation().state.values[..]];
        let states = self.judge.belief.as_ref().map_or_else(known, |belief| belief.knowledge.states());
        self.sendable.note(model, sent, seen, &states);
    }

    /// Carries out the next action on a SUT that is a function, and that starts afresh when this returns a reset. It
    /// stops where the SUT's state is not known.
    pub fn step(&mut self, sut: impl FnOnce(&Self, &Stimulus) -> Option<Reply>) -> Result<Step, Ending> {
        let status = match self.next() {
            Action::Send(stimulus) => self.observe(Event::Answered(&stimulus, sut(self, &stimulus).as_ref())),
            Action::Reset => self.observe(Event::Reset(Span::default())),
            Action::Wait(_) => return Err(Ending::Stuck),
            Action::Stop(ending) => return Err(ending),
        };
        match status {
            Status::Ready => Ok(Step::Reset),
            Status::Conforms(taken) => Ok(Step::Take(taken)),
            Status::Fits(_) => Err(Ending::Stuck),
            _ => Err(Ending::Failed),
        }
    }

    fn ending(&self) -> Option<Ending> {
        let is_done = self.coverage().wanted_count() == 0
            && self.judge.steps >= self.settings.walk.unwrap_or(0)
            && self.thorough.is_done();
        match self.ending {
            Some(Ending::Failed | Ending::TooMany) => self.ending,
            _ if is_done => Some(Ending::Finished),
            _ if self.judge.steps >= self.step_limit => Some(Ending::StepLimit(self.step_limit)),
            _ if self.waits >= self.step_limit.max(default_step_limit(self.judge.artifact)) => {
                Some(Ending::StepLimit(self.step_limit))
            }
            _ => self.ending,
        }
    }

    /// What the strategy proposes, if that is something to do.
    fn pursue(&mut self) -> Option<Action> {
        let (artifact, options) = (self.judge.artifact, self.settings.options);
        if self.judge.coverage.resume_optional() {
            (self.adaptive, self.strategy) = (None, None);
            if self.belief().is_none() {
                let strategy = self.strategy.insert(strategy(artifact, self.stepper, options));
                strategy.observe(&self.last_step, &self.judge.situation());
            }
        }
        let proposal = match &self.judge.belief {
            Some(belief) => {
                let strategy = self.adaptive.get_or_insert_with(|| adaptive_strategy(artifact, options));
                strategy.propose(belief.outlook(&self.judge.coverage))
            }
            None => {
                let strategy = self.strategy.get_or_insert_with(|| strategy(artifact, self.stepper, options));
                strategy.propose(&self.judge.situation())
            }
        };
        match proposal {
            Proposal::Send(stimulus) => return Some(Action::Send(self.admissible(stimulus))),
            Proposal::Wait(until) => return Some(Action::Wait(until)),
            // With clocks, even a reset straight after a reset changes something.
            Proposal::Reset if self.just_reset && !artifact.model.has_clocks() => {
                self.pass_on(Event::Reset(Span::default()), &Status::Ready)
            }
            Proposal::Reset if options.may_reset => return Some(Action::Reset),
            Proposal::Reset => self
                .discard(artifact.goal.reported(), "the strategy needs a reset to go on, and --no-reset forbids one"),
            Proposal::Discard { traps, reason } => self.discard(traps, &reason),
        }
        None
    }

    fn walk_on(&mut self) -> Action {
        let options = self.settings.options;
        let proposal = self.thorough.propose().or_else(|| match &self.judge.belief {
            Some(belief) => self
                .adaptive_walk
                .get_or_insert_with(|| Walk::new(options))
                .walk_on(belief.outlook(&self.judge.coverage)),
            None => self
                .walk
                .get_or_insert_with(|| LongWalk::new(self.stepper, options))
                .propose(self.judge.situation().state),
        });
        match proposal {
            Some(Proposal::Send(stimulus)) => Action::Send(self.admissible(stimulus)),
            Some(Proposal::Wait(until)) => Action::Wait(until),
            Some(_) => Action::Reset,
            None => Action::Stop(Ending::Stuck),
        }
    }

    /// `stimulus` with a new token in place of each that the tester may not send.
    pub fn admissible(&self, stimulus: Stimulus) -> Stimulus {
        self.sendable.admissible(self.stepper.model, stimulus)
    }

    pub fn allows(&self, stimulus: &Stimulus) -> bool {
        self.belief().map_or_else(|| self.stepper.is_legal(self.state(), stimulus), |belief| belief.allows(stimulus))
    }

    pub fn may_be_silent(&self, stimulus: &Stimulus) -> bool {
        let known = || self.stepper.outcomes(self.state(), stimulus).any(|outcome| outcome.reply.output.is_none());
        self.belief().map_or_else(known, |belief| belief.may_be_silent(stimulus))
    }

    pub fn may_reset(&self) -> bool {
        self.settings.options.may_reset
    }

    pub fn has_too_many_explanations(&self) -> bool {
        self.ending == Some(Ending::TooMany)
    }

    /// `None` for as long as the SUT's state has always been known.
    pub fn belief(&self) -> Option<&Belief<'a>> {
        self.judge.belief.as_ref()
    }

    /// For messages, and for drivers that pick inputs of their own. If several are possible, it is one of them.
    pub fn state(&self) -> &State {
        self.situation().state
    }

    pub fn situation(&self) -> Situation<'_> {
        self.judge.situation()
    }

    pub fn coverage(&self) -> &Coverage {
        &self.judge.coverage
    }

    pub fn into_coverage(self) -> Coverage {
        self.judge.coverage
    }

    /// For a run of which only conformance matters. That spares it from following the mutants.
    pub fn ignore_traps(&mut self) {
        self.judge.ignore_traps();
    }

    /// Lets the goal be met without the trap, unless that is settled anyway.
    pub fn waive(&mut self, trap: TrapId, reason: &str) {
        self.judge.coverage.waive(trap, reason);
    }

    /// Gives up those of `traps` that are still wanted.
    pub fn discard(&mut self, traps: impl IntoIterator<Item = TrapId>, reason: &str) {
        self.judge.coverage.discard(traps, reason);
    }
}

#[cfg(test)]
mod tests {
    use xrpt_artifact::{Analysis, Plans};
    use xrpt_model::TransitionId;

    use super::*;

    const BELL: &str =
        "name = 'm'\ninitial = 'a'\ninputs = { Ring = {} }\noutputs = { Ding = {}, Dong = {} }\n[transitions]
        ding = { from = 'a', to = 'b', input = 'Ring', output = 'Ding' }
        dong = { from = 'b', to = 'a', input = 'Ring', output = 'Dong' }";
    static RING: Stimulus = Stimulus { input: 0, params: Vec::new() };

    fn artifact(model: &str) -> Artifact {
        let (model, goal) = xrpt_testkit::load(model, "transitions");
        let settings = xrpt_artifact::Settings { analyser: String::new(), depth: None, effort: 1 };
        Artifact {
            settings,
            shard: None,
            analysis: Analysis::bare(&model, &goal),
            model,
            goal,
            plans: Plans::default(),
        }
    }

    /// Answers the tester's inputs with `outputs` in turn, until it stops. Gives the last status too.
    fn check(artifact: &Artifact, settings: Settings, outputs: &[usize]) -> (usize, Status, Ending) {
        let stepper = Stepper::new(&artifact.model);
        let (mut tester, mut sent, mut status) = (Tester::new(artifact, &stepper, settings), 0, Status::Ready);
        loop {
            match tester.next() {
                Action::Stop(ending) => return (sent, status, ending),
                action => assert_eq!(action, Action::Send(RING.clone())),
            }
            let reply = outputs.get(sent).map(|&output| Reply { output: Some(output), params: Vec::new() });
            status = tester.observe(reply.as_ref().map_or(Event::TimeUp, |reply| Event::Answered(&RING, Some(reply))));
            sent += 1;
        }
    }

    #[test]
    fn stops_at_the_goal_the_end_of_the_walk_or_a_limit() {
        let (bell, outputs) = (artifact(BELL), [0, 1, 0, 1, 0]);
        for (max_steps, walk, expected) in [
            (None, None, (2, Ending::Finished)),
            (Some(2), None, (2, Ending::Finished)),
            (Some(1), None, (1, Ending::StepLimit(1))),
            (None, Some(5), (5, Ending::Finished)),
            (Some(3), Some(5), (3, Ending::StepLimit(3))),
            (None, Some(9), (6, Ending::TimeUp)),
        ] {
            let (sent, _, ending) = check(&bell, Settings { max_steps, walk, ..Settings::default() }, &outputs);
            assert_eq!((sent, ending), expected);
        }
    }

    #[test]
    fn a_step_that_cannot_be_accepted_ends_the_test() {
        let mut bell = artifact(BELL);
        assert_eq!(check(&bell, Settings::default(), &[0, 0]), (2, Status::Failed, Ending::Failed));
        bell.analysis.traps[0].proof = Some("wrong".into());
        assert_eq!(check(&bell, Settings::default(), &[0]).1, Status::RefutedProof(TrapId::new(0)));
        let twins = artifact(&BELL.replace("from = 'b'", "from = 'a'").replace("'Dong' }", "'Ding' }"));
        assert_eq!(check(&twins, Settings::default(), &[0]).1, Status::Fits(vec![TransitionId::range(2).collect()]));
    }
}
