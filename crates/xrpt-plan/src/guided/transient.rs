//! Transient faults: a step goes wrong just once.
//!
//! Each is a faulty copy of what is known, followed until a reply shows it or it heals, as in observability-based
//! coverage (Fallah, Devadas and Keutzer, 1998). They only guide a walk, so nothing is claimed of them.

use std::ops::Range;
use std::rc::Rc;

use xrpt_limits::Limits;
use xrpt_model::{Parameter, Stimulus};

use super::contexts;
use super::features::{Kind, digest};
use super::graph::{Graph, Move, NodeId, ObservationId, Step};
use super::tally::{Context, FAULTS, PerFault, Tally};

/// After these, each bit of a set of faults says that the step does what some other input would.
#[derive(Clone, Copy)]
enum Fault {
    WrongReply,
    Lost,
    /// It takes effect before the last change.
    Swapped,
    /// The clocks that it sets start before the last wait.
    Early,
    /// They start after the next.
    Late,
}

/// Per [`Fault`]. One in time takes many calls to show.
const WEIGHTS: [f32; 5] = [0.4, 2.5, 1.0, 6.0, 3.0];
/// Of all the other inputs together.
const WEIGHT_OF_OTHERS: f32 = 2.5;
/// Of two transitions in a row, the first time. The goal needs each such pair anyway.
const WORTH_OF_PAIR: f32 = 10.0;
/// How many steps back a change or a wait can be swapped with a step.
const SWAP_REACH: usize = 4;

impl Fault {
    fn bit(self) -> u16 {
        1 << self as u16
    }
}

#[derive(Clone, Copy)]
struct FaultyCopy {
    node: NodeId,
    /// The place of the step that went wrong.
    origin: usize,
    faults: u16,
}

/// What belongs to a step: its contexts, the copies after it, and the tally's mark before it.
struct Frame {
    contexts: Range<usize>,
    copies: Range<usize>,
    mark: usize,
}

/// The run and a way on, with the faults that they have set off. The steps of the way can be taken back.
pub(super) struct Trail {
    steps: Vec<Rc<Step>>,
    frames: Vec<Frame>,
    contexts: Vec<Context>,
    copies: Vec<FaultyCopy>,
    tally: Tally,
    weights: PerFault,
}

impl Trail {
    pub(super) fn new(inputs: usize) -> Self {
        let other = WEIGHT_OF_OTHERS / inputs.clamp(1, FAULTS - WEIGHTS.len()) as f32;
        let weights = std::array::from_fn(|fault| WEIGHTS.get(fault).copied().unwrap_or(other));
        let (steps, frames, contexts, copies) = Default::default();
        Self { steps, frames, contexts, copies, tally: Tally::new(), weights }
    }

    pub(super) fn steps(&self) -> &[Rc<Step>] {
        &self.steps
    }

    /// Keeps only the tally.
    pub(super) fn clear(&mut self) {
        (self.steps, self.frames, self.contexts, self.copies) = Default::default();
    }

    /// For a step of the run, which cannot be taken back.
    pub(super) fn commit(&mut self, graph: &mut Graph, step: Rc<Step>) {
        self.push(graph, step);
        self.tally.commit();
    }

    pub(super) fn truncate(&mut self, length: usize) {
        let Some(first) = self.frames.get(length) else { return };
        self.tally.take_back(first.mark);
        self.contexts.truncate(first.contexts.start);
        self.copies.truncate(first.copies.start);
        self.frames.truncate(length);
        self.steps.truncate(length);
    }

    /// Gives the worth of the faults that it shows.
    pub(super) fn push(&mut self, graph: &mut Graph, step: Rc<Step>) -> f32 {
        let (mark, first_context, first_copy) = (self.tally.mark(), self.contexts.len(), self.copies.len());
        let mut gain = 0.0;
        if let Some(seen) = step.observation {
            contexts::add(&step, &self.steps, &mut self.contexts);
            gain += self.follow_copies(graph, seen, step.after);
            if !step.features.is_wait() {
                gain += self.tally.add(&self.contexts[first_context..], Fault::WrongReply.bit(), &self.weights);
                gain += WORTH_OF_PAIR * f32::from(self.is_new_pair(&step));
            }
            self.inject(graph, &step);
        }
        self.frames.push(Frame {
            contexts: first_context..self.contexts.len(),
            copies: first_copy..self.copies.len(),
            mark,
        });
        self.steps.push(step);
        gain
    }

    fn is_new_pair(&mut self, step: &Step) -> bool {
        let previous = self.steps.iter().rev().take(Limits::TRAIL_STEPS).find(|own| !own.features.is_wait());
        self.tally.insert(digest((step.features.kind, previous.map(|own| own.features.kind))))
    }

    fn follow_copies(&mut self, graph: &mut Graph, seen: ObservationId, healed: NodeId) -> f32 {
        let (place, mut shown_by_age) = (self.steps.len(), [0; Limits::TRAIL_STEPS + 1]);
        for at in self.frames.last().map_or(0..0, |own| own.copies.clone()) {
            let copy = self.copies[at];
            let age = place - copy.origin;
            match graph.after(copy.node, seen) {
                None => shown_by_age[age] |= copy.faults,
                Some(node) if node != healed && age < Limits::TRAIL_STEPS => {
                    self.copies.push(FaultyCopy { node, ..copy })
                }
                Some(_) => {}
            }
        }
        let shown = shown_by_age.into_iter().enumerate().filter(|own| own.1 != 0);
        let contexts = |age: usize| &self.contexts[self.frames[place - age].contexts.clone()];
        shown.map(|(age, faults)| self.tally.add(contexts(age), faults, &self.weights)).sum()
    }

    fn inject(&mut self, graph: &mut Graph, step: &Step) {
        let origin = self.steps.len();
        let of_change = step.is_change().then(|| {
            let lost = FaultyCopy { node: step.before, origin, faults: Fault::Lost.bit() };
            [Some(lost), self.before_last_change(graph, step), self.before_last_wait(graph, step)]
        });
        let others = step.alternatives.get_or_init(|| alternatives(graph, step));
        let others = others.iter().map(|&(node, faults)| FaultyCopy { node, origin, faults });
        self.copies
            .extend(of_change.into_iter().flatten().flatten().chain(others).filter(|own| own.node != step.after));
    }

    fn last_place(&self, is_wanted: impl Fn(&Step) -> bool) -> Option<usize> {
        (0..self.steps.len()).rev().take(SWAP_REACH).find(|&at| is_wanted(&self.steps[at]))
    }

    fn before_last_change(&self, graph: &mut Graph, step: &Step) -> Option<FaultyCopy> {
        let at = self.last_place(Step::is_change).filter(|&at| !self.steps[at].features.is_wait())?;
        let (origin, fault) =
            if step.features.is_wait() { (at, Fault::Late) } else { (self.steps.len(), Fault::Swapped) };
        Some(FaultyCopy { node: self.delaying(graph, at, Some(step))?, origin, faults: fault.bit() })
    }

    fn before_last_wait(&self, graph: &mut Graph, step: &Step) -> Option<FaultyCopy> {
        let at = self.last_place(|own| own.features.is_wait()).filter(|_| !step.features.is_wait())?;
        // Otherwise some step in between has set a clock, and it is that one which would be wrong.
        (self.delaying(graph, at, None)? == step.before).then_some(())?;
        let fault = if self.steps[at].features.kind == Kind::Wait(false) { Fault::Early } else { Fault::Swapped };
        Some(FaultyCopy { node: self.delaying(graph, at, Some(step))?, origin: self.steps.len(), faults: fault.bit() })
    }

    /// Where the trail and then `step` lead if the step at `place` comes last.
    fn delaying(&self, graph: &mut Graph, place: usize, step: Option<&Step>) -> Option<NodeId> {
        let (delayed, later) = (&*self.steps[place], self.steps[place + 1..].iter().map(Rc::as_ref));
        let mut order = later.filter(|own| own.is_change()).chain(step).chain([delayed]);
        order.try_fold(delayed.before, |node, own| graph.after(node, own.observation?))
    }
}

/// Each other input has the step's values as far as they fit, and its own input has the next key.
fn alternatives(graph: &mut Graph, step: &Step) -> Vec<(NodeId, u16)> {
    let (inputs, mut found) = (graph.rules.model.sendable_inputs(), Vec::<(NodeId, u16)>::new());
    let Some(sent) = step.stimulus.map(|id| graph.stimulus(id).clone()) else { return found };
    for (fault, input) in (WEIGHTS.len()..FAULTS).zip((sent.input..inputs.len()).chain(0..sent.input)) {
        let value = |(at, Parameter { ty, .. }): (usize, &Parameter)| {
            let like = sent.params.get(at).map(|own| own.saturating_add((input == sent.input && at == 0).into()));
            like.filter(|&own| ty.contains(own)).unwrap_or(ty.bounds().0)
        };
        let params = inputs[input].parameters.iter().enumerate().map(value).collect();
        let other = Move::Send(graph.stimulus_id(Stimulus { input, params }));
        let Some(node) = graph.outcomes(step.before, other).first().map(|own| own.after) else { continue };
        match found.iter_mut().find(|own| own.0 == node) {
            Some(known) => known.1 |= 1 << fault,
            None => found.extend((node != step.before).then_some((node, 1 << fault))),
        }
    }
    found
}
