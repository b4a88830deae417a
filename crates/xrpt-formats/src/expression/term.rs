//! A value of any type, as scalar expressions, with the operations that all types have.

use xrpt_model::data::{Kind, Operand};
use xrpt_model::{Cmp, Expr};

use super::gates::{Gates, compare, number};
use super::typing::{Scalar, Sort, Typed};

const CLOCK_IN_EQUALITY: &str = "this would compare clocks as parts of whole values; compare one clock with an integer";

#[derive(Clone)]
pub(crate) enum Term {
    Scalar(Scalar),
    Record(Vec<(String, Term)>),
    Entries(Entries),
}

/// A collection, as the entries that it may have. Those of a set or a map are in the order of their keys.
#[derive(Clone)]
pub(crate) struct Entries {
    /// Never an array, which is a map here.
    pub(super) kind: Kind,
    pub(super) origin: Origin,
    pub(super) list: Vec<Entry>,
    /// Known if the entries that are present come first.
    pub(super) size: Option<Expr>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Other,
    /// A variable or parameter that has every key, so no path can add one.
    Array,
    /// A list in square brackets, which also serves as a set, and as a map if it is empty.
    Brackets,
    /// The set of a type's values.
    Type,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub(super) present: Expr,
    /// Or the item of a list.
    pub(super) key: Term,
    pub(super) value: Option<Term>,
}

impl Term {
    pub(super) fn computed(expr: Expr, sort: Sort) -> Self {
        Self::Scalar(Scalar::atom(expr, sort, vec![Operand::Number]))
    }

    pub(super) fn is_clock(&self) -> bool {
        matches!(self, Self::Scalar(Scalar { sort: Sort::Clock, .. }))
    }

    pub(super) fn described(&self) -> String {
        match self {
            Self::Scalar(scalar) => scalar.sort.described().into(),
            Self::Record(fields) => described_record(fields.iter().map(|field| field.0.as_str())),
            Self::Entries(entries) if entries.origin == Origin::Type => "a type".into(),
            Self::Entries(entries) if entries.origin == Origin::Array => "an array".into(),
            Self::Entries(entries) => format!("a {}", entries.kind.name()),
        }
    }

    pub(super) fn mismatch<T>(&self, wanted: &str) -> Typed<T> {
        Err(format!("expected {wanted}, found {}", self.described()))
    }

    pub(super) fn scalar(&self, wanted: &Sort) -> Typed<&Scalar> {
        match self {
            Self::Scalar(scalar) if scalar.sort.meets(wanted) => Ok(scalar),
            Self::Scalar(Scalar { sort: Sort::Enum(_), .. }) if matches!(wanted, Sort::Enum(_)) => {
                Err("this can never be a member of the enumeration that it is used with".into())
            }
            _ => self.mismatch(wanted.described()),
        }
    }

    /// What can be a key of a map or a member of a set.
    pub(super) fn key(&self) -> Typed<&Scalar> {
        if let Self::Scalar(scalar) = self
            && scalar.sort != Sort::Clock
        {
            Ok(scalar)
        } else {
            self.mismatch("a scalar or a token, as a key or a member")
        }
    }

    pub(super) fn entries(self) -> Typed<Entries> {
        if let Self::Entries(entries) = self { Ok(entries) } else { self.mismatch("a collection") }
    }

    pub(super) fn field(&self, name: &str) -> Typed<&Self> {
        let Self::Record(fields) = self else { return self.mismatch("a record") };
        let found = fields.iter().find(|field| field.0 == name);
        found.map(|field| &field.1).ok_or_else(|| format!("{} has no field `{name}`", self.described()))
    }

    /// Its fields in the order of `names`, which must be all that it has.
    pub(super) fn fields<'n>(&self, names: impl Iterator<Item = &'n str> + Clone) -> Typed<Vec<&Self>> {
        let found: Option<Vec<_>> = names.clone().map(|name| self.field(name).ok()).collect();
        match (self, found) {
            (Self::Record(own), Some(found)) if own.len() == found.len() => Ok(found),
            _ => self.mismatch(&described_record(names)),
        }
    }

    pub(super) fn scalars(&self) -> usize {
        match self {
            Self::Scalar(_) => 1,
            Self::Record(fields) => fields.iter().map(|field| field.1.scalars()).sum(),
            Self::Entries(entries) => {
                1 + entries
                    .list
                    .iter()
                    .flat_map(|entry| entry.value.iter().chain([&entry.key]))
                    .map(Self::scalars)
                    .sum::<usize>()
            }
        }
    }
}

fn described_record<'n>(fields: impl Iterator<Item = &'n str>) -> String {
    format!("a record {{{}}}", Vec::from_iter(fields).join(", "))
}

impl Gates {
    pub(super) fn check_work(&mut self, more: usize) -> Typed<()> {
        self.work += more;
        if self.is_spent() { Err(crate::limits::too_large_expanded()) } else { Ok(()) }
    }

    /// The same value, with an atom for each scalar that is not one yet.
    pub(super) fn shared(&mut self, term: Term) -> Term {
        match term {
            Term::Scalar(own) => Term::Scalar(Scalar::atom(self.share(own.expr), own.sort, own.operands)),
            _ => term,
        }
    }

    /// `condition` is an atom or nearly so.
    pub(super) fn either(&mut self, condition: &Expr, then: &Term, otherwise: &Term) -> Typed<Term> {
        self.check_work(4)?;
        Ok(match (then, otherwise) {
            (Term::Scalar(one), Term::Scalar(other)) => {
                let sort = one.joined(other).map_or_else(|| otherwise.mismatch(one.sort.described()), Ok)?;
                let chosen =
                    Scalar::atom(Expr::choice(condition, &one.expr, &other.expr), sort, one.operands_with(other));
                self.shared(Term::Scalar(chosen))
            }
            (Term::Record(fields), _) => {
                let others = otherwise.fields(fields.iter().map(|field| field.0.as_str()))?;
                let field = |((name, one), other): (&(String, Term), _)| {
                    Ok((name.clone(), self.either(condition, one, other)?))
                };
                Term::Record(fields.iter().zip(others).map(field).collect::<Typed<_>>()?)
            }
            (Term::Entries(one), Term::Entries(other)) => {
                let [(one, size), (other, other_size)] = self.alike(one, other)?;
                let entry = |at| match (one.list.get(at), other.list.get(at)) {
                    (Some(one), Some(other)) => self.either_entry(condition, one, other),
                    (Some(only), None) | (None, Some(only)) => Ok(only.clone()),
                    (None, None) => Err(String::new()),
                };
                let list = (0..one.list.len().max(other.list.len())).map(entry).collect::<Typed<_>>()?;
                let origin =
                    if one.origin == other.origin && one.origin != Origin::Type { one.origin } else { Origin::Other };
                Term::Entries(Entries {
                    origin,
                    ..self.first_entries(one.kind, list, Expr::choice(condition, &size, &other_size))
                })
            }
            _ => return otherwise.mismatch(&then.described()),
        })
    }

    /// The caller says whether the result is present.
    pub(super) fn either_entry(&mut self, condition: &Expr, then: &Entry, otherwise: &Entry) -> Typed<Entry> {
        let value =
            then.value.as_ref().zip(otherwise.value.as_ref()).map(|(one, other)| self.either(condition, one, other));
        Ok(Entry {
            present: Expr::TRUE,
            value: value.transpose()?,
            key: self.either(condition, &then.key, &otherwise.key)?,
        })
    }

    pub(super) fn equal(&mut self, one: &Term, other: &Term) -> Typed<Expr> {
        self.check_work(3)?;
        match (one, other) {
            _ if one.is_clock() || other.is_clock() => Err(CLOCK_IN_EQUALITY.into()),
            (Term::Scalar(own), _) => {
                let other = other.scalar(&own.sort)?;
                self.meet(&[&own.operands, &other.operands]);
                Ok(compare(Cmp::Eq, &own.expr, &other.expr))
            }
            (Term::Record(fields), _) => {
                let others = other.fields(fields.iter().map(|field| field.0.as_str()))?;
                let pairs = fields.iter().zip(others).map(|((_, one), other)| self.equal(one, other));
                pairs.collect::<Typed<Vec<_>>>().map(Expr::all)
            }
            (Term::Entries(one), Term::Entries(other)) => {
                let [(one, size), (other, other_size)] = self.alike(one, other)?;
                let mut clauses = vec![compare(Cmp::Eq, &size, &other_size)];
                for (one, other) in one.list.iter().zip(&other.list) {
                    let values =
                        one.value.as_ref().zip(other.value.as_ref()).map(|(one, other)| self.equal(one, other));
                    let same = Expr::all(
                        values.transpose()?.into_iter().chain([self.equal_if_comparable(&one.key, &other.key)?]),
                    );
                    clauses.push(Expr::any([one.present.clone().negated(), same]));
                }
                Ok(Expr::all(clauses))
            }
            _ => other.mismatch(&one.described()),
        }
    }

    /// Inside a collection, two members of one enumeration may well be known to differ.
    pub(super) fn equal_if_comparable(&mut self, one: &Term, other: &Term) -> Typed<Expr> {
        match (one, other) {
            (Term::Scalar(own), Term::Scalar(other)) if !one.is_clock() && own.sort.joined(&other.sort).is_some() => {
                self.meet(&[&own.operands, &other.operands]);
                self.check_work(3).map(|()| compare(Cmp::Eq, &own.expr, &other.expr))
            }
            _ => self.equal(one, other),
        }
    }

    /// Two collections as the same kind, each with its size.
    fn alike(&mut self, one: &Entries, other: &Entries) -> Typed<[(Entries, Expr); 2]> {
        let kind = if one.origin == Origin::Brackets { other.kind } else { one.kind };
        let (one, other) = (self.as_kind(one.clone(), kind)?, self.as_kind(other.clone(), kind)?);
        Ok([self.packed(one)?, self.packed(other)?])
    }

    /// A collection of the first `size` of `list`.
    pub(super) fn first_entries(&mut self, kind: Kind, mut list: Vec<Entry>, size: Expr) -> Entries {
        let size = self.share(size);
        for (at, entry) in list.iter_mut().enumerate() {
            entry.present = compare(Cmp::Gt, &size, &number(at));
        }
        Entries { kind, origin: Origin::Other, list, size: Some(size) }
    }
}
