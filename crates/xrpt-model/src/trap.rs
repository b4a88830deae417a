//! Traps, and what covers them.

use crate::validate::ensure;
use crate::{Definition, Expr, Flag, History, Invalid, LocationId, Slot, Transition, TransitionId, TrapId};

/// What a trap means for the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Written by the user: the goal is not met without it.
    Required,
    /// From a built-in goal: a proof that it is unreachable will do.
    IfReachable,
    /// The same, and it is waived if no test for it is found, or the SUT does not go along with it.
    Optional,
    /// Exists only for other traps to depend on, and is left out of reports.
    Helper,
}

/// One way to cover a trap: `transition` is observed while `when` holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Trigger {
    pub transition: TransitionId,
    /// Narrows a transition that has several sources to one of them.
    pub from: Option<LocationId>,
    pub when: Expr,
}

impl Trigger {
    pub fn new(transition: TransitionId, when: Expr) -> Self {
        Self { transition, from: None, when }
    }

    pub fn sources<'a>(&'a self, model: &'a Definition) -> &'a [LocationId] {
        if self.from.is_some() { self.from.as_slice() } else { &model.transitions[self.transition].from }
    }

    /// The trap that must have been covered in the step just before.
    pub fn predecessor(&self) -> Option<TrapId> {
        self.when
            .conjuncts()
            .iter()
            .find_map(|clause| if let Expr::Flag(Flag::After(trap)) = clause { Some(*trap) } else { None })
    }

    /// The trigger without the clauses that only read flags.
    pub fn ungated(&self) -> Self {
        let on_data = self.when.conjuncts().iter().filter(|clause| clause.reads(|_| true) || clause.flags().is_empty());
        Self { when: Expr::all(on_data.cloned()), ..*self }
    }
}

/// The model with one transition replaced, or with all that use some definition.
#[derive(Clone, Debug, PartialEq)]
pub struct Mutant {
    pub transition: TransitionId,
    /// It has the same sources and input, and no name.
    pub changed: Transition,
    pub others: Vec<(TransitionId, Transition)>,
    /// The strongest for which a test is known.
    pub kill: Kill,
}

impl Mutant {
    pub fn new(transition: TransitionId, changed: Transition) -> Self {
        Self { transition, changed, others: Vec::new(), kill: Kill::Sure }
    }

    pub fn changes(&self) -> impl Iterator<Item = (TransitionId, &Transition)> {
        [(self.transition, &self.changed)].into_iter().chain(self.others.iter().map(|(id, changed)| (*id, changed)))
    }

    #[inline]
    pub fn replacement(&self, id: TransitionId) -> Option<&Transition> {
        self.changes().find(|change| change.0 == id).map(|change| change.1)
    }
}

/// What a run must show for a mutant to count as killed, the strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kill {
    /// The mutant could have failed, and could not have produced the run.
    Sure,
    /// The same, of a program that takes a widened guard even if a value then leaves its type.
    PastRange,
    /// The mutant could have failed.
    ByChance,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Trap {
    pub name: String,
    pub role: Role,
    /// Any one of these covers the trap.
    pub triggers: Vec<Trigger>,
    /// In place of triggers: the trap is covered by a run that kills this mutant.
    pub mutant: Option<Box<Mutant>>,
}

impl Definition {
    /// Per location, the triggers that cover it: entering it, or leaving it if the reset has entered it.
    pub fn visits(&self) -> Vec<Vec<Trigger>> {
        let mut visits = vec![Vec::new(); self.locations.len()];
        for (id, transition) in TransitionId::enumerate(&self.transitions) {
            transition.to.iter().for_each(|&target| visits[target].push(Trigger::new(id, Expr::TRUE)));
        }
        // A location that nothing enters still needs a trigger, for the proof to be about.
        let by_leaving: Vec<_> = self.location_ids().map(|at| at == self.initial || visits[at].is_empty()).collect();
        for (id, transition) in TransitionId::enumerate(&self.transitions) {
            for &source in transition.from.iter().filter(|&&source| by_leaving[source]) {
                let from = (transition.from.len() > 1).then_some(source);
                visits[source].push(Trigger { from, ..Trigger::new(id, Expr::TRUE) });
            }
        }
        for triggers in &mut visits {
            triggers.sort_unstable();
            triggers.dedup();
        }
        visits
    }

    pub(crate) fn validate_traps(&self, traps: &[Trap]) -> Result<(), Invalid> {
        for trigger in traps.iter().flat_map(|trap| &trap.triggers) {
            let transition = self.transitions.get(trigger.transition.index());
            let fits = transition.is_some_and(|t| trigger.from.is_none_or(|from| t.from.contains(&from)));
            ensure(fits, "a trap names a transition that does not exist")?;
            self.validate_step_expr(&self.transitions[trigger.transition], &trigger.when, traps.len())?;
        }
        for (transition, changed) in traps.iter().filter_map(|trap| trap.mutant.as_deref()).flat_map(Mutant::changes) {
            self.validate_transition(changed)?;
            let fits = self.transitions.get(transition.index()).is_some_and(|original| {
                let reads_outputs = |check: Expr| check.reads(|slot| matches!(slot, Slot::Output(_)));
                let same_slots = self.parameters_of(original.output) == self.parameters_of(changed.output);
                (&original.from, original.input) == (&changed.from, changed.input)
                    && (same_slots || !self.range_checks(original).any(reads_outputs))
            });
            ensure(fits, "a mutant does not fit its transition")?;
        }
        Ok(())
    }
}

impl Trap {
    pub fn new(name: impl Into<String>, role: Role, transition: TransitionId, when: Expr) -> Self {
        Self::any_of(name, role, vec![Trigger::new(transition, when)])
    }

    pub fn any_of(name: impl Into<String>, role: Role, triggers: Vec<Trigger>) -> Self {
        Self { name: name.into(), role, triggers, mutant: None }
    }

    /// Whether the known flags leave the trap any chance.
    pub fn possible_given(&self, known: &impl Fn(Flag) -> Option<bool>) -> bool {
        self.triggers.iter().any(|trigger| trigger.when.truth_given(known) != Some(false))
    }

    /// Whether the trap is in the paper's Tr+, if uncovered: no other trap has to come first.
    pub fn is_open(&self, history: &History) -> bool {
        self.possible_given(&|flag| Some(history.holds(flag)))
    }

    pub fn flags(&self) -> impl Iterator<Item = Flag> {
        self.triggers.iter().flat_map(|trigger| trigger.when.flags())
    }

    /// The traps that its conditions name.
    pub fn dependencies(&self) -> impl Iterator<Item = TrapId> {
        self.flags().filter_map(Flag::trap)
    }

    /// The same trap in a goal whose traps are numbered differently.
    pub fn renumbered(&self, new_id: impl Fn(TrapId) -> TrapId) -> Self {
        let mut trap = self.clone();
        for trigger in &mut trap.triggers {
            trigger.when = trigger.when.with_traps_renumbered(&new_id);
        }
        trap
    }
}
