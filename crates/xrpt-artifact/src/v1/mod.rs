//! Format version 1. Released: change nothing that bincode sees, and add a `v2` beside this instead.
//!
//! Text is borrowed from the file and expressions are flat, so a false length allocates nothing large
//! and no file can make decoding recurse.

mod expr;
pub(crate) mod read;
pub(crate) mod write;

use serde::{Deserialize, Serialize};

use self::expr::Op;
pub(crate) use self::expr::{Circuits, StoredCircuit};
use crate::{Artifact, ArtifactError};

pub(crate) fn encode(artifact: &Artifact, circuits: &Circuits) -> Result<Vec<u8>, ArtifactError> {
    bincode::serde::encode_to_vec(write::file(artifact, circuits), bincode::config::standard()).map_err(malformed)
}

/// Also returns the bytes that follow. The artifact is not validated yet.
pub(crate) fn decode<'a>(payload: &'a [u8], circuits: &Circuits) -> Result<(Artifact, &'a [u8]), ArtifactError> {
    let (file, used) =
        bincode::serde::borrow_decode_from_slice(payload, bincode::config::standard()).map_err(malformed)?;
    Ok((read::artifact(file, circuits).map_err(malformed)?, &payload[used..]))
}

pub(crate) fn malformed(problem: impl ToString) -> ArtifactError {
    ArtifactError::Malformed(problem.to_string())
}

/// Postfix.
pub(crate) type Code = Vec<Op>;

#[derive(Serialize, Deserialize)]
struct File<'a> {
    analyser: &'a str,
    depth: Option<u32>,
    effort: u32,
    shard: Option<(usize, usize)>,
    model: Model<'a>,
    goal: &'a str,
    traps: Vec<Trap<'a>>,
    /// Per transition: each rival, and whether it is perfect.
    rivals: Vec<Vec<(usize, bool)>>,
    /// Target, and the distance plus 1 from each location, with 0 for no path.
    distances: Vec<(usize, Vec<u32>)>,
    reaches: Vec<Reach>,
    plan: Plan,
    plan_without_resets: Option<Plan>,
}

#[derive(Serialize, Deserialize)]
struct Model<'a> {
    name: &'a str,
    locations: Vec<&'a str>,
    initial: usize,
    members: Vec<&'a str>,
    /// Name, type, initial value, and whether the bounds are assumed.
    variables: Vec<(&'a str, Type, i64, bool)>,
    inputs: Vec<Label<'a>>,
    outputs: Vec<Label<'a>>,
    transitions: Vec<Transition<'a>>,
}

type Label<'a> = (&'a str, Vec<(&'a str, Type)>);

#[derive(Serialize, Deserialize)]
pub(crate) enum Type {
    Int(i64, i64),
    Bool,
    Enum(Vec<i64>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Transition<'a> {
    name: &'a str,
    from: Vec<usize>,
    to: Option<usize>,
    input: usize,
    guard: Code,
    output: Option<usize>,
    values: Vec<Option<Code>>,
    expect: Code,
    update: Vec<(usize, Code)>,
    weight: f64,
    requirements: Vec<&'a str>,
    notes: Vec<(&'a str, &'a str)>,
}

#[derive(Serialize, Deserialize)]
struct Trap<'a> {
    name: &'a str,
    role: Role,
    /// Transition, source and condition.
    triggers: Vec<(usize, Option<usize>, Code)>,
    reach: Option<usize>,
    open: bool,
    proof: Option<&'a str>,
}

#[derive(Serialize, Deserialize)]
enum Role {
    Required,
    IfReachable,
    Helper,
}

#[derive(Serialize, Deserialize)]
struct Reach {
    stop: Stop,
    depth: u32,
    /// Location, length and constraint.
    layers: Vec<(usize, u32, Code)>,
    /// Source, length, transition and constraint.
    guardings: Vec<(usize, u32, usize, Code)>,
    neighbourhoods: Vec<Vec<usize>>,
}

#[derive(Serialize, Deserialize)]
enum Stop {
    Fixpoint,
    InitialState,
    DepthBound,
    Budget,
    Undecided,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    route: Vec<Step>,
    /// The safe choice and the gamble.
    policy: Vec<(Choice, Option<Choice>)>,
}

/// The worst length, and each step with the decision that follows it.
type Choice = (u32, Vec<(Step, Option<usize>)>);

#[derive(Serialize, Deserialize)]
enum Step {
    Reset,
    /// Transition, input parameters and output parameters.
    Take(usize, Vec<i64>, Vec<i64>),
}
