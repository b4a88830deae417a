//! What all the explanations of one run or one search share.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use xrpt_model::data::Symmetry;
use xrpt_model::{Goal, Kill, Model, Mutant, TransitionId};
use xrpt_solver::Stepper;

use crate::{Time, Timing};

pub struct Rules<'a> {
    pub model: &'a Model,
    pub stepper: &'a Stepper<'a>,
    pub goal: &'a Goal,
    pub timing: Timing,
    /// Per trap: a silent move covers it only with evidence.
    pub needs_evidence: Vec<bool>,
    /// Per trap: its variant may accept an input that its own state leaves unspecified, and then goes on as the model does.
    pub needs_reply: Vec<bool>,
    /// Per trap: its mutant is killed once it could have failed.
    pub by_chance: Vec<bool>,
    pub symmetry: Option<Symmetry>,
    /// Per variable.
    pub(crate) is_clock: Vec<bool>,
    pub(crate) has_events: bool,
    /// Per transition of the model.
    pub(crate) reads_clocks: Vec<bool>,
    /// The largest value that a clock has been compared with.
    pub(crate) largest_edge: Cell<Time>,
    /// All such values that have lain ahead.
    pub(crate) edges: RefCell<BTreeSet<Time>>,
    pub(crate) marks_traps: bool,
    work: Cell<usize>,
}

impl<'a> Rules<'a> {
    pub fn new(stepper: &'a Stepper<'a>, goal: &'a Goal, timing: Timing) -> Self {
        let (model, mut is_clock) = (stepper.model, vec![false; stepper.model.variables.len()]);
        model.clock_variables().for_each(|cell| is_clock[cell] = true);
        let by_chance =
            goal.traps().iter().map(|trap| trap.mutant.as_ref().is_some_and(|own| own.kill == Kill::ByChance));
        let reads =
            |(id, own)| model.compares_clocks(own) || goal.triggers_on(id).any(|(_, on)| model.reads_clock(&on.when));
        Self {
            model,
            stepper,
            goal,
            timing,
            needs_evidence: vec![false; goal.traps().len()],
            needs_reply: vec![false; goal.traps().len()],
            by_chance: by_chance.collect(),
            symmetry: Symmetry::of(model, []),
            is_clock,
            has_events: model.has_events(),
            reads_clocks: TransitionId::enumerate(&model.transitions).map(reads).collect(),
            largest_edge: Cell::new(0),
            edges: RefCell::default(),
            marks_traps: true,
            work: Cell::new(0),
        }
    }

    /// For steps that are to cover nothing, which are quicker.
    pub fn without_traps(self) -> Self {
        Self { marks_traps: false, ..self }
    }

    /// From now on, values count as interchangeable only if they are so for these mutants too.
    pub fn consider<'m>(&mut self, mutants: impl IntoIterator<Item = &'m Mutant>) {
        let changes: Vec<_> = mutants.into_iter().flat_map(Mutant::changes).map(|change| change.1).collect();
        self.symmetry = Symmetry::of(self.model, changes);
    }

    /// Roughly the concrete steps taken so far.
    pub fn work(&self) -> usize {
        self.work.get()
    }

    pub fn count(&self, work: usize) {
        self.work.set(self.work.get() + work);
    }
}
