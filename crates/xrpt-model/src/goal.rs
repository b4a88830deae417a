//! A goal: its traps, indexed by transition, and their dependencies.

use std::collections::BTreeMap;

use crate::{
    Definition, Expr, Flag, History, Invalid, Leaves, LocationId, Role, Scope, TransitionId, Trap, TrapId, Trigger,
    closure,
};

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
        for (id, trap) in TrapId::enumerate(&traps) {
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
            TransitionId::enumerate(&model.transitions).map(trap).collect(),
            model.transitions.len(),
        )
    }

    /// The built-in goal with one trap per requirement tag, covered by any transition that carries it.
    pub fn requirements(model: &Definition) -> Self {
        let mut carriers = BTreeMap::<&String, Vec<Trigger>>::new();
        for (id, transition) in TransitionId::enumerate(&model.transitions) {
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

    /// Whether the built-in goal `thorough` is part of it.
    pub fn is_thorough(&self) -> bool {
        self.traps.iter().any(|trap| trap.role == Role::Optional)
    }

    pub fn trap_ids(&self) -> impl Iterator<Item = TrapId> + Clone + use<> {
        TrapId::range(self.traps.len())
    }

    /// The traps that count towards the verdict.
    pub fn reported(&self) -> impl Iterator<Item = TrapId> {
        self.trap_ids().filter(|&id| self.traps[id].role != Role::Helper)
    }

    pub fn triggers_on(&self, transition: TransitionId) -> impl ExactSizeIterator<Item = (TrapId, &Trigger)> {
        self.triggers[transition].iter().map(|&(trap, index)| (trap, &self.traps[trap].triggers[index]))
    }

    pub fn reads(&self, flag: Flag) -> bool {
        self.flags_read.binary_search(&flag).is_ok()
    }

    /// The traps, in rising order, that `transition` covers when taken from `source` in `scope`.
    pub fn hits(&self, source: LocationId, transition: TransitionId, scope: &Scope) -> Vec<TrapId> {
        self.hits_in(source, transition, scope.history, scope)
    }

    pub fn hits_in(
        &self,
        source: LocationId,
        transition: TransitionId,
        history: &History,
        leaves: &impl Leaves,
    ) -> Vec<TrapId> {
        let mut hits = Vec::new();
        if self.triggers[transition].is_empty() {
            return hits;
        }
        for key in history.just_covered.iter().map(|&trap| (transition, Some(trap))).chain([(transition, None)]) {
            let start = self.by_predecessor.partition_point(|entry| (entry.0, entry.1) < key);
            for &(.., trap, index) in self.by_predecessor[start..].iter().take_while(|entry| (entry.0, entry.1) == key)
            {
                let trigger = &self.traps[trap].triggers[index];
                hits.extend(
                    (trigger.from.is_none_or(|from| from == source) && trigger.when.holds_in(leaves)).then_some(trap),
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
            covered.resize(covered.len().max(trap.index() / 64 + 1), 0);
            covered[trap.index() / 64] |= 1 << (trap.index() % 64);
        }
        let just_covered = hits.iter().copied().filter(|&trap| self.reads(Flag::After(trap))).collect();
        History { covered, just_covered, stepped: self.flags_read.last() == Some(&Flag::First) }
    }

    /// The traps that a step covers, and the history after it. Testers and searches all mark traps through this.
    pub fn mark(&self, source: LocationId, transition: TransitionId, scope: &Scope) -> (Vec<TrapId>, History) {
        let hits = self.hits(source, transition, scope);
        let history = self.advance(scope.history, &hits);
        (hits, history)
    }

    /// `traps` and everything that they depend on, in rising order.
    pub fn with_dependencies(&self, traps: impl IntoIterator<Item = TrapId>) -> Vec<TrapId> {
        Vec::from_iter(closure(traps, |trap| self.traps[trap].dependencies()))
    }

    /// The flags without which `trap` cannot be covered.
    pub fn needed_flags(&self, trap: TrapId) -> impl Iterator<Item = Flag> {
        let trap = &self.traps[trap];
        trap.flags().filter(|&flag| !trap.possible_given(&|other| (other == flag).then_some(false)))
    }

    /// `traps` without those that are covered anyway on the way to another, as in a sequence.
    pub fn essential(&self, traps: &[TrapId]) -> Vec<TrapId> {
        let needs = |id: TrapId| self.needed_flags(id).filter_map(Flag::trap).filter(move |&needed| needed != id);
        let implied = closure(traps.iter().flat_map(|&trap| needs(trap)), needs);
        traps.iter().copied().filter(|trap| !implied.contains(trap)).collect()
    }

    /// The goal made of `kept`, which is sorted and holds its own dependencies.
    pub fn restricted_to(&self, kept: &[TrapId]) -> Self {
        Self::indexed(self.name.clone(), self.traps_among(kept), self.triggers.len())
    }

    /// The traps of that goal.
    pub fn traps_among(&self, kept: &[TrapId]) -> Vec<Trap> {
        kept.iter()
            .map(|&id| self.traps[id].renumbered(|old| TrapId::new(kept.partition_point(|&k| k < old))))
            .collect()
    }

    /// Per trap, whether its dependencies leave it a chance when the `dead` traps are never covered.
    pub fn attainable(&self, dead: impl Fn(TrapId) -> bool) -> Vec<bool> {
        let mut dependants = vec![Vec::new(); self.traps.len()];
        for (id, trap) in TrapId::enumerate(&self.traps) {
            trap.dependencies().for_each(|dependency| dependants[dependency].push(id));
        }
        let mut attainable = vec![false; self.traps.len()];
        let mut pending: Vec<_> = self.trap_ids().collect();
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
