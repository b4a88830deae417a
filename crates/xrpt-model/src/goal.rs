//! Goals, traps, and what covers them.

use std::collections::BTreeMap;

use crate::{Definition, Expr, Flag, Invalid, LocationId, Scope, Transition, TransitionId, TrapId};

/// What a trap means for the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Written by the user: the goal is not met without it.
    Required,
    /// From a built-in goal: a proof that it is unreachable will do.
    IfReachable,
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

/// The model with one transition replaced.
#[derive(Clone, Debug, PartialEq)]
pub struct Mutant {
    pub transition: TransitionId,
    /// It has the same sources and input, and no name.
    pub changed: Transition,
    /// The strongest for which a test is known.
    pub kill: Kill,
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
        for (id, transition) in self.transitions.iter().enumerate() {
            transition.to.iter().for_each(|&target| visits[target].push(Trigger::new(id, Expr::TRUE)));
        }
        // A location that nothing enters still needs a trigger, for the proof to be about.
        let by_leaving: Vec<_> = (0..visits.len()).map(|at| at == self.initial || visits[at].is_empty()).collect();
        for (id, transition) in self.transitions.iter().enumerate() {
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

/// The flags that hold, among those that the goal reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct History {
    /// One bit per trap, without trailing empty words.
    covered: Vec<u64>,
    /// Sorted.
    just_covered: Vec<TrapId>,
    stepped: bool,
}

impl History {
    /// Straight after a reset.
    pub const START: Self = Self { covered: Vec::new(), just_covered: Vec::new(), stepped: false };

    #[inline]
    pub fn holds(&self, flag: Flag) -> bool {
        match flag {
            Flag::Covered(trap) => self.covered.get(trap / 64).is_some_and(|word| word >> (trap % 64) & 1 == 1),
            Flag::After(trap) => self.just_covered.binary_search(&trap).is_ok(),
            Flag::First => !self.stepped,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Goal {
    pub name: String,
    traps: Vec<Trap>,
    /// Per transition: trap and trigger index, sorted.
    triggers: Vec<Vec<(TrapId, usize)>>,
    /// The same triggers by transition and by the trap that they must directly follow, if any. Sorted.
    /// A goal of many fixed paths has thousands on one transition, of which a step can fire only a few.
    by_predecessor: Vec<(TransitionId, Option<TrapId>, TrapId, usize)>,
    /// Sorted.
    flags_read: Vec<Flag>,
}

impl Goal {
    pub fn new(name: impl Into<String>, traps: Vec<Trap>, model: &Definition) -> Result<Self, Invalid> {
        model.validate_traps(&traps)?;
        Ok(Self::indexed(name.into(), traps, model.transitions.len()))
    }

    fn indexed(name: String, traps: Vec<Trap>, transitions: usize) -> Self {
        let (mut triggers, mut by_predecessor) = (vec![Vec::new(); transitions], Vec::new());
        for (id, trap) in traps.iter().enumerate() {
            for (index, trigger) in trap.triggers.iter().enumerate() {
                triggers[trigger.transition].push((id, index));
                by_predecessor.push((trigger.transition, trigger.predecessor(), id, index));
            }
        }
        let mut flags_read: Vec<_> = traps.iter().flat_map(Trap::flags).collect();
        flags_read.sort_unstable();
        flags_read.dedup();
        by_predecessor.sort_unstable();
        Self { name, traps, triggers, by_predecessor, flags_read }
    }

    /// The built-in goal with one trap per transition.
    pub fn transitions(model: &Definition) -> Self {
        let trap =
            |(id, transition): (_, &crate::Transition)| Trap::new(&transition.name, Role::IfReachable, id, Expr::TRUE);
        Self::indexed(
            "transitions".into(),
            model.transitions.iter().enumerate().map(trap).collect(),
            model.transitions.len(),
        )
    }

    /// The built-in goal with one trap per requirement tag, covered by any transition that carries it.
    pub fn requirements(model: &Definition) -> Self {
        let mut carriers = BTreeMap::<&String, Vec<Trigger>>::new();
        for (id, transition) in model.transitions.iter().enumerate() {
            for tag in &transition.requirements {
                carriers.entry(tag).or_default().push(Trigger::new(id, Expr::TRUE));
            }
        }
        let traps = carriers.into_iter().map(|(tag, triggers)| Trap::any_of(tag, Role::IfReachable, triggers));
        Self::indexed("requirements".into(), traps.collect(), model.transitions.len())
    }

    pub fn traps(&self) -> &[Trap] {
        &self.traps
    }

    /// The traps that count towards the verdict.
    pub fn reported(&self) -> impl Iterator<Item = TrapId> {
        (0..self.traps.len()).filter(|&id| self.traps[id].role != Role::Helper)
    }

    pub fn triggers_on(&self, transition: TransitionId) -> impl ExactSizeIterator<Item = (TrapId, &Trigger)> {
        self.triggers[transition].iter().map(|&(trap, index)| (trap, &self.traps[trap].triggers[index]))
    }

    pub fn reads(&self, flag: Flag) -> bool {
        self.flags_read.binary_search(&flag).is_ok()
    }

    /// The traps, in rising order, that `transition` covers when taken from `source` in `scope`.
    pub fn hits(&self, source: LocationId, transition: TransitionId, scope: &Scope) -> Vec<TrapId> {
        let mut hits = Vec::new();
        if self.triggers[transition].is_empty() {
            return hits;
        }
        for key in scope.history.just_covered.iter().map(|&trap| (transition, Some(trap))).chain([(transition, None)]) {
            let start = self.by_predecessor.partition_point(|entry| (entry.0, entry.1) < key);
            for &(.., trap, index) in self.by_predecessor[start..].iter().take_while(|entry| (entry.0, entry.1) == key)
            {
                let trigger = &self.traps[trap].triggers[index];
                hits.extend(
                    (trigger.from.is_none_or(|from| from == source) && trigger.when.holds(scope)).then_some(trap),
                );
            }
        }
        hits.sort_unstable();
        hits.dedup();
        hits
    }

    /// The history after a step that covered `hits`, which are in rising order.
    pub fn advance(&self, history: &History, hits: &[TrapId]) -> History {
        let mut covered = history.covered.clone();
        for &trap in hits.iter().filter(|&&trap| self.reads(Flag::Covered(trap))) {
            covered.resize(covered.len().max(trap / 64 + 1), 0);
            covered[trap / 64] |= 1 << (trap % 64);
        }
        let just_covered = hits.iter().copied().filter(|&trap| self.reads(Flag::After(trap))).collect();
        History { covered, just_covered, stepped: self.flags_read.last() == Some(&Flag::First) }
    }

    /// `traps` and everything that they depend on, in rising order.
    pub fn with_dependencies(&self, traps: impl IntoIterator<Item = TrapId>) -> Vec<TrapId> {
        let mut found = std::collections::BTreeSet::new();
        let mut pending: Vec<_> = traps.into_iter().collect();
        while let Some(trap) = pending.pop() {
            if found.insert(trap) {
                pending.extend(self.traps[trap].dependencies());
            }
        }
        found.into_iter().collect()
    }

    /// The goal made of `kept`, which is sorted and holds its own dependencies.
    pub fn restricted_to(&self, kept: &[TrapId]) -> Self {
        let traps = kept.iter().map(|&id| self.traps[id].renumbered(|old| kept.partition_point(|&k| k < old)));
        Self::indexed(self.name.clone(), traps.collect(), self.triggers.len())
    }

    /// Per trap, whether its dependencies leave it a chance when the `dead` traps are never covered.
    pub fn attainable(&self, dead: impl Fn(TrapId) -> bool) -> Vec<bool> {
        let mut dependants = vec![Vec::new(); self.traps.len()];
        for (id, trap) in self.traps.iter().enumerate() {
            trap.dependencies().for_each(|dependency| dependants[dependency].push(id));
        }
        let mut attainable = vec![false; self.traps.len()];
        let mut pending: Vec<_> = (0..self.traps.len()).collect();
        while let Some(id) = pending.pop() {
            let known = |flag: Flag| flag.trap().and_then(|trap| (!attainable[trap]).then_some(false));
            if !attainable[id] && !dead(id) && self.traps[id].possible_given(&known) {
                attainable[id] = true;
                pending.extend(&dependants[id]);
            }
        }
        attainable
    }

    /// A cycle of traps, each waiting for the next, that `trap` waits for in vain.
    pub fn blocking_cycle(&self, trap: TrapId, attainable: &[bool]) -> Option<Vec<TrapId>> {
        let mut chain = vec![trap];
        loop {
            let next = self.traps[*chain.last()?].dependencies().find(|&other| !attainable[other])?;
            if let Some(start) = chain.iter().position(|&seen| seen == next) {
                return Some(chain.split_off(start));
            }
            chain.push(next);
        }
    }
}
