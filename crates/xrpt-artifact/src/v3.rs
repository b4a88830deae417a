//! Format version 3, for a model with data: its circuits, then the payload of version 2 with three more sections.
//!
//! Released: change nothing that bincode sees. Types are flat, so that no file can make decoding recurse far.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xrpt_model::data::{Collection, Fields, Kind, Layout, Macro, Operand, Phrase, Shape, Written};
use xrpt_model::{Invalid, Slot};

use crate::v1::{self, Circuits, Code};

/// A loader allows less.
const MOST_CELLS: usize = 1_000_000;
const DEEPEST_TYPE: usize = 64;

/// In prefix order.
#[derive(Serialize, Deserialize)]
pub(crate) enum ShapePart<'a> {
    Scalar(v1::Type),
    Token,
    #[serde(borrow)]
    Record(Vec<&'a str>),
    List(usize),
    Set(usize),
    Map(usize),
    Array(usize),
    /// From version 4.
    Clock,
}

type Named<'a> = Vec<(&'a str, Vec<ShapePart<'a>>)>;

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredLayout<'a> {
    #[serde(borrow)]
    variables: Named<'a>,
    inputs: Vec<Named<'a>>,
    outputs: Vec<Named<'a>>,
    constants: Vec<(&'a str, i64)>,
    types: Named<'a>,
    /// Name, arguments and body.
    definitions: Vec<(&'a str, Vec<&'a str>, &'a str)>,
    ghosts: Vec<Vec<usize>>,
}

#[derive(Serialize, Deserialize)]
enum StoredOperand {
    Variable(usize),
    Input(usize),
    Output(usize),
    Constant(i64),
    Each(v1::Type),
    Number,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StoredWritten<'a> {
    guard: Option<&'a str>,
    expect: Option<&'a str>,
    values: Vec<(&'a str, &'a str)>,
    update: Vec<(&'a str, &'a str)>,
    phrases: Vec<(&'a str, Code)>,
    uses: Vec<Vec<StoredOperand>>,
}

fn add_parts<'a>(shape: &'a Shape, parts: &mut Vec<ShapePart<'a>>) {
    match shape {
        Shape::Scalar(ty) => parts.push(ShapePart::Scalar(v1::write::ty(ty))),
        Shape::Token => parts.push(ShapePart::Token),
        Shape::Clock => parts.push(ShapePart::Clock),
        Shape::Record(fields) => {
            parts.push(ShapePart::Record(fields.iter().map(|field| field.0.as_str()).collect()));
            fields.iter().for_each(|field| add_parts(&field.1, parts));
        }
        Shape::Collection(own) => {
            parts.push(match own.kind {
                Kind::List => ShapePart::List(own.capacity),
                Kind::Set => ShapePart::Set(own.capacity),
                Kind::Map => ShapePart::Map(own.capacity),
                Kind::Array => ShapePart::Array(own.capacity),
            });
            own.parts().for_each(|(part, _)| add_parts(part, parts));
        }
    }
}

fn named<'a>(shapes: impl Iterator<Item = (&'a String, &'a Shape)>) -> Named<'a> {
    let stored = |(name, shape): (&'a String, _)| {
        let mut parts = Vec::new();
        add_parts(shape, &mut parts);
        (name.as_str(), parts)
    };
    shapes.map(stored).collect()
}

fn read_shape<'a>(parts: &mut impl Iterator<Item = ShapePart<'a>>, depth: usize) -> Option<Shape> {
    let (kind, capacity) = match parts.next().filter(|_| depth < DEEPEST_TYPE)? {
        ShapePart::Scalar(ty) => return Some(Shape::Scalar(v1::read::ty(ty))),
        ShapePart::Token => return Some(Shape::Token),
        ShapePart::Clock => return Some(Shape::Clock),
        ShapePart::Record(names) => {
            let fields = names.into_iter().map(|name| Some((name.into(), read_shape(parts, depth + 1)?)));
            return fields.collect::<Option<Vec<_>>>().filter(|fields| !fields.is_empty()).map(Shape::Record);
        }
        ShapePart::List(capacity) => (Kind::List, capacity),
        ShapePart::Set(capacity) => (Kind::Set, capacity),
        ShapePart::Map(capacity) => (Kind::Map, capacity),
        ShapePart::Array(capacity) => (Kind::Array, capacity),
    };
    let key = read_shape(parts, depth + 1)?;
    let is_sound = match (kind, &key) {
        (Kind::Array, Shape::Scalar(keys)) => keys.count() == capacity as u128 && capacity > 0,
        (Kind::Set | Kind::Map, Shape::Scalar(_) | Shape::Token) | (Kind::List, _) => true,
        _ => false,
    };
    let value = if matches!(kind, Kind::Map | Kind::Array) { Some(read_shape(parts, depth + 1)?) } else { None };
    is_sound.then(|| Shape::Collection(Collection::new(kind, key, value, capacity).into()))
}

impl<'a> StoredLayout<'a> {
    pub(crate) fn of(layout: &'a Layout) -> Self {
        let fields = |fields: &'a Fields| named(fields.list().iter().map(|field| (&field.name, &field.shape)));
        let definition =
            |own: &'a Macro| (own.name.as_str(), own.arguments.iter().map(String::as_str).collect(), own.body.as_str());
        Self {
            variables: fields(&layout.variables),
            inputs: layout.inputs.iter().map(fields).collect(),
            outputs: layout.outputs.iter().map(fields).collect(),
            constants: layout.constants.iter().map(|(name, value)| (name.as_str(), *value)).collect(),
            types: named(layout.types.iter().map(|(name, shape)| (name, shape))),
            definitions: layout.definitions.iter().map(definition).collect(),
            ghosts: layout.ghosts.clone(),
        }
    }

    pub(crate) fn read(self) -> Option<Layout> {
        let shape = |parts: Vec<ShapePart>| read_shape(&mut parts.into_iter(), 0);
        let mut room = MOST_CELLS;
        let mut fields = |named: Named, are_variables: bool| {
            let mut fields = Fields::default();
            for (name, parts) in named {
                let shape = shape(parts)?;
                room = room.checked_sub(if are_variables { shape.with_spare_room().width() } else { shape.width() })?;
                if are_variables {
                    fields.add_variable(name, &shape)
                } else {
                    fields.add_parameter(name, shape)
                };
            }
            Some(fields)
        };
        let definition = |(name, arguments, body): (&str, Vec<&str>, &str)| Macro {
            name: name.into(),
            arguments: arguments.into_iter().map(String::from).collect(),
            body: body.into(),
        };
        Some(Layout {
            variables: fields(self.variables, true)?,
            inputs: self.inputs.into_iter().map(|own| fields(own, false)).collect::<Option<_>>()?,
            outputs: self.outputs.into_iter().map(|own| fields(own, false)).collect::<Option<_>>()?,
            constants: self.constants.into_iter().map(|(name, value)| (name.into(), value)).collect(),
            types: self
                .types
                .into_iter()
                .map(|(name, parts)| Some((name.into(), shape(parts)?)))
                .collect::<Option<_>>()?,
            definitions: self.definitions.into_iter().map(definition).collect(),
            ghosts: self.ghosts,
        })
    }
}

impl<'a> StoredWritten<'a> {
    pub(crate) fn of(written: &'a Written, circuits: &Circuits) -> Self {
        let pairs =
            |pairs: &'a [(String, String)]| pairs.iter().map(|(one, two)| (one.as_str(), two.as_str())).collect();
        let operand = |operand: &Operand| match operand {
            Operand::Column(Slot::Variable(cell)) => StoredOperand::Variable(*cell),
            Operand::Column(Slot::Input(cell)) => StoredOperand::Input(*cell),
            Operand::Column(Slot::Output(cell)) => StoredOperand::Output(*cell),
            Operand::Constant(value) => StoredOperand::Constant(*value),
            Operand::Each(ty) => StoredOperand::Each(v1::write::ty(ty)),
            Operand::Number => StoredOperand::Number,
        };
        Self {
            guard: written.guard.as_deref(),
            expect: written.expect.as_deref(),
            values: pairs(&written.values),
            update: pairs(&written.update),
            phrases: written.phrases.iter().map(|own| (own.text.as_str(), circuits.code(&own.condition))).collect(),
            uses: written.uses.iter().map(|group| group.iter().map(operand).collect()).collect(),
        }
    }

    pub(crate) fn read(self, circuits: &Circuits) -> Result<Arc<Written>, Invalid> {
        let pairs = |pairs: Vec<(&str, &str)>| pairs.into_iter().map(|(one, two)| (one.into(), two.into())).collect();
        let operand = |operand| match operand {
            StoredOperand::Variable(cell) => Operand::Column(Slot::Variable(cell)),
            StoredOperand::Input(cell) => Operand::Column(Slot::Input(cell)),
            StoredOperand::Output(cell) => Operand::Column(Slot::Output(cell)),
            StoredOperand::Constant(value) => Operand::Constant(value),
            StoredOperand::Each(ty) => Operand::Each(v1::read::ty(ty)),
            StoredOperand::Number => Operand::Number,
        };
        let phrase = |(text, code): (&str, Code)| Ok(Phrase { text: text.into(), condition: circuits.expr(&code)? });
        Ok(Arc::new(Written {
            guard: self.guard.map(String::from),
            expect: self.expect.map(String::from),
            due: None,
            values: pairs(self.values),
            update: pairs(self.update),
            phrases: self.phrases.into_iter().map(phrase).collect::<Result<_, _>>()?,
            uses: self.uses.into_iter().map(|group| group.into_iter().map(operand).collect()).collect(),
        }))
    }
}
