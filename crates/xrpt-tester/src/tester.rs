//! The course of a test: a strategy proposes until no trap is wanted, and then a long walk does.

use xrpt_artifact::{Artifact, Shard, Step};
use xrpt_limits::Limits;
use xrpt_model::{Reply, State, Stimulus, TrapId};
use xrpt_plan::{LongWalk, Options, Proposal, Situation, Strategy, default_step_limit, strategy};
use xrpt_solver::Stepper;

use crate::judge::Judge;
use crate::tokens::Sendable;
use crate::{Coverage, Status, shard};

#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub options: Options,
    pub max_steps: Option<u64>,
    pub shard: Option<Shard>,
    /// The inputs to send in all, by walking on after the goal.
    pub walk: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    Send(Stimulus),
    Reset,
    Stop(Ending),
}

#[derive(Clone, Copy, Debug)]
pub enum Event<'e> {
    /// The SUT was sent a legal input. `None` is an answer that is neither an output of the model nor silence.
    Answered(&'e Stimulus, Option<&'e Reply>),
    Reset,
    TimeUp,
}

/// Why a test is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// No trap is wanted, and the walk is done.
    Finished,
    /// A step did not conform, or could not be judged.
    Failed,
    StepLimit(u64),
    TimeUp,
    /// There is no input to send, and no reset that would help.
    Stuck,
}

pub struct Tester<'a> {
    judge: Judge<'a>,
    stepper: &'a Stepper<'a>,
    settings: Settings,
    step_limit: u64,
    /// Both are built when they are first asked.
    strategy: Option<Box<dyn Strategy + 'a>>,
    walk: Option<LongWalk<'a>>,
    sendable: Sendable,
    just_reset: bool,
    ending: Option<Ending>,
}

impl<'a> Tester<'a> {
    /// Starts in the initial state, as after the opening reset.
    pub fn new(artifact: &'a Artifact, stepper: &'a Stepper<'a>, settings: Settings) -> Self {
        let mut judge = Judge::new(artifact, stepper);
        for trap in settings.shard.into_iter().flat_map(|shard| shard::traps_of_others(&artifact.goal, shard)) {
            judge.coverage.leave_out(trap);
        }
        let step_limit =
            settings.max_steps.unwrap_or_else(|| default_step_limit(artifact).max(settings.walk.unwrap_or(0)));
        Self {
            judge,
            stepper,
            settings,
            step_limit,
            strategy: None,
            walk: None,
            sendable: Sendable::default(),
            just_reset: true,
            ending: None,
        }
    }

    /// Lets the strategy do its opening work, such as a shard's own tour, before the SUT is waiting for an input.
    pub fn prepare(&mut self) {
        if self.coverage().wanted_count() > 0 {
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
                return Action::Stop(ending);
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

    pub fn observe(&mut self, event: Event) -> Status {
        let status = match event {
            Event::Answered(stimulus, reply) => self.judge.step(stimulus, reply),
            Event::Reset => {
                self.judge.reset();
                Status::Ready
            }
            Event::TimeUp => {
                self.ending.get_or_insert(Ending::TimeUp);
                return Status::Ready;
            }
        };
        self.just_reset = status == Status::Ready;
        let step = match &status {
            Status::Ready => Step::Reset,
            Status::Conforms(taken) => Step::Take(taken.clone()),
            _ => {
                self.ending = Some(Ending::Failed);
                return status;
            }
        };
        match &step {
            Step::Reset => self.sendable.reset(),
            Step::Take(taken) => self.sendable.note(self.stepper.model, taken, self.judge.situation().state),
        }
        if let Some(strategy) = &mut self.strategy
            && self.judge.coverage.wanted_count() > 0
        {
            strategy.observe(&step, &self.judge.situation());
        }
        status
    }

    /// Carries out the next action on a SUT that is a function, and that starts afresh when this returns a reset.
    pub fn step(&mut self, sut: impl FnOnce(&Self, &Stimulus) -> Option<Reply>) -> Result<Step, Ending> {
        let status = match self.next() {
            Action::Send(stimulus) => self.observe(Event::Answered(&stimulus, sut(self, &stimulus).as_ref())),
            Action::Reset => self.observe(Event::Reset),
            Action::Stop(ending) => return Err(ending),
        };
        match status {
            Status::Ready => Ok(Step::Reset),
            Status::Conforms(taken) => Ok(Step::Take(taken)),
            _ => Err(Ending::Failed),
        }
    }

    fn ending(&self) -> Option<Ending> {
        let is_done = self.coverage().wanted_count() == 0 && self.judge.steps >= self.settings.walk.unwrap_or(0);
        match self.ending {
            Some(Ending::Failed) => self.ending,
            _ if is_done => Some(Ending::Finished),
            _ if self.judge.steps >= self.step_limit => Some(Ending::StepLimit(self.step_limit)),
            _ => self.ending,
        }
    }

    /// What the strategy proposes, if that is something to do.
    fn pursue(&mut self) -> Option<Action> {
        let (artifact, options) = (self.judge.artifact, self.settings.options);
        let strategy = self.strategy.get_or_insert_with(|| strategy(artifact, self.stepper, options));
        match strategy.propose(&self.judge.situation()) {
            Proposal::Send(stimulus) => return Some(Action::Send(self.admissible(stimulus))),
            Proposal::Reset if self.just_reset => strategy.observe(&Step::Reset, &self.judge.situation()),
            Proposal::Reset if options.may_reset => return Some(Action::Reset),
            Proposal::Reset => self
                .discard(artifact.goal.reported(), "the strategy needs a reset to go on, and --no-reset forbids one"),
            Proposal::Discard { traps, reason } => self.discard(traps, &reason),
        }
        None
    }

    fn walk_on(&mut self) -> Action {
        let walk = self.walk.get_or_insert_with(|| LongWalk::new(self.stepper, self.settings.options));
        match walk.propose(self.judge.situation().state) {
            Some(Proposal::Send(stimulus)) => Action::Send(self.admissible(stimulus)),
            Some(_) => Action::Reset,
            None => Action::Stop(Ending::Stuck),
        }
    }

    /// `stimulus` with a new token in place of each that the tester may not send.
    pub fn admissible(&self, stimulus: Stimulus) -> Stimulus {
        self.sendable.admissible(self.stepper.model, stimulus)
    }

    pub fn allows(&self, stimulus: &Stimulus) -> bool {
        self.stepper.is_legal(self.state(), stimulus)
    }

    /// For messages, and for drivers that pick inputs of their own.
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
        assert_eq!(check(&twins, Settings::default(), &[0]).1, Status::Ambiguous(TransitionId::range(2).collect()));
    }
}
