//! The contract's meaning of an expression. `None` is the lack of a value.

use std::collections::{BTreeMap, BTreeSet};

use super::tree::{Tree, Type};

/// A boolean is 0 or 1, a member its place, and a token a number, with 0 for null.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Datum {
    Scalar(i64),
    Pair([i64; 2]),
    List(Vec<Datum>),
    Set(BTreeSet<Datum>),
    Map(BTreeMap<Datum, Datum>),
}

impl Type {
    /// Of a scalar other than a token.
    pub(super) fn range(&self) -> std::ops::RangeInclusive<i64> {
        match self {
            Self::Int(high) => 0..=*high,
            Self::Key => 1..=3,
            Self::Token => 0..=i64::MAX,
            _ => 0..=1,
        }
    }

    /// `value` as this type stores it, if it fits.
    pub(super) fn fit(&self, value: Datum) -> Option<Datum> {
        let each =
            |ty: &Self, items: Vec<Datum>| items.into_iter().map(|item| ty.fit(item)).collect::<Option<Vec<_>>>();
        let (fitted, capacity) = match (self, &value) {
            (Self::Pair, Datum::Pair([k, n])) => {
                return (Self::Key.range().contains(k) && (0..=1).contains(n)).then_some(value);
            }
            (_, Datum::Scalar(number)) => return self.range().contains(number).then_some(value),
            (Self::List(item, capacity), _) => (Datum::List(each(item, value.items())?), *capacity),
            (Self::Set(item, capacity), _) => (Datum::Set(each(item, value.items())?.into_iter().collect()), *capacity),
            (Self::Map(key, own, _) | Self::Array(key, own), _) => {
                let entries = value.entries().into_iter().map(|(at, value)| key.fit(at).zip(own.fit(value)));
                let map: BTreeMap<_, _> = entries.collect::<Option<_>>()?;
                let capacity = if let Self::Map(.., capacity) = self { *capacity } else { key.range().count() };
                (matches!(self, Self::Map(..)) || map.len() == capacity).then_some((Datum::Map(map), capacity))?
            }
            _ => panic!("{value:?} is no {self}"),
        };
        (fitted.items().len() <= capacity).then_some(fitted)
    }
}

impl Datum {
    fn number(&self) -> i64 {
        if let Self::Scalar(number) = self { *number } else { panic!("{self:?} is no scalar") }
    }

    /// Items, members or keys.
    pub(super) fn items(&self) -> Vec<Self> {
        match self {
            Self::List(items) => items.clone(),
            Self::Set(members) => members.iter().cloned().collect(),
            Self::Map(entries) => entries.keys().cloned().collect(),
            _ => panic!("{self:?} is no collection"),
        }
    }

    /// `[]` is an empty map too.
    pub(super) fn entries(&self) -> BTreeMap<Self, Self> {
        if let Self::Map(entries) = self { entries.clone() } else { BTreeMap::new() }
    }

    fn equals(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Set(members), list @ Self::List(_)) | (list @ Self::List(_), Self::Set(members)) => {
                *members == BTreeSet::from_iter(list.items())
            }
            (Self::Map(entries), Self::List(_)) | (Self::List(_), Self::Map(entries)) => entries.is_empty(),
            _ => self == other,
        }
    }

    fn kept(self, mut keep: impl FnMut(&Self) -> bool) -> Self {
        match self {
            Self::List(items) => Self::List(items.into_iter().filter(keep).collect()),
            Self::Set(members) => Self::Set(members.into_iter().filter(keep).collect()),
            _ => Self::Map(self.entries().into_iter().filter(|(key, _)| keep(key)).collect()),
        }
    }

    fn at(&self, index: &Self) -> Option<Self> {
        match self {
            Self::List(items) => items.get(usize::try_from(index.number()).ok()?).cloned(),
            _ => self.entries().remove(index),
        }
    }

    /// With `value` at `path`, where a field is given as its place.
    pub(super) fn assigned(&self, path: &[Self], value: Self) -> Option<Self> {
        let Some((step, rest)) = path.split_first() else { return Some(value) };
        let inner = || self.at(step)?.assigned(rest, value.clone());
        let mut new = self.clone();
        match &mut new {
            Self::Pair(fields) => fields[step.number() as usize] = value.number(),
            Self::List(items) => *items.get_mut(usize::try_from(step.number()).ok()?)? = inner()?,
            Self::Map(entries) => {
                drop(entries.insert(step.clone(), if rest.is_empty() { value.clone() } else { inner()? }))
            }
            _ => panic!("{self:?} has no parts"),
        }
        Some(new)
    }
}

#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) names: Vec<(&'a str, Option<Datum>)>,
    /// Each has one argument, `a`.
    pub(super) definitions: &'a [(&'static str, Tree)],
}

impl<'a> Scope<'a> {
    fn with(&self, name: &'a str, value: Option<Datum>) -> Self {
        Self { names: [&self.names[..], &[(name, value)]].concat(), ..*self }
    }

    pub(super) fn holds(&self, tree: &'a Tree) -> bool {
        self.value(tree) == Some(Datum::Scalar(1))
    }

    pub(super) fn value(&self, tree: &'a Tree) -> Option<Datum> {
        Some(match tree {
            Tree::Int(number) | Tree::Colour(number) => Datum::Scalar(*number),
            Tree::Bool(truth) => Datum::Scalar((*truth).into()),
            Tree::Null => Datum::Scalar(0),
            Tree::Name(name) => {
                self.names.iter().rfind(|own| own.0 == name).expect("the name is in scope").1.clone()?
            }
            Tree::Each(ty) => Datum::Set(ty.range().map(Datum::Scalar).collect()),
            Tree::List(items) => Datum::List(items.iter().map(|item| self.value(item)).collect::<Option<_>>()?),
            Tree::Pair(fields) => Datum::Pair([self.value(&fields[0])?.number(), self.value(&fields[1])?.number()]),
            Tree::Field(record, field) => {
                let Datum::Pair(fields) = self.value(record)? else { panic!("{record} is no record") };
                Datum::Scalar(fields[*field])
            }
            Tree::Bind(function, name, parts) => self.bound(function, name, parts)?,
            Tree::Apply(operator, parts) => self.applied(operator, parts)?,
        })
    }

    fn bound(&self, function: &str, name: &'a str, [over, body]: &'a [Tree; 2]) -> Option<Datum> {
        let collection = self.value(over)?;
        let values = collection.items().into_iter().map(|item| self.with(name, Some(item)).value(body));
        let mut values = values.collect::<Option<Vec<_>>>()?.into_iter();
        Some(match (function, &collection) {
            ("all", _) => Datum::Scalar(values.all(|value| value.number() == 1).into()),
            ("any", _) => Datum::Scalar(values.any(|value| value.number() == 1).into()),
            ("sum", _) => Datum::Scalar(values.map(|value| value.number()).sum()),
            ("filter", _) => collection.kept(|_| values.next() == Some(Datum::Scalar(1))),
            (_, Datum::List(_)) => Datum::List(values.collect()),
            (_, Datum::Set(_)) if !matches!(over, Tree::Each(_)) => Datum::Set(values.collect()),
            _ => Datum::Map(collection.items().into_iter().zip(values).collect()),
        })
    }

    fn applied(&self, operator: &str, parts: &'a [Tree]) -> Option<Datum> {
        if let Some((_, body)) = self.definitions.iter().find(|own| own.0 == operator) {
            return self.with("a", self.value(&parts[0])).value(body);
        }
        let first = self.value(&parts[0])?;
        match operator {
            "&&" | "||" if first.number() == i64::from(operator == "||") => return Some(first),
            "&&" | "||" => return self.value(&parts[1]),
            "?" => return self.value(&parts[2 - first.number() as usize]),
            _ => {}
        }
        let rest: Vec<_> = parts[1..].iter().map(|part| self.value(part)).collect::<Option<_>>()?;
        let truth = |truth: bool| Datum::Scalar(truth.into());
        Some(match (operator, &first) {
            ("!", _) => truth(first.number() == 0),
            ("==", _) => truth(first.equals(&rest[0])),
            ("!=", _) => truth(!first.equals(&rest[0])),
            ("<", _) => truth(first.number() < rest[0].number()),
            (">=", _) => truth(first.number() >= rest[0].number()),
            ("in", _) => truth(rest[0].items().iter().any(|item| item.equals(&first))),
            ("+", Datum::Scalar(number)) => Datum::Scalar(number + rest[0].number()),
            ("+", _) => Datum::List([first.items(), rest[0].items()].concat()),
            ("-", _) => Datum::Scalar(first.number() - rest[0].number()),
            ("min", _) => Datum::Scalar(first.number().min(rest[0].number())),
            ("[]", _) => first.at(&rest[0])?,
            ("size", _) => Datum::Scalar(first.items().len() as i64),
            ("keys", _) => Datum::Set(first.items().into_iter().collect()),
            ("tail", _) => Datum::List(first.items().get(1..)?.into()),
            ("add", _) => Datum::Set(first.items().into_iter().chain(rest).collect()),
            ("put", _) => Datum::Map(first.entries().into_iter().chain([(rest[0].clone(), rest[1].clone())]).collect()),
            ("remove", _) => first.kept(|item| !item.equals(&rest[0])),
            _ => panic!("`{operator}` is unknown"),
        })
    }
}
