//! The contexts of a step: what a bug might need, besides the step itself, to be set off.
//!
//! The worths are rough. They were chosen on planted bugs, and half or twice any one of them does about as well.

use std::hash::Hash;
use std::rc::Rc;

use xrpt_limits::Limits;

use super::features::{Kind, digest};
use super::graph::Step;
use super::tally::Context;

/// The chance that state which the model lacks outlives an input: one that changes nothing, and one that does.
const SURVIVAL: [f32; 2] = [0.75, 0.6];
const LEAST_STRENGTH: f32 = 0.25;

/// Appends those of `step`, which follows `past`.
pub(super) fn add(step: &Step, past: &[Rc<Step>], found: &mut Vec<Context>) {
    let past = &past[past.len().saturating_sub(Limits::TRAIL_STEPS)..];
    let past = &past[past.iter().rposition(|own| own.features.kind == Kind::Reset).unwrap_or(0)..];
    let mut contexts = Contexts { step, past, weight: 1.0 + 2.5 * step.features.fullness.powi(2), found };
    contexts.own();
    contexts.repetition();
    contexts.weight *= if step.is_change() { 1.0 } else { 0.4 };
    contexts.after_each();
    contexts.after_changes();
    contexts.after_last_on_key();
}

struct Contexts<'a> {
    step: &'a Step,
    past: &'a [Rc<Step>],
    weight: f32,
    found: &'a mut Vec<Context>,
}

/// Inputs, a bit for each. Waits and events share the last.
fn bit(step: &Step) -> u64 {
    1 << step.features.input.map_or(63, |input| input % 63)
}

/// The chance that a flag outlives `steps`.
fn survival<'s>(steps: impl Iterator<Item = &'s Rc<Step>>) -> f32 {
    let mut inputs = [0, 0];
    steps.for_each(|own| inputs[usize::from(own.is_change())] |= bit(own));
    let counts = [inputs[0] & !inputs[1], inputs[1]].map(|own| own.count_ones() as i32);
    SURVIVAL[0].powi(counts[0]) * SURVIVAL[1].powi(counts[1])
}

impl Contexts<'_> {
    fn push(&mut self, what: impl Hash, worth: f32, strength: f32) {
        let digest = digest((self.step.features.class, what));
        self.found.push(Context { digest, worth: self.weight * worth, strength });
    }

    fn has_same_key(&self, other: &Step) -> bool {
        other.features.key.is_some() && other.features.key == self.step.features.key
    }

    /// As much of another step as a context says.
    fn beside(&self, other: &Step) -> (u64, bool) {
        (other.features.class, self.has_same_key(other))
    }

    fn own(&mut self) {
        let own = &self.step.features;
        self.push(0, 4.0, 1.0);
        self.push((1, own.effect), 2.5, 1.0);
        self.push((2, own.zeros), 3.0, 1.0);
        own.levels.iter().for_each(|level| self.push((3, level), 4.0 / own.levels.len() as f32, 1.0));
    }

    /// The same input came before, and some change since then has to make a difference. That shows a SUT which remembers
    /// its answer, or that it has done this already.
    fn repetition(&mut self) {
        let Self { step, past, .. } = *self;
        let is_alike =
            |own: &Rc<Step>| own.features.input == step.features.input && own.features.key == step.features.key;
        let Some(at) = past.iter().rposition(is_alike).filter(|_| step.stimulus.is_some()) else { return };
        let (earlier, between) = (&past[at], &past[at + 1..]);
        if earlier.stimulus != step.stimulus || (earlier.observation == step.observation && !step.is_change()) {
            return;
        }
        // A memory of one entry does not outlive the same input on another key.
        let kept = if between.iter().any(|own| bit(own) == bit(step)) { 0.5 } else { 1.0 };
        for change in between.iter().filter(|own| own.is_change()) {
            let strength = kept * survival(between.iter().filter(|own| bit(own) != bit(change)));
            if strength > LEAST_STRENGTH {
                let worth = if step.is_change() { 2.5 } else { 40.0 };
                self.push((4, earlier.features.kind, self.beside(change)), worth, strength);
            }
        }
    }

    /// An earlier step may have set a flag.
    fn after_each(&mut self) {
        let past = self.past;
        for (at, earlier) in past.iter().enumerate().rev() {
            let (between, own) = (&past[at + 1..], self.beside(earlier));
            let strength = survival(between.iter());
            if strength <= LEAST_STRENGTH {
                return;
            }
            if between.iter().all(|other| self.beside(other) != own) {
                self.push((5, own), 1.0, strength);
            }
        }
    }

    /// Two of the last three changes in their order, and which inputs all three were.
    fn after_changes(&mut self) {
        let mut changes = self.past.iter().rev().filter(|own| own.is_change());
        let Some((last, second)) = changes.next().zip(changes.next()) else { return };
        let third = changes.next();
        for (earlier, strength) in [(second, 1.0)].into_iter().chain(third.map(|own| (own, 0.45))) {
            self.push(
                (6, self.beside(last), self.beside(earlier), last.features.key == earlier.features.key),
                0.7,
                strength,
            );
        }
        if let Some(third) = third {
            self.push((7, bit(last) | bit(second) | bit(third)), 0.7, 1.0);
        }
    }

    /// With how many changes ago that was, since it takes several to push an entry out.
    fn after_last_on_key(&mut self) {
        let Self { step, past, .. } = *self;
        let Some(at) = past.iter().rposition(|own| self.has_same_key(own)) else { return };
        let (class, changes) =
            (past[at].features.class, past[at + 1..].iter().filter(|own| own.is_change()).count().min(4));
        self.push((8, class, past[at].stimulus == step.stimulus), 1.5, 1.0);
        if changes > 0 {
            self.push((9, class, changes), 0.75 * changes as f32, 1.0);
        }
    }
}
