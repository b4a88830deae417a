//! All that a tester knows: the explanations of the model, and those of each variant that is still to be ruled out.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxHasher;
use xrpt_limits::Limits;
use xrpt_model::{History, LocationId, State, Stimulus, TransitionId, TrapId, Value};

use crate::explanation::renumber;
use crate::kill::Pair;
use crate::zone::{FIRST_CLOCK, ZERO};
use crate::{Explanation, Observation, Possible, Rules, Semantics, Span, Time, TooMany, Variant, values};

#[derive(Clone, Debug)]
pub struct Knowledge {
    pub possible: Rc<Possible>,
    pub now: Time,
    /// A variant that has been ruled out, or has too many explanations, is missing until the next reset.
    variants: Vec<Followed>,
}

#[derive(Clone, Debug)]
struct Followed {
    trap: TrapId,
    /// `None` while a mutant is wherever the model is.
    possible: Option<Rc<Possible>>,
    /// Had the SUT been this mutant, it could have failed by now.
    could_fail: bool,
}

pub struct Fit {
    pub knowledge: Knowledge,
    pub covered: Vec<TrapId>,
    /// Those that explain each event in turn, and last those for the reply.
    pub transitions: Vec<BTreeSet<TransitionId>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unfit {
    Unexplained,
    /// A move of the SUT's or the time may have made the input illegal on its way, so any answer would do.
    Crossed,
    TooMany,
}

impl From<TooMany> for Unfit {
    fn from(_: TooMany) -> Self {
        Self::TooMany
    }
}

fn changes_own_moves(Semantics { rules, variant }: Semantics) -> bool {
    let Variant::Mutant(mutant) = variant else { return true };
    mutant.changes().any(|(_, changed)| rules.model.is_own_move(changed))
}

impl Knowledge {
    /// After a reset that was handled during `span`. It follows the variants of `traps`.
    pub fn start(rules: &Rules, span: Span, traps: impl IntoIterator<Item = TrapId>) -> Result<Self, TooMany> {
        let follow = |trap| {
            let semantics = rules.variant_of(trap)?;
            let possible = changes_own_moves(semantics).then(|| Possible::start(semantics, span)).transpose().ok()?;
            Some(Followed { trap, possible: possible.map(Rc::new), could_fail: false })
        };
        let possible = Rc::new(Possible::start(rules.semantics(), span)?);
        Ok(Self { possible, now: span.to, variants: traps.into_iter().filter_map(follow).collect() })
    }

    /// For a model with neither clocks nor own moves, in a state that is known. It follows no variant.
    pub fn in_state(rules: &Rules, state: State, history: History) -> Result<Self, TooMany> {
        let mut own = Explanation::of(rules.model, state, Span::default());
        own.position.history = history;
        Ok(Self {
            possible: Possible::closed(rules.semantics(), vec![own], 0, true)?.into(),
            now: 0,
            variants: Vec::new(),
        })
    }

    /// The traps whose variants it follows.
    pub fn followed(&self) -> impl Iterator<Item = TrapId> {
        self.variants.iter().map(|own| own.trap)
    }

    /// Without the variants of all other traps, and with these brought up to now.
    pub fn about(&self, rules: &Rules, traps: &[TrapId]) -> Self {
        let later = |own: &Followed| {
            let by = |possible: &Rc<Possible>| {
                Some(Rc::new(possible.by(rules.variant_of(own.trap)?, self.now).ok()?.into_owned()))
            };
            Some(Followed { possible: own.possible.as_ref().map_or(Some(None), |own| by(own).map(Some))?, ..*own })
        };
        let variants = self.variants.iter().filter(|own| traps.contains(&own.trap)).filter_map(later).collect();
        Self { possible: self.possible.clone(), now: self.now, variants }
    }

    /// Without its variants and the time of day, so that the same situation gives the same value. It has every state
    /// that `self` has, and so allows no input that this does not. For virtual time.
    pub fn timeless(&self, rules: &Rules) -> Self {
        Self { possible: self.possible.restarted(rules, self.now).into(), now: 0, variants: Vec::new() }
    }

    /// Nothing has been learnt meanwhile.
    pub fn pass_time(&mut self, rules: &Rules, now: Time) -> Result<(), TooMany> {
        if now > self.now {
            (self.possible, self.now) = (self.possible.by(rules.semantics(), now)?.into_owned().into(), now);
        }
        Ok(())
    }

    /// `is_open` tells the traps that are still to be covered.
    pub fn after(
        &self,
        rules: &Rules,
        observation: &Observation,
        is_open: &dyn Fn(TrapId) -> bool,
    ) -> Result<Fit, Unfit> {
        let mut after = self.possible.after(rules.semantics(), observation)?;
        if after.is_crossed {
            return Err(Unfit::Crossed);
        }
        if after.possible.list.is_empty() {
            return Err(Unfit::Unexplained);
        }
        let (mut covered, mut variants) = (after.possible.settle(is_open), Vec::new());
        let common = covered.clone();
        for own in self.variants.iter().filter(|own| is_open(own.trap) && !common.contains(&own.trap)) {
            let Some(semantics) = rules.variant_of(own.trap) else { continue };
            match self.follow(own, semantics, observation, &after.possible) {
                Ok(Some(next)) => variants.push(next),
                Ok(None) => covered.push(own.trap),
                Err(Lost) => {}
            }
        }
        let knowledge = Self { possible: after.possible.into(), now: self.now.max(observation.end()), variants };
        Ok(Fit { knowledge, covered, transitions: after.transitions })
    }

    /// `None` once the variant is ruled out in a way that covers its trap.
    fn follow(
        &self,
        own: &Followed,
        semantics: Semantics,
        observation: &Observation,
        model: &Possible,
    ) -> Result<Option<Followed>, Lost> {
        let mutant = if let Variant::Mutant(mutant) = semantics.variant { Some(mutant) } else { None };
        let is_concerned =
            |stimulus: &Stimulus| mutant.is_some_and(|own| own.changes().any(|(_, own)| own.input == stimulus.input));
        if own.possible.is_none()
            && !matches!(observation, Observation::Step { stimulus, .. } if is_concerned(stimulus))
        {
            return Ok(Some(own.clone()));
        }
        let before = own.possible.as_ref().unwrap_or(&self.possible);
        let is_unspecified = match observation {
            Observation::Step { stimulus, span, .. } if semantics.rules.needs_reply[own.trap] => {
                !before.is_like(&self.possible) && !before.by(semantics, span.to)?.enables(semantics, stimulus, *span)
            }
            _ => false,
        };
        let could_fail = own.could_fail
            || (mutant.is_some()
                && !is_unspecified
                && Pair { model: &self.possible, mutant: before, semantics }.could_fail(self.now, observation)?);
        if could_fail && semantics.rules.by_chance[own.trap] {
            return Ok(None);
        }
        let after = before.after(semantics, observation)?.possible;
        let after = if is_unspecified { model.joined_with(semantics, after)? } else { after };
        if after.list.is_empty() {
            return if could_fail || mutant.is_none() { Ok(None) } else { Err(Lost) };
        }
        let is_apart = changes_own_moves(semantics) || !after.is_like(model);
        Ok(Some(Followed { trap: own.trap, possible: is_apart.then(|| after.into()), could_fail }))
    }

    /// The model's explanations, and those of the variants.
    fn views<'a>(&'a self, rules: &'a Rules) -> impl Iterator<Item = (Semantics<'a>, &'a Possible)> {
        let of =
            |own: &'a Followed| Some((rules.variant_of(own.trap)?, &**own.possible.as_ref().unwrap_or(&self.possible)));
        [(rules.semantics(), &*self.possible)].into_iter().chain(self.variants.iter().filter_map(of))
    }

    /// The values of every state in it, each once.
    pub fn states(&self) -> Vec<&[Value]> {
        let all = [&self.possible].into_iter().chain(self.variants.iter().flat_map(|own| &own.possible));
        Vec::from_iter(indexmap::IndexSet::<_>::from_iter(all.flat_map(|possible| possible.states())))
    }

    /// Inputs that may be worth sending, now or later. Not all are legal.
    pub fn stimuli(&self, rules: &Rules) -> Vec<Stimulus> {
        let mut views = Vec::new();
        for (semantics, possible) in self.views(rules) {
            let distinct = possible.list.chunk_by(|one, other| one.position.state == other.position.state);
            views.extend(distinct.take(Limits::STATES_TO_SOLVE_FOR).map(|alike| (semantics, &alike[0])));
        }
        values::stimuli(&views, &self.states())
    }

    /// The later moments at which some comparison of a clock changes, in rising order.
    pub fn edges(&self, rules: &Rules, stimuli: &[Stimulus]) -> Vec<Time> {
        let mut found = BTreeSet::new();
        self.views(rules)
            .for_each(|(semantics, possible)| possible.add_edges(semantics, self.now, stimuli, &mut found));
        found.into_iter().collect()
    }

    /// Makes the edges that lie ahead known to [`Self::times_to_edges`]. Says whether any was new.
    pub fn learn_edges(&self, rules: &Rules) -> bool {
        let known = || (rules.edges.borrow().len(), rules.largest_edge.get());
        let before = known();
        self.edges(rules, &self.stimuli(rules));
        known() != before
    }

    /// A quick guess at [`Self::edges`], from now: how long each clock takes to each value that any has been compared with.
    pub fn times_to_edges(&self, rules: &Rules) -> BTreeSet<Time> {
        let (edges, mut found) = (rules.edges.borrow(), BTreeSet::new());
        for own in
            self.possible.list.iter().filter(|_| !edges.is_empty()).filter_map(|own| own.during(Span::at(self.now)))
        {
            for age in (FIRST_CLOCK..own.zone.size()).map(|clock| own.zone.most(clock)) {
                found.extend(edges.range(age.saturating_add(1)..).map(|edge| edge - age));
            }
        }
        found
    }

    pub fn locations(&self) -> impl Iterator<Item = LocationId> {
        self.possible.list.iter().map(|own| own.position.state.location)
    }

    /// Whether the model has the same states in both.
    pub fn is_like(&self, other: &Self) -> bool {
        self.possible.is_like(&other.possible)
    }

    /// What a search judges novelty by: each location, and each variable with its value or its clock's greatest.
    /// Those of the variants count apart.
    pub fn atoms(&self, rules: &Rules, mut visit: impl FnMut((usize, usize, Value))) {
        let apart = self.variants.iter().filter_map(|own| Some((own.trap.index() + 1, own.possible.as_ref()?)));
        for (view, possible) in [(0, &self.possible)].into_iter().chain(apart) {
            for own in &possible.list {
                visit((view, usize::MAX, own.position.state.location.index() as Value));
                for (cell, &value) in own.position.state.values.iter().enumerate() {
                    let age = || own.clock(value).to.min(rules.largest_edge.get());
                    visit((view, cell, if rules.is_clock[cell] { age() } else { value }));
                }
            }
        }
    }

    /// Nearly always the same for knowledge that differs only in the time of day, or by a renaming.
    pub fn fingerprint(&self, rules: &Rules) -> u64 {
        let (mut hasher, states, width) = (FxHasher::default(), self.states(), rules.model.variables.len().max(1));
        let symmetry =
            rules.symmetry.as_ref().filter(|own| !own.is_trivial() && states.len() <= Limits::STATES_TO_RENAME);
        let renamed = symmetry.map(|symmetry| symmetry.canonical(&states));
        rules.count(states.len() * width / 2);
        let print = |own: &Explanation| {
            let (mut position, mut hasher) = (own.position.clone(), FxHasher::default());
            let place = states.iter().position(|values| *values == position.state.values);
            if let Some(values) = renamed.as_ref().zip(place).and_then(|(all, at)| all.chunks(width).nth(at)) {
                position.state.values = values.into();
            }
            let zone = renumber(rules.model, [&mut position.state], &own.zone, ZERO).counted_from(self.now);
            (position, &own.record, zone.extrapolated(rules.largest_edge.get())).hash(&mut hasher);
            hasher.finish()
        };
        let of = |possible: &Possible| possible.list.iter().map(print).fold(0, u64::wrapping_add);
        of(&self.possible).hash(&mut hasher);
        self.variants
            .iter()
            .for_each(|own| (own.trap, own.could_fail, own.possible.as_deref().map(of)).hash(&mut hasher));
        hasher.finish()
    }
}

/// The variant can no longer be followed, and its trap is not covered.
struct Lost;

impl From<TooMany> for Lost {
    fn from(_: TooMany) -> Self {
        Self
    }
}
