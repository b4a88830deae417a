//! The types that a model is written with, and how their values lie in cells.
//!
//! A collection is its size, followed by room for its entries. Sets, maps and arrays are sorted by key, and the cells
//! of unused entries hold the least value of their type. So equal values have equal cells.

use crate::{Type, Value};

/// A token is a number from 1 up to this. The runner keeps the text that it stands for.
pub const MOST_TOKENS: Value = 1 << 62;
pub const NULL: Value = 0;
/// In milliseconds: over a hundred thousand years.
pub const OLDEST_CLOCK: Value = 1 << 52;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar(Type),
    Token,
    Clock,
    Record(Vec<(String, Shape)>),
    Collection(Box<Collection>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    List,
    Set,
    Map,
    /// A map that always has every key.
    Array,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::List, Self::Set, Self::Map, Self::Array];

    pub fn name(self) -> &'static str {
        match self {
            Self::List => "list",
            Self::Set => "set",
            Self::Map => "map",
            Self::Array => "array",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Collection {
    pub kind: Kind,
    /// Or the item of a list.
    pub key: Shape,
    pub value: Option<Shape>,
    pub capacity: usize,
    /// A variable has room for one entry more, in which a mutant that overfills it can be followed.
    pub room: usize,
    /// The cells of one entry.
    stride: usize,
}

impl Collection {
    pub fn new(kind: Kind, key: Shape, value: Option<Shape>, capacity: usize) -> Self {
        let stride = key.width().saturating_add(value.as_ref().map_or(0, Shape::width));
        Self { kind, key, value, capacity, room: capacity, stride }
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Where each entry in use starts, given the collection's own cells.
    pub fn starts(&self, cells: &[Value]) -> impl Iterator<Item = usize> + use<> {
        let (size, stride) = (usize::try_from(cells[0]).unwrap_or(0).min(self.room), self.stride);
        (0..size).map(move |entry| 1 + entry * stride)
    }

    /// The key and the value, each with its place in an entry.
    pub fn parts(&self) -> impl Iterator<Item = (&Shape, usize)> {
        [(&self.key, 0)].into_iter().chain(self.value.iter().map(|value| (value, self.stride - value.width())))
    }
}

impl Shape {
    /// The number of cells, or the largest number if they are more.
    pub fn width(&self) -> usize {
        match self {
            Self::Scalar(_) | Self::Token | Self::Clock => 1,
            Self::Record(fields) => fields.iter().fold(0, |sum, (_, field)| sum.saturating_add(field.width())),
            Self::Collection(own) => own.room.saturating_mul(own.stride).saturating_add(1),
        }
    }

    /// The same type as a variable holds it.
    pub fn with_spare_room(&self) -> Self {
        match self {
            Self::Scalar(_) | Self::Token | Self::Clock => self.clone(),
            Self::Record(fields) => {
                Self::Record(fields.iter().map(|(name, field)| (name.clone(), field.with_spare_room())).collect())
            }
            Self::Collection(own) => {
                let value = own.value.as_ref().map(Self::with_spare_room);
                let room = own.capacity.saturating_add(usize::from(own.kind != Kind::Array));
                let roomy = Collection::new(own.kind, own.key.with_spare_room(), value, own.capacity);
                Self::Collection(Collection { room, ..roomy }.into())
            }
        }
    }

    /// The fields of a record, each with its place.
    pub fn fields(&self) -> impl Iterator<Item = (&str, &Shape, usize)> {
        let fields = if let Self::Record(fields) = self { fields.as_slice() } else { &[] };
        fields
            .iter()
            .scan(0, |next, (name, field)| Some((name.as_str(), field, std::mem::replace(next, *next + field.width()))))
    }

    /// Calls `visit` with the place of each scalar, token or clock in use, in the value that starts at `start`.
    pub fn used(&self, cells: &[Value], start: usize, visit: &mut impl FnMut(usize)) {
        match self {
            Self::Scalar(_) | Self::Token | Self::Clock => visit(start),
            Self::Record(_) => self.fields().for_each(|(_, field, at)| field.used(cells, start + at, visit)),
            Self::Collection(own) => {
                for entry in own.starts(&cells[start..]) {
                    own.parts().for_each(|(part, at)| part.used(cells, start + entry + at, visit));
                }
            }
        }
    }

    /// Puts the entries of every set, map and array in the value back in order.
    pub fn sort(&self, cells: &mut [Value]) {
        match self {
            Self::Scalar(_) | Self::Token | Self::Clock => {}
            Self::Record(_) => self.fields().for_each(|(_, field, at)| field.sort(&mut cells[at..])),
            Self::Collection(own) => {
                let mut end = 1;
                for entry in own.starts(cells) {
                    own.parts().for_each(|(part, at)| part.sort(&mut cells[entry + at..]));
                    end = entry + own.stride;
                }
                if own.kind != Kind::List && !cells[1..end].chunks(own.stride).is_sorted() {
                    let mut entries: Vec<_> = cells[1..end].chunks(own.stride).collect();
                    entries.sort_unstable();
                    let sorted = entries.concat();
                    cells[1..end].copy_from_slice(&sorted);
                }
            }
        }
    }
}
