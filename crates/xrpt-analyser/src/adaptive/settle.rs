//! A witness or a proof for one trap. The quick methods come first, then the model without time, and then the same
//! methods on large budgets, with its path as a hint.

use xrpt_artifact::{Cue, Finding, TrapAnalysis};
use xrpt_limits::Limits;
use xrpt_model::{Expr, Goal, Kill, Model, Mutant, Role, Slot, Trap, TrapId};
use xrpt_plan::adaptive::Search;
use xrpt_solver::Stepper;
use xrpt_zones::{Knowledge, Rules, Span, Timing, Variant, conforms};

use super::infection::infection;
use super::liveness::changes_only_dead_variables;
use super::relaxation;
use crate::Method;
use crate::context::Context;
use crate::faults::unmodelled;
use crate::proof::guesses;

const NEVER_TOLD_APART: &str = "no test can show it, since another explanation always fits what is seen";

pub(super) struct Settler<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) goal: &'a Goal,
    /// Per trap, if the whole zone graph was listed.
    pub(super) reached: Option<Vec<bool>>,
    pub(super) context: Context<'a>,
}

fn by(method: Method, kill: Option<Kill>) -> TrapAnalysis {
    TrapAnalysis {
        finding: Some(Finding { kill, method: Some(method as u8), ..Finding::default() }),
        ..TrapAnalysis::default()
    }
}

fn undecided() -> TrapAnalysis {
    TrapAnalysis { finding: Some(Finding::default()), ..TrapAnalysis::default() }
}

impl Settler<'_> {
    fn model(&self) -> &Model {
        self.stepper.model
    }

    pub(super) fn settle(&self, trap: TrapId) -> TrapAnalysis {
        // The other traps would only multiply the states.
        let kept = self.goal.with_dependencies([trap]);
        let (goal, own) = (self.goal.restricted_to(&kept), TrapId::new(kept.partition_point(|&other| other < trap)));
        let mut rules = Rules::new(self.stepper, &goal, Timing::VIRTUAL);
        match goal.traps()[own].mutant.as_deref() {
            // One that no random test has killed is mostly equivalent, and is left out.
            Some(_) if unmodelled::is_guess(&goal.traps()[own]) => by(Method::AdaptiveSearch, Some(Kill::Sure)),
            Some(mutant) => self.kill(&mut rules, own, mutant),
            None if self.reached.as_ref().is_some_and(|reached| !reached[trap]) => self.proved(
                &goal.traps()[own],
                "every reachable state was explored, at every moment",
                Method::ZoneGraph,
            ),
            None => self.cover(&mut rules, own),
        }
    }

    /// For a trap that a random test has covered.
    pub(super) fn in_passing(&self, trap: TrapId, witness: Vec<Cue>) -> TrapAnalysis {
        let kill = self.goal.traps()[trap].mutant.as_ref().map(|_| Kill::Sure);
        let needs_reply = kill.is_some() && self.model().has_silent_moves();
        TrapAnalysis { witness: Some(witness), needs_reply, ..by(Method::InPassing, kill) }
    }

    /// Many programs accept an input that the model leaves unspecified, so that it shows nothing of their state. Where that
    /// changes unseen, a reply has to show it, if a test for that is found and needs no more of the SUT's help.
    fn witness(
        &self,
        rules: &mut Rules,
        trap: TrapId,
        hint: &[Cue],
        budget: usize,
        kill: Option<Kill>,
    ) -> Option<TrapAnalysis> {
        let (any, luck) = search(rules, trap, hint, budget)?;
        rules.needs_reply[trap] = self.model().has_silent_moves() && rules.variant_of(trap).is_some();
        let by_reply = rules.needs_reply[trap].then(|| search(rules, trap, &any, budget)).flatten();
        let by_reply = by_reply.filter(|own| own.1 <= luck).map(|own| own.0);
        let needs_reply = by_reply.is_some();
        Some(TrapAnalysis { needs_reply, witness: by_reply.or(Some(any)), ..by(Method::AdaptiveSearch, kill) })
    }

    /// Each with the work for a search and for a proof. A trap that can be waived is worth only the first.
    fn budgets(&self, trap: &Trap) -> impl Iterator<Item = [usize; 2]> + use<> {
        let of = |budget| self.context.limits.of(budget);
        let all = [[of(Limits::FIRST_WITNESS_WORK); 2], [of(Limits::WITNESS_WORK), of(Limits::ZONE_GRAPH_WORK)]];
        all.into_iter().take(if trap.role == Role::Optional { 1 } else { 2 })
    }

    fn proved(&self, trap: &Trap, proof: &str, method: Method) -> TrapAnalysis {
        if guesses::has_guesses(self.model()) {
            let transitions =
                trap.triggers.iter().map(|own| own.transition).chain(trap.mutant.iter().map(|own| own.transition));
            return TrapAnalysis { doubt: Some(guesses::doubt(self.model(), proof, transitions)), ..undecided() };
        }
        TrapAnalysis { proof: Some(proof.into()), ..by(method, None) }
    }

    fn cover(&self, rules: &mut Rules, trap: TrapId) -> TrapAnalysis {
        let (model, own, mut hint) = (self.model(), &rules.goal.traps()[trap], Vec::new());
        let moves = own.triggers.iter().map(|trigger| &model.transitions[trigger.transition]);
        let mut needs_evidence = moves.filter(|own| model.is_silent_move(own)).any(|own| can_show(self.stepper, own));
        for (round, [searching, proving]) in self.budgets(own).enumerate() {
            if round > 0
                && let Some((found, path)) = relaxation::analysed(model, rules.goal.traps(), self.context)
            {
                let TrapAnalysis { proof, doubt, .. } = found[trap].clone();
                if proof.is_some() || doubt.is_some() {
                    return TrapAnalysis { proof, doubt, ..by(Method::Relaxation, None) };
                }
                hint = path;
            }
            needs_evidence =
                needs_evidence && conforms(rules, Variant::Model, Variant::Lacking(trap), proving).is_err();
            rules.needs_evidence[trap] = needs_evidence;
            if let Some(found) = self.witness(rules, trap, &hint, searching, None) {
                return TrapAnalysis { needs_evidence, ..found };
            }
            if self.reached.is_some() && conforms(rules, Variant::Model, Variant::Avoiding(trap), proving).is_ok() {
                return TrapAnalysis { doubt: Some(NEVER_TOLD_APART.into()), needs_evidence, ..undecided() };
            }
        }
        TrapAnalysis { needs_evidence, ..undecided() }
    }

    fn kill(&self, rules: &mut Rules, trap: TrapId, mutant: &Mutant) -> TrapAnalysis {
        let (own, variant, mut hint) = (&rules.goal.traps()[trap], Variant::Mutant(mutant), Vec::new());
        if changes_only_dead_variables(self.model(), mutant) {
            return self.proved(
                own,
                "it changes only what is set again before anything reads it",
                Method::Dependencies,
            );
        }
        rules.consider([mutant]);
        for (round, [searching, proving]) in self.budgets(own).enumerate() {
            if conforms(rules, variant, Variant::Model, proving).is_ok() {
                return self.proved(own, "the model allows all that the mutant can do", Method::Simulation);
            }
            let infection = (round > 0).then(|| infection(self.model(), mutant));
            if let Some(infection) = infection
                && let traps = [Trap::any_of("", Role::IfReachable, infection.triggers)]
                && let Some((found, path)) = relaxation::analysed(self.model(), &traps, self.context)
            {
                if infection.is_whole && found[0].proof.is_some() {
                    return self.proved(
                        own,
                        "the change makes no difference in any reachable state",
                        Method::Relaxation,
                    );
                }
                hint = path;
            }
            // A mutant that can do all that the model can is never ruled out.
            let can_be_sure = conforms(rules, Variant::Model, variant, proving).is_err();
            let kills = [can_be_sure.then_some(Kill::Sure), (!can_be_sure || round > 0).then_some(Kill::ByChance)];
            for kill in kills.into_iter().flatten() {
                rules.by_chance[trap] = kill == Kill::ByChance;
                if let Some(found) = self.witness(rules, trap, &hint, searching, Some(kill)) {
                    return found;
                }
            }
        }
        undecided()
    }
}

fn search(rules: &Rules, trap: TrapId, hint: &[Cue], budget: usize) -> Option<(Vec<Cue>, f64)> {
    let (wanted, start) = (
        Vec::from_iter(rules.goal.trap_ids().map(|id| id == trap)),
        Knowledge::start(rules, Span::default(), [trap]).ok()?,
    );
    let budget = budget.saturating_add(hint.len() * Limits::ADAPTIVE_WORK_PER_CUE);
    Search::witness(rules, &wanted, hint, start, budget)
}

/// False only if nothing that `silent` changes can ever make a difference to another transition.
fn can_show(stepper: &Stepper, silent: &xrpt_model::Transition) -> bool {
    let model = stepper.model;
    let others = model.transition_ids().filter(|&id| !std::ptr::eq(&model.transitions[id], silent));
    let read = |id| {
        let own: &xrpt_model::Transition = &model.transitions[id];
        [stepper.enabling(id), &own.due].into_iter().chain(own.values.iter().flatten()).flat_map(Expr::slots)
    };
    let influence = model.cone_of_influence(others.flat_map(read).collect::<Vec<Slot>>());
    silent.from.iter().any(|&source| silent.target(source) != source)
        || silent.update.iter().any(|(cell, _)| influence.contains(cell))
}
