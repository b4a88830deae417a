//! From a model and a goal to an artifact.
//!
//! [`share`] finds the constraints, and a path or a proof, trap by trap. It can be split across machines.
//! [`complete`] adds what needs the whole goal in view: the plans.

mod bmc;
mod constraints;
mod methods;
mod planning;
mod reach;
mod relaxed;
mod restriction;
pub(crate) mod rivals;
mod rounds;
mod slice;
mod traps;

use xrpt_artifact::{Analysis, Artifact, Distances, Plan, Plans, Settings, Shard, Step, TrapAnalysis};
use xrpt_limits::Limits;
use xrpt_model::{Goal, Model, Role, TrapId};
use xrpt_plan::Space;
use xrpt_solver::Stepper;

use self::relaxed::{Variants, with_variants};
use self::restriction::restricted;
use self::traps::Agenda;
pub(crate) use self::traps::Purpose;
use crate::context::Context;
use crate::goals::PreparedGoal;
use crate::proof::guesses::{self, Unguessed};
use crate::{Method, Phase, Settlement, proof};

/// Of the analyser and its Z3.
pub fn version() -> String {
    format!("xrpt {}, Z3 {}", env!("CARGO_PKG_VERSION"), crate::smt::version())
}

pub(crate) fn settings(Limits { depth, effort, .. }: Limits) -> Settings {
    Settings { analyser: version(), depth, effort }
}

/// An artifact in which nothing is known yet. Its plan is the goal's script.
pub(crate) fn blank(
    model: Model,
    PreparedGoal { goal, script }: PreparedGoal,
    shard: Option<Shard>,
    limits: Limits,
) -> Artifact {
    let plans = Plans { usual: Plan { route: script, policy: Vec::new() }, ..Plans::default() };
    Artifact { settings: settings(limits), shard, analysis: Analysis::bare(&model, &goal), model, goal, plans }
}

/// The traps that need planning, as a goal of their own. Mutants and the traps of a script do not.
struct Part<'a> {
    /// Their ids in the whole goal.
    traps: Vec<TrapId>,
    /// Per trap of the whole goal.
    scripted: Vec<bool>,
    variants: &'a Variants<'a>,
}

fn with_part(artifact: &mut Artifact, context: Context, work: impl FnOnce(&Part, &Goal, &mut Analysis, &mut Plans)) {
    let Artifact { model, goal, analysis, plans, .. } = artifact;
    let script = &plans.usual.route;
    let scripted = match script.is_empty() {
        true => vec![false; goal.traps().len()],
        false => Space::new(&Stepper::new(model), goal, analysis).covered_by(script),
    };
    let traps = goal
        .with_dependencies(goal.reported().filter(|&trap| !scripted[trap] && !goal.traps()[trap].triggers.is_empty()));
    with_variants(model, &goal.restricted_to(&traps), context, |variants| {
        work(&Part { traps, scripted, variants }, goal, analysis, plans)
    });
}

/// Adds what the artifact's shard finds about its traps, or about all, and then the plans.
pub(crate) fn share(mut artifact: Artifact, purpose: Purpose, context: Context) -> Artifact {
    let shard = artifact.shard;
    with_part(&mut artifact, context, |part, goal, analysis, plans| {
        part.settle(goal, analysis, shard, purpose);
        if shard.is_none() {
            part.plan(goal, analysis, plans, purpose);
        }
    });
    artifact
}

/// Adds the plans to joined shares.
pub(crate) fn complete(mut artifact: Artifact, context: Context) -> Artifact {
    with_part(&mut artifact, context, |part, goal, analysis, plans| {
        part.plan(goal, analysis, plans, Purpose::Artifact)
    });
    Artifact { shard: None, ..artifact }
}

/// What all the shards have found. `None` if they do not fit together.
pub fn join(mut shards: Vec<Artifact>) -> Option<Artifact> {
    let parts: Vec<_> = shards.iter().map(|shard| shard.analysis.clone()).collect();
    let mut whole = shards.drain(..).next()?;
    let (reaches, places) = match whole.plans.is_adaptive {
        true => (Vec::new(), vec![None; whole.goal.traps().len()]),
        false => constraints::joined(&whole.model, &whole.goal, &parts)?,
    };
    for (trap, reach) in TrapId::enumerate(places) {
        let found = parts.iter().map(|part| &part.traps[trap]).find(|found| found.finding.is_some());
        whole.analysis.traps[trap] = TrapAnalysis { reach, ..found.unwrap_or(&parts[0].traps[trap]).clone() };
    }
    whole.analysis.reaches = reaches;
    Some(whole)
}

impl Part<'_> {
    fn settle(&self, goal: &Goal, analysis: &mut Analysis, shard: Option<Shard>, purpose: Purpose) {
        let (stepper, context) = (self.variants.exact.stepper, self.variants.exact.context);
        analysis.rivals = context.phase(Phase::Rivals, 0, || rivals::rivals(stepper));
        let agenda = Agenda::new(self.variants, shard, purpose);
        let is_stored =
            |trap: TrapId| purpose == Purpose::Artifact && shard.is_none_or(|shard| shard.takes(trap.index()));
        let mut wanted: Vec<_> = goal.trap_ids().map(is_stored).collect();
        for trap in goal.with_dependencies(agenda.mine.iter().map(|&trap| self.traps[trap])) {
            wanted[trap] = true;
        }
        constraints::add(analysis, stepper, goal, &wanted, &self.scripted, context);
        for (trap, TrapAnalysis { proof, finding, .. }) in
            agenda.settle(self.variants, &restricted(analysis, &self.traps))
        {
            let found = &mut analysis.traps[self.traps[trap]];
            (found.proof, found.finding) = (proof, finding);
        }
    }

    fn plan(&self, goal: &Goal, analysis: &mut Analysis, plans: &mut Plans, purpose: Purpose) {
        let exact = self.variants.exact;
        let (model, context, mut own) = (exact.model(), exact.context, restricted(analysis, &self.traps));
        proof::add_dependants(exact.goal, model, &mut own.traps);
        let mut planned = Plans::default();
        if purpose != Purpose::Proofs && !self.traps.is_empty() && !context.is_cancelled() {
            planned = context.phase(Phase::Tour, 0, || planning::plans(self.variants, &own, purpose));
        }
        if purpose != Purpose::Route {
            without_guesses(model, exact.goal, &mut own.traps, context);
        }
        self.report(goal, &own, &planned);
        for (&trap, found) in self.traps.iter().zip(own.traps) {
            analysis.traps[trap] = TrapAnalysis { reach: analysis.traps[trap].reach, finding: None, ..found };
        }
        let script = std::mem::take(&mut plans.usual.route);
        *plans = if script.is_empty() { planned } else { after_script(script, planned) };
        store_distances(model, analysis);
    }

    fn report(&self, goal: &Goal, own: &Analysis, planned: &Plans) {
        let (problem, observer) = (self.variants.first(), self.variants.exact.context.observer());
        for trap in goal.reported().filter(|&trap| self.scripted[trap] && self.traps.binary_search(&trap).is_err()) {
            observer.settled(&goal.traps()[trap].name, Settlement::Test(Method::Hsi));
        }
        let (covered, explored) =
            (self.variants.exact.covered_by(&planned.usual.route), problem.explored(problem.first_round()));
        for trap in problem.goal.reported() {
            let found = &own.traps[trap];
            let method = found.finding.as_ref().and_then(|finding| Method::numbered(finding.method?));
            let settlement = match method {
                _ if found.doubt.is_some() => Settlement::NeedsGuess,
                _ if found.proof.is_some() => Settlement::Proof(method.unwrap_or(Method::Dependencies)),
                _ if !covered[trap] => Settlement::Undecided,
                Some(method) => Settlement::Test(method),
                None if explored.covered[trap] => Settlement::Test(Method::ExplicitSearch),
                None => Settlement::Test(Method::InPassing),
            };
            observer.settled(&problem.goal.traps()[trap].name, settlement);
        }
    }
}

fn after_script(script: Vec<Step>, planned: Plans) -> Plans {
    let has_more = !planned.usual.route.is_empty();
    let route = if has_more { [script, planned.usual.route.clone()].join(&Step::Reset) } else { script };
    let without_resets = planned.without_resets.or(has_more.then_some(planned.usual));
    Plans { usual: Plan { route, policy: Vec::new() }, without_resets, ..Plans::default() }
}

fn store_distances(model: &Model, analysis: &mut Analysis) {
    // Afresh, so that the stored columns do not depend on what the searches happened to look up.
    analysis.distances = Distances::new(model);
    if analysis.reaches.len().max(model.locations.len()) * model.locations.len() <= Limits::STORED_NEIGHBOURHOODS {
        for target in model.location_ids() {
            analysis.distances.towards(target);
        }
        for reach in &mut analysis.reaches {
            reach.neighbourhoods =
                model.location_ids().map(|at| reach.neighbourhood(at, &analysis.distances)).collect();
        }
    }
}

/// Per trap, why it is unreachable or seems to be. Nothing is planned.
pub(crate) fn proofs(model: &Model, goal: Goal, context: Context) -> Vec<TrapAnalysis> {
    share(blank(model.clone(), goal.into(), None, context.limits), Purpose::Proofs, context).analysis.traps
}

/// Turns the proofs that do not hold without the guesses about the model into doubts.
fn without_guesses(model: &Model, goal: &Goal, found: &mut [TrapAnalysis], context: Context) {
    let proved = goal.with_dependencies(goal.trap_ids().filter(|&trap| found[trap].proof.is_some()));
    if proved.is_empty() || !guesses::has_guesses(model) {
        return;
    }
    let prove_again = || {
        let unguessed = Unguessed::new(model)?;
        let mut traps = unguessed.goal(&goal.restricted_to(&proved))?.traps().to_vec();
        traps.iter_mut().for_each(|trap| trap.role = Role::IfReachable);
        Some(proofs(
            &unguessed.model,
            Goal::new("", traps, &unguessed.model).ok()?,
            context.nested(context.limits.effort),
        ))
    };
    let mut confirmed = context.phase(Phase::Guesses, 0, prove_again).unwrap_or_default().into_iter();
    for id in proved {
        let (trap, again) = (&goal.traps()[id], confirmed.next().and_then(|again| again.proof));
        let Some(proof) = found[id].proof.take() else { continue };
        found[id].proof = again.filter(|_| !guesses::reads_stopped_counter(model, trap));
        if found[id].proof.is_none() {
            found[id].doubt =
                Some(guesses::doubt(model, &proof, trap.triggers.iter().map(|trigger| trigger.transition)));
        }
    }
}
