//! The operations on collections.
//!
//! To filter only marks entries as absent. They are moved together when something needs their places, each by a binary
//! search in the running counts, so a step takes `n log n` operations for `n` entries.

use xrpt_model::data::{Kind, Operand};
use xrpt_model::{Cmp, Expr};

use super::gates::{Gates, compare, number, one_if, total};
use super::term::{Entries, Entry, Origin, Term};
use super::typing::Sort;
use super::typing::Typed;

/// A value, and the condition for there being one.
#[derive(Clone)]
pub(crate) struct Partial {
    pub(crate) term: Term,
    pub(crate) defined: Expr,
}

impl Term {
    pub(super) fn always(self) -> Partial {
        Partial { term: self, defined: Expr::TRUE }
    }
}

const NOTHING_IN_IT: &str = "this collection is always empty, so nothing can be taken from it";

impl Gates {
    pub(super) fn size(&mut self, entries: &Entries) -> Expr {
        let counted = || total(entries.list.iter().map(|entry| one_if(&entry.present)));
        self.share(entries.size.clone().unwrap_or_else(counted))
    }

    pub(super) fn as_kind(&mut self, entries: Entries, kind: Kind) -> Typed<Entries> {
        match (entries.origin, kind) {
            _ if entries.kind == kind => Ok(entries),
            (Origin::Brackets, _) if entries.list.is_empty() => Ok(Entries { kind, ..entries }),
            (Origin::Brackets, Kind::Set) => self.set_of(entries.list),
            _ => Term::Entries(entries).mismatch(&format!("a {}", kind.name())),
        }
    }

    /// The members may come in any order, and more than once.
    pub(super) fn set_of(&mut self, members: Vec<Entry>) -> Typed<Entries> {
        let empty = self.first_entries(Kind::Set, Vec::new(), Expr::Int(0));
        members.into_iter().try_fold(empty, |set, member| self.inserted(set, member))
    }

    /// With the present entries first, and its size.
    pub(super) fn packed(&mut self, entries: Entries) -> Typed<(Entries, Expr)> {
        if let Some(size) = entries.size.clone() {
            return Ok((entries, size));
        }
        let (counts, size) = self.running_counts(&entries);
        let moved = |at| self.searched(&entries.list, at, &|other| compare(Cmp::Gt, &counts[other], &number(at)));
        let list = (0..entries.list.len()).map(moved).collect::<Typed<_>>()?;
        Ok((self.first_entries(entries.kind, list, size.clone()), size))
    }

    /// Per entry, how many are present up to and with it. And how many in all.
    fn running_counts(&mut self, entries: &Entries) -> (Vec<Expr>, Expr) {
        let mut count = Expr::Int(0);
        let next = |entry: &Entry| {
            count = self.share(total([count.clone(), one_if(&entry.present)]));
            count.clone()
        };
        (entries.list.iter().map(next).collect(), count)
    }

    /// The first entry from `first` on for which `is_far_enough` holds, as it does for all later ones. Or else the last.
    fn searched(&mut self, list: &[Entry], first: usize, is_far_enough: &dyn Fn(usize) -> Expr) -> Typed<Entry> {
        fn tree(cells: &[&Expr], first: usize, is_far_enough: &dyn Fn(usize) -> Expr) -> Expr {
            let [_, _, ..] = cells else { return cells[0].clone() };
            let (early, late) = cells.split_at(cells.len() / 2);
            let test = is_far_enough(first + early.len() - 1);
            let branch = |is_early| match is_early {
                true => tree(early, first, is_far_enough),
                false => tree(late, first + early.len(), is_far_enough),
            };
            if let Expr::Bool(is_early) = test {
                branch(is_early)
            } else {
                Expr::choice(&test, &branch(true), &branch(false))
            }
        }
        let candidates = list.get(first..).filter(|rest| !rest.is_empty()).ok_or(NOTHING_IN_IT)?;
        let pick = |cells: &[&Expr]| tree(cells, first, is_far_enough);
        let key = self.merged(&Vec::from_iter(candidates.iter().map(|entry| &entry.key)), &pick)?;
        let values: Vec<_> = candidates.iter().filter_map(|entry| entry.value.as_ref()).collect();
        let value = (!values.is_empty()).then(|| self.merged(&values, &pick)).transpose()?;
        Ok(Entry { present: Expr::TRUE, key, value })
    }

    /// One of `terms`, of which there is at least one. `pick` chooses among the scalars in one place of them all.
    fn merged(&mut self, terms: &[&Term], pick: &dyn Fn(&[&Expr]) -> Expr) -> Typed<Term> {
        self.check_work(terms.len())?;
        match terms[0] {
            Term::Scalar(first) => {
                let (mut merged, mut cells) = (first.clone(), Vec::new());
                for term in terms {
                    let Term::Scalar(own) = term else { return term.mismatch(first.sort.described()) };
                    merged.sort = merged.joined(own).map_or_else(|| term.mismatch(first.sort.described()), Ok)?;
                    merged.operands = merged.operands_with(own);
                    cells.push(&own.expr);
                }
                merged.expr = pick(&cells);
                Ok(self.shared(Term::Scalar(merged)))
            }
            Term::Record(fields) => {
                let rows = terms.iter().map(|term| term.fields(fields.iter().map(|field| field.0.as_str())));
                let rows = rows.collect::<Typed<Vec<_>>>()?;
                let field = |(at, (name, _)): (usize, &(String, Term))| {
                    Ok((name.clone(), self.merged(&Vec::from_iter(rows.iter().map(|row| row[at])), pick)?))
                };
                fields.iter().enumerate().map(field).collect::<Typed<_>>().map(Term::Record)
            }
            Term::Entries(_) => {
                let places: Vec<_> = (0..terms.len()).map(number).collect();
                let place = self.share(pick(&Vec::from_iter(&places)));
                let mut later = terms.iter().zip(&places).skip(1);
                later.try_fold(terms[0].clone(), |so_far, (term, own)| {
                    self.either(&compare(Cmp::Eq, &place, own), term, &so_far)
                })
            }
        }
    }

    /// Per entry, that it is present and has `key`.
    fn matches(&mut self, entries: &Entries, key: &Term) -> Typed<Vec<Expr>> {
        if let (Term::Scalar(own), Some(Term::Scalar(first))) = (key, entries.list.first().map(|entry| &entry.key)) {
            let keys = entries.list.iter().filter_map(|entry| entry.key.key().ok());
            key.scalar(&keys.fold(first.sort.clone(), |sort, other| sort.joined(&other.sort).unwrap_or(sort)))?;
            self.meet(&[&own.operands, &first.operands]);
        }
        let matching =
            |entry: &Entry| Ok(Expr::all([entry.present.clone(), self.equal_if_comparable(&entry.key, key)?]));
        entries.list.iter().map(matching).collect()
    }

    pub(super) fn contains(&mut self, entries: &Entries, key: &Term) -> Typed<Expr> {
        self.matches(entries, key).map(Expr::any)
    }

    /// A list's item or a map's value. The conditions in `given` are known to hold.
    pub(super) fn item(&mut self, entries: &Entries, index: &Term, given: &[Expr]) -> Typed<Partial> {
        match entries.kind {
            Kind::List => {
                let (index, defined) = self.index_into(entries, index)?;
                let counts = if entries.size.is_some() { Vec::new() } else { self.running_counts(entries).0 };
                let is_far_enough = |at: usize| match counts.get(at) {
                    Some(count) => compare(Cmp::Gt, count, &index),
                    None => compare(Cmp::Le, &index, &number(at)),
                };
                Ok(Partial { term: self.searched(&entries.list, 0, &is_far_enough)?.key, defined })
            }
            Kind::Map | Kind::Array => {
                let (matches, values) =
                    (self.matches(entries, index)?, entries.list.iter().filter_map(|own| own.value.as_ref()));
                let mut candidates: Vec<_> = matches.iter().zip(values).collect();
                // The key of a loop over the same map needs no search.
                if let Some(&(_, value)) =
                    candidates.iter().find(|(is_it, _)| **is_it == Expr::TRUE || given.contains(is_it))
                {
                    return Ok(value.clone().always());
                }
                let mut term = candidates.pop().ok_or(NOTHING_IN_IT)?.1.clone();
                for (is_it, value) in candidates.into_iter().rev() {
                    let is_it = self.share(is_it.clone());
                    term = self.either(&is_it, value, &term)?;
                }
                Ok(Partial { term, defined: Expr::any(matches) })
            }
            Kind::Set => Term::Entries(entries.clone()).mismatch("a list, a map or an array"),
        }
    }

    /// The index as an atom, and the condition that the list has it.
    fn index_into(&mut self, list: &Entries, index: &Term) -> Typed<(Expr, Expr)> {
        let index = index.scalar(&Sort::Int)?;
        self.meet(&[&index.operands, &[Operand::Number]]);
        let index = self.share(index.expr.clone());
        let is_inside = match (&list.size, &index) {
            (None, Expr::Int(0)) => Expr::any(list.list.iter().map(|entry| entry.present.clone())),
            _ => compare(Cmp::Gt, &self.size(list), &index),
        };
        Ok((index.clone(), Expr::all([compare(Cmp::Ge, &index, &Expr::Int(0)), is_inside])))
    }

    /// With `change` made to the item or value at `index`, which must be there.
    pub(super) fn changed(
        &mut self,
        entries: Entries,
        index: &Term,
        change: &mut dyn FnMut(&mut Self, Term) -> Typed<Partial>,
    ) -> Typed<Partial> {
        let (mut entries, _) = self.packed(entries)?;
        let (matches, mut defined) = match entries.kind {
            Kind::List => {
                let (index, defined) = self.index_into(&entries, index)?;
                (Vec::from_iter((0..entries.list.len()).map(|at| compare(Cmp::Eq, &index, &number(at)))), vec![defined])
            }
            Kind::Map | Kind::Array => self.matches(&entries, index).map(|own| (own.clone(), vec![Expr::any(own)]))?,
            Kind::Set => return Term::Entries(entries).mismatch("a list, a map or an array"),
        };
        for (entry, is_it) in entries.list.iter_mut().zip(matches) {
            let (is_it, old) = (self.share(is_it), entry.value.as_mut().unwrap_or(&mut entry.key));
            let new = change(self, old.clone())?;
            *old = self.either(&is_it, &new.term, old)?;
            defined.push(Expr::any([is_it.negated(), new.defined]));
        }
        Ok(Partial { term: Term::Entries(entries), defined: Expr::all(defined) })
    }

    pub(super) fn joined(&mut self, front: Entries, back: Entries) -> Typed<Entries> {
        let (front, back) = (self.as_kind(front, Kind::List)?, self.as_kind(back, Kind::List)?);
        let ((front, front_size), (back, back_size)) = (self.packed(front)?, self.packed(back)?);
        if back.list.is_empty() {
            return Ok(front);
        }
        let mut list = Vec::new();
        for at in 0..front.list.len() + back.list.len() {
            let (first, last) = (at.saturating_sub(front.list.len()), at.min(back.list.len() - 1));
            let later =
                self.searched(&back.list[..=last], first, &|other| compare(Cmp::Ge, &front_size, &number(at - other)))?;
            list.push(match front.list.get(at) {
                Some(own) => self.either_entry(&own.present, own, &later)?,
                None => later,
            });
        }
        let origin = if front.origin == Origin::Brackets { back.origin } else { Origin::Other };
        Ok(Entries { origin, ..self.first_entries(Kind::List, list, total([front_size, back_size])) })
    }

    /// Without its first item, or without its last.
    pub(super) fn shortened(&mut self, list: Entries, at_front: bool) -> Typed<Partial> {
        let list = self.as_kind(list, Kind::List)?;
        let (Entries { mut list, .. }, size) = self.packed(list)?;
        if !list.is_empty() {
            list.remove(if at_front { 0 } else { list.len() - 1 });
        }
        let defined = compare(Cmp::Gt, &size, &Expr::Int(0));
        Ok(Partial { term: Term::Entries(self.first_entries(Kind::List, list, total([size, Expr::Int(-1)]))), defined })
    }

    /// Per entry of a packed set or map, that it comes before `key`. And that `key` is there.
    fn place_of(&mut self, entries: &Entries, key: &Term) -> Typed<(Vec<Expr>, Expr)> {
        let (own, mut before) = (key.key()?, Vec::new());
        let matches = entries
            .list
            .iter()
            .map(|entry| Ok(Expr::all([entry.present.clone(), self.equal_if_comparable(&entry.key, key)?])));
        let is_there = Expr::any(matches.collect::<Typed<Vec<_>>>()?);
        for entry in &entries.list {
            before.push(
                self.share(Expr::all([entry.present.clone(), compare(Cmp::Lt, &entry.key.key()?.expr, &own.expr)])),
            );
        }
        Ok((before, self.share(is_there)))
    }

    /// A set or a map with `new` in its place, if that is present.
    pub(super) fn inserted(&mut self, entries: Entries, new: Entry) -> Typed<Entries> {
        let (old, size) = self.packed(entries)?;
        let (before, is_there) = self.place_of(&old, &new.key)?;
        let mut list = Vec::new();
        for at in 0..=old.list.len() {
            let mut entry = new.clone();
            if let Some(previous) = at.checked_sub(1) {
                let later =
                    self.either_entry(&is_there, old.list.get(at).unwrap_or(&old.list[previous]), &old.list[previous])?;
                entry = self.either_entry(&before[previous], &new, &later)?;
            }
            if let Some(own) = old.list.get(at) {
                let stays = self.share(Expr::any([before[at].clone(), new.present.clone().negated()]));
                entry = self.either_entry(&stays, own, &entry)?;
            }
            list.push(entry);
        }
        Ok(self.first_entries(old.kind, list, total([size, one_if(&Expr::all([new.present, is_there.negated()]))])))
    }

    /// Without every item, member or key that equals `key`.
    pub(super) fn removed(&mut self, mut entries: Entries, key: &Term) -> Typed<Entries> {
        let matches = self.matches(&entries, key)?;
        let Some(size) = entries.size.take().filter(|_| entries.kind != Kind::List) else {
            for (entry, is_it) in entries.list.iter_mut().zip(matches) {
                entry.present = self.share(Expr::all([entry.present.clone(), is_it.negated()]));
            }
            let origin = if entries.origin == Origin::Brackets { entries.origin } else { Origin::Other };
            return Ok(Entries { origin, ..entries });
        };
        let (before, is_there) = self.place_of(&entries, key)?;
        let moved = |(at, own): (usize, &Entry)| {
            let stays = self.share(Expr::any([before[at].clone(), is_there.clone().negated()]));
            self.either_entry(&stays, own, entries.list.get(at + 1).unwrap_or(own))
        };
        let list = entries.list.iter().enumerate().map(moved).collect::<Typed<_>>()?;
        Ok(self.first_entries(
            entries.kind,
            list,
            total([size, Expr::choice(&is_there, &Expr::Int(-1), &Expr::Int(0))]),
        ))
    }
}
