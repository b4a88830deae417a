//! Between terms and the cells of variables and parameters.

use xrpt_model::data::{Field, Fields, Kind, Operand, Shape};
use xrpt_model::{Cmp, Expr, Slot};

use super::gates::{Gates, compare, number};
use super::term::{Entries, Entry, Origin, Term};
use super::typing::Typed;
use super::typing::{Scalar, Sort};

/// A variable or a parameter.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(crate) fields: &'a Fields,
    pub(crate) field: &'a Field,
    pub(crate) slot: fn(usize) -> Slot,
}

impl Place<'_> {
    fn column(&self, cell: usize) -> Vec<Operand> {
        vec![Operand::Column((self.slot)(self.fields.cells()[cell].column))]
    }

    fn filler(&self, cell: usize) -> Expr {
        let ty = &self.fields.cells()[cell].ty;
        ty.literal(ty.bounds().0)
    }
}

/// The cells so far, and the conditions for an array to have all its keys.
#[derive(Default)]
pub(crate) struct Stored {
    pub(crate) cells: Vec<Expr>,
    pub(crate) defined: Vec<Expr>,
}

impl Gates {
    pub(crate) fn load(&mut self, place: Place) -> Term {
        self.work += place.field.cells.len();
        self.load_part(place, &place.field.shape, place.field.cells.start)
    }

    fn load_part(&mut self, place: Place, shape: &Shape, start: usize) -> Term {
        let own = Expr::Slot((place.slot)(start));
        match shape {
            Shape::Scalar(ty) => Term::Scalar(Scalar::atom(own, Sort::of(ty), place.column(start))),
            Shape::Token => Term::Scalar(Scalar::atom(own, Sort::Token, place.column(start))),
            Shape::Clock => Term::Scalar(Scalar::atom(own, Sort::Clock, place.column(start))),
            Shape::Record(_) => {
                let field =
                    |(name, field, at): (&str, _, usize)| (name.into(), self.load_part(place, field, start + at));
                Term::Record(shape.fields().map(field).collect())
            }
            Shape::Collection(collection) => {
                let entry = |index| {
                    let at = start + 1 + index * collection.stride();
                    let value = collection.value.as_ref().map(|value| self.load_part(place, value, at + 1));
                    Entry { present: Expr::TRUE, key: self.load_part(place, &collection.key, at), value }
                };
                let mut list: Vec<_> = (0..collection.room).map(entry).collect();
                let (Kind::Array, Shape::Scalar(keys)) = (collection.kind, &collection.key) else {
                    return Term::Entries(self.first_entries(collection.kind, list, own));
                };
                for (entry, key) in list.iter_mut().zip(keys.values()) {
                    entry.key = Term::Scalar(Scalar::atom(keys.literal(key), Sort::of(keys), place.column(start + 1)));
                }
                Term::Entries(Entries {
                    origin: Origin::Array,
                    ..self.first_entries(Kind::Map, list, number(collection.capacity))
                })
            }
        }
    }

    /// What is too large or out of range is left to the range checks of the cells.
    pub(crate) fn store(&mut self, term: &Term, place: Place) -> Typed<Stored> {
        let mut stored = Stored::default();
        self.store_part(term, place, &place.field.shape, &Expr::TRUE, &mut stored).map(|()| stored)
    }

    fn store_part(&mut self, term: &Term, place: Place, shape: &Shape, present: &Expr, into: &mut Stored) -> Typed<()> {
        self.check_work(4)?;
        let start = place.field.cells.start + into.cells.len();
        let collection = match shape {
            Shape::Scalar(_) | Shape::Token | Shape::Clock => {
                let scalar = match (shape, term) {
                    (Shape::Scalar(ty), _) => term.scalar(&Sort::of(ty))?,
                    (Shape::Token, _) => term.scalar(&Sort::Token)?,
                    (_, Term::Scalar(own)) if own.is_clock_or_zero() => own,
                    _ => return Err("a clock is only ever set to 0".into()),
                };
                self.meet(&[&scalar.operands, &place.column(start)]);
                into.cells.push(Expr::choice(present, &scalar.expr, &place.filler(start)));
                return Ok(());
            }
            Shape::Record(fields) => {
                let mut own = term.fields(fields.iter().map(|field| field.0.as_str()))?.into_iter().zip(fields);
                return own.try_for_each(|(term, (name, shape))| {
                    self.store_part(term, place, shape, present, into)
                        .map_err(|why| format!("for the field `{name}`, {why}"))
                });
            }
            Shape::Collection(collection) => collection,
        };
        let Term::Entries(entries) = term else { return term.mismatch(&format!("a {}", collection.kind.name())) };
        let entries =
            self.as_kind(entries.clone(), if collection.value.is_some() { Kind::Map } else { collection.kind })?;
        let (Entries { mut list, .. }, size) = self.packed(entries)?;
        if let (Kind::Array, Shape::Scalar(keys)) = (collection.kind, &collection.key) {
            // Its keys are sorted, so with the right size and the right keys in turn it has them all.
            let mut has_all = vec![compare(Cmp::Eq, &size, &number(collection.capacity))];
            for (entry, key) in list.iter_mut().zip(keys.values()) {
                let Term::Scalar(own) = &mut entry.key else { continue };
                has_all.push(compare(
                    Cmp::Eq,
                    &std::mem::replace(&mut own.expr, keys.literal(key)),
                    &keys.literal(key),
                ));
                entry.present = Expr::TRUE;
            }
            into.defined.push(Expr::any([present.clone().negated(), Expr::all(has_all)]));
            into.cells.push(number(collection.capacity));
        } else {
            into.cells.push(Expr::choice(present, &size, &Expr::Int(0)));
        }
        for entry in list.iter().take(collection.room) {
            let is_used = self.share(Expr::all([present.clone(), entry.present.clone()]));
            for (term, (shape, _)) in [&entry.key].into_iter().chain(&entry.value).zip(collection.parts()) {
                self.store_part(term, place, shape, &is_used, into)?;
            }
        }
        let rest = place.field.cells.start + into.cells.len()..start + shape.width();
        into.cells.extend(rest.map(|cell| place.filler(cell)));
        Ok(())
    }

    /// The condition that the cells of a parameter are those of some value.
    pub(crate) fn well_formed(&mut self, place: Place) -> Typed<Expr> {
        fn sorted(term: &Term, clauses: &mut Vec<Expr>) {
            match term {
                Term::Scalar(_) => {}
                Term::Record(fields) => fields.iter().for_each(|field| sorted(&field.1, clauses)),
                Term::Entries(Entries { kind, list, .. }) => {
                    for pair in list.windows(2).filter(|_| *kind != Kind::List) {
                        let (Term::Scalar(one), Term::Scalar(next)) = (&pair[0].key, &pair[1].key) else { continue };
                        clauses.push(Expr::any([
                            pair[1].present.clone().negated(),
                            compare(Cmp::Lt, &one.expr, &next.expr),
                        ]));
                    }
                    list.iter()
                        .flat_map(|entry| entry.value.iter().chain([&entry.key]))
                        .for_each(|part| sorted(part, clauses));
                }
            }
        }
        let (term, mut clauses) = (self.load(place), Vec::new());
        for (cell, stored) in place.field.cells.clone().zip(self.store(&term, place)?.cells) {
            let own = Expr::Slot((place.slot)(cell));
            clauses.push(match stored {
                Expr::If(is_used, then, filler) if *then == own => {
                    Expr::any([*is_used, compare(Cmp::Eq, &own, &filler)])
                }
                _ => compare(Cmp::Eq, &own, &stored),
            });
        }
        sorted(&term, &mut clauses);
        Ok(Expr::all(clauses))
    }
}
