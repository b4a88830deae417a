//! Proofs that a trap cannot be covered, each with a reason in the model's terms.
//!
//! There are three kinds: the exhausted state space, an inductive invariant that Z3 has checked
//! (a backward fixpoint is one), and dependence on a trap that is unreachable itself.

mod certify;
mod exhausted;
mod grid;
pub(crate) mod guesses;
mod horn;
mod infer;
pub(crate) mod observer;
mod spacer;

use std::sync::OnceLock;

use rayon::prelude::*;
use xrpt_artifact::{Analysis, Stop};
use xrpt_model::{Expr, Goal, Model, State, Trap, TrapId, Trigger};
use xrpt_plan::Graph;
use xrpt_solver::Stepper;

use self::certify::{Checker, Invariant};
pub(crate) use self::infer::Precision;
use crate::goals::describe_cycle;
use crate::smt;

/// The costliest methods take seconds per trap, so at an effort of 1 only this many traps get them.
const DEEP_ATTEMPTS: usize = 12;
const LONGEST_QUOTE: usize = 300;

pub(crate) struct Proofs<'a> {
    stepper: &'a Stepper<'a>,
    goal: &'a Goal,
    analysis: &'a Analysis,
    graph: &'a Graph,
    /// Per precision, once needed.
    invariants: [OnceLock<Invariant>; 2],
    /// Per trap.
    pub(crate) reasons: Vec<Option<String>>,
}

impl<'a> Proofs<'a> {
    /// Tries the quick methods on each trap that `graph` does not cover.
    pub(crate) fn new(stepper: &'a Stepper<'a>, goal: &'a Goal, analysis: &'a Analysis, graph: &'a Graph) -> Self {
        let mut proofs = Self {
            stepper,
            goal,
            analysis,
            graph,
            invariants: Default::default(),
            reasons: vec![None; goal.traps().len()],
        };
        let covered = graph.covers(goal.traps().len());
        let doubtful: Vec<_> = (0..covered.len()).filter(|&trap| !covered[trap]).collect();
        if doubtful.is_empty() {
            return proofs;
        }
        let connected = connected(stepper.model);
        proofs.attempt(&doubtful, |proofs, trap| proofs.disconnected(trap, &connected));
        if graph.is_exhaustive() {
            let states = exhausted::States::new(stepper, graph);
            let unaided = |trap: &TrapId| goal.traps()[*trap].dependencies().all(|other| covered[other]);
            // The traps that fail on their own come first, so that the others can name them.
            for traps in [doubtful.iter().copied().filter(unaided).collect(), doubtful] {
                proofs.attempt(&traps, |_, trap| Some(states.explain(goal, trap)));
            }
        } else {
            proofs.by_invariant(&doubtful, Precision::Simple);
        }
        proofs
    }

    /// Tries an invariant that relates variables to each other on `traps`.
    pub(crate) fn relate(&mut self, traps: &[TrapId]) {
        self.by_invariant(traps, Precision::Relational);
    }

    /// Tries all the costly methods on `traps`.
    pub(crate) fn deepen(&mut self, traps: &[TrapId], effort: usize) {
        self.relate(traps);
        let left: Vec<_> =
            traps.iter().copied().filter(|&trap| self.reasons[trap].is_none()).take(DEEP_ATTEMPTS * effort).collect();
        self.attempt(&left, |proofs, trap| proofs.by_own_invariant(trap, effort));
    }

    fn attempt(&mut self, traps: &[TrapId], method: impl Fn(&Self, TrapId) -> Option<String> + Sync) {
        let open = traps.par_iter().filter(|&&trap| self.reasons[trap].is_none());
        let proved: Vec<_> = open.filter_map(|&trap| Some((trap, method(self, trap)?))).collect();
        self.record(proved);
    }

    fn record(&mut self, proved: Vec<(TrapId, String)>) {
        proved.into_iter().for_each(|(trap, reason)| self.reasons[trap] = Some(reason));
        let attainable = self.goal.attainable(|trap| self.reasons[trap].is_some());
        let regardless = self.goal.attainable(|_| false);
        for trap in (0..attainable.len()).filter(|&trap| !attainable[trap]) {
            if self.reasons[trap].is_none() {
                self.reasons[trap] = Some(self.blame_dependency(trap, &attainable, &regardless));
            }
        }
    }

    fn blame_dependency(&self, trap: TrapId, attainable: &[bool], regardless: &[bool]) -> String {
        let traps = self.goal.traps();
        if let Some(cycle) = (!regardless[trap]).then(|| self.goal.blocking_cycle(trap, regardless)).flatten() {
            return format!("it waits on {}", describe_cycle(self.goal, &cycle));
        }
        match traps[trap].dependencies().find(|&other| !attainable[other]) {
            Some(other) => format!("it depends on {}, which is unreachable", traps[other].name),
            None => "its condition is never true".into(),
        }
    }

    fn disconnected(&self, trap: TrapId, connected: &[bool]) -> Option<String> {
        let model = self.stepper.model;
        let mut sources = self.goal.traps()[trap].triggers.iter().flat_map(|trigger| trigger.sources(model)).peekable();
        let first = **sources.peek()?;
        let reason = format!(
            "no chain of transitions leads from {} to {}",
            model.locations[model.initial], model.locations[first]
        );
        sources.all(|&source| !connected[source]).then_some(reason)
    }

    /// Does the part of [`Self::relate`] that is the same for all traps, so that it can run beside other work.
    pub(crate) fn prepare_to_relate(&self) {
        self.invariant(Precision::Relational);
    }

    fn invariant(&self, precision: Precision) -> &Invariant {
        self.invariants[precision as usize]
            .get_or_init(|| infer::infer(self.stepper, self.goal.traps(), &states(self.graph), precision))
    }

    /// One invariant for the whole model, on its own or together with a trap's backward constraints.
    fn by_invariant(&mut self, traps: &[TrapId], precision: Precision) {
        let traps: Vec<_> = traps.iter().copied().filter(|&trap| self.reasons[trap].is_none()).collect();
        if traps.is_empty() {
            return self.record(Vec::new());
        }
        let invariant = self.invariant(precision);
        let few = traps.len() <= 2 * DEEP_ATTEMPTS;
        let batch = |traps: &[TrapId]| {
            smt::session(|| {
                let checker = Checker::new(self.stepper, self.goal.traps());
                let prove = |&trap: &TrapId| {
                    let own = &self.goal.traps()[trap];
                    let reason = checker
                        .obstacle(invariant, own)
                        .or_else(|| self.by_constraints(&checker, invariant, trap, few))?;
                    Some((trap, reason))
                };
                traps.iter().filter_map(prove).collect::<Vec<_>>()
            })
        };
        let proved = traps.par_chunks(32).flat_map(batch).collect();
        self.record(proved);
    }

    fn by_constraints(
        &self,
        checker: &Checker,
        invariant: &Invariant,
        trap: TrapId,
        even_unfinished: bool,
    ) -> Option<String> {
        let (model, own) = (self.stepper.model, &self.goal.traps()[trap]);
        let reach = self
            .analysis
            .reach(trap)
            .filter(|reach| reach.stop == Stop::Fixpoint || (even_unfinished && reach.stop != Stop::InitialState))?;
        let outside = invariant
            .iter()
            .enumerate()
            .map(|(at, known)| Expr::all([known.clone(), reach.constraint(at).negated()]))
            .collect();
        (checker.is_inductive(&outside) && checker.excludes(&outside, own)).then_some(())?;
        let (start, needed) = (model.show_state(&model.initial_state()), reach.constraint(model.initial));
        let states = match needed {
            Expr::FALSE => format!("none of them is at {}", model.locations[model.initial]),
            _ => format!(
                "they need {} at {}",
                quote(model, self.goal.traps(), None, &needed),
                model.locations[model.initial]
            ),
        };
        let scope = if reach.stop == Stop::Fixpoint { "" } else { " among those that an invariant allows" };
        Some(format!(
            "the backward analysis has found all states that lead to it{scope}: {states}, and the start is {start} (a fixpoint, checked by Z3)"
        ))
    }

    /// An invariant sought for this trap alone, which may mention the traps that it depends on.
    fn by_own_invariant(&self, trap: TrapId, effort: usize) -> Option<String> {
        let (model, own) = observer::observed(self.stepper.model, self.goal, trap)?;
        let stepper = Stepper::new(&model);
        let obstacle = |invariant: Invariant| {
            smt::session(|| {
                let checker = Checker::new(&stepper, &[]);
                checker.is_inductive(&invariant).then(|| checker.obstacle(&invariant, &own))?
            })
        };
        let inferred = || obstacle(infer::infer(&stepper, std::slice::from_ref(&own), &[], Precision::Relational));
        let has_flags = model.variables.len() > self.stepper.model.variables.len();
        has_flags.then(inferred).flatten().or_else(|| obstacle(spacer::invariant(&stepper, &own, effort)?))
    }
}

fn states(graph: &Graph) -> Vec<&State> {
    graph.positions().map(|position| &position.state).collect()
}

/// An invariant of the whole model that Z3 has checked, grown from the states of `graph`.
pub(crate) fn invariant(stepper: &Stepper, graph: &Graph, precision: Precision) -> Invariant {
    infer::infer(stepper, &[], &states(graph), precision)
}

/// Per location, whether the control graph leads there from the start.
fn connected(model: &Model) -> Vec<bool> {
    let (mut connected, mut pending) = (vec![false; model.locations.len()], vec![model.initial]);
    while let Some(location) = pending.pop() {
        if !std::mem::replace(&mut connected[location], true) {
            pending.extend(model.leaving(location).iter().map(|&id| model.transitions[id].target(location)));
        }
    }
    connected
}

/// Everything that must hold for `trigger` to fire, clause by clause.
fn needs(stepper: &Stepper, trigger: &Trigger) -> Vec<Expr> {
    let when = stepper.model.transitions[trigger.transition].with_fixed_outputs(&trigger.when);
    stepper.enabling(trigger.transition).conjuncts().iter().chain(when.conjuncts()).cloned().collect()
}

/// The fewest of `clauses`, dropping each in turn, for which `suffices` still holds.
fn fewest(mut clauses: Vec<Expr>, mut suffices: impl FnMut(&[Expr]) -> bool) -> Vec<Expr> {
    for at in (0..clauses.len()).rev() {
        let dropped = clauses.remove(at);
        if !suffices(&clauses) {
            clauses.insert(at, dropped);
        }
    }
    clauses
}

fn quote(model: &Model, traps: &[Trap], transition: Option<usize>, expr: &Expr) -> String {
    let text = model.printer(transition).with_traps(traps).print(expr);
    let end = text.floor_char_boundary(LONGEST_QUOTE);
    format!("`{}{}`", &text[..end], if end < text.len() { " ..." } else { "" })
}

/// Joins the reasons for a trap's triggers and sources, of which a few tell the story.
fn joined(mut reasons: Vec<String>) -> String {
    reasons.dedup();
    if reasons.len() > 3 {
        reasons.truncate(2);
        reasons.push("and likewise elsewhere".into());
    }
    reasons.join("; ")
}
