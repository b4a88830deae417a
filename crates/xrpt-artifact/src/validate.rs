//! Checks that a decoded analysis fits its model, so that no file can make the runner panic.

use xrpt_model::data::OLDEST_CLOCK;
use xrpt_model::{Expr, Invalid, LocationId, Model, Parameter, Reply, TransitionId, Value};

use crate::{Action, Artifact, MutantTest, Plan, Reach, Rehearsed, Step, Taken};

/// Keeps the violation degree of a stored constraint, a sum over its parts, inside `i128`.
const HEADROOM: i128 = 1 << 115;

fn ensure(fine: bool, part: &str) -> Result<(), Invalid> {
    if fine { Ok(()) } else { Err(Invalid(format!("{part} do not fit the model"))) }
}

impl Artifact {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let (model, analysis) = (&self.model, &self.analysis);
        ensure(self.shard.is_none_or(|shard| (1..=shard.count).contains(&shard.index)), "the shard's numbers")?;
        let rivals_fit = analysis.rivals.iter().zip(&model.transitions).all(|(rivals, own)| {
            rivals
                .iter()
                .all(|rival| model.transitions.get(rival.transition.index()).is_some_and(|t| t.input == own.input))
        });
        ensure(analysis.rivals.len() == model.transitions.len() && rivals_fit, "the rivals")?;
        let reaches_exist =
            analysis.traps.iter().filter_map(|trap| trap.reach).all(|index| index < analysis.reaches.len());
        ensure(analysis.traps.len() == self.goal.traps().len() && reaches_exist, "the traps")?;
        analysis.reaches.iter().try_for_each(|reach| self.validate_reach(reach))?;
        let mut found = analysis.traps.iter().flat_map(|trap| &trap.finding).flat_map(|finding| &finding.path);
        ensure(found.all(|taken| taken_fits(taken, model)), "the paths of the shard")?;
        let mut cues = analysis.traps.iter().flat_map(|trap| &trap.witness).flatten();
        let fits = |action: &Action| match action {
            Action::Send(own) => model.sendable_inputs().get(own.input).is_some_and(|label| label.admits(&own.params)),
            Action::Wait(length) => (0..=OLDEST_CLOCK).contains(length),
            Action::Reset => false,
        };
        ensure(cues.all(|cue| fits(&cue.action)) && (self.plans.is_adaptive || !model.is_timed()), "the witnesses")?;
        let is_typed = |Reply { output, params }: &Reply| {
            output.map_or(params.is_empty(), |own| model.outputs.get(own).is_some_and(|label| label.admits(params)))
        };
        let can_be = |Rehearsed { action, reply, length }: &Rehearsed| {
            (*action == Action::Reset || fits(action)) && reply.iter().all(is_typed) && fits(&Action::Wait(*length))
        };
        ensure(self.plans.rehearsal.iter().all(can_be), "the rehearsal")?;
        for MutantTest { steps, kills } in &self.plans.mutant_tests {
            let kills_fit = kills
                .iter()
                .all(|&(trap, length)| trap.index() < self.goal.traps().len() && (1..=steps.len()).contains(&length));
            ensure(kills_fit && steps.iter().all(|taken| taken_fits(taken, model)), "the tests of mutants")?;
        }
        ensure(
            self.plans.without_resets.iter().chain([&self.plans.usual]).all(|plan| plan_fits(plan, model)),
            "the plans",
        )
    }

    fn validate_reach(&self, reach: &Reach) -> Result<(), Invalid> {
        let model = &self.model;
        let exists = |location: &LocationId| location.index() < model.locations.len();
        let check = |constraint: &Expr, transition: Option<TransitionId>| {
            let types = model.slot_types(transition);
            model.validate_expr(constraint, types, self.goal.traps().len())?;
            let mut total = 0i128;
            constraint.visit(&mut |part| {
                if let Expr::Compare(_, a, b) = part {
                    total = [a, b]
                        .iter()
                        .fold(total, |sum, side| sum.saturating_add(types.magnitude(side).unwrap_or(HEADROOM)));
                }
            });
            ensure(total < HEADROOM, "the constraints")
        };
        let neighbours_fit =
            reach.neighbourhoods.len() <= model.locations.len() && reach.neighbourhoods.iter().flatten().all(exists);
        ensure(neighbours_fit, "the neighbourhoods")?;
        ensure(reach.layers.is_sorted_by_key(|layer| layer.location), "the layers")?;
        ensure(reach.guardings.is_sorted_by_key(|guarding| guarding.source), "the guarding constraints")?;
        for layer in &reach.layers {
            ensure(exists(&layer.location), "the layers")?;
            check(&layer.constraint, None)?;
        }
        for guarding in &reach.guardings {
            let leaves =
                model.transitions.get(guarding.transition.index()).is_some_and(|t| t.from.contains(&guarding.source));
            ensure(leaves, "the guarding constraints")?;
            check(&guarding.constraint, Some(guarding.transition))?;
        }
        Ok(())
    }
}

fn is_typed(parameters: &[Parameter], values: &[Value]) -> bool {
    parameters.len() == values.len() && parameters.iter().zip(values).all(|(p, &value)| p.ty.contains(value))
}

fn taken_fits(taken: &Taken, model: &Model) -> bool {
    taken.transition.index() < model.transitions.len()
        && is_typed(model.input_parameters(taken.transition), &taken.input)
        && is_typed(model.output_parameters(taken.transition), &taken.output)
}

fn plan_fits(plan: &Plan, model: &Model) -> bool {
    let step_fits = |step: &Step| step.taken().is_none_or(|taken| taken_fits(taken, model));
    let mut choices = plan.policy.iter().flat_map(|decision| decision.gamble.iter().chain([&decision.safe]));
    plan.route.iter().all(step_fits)
        && choices.all(|choice| {
            !choice.branches.is_empty()
                && choice
                    .branches
                    .iter()
                    .all(|b| step_fits(&b.step) && b.next.is_none_or(|next| next < plan.policy.len()))
        })
}
