//! Turns fixed tests into ordinary traps: one per step, each directly after the one before.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use xrpt_artifact::{Step, Taken};
use xrpt_model::{Cmp, Expr, Flag, Model, Role, Slot, Trap, TrapId};

use crate::console::Failure;
use crate::goals::{self, Brief};

pub(super) struct Script<'a> {
    model: &'a Model,
    /// The variables that can hold a value of the SUT's choosing.
    unpredictable: BTreeSet<usize>,
    traps: Vec<Trap>,
    /// Tests that start alike share their helpers.
    helpers: FxHashMap<(Option<TrapId>, usize, Vec<i64>), TrapId>,
    route: Vec<Step>,
    proofs: Vec<(TrapId, String)>,
}

fn unpredictable(model: &Model) -> BTreeSet<usize> {
    let mut found = BTreeSet::new();
    loop {
        let updates = model
            .transitions
            .iter()
            .flat_map(|t| t.update.iter().map(move |(variable, value)| (*variable, t.with_fixed_outputs(value))));
        let tainted =
            |slot| matches!(slot, Slot::Output(_)) || matches!(slot, Slot::Variable(other) if found.contains(&other));
        let next: BTreeSet<_> =
            updates.filter(|(_, value)| value.reads(tainted)).map(|(variable, _)| variable).collect();
        if next == found {
            return found;
        }
        found = next;
    }
}

impl<'a> Script<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let (helpers, unpredictable) = (FxHashMap::default(), unpredictable(model));
        Self { model, unpredictable, traps: Vec::new(), helpers, route: Vec::new(), proofs: Vec::new() }
    }

    /// Fixes each input parameter, except one that must match a value which the SUT will choose.
    fn condition(&self, previous: Option<TrapId>, taken: &Taken) -> Expr {
        let guard = &self.model.transitions[taken.transition].guard;
        let follows_sut = |slot: Slot| {
            let with_chosen =
                |e: &Expr| e.reads(|other| matches!(other, Slot::Variable(v) if self.unpredictable.contains(&v)));
            guard.contains(&|e| matches!(e, Expr::Compare(..)) && e.reads(|other| other == slot) && with_chosen(e))
        };
        let parameters = self.model.input_parameters(taken.transition).iter().zip(&taken.input).enumerate();
        let pins = parameters.filter(|(index, _)| !follows_sut(Slot::Input(*index)));
        let pins = pins.map(|(index, (parameter, &value))| {
            Expr::compare(Cmp::Eq, Expr::Slot(Slot::Input(index)), parameter.ty.literal(value))
        });
        Expr::all([Expr::Flag(previous.map_or(Flag::First, Flag::After))].into_iter().chain(pins))
    }

    /// Adds a test from the start. Each of `purposes` names a trap, and the step that covers it.
    pub(super) fn add(&mut self, test: &[Taken], purposes: impl IntoIterator<Item = (String, usize)>) {
        let mut chain = vec![None];
        for taken in &test[..test.len().saturating_sub(1)] {
            let previous = chain[chain.len() - 1];
            let key = (previous, taken.transition, taken.input.clone());
            let helper = self.helpers.get(&key).copied().unwrap_or_else(|| {
                self.traps.push(Trap::new(
                    format!("s{}", self.traps.len()),
                    Role::Helper,
                    taken.transition,
                    self.condition(previous, taken),
                ));
                self.traps.len() - 1
            });
            self.helpers.insert(key, helper);
            chain.push(Some(helper));
        }
        for (name, at) in purposes {
            self.traps.push(Trap::new(
                name,
                Role::IfReachable,
                test[at].transition,
                self.condition(chain[at], &test[at]),
            ));
        }
        self.route.extend((!self.route.is_empty()).then_some(Step::Reset));
        self.route.extend(test.iter().cloned().map(Step::Take));
    }

    /// Lists an obligation that has no test: with the `proof` that it needs none, or as undecided.
    pub(super) fn add_untested(&mut self, name: String, proof: Option<String>) {
        self.proofs.extend(proof.map(|proof| (self.traps.len(), proof)));
        self.traps.push(Trap { name, role: Role::IfReachable, triggers: Vec::new() });
    }

    pub(super) fn finish(self) -> Result<Brief, Failure> {
        Ok(Brief { goal: goals::build("faults", self.traps, self.model)?, script: self.route, proofs: self.proofs })
    }
}
