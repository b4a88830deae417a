//! A generated model: its text, and its steps by brute force.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use xrpt_model::Value;
use xrpt_model::data::{Fields, Shape};

use super::evaluate::{Datum, Scope};
use super::tree::{Tree, Type};

/// The values of the variables.
pub type Store = Vec<Datum>;

pub(super) struct Transition {
    pub(super) input: usize,
    pub(super) guard: Tree,
    /// The type of the output's one parameter, `r`, with its value unless the SUT chooses it.
    pub(super) output: Option<(Type, Option<Tree>)>,
    pub(super) expect: Tree,
    /// Path and value.
    pub(super) update: Vec<(Tree, Tree)>,
}

#[derive(Default)]
pub struct Sample {
    /// Named `v0` and so on, as are inputs with `I`, their parameters with `p`, and transitions with `t`.
    pub(super) variables: Vec<Type>,
    pub(super) inputs: Vec<Vec<Type>>,
    pub(super) definitions: Vec<(&'static str, Tree)>,
    pub(super) transitions: Vec<Transition>,
    /// Of the goal `wanted`.
    pub(super) traps: Vec<(usize, Tree)>,
}

pub struct Step {
    pub transition: usize,
    pub input: Vec<Datum>,
    pub output: Option<Datum>,
    pub after: Store,
    /// Of the goal `wanted`.
    pub hits: Vec<usize>,
}

pub(super) const VARIABLES: [&str; 3] = ["v0", "v1", "v2"];
pub(super) const PARAMETERS: [&str; 2] = ["p0", "p1"];

fn products(lists: impl Iterator<Item = Vec<Datum>>) -> Vec<Vec<Datum>> {
    lists.fold(vec![Vec::new()], |prefixes, list| {
        prefixes
            .iter()
            .flat_map(|prefix| list.iter().map(move |own| [prefix, std::slice::from_ref(own)].concat()))
            .collect()
    })
}

impl Type {
    fn initial(&self) -> Datum {
        match self {
            Self::Pair => Datum::Pair([1, 0]),
            Self::List(..) => Datum::List(Vec::new()),
            Self::Set(..) => Datum::Set(BTreeSet::new()),
            Self::Map(..) => Datum::Map(BTreeMap::new()),
            Self::Array(key, value) => {
                Datum::Map(key.range().map(|key| (Datum::Scalar(key), value.initial())).collect())
            }
            _ => Datum::Scalar(*self.range().start()),
        }
    }

    /// Of a parameter, with these `tokens`.
    fn values(&self, tokens: &BTreeSet<i64>) -> Vec<Datum> {
        match self {
            Self::Token => tokens.iter().copied().map(Datum::Scalar).collect(),
            Self::Pair => (1..=3).flat_map(|k| [0, 1].map(|n| Datum::Pair([k, n]))).collect(),
            Self::List(item, capacity) | Self::Set(item, capacity) => {
                let lists = (0..=*capacity).flat_map(|size| products((0..size).map(|_| item.values(tokens))));
                BTreeSet::from_iter(lists.filter_map(|items| self.fit(Datum::List(items)))).into_iter().collect()
            }
            _ => self.range().map(Datum::Scalar).collect(),
        }
    }

    fn add_tokens(&self, value: &Datum, tokens: &mut BTreeSet<i64>) {
        match (self, value) {
            (Self::Token, Datum::Scalar(token)) => tokens.extend([*token]),
            (Self::List(item, _) | Self::Set(item, _), _) => {
                value.items().iter().for_each(|own| item.add_tokens(own, tokens))
            }
            (Self::Map(keys, values, _) | Self::Array(keys, values), _) => {
                for (key, value) in value.entries() {
                    keys.add_tokens(&key, tokens);
                    values.add_tokens(&value, tokens);
                }
            }
            _ => {}
        }
    }
}

/// `held` without null, and with the least `count` others.
fn with_new(mut held: BTreeSet<i64>, count: usize) -> BTreeSet<i64> {
    held.remove(&0);
    let new: Vec<_> = (1..).filter(|token| !held.contains(token)).take(count).collect();
    held.extend(new);
    held
}

impl Sample {
    pub fn text(&self) -> String {
        let mut text =
            "name = 'sample'\n[types]\nKey = '1..3'\nColour = ['red', 'green']\nPair = { k = 'Key', n = '0..1' }\n"
                .to_owned();
        let mut line = |line: String| writeln!(text, "{line}").expect("a string takes it");
        line("[variables]".into());
        VARIABLES.iter().zip(&self.variables).for_each(|(name, ty)| line(format!("{name}.type = '{ty}'")));
        line("[definitions]".into());
        self.definitions.iter().for_each(|(name, body)| line(format!("'{name}(a)' = \"{body}\"")));
        for (index, parameters) in self.inputs.iter().enumerate() {
            line(format!("[inputs.I{index}]"));
            PARAMETERS.iter().zip(parameters).for_each(|(name, ty)| line(format!("{name} = '{ty}'")));
        }
        for (index, Transition { input, guard, output, expect, update }) in self.transitions.iter().enumerate() {
            line(format!("[outputs.O{index}]"));
            output.iter().for_each(|(ty, _)| line(format!("r = '{ty}'")));
            line(format!("[transitions.t{index}]\ninput = 'I{input}'\noutput = 'O{index}'"));
            line(format!("guard = \"{guard}\"\nexpect = \"{expect}\""));
            output.iter().flat_map(|own| &own.1).for_each(|value| line(format!("values.r = \"{value}\"")));
            update.iter().for_each(|(path, value)| line(format!("update.\"{path}\" = \"{value}\"")));
        }
        line("[goals.wanted.traps]".into());
        for (index, (transition, when)) in self.traps.iter().enumerate() {
            line(format!("w{index} = {{ transition = 't{transition}', when = \"{when}\" }}"));
        }
        text
    }

    pub fn start(&self) -> Store {
        self.variables.iter().map(Type::initial).collect()
    }

    pub fn has_choices(&self) -> bool {
        self.transitions.iter().any(|own| matches!(own.output, Some((_, None))))
    }

    /// Every step from `store`, with the tokens that it holds and a few more.
    pub fn steps(&self, store: &Store) -> Vec<Step> {
        let (mut held, mut steps) = (BTreeSet::new(), Vec::new());
        self.variables.iter().zip(store).for_each(|(ty, value)| ty.add_tokens(value, &mut held));
        for (index, transition) in self.transitions.iter().enumerate() {
            let types = &self.inputs[transition.input];
            let tokens = with_new(held.clone(), types.iter().filter(|ty| **ty == Type::Token).count());
            for input in products(types.iter().map(|ty| ty.values(&tokens))) {
                let mut known = held.clone();
                types.iter().zip(&input).for_each(|(ty, value)| ty.add_tokens(value, &mut known));
                let outputs = match &transition.output {
                    Some((ty, None)) => ty.values(&with_new(known, 1)).into_iter().map(Some).collect(),
                    _ => vec![None],
                };
                steps.extend(outputs.into_iter().filter_map(|chosen| self.step(store, index, &input, chosen)));
            }
        }
        steps
    }

    /// `chosen` counts only if the SUT does choose the output.
    pub fn step(&self, store: &Store, index: usize, input: &[Datum], chosen: Option<Datum>) -> Option<Step> {
        let transition = &self.transitions[index];
        let names = VARIABLES.into_iter().zip(store).chain(PARAMETERS.into_iter().zip(input));
        let mut scope = Scope {
            names: names.map(|(name, value)| (name, Some(value.clone()))).collect(),
            definitions: &self.definitions,
        };
        scope.holds(&transition.guard).then_some(())?;
        let output = match &transition.output {
            Some((ty, Some(value))) => {
                let (value, mut tokens) = (ty.fit(scope.value(value)?)?, BTreeSet::new());
                ty.add_tokens(&value, &mut tokens);
                Some((!tokens.contains(&0)).then_some(value)?)
            }
            _ => chosen,
        };
        scope.names.push(("r", output.clone()));
        scope.holds(&transition.expect).then_some(())?;
        let mut after = store.clone();
        for (path, value) in &transition.update {
            let (mut root, mut steps) = (path, Vec::new());
            let variable = loop {
                match root {
                    Tree::Field(record, field) => (root, _) = (record, steps.insert(0, Datum::Scalar(*field as i64))),
                    Tree::Apply(_, parts) => (root, _) = (&parts[0], steps.insert(0, scope.value(&parts[1])?)),
                    _ => break VARIABLES.iter().position(|name| *name == root.to_string())?,
                }
            };
            after[variable] = after[variable].assigned(&steps, scope.value(value)?)?;
        }
        let after = self.variables.iter().zip(after).map(|(ty, value)| ty.fit(value)).collect::<Option<_>>()?;
        let hits =
            (0..self.traps.len()).filter(|&trap| self.traps[trap].0 == index && scope.holds(&self.traps[trap].1));
        Some(Step { transition: index, input: input.into(), output, after, hits: hits.collect() })
    }

    /// Every reachable store with its steps, the start first. `None` if they are more than `most`.
    pub fn explore(&self, most: usize) -> Option<Vec<(Store, Vec<Step>)>> {
        let (mut found, mut seen) = (vec![(self.start(), Vec::new())], BTreeSet::from([self.start()]));
        let mut next = 0;
        while next < found.len() {
            let steps = self.steps(&found[next].0);
            found.extend(
                steps
                    .iter()
                    .filter(|step| seen.insert(step.after.clone()))
                    .map(|step| (step.after.clone(), Vec::new())),
            );
            (found[next].1, next) = (steps, next + 1);
            (found.len() <= most).then_some(())?;
        }
        Some(found)
    }
}

impl Datum {
    /// The values that the product's `cells` stand for.
    pub fn of_cells(fields: &Fields, cells: &[Value]) -> Vec<Self> {
        fields.list().iter().map(|field| Self::of(&field.shape, &cells[field.cells.clone()])).collect()
    }

    fn of(shape: &Shape, cells: &[Value]) -> Self {
        let Shape::Collection(own) = shape else {
            return if let Shape::Record(_) = shape {
                Self::Pair([cells[0], cells[1]])
            } else {
                Self::Scalar(cells[0])
            };
        };
        let keys = own.starts(cells).map(|at| (at, Self::of(&own.key, &cells[at..])));
        match (&own.value, own.kind.name()) {
            (Some(value), _) => Self::Map(keys.map(|(at, key)| (key, Self::of(value, &cells[at + 1..]))).collect()),
            (None, "list") => Self::List(keys.map(|key| key.1).collect()),
            (None, _) => Self::Set(keys.map(|key| key.1).collect()),
        }
    }

    /// The one way to put `values` into cells: sorted, and with the least value in each that is not in use.
    pub fn to_cells(values: &[Self], fields: &Fields) -> Vec<Value> {
        let mut cells: Vec<_> = fields.cells().iter().map(|cell| cell.ty.bounds().0).collect();
        fields
            .list()
            .iter()
            .zip(values)
            .for_each(|(field, value)| value.put(&field.shape, &mut cells[field.cells.clone()]));
        cells
    }

    fn put(&self, shape: &Shape, cells: &mut [Value]) {
        match (self, shape) {
            (Self::Scalar(value), _) => cells[0] = *value,
            (Self::Pair(fields), _) => cells[..2].copy_from_slice(fields),
            (_, Shape::Collection(own)) => {
                cells[0] = self.items().len() as Value;
                for (at, key) in own.starts(cells).zip(self.items()) {
                    key.put(&own.key, &mut cells[at..]);
                    own.value.iter().for_each(|shape| self.entries()[&key].put(shape, &mut cells[at + 1..]));
                }
            }
            _ => panic!("{self:?} is not of {shape:?}"),
        }
    }
}
