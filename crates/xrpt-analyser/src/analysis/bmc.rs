//! Bounded model checking (Biere et al., 1999) with loop acceleration (Boigelot and Wolper, 1994). No guarantee.
//!
//! An unrolling is a few exact steps with, before each, any number of turns of the loops that add constants. Z3 finds
//! the run with the fewest steps in all. That fixes values which only pay off much later, and counters which must end
//! in step. It ignores most of the loops' guards, so its exact steps are only waypoints for the beam search.

use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::{Expr, Goal, LocationId, Model, Scope, Slot, State, TransitionId, Trap, TrapId};
use xrpt_solver::Stepper;
use z3::ast::{Bool, Int};

use crate::proof::monitor::monitored;
use crate::smt::{self, Encoder, Prover, Verdict};

pub(super) type Waypoints = Vec<(State, Taken)>;

/// A transition that stays at `location` and adds `shift` to the variables.
struct Loop {
    location: LocationId,
    transition: TransitionId,
    shift: Vec<i128>,
}

fn shift(model: &Model, id: TransitionId) -> Option<Vec<i128>> {
    let mut shift = vec![0; model.variables.len()];
    for (variable, value) in &model.transitions[id].update {
        let Expr::Sum(terms) = value else { return None };
        let (own, rest): (Vec<_>, Vec<_>) = terms.iter().partition(|term| **term == Expr::variable(*variable));
        if own.len() != 1 || rest.iter().any(|term| term.reads(|_| true)) {
            return None;
        }
        shift[*variable] = rest.iter().map(|term| term.value(&Scope::new(&[], &[], &[]))).sum();
    }
    shift.iter().any(|&amount| amount != 0).then_some(shift)
}

fn loops(model: &Model) -> Vec<Loop> {
    let staying = model.location_ids().flat_map(|at| model.leaving(at).iter().map(move |&id| (at, id)));
    let staying = staying.filter(|&(at, id)| model.transitions[id].target(at) == at);
    staying
        .filter_map(|(location, transition)| Some(Loop { location, transition, shift: shift(model, transition)? }))
        .collect()
}

/// Waypoints of paths to `trap` with fewer steps than `to_beat`, the shortest first.
pub(super) fn waypoints(stepper: &Stepper, goal: &Goal, trap: TrapId, to_beat: Option<usize>) -> Vec<Waypoints> {
    let loops = loops(stepper.model);
    let worthwhile = stepper.model.transitions.len() <= Limits::BMC_TRANSITIONS
        && to_beat.is_none_or(|length| length > 1 && (!loops.is_empty() || length <= Limits::BMC_STEPS));
    let Some((model, trap)) = worthwhile.then(|| monitored(stepper.model, goal, trap)).flatten() else {
        return Vec::new();
    };
    let mut runs = smt::session(|| {
        let observing = Stepper::new(&model);
        let mut unrolling = Unrolling::new(&observing, &loops);
        let (mut runs, mut longest) = (Vec::new(), to_beat.map_or(Limits::BMC_LENGTH, |length| length - 1));
        while unrolling.slots.len() < Limits::BMC_STEPS.min(longest) {
            unrolling.extend();
            let Ok(shortest) = unrolling.shortest(&trap, longest) else { break };
            if let Some((waypoints, length)) = shortest {
                runs.push(waypoints);
                longest = length - 1;
            }
        }
        runs
    });
    runs.iter_mut().flatten().for_each(|(state, _)| state.values.truncate(stepper.model.variables.len()));
    runs.reverse();
    runs
}

/// One exact step: the location that it leaves, which transition it is, and its values.
struct StepSlot {
    location: Int,
    transition: Int,
    encoder: Encoder,
}

struct Unrolling<'a> {
    stepper: &'a Stepper<'a>,
    loops: &'a [Loop],
    prover: Prover,
    facts: Vec<Bool>,
    slots: Vec<StepSlot>,
    /// Where the last step ends.
    location: Int,
    values: Vec<Int>,
    length: Int,
}

struct Undecided;

fn number(n: usize) -> Int {
    Int::from_u64(n as u64)
}

fn encoder_at(tag: String, values: impl IntoIterator<Item = Int>) -> Encoder {
    let encoder = Encoder::new(tag);
    values.into_iter().enumerate().for_each(|(variable, value)| encoder.bind(Expr::variable(variable), value));
    encoder
}

impl<'a> Unrolling<'a> {
    fn new(stepper: &'a Stepper<'a>, loops: &'a [Loop]) -> Self {
        let model = stepper.model;
        let values = model.variables.iter().map(|variable| Int::from_i64(variable.init)).collect();
        let prover = Prover::limited(z3::Solver::new(), Limits::Z3_RLIMIT / 6);
        Self {
            stepper,
            loops,
            prover,
            facts: Vec::new(),
            slots: Vec::new(),
            location: number(model.initial.index()),
            values,
            length: number(0),
        }
    }

    /// Adds turns of the loops, and returns the values after them.
    fn turns(&mut self, tag: &str) -> Vec<Int> {
        let counts: Vec<_> = (0..self.loops.len()).map(|index| Int::new_const(format!("{tag}turns{index}"))).collect();
        let shift = |turn: &Loop, variable: usize| Int::from_i128(turn.shift.get(variable).copied().unwrap_or(0));
        let shifted = |(variable, value): (usize, &Int)| {
            let moving = self
                .loops
                .iter()
                .zip(&counts)
                .filter(|(turn, _)| turn.shift.get(variable).is_some_and(|&amount| amount != 0));
            moving.fold(value.clone(), |sum, (turn, count)| sum + shift(turn, variable) * count)
        };
        let after: Vec<_> = self.values.iter().enumerate().map(shifted).collect();
        for (turn, count) in self.loops.iter().zip(&counts) {
            let first = encoder_at(String::new(), self.values.clone());
            let last = encoder_at(
                String::new(),
                after.iter().enumerate().map(|(variable, value)| value - shift(turn, variable)),
            );
            let on_state = self.stepper.model.transitions[turn.transition]
                .guard
                .conjuncts()
                .iter()
                .filter(|clause| !clause.reads_parameters());
            let plausible = on_state.map(|clause| Bool::or(&[first.condition(clause), last.condition(clause)]));
            let allowed = Bool::and(
                &plausible.chain([self.location.eq(number(turn.location.index())), count.gt(0)]).collect::<Vec<_>>(),
            );
            self.facts.extend([count.ge(0), Bool::or(&[count.eq(0), allowed])]);
            self.length = &self.length + count;
        }
        after
    }

    fn extend(&mut self) {
        let (model, tag) = (self.stepper.model, format!("step{}", self.slots.len()));
        let encoder = encoder_at(tag.clone(), self.turns(&tag));
        let variables: Vec<_> = (0..model.variables.len()).map(Slot::Variable).collect();
        let [transition, target] = ["transition", "target"].map(|name| Int::new_const(format!("{tag}{name}")));
        let after: Vec<_> =
            (0..variables.len()).map(|variable| Int::new_const(format!("{tag}next{variable}"))).collect();
        let mut options = Vec::new();
        for (source, &id) in
            model.location_ids().flat_map(|source| model.leaving(source).iter().map(move |id| (source, id)))
        {
            let (own, types) = (&model.transitions[id], model.slot_types(Some(id)));
            let rivals = model.answering(source, own.input).iter().filter(|&&rival| rival != id);
            let alone = rivals.map(|&rival| self.stepper.possibly_enabled(rival).clone().negated());
            let parameters: Vec<_> = types.parameters().collect();
            let mut facts = vec![
                self.location.eq(number(source.index())),
                transition.eq(number(id.index())),
                target.eq(number(own.target(source).index())),
            ];
            facts.extend([
                encoder.domains(&parameters, types),
                encoder.condition(&Expr::all(alone.chain([self.stepper.enabling(id).clone()]))),
            ]);
            facts.extend(
                after
                    .iter()
                    .enumerate()
                    .map(|(variable, next)| next.eq(encoder.number(&own.before(&Expr::variable(variable))))),
            );
            options.push(Bool::and(&facts));
        }
        self.facts.extend([Bool::or(&options), encoder.domains(&variables, model.slot_types(None))]);
        self.slots.push(StepSlot { location: std::mem::replace(&mut self.location, target), transition, encoder });
        (self.values, self.length) = (after, &self.length + 1);
    }

    /// The shortest run of at most `longest` steps whose last step covers `trap`, by bisection.
    fn shortest(&self, trap: &Trap, mut longest: usize) -> Result<Option<(Waypoints, usize)>, Undecided> {
        let (model, last) = (self.stepper.model, self.slots.last().ok_or(Undecided)?);
        let fires = trap.triggers.iter().map(|trigger| {
            let when = last.encoder.condition(&model.transitions[trigger.transition].with_fixed_outputs(&trigger.when));
            Bool::and(
                &trigger
                    .from
                    .map(|from| last.location.eq(number(from.index())))
                    .into_iter()
                    .chain([last.transition.eq(number(trigger.transition.index())), when])
                    .collect::<Vec<_>>(),
            )
        });
        let facts = [Bool::and(&self.facts), Bool::or(&fires.collect::<Vec<_>>())];
        let (mut best, mut too_short, mut probe) = (None, 0, longest);
        while too_short < longest {
            match self.prover.check(&[&facts[..], &[self.length.le(number(probe))]].concat()) {
                Verdict::Satisfied(solution) => {
                    let found = self.read(&solution).ok_or(Undecided)?;
                    longest = found.1 - 1;
                    best = Some(found);
                }
                Verdict::Refuted => too_short = probe,
                Verdict::Unknown => return best.ok_or(Undecided).map(Some),
            }
            probe = (too_short + longest).div_ceil(2);
        }
        Ok(best)
    }

    fn read(&self, solution: &z3::Model) -> Option<(Waypoints, usize)> {
        let value = |term: &Int| usize::try_from(solution.eval(term, true)?.as_u64()?).ok();
        let waypoint = |slot: &StepSlot| {
            let (state, taken, _) = slot.encoder.step(
                solution,
                self.stepper.model,
                LocationId::new(value(&slot.location)?),
                TransitionId::new(value(&slot.transition)?),
            )?;
            Some((state, taken))
        };
        Some((self.slots.iter().map(waypoint).collect::<Option<_>>()?, value(&self.length)?))
    }
}
