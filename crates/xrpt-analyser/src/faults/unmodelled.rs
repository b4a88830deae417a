//! Mutants that are no slips of the model's text: side effects, updates that go wrong in one situation, and state that
//! the model lacks. They are guesses, so one for which no test is found is left out, and none is proved equivalent.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use xrpt_formats::written::{self, Change, Effect, Origin, Situation, Subject, WrittenSlip};
use xrpt_limits::Limits;
use xrpt_model::data::{CellRole, Uses};
use xrpt_model::{Cmp, Expr, Model, Mutant, Role, Slot, Transition, TransitionId, Trap};
use xrpt_solver::Stepper;

use super::slip::nameless;
use crate::{parallel, smt};

/// The part of the goal `thorough` that has them.
pub(crate) const NAME: &str = "unmodelled";

pub(crate) fn is_guess(trap: &Trap) -> bool {
    trap.role == Role::Optional && trap.name.strip_prefix(NAME).is_some_and(|rest| rest.starts_with('/'))
}

/// For a trap that no test was found for. Says whether it was a guess.
pub(crate) fn leave_out_if_guess(trap: &mut Trap) -> bool {
    let was_guess = is_guess(trap);
    if was_guess {
        (trap.role, trap.mutant) = (Role::Helper, None);
    }
    was_guess
}

/// A condition on the state and a transition's input.
#[derive(Clone)]
struct When {
    words: String,
    condition: Expr,
    uses: Uses,
}

/// The transitions that a mutant has in place of the model's.
type Changes = Vec<(TransitionId, Transition)>;

pub(crate) fn traps(model: &Model) -> Vec<Trap> {
    let stepper = Stepper::new(model);
    let guesser =
        Guesser { model, stepper: &stepper, effects: written::effects(model), situations: written::boundaries(model) };
    let all = [guesser.side_effects(), guesser.in_situations(), guesser.after_reads(), guesser.leaks()];
    let (mut names, mut behaviours) = (FxHashSet::default(), FxHashSet::default());
    let trap = |(name, changes): (String, Changes)| {
        let behaviour =
            Vec::from_iter(changes.iter().map(|(id, own)| (*id, own.to, own.guard.clone(), own.update.clone())));
        let is_valid = changes.iter().all(|(_, own)| model.validate_transition(own).is_ok());
        (is_valid && behaviours.insert(behaviour) && names.insert(name.clone())).then_some(())?;
        let mut changes = changes.into_iter().map(|(id, own)| (id, nameless(&own)));
        let (transition, changed) = changes.next()?;
        let mutant = Mutant { others: changes.collect(), ..Mutant::new(transition, changed) };
        Some(Trap { mutant: Some(mutant.into()), ..Trap::any_of(name, Role::IfReachable, Vec::new()) })
    };
    // Each kind gets its share of the limit.
    let spread = |kind: Vec<_>| {
        let stride = kind.len().div_ceil(Limits::UNMODELLED_PER_KIND).max(1);
        kind.into_iter().step_by(stride)
    };
    all.into_iter().flat_map(spread).filter_map(trap).collect()
}

struct Guesser<'a> {
    model: &'a Model,
    stepper: &'a Stepper<'a>,
    effects: Vec<Effect>,
    situations: Vec<Situation>,
}

impl Guesser<'_> {
    fn own(&self, id: TransitionId) -> &Transition {
        &self.model.transitions[id]
    }

    /// Its own transition, with the effect's update wherever that is possible.
    fn with(&self, Effect { transition, changed, .. }: &Effect) -> Transition {
        let (own, condition) = (self.own(*transition), Expr::all([changed.guard.clone(), changed.expect.clone()]));
        let update = Transition { update: changed.update.clone(), written: changed.written.clone(), ..own.clone() };
        either(&condition, &update, own)
    }

    fn side_effects(&self) -> Vec<(String, Changes)> {
        let written = self.effects.iter().filter(|own| own.origin == Origin::SideEffect);
        let written = written.map(|own| (own.transition, own.words.clone(), self.with(own)));
        let plain =
            self.model.transition_ids().filter(|_| self.model.layout.is_none()).flat_map(|id| self.imitations(id));
        let changing = written.chain(plain).filter(|(id, _, changed)| changed.update != self.own(*id).update);
        // From one of several sources, a wrong target can be the right one.
        let moving = self.model.transition_ids().filter(|&id| self.own(id).to.is_some() && self.own(id).from.len() > 1);
        let staying =
            moving.map(|id| (id, "stays where it is".into(), Transition { to: None, ..self.own(id).clone() }));
        changing
            .chain(staying)
            .map(|(id, words, changed)| (format!("{}: {words}", self.own(id).name), vec![(id, changed)]))
            .collect()
    }

    /// In a model of plain scalars: with one assignment of a sibling's.
    fn imitations(&self, id: TransitionId) -> Vec<(TransitionId, String, Transition)> {
        let (model, own, mut found) = (self.model, self.own(id), Vec::new());
        for other in written::siblings(model, id).take_while(|_| !model.variables.is_empty()) {
            let has_same_input = model.input_parameters(other) == model.input_parameters(id);
            let is_foreign =
                |slot| matches!(slot, Slot::Output(_)) || (matches!(slot, Slot::Input(_)) && !has_same_input);
            for (variable, value) in self.own(other).update.iter().filter(|(_, value)| !value.reads(is_foreign)) {
                let words = format!("does to {} what {} does", model.variables[*variable].name, self.own(other).name);
                let fits = model.variables[*variable].ty.holding(value);
                found.push((id, words, either(&fits, &own.assigning(*variable, value.clone()), own)));
            }
        }
        found
    }

    fn is_possible(&self, id: TransitionId, condition: &Expr) -> bool {
        let condition = Expr::all([self.stepper.enabling(id).clone(), condition.clone()]);
        smt::decide(self.model, &condition, self.model.slot_types(Some(id)), &mut { Limits::WORK_PER_TRIGGER })
            != Some(false)
    }

    /// Those of `subject` in which the transition can be taken, and in which it need not be.
    fn situations(&self, id: TransitionId, subject: Subject) -> Vec<When> {
        let of_it = self.situations.iter().filter(|own| own.transition == id && own.subject == subject);
        let telling = of_it.filter(|own| {
            self.is_possible(id, &own.condition) && self.is_possible(id, &own.condition.clone().negated())
        });
        telling
            .map(|own| When { words: own.name.clone(), condition: own.condition.clone(), uses: own.uses().clone() })
            .collect()
    }

    /// Each of `these` with each of `those`, where that is possible.
    fn together(&self, id: TransitionId, these: &[When], those: &[When]) -> Vec<When> {
        let both = these.iter().flat_map(|one| those.iter().map(|other| one.and(other)));
        both.filter(|own| self.is_possible(id, &own.condition)).collect()
    }

    /// Each change of a collection is followed by inputs that show it, with the key present and absent, when full and
    /// when not, and with some entries filtered out.
    fn in_situations(&self) -> Vec<(String, Changes)> {
        let of = |id: TransitionId| {
            let (full, mut found) = (self.situations(id, Subject::Full), Vec::new());
            let keyed = [self.situations(id, Subject::Search), self.situations(id, Subject::End)].concat();
            let mut both = self.together(id, &keyed, &full);
            let reads_input = |own: &When| own.condition.reads(|slot| matches!(slot, Slot::Input(_)));
            let mixed = Vec::from_iter(self.situations(id, Subject::Mixed).into_iter().filter(|own| !reads_input(own)));
            both.extend(self.together(id, &self.situations(id, Subject::Unknown), &mixed));
            both.extend(mixed.into_iter().chain(full.iter().map(When::negated)));
            for effect in self.effects.iter().filter(|own| own.transition == id && own.origin == Origin::Spoilt) {
                let (name, changed) = (format!("{}: {}", self.own(id).name, effect.words), self.with(effect));
                for when in keyed.iter().chain(&full).chain(&both) {
                    let changed = using(either(&when.condition, &changed, self.own(id)), &when.uses);
                    found.push((format!("{name}, if {}", when.words), vec![(id, changed)]));
                }
                found.push((name, vec![(id, changed)]));
            }
            found
        };
        parallel::map(self.model.transition_ids().filter(|&id| !self.own(id).update.is_empty()), of).concat()
    }

    /// A reply is kept, and a change forgets to drop it.
    fn after_reads(&self) -> Vec<(String, Changes)> {
        let Some(flag) = written::flag(self.model) else { return Vec::new() };
        let (changers, others): (Vec<_>, Vec<_>) =
            self.model.transition_ids().partition(|&id| !self.own(id).update.is_empty());
        let reads = |id: &TransitionId| {
            self.own(*id).values.iter().flatten().any(|value| value.reads(|slot| matches!(slot, Slot::Variable(_))))
        };
        let pairs = others
            .iter()
            .copied()
            .filter(reads)
            .flat_map(|reader| changers.iter().map(move |&changer| (reader, changer)));
        let mutant = |(reader, changer): (TransitionId, TransitionId)| {
            let lost = either(
                &Expr::variable(flag),
                &Transition { update: Vec::new(), ..self.own(changer).clone() },
                self.own(changer),
            );
            let rest =
                changers.iter().filter(|&&id| id != changer).map(|&id| (id, self.own(id).assigning(flag, Expr::FALSE)));
            let changes =
                [(changer, lost.assigning(flag, Expr::FALSE)), (reader, self.own(reader).assigning(flag, Expr::TRUE))];
            (
                format!("{}: is lost after {}", self.own(changer).name, self.own(reader).name),
                changes.into_iter().chain(rest).collect(),
            )
        };
        pairs.map(mutant).collect()
    }

    /// After one transition, a count is off by one until the collection is cleared.
    fn leaks(&self) -> Vec<(String, Changes)> {
        let Some(flag) = written::flag(self.model) else { return Vec::new() };
        let (symptoms, mut found) = (self.symptoms(), Vec::new());
        let always = When { words: String::new(), condition: Expr::TRUE, uses: Uses::default() };
        for cause in self.model.transition_ids() {
            let own = self.own(cause);
            let situations = if own.update.is_empty() { Vec::new() } else { self.causes(cause) };
            for when in if situations.is_empty() { std::slice::from_ref(&always) } else { &situations } {
                let after =
                    format!("after {}{}{}", own.name, if when.words.is_empty() { "" } else { " with " }, when.words);
                for (words, symptom) in &symptoms {
                    let change = |id: TransitionId| {
                        let shown = symptom
                            .iter()
                            .find(|own| own.0 == id)
                            .map(|own| either(&Expr::variable(flag), &own.1, self.own(id)));
                        let base = || shown.clone().unwrap_or_else(|| self.own(id).clone());
                        let changed = match id {
                            _ if id == cause => using(
                                base().assigning(flag, Expr::any([Expr::variable(flag), when.condition.clone()])),
                                &when.uses,
                            ),
                            _ if self.clears(id) => base().assigning(flag, Expr::FALSE),
                            _ => shown?,
                        };
                        Some((id, changed))
                    };
                    found.push((format!("{after}, {words}"), self.model.transition_ids().filter_map(change).collect()));
                }
            }
        }
        found
    }

    /// The situations in which a change may leak: with the key present and absent, when nearly empty and when full.
    fn causes(&self, id: TransitionId) -> Vec<When> {
        let (keyed, sizes) = (
            self.situations(id, Subject::Search),
            [Subject::One, Subject::Full].map(|own| self.situations(id, own)).concat(),
        );
        [self.together(id, &keyed, &sizes), keyed, sizes].into_iter().find(|own| !own.is_empty()).unwrap_or_default()
    }

    /// How a wrong count shows: a guard is off by one, or a collection does not take its last entry.
    fn symptoms(&self) -> Vec<(String, Changes)> {
        let slips = written::slips(self.model, Some(Change::OffByOne), |count, of| parallel::map(0..count, of));
        let widens = |(id, changed): &(TransitionId, Transition)| {
            let newly = Expr::all([changed.guard.clone(), self.own(*id).guard.clone().negated()]);
            let condition = self.model.with_rising_keys(newly);
            smt::decide(self.model, &condition, self.model.slot_types(Some(*id)), &mut { Limits::WORK_PER_TRIGGER })
                != Some(false)
        };
        let slips =
            slips.into_iter().filter(|own| own.is_in_guard && own.changes.len() == 1 && own.changes.iter().all(widens));
        let mut found = Vec::from_iter(slips.map(|WrittenSlip { name, changes, .. }| (name, changes)));
        for id in self.model.transition_ids() {
            for (cell, size) in self.sizes(id) {
                let (own, capacity) =
                    (self.own(id), Expr::Int(self.model.variable_fields().cells()[cell].ty.bounds().1.into()));
                let fills = Expr::all([
                    Expr::compare(Cmp::Lt, Expr::variable(cell), capacity.clone()),
                    Expr::compare(Cmp::Eq, size.clone(), capacity),
                ]);
                let lost = either(&fills, &Transition { update: Vec::new(), ..own.clone() }, own);
                found.extend(
                    self.is_possible(id, &fills)
                        .then(|| (format!("{}: takes no last entry", own.name), vec![(id, lost)])),
                );
            }
        }
        found
    }

    /// The cells that hold the size of a collection and that the transition sets, with their new values.
    fn sizes(&self, id: TransitionId) -> Vec<(usize, &Expr)> {
        let fields = self.model.variable_fields();
        let is_size = |cell: usize| {
            matches!(fields.cells()[cell].role, CellRole::Size(_))
                && fields.list().iter().any(|own| own.cells.start == cell)
        };
        self.own(id).update.iter().filter(|own| is_size(own.0)).map(|(cell, size)| (*cell, size)).collect()
    }

    fn clears(&self, id: TransitionId) -> bool {
        self.sizes(id).iter().any(|(_, size)| **size == Expr::Int(0))
    }
}

impl When {
    fn negated(&self) -> Self {
        Self { words: format!("not ({})", self.words), condition: self.condition.clone().negated(), ..self.clone() }
    }

    fn and(&self, other: &Self) -> Self {
        let condition = Expr::all([self.condition.clone(), other.condition.clone()]);
        Self { words: format!("{} and {}", self.words, other.words), condition, uses: &self.uses | &other.uses }
    }
}

fn using(mut transition: Transition, uses: &Uses) -> Transition {
    transition.written.iter_mut().for_each(|own| Arc::make_mut(own).uses.extend(uses.iter().cloned()));
    transition
}

/// As `then` where `condition` holds, and as `otherwise` elsewhere. The two have the same labels and fix the same values.
fn either(condition: &Expr, then: &Transition, otherwise: &Transition) -> Transition {
    let choose = |one: &Expr, other: &Expr| Expr::choice(condition, one, other);
    let after = |own: &Transition, cell| own.assignment(cell).cloned().unwrap_or(Expr::variable(cell));
    let cells = BTreeSet::from_iter(then.update.iter().chain(&otherwise.update).map(|own| own.0));
    let values =
        then.values.iter().zip(&otherwise.values).map(|(one, other)| Some(choose(one.as_ref()?, other.as_ref()?)));
    let mixed = Transition {
        guard: choose(&then.guard, &otherwise.guard),
        expect: choose(&then.expect, &otherwise.expect),
        values: values.collect(),
        update: cells.into_iter().map(|cell| (cell, choose(&after(then, cell), &after(otherwise, cell)))).collect(),
        ..otherwise.clone()
    };
    then.written.iter().fold(mixed, |mixed, own| using(mixed, &own.uses))
}
