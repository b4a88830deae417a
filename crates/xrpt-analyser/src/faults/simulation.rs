//! Proves that a mutant conforms to the model, by finding a simulation relation (Milner, 1971). Sound, not complete.
//!
//! The relation says, per pair of locations, which variables may differ, and which predicates hold whenever they do.
//! It starts as the identity and grows until every step keeps it, or until some step in it might let the mutant fail.
//! The predicates are found as by Houdini (Flanagan and Leino, 2001): each is dropped once a step can break it.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use xrpt_limits::Limits;
use xrpt_model::{Expr, LocationId, Model, Slot, SlotTypes, Transition, Type, Value, Variable};
use xrpt_plan::mutation::{Binding, MutantSut, Offer};

use crate::proof::Proof;
use crate::smt;

/// The model's location and the mutant's.
type Pair = (LocationId, LocationId);

#[derive(Clone, Default)]
struct Relation {
    /// The other variables are equal.
    differing: BTreeSet<usize>,
    /// The predicates that hold, each with whether it is about the mutant.
    facts: BTreeSet<(usize, bool)>,
}

pub(super) struct Simulation<'a> {
    /// The model's variables, followed by the mutant's: inside their types, and with any value.
    variables: [Vec<Variable>; 2],
    /// Per location, what holds in every reachable state of the model. It may be empty.
    invariant: &'a [Expr],
    /// What holds in every state, by the way in which values lie in cells.
    layout: Expr,
    predicates: Vec<Expr>,
}

struct Attempt<'a> {
    simulation: &'a Simulation<'a>,
    sut: &'a MutantSut<'a>,
    may_overrun: bool,
    work: usize,
    relation: BTreeMap<Pair, Relation>,
    unchecked: BTreeSet<Pair>,
}

impl<'a> Simulation<'a> {
    pub(super) fn new(model: &Model, invariant: &'a [Expr]) -> Self {
        let unbounded = |own: &Variable| match own.ty {
            Type::Bool => own.clone(),
            _ => Variable { ty: Type::Int { low: Value::MIN, high: Value::MAX }, ..own.clone() },
        };
        let of_mutant = [model.variables.clone(), model.variables.iter().map(unbounded).collect()];
        Self {
            variables: of_mutant.map(|variables| [model.variables.clone(), variables].concat()),
            invariant,
            layout: Expr::TRUE,
            predicates: Vec::new(),
        }
    }

    /// Slower, but it knows that to clear an empty collection changes nothing.
    pub(super) fn with_unused_cells(self, model: &Model) -> Self {
        Self { layout: model.unused_cells_are_least(), ..self }
    }

    /// Stronger and slower: the predicates are the guards' clauses about the state, and their negations.
    pub(super) fn with_predicates(self, model: &Model) -> Self {
        let clauses = model.transitions.iter().flat_map(|transition| transition.guard.conjuncts());
        let on_state = clauses.filter(|clause| clause.reads(|_| true) && !clause.reads_parameters());
        let predicates: IndexSet<_> = on_state.flat_map(|clause| [clause.clone(), clause.clone().negated()]).collect();
        Self { predicates: predicates.into_iter().take(Limits::SIMULATION_PREDICATES).collect(), ..self }
    }

    /// Why the mutant conforms, if that can be shown.
    pub(super) fn proof(&self, sut: &MutantSut, limits: Limits) -> Option<Proof> {
        // A slip in a definition changes each transition that uses it.
        let work = limits.of(Limits::SIMULATION_WORK).saturating_mul(sut.mutant.changes().count());
        [false, true].into_iter().find_map(|may_overrun| self.attempt(sut, may_overrun, work))
    }

    fn attempt(&self, sut: &MutantSut, may_overrun: bool, work: usize) -> Option<Proof> {
        let mut attempt =
            Attempt { simulation: self, sut, may_overrun, work, relation: BTreeMap::new(), unchecked: BTreeSet::new() };
        for (_, changed) in sut.mutant.changes() {
            changed
                .from
                .iter()
                .try_for_each(|&source| attempt.check((source, source), &Relation::default(), changed.input))?;
        }
        while let Some(pair) = attempt.unchecked.pop_first() {
            let (model, relation) = (sut.stepper.model, attempt.relation[&pair].clone());
            let inputs: BTreeSet<_> = model.leaving(pair.0).iter().map(|&id| model.transitions[id].input).collect();
            inputs.into_iter().try_for_each(|input| attempt.check(pair, &relation, input))?;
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
            && smt::decide(self.sut.stepper.model, &condition, types, &mut self.work) == Some(false)
    }

    /// `None` if `input` might let the mutant fail. Otherwise adds what can come of it to the relation.
    fn check(&mut self, pair: Pair, Relation { differing, facts }: &Relation, input: usize) -> Option<()> {
        let (sut, stepper) = (self.sut, self.sut.stepper);
        let (model, expected): (_, Binding) = (stepper.model, &|_| None);
        let actual = |leaf: &Expr| match leaf {
            Expr::Slot(Slot::Variable(index)) if differing.contains(index) => {
                Some(Expr::variable(model.variables.len() + index))
            }
            _ => None,
        };
        let candidates = model.answering(pair.0, input);
        let predicates = &self.simulation.predicates;
        let fact =
            |&(at, of_mutant): &(usize, bool)| predicates[at].rewrite(&if of_mutant { &actual } else { expected });
        let always = self.simulation.invariant.get(pair.0.index()).into_iter().chain([&self.simulation.layout]);
        let known = Expr::all(always.cloned().chain(facts.iter().map(fact)));
        let enabled = Expr::any(candidates.iter().map(|&id| stepper.possibly_enabled(id).clone()));
        let legal = Expr::all([known.clone(), enabled]);
        let offers: Vec<_> =
            model.answering(pair.1, input).iter().map(|&id| sut.offer(id, expected, &actual)).collect();

        for &id in candidates {
            let original = &model.transitions[id];
            let unanswered = Expr::any(offers.iter().map(|offer| answers_like(model, offer, original))).negated();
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
                let differing = (0..model.variables.len()).filter(may_differ).collect();
                let holds_after = |&(at, of_mutant): &(usize, bool)| {
                    let after = match of_mutant {
                        true => own.before(&predicates[at]).rewrite(&actual),
                        false => offer.read(&model.transitions[id].before(&predicates[at]), expected),
                    };
                    self.never(own, [both.clone(), after.negated()])
                };
                let facts =
                    (0..predicates.len()).flat_map(|at| [(at, false), (at, true)]).filter(holds_after).collect();
                self.include((model.transitions[id].target(pair.0), own.target(pair.1)), Relation { differing, facts });
            }
        }
        Some(())
    }

    fn include(&mut self, pair: Pair, new: Relation) {
        let is_known =
            |known: &Relation| new.differing.is_subset(&known.differing) && known.facts.is_subset(&new.facts);
        if (pair.0 == pair.1 && new.differing.is_empty()) || self.relation.get(&pair).is_some_and(is_known) {
            return;
        }
        let known = self.relation.entry(pair).or_insert_with(|| new.clone());
        known.differing.extend(new.differing);
        known.facts.retain(|fact| new.facts.contains(fact));
        self.unchecked.insert(pair);
    }
}

/// A condition on a step by `original` under which `offer` has a reply within its types.
fn answers_like(model: &Model, offer: &Offer, original: &Transition) -> Expr {
    let answers = Expr::all([offer.possible.clone(), offer.within_types.clone()]);
    if offer.output == original.output {
        return original.with_fixed_outputs(&answers);
    }
    // The values that the other label leaves open have no slots here, so one choice of them has to do.
    let least = |index: usize| Expr::Int(model.parameters_of(offer.output)[index].ty.bounds().0.into());
    answers.rewrite(&|leaf| if let Expr::Slot(Slot::Output(index)) = leaf { Some(least(*index)) } else { None })
}

#[cfg(test)]
mod tests {
    use xrpt_model::Stimulus;
    use xrpt_solver::Stepper;
    use xrpt_testkit::mutant::{Overrun, Program};
    use xrpt_testkit::{explicit, generate};

    use super::*;
    use crate::faults::mutants::slips;

    /// On models this small the product search settles every mutant first, so the analyser's own tests miss this.
    #[test]
    fn what_only_predicates_prove_does_conform() {
        let check = |seed| {
            let model = xrpt_testkit::load(&generate::model_for_mutants(seed), "transitions").0;
            let stimulus =
                |step: explicit::Move| Stimulus { input: model.transitions[step.transition].input, params: step.input };
            let inputs = |state| explicit::moves(&model, state).into_iter().map(stimulus).collect();
            let states = explicit::all_states(&model);
            let legal: BTreeMap<_, BTreeSet<_>> = states.iter().map(|state| (state.clone(), inputs(state))).collect();
            let (stepper, plain) = (Stepper::new(&model), Simulation::new(&model, &[]));
            let (strong, mut proved) = (Simulation::new(&model, &[]).with_predicates(&model), 0);
            for slip in slips(&model).iter().step_by(3) {
                let sut = MutantSut::new(&stepper, &slip.mutant);
                if plain.proof(&sut, Limits::DEFAULT).is_some() || strong.proof(&sut, Limits::DEFAULT).is_none() {
                    continue;
                }
                for overrun in [Overrun::Disables, Overrun::GoesOn] {
                    let program = Program { model: &model, mutant: &slip.mutant, overrun, slip_wins: false };
                    assert!(program.conforms(|state| &legal[state]), "seed {seed}, `{}`", slip.name);
                }
                proved += 1;
            }
            proved
        };
        let proved: usize = crate::parallel::map(xrpt_testkit::seeds(60), check).into_iter().sum();
        println!("proved only with predicates: {proved}");
        assert!(proved >= 10, "{proved}");
    }
}
