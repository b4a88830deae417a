//! Z3's check of an invariant. However it was found, nothing counts as proved until it passes here.

use rustc_hash::FxHashSet;
use xrpt_limits::Limits;
use xrpt_model::{Expr, LocationId, Slot, TransitionId, Trap, Trigger};
use xrpt_solver::Stepper;
use z3::ast::Bool;

use super::Obstacle;
use super::blame::{fewest, needs, quote};
use crate::smt::{self, Encoder, Prover, Verdict};
use crate::symbolic::readable;

/// Per location, a condition on the variables. Flags in it stand for any fixed values.
pub(crate) type Invariant = Vec<Expr>;

/// Why `invariant`, which reads no flags, rules `trap` out, if it is inductive and does.
pub(super) fn certified(
    stepper: &Stepper,
    traps: &[Trap],
    invariant: &Invariant,
    trap: &Trap,
) -> Option<Vec<Obstacle>> {
    smt::session(|| {
        let checker = Checker::new(stepper, traps);
        checker.is_inductive(invariant).then(|| checker.obstacles(invariant, trap))?
    })
}

/// Lives inside one Z3 session.
pub(super) struct Checker<'a> {
    stepper: &'a Stepper<'a>,
    traps: &'a [Trap],
    prover: Prover,
    pub(super) encoder: Encoder,
}

impl<'a> Checker<'a> {
    pub(super) fn new(stepper: &'a Stepper<'a>, traps: &'a [Trap]) -> Self {
        Self { stepper, traps, prover: Prover::new(), encoder: Encoder::new("") }
    }

    fn check(&self, transition: Option<TransitionId>, condition: &Expr, more: Option<Bool>) -> Verdict {
        let model = self.stepper.model;
        let facts = [self.encoder.typed(&model.with_rising_keys(condition.clone()), model.slot_types(transition))];
        self.prover.check(&facts.into_iter().chain(more).collect::<Vec<_>>())
    }

    /// Looks for a step by `transition` from inside `before` to outside `after`.
    pub(super) fn escape(&self, before: &Expr, transition: TransitionId, after: &Expr) -> Verdict {
        let outside = self.stepper.model.transitions[transition].before(after).negated();
        match Expr::all([before.clone(), self.stepper.enabling(transition).clone(), outside]) {
            Expr::FALSE => Verdict::Refuted,
            step => self.check(Some(transition), &step, None),
        }
    }

    /// Whether the initial state satisfies `invariant` and every step keeps it.
    pub(super) fn is_inductive(&self, invariant: &Invariant) -> bool {
        let model = self.stepper.model;
        let initially = invariant[model.initial].rewrite(&|e| match e {
            Expr::Slot(Slot::Variable(index)) => Some(Expr::Int(model.variables[*index].init.into())),
            _ => None,
        });
        self.check(None, &initially.negated(), None).is_refuted()
            && model.location_ids().all(|source| self.is_kept(invariant, source))
    }

    /// Whether every step from `source` keeps `invariant`.
    fn is_kept(&self, invariant: &Invariant, source: LocationId) -> bool {
        let (model, known) = (self.stepper.model, FxHashSet::from_iter(invariant[source].conjuncts()));
        let escape = |&id: &TransitionId| {
            let own = &model.transitions[id];
            let is_changed = |slot: Slot| slot.variable().is_some_and(|variable| own.assignment(variable).is_some());
            // A clause that held before, and whose variables the step leaves alone, needs no check.
            let at_risk =
                invariant[own.target(source)].conjuncts().iter().filter(|&c| c.reads(is_changed) || !known.contains(c));
            let step =
                Expr::all([self.stepper.enabling(id).clone(), own.before(&Expr::all(at_risk.cloned())).negated()]);
            (step != Expr::FALSE).then(|| self.encoder.typed(&step, model.slot_types(Some(id))))
        };
        let escapes: Vec<_> = model.leaving(source).iter().filter_map(escape).collect();
        escapes.is_empty()
            || self.prover.assuming(&self.encoder.typed(&invariant[source], model.slot_types(None)), || {
                let is_refuted = |escapes: &[Bool]| self.prover.check(&[Bool::or(escapes)]).is_refuted();
                escapes.chunks(Limits::STEPS_PER_CHECK).all(is_refuted)
            })
    }

    fn places<'t>(&self, trap: &'t Trap) -> impl Iterator<Item = (&'t Trigger, LocationId)> + use<'t, 'a> {
        let model = self.stepper.model;
        trap.triggers
            .iter()
            .flat_map(move |trigger| trigger.sources(model).to_vec().into_iter().map(move |source| (trigger, source)))
    }

    fn blocks(&self, trigger: &Trigger, known: &[Expr], needed: &[Expr], lead_up: Option<Bool>) -> bool {
        self.check(Some(trigger.transition), &Expr::all(known.iter().chain(needed).cloned()), lead_up).is_refuted()
    }

    /// Whether no state of `invariant` can cover `trap` in its next step.
    pub(super) fn excludes(&self, invariant: &Invariant, trap: &Trap) -> bool {
        self.places(trap).all(|(trigger, source)| {
            self.blocks(trigger, invariant[source].conjuncts(), &needs(self.stepper, trigger), None)
        })
    }

    /// Why `invariant`, which is inductive and reads no flags, rules `trap` out, if it does.
    pub(super) fn obstacles(&self, invariant: &Invariant, trap: &Trap) -> Option<Vec<Obstacle>> {
        let model = self.stepper.model;
        let explain = |(trigger, source): (&Trigger, LocationId)| {
            let transition = trigger.transition;
            let (known, needed) = (invariant[source].conjuncts(), needs(self.stepper, trigger));
            let say = |clauses: &[Expr]| {
                quote(model, self.traps, Some(trigger.transition), &Expr::all(clauses.iter().cloned()))
            };
            if invariant[source] == Expr::FALSE {
                return Some(Obstacle::NeverEntered(source));
            }
            if self.blocks(trigger, known, &needed, None) {
                let known = fewest(known.to_vec(), |known| self.blocks(trigger, known, &needed, None));
                let needed = fewest(needed, |needed| self.blocks(trigger, &known, needed, None));
                return Some(match known.is_empty() {
                    true => Obstacle::OutsideTypes { transition, needs: say(&needed) },
                    false => Obstacle::Contradicted {
                        transition,
                        needs: say(&needed),
                        at: source,
                        always: say(&[readable(&Expr::all(known), model.slot_types(None))]),
                    },
                });
            }
            let lead_up = self.lead_up(invariant, trigger, source, &self.encoder, Limits::PRECEDING_STEPS)?;
            if !self.blocks(trigger, known, &needed, Some(lead_up.clone())) {
                return None;
            }
            let needed = fewest(needed, |needed| self.blocks(trigger, known, needed, Some(lead_up.clone())));
            Some(Obstacle::NeverAfter {
                transition,
                needs: say(&needed),
                trap: self.predecessor(trigger)?.name.clone(),
            })
        };
        self.places(trap).map(explain).collect()
    }

    /// The trap that must have been covered in the step just before `trigger` fires.
    fn predecessor(&self, trigger: &Trigger) -> Option<&'a Trap> {
        self.traps.get(trigger.predecessor()?.index())
    }

    /// What the steps just before say about the variables of `now`.
    fn lead_up(
        &self,
        invariant: &Invariant,
        trigger: &Trigger,
        source: LocationId,
        now: &Encoder,
        depth: usize,
    ) -> Option<Bool> {
        let model = self.stepper.model;
        let before = self.predecessor(trigger).filter(|_| depth > 0)?;
        let ways =
            self.places(before).filter(|(earlier, from)| model.transitions[earlier.transition].target(*from) == source);
        let ways: Vec<_> = ways
            .map(|(earlier, from)| {
                let (then, transition) = (Encoder::new(format!("back{depth}")), &model.transitions[earlier.transition]);
                let step = Expr::all(needs(self.stepper, earlier).into_iter().chain([invariant[from].clone()]));
                let links = (0..model.variables.len())
                    .map(Expr::variable)
                    .map(|v| now.number(&v).eq(then.number(&transition.before(&v))));
                let facts = links.chain([then.typed(&step, model.slot_types(Some(earlier.transition)))]);
                Bool::and(&facts.chain(self.lead_up(invariant, earlier, from, &then, depth - 1)).collect::<Vec<_>>())
            })
            .collect();
        Some(Bool::or(&ways))
    }
}
