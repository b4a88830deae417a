//! Working types to stored types.

use xrpt_model as model;
use xrpt_model::LocationId;

use super::{Choice, Circuits, File, Label, Model, Plan, Reach, Role, Step, Stop, Transition, Trap, Type};
use crate::Artifact;

pub(super) fn file<'a>(artifact: &'a Artifact, circuits: &Circuits) -> File<'a> {
    let Artifact { settings, shard, goal, analysis, plans, .. } = artifact;
    let shifted = |column: &Vec<u32>| column.iter().map(|distance| distance.wrapping_add(1)).collect();
    File {
        analyser: &settings.analyser,
        depth: settings.depth,
        effort: settings.effort,
        shard: shard.map(|shard| (shard.index, shard.count)),
        model: definition(&artifact.model, circuits),
        goal: &goal.name,
        traps: goal
            .traps()
            .iter()
            .zip(&analysis.traps)
            .map(|(written, found)| trap(written, found, circuits))
            .collect(),
        rivals: analysis
            .rivals
            .iter()
            .map(|rivals| rivals.iter().map(|r| (r.transition.index(), r.perfect)).collect())
            .collect(),
        distances: analysis.distances.filled().map(|(target, column)| (target.index(), shifted(column))).collect(),
        reaches: analysis.reaches.iter().map(|own| reach(own, circuits)).collect(),
        plan: plan(&plans.usual),
        plan_without_resets: plans.without_resets.as_ref().map(plan),
    }
}

fn texts(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

fn definition<'a>(model: &'a model::Definition, circuits: &Circuits) -> Model<'a> {
    Model {
        name: &model.name,
        locations: texts(&model.locations),
        initial: model.initial.index(),
        members: texts(&model.members),
        variables: model.variables.iter().map(|v| (v.name.as_str(), ty(&v.ty), v.init, v.assumed.is_some())).collect(),
        inputs: model.inputs.iter().map(label).collect(),
        outputs: model.outputs.iter().map(label).collect(),
        transitions: model.transitions.iter().map(|own| transition(own, circuits)).collect(),
    }
}

fn label(label: &model::Label) -> Label<'_> {
    (&label.name, label.parameters.iter().map(|parameter| (parameter.name.as_str(), ty(&parameter.ty))).collect())
}

pub(crate) fn ty(ty: &model::Type) -> Type {
    match ty {
        model::Type::Int { low, high } => Type::Int(*low, *high),
        model::Type::Bool => Type::Bool,
        model::Type::Enum(members) => Type::Enum(members.clone()),
    }
}

pub(crate) fn transition<'a>(t: &'a model::Transition, circuits: &Circuits) -> Transition<'a> {
    Transition {
        name: &t.name,
        from: locations(&t.from),
        to: t.to.map(LocationId::index),
        input: t.input,
        guard: circuits.code(&t.guard),
        output: t.output,
        values: t.values.iter().map(|value| value.as_ref().map(|own| circuits.code(own))).collect(),
        expect: circuits.code(&t.expect),
        update: t.update.iter().map(|(variable, value)| (*variable, circuits.code(value))).collect(),
        weight: t.weight,
        requirements: texts(&t.requirements),
        notes: t.notes.iter().map(|(key, text)| (key.as_str(), text.as_str())).collect(),
    }
}

fn trap<'a>(trap: &'a model::Trap, found: &'a crate::TrapAnalysis, circuits: &Circuits) -> Trap<'a> {
    Trap {
        name: &trap.name,
        role: match trap.role {
            model::Role::Required => Role::Required,
            model::Role::IfReachable | model::Role::Optional => Role::IfReachable,
            model::Role::Helper => Role::Helper,
        },
        triggers: trap
            .triggers
            .iter()
            .map(|trigger| {
                (trigger.transition.index(), trigger.from.map(LocationId::index), circuits.code(&trigger.when))
            })
            .collect(),
        reach: found.reach,
        open: found.open,
        proof: found.proof.as_deref(),
    }
}

fn reach(reach: &crate::Reach, circuits: &Circuits) -> Reach {
    Reach {
        stop: match reach.stop {
            crate::Stop::Fixpoint => Stop::Fixpoint,
            crate::Stop::InitialState => Stop::InitialState,
            crate::Stop::DepthBound => Stop::DepthBound,
            crate::Stop::Budget => Stop::Budget,
            crate::Stop::Undecided => Stop::Undecided,
        },
        depth: reach.depth,
        layers: reach
            .layers
            .iter()
            .map(|layer| (layer.location.index(), layer.length, circuits.code(&layer.constraint)))
            .collect(),
        guardings: reach
            .guardings
            .iter()
            .map(|g| (g.source.index(), g.length, g.transition.index(), circuits.code(&g.constraint)))
            .collect(),
        neighbourhoods: reach.neighbourhoods.iter().map(|near| locations(near)).collect(),
    }
}

fn plan(plan: &crate::Plan) -> Plan {
    Plan {
        route: plan.route.iter().map(step).collect(),
        policy: plan
            .policy
            .iter()
            .map(|decision| (choice(&decision.safe), decision.gamble.as_ref().map(choice)))
            .collect(),
    }
}

fn choice(choice: &crate::Choice) -> Choice {
    (choice.worst, choice.branches.iter().map(|branch| (step(&branch.step), branch.next)).collect())
}

fn step(step: &crate::Step) -> Step {
    match step {
        crate::Step::Reset => Step::Reset,
        crate::Step::Take(taken) => Step::Take(taken.transition.index(), taken.input.clone(), taken.output.clone()),
    }
}

fn locations(ids: &[LocationId]) -> Vec<usize> {
    ids.iter().map(|id| id.index()).collect()
}
