//! Stored types to validated working types.

use xrpt_model::{self as model, Invalid, LocationId, TransitionId};

use super::{Choice, Circuits, Code, File, Label, Model, Plan, Reach, Role, Step, Stop, Transition, Trap, Type};
use crate::{
    Analysis, Artifact, Branch, Decision, Distances, Guarding, Layer, Plans, Rival, Settings, Shard, Taken,
    TrapAnalysis,
};

pub(super) fn artifact(file: File, circuits: &Circuits) -> Result<Artifact, Invalid> {
    let model = model::Model::new(definition(file.model, circuits)?)?;
    let goal = model::Goal::new(file.goal, each(&file.traps, |own| trap(own, circuits))?, &model)?;
    let mut distances = Distances::new(&model);
    for (target, column) in file.distances {
        let column = column.into_iter().map(|distance| distance.wrapping_sub(1)).collect();
        distances
            .fill(LocationId::new(target), column)
            .ok_or_else(|| Invalid("the distances do not fit the model".into()))?;
    }
    let rival = |(transition, perfect)| Rival { transition: TransitionId::new(transition), perfect };
    Ok(Artifact {
        settings: Settings { analyser: file.analyser.into(), depth: file.depth, effort: file.effort },
        shard: file.shard.map(|(index, count)| Shard { index, count }),
        analysis: Analysis {
            rivals: file.rivals.into_iter().map(|rivals| rivals.into_iter().map(rival).collect()).collect(),
            distances,
            reaches: each(file.reaches, |own| reach(own, circuits))?,
            traps: file.traps.iter().map(found).collect(),
        },
        plans: Plans { usual: plan(file.plan), without_resets: file.plan_without_resets.map(plan), ..Plans::default() },
        model,
        goal,
    })
}

fn found(trap: &Trap) -> TrapAnalysis {
    let mut found = TrapAnalysis {
        witness: None,
        needs_evidence: false,
        needs_reply: false,
        reach: trap.reach,
        open: trap.open,
        proof: trap.proof.map(String::from),
        doubt: None,
        finding: None,
    };
    // Version 0.1 only marked the proofs that might need a guess. They must not make a run pass.
    let may_need_guess = |proof: &mut String| proof.contains("; this rests on what was assumed about ");
    if matches!(trap.role, Role::IfReachable) {
        found.doubt = found.proof.take_if(may_need_guess).map(|proof| format!("{proof}; analyse again to settle it"));
    }
    found
}

fn each<T, U>(
    items: impl IntoIterator<Item = T>,
    read: impl FnMut(T) -> Result<U, Invalid>,
) -> Result<Vec<U>, Invalid> {
    items.into_iter().map(read).collect()
}

fn texts(texts: Vec<&str>) -> Vec<String> {
    texts.into_iter().map(String::from).collect()
}

fn definition(stored: Model, circuits: &Circuits) -> Result<model::Definition, Invalid> {
    let assumed: Vec<_> = stored.variables.iter().map(|&(.., assumed)| assumed).collect();
    let variable = |(name, stored, init, _): (&str, _, _, _)| model::Variable {
        name: name.into(),
        ty: ty(stored),
        init,
        assumed: None,
    };
    let mut definition = model::Definition {
        name: stored.name.into(),
        locations: texts(stored.locations),
        initial: LocationId::new(stored.initial),
        members: texts(stored.members),
        variables: stored.variables.into_iter().map(variable).collect(),
        inputs: stored.inputs.into_iter().map(label).collect(),
        outputs: stored.outputs.into_iter().map(label).collect(),
        transitions: each(stored.transitions, |own| transition(own, circuits))?,
        layout: None,
    };
    for (variable, assumed) in assumed.into_iter().enumerate() {
        definition.variables[variable].assumed = assumed.then(|| definition.likely_assumption(variable));
    }
    Ok(definition)
}

fn label((name, parameters): Label) -> model::Label {
    let parameter = |(name, stored): (&str, _)| model::Parameter { name: name.into(), ty: ty(stored) };
    model::Label { name: name.into(), parameters: parameters.into_iter().map(parameter).collect() }
}

pub(crate) fn ty(ty: Type) -> model::Type {
    match ty {
        Type::Int(low, high) => model::Type::Int { low, high },
        Type::Bool => model::Type::Bool,
        Type::Enum(members) => model::Type::Enum(members),
    }
}

pub(crate) fn transition(t: Transition, circuits: &Circuits) -> Result<model::Transition, Invalid> {
    Ok(model::Transition {
        name: t.name.into(),
        from: locations(t.from),
        to: t.to.map(LocationId::new),
        input: t.input,
        guard: circuits.expr(&t.guard)?,
        output: t.output,
        values: each(t.values, |value| value.as_deref().map(|own| circuits.expr(own)).transpose())?,
        expect: circuits.expr(&t.expect)?,
        due: model::Expr::TRUE,
        update: each(t.update, |(variable, value)| Ok((variable, circuits.expr(&value)?)))?,
        weight: t.weight,
        requirements: texts(t.requirements),
        notes: t.notes.into_iter().map(|(key, text)| (key.into(), text.into())).collect(),
        written: None,
    })
}

fn locations(stored: Vec<usize>) -> Vec<LocationId> {
    stored.into_iter().map(LocationId::new).collect()
}

fn trap(trap: &Trap, circuits: &Circuits) -> Result<model::Trap, Invalid> {
    let trigger = |&(transition, from, ref when): &(_, Option<_>, Code)| {
        Ok(model::Trigger {
            transition: TransitionId::new(transition),
            from: from.map(LocationId::new),
            when: circuits.expr(when)?,
        })
    };
    Ok(model::Trap {
        name: trap.name.into(),
        role: match trap.role {
            Role::Required => model::Role::Required,
            Role::IfReachable => model::Role::IfReachable,
            Role::Helper => model::Role::Helper,
        },
        triggers: each(&trap.triggers, trigger)?,
        mutant: None,
    })
}

fn reach(reach: Reach, circuits: &Circuits) -> Result<crate::Reach, Invalid> {
    Ok(crate::Reach {
        stop: match reach.stop {
            Stop::Fixpoint => crate::Stop::Fixpoint,
            Stop::InitialState => crate::Stop::InitialState,
            Stop::DepthBound => crate::Stop::DepthBound,
            Stop::Budget => crate::Stop::Budget,
            Stop::Undecided => crate::Stop::Undecided,
        },
        depth: reach.depth,
        layers: each(reach.layers, |(location, length, code)| {
            Ok(Layer { location: LocationId::new(location), length, constraint: circuits.expr(&code)? })
        })?,
        guardings: each(reach.guardings, |(source, length, transition, code)| {
            Ok(Guarding {
                source: LocationId::new(source),
                length,
                transition: TransitionId::new(transition),
                constraint: circuits.expr(&code)?,
            })
        })?,
        neighbourhoods: reach.neighbourhoods.into_iter().map(locations).collect(),
    })
}

fn plan(plan: Plan) -> crate::Plan {
    crate::Plan {
        route: plan.route.into_iter().map(step).collect(),
        policy: plan
            .policy
            .into_iter()
            .map(|(safe, gamble)| Decision { safe: choice(safe), gamble: gamble.map(choice) })
            .collect(),
    }
}

fn choice((worst, branches): Choice) -> crate::Choice {
    crate::Choice {
        worst,
        branches: branches.into_iter().map(|(stored, next)| Branch { step: step(stored), next }).collect(),
    }
}

fn step(step: Step) -> crate::Step {
    match step {
        Step::Reset => crate::Step::Reset,
        Step::Take(transition, input, output) => {
            crate::Step::Take(Taken { transition: TransitionId::new(transition), input, output })
        }
    }
}
