//! A conforming SUT in virtual time, which makes its choices at random.

use rand::{Rng, RngExt};
use xrpt_limits::Limits;
use xrpt_model::{Reply, State, Stimulus, TransitionId};
use xrpt_solver::{Prefer, Response};

use crate::{Explanation, Rules, Span, Time};

pub struct Simulation {
    /// Its clocks hold their values.
    pub state: State,
}

impl Simulation {
    pub fn start(rules: &Rules) -> Self {
        Self { state: rules.model.initial_state() }
    }

    /// `None` if the input enables no transition.
    pub fn answer(&mut self, rules: &Rules, stimulus: &Stimulus, rng: &mut impl Rng) -> Option<Reply> {
        for _ in 0..Limits::MOVES_AT_ONCE {
            let Some(own) = self.own_move(rules, true, |id| rules.model.transitions[id].output.is_none(), rng) else {
                break;
            };
            self.state = own.state;
        }
        let Response { state, reply, .. } = rules.stepper.simulate(&self.state, stimulus, rng)?;
        self.state = state;
        Some(reply)
    }

    /// Lets time pass until `limit`, or until there are events. Gives those, and the time that has passed.
    pub fn wait(&mut self, rules: &Rules, limit: Time, rng: &mut impl Rng) -> (Vec<Reply>, Time) {
        let mut waited = 0;
        loop {
            let events = self.act(rules, rng);
            if !events.is_empty() || waited >= limit {
                return (events, waited);
            }
            let next = self.next_edge(rules).map_or(limit - waited, |edge| edge.min(limit - waited));
            let delay = if rng.random_ratio(1, 3) { rng.random_range(1..=next) } else { next };
            (self.state, waited) = (rules.model.later(&self.state, delay), waited + delay);
        }
    }

    /// How long it is until a comparison in an own move changes.
    pub fn next_edge(&self, rules: &Rules) -> Option<Time> {
        let own = Explanation::of(rules.model, self.state.clone(), Span::default());
        let edges = rules.semantics().edges(&own, &[]).into_iter();
        edges.map(|(clock, edge)| edge - own.zone.most(clock)).filter(|&delay| delay > 0).min()
    }

    /// Perhaps takes one move that is not due, and then all that are.
    fn act(&mut self, rules: &Rules, rng: &mut impl Rng) -> Vec<Reply> {
        let (mut events, is_eager) = (Vec::new(), rng.random_ratio(1, 4));
        for count in 0..Limits::MOVES_AT_ONCE {
            let Some(own) = self.own_move(rules, count > 0 || !is_eager, |_| true, rng) else { break };
            self.state = own.state;
            events.extend(Some(own.reply).filter(|reply| reply.output.is_some()));
        }
        events
    }

    fn own_move(
        &self,
        rules: &Rules,
        must_be_due: bool,
        is_wanted: impl Fn(TransitionId) -> bool,
        rng: &mut impl Rng,
    ) -> Option<Response> {
        let (Rules { model, stepper, .. }, mut chosen, mut total) = (rules, None, 0.0);
        for &transition in rules.semantics().own_moves(self.state.location).iter().filter(|&&id| is_wanted(id)) {
            let (own, mut query) = (&model.transitions[transition], stepper.enabled(transition, &self.state.values));
            if must_be_due {
                query.require(&own.with_fixed_outputs(&own.due));
            }
            let values = stepper.random_values(transition, &self.state, rng);
            let Some(solution) = query.solve(Prefer::Folded(&values)).found() else { continue };
            let Ok(state) = model.step(&self.state, transition, &[], &solution.output) else { continue };
            total += own.weight;
            if chosen.is_none() || rng.random::<f64>() * total < own.weight {
                chosen =
                    Some(Response { transition, reply: Reply { output: own.output, params: solution.output }, state });
            }
        }
        chosen
    }
}
