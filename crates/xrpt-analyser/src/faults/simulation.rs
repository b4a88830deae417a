//! Proves that a mutant conforms to the model, by finding a simulation relation (Milner, 1971). Sound, not complete.
//!
//! The relation says, per pair of locations, which variables may differ. The others are equal. It starts as the
//! identity and grows until every step keeps it, or until some step in it might let the mutant fail.

use std::collections::{BTreeMap, BTreeSet};

use xrpt_limits::Limits;
use xrpt_model::{Expr, LocationId, Model, Slot, SlotTypes, Transition, Type, Value, Variable};
use xrpt_plan::mutation::{Binding, MutantSut, Offer};
use xrpt_solver::satisfiable;

use crate::Proof;

/// The model's location and the mutant's.
type Pair = (LocationId, LocationId);
type Differing = BTreeSet<usize>;

pub(super) struct Simulation<'a> {
    /// The model's variables, followed by the mutant's: inside their types, and with any value.
    variables: [Vec<Variable>; 2],
    /// Per location, what holds in every reachable state of the model. It may be empty.
    invariant: &'a [Expr],
}

struct Attempt<'a> {
    simulation: &'a Simulation<'a>,
    sut: &'a MutantSut<'a>,
    may_overrun: bool,
    work: usize,
    relation: BTreeMap<Pair, Differing>,
    unchecked: BTreeSet<Pair>,
}

impl<'a> Simulation<'a> {
    pub(super) fn new(model: &Model, invariant: &'a [Expr]) -> Self {
        let unbounded = |own: &Variable| match own.ty {
            Type::Bool => own.clone(),
            _ => Variable { ty: Type::Int { low: Value::MIN, high: Value::MAX }, ..own.clone() },
        };
        let of_mutant = [model.variables.clone(), model.variables.iter().map(unbounded).collect()];
        Self { variables: of_mutant.map(|variables| [model.variables.clone(), variables].concat()), invariant }
    }

    /// Why the mutant conforms, if that can be shown.
    pub(super) fn proof(&self, sut: &MutantSut, limits: Limits) -> Option<Proof> {
        [false, true]
            .into_iter()
            .find_map(|may_overrun| self.attempt(sut, may_overrun, limits.of(Limits::SIMULATION_WORK)))
    }

    fn attempt(&self, sut: &MutantSut, may_overrun: bool, work: usize) -> Option<Proof> {
        let mut attempt =
            Attempt { simulation: self, sut, may_overrun, work, relation: BTreeMap::new(), unchecked: BTreeSet::new() };
        let changed = &sut.mutant.changed;
        for &source in &changed.from {
            attempt.check((source, source), &Differing::new(), changed.input)?;
        }
        while let Some(pair) = attempt.unchecked.pop_first() {
            let (model, differing) = (sut.stepper.model, attempt.relation[&pair].clone());
            let inputs: BTreeSet<_> = model.leaving(pair.0).iter().map(|&id| model.transitions[id].input).collect();
            inputs.into_iter().try_for_each(|input| attempt.check(pair, &differing, input))?;
        }
        Some(Proof::Simulation {
            is_identity: attempt.relation.is_empty(),
            within_invariant: !self.invariant.is_empty(),
        })
    }
}

impl Attempt<'_> {
    /// Whether `condition`, over the slots of `transition`, is sure never to hold.
    fn never(&mut self, transition: &Transition, condition: impl IntoIterator<Item = Expr>) -> bool {
        let variables = &self.simulation.variables[usize::from(self.may_overrun)];
        let (types, condition) =
            (SlotTypes { variables, ..self.sut.stepper.model.types_of(transition) }, Expr::all(condition));
        self.work = self.work.saturating_sub(1);
        self.work > 0
            && types.magnitude(&condition).is_some()
            && satisfiable(&condition, types, &mut self.work) == Some(false)
    }

    /// `None` if `input` might let the mutant fail. Otherwise adds what can come of it to the relation.
    fn check(&mut self, pair: Pair, differing: &Differing, input: usize) -> Option<()> {
        let (sut, stepper) = (self.sut, self.sut.stepper);
        let (model, expected): (_, Binding) = (stepper.model, &|_| None);
        let actual = |leaf: &Expr| match leaf {
            Expr::Slot(Slot::Variable(index)) if differing.contains(index) => {
                Some(Expr::variable(model.variables.len() + index))
            }
            _ => None,
        };
        let candidates = model.answering(pair.0, input);
        let known = self.simulation.invariant.get(pair.0.index()).cloned().unwrap_or(Expr::TRUE);
        let enabled = Expr::any(candidates.iter().map(|&id| stepper.possibly_enabled(id).clone()));
        let legal = Expr::all([known.clone(), enabled]);
        let offers: Vec<_> =
            model.answering(pair.1, input).iter().map(|&id| sut.offer(id, expected, &actual)).collect();

        for &id in candidates {
            let original = &model.transitions[id];
            let unanswered = Expr::any(offers.iter().map(|offer| answers_like(offer, original))).negated();
            if !self.never(original, [known.clone(), stepper.enabling(id).clone(), unanswered]) {
                return None;
            }
        }
        for offer in &offers {
            let (own, taken) = (sut.transition(offer.transition), Expr::all([legal.clone(), offer.possible.clone()]));
            let overruns = if self.may_overrun { Expr::FALSE } else { offer.within_types.clone().negated() };
            let wrong = Expr::any([overruns, sut.forbids(pair.0, offer, expected)]);
            if !self.never(own, [taken.clone(), wrong]) {
                return None;
            }
            for &id in candidates {
                let both = Expr::all([taken.clone(), sut.explains(id, offer, expected)]);
                if self.never(own, [both.clone()]) {
                    continue;
                }
                let may_differ = |&variable: &usize| match sut.diverges(variable, id, offer, expected, &actual) {
                    Expr::FALSE => false,
                    diverges => !self.never(own, [both.clone(), diverges]),
                };
                let after = (0..model.variables.len()).filter(may_differ).collect();
                self.include((model.transitions[id].target(pair.0), own.target(pair.1)), after);
            }
        }
        Some(())
    }

    fn include(&mut self, pair: Pair, differing: Differing) {
        let is_identity = pair.0 == pair.1 && differing.is_empty();
        if !is_identity && self.relation.get(&pair).is_none_or(|known| !differing.is_subset(known)) {
            self.relation.entry(pair).or_default().extend(differing);
            self.unchecked.insert(pair);
        }
    }
}

/// A condition on a step by `original` under which `offer` has a reply within its types.
fn answers_like(offer: &Offer, original: &Transition) -> Expr {
    let answers = Expr::all([offer.possible.clone(), offer.within_types.clone()]);
    if offer.output == original.output {
        return original.with_fixed_outputs(&answers);
    }
    if answers.reads(|slot| matches!(slot, Slot::Output(_))) { Expr::FALSE } else { answers }
}
